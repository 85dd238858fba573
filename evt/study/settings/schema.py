"""A study: everything that decides the numbers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Final, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import NotNegative, Number, Positive, Settings, Whole, validated
from evt.projection.options import ModelOptions, StatedLaw
from evt.reinsurance.market import MarketOptions
from evt.reinsurance.programme import stages
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.appetite import AppetiteOptions
from evt.retention.options import GROSS, AccountOptions, Company, DecisionOptions, ProgrammeOptions
from evt.study.settings.derived import Derived
from evt.tables.options import CatastropheOptions, Cell, ClaimOptions, HistoryOptions, PolicyOptions

FORMAT: Final = 3
"""Of study files and results.json."""
_FORMAT_2: dict[str, dict[str, Any]] = {
    "appetite": {"one_risk": False, "one_event": False},
    "claims": {"combine_by": ""},
}
_FORMAT_1: dict[str, dict[str, Any]] = {
    **_FORMAT_2,
    "model": {"trend": False, "event_sizes": False, "attritional": False, "lattice_towers": False},
    "market": {"minimum_rate_on_line": 0, "proportional_margin": 0, "from_quotes": False, "unlimited_cover": True},
    "decision": {"refine": False},
    "claims": {"combine_by": "", "keep_thin_years": True, "development": False, "reporting_threshold": 0},
    "history": {"sheet": ""},
}
_PARTS = ("claims", "events", "small_claims")  # the loss components whose names a catastrophe table may not take


class Barriers(Settings):
    """With `target`, the premium that reaches the upper barrier first with that probability is found too."""

    lower: Number
    upper: Number
    start: Number = 0.0
    target: Annotated[Number, Field(gt=0, lt=1)] | None = None


class RuinOptions(Settings):
    """What `evt ruin` tabulates. `waits` asks for renewal arrivals, in years."""

    capitals: Annotated[list[NotNegative], Field(min_length=1, max_length=30)] | None = None
    horizons: Annotated[list[Annotated[Positive, Field(le=1000)]], Field(min_length=1, max_length=30)] | None = None
    waits: StatedLaw | None = None
    first_wait: StatedLaw | None = None
    barriers: Barriers | None = None


class Line(Settings):
    """A line of business: the rows that `where` selects, with its own changes to the study's blocks."""

    name: Annotated[str, Field(min_length=1)]
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    claims: dict[str, Any] = Field(default_factory=dict)
    policies: dict[str, Any] = Field(default_factory=dict)
    history: dict[str, Any] = Field(default_factory=dict)
    model: dict[str, Any] = Field(default_factory=dict)
    company: dict[str, Any] = Field(default_factory=dict)
    market: dict[str, Any] = Field(default_factory=dict)
    decision: dict[str, Any] = Field(default_factory=dict)
    programmes: list[dict[str, Any]] | None = None
    catastrophes: list[dict[str, Any]] = Field(default_factory=list)

    @property
    def has_own_claims(self) -> bool:
        """Whether the line takes nothing from the study's listing."""
        return not self.where and not self.claims.get("where")


