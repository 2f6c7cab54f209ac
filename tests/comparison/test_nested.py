"""The bootstrap likelihood ratio test."""

import numpy as np
import pytest
from scipy import stats

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import fit_ages


@pytest.mark.slow
def test_the_bootstrap_lr_test_on_a_bound_follows_the_chi_bar_square():
    rng = np.random.default_rng(4)
    age = rng.integers(4, 48, 300) / 12
    data = {"age": age, "length": sim.somers(age, 80, 0.6, -0.3, 1, 0.2) + rng.normal(0, 1, 300)}
    full, null = (fit_ages(data, smg.PaulyCessation, fixed=fixed) for fixed in ({}, {"NGT": 0}))
    test = smg.bootstrap_lr_test(full, null, nrep=100, rng=1)
    assert test.n_failed == 0 and test.statistic == pytest.approx(
        2 * (full.llf - null.llf), abs=1e-6
    )
    assert np.mean(test.draws < 1e-6) == pytest.approx(0.5, abs=0.15)
    assert stats.kstest(test.draws[test.draws > 1e-6], stats.chi2(1).cdf).pvalue > 0.01


@pytest.mark.slow
def test_the_bootstrap_lr_test_finds_a_second_phase():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 20, 200)
    data = {
        "age": age,
        "length": sim.double(age, 100, 0.35, 0.08, -0.3, 3.5) + rng.normal(0, 2, 200),
    }
    assert (
        smg.bootstrap_lr_test(
            fit_ages(data, smg.DoubleVonBertalanffy), fit_ages(data), 19, rng=1
        ).pvalue
        == 1 / 20
    )
