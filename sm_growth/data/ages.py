"""Ages as readers of otoliths write them, or as read off a line between age and length."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import RegressionModel
from statsmodels.tools.sm_exceptions import ValueWarning

from ..exceptions import warn
from ..numerics import Array
from .columns import blank, name_rows, numbers, refuse, without_categories
from .dates import as_dates
from .rows import Rows
from .times import read_moments, time_column


def read_ages(column: pd.Series) -> Array:
    """Numbers, where "3+" is a fish in its fourth year if all the ages are written that way."""
    column = without_categories(column)
    if column.dtype.kind != "O":
        return numbers(column)
    whole = column.astype(str).str.extract(r"^\s*([0-9]+)\s*\+\s*$", expand=False)
    plus = whole.notna().to_numpy()
    if not plus.any():
        return numbers(column)
    ages = numbers(column.astype(object).where(~plus, whole.to_numpy(dtype=object)))
    youngest = ages[plus].min()
    oldest = np.nanmax(ages)
    if youngest == oldest > 0:
        refuse(
            column,
            plus,
            "has a plus group",
            f"Those fish are {oldest:g} or older, so taking them as {oldest:g} would distort the "
            "curve. Give their true ages, or leave those rows out.",
        )
    refuse(
        column,
        plus & (~plus & ~blank(column)).any(),
        "has a plus sign on only some ages,",
        "If it marks growth beyond the last ring, remove it. If it means 'or older', leave those "
        "rows out.",
    )
    return ages


def _month_and_day(birthday: Any) -> tuple[int, int]:
    if isinstance(birthday, datetime.date):
        birthday = f"{birthday:%m-%d}"
    match = re.fullmatch(r"(\d\d?)-(\d\d?)", str(birthday).strip())
    try:
        day = datetime.date(2001, *map(int, match.groups() if match else (0, 0)))
    except ValueError:
        raise ValueError(
            "birthday must be a month and a day that every year has, such as '07-01' for 1 July; "
            f"got {birthday!r}."
        ) from None
    return day.month, day.day


def _since_birthday(days: Array, month: int, day: int) -> Array:
    """The share of the time from one birthday to the next that has passed."""
    known = np.nan_to_num(days)

    def birthday_in(years: Array) -> Array:
        first = years.astype("datetime64[M]") + np.timedelta64(month - 1, "M")
        return first.astype("datetime64[D]").astype(float) + day - 1

    year = as_dates(known).astype("datetime64[Y]")
    one = np.timedelta64(1, "Y")
    year = np.where(birthday_in(year) > known, year - one, year)
    return (days - birthday_in(year)) / (birthday_in(year + one) - birthday_in(year))


def decimal_age(
    age: Any, date: Any, birthday: Any = "01-01", *, dayfirst: bool | None = None
) -> pd.Series | Array:
    """Whole ages plus the part of a year that had passed since the last birthday.

    Parameters
    ----------
    age : array_like
        The number of birthdays that each fish had passed when it was caught. A count of rings is
        that number only if the reader has allowed for the date and the edge of the otolith.
    date : array_like or DataFrame
        The dates of capture, decimal years, or a table of year, month and day.
    birthday : str
        The month and day on which every fish turns a year older: ``"07-01"`` is 1 July.
    dayfirst : bool, optional
        Whether dates such as 01/02/2019 start with the day. Needed only if no date shows it.

    Returns
    -------
    Series or ndarray
        Ages in years, which are NaN where the age or the date is missing.

    Examples
    --------
    >>> import sm_growth as smg
    >>> smg.decimal_age([2, 3], ["2020-04-01", "2020-10-01"]).round(2).tolist()
    [2.25, 3.75]
    """
    month, day = _month_and_day(birthday)
    labelled = [each.index for each in (age, date) if isinstance(each, pd.Series | pd.DataFrame)]
    count = max(len(each) if np.ndim(each) else 1 for each in (age, date))
    rows = Rows(pd.DataFrame(index=labelled[0] if labelled else range(count)), bool(labelled))
    age, date = ([each] * len(rows) if isinstance(each, str) else each for each in (age, date))
    column = rows.column(age, "age")
    whole = read_ages(column)
    refuse(
        column,
        (whole % 1 > 0) | (whole < 0),
        "is not a whole age of zero or more",
        "Ages with a fraction need no date. Set a code for an unknown age to NaN.",
    )
    caught = time_column(rows, date, "date")
    years, days, _ = read_moments({"date": caught}, dayfirst)
    if days:
        part = _since_birthday(days["date"], month, day)
    else:
        values = years["date"]
        refuse(
            caught,
            (values < 1000) | (values > 3000) | (~np.isnan(values) & ~(values % 1 > 0).any()),
            "does not give the time of year",
            "Give dates, or decimal years such as 2019.45.",
        )
        part = (values - (datetime.date(2001, month, day).timetuple().tm_yday - 1) / 365) % 1
    return pd.Series(whole + part, rows.labels, name=column.name) if labelled else whole + part


#: The words by which a column's name shows what it holds.
WORDS = {"age": {"age", "ages"}, "length": {"length", "lengths", "len", "tl", "fl", "sl", "size"}}
TRANSFORMS = {"log", "ln", "sqrt"}
USE_A_FUNCTION = "For any other relation, pass a function from lengths to ages."


def is_line(results: Any) -> bool:
    """Whether this is a fitted regression of statsmodels, and not one of growth."""
    regression = isinstance(getattr(results, "model", None), RegressionModel)
    return regression and not hasattr(results, "growth_params")


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def _is_transformed(name: str, from_formula: bool) -> bool:
    plain = name.isidentifier() or re.fullmatch(r"""Q\(["'][^"']*["']\)""", name)
    return bool(_words(name) & TRANSFORMS) or (from_formula and not plain)


def _response_of(response: str, predictor: str) -> str:
    """Whether a line predicts "age" or "length", going by the names of its variables."""
    left, right = _words(response), _words(predictor)
    signs = {
        "age": left & WORDS["age"] or right & WORDS["length"],
        "length": left & WORDS["length"] or right & WORDS["age"],
    }
    shown = [kind for kind, words in signs.items() if words]
    if len(shown) != 1:
        raise ValueError(
            f"The names in the line of {response!r} on {predictor!r} do not show which is the "
            "age. Pass line_predicts='length' or line_predicts='age'."
        )
    return shown[0]


def ages_on_line(line: Any, predicts: str | None, lengths: Array, labels: pd.Index) -> Array:
    """The ages at these lengths, on a line of length on age or of age on length."""
    if predicts not in (None, "length", "age"):
        raise ValueError(f"line_predicts must be 'length' or 'age'; got {predicts!r}.")
    model = line.model
    params = np.asarray(line.params)
    varies = np.ptp(model.exog, axis=0) > 0
    names = [str(model.endog_names), *np.array(model.exog_names, dtype=str)[varies].tolist()]
    if len(names) != 2 or any(_is_transformed(n, hasattr(model, "formula")) for n in names):
        raise ValueError(
            "The regression must be a straight line between age and length themselves, but is of "
            f"{names[0]} on {', '.join(names[1:]) or 'a constant'}. {USE_A_FUNCTION}"
        )
    intercept = model.exog[0, ~varies] @ params[~varies]
    slope = params[varies].item()
    if not slope > 0:
        raise ValueError(
            f"The line's slope is {slope:.4g}, so its fish do not grow with age. Check its data."
        )
    of_age = (predicts or _response_of(*names)) == "age"
    ages = intercept + slope * lengths if of_age else (lengths - intercept) / slope
    if (ages < 0).any():
        warn(
            f"The line gives a negative age in {name_rows(labels, ages < 0, ages)}. It does not "
            "hold for fish so small: check the units of length, or fit a growth curve.",
            ValueWarning,
        )
    return np.asarray(ages)
