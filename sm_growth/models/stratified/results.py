"""The results of a fit to a length-stratified sample."""

from typing import cast

import pandas as pd

from ...base.likelihood_results import GrowthResults
from .fit import StratifiedFit


class StratifiedResults(GrowthResults):
    """A fitted model with ``sampling="length_stratified"``.

    ``nobs`` and ``llf`` are those of all the measured fish, and the AIC counts the age shares.
    ``fittedvalues`` and ``resid`` are NaN for a fish without an age. Residual plots and
    ``get_influence`` show the aged fish.
    """

    @property
    def _fit(self) -> StratifiedFit:
        return cast(StratifiedFit, self._held)

    def age_composition(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of each age among all the measured fish, by group where there are groups.

        Returns
        -------
        DataFrame
            ``estimate, std_err, lower, upper``. The limits stay between 0 and 1.
        """
        self._fit.warn_of_misfit()
        return self._fit.age_composition(alpha)

    def age_probabilities(self) -> pd.DataFrame:
        """For each unaged fish, the chance of each age given its length. Rows sum to one."""
        self._fit.warn_of_misfit()
        return self._fit.age_probabilities()

    def probable_ages(self) -> pd.DataFrame:
        """For each unaged fish: its likeliest ``age``, that age's ``probability``, and ``mean``.

        Do not fit a curve to these ages, which were worked out from the curve.
        """
        probabilities = self.age_probabilities()
        return pd.DataFrame(
            {
                "age": probabilities.columns[probabilities.to_numpy().argmax(axis=1)],
                "probability": probabilities.to_numpy().max(axis=1),
                "mean": probabilities.to_numpy() @ probabilities.columns.to_numpy(),
            },
            probabilities.index,
        )
