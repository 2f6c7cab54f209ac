"""Dates as people write them, read without guessing."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..numerics import Array
from .columns import blank, name_rows, refuse

#: In English, Spanish, Portuguese, French, German and Italian, without accents.
_MONTH_NAMES = [
    "january enero janeiro janvier januar janner gennaio",
    "february febrero fevereiro fevrier februar febbraio",
    "march marzo marco mars marz maerz mrz",
    "april abril avril aprile",
    "may mayo maio mai maggio",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout",
    "september septiembre setiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre",
]
_TIME_OF_DAY = re.compile(
    r"(?:(?<=\d)t|[\s,:]+(?:at\s+)?)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[a-z]{1,4}t)?\s*(?:[+-]\d{1,2}(?::?\d{2})?)?(?=\s|$)"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b(?:\s+of\b)?|\sdel?(?=\s)")
_PARTS = re.compile(
    r"([a-z]+|\d{1,4})[\s,./-]*?([a-z]+|(?<!\d)\d{1,2})[\s,./-]*?((?<!\d)\d{1,4})\.?"
)
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SHORT_FIELDS = re.compile(r"\s*\d\d[ ./-]+(?:\d\d?|[^\W\d]+)[ ./-]+\d\d(?!\d)")
_DATE_NAME = re.compile(r"(?i)dat(e|um)|fecha|(?<![a-z])(data|dt)(?![a-z])")


class _Readings(NamedTuple):
    """A date's day number if the day comes first, and if the month does. NaN if impossible."""

    day_first: float
    month_first: float


