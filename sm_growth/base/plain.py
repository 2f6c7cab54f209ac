"""Arrays, columns and labels as Python's built-in types, and back.

A dict with the key "@" stands for the type that it names. Nothing here depends on how numpy or
pandas pickle their objects.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def to_plain(value: Any, strict: bool = True) -> Any:
    """Without ``strict``, an object of an unknown type is kept as its text."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Series([value]).iloc[0]
    elif isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or value is pd.NaT:
        return None
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, list | tuple | range | set | frozenset):
        items = [to_plain(item, strict) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    if isinstance(value, Mapping):
        return {"@": "dict", "items": [to_plain(item, strict) for item in value.items()]}
    if isinstance(value, datetime.date):
        kind = "timestamp" if isinstance(value, datetime.datetime) else "date"
        return {"@": kind, "value": value.isoformat()}
    if isinstance(value, datetime.timedelta):
        return {"@": "timedelta", "value": pd.Timedelta(value).isoformat()}
    if isinstance(value, pd.Interval):
        return {"@": "interval", "value": to_plain((value.left, value.right, value.closed))}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufMm":
        return {
            "@": "array",
            "dtype": value.dtype.str,
            "shape": value.shape,
            "bytes": value.tobytes(),
        }
    if isinstance(value, np.ndarray):
        return to_plain(value.tolist(), strict)
    if isinstance(value, pd.Series):
        return {"@": "series", "values": _column(value), "index": _index(value.index)}
    if isinstance(value, pd.DataFrame):
        columns = [_column(column) for _, column in value.items()]
        return {
            "@": "frame",
            "values": columns,
            "columns": _index(value.columns),
            "index": _index(value.index),
        }
    if strict:
        raise TypeError(f"A value of type {type(value).__name__} cannot be saved with a fit.")
    return str(value)


def _column(column: pd.Series | pd.Index) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = to_plain(np.asarray(column.array.codes))
        return {
            "categories": _column(dtype.categories),
            "ordered": bool(dtype.ordered),
            "codes": codes,
        }
    if isinstance(dtype, np.dtype) and dtype.kind in "biufMm":
        return {"array": to_plain(column.to_numpy())}
    if isinstance(dtype, pd.DatetimeTZDtype):
        # The clock as it read there, which is all that a fit uses of a date.
        return {"array": to_plain(pd.DatetimeIndex(column).tz_localize(None).to_numpy())}
    nullable = dtype.kind in "biuf" and "[" not in str(dtype)
    return {
        "list": to_plain(column.tolist(), strict=False),
        "dtype": str(dtype) if nullable else None,
    }


def _index(index: pd.Index) -> dict[str, Any]:
    levels = [_column(index.get_level_values(level)) for level in range(index.nlevels)]
    zone = getattr(index, "tz", None)
    names = to_plain(list(index.names), strict=False)
    if zone is not None:
        levels = [_column(index.tz_convert("UTC"))]
    return {"levels": levels, "names": names, "zone": None if zone is None else str(zone)}


def _from_column(state: dict[str, Any]) -> Any:
    if "categories" in state:
        categories = pd.Index(_from_column(state["categories"]))
        return pd.Categorical.from_codes(from_plain(state["codes"]), categories, state["ordered"])
    if "array" in state:
        return from_plain(state["array"])
    return pd.Series(from_plain(state["list"]), dtype=state["dtype"]).array


def _from_index(state: dict[str, Any]) -> pd.Index:
    levels, names = [_from_column(level) for level in state["levels"]], from_plain(state["names"])
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    index = pd.Index(levels[0], name=names[0])
    return index if state["zone"] is None else index.tz_localize("UTC").tz_convert(state["zone"])


def _from_frame(state: dict[str, Any]) -> pd.DataFrame:
    columns = dict(enumerate(map(_from_column, state["values"])))
    return pd.DataFrame(columns, index=_from_index(state["index"])).set_axis(
        _from_index(state["columns"]), axis=1
    )


_READERS: dict[str, Any] = {
    "dict": lambda s: dict(from_plain(s["items"])),
    "date": lambda s: datetime.date.fromisoformat(s["value"]),
    "timestamp": lambda s: pd.Timestamp(s["value"]),
    "timedelta": lambda s: pd.Timedelta(s["value"]),
    "interval": lambda s: pd.Interval(*from_plain(s["value"])),
    "array": lambda s: np.frombuffer(s["bytes"], s["dtype"]).reshape(s["shape"]).copy(),
    "series": lambda s: pd.Series(_from_column(s["values"]), _from_index(s["index"])),
    "frame": _from_frame,
}


def from_plain(state: Any) -> Any:
    if isinstance(state, dict):
        return _READERS[state["@"]](state)
    if isinstance(state, list | tuple):
        return type(state)(from_plain(item) for item in state)
    return state
