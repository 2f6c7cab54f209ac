"""The terms of a formula: their values, their meaning on new rows, and their design's rows."""

from __future__ import annotations

import ast
import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.categorical import categorical_to_int
from scipy import sparse
from scipy.sparse import csr_array

from ...design.matrices import indicators
from ...numerics import Array
from ..columns import blank
from .formulas import PATSY_NAMES, Scope, names_in, patsy_values

_OWN_COLUMN = "Compute it as a column of the data, and fit with that column."
_ARITHMETIC = (
    ast.Constant | ast.BinOp | ast.UnaryOp | ast.Compare | ast.List | ast.Tuple | ast.keyword
)


class Factor(patsy.EvalFactor):
    """A factor whose values are in types that patsy understands."""

    def eval(self, memorize_state: dict[str, object], data: pd.DataFrame) -> object:
        return patsy_values(super().eval(memorize_state, data))


def is_stateful(function: object) -> bool:
    """Whether this is one of patsy's transforms that remember the fitted rows, such as center."""
    return hasattr(function, "__patsy_stateful_transform__")


def is_self_contained(code: str, scope: Scope) -> bool:
    """Whether a term plainly depends on nothing but its own row, and so needs no checking."""
    variables = scope.variables()

    def plain(node: ast.AST) -> bool:
        match node:
            case ast.Name(name):
                return name not in variables and name not in scope.references
            case ast.Call(ast.Name(name) as function, args, keywords):
                return name in PATSY_NAMES and all(map(plain, [function, *args, *keywords]))
            case ast.Call(ast.Attribute(ast.Name(name), attribute), args, []):
                member = getattr(np, attribute, None) if variables.get(name) is np else None
                return isinstance(member, np.ufunc) and all(map(plain, args))
        parts = [n for n in ast.iter_child_nodes(node) if isinstance(n, ast.expr | ast.keyword)]
        return isinstance(node, _ARITHMETIC) and all(map(plain, parts))

    return plain(ast.parse(code.strip(), mode="eval").body)


class _Summaries(ast.NodeTransformer):
    """Replaces each summary of a column, such as ``x.mean()``, by a name for its fitted value."""

    def __init__(self, fitted: pd.DataFrame, scope: Scope) -> None:
        self.fitted, self.scope = fitted, scope
        self.values: dict[str, object] = {}

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
            return node  # their own variables may hide columns
        if isinstance(node, ast.Call | ast.BinOp) and not ast.unparse(node).startswith("len("):
            value = self.scope.try_value(node, dict(self.fitted.items()))
            single = np.isscalar(value) or isinstance(value, datetime.date | datetime.timedelta)
            shape = value.shape if isinstance(value, np.ndarray | pd.Series) else ()
            if single or (len(shape) == 1 and shape != (len(self.fitted),)):
                name = f"_fitted_{len(self.values)}"
                self.values[name] = value
                return ast.Name(name, ast.Load())
        return self.generic_visit(node)


