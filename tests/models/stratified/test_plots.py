"""Plots of a sample that is stratified by length."""

import pickle
from functools import partial

from numpy.testing import assert_allclose

from benchmarks import simulated as sim
from tests.helpers import STRATIFIED, assert_limits, band_limits, delta_method, fit_ages


def test_a_saved_stratified_fit_with_groups_can_be_plotted(survey):
    res = fit_ages(survey, param_formulas={"Linf": "C(sex)"}, **STRATIFIED)
    one, other = (
        r.plot().axes[0].lines[0].get_ydata() for r in (res, pickle.loads(pickle.dumps(res)))
    )
    assert_allclose(one, other)


def test_the_residual_plots_of_a_stratified_fit_do_not_lean(survey):
    res = fit_ages(survey, param_formulas={"Linf": "C(sex)"}, **STRATIFIED)
    means = res.plot_diagnostics().axes[0].lines[-1].get_ydata()
    assert abs(means.mean()) < 0.1 < res.resid_pearson.mean()


def test_the_aged_fish_are_drawn_with_the_curve_of_the_population(survey):
    res, names = fit_ages(survey, **STRATIFIED), ["Linf", "K", "t0"]
    ax = res.plot().axes[0]
    assert_allclose(ax.collections[0].get_offsets(), survey[["age", "length"]].dropna())
    age, *limits = band_limits(ax.collections[-1])
    mean, error = delta_method(
        partial(sim.von_bertalanffy, age), res.params[names], res.cov_params().loc[names, names]
    )
    assert_allclose(ax.lines[0].get_data(), [age, mean], rtol=1e-6)
    assert_limits(limits, mean, (res.conf_int().loc["K", 1] - res.params.K) / res.bse.K * error)
