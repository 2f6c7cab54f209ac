"""Arrays, columns and labels as Python's built-in types, and back.

A dict with the key "@" stands for the type that it names. Nothing here depends on how numpy or
pandas pickle their objects.
"""

from __future__ import annotations

import datetime
import importlib
import pickle
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import save_pickle

from .column_types import without_arrow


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
    if isinstance(value, set | frozenset):
        return {"@": "set", "items": to_plain(list(value), strict)}
    if isinstance(value, list | tuple | range):
        items = [to_plain(item, strict) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    if isinstance(value, Mapping):
        return {"@": "dict", "items": [to_plain(item, strict) for item in value.items()]}
    if isinstance(value, datetime.date):
        kind = "timestamp" if isinstance(value, datetime.datetime) else "date"
        zone = _zone(getattr(value, "tzinfo", None))
        return {"@": kind, "value": value.isoformat(), "zone": zone}
    if isinstance(value, datetime.time):
        return {"@": "time", "value": value.isoformat()}
    if isinstance(value, Decimal):
        return {"@": "decimal", "value": str(value)}
    if isinstance(value, pd.Period):
        return {"@": "period", "ordinal": value.ordinal, "freq": value.freqstr}
    if isinstance(value, datetime.timedelta):
        return {"@": "timedelta", "value": pd.Timedelta(value).isoformat()}
    if isinstance(value, pd.Interval):
        return {"@": "interval", "value": to_plain((value.left, value.right, value.closed))}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufMmU":
        return {
            "@": "array",
            "dtype": value.dtype.str,
            "shape": value.shape,
            "bytes": value.tobytes(),
        }
    if isinstance(value, np.ndarray):
        items = to_plain(value.ravel().tolist(), strict)
        return {"@": "objects", "items": items, "shape": value.shape}
    if isinstance(value, pd.Index):
        return {"@": "index", **_index(value)}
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


def _zone(zone: datetime.tzinfo | None) -> str | float | None:
    """A time zone as a name that pandas reads, or as seconds east of UTC."""
    if zone is None:
        return None
    if file := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.+)'\)", repr(zone)):
        return f"dateutil/{file[1]}"
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo, pytz
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return offset.total_seconds()
    # A zone without a name cannot be rebuilt, but the instants are kept.
    return "tzlocal()" if repr(zone) == "tzlocal()" else "UTC"


def _in_zone(moments: Any, zone: str | float | None) -> Any:
    """A timestamp, or an index of them, in the zone that ``_zone`` described."""
    if zone is None:
        return moments
    moments = moments.tz_localize("UTC") if moments.tz is None else moments
    if isinstance(zone, str):
        return moments.tz_convert(zone)
    return moments.tz_convert(datetime.timezone(datetime.timedelta(seconds=zone)))


def _column(column: pd.Series | pd.Index) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype):
        return _column(without_arrow(pd.Series(column)))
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
        utc = pd.DatetimeIndex(column).tz_convert(None)
        return {"array": to_plain(utc.to_numpy()), "zone": _zone(dtype.tz)}
    nullable = dtype.kind in "biuf" and "[" not in str(dtype)
    named = nullable or isinstance(dtype, pd.PeriodDtype) or str(dtype) in ("object", "string")
    return {"list": to_plain(column.tolist(), strict=False), "dtype": str(dtype) if named else None}


def _index(index: pd.Index) -> dict[str, Any]:
    return {
        "levels": [_column(index.get_level_values(level)) for level in range(index.nlevels)],
        "names": to_plain(list(index.names), strict=False),
        "freq": index.freqstr if index.dtype.kind in "Mm" and hasattr(index, "freq") else None,
    }


def _from_column(state: dict[str, Any]) -> pd.Series:
    if "categories" in state:
        codes, categories = from_plain(state["codes"]), _as_index(_from_column(state["categories"]))
        return pd.Series(pd.Categorical.from_codes(codes, categories, state["ordered"]))
    if "zone" in state:
        return pd.Series(_in_zone(pd.DatetimeIndex(from_plain(state["array"])), state["zone"]))
    if "array" in state:
        return pd.Series(from_plain(state["array"]))
    return pd.Series(from_plain(state["list"]), dtype=state["dtype"])