class FittedTerm:
    """A term with its summaries, centres and knots held at those of the fitted rows."""

    def __init__(self, code: str, fitted: pd.DataFrame, scope: Scope) -> None:
        self._code, self._scope = code, scope
        self._fitted = fitted[[name for name in names_in(code) if name in fitted.columns]]
        summaries = _Summaries(self._fitted, scope)
        self._factor = Factor(ast.unparse(summaries.visit(ast.parse(code.strip(), mode="eval"))))
        self._state: dict[str, object] = {}
        self._environment = scope.environment().with_outer_namespace(summaries.values)
        names = self._environment.namespace
        # Only a term such as center(x) goes through patsy, which would refuse a lambda.
        if any(is_stateful(names.get(name)) for name in names_in(code)):
            with scope.explaining(code, fitted):
                self._memorize()
        self.fitted_values = self._on(self._fitted)

    def _memorize(self) -> None:
        for step in range(self._factor.memorize_passes_needed(self._state, self._environment)):
            self._factor.memorize_chunk(self._state, step, self._fitted)
            self._factor.memorize_finish(self._state, step)

    def _on(self, rows: pd.DataFrame) -> Array:
        with self._scope.explaining(self._code, rows):
            if self._state:
                value = self._factor.eval(self._state, rows)
            else:
                raw = self._environment.eval(self._factor.code, inner_namespace=dict(rows.items()))
                value = patsy_values(raw)
        # What C() returns holds its values as `data`.
        return np.asarray(getattr(value, "data", None) if hasattr(value, "contrast") else value)

    def values_for(self, new: pd.DataFrame) -> Array:
        """The term for new rows, unless a row's value depends on which other rows there are.

        The new rows are put after the fitted ones, which are reversed. If neither their company
        nor their order moves the fitted values, the new values are on the same footing.
        """
        new = new[self._fitted.columns]
        count = len(self._fitted)
        if new.equals(self._fitted):
            return self.fitted_values
        together = self._on(pd.concat([self._fitted[::-1], new], ignore_index=True))
        one_each = together.shape[:1] == (count + len(new),)
        if not (one_each and same_values(together[:count][::-1], self.fitted_values)):
            raise ValueError(
                f"{self._code!r} gives each row a value that depends on the other rows, so it "
                f"would mean something else for new rows. {_OWN_COLUMN} In param_formulas, "
                "center(x), standardize(x) and pd.cut(x, edges) keep their meaning."
            )
        return together[count:]


def same_values(values: Array, fitted: Array) -> bool:
    """Equal but for rounding."""
    if values.shape != fitted.shape:
        return False
    if values.dtype.kind in "iuf" and fitted.dtype.kind in "iuf":
        precision = 1e-6 if np.float32 in (values.dtype, fitted.dtype) else 1e-10
        return bool(np.allclose(values, fitted, rtol=0, atol=precision * np.abs(fitted).max()))
    return bool((values == fitted).all())


def changed(formula: str) -> ValueError:
    return ValueError(
        f"The formula {formula!r} no longer gives the values that were fitted: a function or "
        "variable in it has changed. Restore that, or fit the model again."
    )


def changed_or_incomplete(code: str) -> ValueError:
    """The main formula saw the rows that were dropped, and the fit did not keep them."""
    return ValueError(
        f"{code!r} does not give the fitted values from the fitted rows alone. If it uses a "
        "summary such as a mean, that counted rows which were dropped for missing values. "
        f"{_OWN_COLUMN} (In param_formulas, center(x) needs no such care.) Otherwise a function in "
        "it has changed: restore that."
    )


def by_position(columns: Mapping[str, pd.Series], count: int) -> pd.DataFrame:
    """A table of these columns without their labels, which may repeat."""
    unlabelled = {name: column.reset_index(drop=True) for name, column in columns.items()}
    return pd.DataFrame(unlabelled, index=pd.RangeIndex(count))


#: A term that calls one of these on a column has said what a missing value is to mean.
_MENDERS = frozenset({
    "fillna", "ffill", "bfill", "interpolate", "combine_first", "nan_to_num", "fmax", "fmin",
    "isna", "isnull", "isnan", "isnat", "isfinite", "notna", "notnull",
})  # fmt: skip


def _called(node: ast.AST) -> str:
    """The name of the function, if this is a call."""
    function = node.func if isinstance(node, ast.Call) else None
    return str(getattr(function, "attr", getattr(function, "id", "")))


def _mends(node: ast.Call, variables: Mapping[str, object]) -> bool:
    """Whether a call deals with missing values, itself or in the user's function that it runs."""
    words = {_called(node)}
    if words <= {"map", "apply", "replace"}:
        words |= {getattr(n, "attr", getattr(n, "id", "")) for a in node.args for n in ast.walk(a)}
        if {"replace", "nan"} <= words:
            return True
    for function in [variables.get(word) for word in words]:
        function = getattr(function, "func", function)  # inside a partial
        words.update(getattr(getattr(function, "__code__", None), "co_names", ()))
    return bool(words & _MENDERS)


