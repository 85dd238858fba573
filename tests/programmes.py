"""Random programmes, for claims of about 1 to 100."""

from hypothesis import strategies as st

from evt.retention.options import ProgrammeOptions

AMOUNTS = st.sampled_from([2.0, 5.0, 12.0, 30.0])
MONEY = ("line", "limit", "priority", "aggregate_deductible", "aggregate_limit")
YEARLY = {
    "reinstatements": st.lists(st.sampled_from([0.0, 1.0]), max_size=2),
    "aggregate_deductible": AMOUNTS,
    "aggregate_limit": AMOUNTS,
}
PLACED = {"placed": st.sampled_from([0.4, 1.0])}


def treaty(kind, required, optional):
    return st.fixed_dictionaries({"type": st.just(kind), **required}, optional=optional)


def programmes(lattice=False):
    """Treaties of different types in any order; for the lattice, claim by claim and then a stop-loss."""
    yearly = {} if lattice else YEARLY
    per_claim = [
        treaty("quota_share", {"ceded": st.sampled_from([0.0, 0.3, 0.8])}, {"limit": AMOUNTS}),
        treaty(
            "surplus", {"line": AMOUNTS}, {"lines": st.sampled_from([[2.0], [3.0, 2.0]]), "facultative": st.booleans()}
        ),
        treaty("per_risk_xl", {"priority": AMOUNTS, "limit": AMOUNTS}, PLACED | yearly),
    ]
    stop_loss = treaty("stop_loss", {"priority": AMOUNTS.map(lambda x: 10 * x)}, PLACED | {"limit": AMOUNTS})
    others = [
        treaty(
            "cat_xl", {"priority": AMOUNTS, "limit": AMOUNTS}, PLACED | yearly | {"minimum_risks": st.integers(1, 3)}
        ),
        *(treaty(kind, {"count": st.integers(1, 4)}, PLACED) for kind in ("largest_claims", "ecomor")),
    ]
    chosen = st.lists(
        st.one_of(per_claim if lattice else [*per_claim, *others, stop_loss]),
        min_size=1,
        max_size=4,
        unique_by=lambda t: t["type"],
    )
    return st.builds(list.__add__, chosen, st.lists(stop_loss, max_size=1)) if lattice else chosen


def treaties_of(terms):
    return tuple(ProgrammeOptions(treaties=terms).treaties)


def scaled(terms, unit):
    return [{key: value * unit if key in MONEY else value for key, value in each.items()} for each in terms]
