"""Columns of any library or storage, in the few types that the rest of the package knows."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .columns import blank, numbers, refuse, without_categories

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def is_foreign_column(value: Any) -> bool:
    """Whether this is a column of polars or pyarrow. Those have no labels."""
    return hasattr(value, "to_pandas") and not hasattr(value, "columns")


def unlabelled(value: Any) -> Any:
    """A column of polars or pyarrow as an array of pandas. Anything else is left as it is."""
    return value.to_pandas().array if is_foreign_column(value) else value


def without_arrow(column: pd.Series) -> pd.Series:
    """A column backed by pyarrow in pandas' own type for the same values."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    values = column.array.__arrow_array__().to_pandas(date_as_object=False)
    return values.set_axis(column.index).rename(column.name)


def plain_column(column: pd.Series) -> pd.Series:
    """Without pyarrow's types, and with Decimals as floats."""
    column = without_arrow(column)
    if column.dtype == object and infer_dtype(column) == "decimal":
        return _floats(column)
    return column


def _floats(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), np.nan).astype(float)


def holds_truths(column: pd.Series) -> bool:
    """Whether the entries are True and False, perhaps with gaps."""
    if column.dtype.kind == "O":
        return bool(infer_dtype(column.dropna().astype(object)) == "boolean")
    return bool(column.dtype.kind == "b")


def for_formula(column: pd.Series) -> pd.Series:
    """A column on which Python's operators mean what they seem to."""
    column = plain_column(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype):
        column = column.astype(object).where(~blank(column), None)
        held = infer_dtype(column)
        if held in _NUMBERS:
            whole = held == "integer" and not column.hasnans
            column = column.infer_objects() if whole else _floats(column)
    if holds_truths(column):  # as objects, ~True would be -2
        return column.astype("boolean" if column.hasnans else bool)
    if column.dtype.kind in "iu":  # narrow and unsigned integers wrap around
        return column.astype(float if column.hasnans else np.int64)
    if column.dtype.kind == "f" and not isinstance(column.dtype, np.dtype):
        return column.astype(column.dtype.type)
    return column


def like_fitted(column: pd.Series, fitted: pd.Series) -> pd.Series:
    """A column of new rows in the type of the fitted one, which a few rows may not show."""
    column = for_formula(without_categories(plain_column(column)))
    kind = fitted.dtype.kind
    if isinstance(fitted.dtype, pd.CategoricalDtype):
        levels = for_formula(fitted.cat.categories.to_series())
        codes = pd.Index(levels, dtype=object).get_indexer(pd.Index(column, dtype=object))
        refuse_unknown_groups(column, (codes < 0) & ~blank(column), fitted)
        values = pd.Categorical.from_codes(codes, dtype=fitted.dtype)
        return pd.Series(values, column.index, name=column.name)
    if kind == "b":
        odd = column.notna() & ~column.astype(object).isin([True, False])
        refuse(column, odd, "is neither True nor False", "The fitted column held only those.")
        return column.astype("boolean" if column.hasnans else bool)
    if kind in "if":
        if column.dtype == fitted.dtype:
            return column
        values = column.astype(float) if column.dtype.kind == "b" else numbers(column)
        floats = pd.Series(values, column.index, name=column.name)
        return floats.astype(fitted.dtype) if kind == "f" or (floats % 1 == 0).all() else floats
    if kind in "Mm" or isinstance(fitted.dtype, pd.PeriodDtype):
        return _times_like(column, fitted)
    return column


def _times_like(column: pd.Series, fitted: pd.Series) -> pd.Series:
    zone = getattr(fitted.dtype, "tz", None)
    is_date = fitted.dtype.kind == "M"
    problem = f"{column.name!r} must hold values of type {fitted.dtype}, as it did in the fit."
    if column.dtype.kind in "iufb" and column.notna().any():
        raise ValueError(problem)
    try:
        if is_date and column.dtype.kind != "M":  # 01/02/2019 is not guessed at
            column = pd.to_datetime(column, format="ISO8601")
        if is_date and (zone is None or column.dt.tz is None):  # go by the clock as it reads
            column = column.dt.tz_localize(zone)
        return column.astype(fitted.dtype)
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(problem) from error


def refuse_unknown_groups(column: pd.Series, unknown: Any, fitted: pd.Series) -> None:
    if np.any(unknown):
        remedy = f"The fit knows only {fitted.dropna().unique().tolist()[:12]}."
        refuse(column, unknown, "has a group that was not fitted", remedy)