def _needed(node: ast.AST, optional: bool = False) -> set[str]:
    """The names without which an expression is unknown.

    A branch of ``where`` is ``optional``: if it is chosen, its arithmetic passes a gap on.
    """
    if isinstance(node, ast.Name) or _called(node) == "Q":
        return set() if optional else set(names_in(ast.unparse(node)))
    if isinstance(node, ast.Call) and _called(node) in ("where", "mask") and node.args:
        branches = [getattr(node.func, "value", node.func), *node.args[1:]]
        return _needed(node.args[0]).union(*(_needed(branch, True) for branch in branches))
    tests = isinstance(node, ast.Compare) or _called(node) in ("isin", "between", "astype")
    children = ast.iter_child_nodes(node)
    return set().union(*(_needed(child, optional and not tests) for child in children))


def known_rows(codes: Iterable[str], columns: Mapping[str, pd.Series], scope: Scope) -> Array:
    """The rows that have every value that these terms need; a single True if all have.

    A term's value cannot tell: ``sex == "M"`` is False for a fish of unknown sex.
    """
    known = np.array(True)
    gaps = {name: gap for name, column in columns.items() if (gap := blank(column)).any()}
    for code in codes if gaps else ():
        tree = ast.parse(code.strip(), mode="eval")
        variables = scope.variables()
        needed = _needed(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and _mends(node, variables):
                needed -= set(names_in(ast.unparse(node)))
        for name in needed & set(gaps):
            known = known & ~gaps[name]
    return known


def _crossed(fast: csr_array, slow: csr_array) -> csr_array:
    """Every column of one matrix times every column of the other."""
    widths = np.diff(fast.indptr)
    counts = widths * np.diff(slow.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    later, earlier = np.divmod(np.arange(len(row)) - (np.cumsum(counts) - counts)[row], widths[row])
    one, other = fast.indptr[row] + earlier, slow.indptr[row] + later
    columns = slow.indices[other].astype(np.int64) * fast.shape[1] + fast.indices[one]
    shape = (len(counts), fast.shape[1] * slow.shape[1])
    return csr_array((fast.data[one] * slow.data[other], (row, columns)), shape=shape)


def _factor_values(info: patsy.FactorInfo, value: Any, count: int) -> Array:
    """Level numbers (-1 where missing), or a matrix of numbers."""
    if info.type == "categorical":
        # patsy refuses a categorical whose levels are not exactly the fitted ones.
        if hasattr(value, "cat") and tuple(value.cat.categories) != info.categories:
            value = value.astype(object)
        codes = categorical_to_int(value, info.categories, patsy.NAAction(), info.factor)
        values = np.asarray(codes)
    else:
        try:
            values = np.asarray(value, dtype=float).reshape(-1, info.num_columns)
        except (TypeError, ValueError) as error:
            raise patsy.PatsyError("it must give numbers, as in the fit", info.factor) from error
    if len(values) != count:
        raise patsy.PatsyError(f"it gives {len(values)} values for {count} rows", info.factor)
    return values


def design_rows(
    info: patsy.DesignInfo, data: pd.DataFrame, given: Mapping[patsy.EvalFactor, Array]
) -> csr_array:
    """The design, with NaN in a row that lacks a value. Factors not ``given`` are evaluated."""
    count = len(data)
    evaluated = {
        factor: given[factor] if factor in given else factor.eval(each.state, data)
        for factor, each in info.factor_infos.items()
    }
    values = {f: _factor_values(each, evaluated[f], count) for f, each in info.factor_infos.items()}
    blocks = []
    for subterm in (subterm for term in info.term_codings.values() for subterm in term):
        block = csr_array(np.ones((count, 1)))
        for factor in subterm.factors:
            contrast = subterm.contrast_matrices.get(factor)
            value = values[factor]
            if contrast is not None:
                value = indicators(value, len(contrast.matrix)) @ csr_array(contrast.matrix)
            block = _crossed(block, csr_array(value))
        blocks.append(block)
    gaps = np.zeros(count, dtype=bool)
    for value in values.values():
        gaps |= value < 0 if value.ndim == 1 else np.isnan(value).any(axis=1)
    matrix = sparse.hstack(blocks, format="csr")
    return csr_array(matrix + indicators(np.where(gaps, 0, -1), matrix.shape[1]) * np.nan)
