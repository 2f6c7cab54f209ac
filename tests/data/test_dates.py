import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from sm_growth.data.dates import day_numbers, decimal_years
from tests.helpers import DATES, TAGS

COLUMNS = list(DATES.values())


def params(data, **times):
    return smg.Appeldoorn.from_formula(TAGS, data, **(times or DATES)).fit().params


def read(*columns, dayfirst=None):
    days, _ = day_numbers([pd.Series(c, name=f"c{i}") for i, c in enumerate(columns)], dayfirst)
    return [str(np.datetime64(int(day), "D")) for day in np.concatenate(days)]


@given(st.dates(datetime.date(1700, 1, 1), datetime.date(2200, 1, 1)))
def test_decimal_years(date):
    stamp = pd.Timestamp(date)
    (days,), _ = day_numbers([pd.Series([date])], None)
    assert decimal_years(days)[0] == pytest.approx(
        date.year + (stamp.day_of_year - 1) / (365 + stamp.is_leap_year), abs=1e-11
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d/%m/%y",
        "%m-%d-%y",
        "%d.%m.%Y",
        "%d. %m. %Y",
        "%d %B %Y",
        "%d-%b-%y",
        "%b %d, %Y",
        "%d%b%Y",
        "%A, %B %dth, %Y",
        "%Y-%b-%d",
        " %Y-%m-%d 00:00:00 ",
        "%Y-%m-%dT23:30:00+10:00",
        "%Y-%m-%dT01:00:00.000Z",
        "%m/%d/%Y 3:15 PM",
        "%Y-%m-%d 10:00:00 UTC",
    ],
)
def test_dates_as_people_write_them(surgeonfish, pattern):
    written = surgeonfish.assign(**{c: surgeonfish[c].dt.strftime(pattern) for c in COLUMNS})
    assert_allclose(params(written), params(surgeonfish))


@pytest.mark.parametrize(
    "convert",
    [
        lambda c: c.dt.date,
        lambda c: c.dt.tz_localize("Pacific/Auckland"),
        lambda c: c.astype("category"),
        lambda c: c.astype("datetime64[s]"),
        lambda c: c.dt.strftime("%Y%m%d").astype(int),
        lambda c: c.dt.year + (c.dt.day_of_year - 1) / (365 + c.dt.is_leap_year),
    ],
)
def test_date_types(surgeonfish, convert):
    assert_allclose(
        params(surgeonfish.assign(**{c: convert(surgeonfish[c]) for c in COLUMNS})),
        params(surgeonfish),
    )


def test_any_two_times_give_the_third(surgeonfish):
    away = surgeonfish.date_recapture - surgeonfish.date_release
    for key, column in DATES.items():
        assert_allclose(
            params(surgeonfish, time_at_large=away, **{key: column}), params(surgeonfish)
        )


def test_the_order_is_settled_once_and_never_guessed():
    assert read(["01/02/59"], ["20/04/59"]) == ["1959-02-01", "1959-04-20"]
    assert read(["01/02/19"], ["04/20/19"]) == ["2019-01-02", "2019-04-20"]
    assert read(["03/03/2019", "2019-04-05"]) == ["2019-03-03", "2019-04-05"]
    assert read(["01/02/2019"], dayfirst=False) == ["2019-01-02"]
    with pytest.raises(ValueError, match="cannot be told apart in 'c0', row 0.*dayfirst=True"):
        read(["01/02/2019"], ["03/04/2019"])
    with pytest.raises(ValueError, match="mix two orders.*'c0'.*'c1'"):
        read(["20/04/2019"], ["04/21/2019"])
    with pytest.raises(ValueError, match="cannot be read with the day first"):
        read(["04/21/2019"], dayfirst=True)
    with pytest.raises(ValueError, match="may have swapped"):
        read([datetime.datetime(2019, 1, 2), "20/04/2019"])


@pytest.mark.parametrize(
    "text", ["31/02/2019", "April 2019", "2019", "4/2019", "soon", "1/2/3", "2019-13-01", "43466"]
)
def test_what_is_no_date(text):
    with pytest.raises(ValueError, match="'c0' is not a date in row 1"):
        read(["2019-04-20", text])


def test_new_rows_keep_the_order_of_the_fit(surgeonfish):
    written = surgeonfish.assign(**{c: surgeonfish[c].dt.strftime("%d/%m/%y") for c in COLUMNS})
    res = smg.Appeldoorn.from_formula(TAGS, written, **DATES).fit()
    new = {"length_release": [10], "date_release": ["01/02/60"], "date_recapture": ["01/08/60"]}
    assert_allclose(
        res.predict(new),
        res.predict([10], release_time="1960-02-01", recapture_time=["1960-08-01"]),
    )


def test_dates_in_three_columns_or_as_serial_numbers(surgeonfish_days):
    plain = smg.Fabens.from_formula(TAGS, surgeonfish_days, **DATES).fit()
    dates = surgeonfish_days.pop("date_release")
    surgeonfish_days = surgeonfish_days.assign(
        y=dates.dt.year, m=dates.dt.month_name(), d=dates.dt.day * 1.0
    )
    fit = smg.Fabens.from_formula(
        TAGS, surgeonfish_days, release_time=["y", "m", "d"], time_at_large="out", time_unit="days"
    ).fit()
    assert_allclose(fit.params, plain.params)
    fit = smg.Fabens.from_formula(
        TAGS, surgeonfish_days, **{**DATES, "release_time": ["y", "m", "d"]}
    ).fit()
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(surgeonfish_days), plain.fittedvalues)
    with pytest.raises(ValueError, match="order year, month, day"):
        smg.Fabens.from_formula(
            TAGS, surgeonfish_days, **{**DATES, "release_time": ["d", "m", "y"]}
        )
    surgeonfish_days["date_release"] = (dates - pd.Timestamp("1899-12-30")).dt.days
    with pytest.warns(ValueWarning, match=f"serial numbers.*{dates.min():%Y-%m-%d}"):
        assert_allclose(
            smg.Fabens.from_formula(TAGS, surgeonfish_days, **DATES).fit().params, plain.params
        )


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
