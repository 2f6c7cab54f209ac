"""The results of a fit with random effects."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd

from ...base.likelihood_results import GrowthResults
from ...inference.prediction import Prediction
from ...numerics import Array
from .fit import MixedFit
from .prediction import check_level, get_prediction_at, predict_at


class MixedResults(GrowthResults):
    """A fitted model with ``groups=`` and ``re_params=``. The names follow statsmodels' MixedLM.

    ``params`` end with the spreads ``sd_X`` and the correlations ``corr_X_Y``. ``fittedvalues``
    and ``resid`` are those of each group's own curve. Everything else that describes a curve, such
    as ``growth_table``, is of the typical fish, whose effects are zero.
    """

    @property
    def _fit(self) -> MixedFit:
        return cast(MixedFit, self._held)

    @property
    def _order(self) -> list[int]:
        components = self._fit.components
        return [components.names.index(name) for name in components.random]

    def _by_effect(self, values: Array, index: pd.Index | None = None) -> pd.DataFrame:
        names = list(self._fit.components.random)
        if index is None:
            return pd.DataFrame(values[np.ix_(self._order, self._order)], names, names)
        return pd.DataFrame(values[:, self._order], index, names)

    @property
    def fe_params(self) -> pd.Series:
        """``params`` without the spreads and correlations."""
        params = pd.Series(self.params, self._fit.names)
        return params[~params.index.isin(list(self._fit.components.parameters))]

    @property
    def cov_re(self) -> pd.DataFrame:
        """The covariance of the effects between groups, on their own scale."""
        fit = self._fit
        factor = fit.components.factor(fit.estimate.at(fit.sample.cells))[..., 0]
        return self._by_effect(factor @ factor.T)

    @property
    def random_effects(self) -> pd.DataFrame:
        """Each group's most likely effects, given its fish: a row for each group."""
        return self._by_effect(self._fit.effects.modes, self._fit.group_labels)

    @property
    def random_effects_se(self) -> pd.DataFrame:
        """The deviation of each effect, given the group's fish and the estimates."""
        variances = np.einsum("gii->gi", self._fit.effects.covariances)
        return self._by_effect(np.sqrt(np.maximum(variances, 0)), self._fit.group_labels)

    @property
    def random_effects_cov(self) -> dict[object, pd.DataFrame]:
        """Likewise the covariance of each group's effects, by group."""
        return dict(
            zip(self._fit.group_labels, map(self._by_effect, self._fit.effects.covariances))
        )

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        which: str = "mean",
        *,
        level: str = "typical",
        **given: Any,
    ) -> Array | pd.Series:
        """The curve, as in :meth:`GrowthResults.predict`.

        Parameters
        ----------
        level : {"typical", "group", "population"}
            The fish whose effects are zero, each row's own group, or the mean of all the groups'
            curves. For ``"group"``, ``exog`` holds the column of groups, or pass ``groups=``.
        """
        check_level(level)
        if level == "typical":
            return super().predict(exog, transform, which, **given)
        return predict_at(self._fit, level, exog, transform, which, given)

    def get_prediction(
        self,
        exog: Any = None,
        which: str = "mean",
        transform: bool = True,
        row_labels: Any = None,
        *,
        level: str = "typical",
        **given: Any,
    ) -> Prediction:
        """:meth:`predict` with intervals.

        The limits for a new fish include the spread between groups. With ``level="group"`` they
        are those of one more length from that group.
        """
        check_level(level)
        if level == "typical":
            return super().get_prediction(exog, which, transform, row_labels, **given)
        return get_prediction_at(self._fit, level, exog, transform, which, row_labels, given)
