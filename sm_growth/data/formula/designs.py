"""Design matrices for the parameters that have formulas of their own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.sparse import csr_array
from statsmodels.tools.sm_exceptions import ValueWarning

from ...design.matrices import Coding, DesignMatrix, indicators
from ...exceptions import warn
from ...numerics import Array
from ..column_types import for_formula, like_fitted, refuse_unknown_groups
from ..columns import blank, name_rows, refuse
from ..constraints import check_formula_width
from ..rows import Rows
from .formulas import Scope, names_in, outside_the_data, parse
from .terms import (
    Factor,
    FittedTerm,
    by_position,
    changed,
    design_rows,
    is_self_contained,
    known_rows,
)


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


def _columns(formula: str, frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The formula's columns, checked and ready for evaluation."""
    rows = Rows(frame, labelled=True)
    codes = factor_codes(formula)
    columns = {}
    for name in formula_names(formula):
        if name in frame.columns:
            columns[name] = column = for_formula(rows.column(name, name))
            if column.dtype.kind == "f":
                refuse(column, np.isinf(column), "is infinite", "Correct those entries.")
            elif column.dtype == object and name in codes:
                _refuse_mistyped(column)
    return columns


def _for_patsy(frame: pd.DataFrame, formula: str) -> pd.DataFrame:
    return by_position(_columns(formula, frame), len(frame))


def _refuse_mistyped(column: pd.Series) -> None:
    """Keep a covariate with a few mistyped entries from becoming a factor of many levels."""
    numeric = pd.to_numeric(column, errors="coerce").notna()
    if numeric.sum() > column.notna().sum() / 2:
        remedy = f"Correct those entries, or write C({column.name}) if the values are groups."
        refuse(column, column.notna() & ~numeric, "has text among its numbers", remedy)


def _warn_if_numerals(column: pd.Series) -> None:
    """Measurements as text, unlike a few years or site numbers, are hardly meant as groups."""
    if column.dtype.kind != "O" or pd.api.types.infer_dtype(column) != "string":
        return
    values = pd.to_numeric(pd.Series(column.dropna().unique(), dtype=object), errors="coerce")
    if len(values) > 12 and values.notna().all() and (values % 1).any():
        warn(
            f"{column.name!r} holds numbers as text, so its {len(values)} values count as groups. "
            f"Convert it with pd.to_numeric, or write C({column.name}) if they are groups.",
            ValueWarning,
        )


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
    data = _for_patsy(frame, formula)
    factors = {}
    for code in factor_codes(formula):
        value = scope.value(code, {"C": _groups, **data}, frame)
        if np.isscalar(value):
            raise ValueError(f"{code!r} gives one value for all rows, like the intercept. Drop it.")
        with scope.explaining(code, frame):
            table = value.to_frame() if isinstance(value, pd.Series) else pd.DataFrame(value)
            factors[code] = table.reset_index(drop=True)
        if any(dtype.kind == "m" for dtype in factors[code].dtypes):
            raise ValueError(
                f"{code!r} is a span of time, which has no unit as a number. Give it one, as in "
                "x.dt.days or I(x / pd.Timedelta(days=365.25))."
            )
        if len(factors[code]) != len(frame):
            raise ValueError(f"{code!r} gives {len(factors[code])} values for {len(frame)} rows.")
    return factors


def _check_width(formula: str, factors: Mapping[str, pd.DataFrame]) -> None:
    widths = {}
    for code, values in factors.items():
        numeric = values.dtypes.iloc[0].kind in "iuf"
        widths[code] = values.shape[1] if numeric else values.iloc[:, 0].nunique()
    terms = parse(formula).rhs_termlist
    widest = max((math.prod(widths[f.code] for f in term.factors) for term in terms), default=0)
    check_formula_width(widest, formula)


def complete_rows(formula: str, frame: pd.DataFrame, scope: Scope) -> Array:
    """The rows for which the formula has a value."""

    def known(rows: pd.DataFrame) -> Array:
        masks = [values.notna().all(axis=1) for values in _factors(formula, rows, scope).values()]
        return np.logical_and.reduce([np.ones(len(rows), dtype=bool), *masks])

    columns = _columns(formula, frame)
    kept = np.full(len(frame), known_rows(factor_codes(formula), columns, scope))
    whole = by_position(columns, len(frame)).notna().all(axis=1).to_numpy() & kept
    if (kept & ~whole).any():
        # A term such as center(x) is spoilt throughout by one gap, whereas x.fillna(0) mends it.
        with suppress(ValueError):
            kept[kept] = known(frame[kept])
            if kept.any():
                return kept
    if whole.any():
        whole[whole] = known(frame[whole])
    return np.asarray(whole)


