"""The curve at any rows, its intervals, and new fish."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.constraints import check_nrep
from ..likelihood.base import Predictive
from ..numerics import Array, Number, quiet
from .estimate import Estimate
from .fit import Fit
from .parallel import generator


class Prediction:
    """What ``get_prediction`` returns, with the names of statsmodels' ``PredictionResults``.

    Attributes
    ----------
    predicted_mean, se_mean : ndarray
        The curve (the median length, with lognormal errors) and its standard error.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
    >>> res.get_prediction({"age": [1, 3]}).predicted_mean.round(1).tolist()
    [17.4, 26.7]
    """

    def __init__(
        self,
        estimate: Estimate,
        mean: Array,
        error: Array,
        fish: Predictive,
        origin: Number,
        labels: pd.Index | None,
    ) -> None:
        """Lengths are reported less ``origin``, which turns them into increments."""
        self._estimate, self._mean, self._fish, self._origin = estimate, mean, fish, origin
        self.predicted_mean = self.predicted = mean - origin
        self.se_mean = self.se = error
        self.row_labels = labels

    @quiet
    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Array:
        """Limits for the curve, or with ``obs`` for the length of one new fish.

        Parameters
        ----------
        obs : bool
            True for one new fish, False for the curve.
        alpha : float
            0.05 for 95% intervals.

        Returns
        -------
        ndarray
            The lower and the upper limit of each row.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> res.get_prediction({"age": [3]}).conf_int(obs=True).round(1).tolist()
        [[22.6, 30.8]]
        """
        critical = self._estimate.critical_value(alpha)
        reach = np.array([[-critical], [critical]]) * self.se_mean
        if obs:
            limits = self._fish.limits(self.se_mean, critical, alpha)
        elif self._fish.logarithmic:
            limits = self._mean * np.exp(reach / self._mean)
        else:
            limits = self._mean + reach
        # No fish is shorter than nothing, so cutting there costs the interval no coverage.
        limits = np.where(self._mean > 0, np.maximum(limits, 0), limits)
        return np.asarray((limits - self._origin).T)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """``mean, mean_se, mean_ci_lower, mean_ci_upper, obs_ci_lower, obs_ci_upper``.

        Parameters
        ----------
        alpha : float
            0.05 for 95% intervals.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> res.get_prediction({"age": [1, 3]}).summary_frame()["mean"].round(1).tolist()
        [17.4, 26.7]
        """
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


def predict(
    fit: Fit,
    exog: Any = None,
    transform: bool = True,
    which: str = "mean",
    level: str = "typical",
    **given: Any,
) -> Array | pd.Series:
    fit = fit.at_level(level)
    sample, rows = fit.rows_for(exog, transform, given)
    mean = fit.estimate.evaluate(fit.mean(sample))[0]
    mean = np.where(fit.impossible(mean, rows.labels), np.nan, mean)
    return rows.label(mean - fit.spec.origin(sample, which))


@quiet
def get_prediction(
    fit: Fit,
    exog: Any = None,
    which: str = "mean",
    transform: bool = True,
    row_labels: Any = None,
    level: str = "typical",
    **given: Any,
) -> Prediction:
    fit = fit.at_level(level)
    sample, rows = fit.rows_for(exog, transform, given)
    if exog is None:
        sample = sample.unselected
    mean, error = fit.estimate.delta(fit.mean(sample), hide=False)
    labels = rows.labels if row_labels is None else row_labels
    below = fit.impossible(mean, pd.Index(labels))
    mean, error = np.where(below, np.nan, mean), np.where(below, np.nan, error)
    return Prediction(
        fit.estimate, mean, error, fit.predictive(sample), fit.spec.origin(sample, which), labels
    )


@quiet
def simulate(
    fit: Fit, exog: Any, nrep: int | None, rng: Any, **given: Any
) -> Array | pd.Series | pd.DataFrame:
    sample, rows = fit.rows_for(exog, True, given)
    fish, count = fit.predictive(sample), 1 if nrep is None else check_nrep(nrep, 1, len(sample))
    lengths = fish.sample(generator(rng), count)
    lengths[:, fit.impossible(fit.estimate.evaluate(fit.mean(sample))[0], rows.labels)] = np.nan
    lengths -= fit.spec.origin(sample, "mean")
    return rows.label(lengths[0] if nrep is None else lengths.T)
