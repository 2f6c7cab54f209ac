"""Checking one column of input, with errors that name it and its rows."""

import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..numerics import Array

SHOWN_ROWS = 5


def name_rows(labels: pd.Index, chosen: Array, values: Any = None, noun: str = "row") -> str:
    """Such as "rows 3 (-1.0), 7 (0.0) and 12 more"."""
    positions = np.flatnonzero(chosen)
    first = positions[:SHOWN_ROWS]
    shown = [str(label) for label in labels[first].tolist()]
    if values is not None:
        entries = pd.Series(values).iloc[first].tolist()
        shown = [
            f"{label} ({value:.6g})" if isinstance(value, float) else f"{label} ({value!r:.40})"
            for label, value in zip(shown, entries)
        ]
    more = f" and {len(positions) - len(first)} more" if len(positions) > len(first) else ""
    return f"{noun}{'' if len(positions) == 1 else 's'} {', '.join(shown)}{more}"


def refuse(column: pd.Series, bad: Array, problem: str, remedy: str) -> None:
    """Raise a ValueError if any row of the column is ``bad``."""
    if np.any(bad):
        rows = name_rows(column.index, np.asarray(bad), column)
        raise ValueError(f"{column.name!r} {problem} in {rows}. {remedy}")


def without_categories(column: pd.Series) -> pd.Series:
    """A categorical column as the values that it holds."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(object).infer_objects()
    return column


def blank(column: pd.Series) -> Array:
    """Which entries are missing, or text of nothing but spaces."""
    if column.dtype.kind != "O":
        return np.asarray(column.isna().to_numpy())
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # entries such as lists
        codes = np.where(column.isna(), -1, np.arange(len(column)))
        values = column
    spaces = [isinstance(value, str) and not value.strip() for value in values.tolist()]
    return np.asarray(np.array([*spaces, True])[codes])


def numbers(column: pd.Series, allowed: float = np.nan) -> Array:
    """A new array of floats, with NaN where an entry is missing. One infinity may be allowed."""
    column = without_categories(column)
    kind = column.dtype.kind
    if kind in "bmMc":
        raise ValueError(
            f"{column.name!r} must hold plain numbers, not values of type {column.dtype}."
        )
    if kind in "iuf":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = pd.to_numeric(column.astype(object), errors="coerce")
        values = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        truth = np.array([isinstance(value, bool | np.bool_) for value in column], dtype=bool)
        refuse(
            column,
            (np.isnan(values) & ~blank(column)) | truth,
            "has text where a number should be",
            "Correct those entries, or leave them empty to have the rows dropped.",
        )
    infinite = np.isinf(values) & (values != allowed)
    refuse(column, infinite, "is infinite", "Correct those entries, or set them to NaN.")
    return np.asarray(values)


def numbers_if_mostly(column: pd.Series) -> pd.Series:
    """A column for arithmetic. Numerals must not stay text there, where "12" * 2 is "1212"."""
    column = without_categories(column)
    if column.dtype.kind == "O" and not pd.api.types.is_bool_dtype(column.infer_objects()):
        kinds = str | int | float | np.number | Decimal
        written = column[
            [isinstance(value, kinds) and not isinstance(value, bool) for value in column]
        ]
        numerals = pd.to_numeric(written.astype(object), errors="coerce").notna().sum()
        if 2 * numerals > (~blank(column)).sum():
            return pd.Series(numbers(column), column.index, name=column.name)
    return column


def positive_numbers(column: pd.Series, what: str = "Lengths") -> Array:
    values = numbers(column)
    remedy = f"{what} must be above zero. Correct those entries, or set them to NaN to drop them."
    refuse(column, values <= 0, "is zero or less", remedy)
    return values


def plain_label(label: object) -> str:
    """Without case, spare spaces or invisible characters, and in one Unicode form."""
    text = str(label)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return " ".join(text.casefold().split())


def sorted_levels(column: pd.Series) -> list[object]:
    """The distinct values in order. Values of mixed types are ordered as text."""
    levels = column.drop_duplicates()
    as_text = None if levels.dtype != object else lambda values: values.astype(str)
    return list(levels.sort_values(key=as_text).tolist())
