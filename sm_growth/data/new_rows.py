"""New rows to predict for, read the way that the fitted ones were."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..numerics import Array
from .ages import read_ages
from .column_types import is_foreign_column
from .columns import numbers, positive_numbers, refuse
from .formula.formulas import names_in, split_formula
from .formula.main_terms import term_for_new_rows
from .observations import Observations
from .rows import Rows, as_frame
from .sampling import read_limits
from .times import (
    TIME_KEYWORDS,
    Times,
    check_unit,
    date_parts,
    read_times,
    refuse_time_travel,
    time_column,
)


def _is_table(exog: Any) -> bool:
    return isinstance(exog, pd.DataFrame | Mapping) or hasattr(exog, "to_pandas")


class NewRows:
    """A table or an array of new fish. ``given`` holds columns passed beside it, by keyword."""

    def __init__(
        self, fitted: Observations, exog: Any, transform: bool, given: Mapping[str, Any]
    ) -> None:
        self.fitted = fitted
        self.given = {key: value for key, value in given.items() if value is not None}
        self._codes = (
            split_formula(fitted.formula)
            if fitted.formula
            else (fitted.response_name, fitted.names[1])
        )
        self._values = None
        if is_foreign_column(exog):
            exog = exog.to_pandas()
        if isinstance(exog, pd.Series) and fitted.formula and transform:
            needed = names_in(self._codes[1])
            if exog.name in needed:
                exog = exog.to_frame()
            elif exog.index.isin(needed).any():  # one row of a table
                exog = exog.to_frame().T.infer_objects()
        if _is_table(exog):
            self.rows = Rows(as_frame(exog), labelled=True)
            lone = self.rows.frame.shape[1] == 1 and self._codes[1] not in self.rows.frame
            if lone and not (fitted.formula and transform):
                self._values = self.rows.frame.iloc[:, 0]
            return
        labelled = isinstance(exog, pd.Series)
        self._values = exog if labelled else np.atleast_1d(exog)
        index = exog.index if labelled else pd.RangeIndex(len(self._values))
        self.rows = Rows(pd.DataFrame(index=index), labelled)
        if fitted.formula and transform and fitted.names[1] not in fitted.rows.frame:
            raise ValueError(
                f"The formula has the term {self._codes[1]!r}, so pass a DataFrame of its columns, "
                "or pass transform=False with values of the term itself."
            )

    def _term(self, side: int) -> pd.Series:
        fitted, code = self.fitted, self._codes[side]
        if fitted.formula:
            response = fitted.length - (fitted.predictor if fitted.increment else 0)
            values, dropped = (response, fitted.predictor)[side], fitted.n_dropped > 0
            return term_for_new_rows(code, self.rows, fitted.rows, values, fitted.scope, dropped)
        return self.rows.column(code, code)

    def predictor(self) -> Array:
        name = self.fitted.names[1]
        column = self._term(1) if self._values is None else self.rows.column(self._values, name)
        values = read_ages(column) if self.fitted.times is None else numbers(column)
        if self.fitted.times is not None:
            refuse(column, values < 0, "is negative", "A length at release cannot be.")
        return values

    def response(self) -> Array:
        if self.fitted.increment is not None:
            return self.predictor() + numbers(self._term(0))
        return positive_numbers(self._term(0))

    def _column(self, key: str) -> pd.Series | None:
        """By keyword, else under the fitted column's name, else under the keyword's own name."""
        if key in self.given:
            value = self.given[key]
            if isinstance(value, str) and value not in self.rows.frame and value[:1].isdigit():
                value = [value] * len(self.rows)  # one date for all, not the name of a column
            return time_column(self.rows, value, key)
        source = self.fitted.sources.get(key)
        if date_parts(source, self.rows):
            return time_column(self.rows, source, key)
        for name in (source, key):
            if isinstance(name, str) and name in self.rows.frame.columns:
                return self.rows.column(name, key)
        return None

    def times(self, calendar: bool) -> Times | None:
        fitted = self.fitted.times
        if fitted is None:
            return None
        # Times passed by keyword win; the table only completes them.
        columns: dict[str, pd.Series] = {}
        order = sorted(
            TIME_KEYWORDS, key=lambda k: (k not in self.given, k not in self.fitted.sources)
        )
        for key in order:
            enough = len(columns) == 2 or ("time_at_large" in columns and not calendar)
            column = None if enough and key not in self.given else self._column(key)
            if column is not None:
                columns[key] = column
        constant = self.fitted.sources.get("time_at_large")
        if len(columns) < 2 and isinstance(constant, float):
            if "time_at_large" not in columns and "time_unit" in self.given:
                raise ValueError("time_unit= describes new times, so pass time_at_large= too.")
            columns.setdefault("time_at_large", self.rows.column(constant, "time_at_large"))
        if len(columns) < 2 and (calendar or "time_at_large" not in columns):
            used = [
                f"{self.fitted.sources[k]!r} ({k})"
                for k in TIME_KEYWORDS
                if k in self.fitted.sources
            ]
            raise ValueError(
                f"The new rows need times, as the fit had: {' and '.join(used)}. Add those "
                "columns, or pass the times by keyword."
            )
        check_unit(self.given.get("time_unit"), columns)
        unit = self.given.get("time_unit", fitted.unit)
        times = read_times(columns, self.given.get("dayfirst", fitted.dayfirst), calendar, unit)
        refuse_time_travel(times, self.rows.labels)
        return times

    def observations(self, calendar: bool) -> Observations:
        """These rows with unknown lengths. A weight or a limit counts only by keyword."""
        weights = self.given.get("weights")
        keys = {"min_length", "max_length"} & set(self.given)
        limits = read_limits({key: self.rows.column(self.given[key], key) for key in keys})
        return replace(
            self.fitted,
            rows=self.rows,
            length=np.full(len(self.rows), np.nan),
            predictor=self.predictor(),
            groups=None if self.fitted.groups is None else self._column("groups"),
            times=self.times(calendar),
            weights=None
            if weights is None
            else positive_numbers(self.rows.column(weights, "weights"), "Weights"),
            min_length=limits.get("min_length"),
            max_length=limits.get("max_length"),
            selectivity=None,
            counts=None,
            sampling_weights=None,
            columns={},
            designs={
                name: design.showing(design.evaluate(self.rows.frame))
                for name, design in self.fitted.designs.items()
            },
        )