class Study(Settings):
    """The keys of a study file. `load_study` makes one; `with_settings` gives a changed copy."""

    format: Literal[1, 2, 3] = FORMAT
    title: str = ""
    currency: str = ""
    language: Literal["en", "es"] = "en"
    seed: Annotated[Whole, Field(ge=0)] = 1
    annex: bool = False
    keep_inputs: bool = True
    accept_slips: bool = False
    claims: ClaimOptions = ClaimOptions()
    policies: PolicyOptions = PolicyOptions()
    history: HistoryOptions = HistoryOptions()
    model: ModelOptions = ModelOptions()
    company: Company = Company()
    appetite: AppetiteOptions = AppetiteOptions()
    market: MarketOptions = MarketOptions()
    decision: DecisionOptions = DecisionOptions()
    ruin: RuinOptions = RuinOptions()
    account: AccountOptions = AccountOptions()
    catastrophes: list[CatastropheOptions] = Field(default_factory=list)
    programmes: list[ProgrammeOptions] = Field(default_factory=list)
    lines: list[Line] = Field(default_factory=list)
    _path: Path | None = PrivateAttr(None)
    _derived: Derived | None = PrivateAttr(None)
    _recorded: dict[str, set[str]] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, values: Any) -> Any:
        """A study of an earlier format keeps the choices that were then the only ones, unless it says otherwise."""
        if not isinstance(values, Mapping) or values.get("format") not in (1, 2):
            return values
        migrated = {"accept_slips": True, **values}
        pooled = {"account": {"model": "pooled"}} if values.get("lines") else {}
        for name, choices in (_FORMAT_1 | pooled if values["format"] == 1 else _FORMAT_2).items():
            block = values.get(name, {})
            if isinstance(block, Settings):
                block = block.model_dump(by_alias=True, exclude_unset=True)
            if isinstance(block, Mapping):
                migrated[name] = {**choices, **block}
        migrated["claims"] = _without_expenses(migrated.get("claims", values.get("claims")))
        if isinstance(values.get("lines"), list):
            migrated["lines"] = list(map(_line_without_expenses, values["lines"]))
        return migrated

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        offers = (self.programmes, self.account.programmes)
        named = ([each.name for each in own if each.name and each.treaties] for own in offers)
        for names in (*named, [line.name for line in self.lines]):
            if repeated := [name for name in names if names.count(name) > 1 or name == GROSS]:
                raise InputError(Message("name_repeats", name=repeated[0]))
        perils = [*_PARTS, *(each.title for each in self.catastrophes)]
        if repeated := [name for name in perils if perils.count(name) > 1]:
            raise InputError(Message("cat_name_repeats", name=repeated[0]))
        if self._covers_all_lines and (not self.lines or self.account.model == "pooled"):
            raise InputError(Message("account_needs_lines"))
        for current in ([programme for programme in own if programme.current] for own in offers):
            treaties = [treaty for programme in current for treaty in programme.treaties]
            varies = any(t.is_searched or (isinstance(t.choices, list) and len(t.choices) > 1) for t in treaties)
            if len(current) > 1 or varies:
                raise InputError(Message("one_current"))
        return self

    @model_validator(mode="after")
    def _limits_can_be_tested(self) -> Self:
        on_solvency = any(each.solvency_ratio is not None for each in self.appetite.bad_years)
        if on_solvency and self.company.solvency_requirement is None:
            raise InputError(Message("solvency_needs_requirement"))
        if any(self.company.other_risks.values()) and self.decision.ruin_basis != "year_end":
            raise InputError(Message("other_risks_need_year_end"))
        return self

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        offers = [each.treaties for each in (*self.programmes, *self.account.programmes)]
        offers.append(self.account.treaties or [])
        for treaty in (treaty for treaties in offers for treaty in treaties):
            if self.format >= 3 and (why := treaty.contradiction()):
                raise InputError(Message("terms_contradict", treaty=treaty.name, why=why))
        for tower in (tower for treaties in offers for tower in stages(tuple(treaties))):
            if len({layer.expenses == "included" for layer in tower}) > 1:
                raise InputError(Message("terms_contradict", treaty=tower[0].name, why=Message("tower_expenses")))
        return self

    @property
    def sums_lines(self) -> bool:
        return bool(self.lines) and self.account.model == "lines"

    @property
    def _covers_all_lines(self) -> bool:
        return bool(self.account.treaties or self.account.programmes)

    @property
    def _has_several_sections(self) -> bool:
        """Whether its [[lines]] are several, or one with treaties or catastrophe tables outside it."""
        return len(self.lines) > 1 or bool(self.lines and (self._covers_all_lines or self.catastrophes))

    @property
    def _needs_payments(self) -> bool:
        has_clause = any(treaty.is_indexed for programme in self.programmes for treaty in programme.treaties)
        return has_clause or self.company.discount_rate > 0

    @property
    def needs_classes(self) -> bool:
        return any(treaty.needs_classes for programme in self.programmes for treaty in programme.treaties)

    def stated(self) -> dict[str, Any]:
        """The keys that were given, as a study file has them."""
        values = self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
        for own, block in ((self.programmes, values), (self.account.programmes, values.get("account", {}))):
            for programme, written in zip(own, block.get("programmes", []), strict=True):
                written["treaties"] = as_written(programme.treaties)
        if self.account.treaties:
            values["account"]["treaties"] = as_written(self.account.treaties)
        return values

    def _without_derived(self) -> dict[str, Any]:
        """The keys that the user gave, without those that an earlier run derived from them."""
        return self._derived.removed_from(self.stated()) if self._derived else self.stated()

    def files(self) -> list[Path]:
        """Every file that the study reads, itself included."""
        paths = [self._path, self.claims.file, self.policies.file, self.history.file]
        paths += [table.file for table in self.catastrophes]
        for line in self.lines:
            blocks = (line.claims, line.policies, line.history, *line.catastrophes)
            paths += [Path(block["file"]) for block in blocks if "file" in block]
        return list(dict.fromkeys(path for path in paths if path is not None))

    def for_line(self, line: Line) -> "Study":
        """The study of one line alone. It inherits every block but the premium, the control and the catastrophe tables.

        Those belong to all lines together. A line that selects no rows does not inherit the study's files either.
        Other risks and limits on bad years are the whole company's, so only a line that is all of it takes them.
        """
        values = self.stated()
        values["catastrophes"] = line.catastrophes
        del values["lines"]
        values.pop("account", None)
        values.get("company", {}).pop("premium", None)
        if self._has_several_sections or "capital" in line.company:
            values.get("appetite", {}).pop("bad_years", None)
            for key in ("other_risks", "solvency_requirement"):
                values.get("company", {}).pop(key, None)
        values.get("claims", {}).pop("control", None)
        for block in ("claims", "policies"):
            values.setdefault(block, {})["where"] = {**values.get(block, {}).get("where", {}), **line.where}
        for block in ("claims", "policies", "history") if line.has_own_claims else ():
            for key in ("file", "sha256", "sheet", "where"):
                values.get(block, {}).pop(key, None)
        for block in ("claims", "policies", "history", "model", "company", "market", "decision"):
            if "file" in getattr(line, block):
                values.get(block, {}).pop("sha256", None)
            values[block] = {**values.get(block, {}), **getattr(line, block)}
        alone = Message("line_alone", name=line.name).text(self.language)
        values["title"] = " – ".join(filter(None, [self.title, alone]))
        values |= {} if line.programmes is None else {"programmes": line.programmes}
        return validated(Study, values, f"lines[{self.lines.index(line) + 1}]")


def _without_expenses(claims: Any) -> Any:
    """A [claims] block of an earlier format, which knew no column of expenses. A faulty one is left to be refused."""
    columns = claims.get("columns", {}) if isinstance(claims, Mapping) else None
    if isinstance(columns, Settings):
        columns = columns.model_dump(by_alias=True, exclude_unset=True)
    return {**claims, "columns": {"expenses": "", **columns}} if isinstance(columns, Mapping) else claims


def _line_without_expenses(line: Any) -> Any:
    """A line's own columns replace all of the study's."""
    has_columns = isinstance(line, Mapping) and isinstance(line.get("claims"), Mapping) and "columns" in line["claims"]
    return {**line, "claims": _without_expenses(line["claims"])} if has_columns else line


def as_written(treaties: Sequence[BaseTreaty]) -> list[dict[str, Any]]:
    return [{"type": treaty.type, **treaty.model_dump(exclude_unset=True, exclude_none=True)} for treaty in treaties]
