"""Reading formulas, the names that they take from the caller, and finding those after loading."""

import ast
import builtins
import copy
import importlib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ...exceptions import caller_frame
from ..column_types import is_foreign_column, plain_column
from ..rows import Rows, no_such_column
from .syntax import R_NAMES, check_operators, check_syntax, has_operators

#: A module, and a dotted path within it. Both are empty for what has no such place.
Reference = tuple[str, str]


def patsy_values(value: Any) -> Any:
    """A term's values in numpy's types, and without categories that no row has."""
    if isinstance(value, pd.api.extensions.ExtensionArray):
        value = pd.Series(value)
    if not isinstance(value, pd.Series):
        return value
    value = plain_column(value)
    if isinstance(value.dtype, pd.CategoricalDtype):
        return value.cat.remove_unused_categories()
    if isinstance(value.dtype, np.dtype) and value.dtype.kind != "M":
        return value
    if value.dtype.kind in "iuf":
        return value.astype(float if value.hasnans else value.dtype.type)
    return value.astype(object).where(value.notna(), None)


def _categorical(data: Any, contrast: Any = None, levels: Any = None) -> object:
    return patsy.builtins.C(patsy_values(data), contrast, levels)


PATSY_NAMES = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
PATSY_NAMES["C"] = _categorical


def parse(formula: Any) -> patsy.ModelDesc:
    if not isinstance(formula, str):
        raise ValueError(f"A formula must be a string such as 'length ~ age'; got {formula!r}.")
    check_syntax(formula)
    try:
        return patsy.ModelDesc.from_formula(formula)
    except (patsy.PatsyError, SyntaxError, AssertionError) as error:
        reason = getattr(error, "message", "unbalanced brackets or quotes")
        remedy = " For arithmetic, write I(...)." if has_operators(formula) else ""
        raise ValueError(f"Cannot read the formula {formula!r}: {reason}.{remedy}") from error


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
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            names.append(node.id)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q":
            names += [str(arg.value) for arg in node.args if isinstance(arg, ast.Constant)]
    return list(dict.fromkeys(names))


def quoted(column: str) -> str:
    """A column's name as a formula term."""
    try:
        plain = column.isidentifier() and names_in(column) == [column]
    except ValueError:  # a keyword of Python
        plain = False
    # Q('Q') cannot work, because the column hides the function.
    return column if plain and (column == "Q" or column not in PATSY_NAMES) else f"Q({column!r})"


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
    references: dict[str, Reference] = field(default_factory=dict)
    #: The module in whose namespace each variable was found.
    homes: dict[str, str] = field(default_factory=dict)

    def capture(self, names: Iterable[str], rows: Rows, namespace: Mapping[str, Any]) -> None:
        """Keep the caller's variables of these names. One with a value per row becomes a column."""
        for name in names:
            if name in rows.frame.columns or name not in namespace:
                continue
            value = namespace[name]
            # A script's own C, the seasonal amplitude, must not hide patsy's C().
            if name in PATSY_NAMES and not callable(value):
                continue
            is_array = isinstance(value, np.ndarray | pd.Series | pd.Categorical | list)
            is_column = is_foreign_column(value) or (is_array and np.ndim(value) == 1)
            if is_column and len(value) == len(rows):
                rows.frame[name] = rows.column(value, name).array.copy()
            else:
                self.values[name] = _snapshot(value)
                self.homes[name] = namespace.get("__name__", "")

    def __getstate__(self) -> dict[str, object]:
        """For copies of bootstraps and comparisons. A module can be copied only by its name."""
        modules = {n: (v.__name__, "") for n, v in self.values.items() if isinstance(v, ModuleType)}
        values = {name: value for name, value in self.values.items() if name not in modules}
        return {"values": values, "references": self.references | modules, "homes": self.homes}

    def variables(self) -> dict[str, Any]:
        """The values, with what the references lead to now, so that a wrong one can be mended."""
        variables = dict(self.values)
        for name, reference in self.references.items():
            value = find(*reference)
            value = find_in_caller(name) if value is None else value
            if value is not None:
                variables[name] = value
        return variables

    def environment(self) -> patsy.EvalEnvironment:
        return patsy.EvalEnvironment([self.variables(), PATSY_NAMES])

    def value(self, code: str, columns: Mapping[str, object], frame: pd.DataFrame) -> Any:
        """A term's value on some of the columns of ``frame``."""
        check_operators(code, lambda node: self.try_value(node, columns))
        with self.explaining(code, frame):
            return self.environment().eval(code, inner_namespace=dict(columns))

    def try_value(self, node: ast.expr, columns: Mapping[str, object]) -> object:
        """The value of part of a term, or None if it has none by itself."""
        with suppress(Exception), np.errstate(all="ignore"):
            return self.environment().eval(ast.unparse(node), inner_namespace=dict(columns))
        return None

    @contextmanager
    def explaining(self, code: str, frame: pd.DataFrame) -> Iterator[None]:
        """Turns whatever a term raises into a clear ValueError."""
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:
            raise self.explain(code, frame, error) from error

    def explain(self, code: str, frame: pd.DataFrame, error: Exception) -> ValueError:
        """The clearest account of why a term could not be evaluated."""
        known = {*frame.columns, *self.variables(), *PATSY_NAMES, *dir(builtins)}
        known.update(re.findall(r"\blambda\s+(\w+)", code))
        for name in names_in(code):
            if name in known:
                continue
            if name in self.references:
                return ValueError(
                    f"The saved formula uses {name!r}, which is not defined here. Define or import "
                    "it under that name before you predict."
                )
            if name in R_NAMES and (f"{name}(" in code or name.isupper()):
                return ValueError(f"{name!r} in {code!r} is R's. Here, write {R_NAMES[name]}.")
            return no_such_column(name, frame)
        return ValueError(f"Cannot evaluate {code!r}: {getattr(error, 'message', error)}")


def _snapshot(value: object) -> object:
    """A copy of a container, so that the fit does not follow later changes to it."""
    if isinstance(value, dict | list | set | tuple | np.ndarray | pd.Series | pd.DataFrame):
        with suppress(TypeError, copy.Error):  # it may hold a module or an open file
            return copy.deepcopy(value)
    return value


def outside_the_data(code: str) -> ValueError:
    """A term such as ``df.age`` would give the fitted rows' values again, whatever is passed."""
    return ValueError(
        f"{code!r} uses no column of the data, so it cannot be worked out for new rows. Write the "
        "formula with plain column names."
    )


def reference_to(value: object, name: str, home: str) -> Reference:
    """The value's own address, or else its ``name`` in the module that wrote the formula."""
    if isinstance(value, ModuleType):
        return value.__name__, ""
    path = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    # A ufunc need not know its module.
    modules = ["numpy", "scipy.special"] if isinstance(value, np.ufunc) else []
    modules.append(getattr(value, "__module__", ""))
    places = [*((module, str(path)) for module in modules), (home, name)]
    return next((place for place in places if place[0] and find(*place) is value), ("", ""))


def find(module: str, path: str) -> object:
    """What is at an address, or None."""
    try:
        target = importlib.import_module(module)
        for part in filter(None, path.split(".")):
            target = getattr(target, part)
    except (ImportError, AttributeError, ValueError):
        return None
    return target


def find_in_caller(name: str) -> object:
    """The variable of this name where the user called the package, or None."""
    frame = caller_frame()[0]
    # Cached properties and decorators put the standard library between our own frames.
    passed = ("sm_growth", "statsmodels", "functools", "contextlib", "numpy")
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in passed:
        frame = frame.f_back
    return frame.f_locals.get(name, frame.f_globals.get(name))
