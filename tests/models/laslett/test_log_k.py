"""Laslett's model with the log K curve, on simulated fish."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sm_growth as smg
from benchmarks import simulated as sim
from benchmarks.laslett import fit

TRUTH = {"Linf": 185, "K1": 0.22, "K2": 0.12, "t0": -0.4, "alpha": 2.5}
TRUTH.update(sd_Linf=8, log_age_mean=0.7, log_age_sd=0.3, s=2, s_aged=2)
LOG_K = {"curve": smg.VonBertalanffyLogK, "fixed": {"beta": 30}}


def study(seed, n=150):
    rng = np.random.default_rng(seed)

    def lengths(*times):
        limit = rng.normal(185, 8, n)
        return [sim.log_k(t, limit, 0.22, 0.12, 0, 2.5) + rng.normal(0, 2, n) for t in times]

    since, years, age = rng.lognormal(0.7, 0.3, n), rng.uniform(0.2, 8, n), rng.uniform(0.3, 20, n)
    first, last = lengths(since, since + years)
    tags = {"length_release": first, "length_recapture": last, "years_at_large": years}
    aged = {"age": age, "length": lengths(age + 0.4)[0]}
    return (pd.DataFrame(each).assign(sex=rng.choice(["F", "M"], n)) for each in (tags, aged))


TAGS, AGED = study(0)


@pytest.fixture(scope="module")
def alone():
    return fit(TAGS, **LOG_K)


def test_the_likelihood_is_the_integral_over_the_age_at_release(alone):
    p, (first, last, years) = alone.params, TAGS.iloc[0, :3]
    ages = stats.lognorm(p["log_age_sd"], scale=np.exp(p["log_age_mean"]))

    def density(age):
        shape = sim.log_k(age + np.array([0, years]), 1, p["K1"], p["K2"], 0, p["alpha"])
        cov = p["sd_Linf"] ** 2 * np.outer(shape, shape) + p["s"] ** 2 * np.eye(2)
        return stats.multivariate_normal.pdf([first, last], p["Linf"] * shape, cov) * ages.pdf(age)

    expected = np.log(integrate.quad(density, 0, 8, points=[1, 2, 3])[0])
    assert alone.model.loglikeobs(p)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("aged", [None, AGED])
def test_the_search_finds_the_optimum_near_the_truth(aged):
    res = fit(TAGS, aged=aged, **LOG_K)
    truth = pd.Series(TRUTH)[res.params.index]
    assert res.llf >= res.model.fit(start_params=truth).llf - 1e-3
    assert (abs(res.params - truth) < 4 * res.bse)[["Linf", "K1", "K2", "alpha"]].all()
    t0 = res.params.get("t0", 0.0)
    lengths = res.length_at_age([1, 8], t0=t0 if aged is None else None)["estimate"]
    Linf, K1, K2, alpha = res.params[["Linf", "K1", "K2", "alpha"]]
    assert_allclose(lengths, sim.log_k(np.array([1, 8]), Linf, K1, K2, t0, alpha))
    assert "K2" in str(res.summary())


@pytest.mark.slow
def test_formulas_resamples_and_saving(alone):
    assert fit(TAGS, param_formulas={"Linf": "C(sex)"}, **LOG_K).llf >= alone.llf
    assert np.isfinite(np.asarray(alone.bootstrap(10, rng=0).params)).all(axis=1).sum() == 10
    assert_allclose(pickle.loads(pickle.dumps(alone)).fittedvalues, alone.fittedvalues)


def test_refusals(alone):
    for method in (alone.length_at_age, alone.age_at_length, alone.estimate_t0):
        with pytest.raises(ValueError, match="length_at_t0 must be zero"):
            method(50, 1, length_at_t0=10)
    with pytest.raises(ValueError, match="combined with seasonal"):
        fit(TAGS, seasonal=True, **LOG_K)
    with pytest.raises(ValueError, match="got 'Gompertz'"):
        fit(TAGS, curve=smg.Gompertz)