def _learn(formula: str, frame: pd.DataFrame, scope: Scope) -> tuple[patsy.DesignInfo, csr_array]:
    """The levels and knots of the formula, and its rows."""
    factors = _factors(formula, frame, scope)
    _check_width(formula, factors)
    for code, values in factors.items():
        levels = values.iloc[:, 0].unique() if values.dtypes.iloc[0].kind == "O" else ()
        if len(set(map(str, levels))) < len(levels):
            raise ValueError(
                f"{code!r} has groups that are written alike, as 1 and '1' are. Give the column "
                "one type, for example with .astype(str)."
            )
    with _explained(formula, frame, scope):
        data = _for_patsy(frame, formula)
        terms = [
            patsy.Term([Factor(factor.code, factor.origin) for factor in term.factors])
            for term in parse(formula).rhs_termlist
        ]
        description = patsy.ModelDesc([], terms)
        info = patsy.incr_dbuilder(description, lambda: iter([data]), scope.environment())
        if not info.column_names:
            raise ValueError(f"The formula {formula!r} has no terms. To hold a value, use fixed=.")
        check_formula_width(len(info.column_names), formula)
        return info, design_rows(info, data, {})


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
    #: Its values on ``frame``, if ``values`` are those of other rows.
    whole: DesignMatrix | None = None

    def showing(self, values: DesignMatrix) -> Design:
        """The same fitted formula, on some of its rows or on new ones."""
        return replace(self, values=values, whole=self.values if self.whole is None else self.whole)

    @classmethod
    def build(cls, parameter: str, formula: str, frame: pd.DataFrame, scope: Scope) -> Design:
        info, matrix = _learn(formula, frame, scope)
        names = info.column_names
        what = f"The formula {formula!r} for {parameter}"
        for name in set(factor_codes(formula)) & set(frame.columns):
            _warn_if_numerals(frame[name])
        bad = ~np.isfinite(matrix.sum(axis=1))
        if bad.any():
            raise ValueError(
                f"{what} is not finite in {name_rows(frame.index, bad)}. Correct them. If a term "
                "draws on other rows, as x.shift() does, compute it as a column of the data."
            )
        try:
            coding = Coding.of(matrix)
        except np.linalg.LinAlgError:
            shown = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
            raise ValueError(
                f"{what} has terms that the data cannot tell apart ({shown}): "
                "a column is constant or repeats others, or a combination of groups has no fish. "
                "Drop a term, or merge groups."
            ) from None
        terms = {n: (s.start, s.stop) for n, s in info.term_name_slices.items()}
        return cls(formula, names, DesignMatrix(matrix, coding), terms, frame, scope, info)

    def __getstate__(self) -> dict[str, object]:
        # patsy's objects cannot be copied, so a copy learns them again.
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"learnt": None}

    @cached_property
    def _info(self) -> patsy.DesignInfo:
        """A loaded fit learns its levels and knots again, from the rows that it was fitted to."""
        if self.learnt is not None:
            return self.learnt
        info, matrix = _learn(self.formula, self.frame, self.scope)
        self._require_unchanged(info, matrix)
        return info

    def _require_unchanged(self, info: patsy.DesignInfo, matrix: csr_array) -> None:
        fitted = (self.values if self.whole is None else self.whole).matrix
        same_columns = info.column_names == self.names
        if not (same_columns and (abs(matrix - fitted) - 1e-5 * abs(fitted)).max() <= 1e-8):
            raise changed(self.formula)

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        return _for_patsy(self.frame, self.formula)

    @property
    def columns(self) -> list[str]:
        """The data columns that the formula uses."""
        return [name for name in formula_names(self.formula) if name in self.frame.columns]

    @property
    def categorical(self) -> list[str]:
        """Those of its columns that it treats as groups."""
        infos = self._info.factor_infos
        factors = [factor.code for factor, info in infos.items() if info.type == "categorical"]
        return [name for name in self.columns if any(name in names_in(code) for code in factors)]

    def evaluate(self, frame: pd.DataFrame) -> DesignMatrix:
        """The design for new rows, with NaN where they are incomplete."""
        codes = factor_codes(self.formula)
        for code in codes:
            if not set(names_in(code)) & set(self.columns):
                raise outside_the_data(code)
        columns = {name: self._new_column(frame, name) for name in self.columns}
        known = np.broadcast_to(known_rows(codes, columns, self.scope), len(frame))
        matrix = csr_array((1, len(self.names)))
        if known.any():
            complete = {n: like_fitted(c[known], self._fitted[n]) for n, c in columns.items()}
            matrix = self._rows(by_position(complete, known.sum()))
        if not known.all() or not len(known):
            places = indicators(np.where(known, np.cumsum(known) - 1, -1), matrix.shape[0])
            gaps = indicators(np.where(known, -1, 0), len(self.names)) * np.nan
            matrix = csr_array(places @ matrix + gaps)
        return DesignMatrix(matrix, self.values.coding)

    def _new_column(self, frame: pd.DataFrame, name: str) -> pd.Series:
        fitted = self._fitted[name]
        column = like_fitted(Rows(frame, labelled=True).column(name, name), fitted)
        if column.dtype.kind == "f":
            refuse(column, np.isinf(column), "is infinite", "Correct those entries.")
        # A date's year, or a label's first letter, may be fitted although the value itself is new.
        derived = f"{name}." in self.formula or pd.api.types.infer_dtype(fitted).startswith("date")
        if fitted.dtype.kind == "O" and name in self.categorical and not derived:
            unknown = ~column.astype(object).isin(fitted.unique().tolist()) & ~blank(column)
            refuse_unknown_groups(column, unknown, fitted)
        return column

    def _rows(self, new: pd.DataFrame) -> csr_array:
        """The design for complete rows."""
        info, fitted = self._info, self._fitted
        terms = {
            factor: FittedTerm(factor.code, fitted, self.scope)
            for factor in info.factor_infos
            if not is_self_contained(factor.code, self.scope)
        }
        if terms:  # a function may have changed since the fit, or since the last prediction
            try:
                again = design_rows(info, fitted, {f: t.fitted_values for f, t in terms.items()})
            except patsy.PatsyError as error:
                raise changed(self.formula) from error
            self._require_unchanged(info, again)
        with _explained(self.formula, new, self.scope):
            return design_rows(info, new, {f: term.values_for(new) for f, term in terms.items()})
