"""An account: one line of business or several on one capital, and a choice of reinsurance for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from evt.core.messages import Message
from evt.projection.account.events import Dependence
from evt.projection.engines.engine import Engine, Priced
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form
from evt.reinsurance.present_value import NOMINAL, Worth
from evt.reinsurance.treaties import Programme
from evt.retention.appetite import Appetite
from evt.retention.axes import NO_REINSURANCE, Option
from evt.retention.options import CURRENT, GROSS, TOGETHER, Company, DecisionOptions
from evt.retention.other_risks import OtherRisks


@dataclass(frozen=True, eq=False)
class Section:
    """A part of an account that buys its own programme: a line of business, or the covers over all lines.

    Prices are set under the fitted `model`. They stay fixed under the `adverse` parameter sets, which carry parameter
    risk, and under the `stressed` models. `central` is the average of the parameter sets that the data allow.
    """

    model: ClaimsModel
    engine: Engine
    company: Company
    decision: DecisionOptions
    adverse: tuple[ClaimsModel, ...] = ()
    stressed: tuple[ClaimsModel, ...] = ()
    central: ClaimsModel | None = None
    name: str | None = ""
    """It is "" in a study with no [[lines]], and None for the covers over all lines."""
    place: int = 0
    """Where it stands in the study, and so in every output."""
    options: tuple[Option, ...] = (NO_REINSURANCE,)
    """The programmes that a search starts from, no reinsurance first."""
    own_constraints: tuple[str, ...] = ()
    """The names of the constraints that a line must meet by itself, on its own `company` and `decision`."""
    priced: dict[str, Priced] = field(default_factory=dict)
    """Options that are already priced under this model and engine, by their keys."""

    @property
    def models(self) -> tuple[ClaimsModel, ...]:
        return self.model, *self.adverse, *self.stressed

    @property
    def is_tables_only(self) -> bool:
        """Whether it holds the catastrophe tables that belong to no line, and so has no premium."""
        return self.engine.premium == 0

    def changed(self, **changes: Any) -> "Section":
        """The section under another model or engine, where its options must be priced again."""
        return replace(self, priced={}, **changes)

    def with_premium(self, premium: float) -> "Section":
        company = self.company.model_copy(update={"premium": premium})
        return self.changed(company=company, engine=replace(self.engine, premium=premium))


@dataclass(frozen=True, eq=False)
class Account:
    """Lines that share the capital of `company`, and are judged together by `decision` and the `appetite`.

    The lines are in the order of their names, so that the order in which a study lists them changes no figure.
    `covers` is the section over all lines. One line with no treaties or catastrophe tables outside it has none.
    """

    lines: tuple[Section, ...]
    company: Company
    decision: DecisionOptions
    covers: Section | None = None
    dependence: Dependence = field(default_factory=Dependence)
    starts: tuple[tuple[Option, ...], ...] = ()
    """Combinations that a search of several sections begins with, each with an option for every section."""
    current: tuple[Option, ...] = ()
    """The combination in force, where there are several sections and it is known."""
    appetite: Appetite = field(default_factory=Appetite)

    @classmethod
    def of_line(cls, line: Section) -> "Account":
        return cls((line,), line.company, line.decision)

    @property
    def sections(self) -> tuple[Section, ...]:
        return (*self.lines, self.covers) if self.covers else self.lines

    @property
    def is_one_line(self) -> bool:
        return self.covers is None

    @property
    def engine(self) -> Engine:
        """The engine of the account as a whole, which has its premium, expenses and number of simulated years."""
        return self.sections[-1].engine

    @property
    def capital(self) -> float:
        return math.nan if self.company.capital is None else self.company.capital

    @property
    def premium(self) -> float:
        return self.engine.premium

    @cached_property
    def other_risks(self) -> OtherRisks | None:
        return OtherRisks.of(self.company.other_risks.values(), self.company.other_risks_correlation)

    @cached_property
    def has_single_risks(self) -> bool:
        return any(line.model.has(Form.ONE_RISK) for line in self.lines)

    @cached_property
    def has_events(self) -> bool:
        return any(line.model.events_a_year for line in self.lines)

    @property
    def has_parameter_risk(self) -> bool:
        return any(line.adverse for line in self.lines)

    @property
    def lacks_a_mean(self) -> bool:
        """Whether the claims of some line have no upper limit, and a tail so heavy that their mean is infinite."""
        return any(line.model.unbounded_shape >= 1 for line in self.lines)

    @property
    def gross(self) -> "Choice":
        return self.choice([section.options[0] for section in self.sections])

    def choice(self, options: Sequence[Option], current: bool = False) -> "Choice":
        """The choice of these options, one for each section."""
        places = sorted(range(len(options)), key=lambda position: self.sections[position].place)
        written = tuple((position, self.sections[position].name) for position in places)
        return Choice(tuple(options), written, options[0].source.current if self.is_one_line else current)

    def with_sections(self, change: Callable[[Section], Section]) -> "Account":
        return replace(self, lines=tuple(map(change, self.lines)), covers=self.covers and change(self.covers))

    def with_capital(self, capital: float) -> "Account":
        return replace(self, company=self.company.model_copy(update={"capital": capital}))

    def with_premium(self, premium: float) -> "Account":
        """The lines share another premium as they share the present one, or equally if that is unknown."""
        count = sum(not line.is_tables_only for line in self.lines)

        def changed(section: Section) -> Section:
            if section.is_tables_only:
                return section
            if section is self.covers:
                return section.with_premium(premium)
            share = 1 / count if math.isnan(self.premium) else section.engine.premium / self.premium
            return section.with_premium(premium * share)

        return replace(self.with_sections(changed), company=self.company.model_copy(update={"premium": premium}))

    def in_market(self, **changes: float) -> "Account":
        """The account at other reinsurance prices. The changes are to the fields of `Market`."""
        return self.with_sections(lambda section: section.changed(engine=section.engine.in_market(**changes)))

    def with_worth(self, change: Callable[[Worth], Worth]) -> "Account":
        """The account with its claims and recoveries valued in another way."""

        def changed(section: Section) -> Section:
            return section.changed(engine=replace(section.engine, worth=change(section.engine.worth)))

        return self.with_sections(changed)

    @property
    def is_nominal(self) -> bool:
        return all(section.engine.worth == NOMINAL for section in self.sections)

    @property
    def years_of_payment(self) -> int:
        """The number of years over which the slowest line pays its claims."""
        return max(line.model.payments.years for line in self.lines)

    def with_simulated_years(self, years: int) -> "Account":
        last, engine = self.sections[-1], replace(self.engine, simulated_years=years)
        return self.with_sections(lambda section: section.changed(engine=engine) if section is last else section)


@dataclass(frozen=True, eq=False)
class Choice:
    """One option for each section of an account. `written` has their positions and names, in the study's order."""

    options: tuple[Option, ...]
    written: tuple[tuple[int, str | None], ...]
    current: bool = False

    @property
    def only(self) -> Option:
        """The option of an account of one line."""
        (option,) = self.options
        return option

    @property
    def name(self) -> str:
        if len(self.options) == 1:
            return self.only.name
        if not self.programme:
            return GROSS
        return CURRENT if self.current else TOGETHER

    @property
    def key(self) -> tuple[str, ...]:
        """The same for choices with the same treaties."""
        return tuple(option.key for option in self.options)

    @property
    def recommend(self) -> bool:
        """False if the study says that one of its programmes may be shown but not chosen."""
        return all(option.source.recommend for option in self.options)

    @cached_property
    def programme(self) -> Programme:
        """The treaties of all sections, in the study's order."""
        return tuple(treaty for position, _ in self.written for treaty in self.options[position].programme)

    @property
    def terms(self) -> list[dict[str, Any]]:
        """Each treaty as a study file would write it, with the name of its line where the study has [[lines]].

        That name takes the key "line", so the line of a surplus is then under "surplus_line".
        """
        return [
            terms
            if name == ""
            else {**terms, "line": name} | ({"surplus_line": terms["line"]} if "line" in terms else {})
            for position, name in self.written
            for terms in self.options[position].terms
        ]

    def with_option(self, position: int, option: Option) -> "Choice":
        return Choice((*self.options[:position], option, *self.options[position + 1 :]), self.written)

    def words(self, language: str) -> str:
        if len(self.options) == 1 or not self.programme:
            return self.options[0].words(language)
        whole = Message("whole_account").label(language)
        bought = [(name, self.options[position]) for position, name in self.written if self.options[position].programme]
        return ". ".join(f"{name or whole}: {_lowered(option.words(language))}" for name, option in bought)

    def in_a_sentence(self, language: str) -> str:
        """The words for the middle of a sentence. The name of a line keeps its capital letter."""
        words = self.words(language)
        return words if len(self.options) > 1 and self.programme else _lowered(words)


def _lowered(words: str) -> str:
    """With a small first letter, unless the first word is an abbreviation."""
    return words[:1].lower() + words[1:] if words[1:2].islower() else words
