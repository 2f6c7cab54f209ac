"""Plots of profiles and of bootstrap draws."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sm_growth.plots.inference import plot_pairs
from tests.helpers import fit_ages, simulated_ages


def test_draws_that_run_off_do_not_flatten_the_pairs():
    rng = np.random.default_rng(0)
    Linf = np.append(rng.normal(100, 10, 50), np.full(50, 1e8))
    figure = plot_pairs(pd.DataFrame({"Linf": Linf, "K": 30 / Linf}), {"Linf": 100, "K": 0.3}, None)
    assert figure.axes[0].get_xlim()[1] < 150


def test_a_profile_is_the_root_of_the_rise_in_the_sum_of_squares():
    data = simulated_ages(40)

    def least_squares(K):
        """At a given K the curve is linear in exp(-K age)."""
        return sm.OLS(data.length, sm.add_constant(np.exp(-K * data.age))).fit().ssr

    least = optimize.minimize_scalar(least_squares, bracket=(0.2, 0.4), tol=1e-10).fun
    profile, threshold = fit_ages(data).plot_profile("K", alpha=0.1).axes[0].lines
    K, height = profile.get_data()
    rise = np.array([least_squares(value) for value in K]) - least
    assert_allclose(height, np.sqrt(np.abs(rise) / (least / 37)), atol=1e-3)
    critical = stats.t.isf(0.05, 37)
    assert_allclose(threshold.get_ydata(), critical)
    assert min(height[0], height[-1]) > critical


def test_pairs_show_the_draws_and_the_estimate():
    res = fit_ages(simulated_ages(60))
    boot = res.bootstrap(50, rng=1)
    histogram, _, pairs, _ = boot.plot_pairs(["Linf", "K"]).axes
    assert_allclose(pairs.collections[0].get_offsets(), boot.params[["Linf", "K"]])
    assert_allclose(pairs.lines[0].get_xydata(), [res.params[["Linf", "K"]]])
    counts = np.histogram(boot.params["Linf"], 25, histogram.get_xlim())[0]
    assert_allclose([bar.get_height() for bar in histogram.patches], counts)