def _day_number(year: str, month: Any, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    full = int(year)
    if len(year) == 2:
        # Fish are not caught in the future.
        full += 2000 if 2000 + full <= datetime.date.today().year else 1900
    try:
        return datetime.date(full, int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.strip().lower().replace("°", ""))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _month(word: str) -> int:
    """0 unless the word starts the name of just one month: "jui" may be juin or juillet."""
    months = [i for i, names in enumerate(_MONTH_NAMES, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 and len(word) > 2 else 0


def from_parts(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    """Dates from three columns. A row that lacks any part has no date."""

    def text(value: object) -> str:
        return _plain(str(value)).removesuffix(".0").removesuffix(".")

    def read(written: str) -> float:
        y, m, d = written.split("|", 2)
        if not (y.isdecimal() and d.isdecimal()):
            return np.nan
        return _day_number(y.zfill(2), m if m.isdecimal() else _month(m), d)

    name = "-".join(str(part.name) for part in (year, month, day))
    joined = ["|".join(map(text, parts)) for parts in zip(year, month, day)]
    codes, distinct = pd.factorize(np.array(joined, dtype=object))
    gaps = blank(year) | blank(month) | blank(day)
    days = np.where(gaps, np.nan, np.array([read(each) for each in distinct], dtype=float)[codes])
    refuse(
        pd.Series(joined, year.index, name=name),
        np.isnan(days) & ~gaps,
        "is not a date",
        "Name the columns in the order year, month, day, and leave unknown parts empty.",
    )
    return pd.Series(as_dates(days), year.index, name=name)


def as_dates(days: Array) -> Array:
    """Day numbers as numpy's dates."""
    dates = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[s]")
    return np.where(np.isnan(days), np.datetime64("NaT", "s"), dates)


def read_1904_serials(cells: pd.DataFrame) -> None:
    """In a workbook that counts days from 1904, make dates of the numbers in columns of dates."""

    def dated(cell: object) -> object:
        if isinstance(cell, int | float) and 10_000 <= cell <= 80_000:
            return datetime.datetime(1904, 1, 1) + datetime.timedelta(cell)
        return cell

    for place, (name, column) in enumerate(list(cells.items())):
        if _DATE_NAME.search(str(name)):
            cells.isetitem(place, pd.Series(map(dated, column), column.index, dtype=object))


def _read_text(text: str) -> _Readings:
    text = _ORDINAL.sub("", _TIME_OF_DAY.sub("", _WEEKDAY.sub("", _plain(text)))).strip()
    match = _PARTS.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    day = np.nan
    if match:
        first, second, third = match.groups()
        if first.isalpha():
            day = _day_number(third, _month(first), second) if second.isdigit() else np.nan
        elif len(first) == 4:
            day = _day_number(first, _month(second) if second.isalpha() else second, third)
        elif second.isalpha():
            day = _day_number(third, _month(second), first)
        else:
            return _Readings(_day_number(third, second, first), _day_number(third, first, second))
    return _Readings(day, day)


def _read(value: Any) -> _Readings:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.date):
        day = value.toordinal() - _EPOCH
        return _Readings(day, day)
    return _read_text(value) if isinstance(value, str) else _Readings(np.nan, np.nan)


def _both_readings(column: pd.Series) -> Array:
    """Day numbers with the day first (row 0) and with the month first (row 1)."""
    if column.dtype.kind == "M":
        local = column.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        days = np.where(np.isnat(local), np.nan, local.astype(float))
        return np.broadcast_to(days, (2, len(days)))
    codes, distinct = pd.factorize(column)
    readings = np.array([*map(_read, distinct), (np.nan, np.nan)], dtype=float)
    given = np.array([bool(str(value).strip()) for value in distinct] + [False])
    refuse(
        column,
        (np.isnan(readings).all(axis=1) & given)[codes],
        "is not a date",
        "Write dates such as 2019-04-20, 20/04/2019 or 20 Apr 2019, or give decimal years "
        "throughout. Leave unknown dates empty.",
    )
    # A spreadsheet set to the other order turns the dates that it can into dates, wrongly, and
    # leaves those with a day above 12 as text.
    converted = [value for value in distinct if isinstance(value, datetime.date)]
    one_order = np.isnan(readings).sum(axis=1) == 1
    if one_order.any() and converted and all(value.day <= 12 for value in converted):
        refuse(
            column,
            np.array(
                [isinstance(value, datetime.date) and value.day != value.month for value in column]
            ),
            "mixes text with dates whose day and month a spreadsheet may have swapped,",
            "Check them against the original records, and store the whole column one way.",
        )
    return readings[codes].T


def _refuse_year_first(columns: Sequence[pd.Series], days: Sequence[Array]) -> None:
    """Days that are taken for years, as in 16-11-08, scatter a study over decades."""
    known = [~np.isnan(each) for each in days]
    taken = np.concatenate([each[rows] for each, rows in zip(days, known)])
    if np.ptp(taken) < 10 * 365:
        return
    texts = [str(text).strip() for c, rows in zip(columns, known) for text in c[rows].unique()]
    texts = [text for text in texts if _SHORT_FIELDS.match(text)]
    # Long series are often dated to the first or the middle of each month.
    if {text[:2] for text in texts} in (set(), {"01"}, {"15"}):
        return
    year_last = [np.fmin(*_read_text(text)) for text in texts]
    year_first = [_read_text(f"20{text}").day_first for text in texts]
    if np.ptp(year_last) >= 10 * 365 and 2 * np.ptp(year_first) < np.ptp(year_last):
        first, last = as_dates(np.array([taken.min(), taken.max()])).astype("datetime64[Y]")
        raise ValueError(
            f"The order of the dates in {_first_rows(columns, known)} is unclear: the year may "
            f"come first. With the year last they run from {first} to {last}. Write the years "
            "with four digits, as in 2019-04-20, or pass dayfirst= if the year does come last."
        )


def day_numbers(
    columns: Sequence[pd.Series], dayfirst: bool | None
) -> tuple[list[Array], bool | None]:
    """Days since 1970 for each column, and the order of day and month that they all follow.

    A date is the calendar day as written: the time of day and the time zone are set aside.
    """
    readings = [_both_readings(column) for column in columns]
    # For each order, the rows that can only be read the other way.
    against = [[np.isnan(r[order]) & ~np.isnan(r[1 - order]) for r in readings] for order in (0, 1)]
    if dayfirst is not None:
        order = "day" if dayfirst else "month"
        for column, bad in zip(columns, against[not dayfirst]):
            remedy = f"Correct those dates, or pass dayfirst={not dayfirst}."
            refuse(column, bad, f"cannot be read with the {order} first", remedy)
        return [reading[int(not dayfirst)] for reading in readings], dayfirst

    month_first, day_first = (_first_rows(columns, masks) for masks in against)
    if month_first and day_first:
        raise ValueError(
            f"The dates mix two orders: the day comes first in {day_first}, but the month in "
            f"{month_first}. Write them all one way, best as 2019-04-20."
        )
    if month_first or day_first:
        days = [reading[int(bool(month_first))] for reading in readings]
        _refuse_year_first(columns, days)
        return days, bool(day_first)
    unclear = _first_rows(columns, [np.abs(r[0] - r[1]) > 0 for r in readings])
    if unclear:
        _refuse_year_first(columns, [reading[0] for reading in readings])
        raise ValueError(
            f"Day and month cannot be told apart in {unclear}. Pass dayfirst=True for "
            "day/month/year, or dayfirst=False for month/day/year."
        )
    return [reading[0] for reading in readings], None


def _first_rows(columns: Sequence[pd.Series], masks: Sequence[Array]) -> str:
    for column, mask in zip(columns, masks):
        if mask.any():
            return f"{column.name!r}, {name_rows(column.index, mask, column)}"
    return ""


def _years_around(years: Array) -> tuple[int, int]:
    known = np.clip(years[~np.isnan(years)], 0, 10_000)
    return (int(known.min()) - 1, int(known.max()) + 1) if len(known) else (1970, 1970)


def _new_years(first: int, last: int) -> Array:
    """The day numbers of 1 January, from one year to the year after another."""
    years = np.arange(first - 1970, last - 1968).astype("datetime64[Y]")
    return years.astype("datetime64[D]").astype(float)


def decimal_years(days: Array) -> Array:
    """year + (day_of_year - 1) / days_in_year."""
    first, last = _years_around(1970 + days / 365.2425)
    return np.asarray(np.interp(days, _new_years(first, last), np.arange(first, last + 2)))


def in_equal_months(decimal: Array, extra_days: float = 0) -> Array:
    """Decimal years of dates, on a calendar in which every month lasts 1/12 of a year."""
    first, last = _years_around(decimal)
    days = np.interp(decimal, np.arange(first, last + 2), _new_years(first, last))
    months = np.arange(12 * (first - 1970), 12 * (last - 1969) + 1)
    edges = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    return np.asarray(np.interp(days + extra_days, edges, 1970 + months / 12))
