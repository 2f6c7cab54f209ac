"""The main formula, and the names that formulas take from the caller."""

from __future__ import annotations

import ast
import importlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..exceptions import caller_frame
from .columns import numbers_if_mostly
from .rows import Rows, no_such_column

_PATSY = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}


def parse(formula: Any) -> patsy.ModelDesc:
    if not isinstance(formula, str):
        raise ValueError(f"A formula must be a string such as 'length ~ age'; got {formula!r}.")
    try:
        return patsy.ModelDesc.from_formula(formula)
    except (patsy.PatsyError, SyntaxError, AssertionError) as error:
        reason = getattr(error, "message", "unbalanced brackets or quotes")
        raise ValueError(f"Cannot read the formula {formula!r}: {reason}.") from error


def split_formula(formula: str, example: str = "Linf") -> tuple[str, str]:
    """The code of the response and of the one predictor."""
    description = parse(formula)
    left = [factor.code for term in description.lhs_termlist for factor in term.factors]
    right = [factor.code for term in description.rhs_termlist for factor in term.factors]
    right = list(dict.fromkeys(right))
    if len(left) != 1 or not right:
        raise ValueError(
            f"The formula {formula!r} needs one term on each side, as in 'length ~ age' or "
            "'length_recapture ~ length_release'."
        )
    if len(right) > 1:
        raise ValueError(
            f"The right side of {formula!r} must be one numeric term. Other columns act on a "
            f"parameter of a nonlinear model: from_formula({left[0] + ' ~ ' + right[0]!r}, data, "
            f"param_formulas={{{example!r}: {' + '.join(right[1:])!r}}}). For arithmetic, "
            "write I(...)."
        )
    return left[0], right[0]


def names_in(code: str) -> list[str]:
    """The variables that an expression uses, those inside Q("...") included."""
    try:
        tree = ast.parse(code.strip(), mode="eval")
    except SyntaxError as error:
        raise ValueError(
            f"Cannot read the term {code!r}. Write a name with spaces or symbols as Q({code!r})."
        ) from error
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            found.append(node.id)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q":
            found += [str(arg.value) for arg in node.args if isinstance(arg, ast.Constant)]
    return list(dict.fromkeys(found))


def quoted(column: str) -> str:
    """A column's name as a formula term."""
    try:
        plain = column.isidentifier() and names_in(column) == [column]
    except ValueError:  # a keyword of Python
        plain = False
    return column if plain and column not in _PATSY else f"Q({column!r})"


def caller_namespace(eval_env: Any = None) -> Mapping[str, Any]:
    """The variables in force where the user called the package, or as ``eval_env`` says."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        return eval_env.namespace
    if isinstance(eval_env, Mapping):
        return eval_env
    if eval_env == -1:
        return {}
    frame = caller_frame()[0]
    for _ in range(eval_env or 0):
        frame = frame.f_back or frame
    return {**frame.f_globals, **frame.f_locals}


@dataclass(frozen=True, eq=False)
class Scope:
    """The few variables that a model's formulas take from outside the data."""

    values: dict[str, Any] = field(default_factory=dict)
    #: After loading: where each module or function was defined, to be found when first needed.
    references: dict[str, tuple[str, str]] = field(default_factory=dict)

    def capture(self, names: Iterable[str], rows: Rows, namespace: Mapping[str, Any]) -> None:
        """Keep the caller's variables of these names. One with a value per row becomes a column."""
        for name in names:
            if name in rows.frame.columns or name not in namespace:
                continue
            value = namespace[name]
            # A script's own C, the seasonal amplitude, must not hide patsy's C().
            if name in _PATSY and not callable(value):
                continue
            per_row = isinstance(value, np.ndarray | pd.Series | pd.Categorical | list)
            if per_row and np.ndim(value) == 1 and len(value) == len(rows):
                rows.frame[name] = rows.column(value, name).array
            else:
                self.values[name] = value

    def environment(self) -> patsy.EvalEnvironment:
        for name, (module, path) in list(self.references.items()):
            found = _find(module, path) or caller_namespace().get(name)
            if found is not None:
                self.values[name] = found
                del self.references[name]
        return patsy.EvalEnvironment([self.values, _PATSY])

    def explain(self, code: str, frame: pd.DataFrame, error: Exception) -> ValueError:
        """The clearest account of why a term could not be evaluated."""
        names = names_in(code)
        for name in names:
            if name in self.references:
                return ValueError(
                    f"The saved formula uses {name!r}, which is not defined here. Define or import "
                    "it under that name before you predict."
                )
            known = name in frame.columns or name in self.values or name in _PATSY
            if not known and not hasattr(sys.modules["builtins"], name):
                return no_such_column(name, frame)
        return ValueError(f"Cannot evaluate {code!r}: {getattr(error, 'message', error)}")


def outside_the_data(code: str) -> ValueError:
    """A term such as ``df.age`` would give the fitted rows' values again, whatever is passed."""
    return ValueError(
        f"{code!r} uses no column of the data, so it cannot be worked out for new rows. Write the "
        "formula with plain column names."
    )


def reference_to(value: Any) -> tuple[str, str]:
    """Where a module, function or class can be found again; empty if nowhere."""
    if isinstance(value, ModuleType):
        return value.__name__, ""
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
    path = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    return (module, path) if module and path and _find(module, path) is value else ("", "")


def _find(module: str, path: str) -> Any:
    try:
        found = importlib.import_module(module)
        for part in filter(None, path.split(".")):
            found = getattr(found, part)
    except (ImportError, AttributeError, ValueError):
        return None
    return found


def evaluate_term(code: str, rows: Rows, scope: Scope) -> pd.Series:
    """One side of the main formula, as a Series named by its code."""
    if code in rows.frame.columns:
        return rows.column(code, code)
    names = names_in(code)
    used = [name for name in names if name in rows.frame.columns]
    if len(used) == 1 and code in (f"Q({used[0]!r})", f'Q("{used[0]}")'):
        return rows.column(used[0], code)
    for name in set(names) - set(used) - set(scope.values):
        if name == "C" or hasattr(_PATSY.get(name), "__patsy_stateful_transform__"):
            raise ValueError(
                f"{name}() cannot be used in {code!r}: the curve needs the plain age or length. "
                "Groups and covariates belong in param_formulas."
            )
    columns = {name: numbers_if_mostly(rows.column(name, name)) for name in used}
    try:
        with np.errstate(all="ignore"):
            value = scope.environment().eval(code, inner_namespace=columns)
    except Exception as error:
        raise scope.explain(code, rows.frame, error) from error
    return rows.column(value, code).rename(code)
