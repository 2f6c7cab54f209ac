"""Priors on parameters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import Line, fit_ages, simulated_ages


def test_a_prior_is_one_more_observation():
    data = simulated_ages(30, error=5).query("age > 5")
    res = fit_ages(data, Line, priors={"a": (80, 4)}, fixed={"sigma": 5})
    x, y = np.r_[sm.add_constant(data.age) / 5, [[1 / 4, 0]]], np.r_[data.length / 5, 80 / 4]
    peer = sm.OLS(y, x).fit(cov_type="fixed scale")
    assert_allclose([res.params, res.bse], [peer.params, peer.bse], rtol=1e-6)
    assert_allclose(res.bootstrap(2000, "parametric", rng=1).params.std(), peer.bse, rtol=0.06)
    assert_allclose(res.model.loglike(res.params), res.llf)


def test_a_prior_rescues_young_fish_and_keeps_its_uncertainty():
    age = np.linspace(1, 2, 40)
    data = pd.DataFrame({"age": age, "length": 20 * age + np.resize([2, -2, -2, 2], 40)})
    with pytest.warns(smg.IdentificationWarning, match="priors="):
        fit_ages(data)
    res = fit_ages(data, priors={"Linf": (200, 10)})
    assert "add next to nothing to the prior on Linf" in " ".join(res.summary().notes)
    assert_allclose(res.conf_int(method="profile").loc["Linf"], [180, 220], atol=2.5)
    assert_allclose(res.bootstrap(400, "case", rng=1).params["Linf"].std(), 10, rtol=0.12)
    assert_allclose(res.get_robustcov_results().bse["Linf"], 10, rtol=0.03)


@pytest.mark.slow
def test_conflicting_and_differing_priors():
    data = simulated_ages()
    with pytest.warns(smg.IdentificationWarning, match="conflict with the prior on Linf"):
        res = fit_ages(data, priors={"Linf": (120, 3)})
    with pytest.raises(ValueError, match="different priors"):
        smg.compare([res, fit_ages(data)])
    groups = smg.compare_groups(fit_ages(data, priors={"Linf": (101, 3)}), data.haul % 3)
    assert (groups.table["lr"].dropna() >= 0).all()


@pytest.mark.parametrize("method", ["case", "residual", "wild", "parametric"])
def test_the_bootstrap_applies_a_prior_once(method):
    data = simulated_ages(error=8.0)
    alone = fit_ages(data, Line)
    slope, error = alone.params["b"], alone.bse["b"]
    res = fit_ages(data, Line, priors={"b": (slope + 2.5 * error, error)})
    draws = res.bootstrap(1500, method, rng=1).params["b"]
    # Two equally precise sources: the estimate lies halfway between them.
    assert_allclose(draws.mean(), slope + 1.25 * error, atol=0.15 * error)
