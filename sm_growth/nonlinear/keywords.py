"""Keywords that both a model and a user's own curve may want."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from ..curves.base import GrowthCurve

Constructor = TypeVar("Constructor", bound=Callable[..., None])

#: Under this name, the curve's keywords pass the model's of the same names.
OF_CURVE = "keywords of the curve"
#: These were the model's from the start. Any other keyword that a curve names is the curve's, so
#: that a new option of the models cannot take it away.
ALWAYS_THE_MODELS = {
    *("endog", "exog", "data", "missing"),
    *("param_formulas", "fixed", "bounds", "errors", "weights", "min_length"),
}


def curve_keywords_first(constructor: Constructor) -> Constructor:
    @wraps(constructor)
    def construct(model: Any, *args: Any, **keywords: Any) -> None:
        kind = getattr(model, "curve_class", GrowthCurve)
        if not issubclass(kind, GrowthCurve):
            named = set(inspect.signature(kind).parameters) - ALWAYS_THE_MODELS
            keywords[OF_CURVE] = {key: keywords.pop(key) for key in named & set(keywords)}
        constructor(model, *args, **keywords)

    return cast(Constructor, construct)
