"""Ages from dates, and as readers write them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sm_growth as smg


@given(st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2100").date()), st.integers(1, 12))
def test_decimal_age_against_the_calendar(date, month):
    last = date.replace(date.year - ((date.month, date.day) < (month, 15)), month, 15)
    part = (date - last) / (last.replace(last.year + 1) - last)
    assert_allclose(smg.decimal_age([3], [date], f"{month}-15"), 3 + part)


def test_ages_with_gaps_fractions_and_plus_signs():
    ages = smg.decimal_age(pd.Series(["1+", "2+", None], list("abc")), ["2019-01-01", None, None])
    assert ages["a"] == 1 and ages[["b", "c"]].isna().all()
    for bad, message in (
        ([1.5, 2], "whole age"),
        ([1, "8+"], "plus group"),
        (["1+", 2], "only some"),
    ):
        with pytest.raises(ValueError, match=message):
            smg.decimal_age(bad, "2019-05-01")
    model = smg.VonBertalanffy([10, 18, 24, 27, 29], ["1+", "2+", "3+", "4+", "5+"])
    assert_allclose(model.exog.ravel(), [1, 2, 3, 4, 5])
