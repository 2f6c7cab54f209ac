"""The options of the nonlinear models: which go together, and which belong to the curve."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, TypeVar, cast

from ..curves.base import GrowthCurve
from ..likelihood.base import Likelihood

STRATIFIED, TAGS, RANDOM = "sampling='length_stratified'", "a tagging model", "re_params"
WEIGHTED, SERIAL = "sampling='length_weighted'", "correlation"
SIGMA = "a formula for sigma"

_MEANS = "weights= takes rows as means, and this option describes single fish."
_TRUNCATED = "The likelihood of random effects assumes that any length could have been seen."

REFUSED = {
    (STRATIFIED, TAGS): "It is about fish that were chosen for ageing.",
    (STRATIFIED, "weights"): _MEANS + " For counts, use freq_weights=.",
    (STRATIFIED, "sampling_weights"): "Each corrects for the same thing. Fit twice and compare.",
    (WEIGHTED, TAGS): "It is about fish that were chosen for ageing.",
    (WEIGHTED, "weights"): _MEANS + " For counts, use freq_weights=.",
    (WEIGHTED, "sampling_weights"): "It works out the weights itself. Use one or the other.",
    (WEIGHTED, "priors"): "A weighted fit has no likelihood to weigh a prior against. Use fixed=.",
    (RANDOM, WEIGHTED): "Use cov_type='cluster' for the groups instead.",
    ("selectivity", TAGS): "The gear's selection at recapture is not modelled.",
    ("selectivity", "weights"): _MEANS + " For counts, use freq_weights=.",
    (RANDOM, STRATIFIED): "Put the groups in param_formulas instead.",
    (RANDOM, "min_length"): _TRUNCATED,
    (RANDOM, "max_length"): _TRUNCATED,
    (RANDOM, "selectivity"): _TRUNCATED,
    (RANDOM, "freq_weights"): "Repeat each row as often as its count.",
    (RANDOM, "sampling_weights"): "Use cov_type='cluster' for the groups instead.",
    (RANDOM, SIGMA): "The scatter within groups is one parameter.",
    (SERIAL, TAGS): "It is about lengths at age.",
    (SERIAL, "weights"): _MEANS,
    (SERIAL, "freq_weights"): "Each row must be one length of one fish.",
    (SERIAL, SIGMA): "The scatter within groups is one parameter.",
    **{
        (SERIAL, other): "Its likelihood assumes that any length could have been seen."
        for other in (
            STRATIFIED,
            WEIGHTED,
            "sampling_weights",
            "min_length",
            "max_length",
            "selectivity",
        )
    },
    ("priors", "sampling_weights"): "A weighted fit has no likelihood to weigh a prior against.",
}


#: What a model's own likelihood is not asked to allow for.
NOT_WITH_OWN_LIKELIHOOD = {
    *("errors", "weights", "freq_weights", "sampling_weights"),
    *("min_length", "max_length", "selectivity", STRATIFIED, WEIGHTED, RANDOM, SERIAL),
}


def check_combination(chosen: Collection[str], own: type[Likelihood] | None = None) -> None:
    """``own`` is the model's own likelihood, if it has one."""
    if own is not None and (ignored := NOT_WITH_OWN_LIKELIHOOD.intersection(chosen)):
        raise ValueError(f"The likelihood {own.__name__} cannot be combined with {min(ignored)}.")
    for (one, other), reason in REFUSED.items():
        if one in chosen and other in chosen:
            raise ValueError(f"{one} cannot be combined with {other}. {reason}")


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
