"""The results of a fit with random effects."""

from typing import cast

import numpy as np
import pandas as pd

from ...base.likelihood_results import GrowthResults
from ...numerics import Array
from .fit import MixedFit


class MixedResults(GrowthResults):
    """A fitted model with ``groups=`` and ``re_params=``. The names follow statsmodels' MixedLM.

    ``params`` end with the spreads ``sd_X`` and the correlations ``corr_X_Y``. ``fittedvalues``
    and ``resid`` are those of each group's own curve. Everything else that describes a curve, such
    as ``growth_table``, is of the typical fish, whose effects are zero.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_individuals")
    >>> options = {"groups": "fish", "re_params": ["Linf", "K"]}
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish, **options).fit()
    >>> res.params[["Linf", "K", "sd_Linf"]].round(2).to_dict()
    {'Linf': 60.96, 'K': 0.28, 'sd_Linf': 0.12}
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
