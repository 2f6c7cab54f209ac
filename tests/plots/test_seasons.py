"""Plots of K through the year."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import (
    DATES,
    TAGS,
    assert_limits,
    band_limits,
    delta_method,
    dotted_lines,
    fit_ages,
    fit_tags,
    labelled_lines,
    simulated_tags,
)


def test_k_is_drawn_for_each_group(fish):
    res = fit_ages(fish, smg.Somers, param_formulas={"K": "sex"})
    time, K = labelled_lines(res.plot_k())["M"].get_data()
    assert_allclose(K, res.k_through_year(time, data={"sex": ["M"]})["estimate"])


def seasonal_k(time, K, C, ts):
    return K * (1 + C * np.cos(2 * np.pi * (time - ts)))


@pytest.mark.parametrize("tagged", [False, True])
def test_k_its_band_and_its_annual_mean(fish, tagged):
    res = fit_tags(simulated_tags(), smg.Appeldoorn) if tagged else fit_ages(fish, smg.Somers)
    ax, names = res.plot_k(alpha=0.1).axes[0], ["K", "C", "ts"]
    time, *limits = band_limits(ax.collections[0])
    K, error = delta_method(
        partial(seasonal_k, time), res.params[names], res.cov_params().loc[names, names]
    )
    assert time[0] < 0.01 and time[-1] > 0.99
    assert_allclose(ax.lines[0].get_data(), [time, K], rtol=1e-5)
    assert_limits(limits, K, stats.t.isf(0.05, res.df_resid) * error, rtol=1e-3)
    assert_allclose(dotted_lines(ax)[0].get_ydata(), res.params["K"], rtol=1e-5)


def test_monthly_k_and_the_curves_of_a_starting_month():
    example = smg.datasets.load("monthly_k_example")
    res = smg.MonthlyK.from_formula(TAGS, example, inclusive=True, **DATES).fit()
    rates = res.params.to_numpy()
    time, K = res.plot_k().axes[0].lines[0].get_data()
    assert_allclose(K, rates[(12 * time).astype(int)])

    def summed_k(age):
        """Of a fish that starts on the first of March."""
        return sim.years_in_seasons((None, age, np.full(len(age), 2 / 12)), 12) @ rates

    age, length = labelled_lines(res.plot_curves(start_months=[3]))["Mar"].get_data()
    assert_allclose(length, res.growth_params["Linf"] * -np.expm1(-summed_k(age)), atol=1e-8)
    lines = labelled_lines(res.plot_running_k(start_months=[3]))
    age, running = lines["Mar"].get_data()
    assert_allclose((age * running)[age > 0], summed_k(age)[age > 0])
    assert_allclose(lines["Annual"].get_ydata(), rates.mean())
