import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import DATES, TAGS
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg


@pytest.fixture
def tags():
    table = smg.datasets.load("surgeonfish")
    table["out"] = (table.date_recapture - table.date_release).dt.days
    return table


@pytest.mark.parametrize("model", [smg.Fabens, smg.GullandHolt])
@pytest.mark.parametrize(("unit", "days"), [("days", 1), ("weeks", 7), ("months", 365.25 / 12)])
def test_the_unit_reaches_new_rows_and_saved_fits(tags, model, unit, days):
    tags = tags.assign(t=tags.out / days, years=tags.out / 365.25)
    plain = model.from_formula(TAGS, tags, time_at_large="years").fit()
    fit = model.from_formula(TAGS, tags, time_at_large="t", time_unit=unit).fit()
    assert_allclose(fit.params, plain.params, rtol=1e-6)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert_allclose(each.predict(tags), plain.predict(tags), rtol=1e-6)
        in_years = each.predict(tags, time_at_large="years", time_unit="years")
        assert_allclose(in_years, plain.predict(tags), rtol=1e-6)


def test_the_unit_reaches_a_laslett_model_and_the_growth_rates(tags):
    in_days = {"time_at_large": "out", "time_unit": "days"}
    model = pickle.loads(pickle.dumps(smg.Laslett.from_formula(TAGS, tags, **in_days)))
    plain = smg.Laslett.from_formula(TAGS, tags, time_at_large=tags.out / 365.25)
    params = [21, 0.5, 1, 0.5, 0.3, 0.3]
    assert_allclose(model.predict(params, tags), plain.predict(params))
    rate = (tags.length_recapture - tags.length_release) / tags.out * 365.25
    assert_allclose(smg.tagging.growth_rates(TAGS, tags, **in_days)["mean"], rate.mean())


def test_a_unit_in_the_name_or_without_a_time_at_large(tags):
    with pytest.warns(ValueWarning, match="time_unit='months'"):
        smg.Fabens.from_formula(TAGS, tags, time_at_large=(tags.out // 90).rename("MonthsOut"))
    smg.Fabens.from_formula(TAGS, tags, time_at_large=tags.out.rename("days") / 365.25)
    with pytest.raises(ValueError, match="unit of time_at_large"):
        smg.Fabens.from_formula(TAGS, tags, time_unit="days", **DATES)


def test_dates_in_three_columns_or_as_serial_numbers(tags):
    plain = smg.Fabens.from_formula(TAGS, tags, **DATES).fit()
    dates = tags.pop("date_release")
    tags = tags.assign(y=dates.dt.year, m=dates.dt.month_name(), d=dates.dt.day * 1.0)
    fit = smg.Fabens.from_formula(
        TAGS, tags, release_time=["y", "m", "d"], time_at_large="out", time_unit="days"
    ).fit()
    assert_allclose(fit.params, plain.params)
    fit = smg.Fabens.from_formula(TAGS, tags, **{**DATES, "release_time": ["y", "m", "d"]}).fit()
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(tags), plain.fittedvalues)
    with pytest.raises(ValueError, match="order year, month, day"):
        smg.Fabens.from_formula(TAGS, tags, **{**DATES, "release_time": ["d", "m", "y"]})
    tags["date_release"] = (dates - pd.Timestamp("1899-12-30")).dt.days
    with pytest.warns(ValueWarning, match=f"serial numbers.*{dates.min():%Y-%m-%d}"):
        assert_allclose(smg.Fabens.from_formula(TAGS, tags, **DATES).fit().params, plain.params)


def test_year_dot_month():
    with pytest.warns(ValueWarning, match="year.month"):
        smg.decimal_age([1, 1, 1], [2018.01, 2018.09, 2019.12])


@pytest.mark.parametrize(
    ("written", "iso"),
    [
        ("13-ene-2018", "2018-01-13"),
        ("5 de março de 2018", "2018-03-05"),
        ("1er août 2018", "2018-08-01"),
        ("3. Dez. 2018", "2018-12-03"),
        ("7 giu 2018", "2018-06-07"),
        ("7 juil. 2018", "2018-07-07"),
    ],
)
def test_month_names(written, iso):
    assert smg.decimal_age(0, written) == smg.decimal_age(0, iso)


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


def test_pairs_and_what_is_left_out():
    captures = pd.DataFrame(
        [
            ("A", "2020-01-01", 30, "late"),
            ("A ", "2018-01-01", 10, "first"),
            ("B", "2018-01-01", 11, ""),
            ("A", "2019-01-01", 20, "middle"),
            ("X", "2018-01-01", 12, ""),
            ("X", "2018-01-01", 13, ""),
            ("X", "2019-01-01", 14, ""),
            ("No Tag", "2018-01-01", 15, ""),
            ("No Tag", "2019-01-01", 16, ""),
            ("B", "2019-01-01", np.nan, ""),
        ],
        columns=["tag", "date", "length", "note"],
    )
    with pytest.warns(ValueWarning) as caught:
        ends = smg.tagging.pair_captures(captures)
        steps = smg.tagging.pair_captures(captures, pairs="successive")
    for warning, words in zip(caught, ["row 9", "'X', 'No Tag'", "single capture: tag 'B'"]):
        assert words in str(warning.message)
    dates = [pd.Timestamp("2018"), pd.Timestamp("2020")]
    assert ends.to_numpy().tolist() == [[10, 30, *dates, "A ", "first"]]
    assert steps.length_recapture.to_dict() == {1: 20, 3: 30}
