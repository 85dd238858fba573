import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evt
from tests.support import column, shared

TWELVE = np.array([1.2, 1.5, 1.7, 2.0, 2.3, 2.6, 3.1, 3.8, 4.9, 6.5, 9.8, 21.0])


def parameters(fit, unit=1):
    return fit.location / unit, fit.scale / unit, fit.shape


# Expected values: R evd 2.3-6.1, fgev; PWM computed directly.
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e12])
def test_a_heavy_tail_has_a_positive_shape_in_any_currency(unit):
    assert parameters(evt.fit_gev(TWELVE * unit), unit) == pytest.approx((2.223448, 1.31414, 0.858782), abs=1e-4)


def test_port_pirie():
    levels = column("port_pirie.csv", "SeaLevel")
    fit = evt.fit_gev(levels)
    assert parameters(fit) == pytest.approx((3.874751, 0.198049, -0.050117), abs=1e-4)
    assert parameters(evt.fit_gev(levels, "pwm")) == pytest.approx((3.873148, 0.203222, -0.051212), abs=1e-6)
    assert fit.return_level(100) == pytest.approx(4.688, abs=1e-3)
    assert fit.return_level_interval(100) == pytest.approx((4.50, 5.27), abs=0.015)  # Coles (2001), read off a plot


def test_danish_monthly_maxima():
    data = pd.read_csv(shared("data/danish_fire.csv"))
    assert parameters(evt.fit_gev(data.groupby(data["Date"].str[:7])["Loss"].max())) == pytest.approx(
        (8.375729, 5.970722, 0.623417), abs=1e-4
    )


@pytest.mark.parametrize("method", ["mle", "pwm"])
def test_a_known_law_is_recovered_within_its_interval(method):
    fit = evt.fit_gev(stats.genextreme(-0.2, 10, 3).rvs(1000, 3), method)
    low, high = fit.shape_interval()
    assert low < 0.2 < high and high - low < 0.13


def test_tied_maxima_are_named_and_the_scale_does_not_collapse():
    with pytest.warns(evt.FitWarning) as caught:
        fit = evt.fit_gev([1, 1, 1, 1, 1, 1, 2, 3, 5, 12])
    assert "Ties: 6 of the 10 values equal 1" in str(caught[0].message)
    assert fit.method == "pwm" and fit.scale > 0.1
