"""What users get from ``sampling="length_weighted"``."""

from __future__ import annotations

from typing import cast

import numpy as np
import pandas as pd

from ...base.likelihood_results import GrowthResults
from ...numerics import Array, quiet
from .classes import composition_table
from .weighted import WeightedFit


class WeightedResults(GrowthResults):
    """A fitted model with ``sampling="length_weighted"``.

    ``nobs``, ``fittedvalues`` and ``resid`` are those of the aged fish. ``aic`` is the design-based
    one of Lumley and Scott (2015). There is no ``llf`` and there are no profiles.

    Examples
    --------
    >>> import sm_growth as smg
    >>> survey = smg.datasets.load("simulated_survey")
    >>> model = smg.VonBertalanffy("length", "age", data=survey, sampling="length_weighted")
    >>> model.fit().cov_type
    'two-phase'
    """

    @property
    def _fit(self) -> WeightedFit:
        return cast(WeightedFit, self._held)

    @property
    def aic(self) -> float:
        return self._fit.design_aic

    @property
    def sampling_weights(self) -> Array | pd.Series:
        """How many measured fish each aged fish stands for."""
        return self._fit.observations.rows.label(self._fit.classes.weights)

    def age_length_key(self) -> pd.DataFrame:
        """The share of each age (columns) among the aged fish of each length class (rows).

        A class is named by its shortest aged fish, and by its group if groups have their own.

        Examples
        --------
        >>> import sm_growth as smg
        >>> survey = smg.datasets.load("simulated_survey")
        >>> model = smg.VonBertalanffy("length", "age", data=survey, sampling="length_weighted")
        >>> float(model.fit().age_length_key().iloc[0, 0])  # the smallest fish are all one year old
        1.0
        """
        fit, codes = self._fit, self._fit.classes.codes
        length, age = fit.observations.names
        own = [c for c, unknown in fit.spec.unknown_groups.items() if not unknown.any()]
        labels = [fit.observations.rows.frame[c].to_numpy() for c in own]
        labels.append(pd.Series(fit.sample.y).groupby(codes).transform("min").to_numpy())
        fish = fit.classes.counts[fit.classes.aged]
        return pd.crosstab(
            labels, fit.sample.ages, fish, [*own, length], [age], "sum", normalize="index"
        )

    @quiet
    def age_composition(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of each age among all the measured fish, by the plain age-length key.

        It owes nothing to the curve. With groups in a formula, each has its own shares.

        Returns
        -------
        DataFrame
            ``estimate, std_err, lower, upper``. The limits stay between 0 and 1.

        Examples
        --------
        >>> import sm_growth as smg
        >>> survey = smg.datasets.load("simulated_survey")
        >>> model = smg.VonBertalanffy("length", "age", data=survey, sampling="length_weighted")
        >>> float(model.fit().age_composition()["estimate"].sum().round(6))
        1.0
        """
        fit, cells, shares, departures = self._fit, [], [], []
        columns, ages = fit.spec.group_columns, fit.sample.ages
        for label, rows in fit.observations.rows_by(columns).items():
            weight = np.bincount(rows, fit.sample.row_weights[rows], len(ages))
            for age in np.unique(ages[rows]):
                cells.append((label, age))
                shares.append(np.average(ages == age, weights=weight))
                departures.append(weight / weight.sum() * ((ages == age) - shares[-1]))
        error = np.sqrt(np.diag(fit.classes.variance(np.column_stack(departures))[0]))
        return composition_table(fit, np.array(shares), error, cells, columns, alpha)
