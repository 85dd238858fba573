"""Random accounts, against claims and events drawn one by one with no code of the engines."""

import numpy as np
import pytest

import evt
from tests.account import plain
from tests.support import saved

YEARS, TARGET = 500_000, 0.005


def random_account(rng, folder):
    """Each line has a quota share and a per-risk XL. An earthquake hits all but the first, under one cat XL."""
    rates, lines, tables = rng.dirichlet(np.ones(12)) * rng.uniform(0.2, 0.8), [], []
    for number in range(rng.integers(2, 5)):
        count, scale = rng.uniform(4, 12), rng.uniform(0.7, 2)
        severity = {"family": "gpd", "shape": rng.uniform(0.1, 0.5), "scale": scale}
        quota = {"type": "quota_share", "ceded": rng.choice([0.1, 0.3, 0.5]), "commission": 0.1}
        excess = {
            "type": "per_risk_xl",
            "priority": 4 * scale,
            "limit": 20 * scale,
            "reinstatements": [1.0],
            "premium": scale,
        }
        line = {
            "name": f"line {number}",
            "model": {"frequency": {"mean": count}, "severity": severity, "maximum_loss": 60 * scale},
            "company": {"premium": 2 * count * scale},
            "programmes": [{"current": True, "treaties": [quota, excess]}],
        }
        tables.append(
            plain.random_events(rng, 12, 8).assign(RATE=rates).sample(9, random_state=rng) if number else None
        )
        if number:
            line["catastrophes"] = [{"name": "Quake", "file": saved(tables[-1], folder, f"quake{number}.csv")}]
        lines.append(line)
    cat = {"type": "cat_xl", "priority": 12.0, "limit": 40.0, "reinstatements": [1.0], "premium": 4.0}
    cat["minimum_risks"] = int(rng.choice([1, 2]))
    return lines, tables, rates, {"correlation": rng.choice([0, 0.3, 0.7]), "treaties": [cat]}


def plain_losses(lines, tables, rates, account, rng):
    """Each line's loss in each year before the cat XL, and what that saves."""
    (cat,) = account["treaties"]
    event_year, row, level = plain.draw_events(rates, YEARS, rng)
    drawn = plain.draw_claims([line["model"] for line in lines], account["correlation"], YEARS, rng)
    losses, events, seen = [], np.zeros(len(row)), []
    for line, table, (year, amount) in zip(lines, tables, drawn, strict=True):
        quota, excess = line["programmes"][0]["treaties"]
        premium, kept = line["company"]["premium"], (1 - quota["ceded"]) * amount
        cost = np.bincount(year, kept, YEARS) - plain.layer(excess, excess["premium"], year, kept, YEARS)
        if table is not None:
            own = (1 - quota["ceded"]) * plain.event_losses(table, row, level)
            events, cost = events + own, cost + np.bincount(event_year, own, YEARS)
        losses.append(cost - premium * (1 - 0.9 * quota["ceded"]) + excess["premium"])
        if cat["minimum_risks"] == 1:  # three claims that use up the per-risk cover are too rare to matter here
            seen.append((year, kept - np.clip(kept - excess["priority"], 0, excess["limit"])))
    year, amounts = (np.concatenate(each) for each in zip((event_year, events), *seen, strict=True))
    return np.array(losses), plain.layer(cat, cat["premium"], year, amounts, YEARS) - cat["premium"]


@pytest.mark.parametrize("seed", range(3))
def test_a_random_account(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lines, tables, rates, account = random_account(rng, tmp_path)
    losses, saving = plain_losses(lines, tables, rates, account, rng)
    total = losses.sum(axis=0) - saving
    capital = max(float(np.quantile(total, 0.99)), 0.0)
    study = evt.Study(lines=lines, account=account, company={"capital": capital}, decision={"sensitivity": False})
    found = evt.run(study).to_dict()
    current = next(each for each in found["candidates"] if each["current"])

    ruin, error = (total > capital).mean(), (1 / YEARS + 1 / 400_000) ** 0.5
    assert current["expected_result"] == pytest.approx(-total.mean(), abs=4 * total.std() * error)
    assert current["ruin_probability"] == pytest.approx(ruin, abs=4 * ruin**0.5 * error)
    assert (total > current["required_capital"]).mean() == pytest.approx(TARGET, abs=4 * TARGET**0.5 * error)
    answer = found["recommendation"]
    featured = answer.get("nearest", answer)
    assert sum(line["allocated_capital"] for line in answer["lines"]) == pytest.approx(featured["required_capital"])
    assert found["projection"]["mean"] == pytest.approx(sum(line["projection"]["mean"] for line in found["lines"]))


def test_shares_of_capital_are_the_losses_of_the_year_that_uses_it_up(tmp_path):
    rng = np.random.default_rng(11)
    lines, tables, rates, _ = random_account(rng, tmp_path)
    for line in lines:
        line["programmes"] = [{"treaties": []}]
    event_year, row, level = plain.draw_events(rates, YEARS, rng)
    losses = []
    for line, table, (year, amount) in zip(
        lines, tables, plain.draw_claims([each["model"] for each in lines], 0.5, YEARS, rng), strict=True
    ):
        events = 0 if table is None else np.bincount(event_year, plain.event_losses(table, row, level), YEARS)
        losses.append(np.bincount(year, amount, YEARS) + events - line["company"]["premium"])
    losses = np.array(losses)
    near = np.argsort(losses.sum(axis=0))[-3300:-1700]
    study = evt.Study(
        lines=lines, account={"correlation": 0.5}, company={"capital": 1e3}, decision={"sensitivity": False}
    )
    answer = evt.run(study).recommendation
    for line, own in zip(answer["lines"], losses, strict=True):
        assert line["allocated_capital"] == pytest.approx(own[near].mean(), abs=6 * own[near].std() / len(near) ** 0.5)
        assert line["capital_alone"] == pytest.approx(np.quantile(own, 1 - TARGET), rel=0.04)
    saved_by_sharing = np.quantile(losses, 1 - TARGET, axis=1).sum() - np.quantile(losses.sum(axis=0), 1 - TARGET)
    assert answer["diversification"] == pytest.approx(saved_by_sharing, abs=0.03 * answer["required_capital"])
