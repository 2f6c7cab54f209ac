"""Lengths and rows in another unit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sm_growth as smg
from tests.helpers import (
    fit_ages,
    fit_tags,
    listed_notes,
    names_first_rows,
    said,
    simulated_ages,
    simulated_tags,
    summary_notes,
)


@given(
    st.sampled_from([10, 0.1, 2.54, 1 / 2.54, 25.4, 0.01]), st.integers(4, 50), st.integers(0, 99)
)
def test_rows_in_another_unit(factor, count, seed):
    fish = simulated_ages(seed=seed, cv=0.05)
    fish.loc[: count - 1, "length"] *= factor
    text = said(fit_ages, fish)[0]
    assert "another unit" in text and names_first_rows(text, count)


@pytest.mark.parametrize("columns", [["L1"], ["L2"], ["L1", "L2"]])
@pytest.mark.parametrize("factor", [10, 0.1])
def test_tags_in_another_unit(columns, factor):
    tags = simulated_tags()
    tags.loc[:5, columns] *= factor
    text = said(fit_tags, tags)[0]
    assert text.startswith(repr(columns[0])) and names_first_rows(text, 6)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_one_row_in_another_unit_among_very_many(factor):
    fish, tags = simulated_ages(50_000, cv=0.05), simulated_tags(50_000, error=0.5)
    fish.loc[31_416, "length"] *= factor
    tags.loc[31_416, "L2"] *= factor
    assert "row 31416" in said(fit_ages, fish)[0] and "row 31416" in said(fit_tags, tags)[0]


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("which", ["age < 3", "age > 9"])
def test_whole_ages_in_another_unit(which, factor):
    fish = simulated_ages(cv=0.05)
    wrong = fish.query(which).index
    fish.loc[wrong, "length"] *= factor
    assert f"rows {wrong[0]} (" in said(fit_ages, fish)[0]


def test_a_small_kind_of_fish_is_no_slip_if_the_model_knows_of_it():
    fish = simulated_ages(cv=0.05).assign(dwarf=lambda d: d.haul < 4)
    fish.loc[fish.dwarf, "length"] /= 2.54
    assert "inches" in said(fit_ages, fish)[0]
    assert not said(fit_ages, fish, param_formulas={"Linf": "dwarf"})[0]


def test_an_odd_row_gets_only_a_note():
    fish = simulated_ages(cv=0.04)
    fish.loc[7, "length"] *= 1.6
    text, res = said(fit_ages, fish)
    assert not text and "far from that of like fish in row 7 " in summary_notes(res)


@pytest.mark.parametrize("factor", [0.1, 1 / 2.54, 10])
def test_unaged_fish_in_another_unit(factor):
    survey = smg.datasets.load("simulated_survey")
    survey["length"] *= np.where(survey.age.isna(), factor, 1)
    with pytest.warns(UserWarning) as caught:
        fit_ages(survey, sampling="length_stratified", errors="cv")
    assert any("in one unit" in str(each.message) for each in caught)


def test_a_limit_or_a_gear_in_another_unit():
    data = simulated_ages(1000, cv=0.1).query("60 < length < 95")
    for slip in ({"min_length": 6}, {"max_length": 950}, {"min_length": 60 / 2.54}):
        with pytest.warns(smg.IdentificationWarning, match="another unit"):
            fit_ages(data, **slip)
    fit_ages(data, min_length=20)
    assert "corrects next to nothing" in listed_notes(fit_ages(data, selectivity=np.tanh))


def test_slips_in_units_and_columns_are_pointed_out():
    with pytest.warns(UserWarning, match="unit of the lengths"):
        fit_ages(simulated_ages()).age_length_matrix([1], [100, 200, 400])
    with pytest.warns(UserWarning, match="leave out response='increment'"):
        fit_tags(simulated_tags(C=0), response="increment", fixed={"Linf": 200})
    with pytest.raises(ValueError, match="pass response='increment'"):
        fit_tags(simulated_tags(error=8).eval("L2 = L2 - L1"))


def test_the_rows_in_another_unit_are_not_said_to_be_all():
    fish = simulated_ages(cv=0.05)
    fish.loc[:44, "length"] *= 0.1
    assert "perhaps in others" in said(fit_ages, fish)[0]
