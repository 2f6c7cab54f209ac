"""Curves that take a length at birth in place of t0."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import sm_growth as smg
from tests.helpers import assert_resamples_and_saves, fit_ages, simulated_ages

FROM_BIRTH = [smg.Gompertz, smg.Logistic, smg.Richards, smg.Somers, smg.PaulyCessation]


@pytest.mark.parametrize("model", FROM_BIRTH)
def test_a_length_at_birth_gives_the_same_curve(fish, model):
    data = fish if model.curve_class.seasonal else simulated_ages()
    typical, res = fit_ages(data, model), fit_ages(data, model, parameterization="original")
    assert res.llf == pytest.approx(typical.llf)
    birth = typical.length_at_age(0).iloc[0]
    assert_allclose([res.params["L0"], res.bse["L0"]], birth.iloc[:2], rtol=2e-3)
    expected = typical.growth_params
    assert_allclose(res.growth_params[expected.index], expected, rtol=1e-3)
    if model.curve_class.seasonal:
        assert_allclose(res.k_through_year(), typical.k_through_year(), atol=1e-3)
    assert_resamples_and_saves(res)


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{}, {"L0": 3.0}])
@pytest.mark.parametrize("model", [smg.Gompertz, smg.Somers, smg.PaulyCessation])
def test_groups_share_a_length_at_birth(fish, model, fixed):
    options = {"parameterization": "original", "param_formulas": {"Linf": "C(sex)"}, "fixed": fixed}
    res = fit_ages(fish, model, **options)
    births = res.predict(pd.DataFrame({"age": 0.0, "sex": fish.sex.unique()}))
    assert_allclose(births, {**res.params, **fixed}["L0"])
    lower = np.where(res.params.index == "NGT", 0, -np.inf)
    local = optimize.least_squares(
        lambda p: res.model.predict(p) - fish.length, res.params, bounds=(lower, np.inf)
    )
    assert res.converged
    assert res.ssr == pytest.approx(2 * local.cost)
