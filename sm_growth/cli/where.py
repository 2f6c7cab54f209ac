"""``--where``: a condition as people type it, made into one that pandas applies correctly."""

import operator
import re

import numpy as np
import pandas as pd

from ..data.columns import numbers
from ..data.dates import as_dates, day_numbers
from ..data.files.cells import is_value
from ..numerics import Array
from .columns import aliases, match
from .script import Script

_QUOTED = r""""[^"]*"|'[^']*'|`[^`]*`"""
_COMPARISON = re.compile(r"(?P<name>[^=!<>]+)(?P<sign>==?|!=|<=?|>=?)(?P<value>.+)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SIGNS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def _days(column: pd.Series, value: str, dayfirst: bool | None) -> list[Array]:
    """The column and the value as day numbers, with one order of day and month for both."""
    return day_numbers([column, pd.Series([value], ["--where"], name=value)], dayfirst)[0]


def _among(column: pd.Series, chosen: Array) -> str:
    """For a column that pandas would compare as text, the cells that meet the condition."""
    if chosen[column.isna().to_numpy()].any():  # an empty cell cannot be listed
        return f"`{column.name}` not in {column[~chosen].unique().tolist()}"
    return f"`{column.name}` in {column[chosen].unique().tolist()}"


def _comparison(column: pd.Series, sign: str, value: str, dayfirst: bool | None) -> str:
    name, kind, compare = f"`{column.name}`", column.dtype.kind, _SIGNS[sign]
    if kind == "M":
        day = np.datetime_as_string(as_dates(_days(column, value, dayfirst)[1])[0], "D")
        # In a query, pandas finds no date equal to text. Its methods do.
        return f"{name}.dt.normalize().{compare.__name__}('{day}')"
    if kind != "O":
        return f"{name} {sign} {value}"

    ordering, labels = sign not in ("==", "!="), column.dropna().unique().tolist()
    if not ordering and value in labels:
        return f"{name} {sign} {value!r}"
    if _NUMBER.fullmatch(value):
        plain = column.map(lambda cell: cell.rstrip("+ ") if isinstance(cell, str) else cell)  # 3+
        values = numbers(plain) if ordering else pd.to_numeric(plain, errors="coerce").to_numpy()
        if not np.isnan(values).all():
            return _among(column, compare(values, float(value)))
    elif is_value(value):
        return _among(column, compare(*_days(column, value, dayfirst)))
    if ordering:
        raise ValueError(f"{value!r} is neither a number nor a date, so it has no order")
    raise ValueError(f"{column.name!r} is never {value!r}, but {labels[:8]}")


def _simple(text: str, data: pd.DataFrame, dayfirst: bool | None) -> str | None:
    """One column against one value, which needs no quotes. None for anything else."""
    parts, known = _COMPARISON.fullmatch(text.strip()), list(data.columns)
    name = parts and match(parts["name"].strip().strip("`"), known)
    if not parts or not name:
        return None
    value, column = parts["value"].strip(), data[name]
    label = column.dtype.kind == "O" and (column == value).any()
    code = match(value, known) or re.search(r"""[=<>&|()'"`]| (and|or) """, value)
    if re.fullmatch(_QUOTED, value) and value[0] != "`":
        value = value[1:-1]
    elif (code and not label) or not (column.dtype.kind in "OM" or _NUMBER.fullmatch(value)):
        return None
    return _comparison(column, "==" if parts["sign"] == "=" else parts["sign"], value, dayfirst)


def _expression(text: str, data: pd.DataFrame) -> str:
    """Any other Python. pandas would order text by the alphabet, and read dates month first."""
    spelt = aliases(re.findall(r"[^\W\d]\w*", text), data)
    # Quoted text is matched too, so that it is passed over.
    text = re.sub(rf"{_QUOTED}|\w+", lambda w: f"`{spelt[w[0]]}`" if w[0] in spelt else w[0], text)
    for name, column in data.items():
        word = rf"(?<![\w'\"])`?{re.escape(str(name))}`?(?![\w.'\"])"
        signs = "[<>=]|!=" if column.dtype.kind == "M" else "[<>]=?"
        compared = re.search(rf"{word}\s*({signs})|({signs})\s*{word}", text)
        if column.dtype.kind in "OM" and compared:
            raise ValueError(
                f"{name!r} does not hold plain numbers, so compare it with one value at a time, "
                "each in a --where of its own"
            )
    return text


def _condition(text: str, data: pd.DataFrame, dayfirst: bool | None) -> str:
    if whole := _simple(text, data, dayfirst):
        return whole
    if re.search(r"[(\[]", text):
        return _expression(text, data)
    joints = [j for j in re.finditer(rf"{_QUOTED}|\s(and|or)\s", text) if j[1]]
    starts, ends = [0, *(j.end() for j in joints)], [*(j.start() for j in joints), len(text)]
    parts = [text[start:end] for start, end in zip(starts, ends)]
    read = [_simple(part, data, dayfirst) or _expression(part, data) for part in parts]
    return read[0] + "".join(joint[0] + part for joint, part in zip(joints, read[1:]))


def where(data: pd.DataFrame, text: str, dayfirst: bool | None, script: Script) -> pd.DataFrame:
    try:
        chosen = script.call("data", "data.query", data.query, _condition(text, data, dayfirst))
    except ValueError as error:
        raise ValueError(f"Cannot apply --where {text!r}: {str(error).rstrip('.')}.") from error
    except (SyntaxError, NameError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(
            f"Cannot apply --where {text!r}: {error}. Write a comparison such as sex=F or "
            f'"age >= 2". The columns are {", ".join(map(repr, data.columns))}.'
        ) from error
    if chosen.empty:
        name = match(re.split("[=!<>]", text)[0].strip(), list(data.columns))
        seen = f" {name!r} holds {data[name].dropna().unique()[:8].tolist()}." if name else ""
        raise ValueError(f"No row meets --where {text!r}.{seen}")
    return chosen
