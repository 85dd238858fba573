"""A model of next year: a sum of loss components, which are independent given the kind of year."""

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
from evt.projection.model.severity import DiscretisedSeverity, Severity
from evt.reinsurance.losses import Claims, Form
from evt.reinsurance.payments import Payments

_MOST_PIECES = 2000
_OVERDISPERSED = 1.001  # variance over mean


@dataclass(frozen=True, eq=False)
class LossComponent:
    """One source of loss: a frequency and a severity of large losses, catastrophes or attritional losses (`form`).

    A catastrophe falls on all the `insured` risks, by their shares of the sums insured.
    """

    name: str
    frequency: Count
    severity: Severity
    form: Form = Form.ONE_RISK
    insured: Portfolio | None = None

    def marked(self, claims: Claims) -> Claims:
        """Return `claims` labelled with this component's form, and with the risks that a catastrophe falls on."""
        if self.form == Form.ONE_RISK:
            return claims
        exposed = replace(self.insured.total_losses, loss=self.insured.chance) if self.insured else None
        if exposed and exposed.classes is not None:
            no_class = pd.Categorical.from_codes(np.full(len(claims.loss), -1), dtype=exposed.classes.dtype)
            claims = replace(claims, classes=no_class)
        return replace(claims, form=np.full(len(claims.loss), self.form, np.int8), exposed=exposed)


@dataclass(frozen=True, eq=False)
class YearKind:
    """A state of the whole year, with its `chance` and its factors on the counts and sizes of the components named."""

    chance: float = 1.0
    counts: Mapping[str, float] = field(default_factory=dict)
    sizes: Mapping[str, float] = field(default_factory=dict)

    def applied_to(self, component: LossComponent) -> LossComponent:
        if component.name in self.counts:
            component = replace(component, frequency=component.frequency.scaled(self.counts[component.name]))
        if self.sizes.get(component.name, 1.0) != 1.0:
            growth = component.severity.growth * self.sizes[component.name]
            component = replace(component, severity=replace(component.severity, growth=growth))
        return component


