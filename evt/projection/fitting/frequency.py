"""How many claims next year brings."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from evt.arrays import FloatArray
from evt.distributions.counts import Clustered, NegativeBinomial, Poisson
from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.projection.options import ModelOptions, StatedCount, StatedEvents
from evt.tables.claims import Claims

_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class CountFit:
    """`years` is the exposure behind the estimate and `freedom` the degrees of freedom behind its
    contagion; 0 if stated.
    """

    count: NegativeBinomial | Clustered
    years: float = 0.0
    freedom: int = 0
    dispersion_p: float = math.nan

    @property
    def alone(self) -> NegativeBinomial:
        return self.count.alone if isinstance(self.count, Clustered) else self.count

    @property
    def family(self) -> str:
        return "negative_binomial" if self.alone.contagion else "poisson"

    def scaled(self, factor: float, contagion: float | None = None) -> NegativeBinomial | Clustered:
        alone = NegativeBinomial(
            self.alone.mean() * factor, contagion=self.alone.contagion if contagion is None else contagion
        )
        return (
            replace(self.count, alone=alone, events=self.count.events * factor)
            if isinstance(self.count, Clustered)
            else alone
        )

    def draws(self, size: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Multiples of the mean, and contagions, that the observed years could have come from."""
        alone, contagion = self.alone, np.full(size, self.alone.contagion)
        if not self.years:
            return np.ones(size), contagion
        if self.freedom and alone.contagion:
            dispersion = (
                alone.var() / alone.mean() * self.freedom / rng.chisquare(self.freedom, size).clip(0.05 * self.freedom)
            )
            contagion = (dispersion - 1).clip(0) / alone.mean()
        variance = self.count.var() + (contagion - alone.contagion) * alone.mean() ** 2
        worth = self.years * self.count.mean() ** 2 / variance  # the Poisson claims that would tell as much
        return special.gammaincinv(worth + 0.5, (rng.permutation(size) + 0.5) / size) / worth, contagion


def fit_frequency(
    claims: Claims | None, options: ModelOptions, remarks: Remarks, implied: float | None = None
) -> CountFit:
    """`implied` is the mean that a loss ratio gives, where there are no claims to count."""
    sizes = _event_sizes(claims) if claims is not None and options.events == "auto" else pd.Series()
    years = claims.history.exposed_years if claims is not None else None
    if isinstance(options.frequency, StatedCount):
        fit = CountFit(options.frequency.count())
    elif claims is None:
        if implied is None:
            raise InputError(Message("no_frequency"))
        fit = CountFit(Poisson(implied))
    elif years is None:
        raise InputError(Message("no_years"))
    else:
        fit = _from_years(claims, sizes, options.frequency, years, remarks)
    if isinstance(options.events, StatedEvents):
        events = options.events
        return _with_events(fit, events.frequency, events.claims, events.variance or 0.0, remarks)
    if claims is None or years is None or sizes.empty:
        return fit
    _compare_event_claims(claims, sizes, remarks)
    events_a_year = len(sizes) * fit.count.mean() / len(claims.table)
    return _with_events(fit, events_a_year, float(sizes.mean()), float(np.nan_to_num(sizes.var())), remarks)


def event_keys(table: pd.DataFrame) -> pd.Series:
    """A number for each event of each year, and -1 for a claim in none. Some systems number events afresh each year."""
    if "event" not in table:
        return pd.Series(-1, table.index)
    return table.groupby(["event", table["year"].fillna(0)], sort=False).ngroup().where(table["event"] != "", -1)


def _event_sizes(claims: Claims) -> pd.Series:
    sizes = event_keys(claims.table).value_counts().drop(-1, errors="ignore")
    return sizes[sizes > 1]


def _from_years(claims: Claims, events: pd.Series, family: str, years: float, remarks: Remarks) -> CountFit:
    """Pearson's statistic on the claims that come alone decides between Poisson and negative binomial."""
    by_year, table = claims.history.by_year, claims.table
    mean, alone = len(table) / years, table[~event_keys(table).isin(events.index)] if len(events) else table
    counts = alone["year"].value_counts().reindex(by_year.index, fill_value=0).to_numpy(float)
    if len(counts) < 3 or not counts.sum():
        if family == "negative_binomial":
            raise InputError(Message("too_few_years"))
        if family == "auto":
            remarks.assume("poisson_untested", mean=mean)
        return CountFit(Poisson(mean), years)
    expected = (by_year["fraction"] * by_year["exposure"]).to_numpy(float) / years * counts.sum()
    freedom, pearson = len(counts) - 1, float(((counts - expected) ** 2 / expected).sum())
    p_value = float(special.chdtrc(freedom, pearson))
    _warn_of_trend(counts, expected, remarks)
    if family == "poisson" or (family == "auto" and p_value >= _SIGNIFICANT):
        return CountFit(Poisson(mean), years, freedom, p_value)
    contagion = max(pearson - freedom, 0.0) / (expected.sum() - (expected**2).sum() / expected.sum())
    return CountFit(NegativeBinomial(mean, contagion=contagion), years, freedom, p_value)


def _warn_of_trend(counts: FloatArray, expected: FloatArray, remarks: Remarks) -> None:
    if len(counts) < 4:
        return
    time = np.arange(len(counts)) - np.average(np.arange(len(counts)), weights=expected)
    information = float(expected @ time**2)
    slope = float(time @ counts) / information
    dispersion = max(float(((counts - expected * (1 + slope * time)) ** 2 / expected).sum()) / (len(counts) - 2), 1.0)
    if 2 * special.stdtr(len(counts) - 2, -abs(slope) * math.sqrt(information / dispersion)) < _SIGNIFICANT:
        remarks.warn("frequency_trend", slope=slope, next=float(slope * (time[-1] + 1)))


def _with_events(fit: CountFit, events: float, claims: float, variance: float, remarks: Remarks) -> CountFit:
    total = fit.count.mean()
    if events * claims > total * (1 + 1e-9):
        raise InputError(Message("events_exceed_claims", in_events=events * claims, total=total))
    extra = max(claims - 2, 1e-9)
    alone = NegativeBinomial(max(total - events * claims, 1e-9 * total), contagion=fit.alone.contagion)
    remarks.assume("events_modelled", events=events, claims=claims)
    return replace(fit, count=Clustered(alone, events, NegativeBinomial(extra, max(variance, extra))))


def _compare_event_claims(claims: Claims, events: pd.Series, remarks: Remarks) -> None:
    """The model gives all claims one law of size; a rank-sum test checks that for those in events."""
    amounts, inside = claims.table["as_if"], event_keys(claims.table).isin(events.index)
    n, m = len(amounts), int(inside.sum())
    if 0 < m < n and abs(amounts.rank()[inside].mean() - (n + 1) / 2) > 3 * math.sqrt((n + 1) * (n - m) / (12 * m)):
        remarks.warn(
            "event_claims_differ", inside=float(amounts[inside].median()), outside=float(amounts[~inside].median())
        )
