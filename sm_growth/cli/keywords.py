"""From the flags to the keywords of one model."""

from __future__ import annotations

from argparse import Namespace
from typing import Any, TypeVar

import pandas as pd

from ..curves.base import create_curve, takes_tags
from ..data.times import TIME_KEYWORDS
from ..errors import error_model
from ..models.linearized.model import LinearizedGrowthModel
from .columns import column, columns, match

Value = TypeVar("Value")

#: Flags that name a column, and flags that may give a number instead.
COLUMN_FLAGS = ("weights", "freq_weights", "sampling_weights")
LIMIT_FLAGS = ("min_length", "max_length")


def parameters_of(model: Any, options: Namespace) -> list[str]:
    if issubclass(model, LinearizedGrowthModel):
        return ["Linf"]
    errors = error_model(options.errors or "normal")
    curve = create_curve(model.curve_class, options.parameterization or "typical")
    return [*curve.parameters, *errors.parameters()]


def own_values(given: list[tuple[str, Value]], model: Any, options: Namespace) -> dict[str, Value]:
    """Those of the values that this model has a parameter for."""
    known = parameters_of(model, options)
    return {own: value for name, value in given if (own := match(name, known))}


def _times(model: Any, data: pd.DataFrame, options: Namespace) -> dict[str, object]:
    times: dict[str, object] = {
        key: columns([name], data) for key in TIME_KEYWORDS if (name := getattr(options, key))
    }
    if options.tag:
        times.update(release_time="date_release", recapture_time="date_recapture")
    if takes_tags(model.curve_class):
        return {**times, "dayfirst": options.dayfirst, "time_unit": options.time_unit}
    if times:
        raise ValueError(
            f"{model.__name__} fits length at age and takes no times. For tags, try --model Fabens."
        )
    if options.time_unit not in (None, "years"):
        raise ValueError(
            "--time-unit is for --time-at-large. Convert ages in the formula, as in "
            "'length ~ I(months / 12)'."
        )
    return {}


def model_keywords(model: Any, data: pd.DataFrame, options: Namespace) -> dict[str, Any]:
    """None stands for a keyword that is left out."""
    keywords = _times(model, data, options)
    keywords.update(
        {key: column(name, data) for key in COLUMN_FLAGS if (name := getattr(options, key))}
    )
    for key in LIMIT_FLAGS:
        if text := getattr(options, key):
            try:
                keywords[key] = float(text)
            except ValueError:
                keywords[key] = column(text, data)
    keywords["parameterization"] = options.parameterization
    keywords["errors"] = None if options.errors == "normal" else options.errors
    keywords["sampling"] = None if options.sampling == "random" else options.sampling
    keywords.update(
        response=options.response, priors=own_values(options.prior, model, options) or None
    )
    if options.random:
        known = parameters_of(model, options)
        keywords["re_params"] = [match(name, known) or name for name in options.random]
        keywords["groups"] = column(options.random_by, data)
    fixed = own_values(options.fixed, model, options)
    return {
        **keywords,
        **(fixed if issubclass(model, LinearizedGrowthModel) else {"fixed": fixed or None}),
    }
