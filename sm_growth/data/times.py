"""Release time, recapture time and time at large: any two give the third."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.base import Tags
from ..exceptions import warn
from ..numerics import Array
from .columns import blank, name_rows, numbers, refuse, without_categories
from .dates import as_dates, day_numbers, decimal_years, from_parts, in_equal_months
from .rows import Rows

TIME_KEYWORDS = ("release_time", "recapture_time", "time_at_large")
DAYS_PER_YEAR = 365.25
PER_YEAR = {"months": 12.0, "weeks": DAYS_PER_YEAR / 7, "days": DAYS_PER_YEAR}
_UNIT_WORDS = {
    "months": {"month", "months", "mo", "mos", "meses", "mois", "monate", "mesi"},
    "weeks": {"week", "weeks", "wk", "wks", "semanas", "semaines", "wochen", "settimane"},
    "days": {"day", "days", "dal", "dias", "días", "jours", "tage", "giorni"},
}
#: A spreadsheet's serial number for 1 January 1970.
_SERIAL_1970 = 25569


@dataclass(frozen=True, eq=False)
class Times:
    """Times in years. ``release`` is None if only the time at large is known."""

    elapsed: Array
    release: Array | None
    #: Whether the times came from dates, whose months differ in length.
    dated: bool
    #: The column or columns behind ``elapsed``, for messages.
    source: str
    dayfirst: bool | None
    #: The unit in which plain numbers give the time at large, if the user has stated one.
    unit: str | None = None

    def take(self, rows: Array) -> Times:
        release = None if self.release is None else self.release[rows]
        return replace(self, elapsed=self.elapsed[rows], release=release)

    def predictors(self, length: Array, monthly: bool, inclusive: bool) -> Tags:
        """What a tagging curve takes. ``inclusive`` counts the recapture day."""
        elapsed = self.elapsed
        release = np.zeros(len(elapsed)) if self.release is None else self.release
        if monthly and self.dated:
            recapture = in_equal_months(release + elapsed, extra_days=inclusive)
            release = in_equal_months(release)
            elapsed = recapture - release
        elif inclusive:
            elapsed = elapsed + 1 / DAYS_PER_YEAR
        return Tags(length, elapsed, release if monthly else release % 1)


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "iufbm":
        return False
    if column.dtype.kind == "M":
        return True
    some = column.dropna().iloc[:1000].astype(object)
    some = some[~blank(some)]
    written = some[[isinstance(value, str | int | float | np.number) for value in some]]
    values = pd.to_numeric(written, errors="coerce")
    return bool(2 * (values < 1e7).sum() < len(some))


def date_parts(value: Any, rows: Rows) -> tuple[str, ...] | None:
    """The names of the year, month and day columns, if that is what a time argument holds."""
    three = isinstance(value, list | tuple) and len(value) == 3
    if three and any(isinstance(name, str) and name in rows.frame.columns for name in value):
        return tuple(value)
    return None


def time_column(rows: Rows, value: Any, key: str) -> pd.Series:
    """As ``rows.column``, but a date may also come as its year, month and day."""
    if key in ("release_time", "recapture_time", "aged_time", "date"):
        if names := date_parts(value, rows):
            return from_parts(*(rows.column(name, key) for name in names))
        if isinstance(value, pd.DataFrame) and value.shape[1] == 3:
            return from_parts(*(rows.column(part, key) for _, part in value.items()))
    return rows.column(value, key)


def _numbered_dates(column: pd.Series) -> pd.Series:
    """Numbers that can only be dates, such as 20190420 or a spreadsheet's 43575, as dates."""
    if _holds_dates(column):
        return column
    values = numbers(column)
    known = values[~np.isnan(values)]
    if len(known) and known.min() >= 1.8e7 and known.max() <= 2.2e7:
        return column.astype(object).map(lambda value: f"{float(value):.0f}", na_action="ignore")
    if len(known) and known.min() >= 10_000 and known.max() <= 80_000:  # 1927 to 2119
        dates = pd.Series(as_dates(np.floor(values) - _SERIAL_1970), column.index, name=column.name)
        warn(
            f"{column.name!r} is read as spreadsheet serial numbers, which makes its dates run "
            f"from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}. If that is wrong, as it "
            "is by four years for a workbook that counts from 1904, give dates.",
            ValueWarning,
        )
        return dates
    return column