def _as_index(column: pd.Series) -> pd.Index:
    return pd.Index(column, dtype=column.dtype, tupleize_cols=False)


def _from_index(state: dict[str, Any]) -> pd.Index:
    levels = [_as_index(_from_column(level)) for level in state["levels"]]
    names = from_plain(state["names"])
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    # Format 1 kept the zone with the index, not with its level.
    index = _in_zone(levels[0].set_names(names), state.get("zone"))
    if state.get("freq"):
        with suppress(ValueError):  # a calendar of holidays is not in the name
            index.freq = state["freq"]
    return index


def _from_frame(state: dict[str, Any]) -> pd.DataFrame:
    index = _from_index(state["index"])
    columns = dict(enumerate(map(_from_column, state["values"])))
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(_from_index(state["columns"]), axis=1)


_READERS: dict[str, Any] = {
    "dict": lambda s: dict(from_plain(s["items"])),
    "date": lambda s: datetime.date.fromisoformat(s["value"]),
    "timestamp": lambda s: _in_zone(pd.Timestamp(s["value"]), s.get("zone")),
    "time": lambda s: datetime.time.fromisoformat(s["value"]),
    "period": lambda s: pd.Period(ordinal=s["ordinal"], freq=s["freq"]),
    "decimal": lambda s: Decimal(s["value"]),
    "set": lambda s: set(from_plain(s["items"])),
    "objects": lambda s: np.fromiter(from_plain(s["items"]), object).reshape(s["shape"]),
    "index": _from_index,
    "timedelta": lambda s: pd.Timedelta(s["value"]),
    "interval": lambda s: pd.Interval(*from_plain(s["value"])),
    "array": lambda s: np.frombuffer(s["bytes"], s["dtype"]).reshape(s["shape"]).copy(),
    "series": lambda s: _from_column(s["values"]).set_axis(_from_index(s["index"])),
    "frame": _from_frame,
}


def from_plain(state: Any) -> Any:
    if isinstance(state, dict):
        return _READERS[state["@"]](state)
    if isinstance(state, list | tuple):
        return type(state)(from_plain(item) for item in state)
    return state


#: The version of all that is saved. A change raises it, and adds a migration to ``restore``.
FORMAT = 3
#: What ``__reduce__`` returns: the function that restores, and its one argument.
Reduced = tuple[Callable[..., object], tuple[dict[str, object]]]


def reduced(**state: object) -> Reduced:
    restore = importlib.import_module("sm_growth")._restore  # noqa: SLF001 (a name that the format fixes)
    return restore, ({"format": FORMAT, **state},)


def write_pickle(value: object, fname: Any) -> None:
    pickle.dumps(value)  # fail before an existing file is overwritten
    save_pickle(value, fname)


class Saveable(ABC):
    """What is worked out from fits and takes long, such as a bootstrap. It lasts as they do."""

    #: The classes, by the names that the format knows them by.
    kinds: ClassVar[dict[str, type[Saveable]]] = {}
    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls._kind, cls.kinds[kind] = kind, cls

    @abstractmethod
    def _state(self) -> tuple[dict[str, object], list[object]]:
        """Its own contents, and the results that it rests on, which save themselves."""

    @abstractmethod
    def _restore(self, state: dict[str, Any], results: list[Any]) -> None:
        """Fill an empty instance from those."""

    def __reduce__(self) -> Reduced:
        state, results = self._state()
        return reduced(kind=self._kind, contents=to_plain(state, strict=False), results=results)

    def save(self, fname: Any) -> None:
        """Write it, with its fits, to a pickle that later releases can open with ``smg.load``.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.Somers.from_formula("length ~ age", fish).fit()
        >>> res.bootstrap(99, rng=1).save("boot.pickle")
        >>> smg.load("boot.pickle").nrep
        99
        """
        write_pickle(self, fname)
