"""Design matrices for the parameters that have formulas of their own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.sparse import csr_array

from ..arrays.design import Coding, DesignMatrix
from ..curves.numerics import Array
from .columns import blank, name_rows, refuse
from .design_rows import design_rows
from .formulas import Scope, names_in, outside_the_data, parse
from .limits import check_formula_width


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


@contextmanager
def _explained(formula: str, frame: pd.DataFrame, scope: Scope) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except patsy.PatsyError as error:
        origin = error.origin
        code = origin.relevant_code() if origin else next(iter(factor_codes(formula)), formula)
        raise scope.explain(code, frame, error) from error


def _groups(data: Any, contrast: Any = None, levels: Any = None) -> pd.Series:
    """Stands in for patsy's C() where only the groups matter, not their coding."""
    return pd.Series(np.asarray(data, dtype=object), dtype=object)


def _factors(formula: str, frame: pd.DataFrame, scope: Scope) -> dict[str, pd.DataFrame]:
    """Each factor's values, without the matrices that patsy would allocate for its levels."""
    data, found = _for_patsy(frame, formula), {}
    environment = scope.environment()
    for code in factor_codes(formula):
        try:
            with np.errstate(all="ignore"):
                value = environment.eval(code, inner_namespace={"C": _groups, **data})
            found[code] = pd.DataFrame(value).reset_index(drop=True)
        except Exception as error:
            raise scope.explain(code, frame, error) from error
        if len(found[code]) != len(frame):
            raise ValueError(f"{code!r} gives {len(found[code])} values for {len(frame)} rows.")
    return found


def _check_width(formula: str, factors: Mapping[str, pd.DataFrame]) -> None:
    widths = {
        code: values.shape[1]
        if values.dtypes.iloc[0].kind in "iuf"
        else values.iloc[:, 0].nunique()
        for code, values in factors.items()
    }
    terms = parse(formula).rhs_termlist
    widest = max((math.prod(widths[f.code] for f in term.factors) for term in terms), default=0)
    check_formula_width(widest, formula)


def complete_rows(formula: str, frame: pd.DataFrame, scope: Scope) -> Array:
    """The rows for which the formula has a value."""

    def known(rows: pd.DataFrame) -> Array:
        masks = [values.notna().all(axis=1) for values in _factors(formula, rows, scope).values()]
        return np.logical_and.reduce([np.ones(len(rows), dtype=bool), *masks])

    whole = _for_patsy(frame, formula).notna().all(axis=1).to_numpy(copy=True)
    if not whole.all():
        # A term such as center(x) is spoilt throughout by one gap, whereas x.fillna(0) mends it.
        with suppress(ValueError):
            if (kept := known(frame)).any():
                return kept
    whole[whole] = known(frame[whole])
    return np.asarray(whole)


def _learn(formula: str, frame: pd.DataFrame, scope: Scope) -> tuple[patsy.DesignInfo, csr_array]:
    """The levels and knots of the formula, and its rows."""
    _check_width(formula, _factors(formula, frame, scope))
    with _explained(formula, frame, scope):
        data = _for_patsy(frame, formula)
        info = patsy.incr_dbuilder(formula, lambda: iter([data]), scope.environment())
        if not info.column_names:
            raise ValueError(f"The formula {formula!r} has no terms. To hold a value, use fixed=.")
        check_formula_width(len(info.column_names), formula)
        return info, design_rows(info, data)


@dataclass(frozen=True, eq=False)
class Design:
    """One parameter's formula, evaluated on the fitted rows."""

    formula: str
    names: list[str]
    values: DesignMatrix
    #: The columns of each term, as a start and a stop.
    terms: dict[str, tuple[int, int]]
    frame: pd.DataFrame
    scope: Scope
    #: None after loading.
    learnt: patsy.DesignInfo | None = None

    @classmethod
    def build(cls, parameter: str, formula: str, frame: pd.DataFrame, scope: Scope) -> Design:
        info, matrix = _learn(formula, frame, scope)
        what = f"The formula {formula!r} for {parameter}"
        bad = ~np.isfinite(matrix.sum(axis=1))
        if bad.any():
            raise ValueError(
                f"{what} is not finite in {name_rows(frame.index, bad)}. Correct them."
            )
        try:
            coding = Coding.of(matrix)
        except np.linalg.LinAlgError:
            names = ", ".join(info.column_names[:12]) + ", ..." * (len(info.column_names) > 12)
            raise ValueError(
                f"{what} has terms that the data cannot tell apart ({names}): "
                "a column is constant or repeats others, or a combination of groups has no fish. "
                "Drop a term, or merge groups."
            ) from None
        terms = {n: (s.start, s.stop) for n, s in info.term_name_slices.items()}
        return cls(
            formula, info.column_names, DesignMatrix(matrix, coding), terms, frame, scope, info
        )

    @cached_property
    def _info(self) -> patsy.DesignInfo:
        """A loaded fit learns its levels and knots again, from the rows that it was fitted to."""
        if self.learnt is not None:
            return self.learnt
        (info, matrix), fitted = _learn(self.formula, self.frame, self.scope), self.values.matrix
        if (
            info.column_names != self.names
            or not (abs(matrix - fitted) - 1e-5 * abs(fitted)).max() <= 1e-8
        ):
            raise ValueError(
                f"The formula {self.formula!r} no longer gives the values that were fitted: a "
                "function in it has changed. Restore that function, or fit the model again."
            )
        return info

    @property
    def columns(self) -> list[str]:
        """The data columns that the formula uses."""
        return [name for name in formula_names(self.formula) if name in self.frame.columns]

    @property
    def categorical(self) -> list[str]:
        """Those of its columns that it treats as groups."""
        factors = [
            f.code for f, info in self._info.factor_infos.items() if info.type == "categorical"
        ]
        return [name for name in self.columns if any(name in names_in(code) for code in factors)]

    def evaluate(self, frame: pd.DataFrame) -> DesignMatrix:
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
        with _explained(self.formula, frame, self.scope):
            matrix = design_rows(self._info, _for_patsy(frame, self.formula))
        return DesignMatrix(matrix, self.values.coding)
