"""The two sides of the main formula, on the fitted rows and on new ones."""

import numpy as np
import pandas as pd

from ...numerics import Array
from ..column_types import for_formula, like_fitted
from ..columns import numbers, numbers_if_mostly
from ..rows import Rows
from .formulas import PATSY_NAMES, Scope, names_in, outside_the_data
from .terms import (
    FittedTerm,
    by_position,
    changed,
    changed_or_incomplete,
    is_self_contained,
    is_stateful,
    known_rows,
    same_values,
)


def _lone_column(code: str, rows: Rows) -> str | None:
    """The column's name, if the term is nothing more."""
    if code in rows.frame.columns:
        return code
    quoted = (name for name in names_in(code) if code in (f"Q({name!r})", f'Q("{name}")'))
    return next(quoted, None)


def _columns(code: str, rows: Rows) -> dict[str, pd.Series]:
    """The term's columns, ready for arithmetic."""
    columns = {}
    for name in names_in(code):
        if name in rows.frame.columns:
            column = rows.column(name, name)
            values = numbers_if_mostly(column)
            ranks = getattr(column.dtype, "ordered", False) and values.dtype.kind not in "iufb"
            # Categories allow no arithmetic, so they are kept only for their order or their codes.
            categories = f"{name}.cat." in code or (ranks and f"{name}.map(" not in code)
            columns[name] = for_formula(column if categories else values)
    return columns


def _with_gaps(values: pd.Series, known: Array, rows: Rows) -> pd.Series:
    """Values for the known rows, as a column of all the rows."""
    if known.all():
        return values.set_axis(rows.labels)
    return values.set_axis(np.flatnonzero(known)).reindex(range(len(rows))).set_axis(rows.labels)


def evaluate_term(code: str, rows: Rows, scope: Scope) -> pd.Series:
    """One side of the main formula, as a Series named by its code."""
    if (name := _lone_column(code, rows)) is not None:
        return rows.column(name, code)
    columns = _columns(code, rows)
    complete = rows
    for name in set(names_in(code)) - set(columns) - set(scope.values):
        if name == "C" or is_stateful(PATSY_NAMES.get(name)):
            raise ValueError(
                f"{name}() cannot be used in {code!r}: the curve needs the plain age or length. "
                "Groups and covariates belong in param_formulas."
            )
    known = known_rows([code], columns, scope)
    if not known.all():
        complete = rows.take(known)
        columns = _columns(code, complete)
    value = scope.value(code, columns, rows.frame)
    return _with_gaps(complete.column(value, code), known, rows).rename(code)


def term_for_new_rows(
    code: str, rows: Rows, fitted: Rows, fitted_values: Array, scope: Scope, rows_dropped: bool
) -> pd.Series:
    """One side of the main formula for new rows, with the meaning that it had in the fit."""
    if (name := _lone_column(code, fitted)) is not None:
        return rows.column(name, code)
    if code in rows.frame.columns:  # the term's own values
        return rows.column(code, code)
    before = _columns(code, fitted)
    if not before:
        raise outside_the_data(code)
    columns = {name: like_fitted(rows.column(name, name), old) for name, old in before.items()}
    known = np.broadcast_to(known_rows([code], columns, scope), len(rows))
    complete = {name: like_fitted(columns[name][known], old) for name, old in before.items()}
    new = by_position(complete, known.sum())
    if is_self_contained(code, scope):
        values = scope.value(code, dict(new.items()), rows.frame)
    else:
        term = FittedTerm(code, by_position(before, len(fitted)), scope)
        again = pd.Series(term.fitted_values.ravel(), name=code)
        if not same_values(numbers(again), fitted_values):
            raise changed_or_incomplete(code) if rows_dropped else changed(code)
        values = term.values_for(new)
    return _with_gaps(pd.Series(np.ravel(values)), known, rows).rename(code)
