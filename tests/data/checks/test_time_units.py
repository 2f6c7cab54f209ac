"""Ages and times that are not in years."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import PAIRS, fit_ages, said, seasonal_ages, simulated_ages, simulated_tags


@pytest.mark.slow
@pytest.mark.parametrize("model", [smg.Somers, smg.PaulyCessation, smg.Porch])
@pytest.mark.parametrize("per_year, unit", [(12, "were months"), (52, "were weeks"), (365, "days")])
def test_a_seasonal_curve_needs_years(model, per_year, unit):
    assert unit in said(fit_ages, seasonal_ages(per_year), model)[0]


def test_a_curve_without_seasons_takes_any_unit_of_age():
    assert not said(fit_ages, seasonal_ages(365), smg.Porch, seasonal=False)[0]
    assert not said(fit_ages, seasonal_ages(12))[0]


def test_old_fish_that_show_a_yearly_cycle_are_in_years():
    rng = np.random.default_rng(0)
    age = rng.uniform(1, 60, 2000)
    length = sim.somers(age, 90, 0.05, -1, 1, 0.2) + rng.normal(0, 0.3, 2000)
    assert not said(smg.Somers(length, age).fit)[0]


def test_some_ages_in_months_or_as_calendar_years():
    fish = simulated_ages()
    for wrong in (12 * fish.age, 2020 - fish.age):
        assert "'age'" in said(fit_ages, fish.assign(age=wrong.where(fish.index < 25, fish.age)))[0]


def test_years_that_are_called_days():
    tags = simulated_tags(C=0).rename(columns={"dt": "years_out"}).eval("days = 365 * years_out")
    with pytest.warns(ValueWarning, match="name suggests years"):
        smg.Fabens.from_formula(PAIRS, tags, time_at_large="years_out", time_unit="days")
    res = smg.Fabens.from_formula(PAIRS, tags, time_at_large="days", time_unit="days").fit()
    with pytest.warns(ValueWarning, match="dt=365 is in years"):
        res.transition_matrix(np.arange(30, 71, 2), dt=365)
