"""Size limits and the selectivity of a gear."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sm_growth as smg
from benchmarks import sampling
from tests.helpers import fit_ages, simulated_ages


@pytest.mark.slow
def test_truncation_removes_the_bias_of_a_legal_size():
    plain, truncated = [], []
    for seed in range(40):
        catch = simulated_ages(600, seed, error=8).query("length >= 55")
        plain.append(fit_ages(catch).params["K"])
        truncated.append(fit_ages(catch, min_length=55).params["K"])
    assert np.mean(plain) < 0.3 - 8 * stats.sem(plain)
    assert abs(np.mean(truncated) - 0.3) < 2.5 * stats.sem(truncated)


def test_a_least_length_for_each_row():
    data = simulated_ages(400).assign(limit=np.arange(400) % 2 * 55).query("length >= limit")
    res = fit_ages(data, min_length="limit")
    law = stats.norm(res.fittedvalues, np.sqrt(res.scale))
    assert res.llf == pytest.approx(np.sum(law.logpdf(data.length) - law.logsf(data.limit)))
    assert (res.simulate(nrep=50, rng=1).min(axis=1) >= data.limit).all()


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "lognormal", "student"])
@pytest.mark.parametrize("table", [False, True])
def test_selectivity_against_quadrature(errors, table):
    data = sampling.caught(np.random.default_rng(0), sampling.gill_net, 150)
    knots = np.arange(0.0, 91, 5)
    gear = (lambda x: np.interp(x, knots, sampling.gill_net(knots))) if table else sampling.gill_net
    res = fit_ages(
        data, errors=errors, selectivity=pd.Series(gear(knots), knots) if table else gear
    )
    sigma, total = np.sqrt(res.scale), 0
    for _, fish in data.groupby("age"):
        mean = res.fittedvalues[fish.index[0]]
        shape = {
            "normal": stats.norm(mean, sigma),
            "lognormal": stats.lognorm(sigma, 0, mean),
            "student": stats.t(4, mean, sigma),
        }[errors]
        x = np.linspace(-40, 140, 36_001)
        share = integrate.simpson(shape.pdf(x) * gear(x), x=x)
        total += np.log(shape.pdf(fish.length) * gear(fish.length) / share).sum()
    assert_allclose([res.llf, res.model.loglike(res.params)], total, atol=2e-3)
    assert_allclose(res.model.score(res.params) * res.bse, 0, atol=1e-4)
    assert pickle.loads(pickle.dumps(res)).llf == res.llf


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Linf lies above max_length")
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(15, 28), st.floats(48, 60), st.sampled_from(["cv", "lognormal"]))
def test_a_step_in_selectivity_is_a_size_limit(low, high, errors):
    data = sampling.caught(np.random.default_rng(1), lambda x: x.between(low, high), 600)
    sharp = fit_ages(data, errors=errors, min_length=low, max_length=high)
    step = fit_ages(data, errors=errors, selectivity=lambda x: low <= x <= high)
    assert_allclose(step.llf, sharp.llf, atol=2e-3)
    assert_allclose(step.bse, sharp.bse, rtol=1e-3)
    assert_allclose(step.resid_pearson, sharp.resid_pearson, atol=0.02)
    for res in (sharp, step):
        drawn = res.simulate(nrep=20, rng=1).to_numpy()
        assert low - 1e-4 <= drawn.min() and drawn.max() <= high + 1e-4
        assert abs(drawn.mean() - data.length.mean()) < 0.2


def test_a_limit_on_a_recorded_length_is_pointed_out():
    data = simulated_ages(20_000, error=2).round().query("length >= 53")
    with pytest.warns(smg.IdentificationWarning, match="min_length=52.5"):
        fit_ages(data, min_length=53)
    assert abs(fit_ages(data, min_length=52.5).params["K"] - 0.3) < 0.005


def test_a_table_of_selectivity_may_end_where_it_is_level():
    data, chances = simulated_ages(), [0.05, 0.5, 1, 1]
    short, long = (pd.Series(chances, [10, 40, 60, end]) for end in (70, 200))
    assert_allclose(*(fit_ages(data, selectivity=gear).params for gear in (short, long)), 1e-5)
    for wrong in (short.iloc[:3], pd.Series(chances, [1, 4, 6, 7])):
        with pytest.raises(ValueError, match="beyond the table"):
            fit_ages(data, selectivity=wrong)
    with pytest.warns(UserWarning, match="same unit"):
        fit_ages(data, selectivity=pd.Series(chances, [50, 400, 600, 700]))
