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

    Examples
    --------
    >>> import sm_growth as smg
    >>> survey = smg.datasets.load("simulated_survey")
    >>> options = {"sampling": "length_stratified", "errors": "cv"}
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", survey, **options).fit()
    >>> res.params.round(2).to_dict()
    {'Linf': 59.81, 'K': 0.2, 't0': -0.49}
    """

    @property
    def _fit(self) -> StratifiedFit:
        return cast(StratifiedFit, self._held)

    def age_composition(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of each age among all the measured fish, by group where there are groups.

        Parameters
        ----------
        alpha : float
            0.05 for 95% intervals.

        Returns
        -------
        DataFrame
            ``estimate, std_err, lower, upper``. The limits stay between 0 and 1.

        See Also
        --------
        probable_ages : The likeliest age of each unaged fish.

        Examples
        --------
        >>> import sm_growth as smg
        >>> survey = smg.datasets.load("simulated_survey")
        >>> options = {"sampling": "length_stratified", "errors": "cv"}
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", survey, **options).fit()
        >>> res.age_composition()["estimate"].head(3).round(2).tolist()
        [0.25, 0.2, 0.14]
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

        Examples
        --------
        >>> import sm_growth as smg
        >>> survey = smg.datasets.load("simulated_survey")
        >>> options = {"sampling": "length_stratified", "errors": "cv"}
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", survey, **options).fit()
        >>> list(res.probable_ages().columns)
        ['age', 'probability', 'mean']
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
