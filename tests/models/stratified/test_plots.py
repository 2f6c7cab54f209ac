"""Plots of a sample that is stratified by length."""

import pickle

from numpy.testing import assert_allclose

from tests.helpers import STRATIFIED, fit_ages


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
