"""The rows in use, and how any other input is lined up with them."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.errors import IndexingError

from ..numerics import Array
from .column_types import holds_truths, is_foreign_column, plain_column, unlabelled
from .columns import blank, name_rows


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame of the data that shares nothing with the caller's."""
    if isinstance(data, pd.DataFrame):
        return data.copy()
    if hasattr(data, "to_pandas") and not is_foreign_column(data):
        return data.to_pandas()
    if isinstance(data, Mapping):
        data = {name: unlabelled(value) for name, value in data.items()}
        scalars = all(np.ndim(value) == 0 for value in data.values())
        return pd.DataFrame(data, index=[0] if scalars else None, copy=True)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data, copy=True)
    raise ValueError(f"data must be a DataFrame or a dict of columns, not {type(data).__name__}.")


def no_such_column(name: str, frame: pd.DataFrame) -> ValueError:
    if not len(frame.columns):
        return ValueError(f"The column {name!r} is needed, but no table was passed that has it.")
    columns = {str(column).lower(): column for column in frame.columns}
    close = difflib.get_close_matches(name.lower(), columns, n=1)
    close += [each for each in columns if each.startswith(f"{name.lower()} ") and each not in close]
    hint = f" Did you mean {' or '.join(repr(columns[c]) for c in close[:3])}?" if close else ""
    if dotted := [column for column in columns.values() if str(column).startswith(f"{name}.")]:
        hint = f" Inside an expression, write a name with a dot as Q({dotted[-1]!r})."
    listed = ", ".join(repr(column) for column in frame.columns[:20])
    return ValueError(f"The data have no column {name!r}.{hint} The columns are {listed}.")


def _as_mask(subset: Any, rows: int) -> Any:
    """True and False of any type as a plain mask, with a gap as False. Labels stay as they are."""
    if not isinstance(subset, pd.Series | pd.api.extensions.ExtensionArray | np.ndarray | list):
        return subset
    if np.ndim(subset) != 1:
        return subset
    column = plain_column(pd.Series(subset))
    # As labels, a 0 or a 1 for every row would choose copies of the first two fish.
    indicator = len(column) == rows > 2 and column.dropna().isin([0, 1]).all()
    if not (indicator or holds_truths(column)):
        return subset
    mask = column if column.dtype == bool else column.astype(object).isin([True])
    return mask if isinstance(subset, pd.Series) else mask.to_numpy()


@dataclass(frozen=True, eq=False)
class Rows:
    """Some of the rows that the user passed, with their labels and their other columns."""

    frame: pd.DataFrame
    #: Whether the input was pandas, so that the output should be.
    labelled: bool
    #: For each earlier stage (as passed, after ``subset``): its length, and where these rows were.
    stages: tuple[tuple[int, Array], ...] = ()

    def __len__(self) -> int:
        return len(self.frame.index)

    @property
    def labels(self) -> pd.Index:
        return self.frame.index

    def take(self, chosen: Array) -> Rows:
        """The rows at some positions, or under a mask."""
        positions = np.arange(len(self))[chosen]
        stages = tuple((count, where[positions]) for count, where in self.stages)
        stages += ((len(self), positions),)
        return replace(self, frame=self.frame.iloc[positions], stages=stages)

    def subset(self, subset: Any) -> Rows:
        """The rows that ``data.loc[subset]`` selects."""
        if subset is None:
            return self
        if callable(subset):
            subset = subset(self.frame)
        subset = _as_mask(unlabelled(subset), len(self))
        try:
            return self.take(pd.Series(np.arange(len(self)), self.labels).loc[subset].to_numpy())
        except (LookupError, TypeError, ValueError, AttributeError, IndexingError) as error:
            raise ValueError(
                f"subset must be a mask of True and False, or row labels of the data: {error}"
            ) from error

    def column(self, value: Any, role: str) -> pd.Series:
        """A column name, a single value, a Series or an array, as a named Series on these rows."""
        if is_foreign_column(value):
            role = getattr(value, "name", "") or role
            value = unlabelled(value)
        elif hasattr(value, "to_pandas") and len(value.columns) == 1:
            value = value.to_pandas().iloc[:, 0].array
        return plain_column(self._lined_up(value, role))

    def _lined_up(self, value: Any, role: str) -> pd.Series:
        if isinstance(value, str):
            if value not in self.frame.columns:
                raise no_such_column(value, self.frame)
            column = self.frame[value]
            if column.ndim > 1:
                raise ValueError(f"The data have more than one column {value!r}. Rename them.")
            return column
        if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
            value = value.iloc[:, 0]
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        if isinstance(value, np.ndarray) and value.shape[1:] == (1,):
            value = value[:, 0]
        if np.ndim(value) == 0:
            return pd.Series(value, index=self.labels, name=role)
        if np.ndim(value) > 1:
            raise ValueError(f"{role} must be one column, but has shape {np.shape(value)}.")
        if isinstance(value, pd.Series):
            column = value.rename(role if value.name is None else value.name)
            if self.labelled:
                return self._by_label(column, role)
        else:
            column = pd.Series(value, name=role, copy=False)
        for count, where in ((len(self), slice(None)), *self.stages):
            if len(column) == count:
                return column.iloc[where].set_axis(self.labels)
        expected = self.stages[0][0] if self.stages else len(self)
        raise ValueError(f"{role} has {len(column)} values, but the data have {expected} rows.")

    def group_codes(self, value: Any, role: str, complete: bool = True) -> Array:
        """Each row's group, numbered from 0. Unless ``complete``, -1 marks a missing one."""
        column = self.column(value, role)
        gaps = blank(column)
        if complete and gaps.any():
            raise ValueError(
                f"{column.name!r} is missing in {name_rows(self.labels, gaps)}. Fill in those "
                "rows, or leave them out of the fit."
            )
        return np.asarray(pd.factorize(column.where(~gaps))[0])

    def label(self, values: Array) -> Array | pd.Series | pd.DataFrame:
        """Per-row values under their labels, if the rows came with any."""
        if not self.labelled:
            return values
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, self.labels)

    def _by_label(self, column: pd.Series, role: str) -> pd.Series:
        if column.index.equals(self.labels):
            return column
        # Positions come first, because labels may repeat.
        for count, where in self.stages:
            if len(column) == count and column.index[where].equals(self.labels):
                return column.iloc[where]
        if column.index.is_unique and self.labels.isin(column.index).all():
            return column.reindex(self.labels)
        raise ValueError(
            f"The index of {role} does not match that of the data. Pass a column name, or an "
            "array to match the rows by position."
        )
