"""A model of next year: a sum of parts, which move together only through the kind of year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray, IntArray
from evt.distributions.arrivals import Arrivals, Stream
from evt.distributions.counts import Clustered, Count, NegativeBinomial, Once, Poisson
from evt.distributions.empirical import Empirical
from evt.projection.model.portfolio import Portfolio
from evt.projection.model.severity import Atoms, Severity
from evt.reinsurance.losses import Claims, Form

_MOST_PIECES = 2000
_OVERDISPERSED = 1.001  # variance over mean


@dataclass(frozen=True, eq=False)
class Part:
    """One source of loss: so many losses a year of one form, each of this severity.

    A catastrophe falls on all the `insured` risks, by their shares of the sums insured.
    """

    name: str
    frequency: Count
    severity: Severity
    form: Form = Form.ONE_RISK
    insured: Portfolio | None = None

    def marked(self, claims: Claims) -> Claims:
        if self.form == Form.ONE_RISK:
            return claims
        exposed = replace(self.insured.total_losses, loss=self.insured.chance) if self.insured else None
        if exposed and exposed.classes is not None:
            claims = replace(
                claims, classes=pd.Categorical.from_codes(np.full(len(claims.loss), -1), dtype=exposed.classes.dtype)
            )
        return replace(claims, form=np.full(len(claims.loss), self.form, np.int8), exposed=exposed)


@dataclass(frozen=True, eq=False)
class YearKind:
    """With this `chance`, the number and the size of losses in the parts named are multiplied for a whole year."""

    chance: float = 1.0
    counts: Mapping[str, float] = field(default_factory=dict)
    sizes: Mapping[str, float] = field(default_factory=dict)

    def applied_to(self, part: Part) -> Part:
        if part.name in self.counts:
            part = replace(part, frequency=part.frequency.scaled(self.counts[part.name]))
        if self.sizes.get(part.name, 1.0) != 1.0:
            part = replace(part, severity=replace(part.severity, growth=part.severity.growth * self.sizes[part.name]))
        return part


@dataclass(frozen=True, eq=False)
class ClaimsModel:
    """The engines see it as one list of possible claims, `atoms`, and the way that they come, `arrivals`."""

    parts: tuple[Part, ...]
    kinds: tuple[YearKind, ...] = (YearKind(),)

    @classmethod
    def of(cls, frequency: Count, severity: Severity) -> "ClaimsModel":
        """One count and one severity."""
        return cls((Part("claims", frequency, severity),))

    @cached_property
    def parts_by_kind(self) -> list[tuple[float, list[Part]]]:
        return [(kind.chance, [kind.applied_to(part) for part in self.parts]) for kind in self.kinds]

    # Claims

    @cached_property
    def _merged(self) -> tuple[Atoms, Arrivals]:
        every = [(chance, part) for chance, parts in self.parts_by_kind for part in parts]
        rates = np.array([chance * part.frequency.mean() for chance, part in every])
        own = [part.severity.atoms for _, part in every]
        first_cells = np.cumsum([0, *(len(part.severity.risks.loss) for part in self.parts[:-1])])
        claims = Claims.joined([part.marked(part.severity.atoms.claims) for _, part in every])
        weights = np.concatenate([share * each.weights for share, each in zip(rates / rates.sum(), own, strict=True)])
        cell = np.concatenate([each.cell + first_cells[k % len(self.parts)] for k, each in enumerate(own)])
        if len(every) == 1:
            return Atoms(claims, weights, cell), Arrivals.of(every[0][1].frequency, weights)

        order = np.argsort(claims.loss, kind="stable")
        rows = iter(np.split(np.argsort(order), np.cumsum([len(each.weights) for each in own[:-1]])))
        kinds = tuple(
            (chance, tuple(Stream(part.frequency, part.severity.atoms.weights, next(rows)) for part in parts))
            for chance, parts in self.parts_by_kind
        )
        return Atoms(claims.take(order), weights[order], cell[order]), Arrivals(kinds, weights[order])

    @property
    def atoms(self) -> Atoms:
        return self._merged[0]

    @property
    def arrivals(self) -> Arrivals:
        return self._merged[1]

    @cached_property
    def _on_one_risk(self) -> tuple[FloatArray, FloatArray]:
        """The claims on one risk from the largest down, and the share of all losses that are as large."""
        rows = np.flatnonzero(self.atoms.claims.are(Form.ONE_RISK))[::-1]
        rows = rows if rows.size else np.arange(len(self.atoms.weights))[::-1]
        return self.atoms.claims.loss[rows], np.cumsum(self.atoms.weights[rows])

    def claim_exceeded(self, probability: float) -> float:
        losses, beyond = self._on_one_risk
        return float(losses[min(int(np.searchsorted(beyond, probability)), len(beyond) - 1)])

    def claim_reached(self, years: float) -> float:
        """The claim that is exceeded once in so many years."""
        return self.claim_exceeded(1 / (years * self.claims_a_year))

    @property
    def largest_claim(self) -> float:
        """On one risk."""
        every = (part for _, parts in self.parts_by_kind for part in parts if part.form == Form.ONE_RISK)
        return max((part.severity.largest_claim for part in every), default=0.0)

    @property
    def unbounded_shape(self) -> float:
        """The tail shape of a claim, or 0 if claims have a largest value."""
        return max(part.severity.unbounded_shape for part in self.parts)

    @property
    def plain_severity(self) -> Severity | None:
        """The severity, if every claim is one law of amounts up to the maximum loss."""
        severity = self.parts[0].severity
        plain = (
            len(self.parts) == len(self.kinds) == 1
            and not (severity.portfolio or severity.limits)
            and severity.growth == 1
            and self.parts[0].form == Form.ONE_RISK
        )
        return severity if plain else None

    @property
    def heavy(self) -> bool:
        return any(part.severity.size.heavy for part in self.parts)

    def shape_of(self, amounts: FloatArray) -> float:
        """The tail shape of a piece of each atom: a part's own if the piece still grows with its largest claims."""
        loss, shapes = self.atoms.claims.loss, [0.0]
        for part, (below, top) in zip(self.parts, self._two_largest, strict=True):
            if amounts[top] - amounts[below] > 1e-9 * (loss[top] - loss[below]):
                shapes.append(part.severity.unbounded_shape)
        return max(shapes)

    @cached_property
    def _two_largest(self) -> list[IntArray]:
        positions = np.arange(len(self.atoms.weights))
        return [positions[stream.rows].take([-2, -1], mode="wrap") for stream in self.arrivals.kinds[0][1]]

    # The year

    @cached_property
    def claims_a_year(self) -> float:
        return sum(chance * part.frequency.mean() for chance, parts in self.parts_by_kind for part in parts)

    @cached_property
    def count_variance(self) -> float:
        variance = 0.0
        for chance, parts in self.parts_by_kind:
            gap = sum(part.frequency.mean() for part in parts) - self.claims_a_year
            variance += chance * (sum(part.frequency.var() for part in parts) + gap**2)
        return variance

    @property
    def overdispersed(self) -> bool:
        """Whether years differ by more than Poisson arrivals of independent claims would make them."""
        return len(self.kinds) > 1 or self.bulk is not None or self.count_variance > _OVERDISPERSED * self.claims_a_year

    @property
    def has_clusters(self) -> bool:
        """Whether some events are made of claims that a per-risk cover sees."""
        return any(isinstance(part.frequency, Clustered) for part in self.parts)

    @property
    def events_a_year(self) -> float:
        rate = 0.0
        for chance, parts in self.parts_by_kind:
            for part in parts:
                if part.form == Form.CATASTROPHE:
                    rate += chance * part.frequency.mean()
                elif isinstance(part.frequency, Clustered):
                    rate += chance * part.frequency.events
        return rate

    def mean(self) -> float:
        """The expected total of a year."""
        return sum(self.part_means)

    @cached_property
    def part_means(self) -> list[float]:
        by_kind = [
            [chance * p.frequency.mean() * p.severity.mean() for p in parts] for chance, parts in self.parts_by_kind
        ]
        return [float(mean) for mean in np.sum(by_kind, axis=0)]

    def over_years(self, years: float) -> Arrivals:
        """The claims of so many independent years as one stream, whose count has the right mean and variance."""
        weights, in_bulk = self.atoms.weights, self.atoms.claims.are(Form.BULK)
        mean = self.without_bulk.claims_a_year
        count = NegativeBinomial(mean * years, max(self.count_variance, mean) * years)
        if self.bulk is None:
            return Arrivals.of(count, weights)
        single, bulk = (
            Stream(each, weights[rows] / weights[rows].sum(), np.flatnonzero(rows))
            for each, rows in ((count, ~in_bulk), (Once(), in_bulk))
        )
        return Arrivals(((1.0, (single, *[bulk] * round(years))),), weights)

    # Small claims and catastrophes

    @property
    def bulk(self) -> Part | None:
        return next((part for part in self.parts if part.form == Form.BULK), None)

    @property
    def bulk_mean(self) -> float:
        return sum(mean for part, mean in zip(self.parts, self.part_means, strict=True) if part.form == Form.BULK)

    @cached_property
    def without_bulk(self) -> "ClaimsModel":
        return self._without(Form.BULK)

    @cached_property
    def without_catastrophes(self) -> "ClaimsModel":
        return self._without(Form.CATASTROPHE)

    @cached_property
    def on_risks(self) -> "ClaimsModel":
        return self._without(Form.BULK, Form.CATASTROPHE)

    def _without(self, *forms: Form) -> "ClaimsModel":
        """Unchanged if nothing would be left."""
        parts = tuple(part for part in self.parts if part.form not in forms)
        return replace(self, parts=parts) if 0 < len(parts) < len(self.parts) else self

    def has(self, form: Form) -> bool:
        return any(part.form == form for part in self.parts)

    @cached_property
    def through_the_year(self) -> "ClaimsModel":
        """With the small claims as a Poisson stream of equal amounts, whose yearly sum has their mean and variance."""
        if self.bulk is None:
            return self
        law = self.bulk.severity.size
        count = min(law.mean() ** 2 / law.var(), _MOST_PIECES)
        pieces = Part(self.bulk.name, Poisson(count), Severity(Empirical([law.mean() / count])), Form.BULK)
        return replace(self, parts=(*self.without_bulk.parts, pieces))

    # Risks

    @property
    def portfolio(self) -> Portfolio | None:
        """The risks, where the claims are projected on them."""
        if not self.has(Form.ONE_RISK):
            return self.parts[0].insured
        return next((part.severity.portfolio for part in self.parts if part.severity.portfolio), None)

    @property
    def largest_risk(self) -> float:
        """The largest sum insured; NaN where none is known."""
        return float(self.portfolio.sum_insured.max()) if self.portfolio else np.nan

    @cached_property
    def risks(self) -> Claims:
        """The largest loss that each cell of each part can have."""
        by_part = zip(*(parts for _, parts in self.parts_by_kind), strict=True)
        dearest = (max(versions, key=lambda part: part.severity.growth) for versions in by_part)
        return Claims.joined([part.marked(part.severity.risks) for part in dearest])

    @cached_property
    def premium_shares(self) -> FloatArray:
        """Each row of `risks` as a share of the premium: by expected loss, and within a part by the policies' own
        premiums where they have any.
        """
        atoms, cells = self.atoms, [len(part.severity.risks.loss) for part in self.parts]
        if cells == [1]:
            return np.ones(1)
        losses = np.bincount(atoms.cell, atoms.weights * atoms.claims.loss, sum(cells))
        shares = []
        for part, own in zip(self.parts, np.split(losses, np.cumsum(cells[:-1])), strict=True):
            premiums = part.severity.portfolio.premium if part.severity.portfolio else None
            shares.append(own if premiums is None else premiums * (own.sum() / premiums.sum()))
        return np.asarray(np.concatenate(shares) / losses.sum())
