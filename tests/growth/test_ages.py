"""Ages and lengths that follow from a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import fit_tags, simulated_tags


def test_ages_and_lengths_from_a_tagging_fit():
    for model in (
        smg.Fabens,
        smg.Appeldoorn,
        smg.Wang,
        smg.Francis,
        smg.SeasonalK,
        smg.Munro,
        smg.MonthlyK,
    ):
        res, ages = fit_tags(simulated_tags(), model), np.array([0.7, 2, 9])
        Linf, K = res.growth_params[["Linf", "K"]]
        lengths = sim.von_bertalanffy(ages, Linf, K, -0.4)
        assert_allclose(res.length_at_age(ages, t0=-0.4)["estimate"], lengths)
        table = res.age_at_length([*lengths, Linf + 1], t0=-0.4)
        assert_allclose(table["estimate"], [*ages, np.inf])
        assert (table["lower"] < table["estimate"]).all() and table["upper"].iloc[-1] == np.inf
        assert res.estimate_t0(ages, lengths) == pytest.approx(-0.4)
    with pytest.raises(ValueError, match="pass t0="):
        res.age_at_length(50)


def test_a_seasonal_tagging_curve_through_life_is_somers():
    res, ages = fit_tags(simulated_tags(), smg.Appeldoorn), np.array([0.7, 2.2])
    Linf, K, C, ts = res.params
    found = res.length_at_age(ages, t0=-0.4, birth_time=0.25)["estimate"]
    assert_allclose(found, sim.somers(ages, Linf, K, -0.4, C, ts - 0.25))


def test_gompertz_increments_need_a_starting_length():
    res = fit_tags(simulated_tags(C=0), smg.Baker, fixed={"b": 0})
    with pytest.raises(ValueError, match="length_at_t0"):
        res.length_at_age(2, t0=0)
    found = res.length_at_age(2, t0=0, length_at_t0=10)["estimate"]
    assert_allclose(found, sim.baker((10, 2), *res.params, 1e-8), rtol=1e-6)


def test_the_first_age_at_a_length_that_winter_takes_away_again():
    age = np.linspace(0.1, 3, 200)
    res = smg.Somers(sim.somers(age, 50, 1, -0.1, 2, 0.1) + np.tile([0.1, -0.1], 100), age).fit()
    fine = np.linspace(0, 3, 30_001)
    for length in (15, 22, 38):
        first = fine[(res.predict(fine) >= length).argmax()]
        assert res.age_at_length(length)["estimate"].item() == pytest.approx(first, abs=2e-4)
