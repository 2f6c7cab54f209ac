"""Time spent in each month, and the walk back to length zero."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sm_growth.curves.months import month_exposure, time_of_zero_length


@given(start=st.floats(1990, 2030), elapsed=st.floats(0, 8))
def test_month_exposure_against_counting_small_steps(start, elapsed):
    moments = start + elapsed * (np.arange(20_000) + 0.5) / 20_000
    counted = np.bincount((moments % 1 * 12).astype(int), minlength=12) * elapsed / 20_000
    exposure = month_exposure(np.array([start]), np.array([start + elapsed]))[:, 0]
    assert_allclose(exposure, counted, atol=4e-3)
    assert exposure.sum() == pytest.approx(elapsed, abs=1e-8)


@given(seed=st.integers(0, 10**6))
def test_walk_back_finds_the_last_zero_despite_negative_months(seed):
    rng = np.random.default_rng(seed)
    rates = rng.choice([-0.6, 0, 0.4, 1.5], 12)
    rates[0] += max(0, 1 - rates.sum())
    time, needed = 2000 + rng.random(5), rng.uniform(0.01, 2, 5)
    start = time_of_zero_length(rates, time, needed)
    assert_allclose(rates @ month_exposure(start, time), needed, atol=1e-8)
    for later in np.linspace(start, time, 200)[1:]:
        assert (rates @ month_exposure(later, time) < needed + 1e-8).all()


def test_walk_back_ends_without_net_growth():
    with np.errstate(all="ignore"):
        assert np.isnan(
            time_of_zero_length(np.full(12, -0.1), np.array([2000.5]), np.ones(1))
        ).all()
