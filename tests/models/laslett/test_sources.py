"""Tagged and aged fish from two tables, with priors and with slips."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import TAGS, YEARS

FISH = smg.datasets.load("simulated_tags_and_ages")
TAGGED, AGED = (FISH[FISH.source == kind].drop(columns="source") for kind in ("tag", "otolith"))


def model(aged=AGED, **options):
    return smg.Laslett.from_formula(TAGS, TAGGED, **YEARS, aged=aged, **options)


@pytest.mark.slow
def test_a_weak_prior_hardly_moves_the_test_of_the_sources():
    longer = AGED.assign(length=1.05 * AGED.length)
    plain = model(longer).fit().compare_sources().statistic
    # This prior lies two deviations off, so paying for it twice would cost 4.
    held = model(longer, priors={"Linf": (200, 50)}).fit()
    assert_allclose(held.compare_sources().statistic, plain, atol=0.5)


def test_aged_rows_are_predicted_whatever_empty_columns_they_have():
    res = model().fit()
    assert_allclose(res.predict(AGED), res.length_at_age(AGED.age)["estimate"])
    with pytest.warns(ValueWarning, match="table of their own"):
        assert res.predict(FISH).isna().sum() == len(AGED)


def test_aged_fish_in_millimetres():
    with pytest.warns(UserWarning) as caught:
        model(AGED.assign(length=10 * AGED.length)).fit()
    assert any("in one unit" in str(each.message) for each in caught)


def test_a_season_needs_the_time_of_year_of_aged_fish():
    aged = AGED.assign(caught=2000 + AGED.index % 5)
    with pytest.warns(ValueWarning, match="whole years"):
        model(
            aged,
            seasonal=True,
            aged_time="caught",
            release_time=np.linspace(2000, 2001, len(TAGGED)),
        )
