"""Starting values, and statsmodels' optimisers."""

import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import sm_growth as smg
from tests.helpers import AGES, simulated_ages


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", ["lm", "bfgs", "nm", "lbfgs", "newton", "powell", "cg", "ncg", "minimize"]
)
@pytest.mark.parametrize("errors", ["normal", "power"])
def test_other_optimisers_from_a_start(method, errors):
    model = smg.VonBertalanffy.from_formula(AGES, simulated_ages(cv=0.08), errors=errors)
    res = model.fit({"Linf": 90, "K": 0.4, "t0": 0}, method=method, maxiter=3000, disp=0)
    assert res.converged and res.mle_settings["optimizer"] == method
    assert_allclose(res.params, model.fit().params, rtol=1e-5)


def test_start_params_in_every_form(fish):
    model = smg.Somers.from_formula(AGES, fish, param_formulas={"Linf": "C(sex)"})
    best = model.fit()
    for start in (best.params[::-1], list(best.params * 1.1), {"Linf": 30, "ts": 1.1}):
        assert_allclose(model.fit(start).params, best.params, rtol=1e-5)
    assert_allclose(model.fit(method="bfgs").params, best.params, rtol=1e-5)


@pytest.mark.parametrize("method", ["lm", "nm"])
def test_a_fit_cut_short_says_so(method):
    with pytest.warns(ConvergenceWarning) as caught:
        res = smg.VonBertalanffy.from_formula(AGES, simulated_ages()).fit(
            [90, 0.4, 0], method, maxiter=1
        )
    assert not res.converged and "did not converge" in str(res.summary())
    assert caught[0].filename == __file__
