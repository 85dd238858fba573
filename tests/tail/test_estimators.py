import numpy as np
import pytest
from scipy import stats

import evt
from tests.support import column

X = stats.pareto(2).rvs(500, 4)
TOP = np.sort(X)[::-1]


@pytest.mark.parametrize(
    ("k", "expected"),
    [(50, (0.536051, 0.601665, 0.537169)), (109, (0.631218, 0.540869, 1.119949)), (250, (0.70233, 0.639405, 0.631543))],
)
def test_danish_fire(k, expected):  # computed directly, outside the project
    x = column("danish_fire.csv", "Loss")
    assert [path(x, warn=False).loc[k, "shape"] for path in (evt.hill, evt.moment, evt.pickands)] == pytest.approx(
        expected, abs=1e-6
    )


def test_secura():
    assert evt.hill(column("secura_re.csv", "Loss")).loc[95, "shape"] == pytest.approx(0.271087, abs=1e-6)


@pytest.mark.parametrize("k", [20, 100])
def test_the_paths_equal_plain_formulas(k):
    logs, y = np.log(TOP[:k] / TOP[k]), np.sort(TOP[:k] - TOP[k])
    m1, m2, a0, a1 = logs.mean(), (logs**2).mean(), y.mean(), (y * (k - np.arange(1, k + 1)) / (k - 1)).mean()
    i = np.arange(1, k + 1)
    expected = {
        evt.hill: m1,
        evt.moment: m1 + 1 - 0.5 / (1 - m1**2 / m2),
        evt.pickands: np.log2((TOP[k - 1] - TOP[2 * k - 1]) / (TOP[2 * k - 1] - TOP[4 * k - 1])),
        evt.negative_hill: np.log((TOP[0] - TOP[1:k]) / (TOP[0] - TOP[k])).sum() / k,
        evt.pwm_path: 2 - a0 / (a0 - 2 * a1),
        evt.bias_reduced_hill: np.polyfit(i, i * np.log(TOP[:k] / TOP[1 : k + 1]), 1)[1],
        evt.mle_path: stats.genpareto.fit(y, floc=0)[0],
    }
    assert [path(X).loc[k, "shape"] for path in expected] == pytest.approx(list(expected.values()), abs=1e-4)
    assert evt.extreme_quantile(X, 0.999)[k] == pytest.approx(TOP[k] * (k / 0.5) ** m1)
    g = expected[evt.pickands]
    assert evt.extreme_quantile(X, 0.999, "pickands")[k] == pytest.approx(
        TOP[k - 1] + (TOP[k - 1] - TOP[2 * k - 1]) * ((k / 0.5) ** g - 1) / (1 - 2**-g)
    )


@pytest.mark.parametrize(
    ("path", "law", "shape"),
    [
        (path, stats.pareto(4), 0.25)
        for path in (evt.hill, evt.bias_reduced_hill, evt.moment, evt.pickands, evt.pwm_path)
    ]
    + [(evt.moment, stats.genpareto(-0.3, 1000), -0.3)],
)
def test_the_bands_cover_about_95_percent(path, law, shape):
    rows = (path(x).loc[200] for x in law.rvs((200, 1000), 7))
    assert 0.9 <= np.mean([row["lower"] <= shape <= row["upper"] for row in rows]) <= 0.995


def test_each_path_says_where_it_is_not_valid():
    short = stats.genpareto(-0.75, 1).rvs(4000, 1)
    assert not evt.negative_hill(X).loc[100, "valid"] and evt.negative_hill(short).loc[1000, "valid"]
    assert not evt.mle_path(short, k=[1000]).loc[1000, "valid"]
    assert evt.pickands_endpoint(short)[900] == pytest.approx(1 + 1 / 0.75, rel=0.1)


def test_tied_top_claims_give_a_warning_and_no_false_number():
    with pytest.warns(evt.FitWarning) as caught:
        path = evt.moment([*X, 99, 99, 99, 99])
    assert path.loc[2:4, "shape"].isna().all() and np.isfinite(path.loc[5:, "shape"]).all()
    assert "4 largest values all equal 99" in str(caught[-1].message)
