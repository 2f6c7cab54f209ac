"""Growth rates and times, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import fit_ages, fit_tags, simulated_ages, simulated_tags


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0, 0.99), st.floats(0, 0.9))
def test_growth_time_by_its_six_steps(ts, NGT):
    age, start = np.linspace(-1, 5, 97), ts + (1 - NGT) / 2
    years = np.floor(age - start)
    expected = years * (1 - NGT) + np.maximum(age - start - years - NGT, 0) + start
    curve = smg.PaulyCessation.from_params(Linf=30, Kpr=0.35, t0=-0.1, ts=ts, NGT=NGT)
    assert_allclose(curve.growth_time(age), expected, atol=1e-12)


def test_growth_rates_against_the_closed_form():
    for res in fit_ages(simulated_ages()), fit_tags(simulated_tags(C=0)):
        Linf, K = res.params[["Linf", "K"]]
        slope = np.array([K, Linf - 40])
        error = np.sqrt(slope @ res.cov_params().to_numpy()[:2, :2] @ slope)
        assert_allclose(res.growth_rate(length=40).iloc[0, :2], [K * (Linf - 40), error], rtol=1e-4)
        boot = res.bootstrap(400, rng=1).growth_rate(length=40)
        assert_allclose(boot["std_err"], error, rtol=0.12)
    assert_allclose(res.growth_rate(2, t0=0)["estimate"], K * Linf * np.exp(-2 * K), rtol=1e-5)


@pytest.mark.parametrize(("model", "share"), [(smg.Gompertz, np.exp(-1)), (smg.Logistic, 0.5)])
def test_fastest_growth_is_the_inflection(model, share):
    res = fit_ages(simulated_ages(), model, param_formulas={"Linf": "haul"})
    table, found = res.growth_table({"haul": [3]}).loc[0], res.fastest_growth(data={"haul": [3]})
    assert_allclose(found.loc["age"][:2], table.loc["ti"][:2], rtol=1e-3)
    assert_allclose(found.loc["length"][:2], share * table.loc["Linf"][:2], rtol=1e-3)
    with pytest.raises(ValueError, match="no smooth peak"):
        fit_ages(simulated_ages()).fastest_growth()