def read_moments(
    columns: Mapping[str, pd.Series], dayfirst: bool | None
) -> tuple[dict[str, Array], dict[str, Array], bool | None]:
    """Decimal years of all the columns, day numbers of those with dates, and the dates' order."""
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False; got {dayfirst!r}.")
    moments = {
        k: _numbered_dates(without_categories(c).infer_objects()) for k, c in columns.items()
    }
    dated = [key for key, column in moments.items() if _holds_dates(column)]
    numbered, dayfirst = day_numbers([moments[key] for key in dated], dayfirst)
    days = dict(zip(dated, numbered))
    years = {k: decimal_years(days[k]) if k in days else _years(c) for k, c in moments.items()}
    _warn_if_year_dot_month({str(moments[k].name): years[k] for k in years if k not in days})
    return years, days, dayfirst


def _warn_if_year_dot_month(columns: Mapping[str, Array]) -> None:
    """True decimal years would not all end in .01 to .12, the first six weeks of a year."""
    values = np.concatenate([[], *columns.values()])
    months = np.unique(np.round(values[values > 1800] % 1 * 100, 6))
    if len(months) > 2 and np.isin(months, np.arange(1, 13)).all():
        warn(
            f"The times in {' and '.join(map(repr, columns))} are taken as decimal years, but all "
            "end in .01 to .12, as if they were year.month. If so, write dates such as 2018-09-15.",
            ValueWarning,
        )


def check_unit(unit: Any, columns: Mapping[str, pd.Series]) -> None:
    if unit not in (None, "years", *PER_YEAR):
        raise ValueError(f"time_unit must be 'years', 'months', 'weeks' or 'days'; got {unit!r}.")
    if unit in PER_YEAR and "time_at_large" not in columns:
        raise ValueError(
            f"time_unit={unit!r} is the unit of time_at_large=, which was not given. The times of "
            "release and recapture are dates or decimal years. If yours count from the start of "
            "the study, pass their difference as the time at large."
        )


def read_times(
    columns: Mapping[str, pd.Series], dayfirst: bool | None, calendar: bool, unit: str | None = None
) -> Times:
    """Combine the time columns that were given, by keyword. ``calendar`` demands a time of year."""
    if "time_at_large" not in columns and len(columns) < 2:
        raise ValueError(
            "A tagging model needs time_at_large=, or both release_time= and recapture_time=."
        )
    if calendar and len(columns) < 2:
        raise ValueError(
            "A seasonal model needs to know the time of year: give release_time= or "
            "recapture_time= (dates or decimal years) as well as time_at_large=."
        )
    columns = {key: without_categories(column).infer_objects() for key, column in columns.items()}
    moments = {key: column for key, column in columns.items() if key != "time_at_large"}
    years, days, dayfirst = read_moments(moments, dayfirst)

    stated = columns.get("time_at_large")
    if stated is not None and stated.dtype.kind == "m":
        unit = unit or "years"  # a timedelta leaves no doubt, whatever the column is called
    if len(years) == 2:
        release = years["release_time"]
        elapsed = years["recapture_time"] - release
        source = f"{moments['recapture_time'].name!r} minus {moments['release_time'].name!r}"
        if stated is not None:
            rounding = max(0.01, 1 / PER_YEAR.get(unit or "", np.inf))
            refuse(
                stated,
                np.abs(_duration(stated, unit)[0] - elapsed) > rounding + 0.01 * elapsed,
                f"disagrees with {source}",
                "Correct those rows, or pass only two of the three times.",
            )
        return Times(elapsed, release, bool(days), source, dayfirst, unit)

    elapsed, exact_days = _duration(columns["time_at_large"], unit)
    source = repr(columns["time_at_large"].name)
    if not years:
        return Times(elapsed, None, False, source, dayfirst, unit)
    ((key, moment),) = years.items()
    forward = 1 if key == "release_time" else -1
    if days and exact_days is not None:
        elapsed = forward * (decimal_years(days[key] + forward * exact_days) - moment)
    release = moment if forward > 0 else moment - elapsed
    return Times(elapsed, release, bool(days), source, dayfirst, unit)


