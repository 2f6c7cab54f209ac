"""The one rule by which ``--where`` compares: as labels, dates or numbers, whichever both are."""

import operator
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..data.checks.labels import warn_of_spellings
from ..data.columns import numbers
from ..data.dates import day_numbers
from ..data.files.cells import is_value
from ..data.rows import Rows
from ..exceptions import warn
from ..numerics import Array
from .condition import HOW, NUMBER, Value, Word

Sign = Callable[[object, object], Array]
TRUTHS = {"true": 1.0, "false": 0.0}


def _number(cell: object) -> object:
    """A cell as a number if it is one, as 3+, 007, 2,5 and TRUE are. Otherwise the cell."""
    text = re.sub(r",(?!\d{3}$)", ".", str(cell).lower().rstrip("+ "))
    return float(text) if re.fullmatch(rf"[+-]?(?:{NUMBER}|inf)", text) else TRUTHS.get(text, cell)


def as_numbers(value: Value, strict: bool = True) -> Array:
    """Unless ``strict``, a cell that is no number counts as missing."""
    if isinstance(value, Word):
        if not isinstance(number := _number(value.text), float):
            raise ValueError(f"{value.text!r} is neither a column nor a number. {HOW}")
        return np.asarray(number)
    if value.dtype.kind in "iufb":
        return np.asarray(value.to_numpy(dtype=float, na_value=np.nan))
    if value.dtype.kind == "O":
        value = value.astype(object).map({cell: _number(cell) for cell in value.dropna().unique()})
    return numbers(value if strict else pd.to_numeric(value, errors="coerce"))


def holds_dates(value: Value) -> bool:
    if isinstance(value, Word):
        return is_value(value.text) and bool(
            re.search(r"\d\D+\d+\D+\d|\d.*[a-zA-Z]{3}|^[a-zA-Z]{3}", value.text)
        )
    some = value.dropna().head(25) if value.dtype.kind == "O" else ()
    return value.dtype.kind == "M" or 2 * sum(holds_dates(Word(str(c))) for c in some) > len(some)


def as_days(values: list[Value], dayfirst: bool | None) -> list[Array]:
    """Day numbers, with one order of day and month for all. 20190601 is a date too."""

    def cells(value: Value) -> pd.Series:
        if isinstance(value, Word):
            return pd.Series([value.text], ["--where"], name=value.text)
        if value.dtype.kind in "iuf":
            return value.map(lambda cell: str(cell).removesuffix(".0"), na_action="ignore")
        return value

    return day_numbers([cells(value) for value in values], dayfirst)[0]


def _is_label(value: Value, other: Value) -> bool:
    is_text = isinstance(other, pd.Series) and other.dtype.kind == "O"
    return is_text and isinstance(value, Word) and bool(np.any(other == value.text))


def _is_text(value: Value) -> bool:
    return (
        isinstance(_number(value.text), str) if isinstance(value, Word) else value.dtype.kind == "O"
    )


def _equal(left: pd.Series, right: Value, dayfirst: bool | None) -> Array:
    label = _is_label(right, left)
    if holds_dates(left) or holds_dates(right):
        with suppress(*([ValueError] if label else [])):
            return np.asarray(np.equal(*as_days([left, right], dayfirst)))
    if _is_text(left) and (label or _is_text(right)):
        other = right.text if isinstance(right, Word) else right.astype(object)
        return np.asarray((left.astype(object) == other) & left.notna())
    return np.asarray(as_numbers(left, strict=False) == as_numbers(right, strict=False))


def _folded(label: object) -> str:
    return re.sub(r"\W", "", unicodedata.normalize("NFKC", str(label)).casefold())


def among(left: pd.Series, options: list[Value], dayfirst: bool | None, strict: bool) -> Array:
    """The rows equal to any option. A label that no row has is an error if ``strict``."""
    chosen = np.zeros(len(left), dtype=bool)
    for option in options:
        equal = _equal(left, option, dayfirst)
        chosen |= equal
        if isinstance(option, Word) and _is_text(left) and not (equal.any() or holds_dates(left)):
            held = left.dropna().unique()[:8].tolist()
            message = f"{left.name!r} is never {option.text!r}, but {held}"
            if strict and (_is_text(option) or np.isnan(as_numbers(left, strict=False)).all()):
                raise ValueError(message)
            warn(f"In --where, {message}.", ValueWarning)
    if _is_text(left):
        named = {_folded(option.text) for option in options if isinstance(option, Word)}
        alike = left.isin([each for each in left.dropna().unique() if _folded(each) in named])
        if (alike & ~chosen).any():
            warn_of_spellings(Rows(left[alike].to_frame(), labelled=True), left[alike], "where")
    return chosen


def _whole_date(value: Value, sign: Sign) -> Value:
    """A quoted year or month as its first day, which is how pandas reads it."""
    partial = r"\d{4}([-/]\d\d?)?|(\d\d?[-/]|[A-Za-z]{3,9}[- ])\d{4}"
    if not (isinstance(value, Word) and value.quoted and re.fullmatch(partial, value.text)):
        return value
    day = f"{pd.Timestamp(value.text):%Y-%m-%d}"
    if sign in (operator.le, operator.gt):
        warn(f"In --where, {value.text!r} means its first day, {day}, not its last.", ValueWarning)
    return Word(day)


def ordered(sign: Sign, left: pd.Series, right: Value, dayfirst: bool | None) -> Array:
    """The rows for which ``sign``, such as ``operator.lt``, holds."""
    if holds_dates(left) or holds_dates(right):
        return sign(*as_days([left, _whole_date(right, sign)], dayfirst))
    if isinstance(right, Word) and _is_text(left) and _is_text(right):
        # By the alphabet, A10 would come before A9.
        if not right.quoted or (left.dropna().astype(str).str.len() != len(right.text)).any():
            raise ValueError(f"{right.text!r} is neither a number nor a date, so it has no order")
        return np.asarray(sign(left.astype(str), right.text) & left.notna())
    return sign(as_numbers(left), as_numbers(right))
