"""Which missing values make a term unknown.

The term's value cannot tell: ``sex == "M"`` is False for a fish of unknown sex.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ...numerics import Array
from ..columns import blank
from .formulas import Scope, names_in

#: A term that calls one of these on a column has said what a missing value is to mean.
_MENDERS = frozenset({
    "fillna", "ffill", "bfill", "interpolate", "combine_first", "nan_to_num", "fmax", "fmin",
    "isna", "isnull", "isnan", "isnat", "isfinite", "notna", "notnull",
})  # fmt: skip


def _called(node: ast.Call) -> str:
    return str(getattr(node.func, "attr", getattr(node.func, "id", "")))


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
    if isinstance(node, ast.Name) or (isinstance(node, ast.Call) and _called(node) == "Q"):
        return set() if optional else set(names_in(ast.unparse(node)))
    if isinstance(node, ast.Call) and _called(node) in ("where", "mask") and node.args:
        branches = [getattr(node.func, "value", node.func), *node.args[1:]]
        return _needed(node.args[0]).union(*(_needed(branch, True) for branch in branches))
    tests = isinstance(node, ast.Compare) or (
        isinstance(node, ast.Call) and _called(node) in ("isin", "between", "astype")
    )
    children = ast.iter_child_nodes(node)
    return set().union(*(_needed(child, optional and not tests) for child in children))


def known_rows(codes: Iterable[str], columns: Mapping[str, pd.Series], scope: Scope) -> Array:
    """The rows that have every value that these terms need; a single True if all have."""
    known = np.array(True)
    gaps = {name: gap for name, column in columns.items() if (gap := blank(column)).any()}
    for code in codes if gaps else ():
        tree, variables = ast.parse(code.strip(), mode="eval"), scope.variables()
        needed = _needed(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and _mends(node, variables):
                needed -= set(names_in(ast.unparse(node)))
        for name in needed & set(gaps):
            known = known & ~gaps[name]
    return known