def _years(column: pd.Series) -> Array:
    values = numbers(column)
    late = values > 3000
    if late.any():
        warn(
            f"{column.name!r} is taken as decimal years, but looks like spreadsheet serial numbers "
            f"or days in {name_rows(column.index, late, values)}. Format the column as dates, or "
            "convert it with pd.to_datetime(column, unit='D', origin='1899-12-30').",
            ValueWarning,
        )
    return values


def _duration(column: pd.Series, unit: str | None) -> tuple[Array, Array | None]:
    """Years, and days too if the column holds timedeltas, days or weeks."""
    if column.dtype.kind == "m":
        days = column.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 86400
        return days / DAYS_PER_YEAR, days
    values = numbers(column)
    if unit in ("days", "weeks"):
        days = values * (7 if unit == "weeks" else 1)
        return days / DAYS_PER_YEAR, days
    return values / (12 if unit == "months" else 1), None


def refuse_time_travel(times: Times, labels: pd.Index) -> None:
    early = times.elapsed < 0
    if early.any():
        raise ValueError(
            f"The recapture comes before the release: {times.source} is negative in "
            f"{name_rows(labels, early, times.elapsed)}. Correct or remove those rows."
        )


def units_named_in(name: str) -> list[str]:
    """The units of time other than years that a column's name mentions."""
    words = set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return [unit for unit, spellings in _UNIT_WORDS.items() if words & spellings]


def _named_unit(times: Times) -> str | None:
    """The unit in the column's name, unless the values seem to have been converted already."""
    named = units_named_in(times.source)
    if times.unit or not named or " minus " in times.source:
        return None
    known = times.elapsed[~np.isnan(times.elapsed)]
    # Dividing a column keeps its name, but leaves small numbers with fractions.
    least = 6 if named[0] == "months" else 15
    return named[0] if len(known) and (not (known % 1).any() or np.median(known) > least) else None


def not_in_years(times: Times) -> str | None:
    """Few tagging studies have a typical fish out for 15 years, or any fish for 75."""
    if unit := _named_unit(times):
        return (
            f"The time at large ({times.source}) is taken as years, but its name suggests {unit}. "
            f"Pass time_unit={unit!r}, or time_unit='years' if it is in years."
        )
    in_years = re.search(r"(?i)(?<![a-z])(years?|yrs?)(?![a-z])", times.source)
    if in_years and times.unit in PER_YEAR and not units_named_in(times.source):
        return (
            f"The time at large ({times.source}) is taken as {times.unit}, but its name suggests "
            "years. Leave out time_unit=, or rename the column."
        )
    elapsed = times.elapsed
    long = np.count_nonzero(elapsed > 15)
    if not long:
        return None
    known = elapsed[~np.isnan(elapsed)]
    if known.max() <= 75 and long <= len(known) / 2:
        return None
    advice = (
        "Check the years of the dates."
        if times.dated and " minus " in times.source
        else "If these are days, weeks or months, say so, as in time_unit='days', or divide by "
        "365.25, 52.18 or 12. Set a code for an unknown time to NaN."
    )
    taken = "is taken as years, but"
    if times.unit in PER_YEAR:
        taken, advice = f"was given in {times.unit}, but in years", "Check the unit and any codes."
    return (
        f"The time at large ({times.source}) {taken} has a median of "
        f"{np.median(known):.4g} and reaches {known.max():.4g}. {advice}"
    )


def warn_if_days(times: Times) -> None:
    if text := not_in_years(times):
        warn(text, ValueWarning)


def refuse_no_time(times: Times, labels: pd.Index, method: str) -> None:
    none = times.elapsed == 0
    if none.any():
        raise ValueError(
            f"{method} divides by the time at large, but {times.source} is zero in "
            f"{name_rows(labels, none)}. Remove those rows, or fit Fabens, which can use them."
        )
