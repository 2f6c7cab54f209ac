"""Reading ages off a user's straight line between age and length."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import RegressionModel
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.numerics import Array
from ..exceptions import warn
from .columns import name_rows

#: The words by which a column's name shows what it holds.
WORDS = {"age": {"age", "ages"}, "length": {"length", "lengths", "len", "tl", "fl", "sl", "size"}}
TRANSFORMS = {"log", "ln", "sqrt"}
USE_A_FUNCTION = "For any other relation, pass a function from lengths to ages."


def is_line(results: Any) -> bool:
    """Whether this is a fitted regression of statsmodels, and not one of growth."""
    regression = isinstance(getattr(results, "model", None), RegressionModel)
    return regression and not hasattr(results, "growth_params")


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def _is_transformed(name: str, from_formula: bool) -> bool:
    plain = name.isidentifier() or re.fullmatch(r"""Q\(["'][^"']*["']\)""", name)
    return bool(_words(name) & TRANSFORMS) or (from_formula and not plain)


def _response_of(response: str, predictor: str) -> str:
    """Whether a line predicts "age" or "length", going by the names of its variables."""
    left, right = _words(response), _words(predictor)
    signs = {
        "age": left & WORDS["age"] or right & WORDS["length"],
        "length": left & WORDS["length"] or right & WORDS["age"],
    }
    shown = [kind for kind, words in signs.items() if words]
    if len(shown) != 1:
        raise ValueError(
            f"The names in the line of {response!r} on {predictor!r} do not show which is the "
            "age. Pass line_predicts='length' or line_predicts='age'."
        )
    return shown[0]


def ages_on_line(line: Any, predicts: str | None, lengths: Array, labels: pd.Index) -> Array:
    """The ages at these lengths, on a line of length on age or of age on length."""
    if predicts not in (None, "length", "age"):
        raise ValueError(f"line_predicts must be 'length' or 'age'; got {predicts!r}.")
    model, params = line.model, np.asarray(line.params)
    varies = np.ptp(model.exog, axis=0) > 0
    names = [str(model.endog_names), *np.array(model.exog_names, dtype=str)[varies].tolist()]
    if len(names) != 2 or any(_is_transformed(n, hasattr(model, "formula")) for n in names):
        raise ValueError(
            "The regression must be a straight line between age and length themselves, but is of "
            f"{names[0]} on {', '.join(names[1:]) or 'a constant'}. {USE_A_FUNCTION}"
        )
    intercept, slope = model.exog[0, ~varies] @ params[~varies], params[varies].item()
    if not slope > 0:
        raise ValueError(
            f"The line's slope is {slope:.4g}, so its fish do not grow with age. Check its data."
        )
    of_age = (predicts or _response_of(*names)) == "age"
    ages = intercept + slope * lengths if of_age else (lengths - intercept) / slope
    if (ages < 0).any():
        warn(
            f"The line gives a negative age in {name_rows(labels, ages < 0, ages)}. It does not "
            "hold for fish so small: check the units of length, or fit a growth curve.",
            ValueWarning,
        )
    return np.asarray(ages)
