"""How old each tagged fish probably was at its release, given both its lengths."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..curves.numerics import Array, quiet
from ..inputs.constraints import finite_number
from ..likelihoods.laslett import RULES
from ..likelihoods.release_age import at_rows, pieces
from .ages import life_curve
from .estimate import check_alpha
from .laslett_fit import LaslettFit

#: Quantiles are read between the nodes, and so need more of them than an integral does.
LEAST_LEVEL = 5


def _quantile(ages: Array, weights: Array, level: float) -> Array:
    """For each column. A node's weight lies half below it and half above."""
    below, fish = weights.cumsum(axis=0) - weights / 2, np.arange(ages.shape[1])
    node = np.clip((below < level).sum(axis=0), 1, len(ages) - 1)
    before, after = (node - 1, fish), (node, fish)
    share = np.clip((level - below[before]) / (below[after] - below[before]), 0, 1)
    return ages[before] + share * (ages[after] - ages[before])


@quiet
def release_ages(fit: LaslettFit, t0: float | None, alpha: float) -> pd.DataFrame:
    check_alpha(alpha)
    likelihood, tagged = fit.likelihood, np.flatnonzero(~fit.spec.is_aged)
    origin = 0.0 if t0 is None else finite_number(t0, "t0")
    if likelihood.aged:
        life_curve(fit, fit.designs_at(None)[0], t0)  # refuses a second t0
    values = at_rows(fit.estimate.at(fit.sample.designs), tagged)
    rule, found = RULES[max(likelihood.level, LEAST_LEVEL)], np.empty((4, len(tagged)))
    for _, part, own in pieces(values, len(tagged), rule.nodes):
        posterior = likelihood.tagged(own, likelihood.observed.target, tagged[part]).posterior(rule)
        ages, weights = posterior.given.age[:, 0] + own.get("t0", origin), posterior.weights[:, 0]
        mean = (weights * ages).sum(axis=0)
        deviation = np.sqrt((weights * (ages - mean) ** 2).sum(axis=0))
        limits = [_quantile(ages, weights, level) for level in (alpha / 2, 1 - alpha / 2)]
        found[:, part] = mean, deviation, *limits
    columns = ["estimate", "std_err", "lower", "upper"]
    return pd.DataFrame(found.T, fit.spec.tagged_fish.rows.labels, columns)
