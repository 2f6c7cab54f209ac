"""Release time, recapture time and time at large: any two give the third."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.base import Tags
from ..curves.numerics import Array
from ..exceptions import warn
from .columns import blank, name_rows, numbers, refuse, without_categories
from .dates import day_numbers, decimal_years, in_equal_months

TIME_KEYWORDS = ("release_time", "recapture_time", "time_at_large")
DAYS_PER_YEAR = 365.25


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


def _compact_dates(column: pd.Series) -> pd.Series:
    """Numbers such as 20190420 as text, since they can only be dates."""
    if (
        column.dtype.kind in "iuf"
        and column.notna().any()
        and column.dropna().between(1.8e7, 2.2e7).all()
    ):
        return column.astype(object).map(lambda value: f"{value:.0f}", na_action="ignore")
    return column


def read_times(columns: Mapping[str, pd.Series], dayfirst: bool | None, calendar: bool) -> Times:
    """Combine the time columns that were given, by keyword. ``calendar`` demands a time of year."""
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False; got {dayfirst!r}.")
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
    moments = {key: _compact_dates(c) for key, c in columns.items() if key != "time_at_large"}
    dated = [key for key, column in moments.items() if _holds_dates(column)]
    found, dayfirst = day_numbers([moments[key] for key in dated], dayfirst)
    days = dict(zip(dated, found))
    years = {k: decimal_years(days[k]) if k in days else _years(c) for k, c in moments.items()}

    stated = columns.get("time_at_large")
    if len(years) == 2:
        release = years["release_time"]
        elapsed = years["recapture_time"] - release
        source = f"{moments['recapture_time'].name!r} minus {moments['release_time'].name!r}"
        if stated is not None:
            refuse(
                stated,
                np.abs(_duration(stated)[0] - elapsed) > 0.01 + 0.01 * elapsed,
                f"disagrees with {source}",
                "Correct those rows, or pass only two of the three times.",
            )
        return Times(elapsed, release, bool(days), source, dayfirst)

    elapsed, exact_days = _duration(columns["time_at_large"])
    source = repr(columns["time_at_large"].name)
    if not years:
        return Times(elapsed, None, False, source, dayfirst)
    ((key, moment),) = years.items()
    forward = 1 if key == "release_time" else -1
    if days and exact_days is not None:
        elapsed = forward * (decimal_years(days[key] + forward * exact_days) - moment)
    return Times(elapsed, moment if forward > 0 else moment - elapsed, bool(days), source, dayfirst)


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


def _duration(column: pd.Series) -> tuple[Array, Array | None]:
    """Years, and days too if the column holds timedeltas."""
    if column.dtype.kind == "m":
        days = column.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 86400
        return days / DAYS_PER_YEAR, days
    return numbers(column), None


def refuse_time_travel(times: Times, labels: pd.Index) -> None:
    early = times.elapsed < 0
    if early.any():
        raise ValueError(
            f"The recapture comes before the release: {times.source} is negative in "
            f"{name_rows(labels, early, times.elapsed)}. Correct or remove those rows."
        )


def not_in_years(times: Times) -> str | None:
    """Few tagging studies have a typical fish out for 15 years, or any fish for 75."""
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
        else "If these are days or spreadsheet serial numbers, divide by 365.25 or pass dates. "
        "Divide months by 12 and weeks by 52.18, and set a code for an unknown time to NaN."
    )
    return (
        f"The time at large ({times.source}) is taken as years, but has a median of "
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