@dataclass(frozen=True, eq=False)
class ClaimsModel:
    """Next year's losses. The engines use one severity for all components, `discretised`, and its `arrivals`."""

    components: tuple[LossComponent, ...]
    kinds: tuple[YearKind, ...] = (YearKind(),)

    @classmethod
    def of(cls, frequency: Count, severity: Severity) -> "ClaimsModel":
        """A model with a single loss component."""
        return cls((LossComponent("claims", frequency, severity),))

    @cached_property
    def components_by_kind(self) -> list[tuple[float, list[LossComponent]]]:
        return [(kind.chance, [kind.applied_to(component) for component in self.components]) for kind in self.kinds]

    # Claims

    @cached_property
    def _merged(self) -> tuple[DiscretisedSeverity, Arrivals]:
        """Join the discretised severities of all components and kinds of year into one, smallest claim first."""
        every = [(chance, component) for chance, components in self.components_by_kind for component in components]
        rates = np.array([chance * component.frequency.mean() for chance, component in every])
        own = [component.severity.discretised for _, component in every]
        first_cells = np.cumsum([0, *(len(component.severity.risks.loss) for component in self.components[:-1])])
        claims = Claims.joined([component.marked(component.severity.discretised.claims) for _, component in every])
        weights = np.concatenate([share * each.weights for share, each in zip(rates / rates.sum(), own, strict=True)])
        cell = np.concatenate([each.cell + first_cells[k % len(self.components)] for k, each in enumerate(own)])
        if len(every) == 1:
            return DiscretisedSeverity(claims, weights, cell), Arrivals.of(every[0][1].frequency, weights)

        order = np.argsort(claims.indemnity, kind="stable")
        rows = iter(np.split(np.argsort(order), np.cumsum([len(each.weights) for each in own[:-1]])))
        kinds = []
        for chance, components in self.components_by_kind:
            streams = (Stream(each.frequency, each.severity.discretised.weights, next(rows)) for each in components)
            kinds.append((chance, tuple(streams)))
        arrivals = Arrivals(tuple(kinds), weights[order])
        return DiscretisedSeverity(claims.take(order), weights[order], cell[order]), arrivals

    @property
    def discretised(self) -> DiscretisedSeverity:
        return self._merged[0]

    @property
    def payments(self) -> Payments:
        """When the claims that reach a layer are paid. Of several lines, it is the one that pays longest."""
        large = (each.severity.payments for each in self.without_attritional.components)
        return max(large, key=lambda payments: payments.patterns.shape[1])

    @property
    def has_expenses(self) -> bool:
        return any(component.severity.expenses for component in self.components)

    @property
    def expenses_mean(self) -> float:
        """The expected claims expenses of a year."""
        claims = self.discretised.claims
        if claims.expense_share is None:
            return 0.0
        return self.claims_a_year * float(self.discretised.weights @ (claims.loss * claims.expense_share))

    @cached_property
    def without_expenses(self) -> "ClaimsModel":
        if not self.has_expenses:
            return self
        components = (replace(each, severity=replace(each.severity, expenses=None)) for each in self.components)
        return replace(self, components=tuple(components))

    @property
    def arrivals(self) -> Arrivals:
        return self._merged[1]

    @cached_property
    def _on_one_risk(self) -> tuple[FloatArray, FloatArray]:
        """The claims on one risk from the largest down, and the share of all losses that are as large."""
        rows = np.flatnonzero(self.discretised.claims.are(Form.ONE_RISK))[::-1]
        rows = rows if rows.size else np.arange(len(self.discretised.weights))[::-1]
        return self.discretised.claims.indemnity[rows], np.cumsum(self.discretised.weights[rows])

    def claim_exceeded(self, probability: float) -> float:
        """The claim on one risk that is exceeded by this share of all losses."""
        losses, beyond = self._on_one_risk
        return float(losses[min(int(np.searchsorted(beyond, probability)), len(beyond) - 1)])

    def claims_above(self, amount: float) -> float:
        """The expected yearly number of claims on one risk above this amount."""
        claims = self.discretised.claims
        return self.claims_a_year * float(
            self.discretised.weights @ (claims.are(Form.ONE_RISK) & (claims.indemnity > amount))
        )

    def claim_reached(self, years: float) -> float:
        """The claim that is exceeded once in so many years."""
        return self.claim_exceeded(1 / (years * self.claims_a_year))

    @property
    def largest_claim(self) -> float:
        """The largest possible claim on one risk; 0 if the model has no such claims."""
        every = (component for _, components in self.components_by_kind for component in components)
        return max((each.severity.largest_claim for each in every if each.form == Form.ONE_RISK), default=0.0)

    @property
    def unbounded_shape(self) -> float:
        """The tail shape of a claim, or 0 if claims have a largest value."""
        return max(component.severity.unbounded_shape for component in self.components)

    @property
    def plain_severity(self) -> Severity | None:
        """The severity, if all claims have one distribution of amounts with no trend, limits or expenses; else None."""
        severity = self.components[0].severity
        plain = (
            len(self.components) == len(self.kinds) == 1
            and not (severity.portfolio or severity.limits or severity.expenses)
            and severity.payments.large_above < 0
            and severity.growth == 1
            and self.components[0].form == Form.ONE_RISK
        )
        return severity if plain else None

    @property
    def heavy(self) -> bool:
        return any(component.severity.size.heavy for component in self.components)

    def shape_of(self, amounts: FloatArray) -> float:
        """The tail shape of `amounts`, one for each discretised claim; 0 unless they grow with the largest claims."""
        loss, shapes = self.discretised.claims.loss, [0.0]
        for component, (below, top) in zip(self.components, self._two_largest, strict=True):
            if amounts[top] - amounts[below] > 1e-9 * (loss[top] - loss[below]):
                shapes.append(component.severity.unbounded_shape)
        return max(shapes)

    @cached_property
    def _two_largest(self) -> list[IntArray]:
        positions = np.arange(len(self.discretised.weights))
        return [positions[stream.rows].take([-2, -1], mode="wrap") for stream in self.arrivals.kinds[0][1]]

    # The year

    @cached_property
    def claims_a_year(self) -> float:
        by_kind = self.components_by_kind
        return sum(chance * component.frequency.mean() for chance, components in by_kind for component in components)

    @cached_property
    def count_variance(self) -> float:
        variance = 0.0
        for chance, components in self.components_by_kind:
            gap = sum(component.frequency.mean() for component in components) - self.claims_a_year
            variance += chance * (sum(component.frequency.var() for component in components) + gap**2)
        return variance

    @property
    def overdispersed(self) -> bool:
        """Whether years differ by more than Poisson arrivals of independent claims would make them."""
        if len(self.kinds) > 1 or self.attritional is not None:
            return True
        return self.count_variance > _OVERDISPERSED * self.claims_a_year

    @property
    def has_clusters(self) -> bool:
        """Whether some events are made of claims that a per-risk cover sees."""
        return any(isinstance(component.frequency, Clustered) for component in self.components)

    @property
    def events_a_year(self) -> float:
        rate = 0.0
        for chance, components in self.components_by_kind:
            for component in components:
                if component.form == Form.CATASTROPHE:
                    rate += chance * component.frequency.mean()
                elif isinstance(component.frequency, Clustered):
                    rate += chance * component.frequency.events
        return rate

    def mean(self) -> float:
        """The expected total of a year."""
        return sum(self.component_means)

    @cached_property
    def component_means(self) -> list[float]:
        by_kind = [
            [chance * component.frequency.mean() * component.severity.mean() for component in components]
            for chance, components in self.components_by_kind
        ]
        return [float(mean) for mean in np.sum(by_kind, axis=0)]

    def over_years(self, years: float) -> Arrivals:
        """The claims of so many independent years as one stream, whose count has the right mean and variance."""
        weights, is_attritional = self.discretised.weights, self.discretised.claims.are(Form.ATTRITIONAL)
        mean = self.without_attritional.claims_a_year
        count = NegativeBinomial(mean * years, max(self.count_variance, mean) * years)
        if self.attritional is None:
            return Arrivals.of(count, weights)
        single, attritional = (
            Stream(each, weights[rows] / weights[rows].sum(), np.flatnonzero(rows))
            for each, rows in ((count, ~is_attritional), (Once(), is_attritional))
        )
        return Arrivals(((1.0, (single, *[attritional] * round(years))),), weights)

    # Attritional losses and catastrophes

    @property
    def attritional(self) -> LossComponent | None:
        return next((component for component in self.components if component.form == Form.ATTRITIONAL), None)

    @property
    def attritional_mean(self) -> float:
        pairs = zip(self.components, self.component_means, strict=True)
        return sum(mean for component, mean in pairs if component.form == Form.ATTRITIONAL)

    @cached_property
    def without_attritional(self) -> "ClaimsModel":
        return self._without(Form.ATTRITIONAL)

    @cached_property
    def without_catastrophes(self) -> "ClaimsModel":
        return self._without(Form.CATASTROPHE)

    @cached_property
    def on_risks(self) -> "ClaimsModel":
        """The model of large losses alone, or the whole model if it has none."""
        return self._without(Form.ATTRITIONAL, Form.CATASTROPHE)

    def _without(self, *forms: Form) -> "ClaimsModel":
        """The model without the components of these forms, or the whole model if nothing would be left."""
        components = tuple(component for component in self.components if component.form not in forms)
        return replace(self, components=components) if 0 < len(components) < len(self.components) else self

    def has(self, form: Form) -> bool:
        return any(component.form == form for component in self.components)

    @cached_property
    def through_the_year(self) -> "ClaimsModel":
        """The model with attritional losses as a Poisson stream of equal amounts, of the same mean and variance."""
        if self.attritional is None:
            return self
        total = self.attritional.severity.size
        count = min(total.mean() ** 2 / total.var(), _MOST_PIECES)
        piece = Severity(Empirical([total.mean() / count]), payments=self.attritional.severity.payments)
        pieces = LossComponent(self.attritional.name, Poisson(count), piece, Form.ATTRITIONAL)
        return replace(self, components=(*self.without_attritional.components, pieces))

    # Risks

    @property
    def portfolio(self) -> Portfolio | None:
        """The insured risks that the losses fall on; None if claims are modelled as plain amounts."""
        if not self.has(Form.ONE_RISK):
            return self.components[0].insured
        return next((each.severity.portfolio for each in self.components if each.severity.portfolio), None)

    @property
    def largest_risk(self) -> float:
        """The largest sum insured; NaN where none is known."""
        return float(self.portfolio.sum_insured.max()) if self.portfolio else np.nan

    @cached_property
    def risks(self) -> Claims:
        """The largest loss that each portfolio cell of each loss component can have."""
        by_component = zip(*(components for _, components in self.components_by_kind), strict=True)
        dearest = (max(versions, key=lambda component: component.severity.growth) for versions in by_component)
        risks = Claims.joined([component.marked(component.severity.risks) for component in dearest])
        return replace(risks, payments=self.payments)

    @cached_property
    def premium_shares(self) -> FloatArray:
        """The share of the premium of each row of `risks`. Components share it by expected loss; so do the cells within
        one, unless the policies have premiums of their own.
        """
        discretised, cells = self.discretised, [len(component.severity.risks.loss) for component in self.components]
        if cells == [1]:
            return np.ones(1)
        losses = np.bincount(discretised.cell, discretised.weights * discretised.claims.loss, sum(cells))
        shares = []
        for component, own in zip(self.components, np.split(losses, np.cumsum(cells[:-1])), strict=True):
            premiums = component.severity.portfolio.premium if component.severity.portfolio else None
            shares.append(own if premiums is None else premiums * (own.sum() / premiums.sum()))
        return np.asarray(np.concatenate(shares) / losses.sum())
