"""Intervals for the curve, and for a new fish."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..curves.numerics import Array, quiet
from ..estimation.density import Density
from .estimate import Estimate


class Prediction:
    """What ``get_prediction`` returns, with the names of statsmodels' ``PredictionResults``.

    Attributes
    ----------
    predicted_mean, se_mean : ndarray
        The curve (the median length, with lognormal errors) and its standard error.
    """

    def __init__(
        self,
        estimate: Estimate,
        mean: Array,
        error: Array,
        density: Density,
        origin: Any,
        labels: Any,
    ) -> None:
        """Lengths are reported less ``origin``, which turns them into increments."""
        self._estimate, self._mean, self._density, self._origin = estimate, mean, density, origin
        self.predicted_mean = self.predicted = mean - origin
        self.se_mean = self.se = error
        self.row_labels = labels

    @quiet
    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Array:
        """Limits for the curve, or with ``obs`` for the length of one new fish."""
        density, critical = self._density, self._estimate.critical_value(alpha)
        sides = np.array([[-1.0], [1.0]])
        # The error of the curve on the scale on which the errors add.
        error = self.se_mean * np.ravel(density.centre_by_mean)
        if obs:
            wider = copy.copy(density)
            wider.deviation = np.hypot(density.deviation, error)
            if not density.normal_scores:
                critical = stats.t.isf(alpha / 2, density.df)
            limits = wider.lengths(sides * critical)
        elif density.logarithmic:
            limits = self._mean * np.exp(sides * critical * error)
        else:
            limits = self._mean + sides * critical * error
        return np.asarray((limits - self._origin).T)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """``mean, mean_se, mean_ci_lower, mean_ci_upper, obs_ci_lower, obs_ci_upper``."""
        columns = [
            "mean",
            "mean_se",
            "mean_ci_lower",
            "mean_ci_upper",
            "obs_ci_lower",
            "obs_ci_upper",
        ]
        limits = [self.conf_int(obs, alpha) for obs in (False, True)]
        values = np.column_stack([self.predicted_mean, self.se_mean, *limits])
        return pd.DataFrame(values, index=self.row_labels, columns=columns)
