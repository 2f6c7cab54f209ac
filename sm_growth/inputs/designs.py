"""Design matrices for the parameters that have formulas of their own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..curves.numerics import Array
from .columns import blank, name_rows, refuse
from .formulas import Scope, names_in, outside_the_data, parse


def factor_codes(formula: str) -> list[str]:
    description = parse(formula)
    if description.lhs_termlist:
        raise ValueError(
            f"A parameter's formula has no left side, as in 'C(sex)'; got {formula!r}."
        )
    return [factor.code for term in description.rhs_termlist for factor in term.factors]


def formula_names(formula: str) -> list[str]:
    """The variables of a formula. A column named C must not hide patsy's C()."""
    names = dict.fromkeys(name for code in factor_codes(formula) for name in names_in(code))
    return [name for name in names if name not in ("C", "I", "Q") or f"{name}(" not in formula]


def _for_patsy(frame: pd.DataFrame, formula: str) -> pd.DataFrame:
    """The formula's columns by position, in the plain numpy types that patsy understands."""
    columns = {}
    for name in formula_names(formula):
        if name not in frame.columns:
            continue
        column = frame[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.remove_unused_categories()
        elif column.dtype.kind in "iuf":
            refuse(column, np.isinf(column.astype(float)), "is infinite", "Correct those entries.")
            if not isinstance(column.dtype, np.dtype):
                column = column.astype(float if column.hasnans else column.dtype.numpy_dtype)
        elif column.dtype.kind in "Ob":
            column = column.astype(object).where(~blank(column), None)
            if name in factor_codes(formula):
                column = _numbers_or_labels(column)
        columns[name] = column.reset_index(drop=True)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))


def _numbers_or_labels(column: pd.Series) -> pd.Series:
    """Keep a covariate with a few mistyped entries from becoming a factor of many levels."""
    if pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float"):
        return column.astype(float)
    if pd.api.types.infer_dtype(column) != "boolean":
        numeric = pd.to_numeric(column, errors="coerce").notna()
        if numeric.sum() > column.notna().sum() / 2:
            remedy = f"Correct those entries, or write C({column.name}) if the values are groups."
            refuse(column, column.notna() & ~numeric, "has text among its numbers", remedy)
    return column


def _build(specification: Any, formula: str, frame: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    try:
        with np.errstate(all="ignore"):
            data = _for_patsy(frame, formula)
            return patsy.dmatrix(specification, data, scope.environment(), return_type="dataframe")
    except patsy.PatsyError as error:
        origin = error.origin
        code = origin.relevant_code() if origin else next(iter(factor_codes(formula)), formula)
        raise scope.explain(code, frame, error) from error


def complete_rows(formula: str, frame: pd.DataFrame, scope: Scope) -> Array:
    """The rows for which the formula has a value."""
    whole = _for_patsy(frame, formula).notna().all(axis=1).to_numpy()
    if not whole.all():
        # A term such as center(x) is spoilt throughout by one gap, whereas x.fillna(0) mends it.
        try:
            kept = _build(formula, formula, frame, scope).index
        except ValueError:
            kept = []
        if len(kept):
            return np.isin(np.arange(len(frame)), kept)
    kept = np.flatnonzero(whole)[_build(formula, formula, frame[whole], scope).index]
    return np.isin(np.arange(len(frame)), kept)


@dataclass(frozen=True, eq=False)
class Design:
    """One parameter's formula, evaluated on the fitted rows."""

    formula: str
    names: list[str]
    matrix: Array
    #: The columns of each term, as a start and a stop.
    terms: dict[str, tuple[int, int]]
    frame: pd.DataFrame
    scope: Scope

    @classmethod
    def build(cls, parameter: str, formula: str, frame: pd.DataFrame, scope: Scope) -> Design:
        found = _build(formula, formula, frame, scope)
        matrix, what = found.to_numpy(), f"The formula {formula!r} for {parameter}"
        bad = ~np.isin(np.arange(len(frame)), found.index[np.isfinite(matrix).all(axis=1)])
        if bad.any():
            raise ValueError(
                f"{what} is not finite in {name_rows(frame.index, bad)}. Correct them."
            )
        norms = np.linalg.norm(matrix, axis=0)
        if not norms.size or not norms.all() or np.linalg.matrix_rank(matrix / norms) < len(norms):
            raise ValueError(
                f"{what} has terms that the data cannot tell apart ({', '.join(found.columns)}): "
                "a column is constant or repeats others, or a combination of groups has no fish. "
                "Drop a term, or merge groups."
            )
        terms = {n: (s.start, s.stop) for n, s in found.design_info.term_name_slices.items()}
        design = cls(formula, list(found.columns), matrix, terms, frame, scope)
        design.__dict__["_coding"] = found.design_info
        return design

    @cached_property
    def _coding(self) -> patsy.DesignInfo:
        """A loaded fit learns its levels and knots again, from the rows that it was fitted to."""
        found = _build(self.formula, self.formula, self.frame, self.scope)
        if list(found.columns) != self.names or not np.allclose(found, self.matrix):
            raise ValueError(
                f"The formula {self.formula!r} no longer gives the values that were fitted: a "
                "function in it has changed. Restore that function, or fit the model again."
            )
        return found.design_info

    @property
    def columns(self) -> list[str]:
        """The data columns that the formula uses."""
        return [name for name in formula_names(self.formula) if name in self.frame.columns]

    @property
    def categorical(self) -> list[str]:
        """Those of its columns that it treats as groups."""
        factors = [
            f.code for f, info in self._coding.factor_infos.items() if info.type == "categorical"
        ]
        return [name for name in self.columns if any(name in names_in(code) for code in factors)]

    def evaluate(self, frame: pd.DataFrame) -> Array:
        """The design for new rows, with NaN where they are incomplete."""
        if not self.columns and factor_codes(self.formula):
            raise outside_the_data(self.formula)
        frame = frame.copy()
        for name in set(self.columns) & set(frame.columns):
            # patsy refuses a categorical whose levels are not exactly the fitted ones.
            fitted = self.frame[name]
            if isinstance(fitted.dtype, pd.CategoricalDtype) or name in self.categorical:
                given = frame[name].astype(object)
                if isinstance(fitted.dtype, pd.CategoricalDtype) or fitted.dtype.kind == "O":
                    remedy = f"The fit knows only {fitted.dropna().unique().tolist()[:12]}."
                    unknown = ~given.isin(fitted.unique().tolist()) & ~blank(given)
                    refuse(given, unknown, "has a group that was not fitted", remedy)
                frame[name] = given if frame[name].dtype.kind not in "iuf" else frame[name]
        found = _build(self._coding, self.formula, frame, self.scope)
        return np.asarray(found.reindex(range(len(frame))).to_numpy())
