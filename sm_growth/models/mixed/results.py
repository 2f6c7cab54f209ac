"""The results of a fit with random effects, and its predictions for a group or for all fish."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ...base.likelihood_results import GrowthResults
from ...data.columns import refuse
from ...data.rows import Rows
from ...design.matrices import dense
from ...design.sample import Sample
from ...inference.estimate import Statistic
from ...inference.prediction import Prediction, checked_prediction
from ...numerics import Array, Values, central_differences, quiet
from .fit import MixedFit
from .population import with_effects
from .quadrature import rule


class MixedResults(GrowthResults):
    """A fitted model with ``groups=`` and ``re_params=``. The names follow statsmodels' MixedLM.

    ``params`` end with the spreads ``sd_X`` and the correlations ``corr_X_Y``. ``fittedvalues``
    and ``resid`` are those of each group's own curve. Everything else that describes a curve, such
    as ``growth_table``, is of the typical fish, whose effects are zero.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_individuals")
    >>> options = {"groups": "fish", "re_params": ["Linf"]}
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish, **options).fit()
    >>> res.params.round(2).to_dict()
    {'Linf': 61.42, 'K': 0.27, 't0': -0.44, 'sd_Linf': 0.11}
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

        Returns
        -------
        Series or ndarray
            A value for each row.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_individuals")
        >>> options = {"groups": "fish", "re_params": ["Linf"]}
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish, **options).fit()
        >>> res.predict({"age": [5, 5], "fish": [1, 2]}, level="group").round(1).tolist()
        [50.3, 40.6]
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

        Returns
        -------
        Prediction

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_individuals")
        >>> options = {"groups": "fish", "re_params": ["Linf"]}
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish, **options).fit()
        >>> res.get_prediction({"age": [5]}, level="population").predicted_mean.round(1).tolist()
        [47.6]
        """
        check_level(level)
        if level == "typical":
            return super().get_prediction(exog, which, transform, row_labels, **given)
        return get_prediction_at(self._fit, level, exog, transform, which, row_labels, given)


LEVELS = ("typical", "group", "population")


def _known_groups(fit: MixedFit, exog: Any, rows: Rows, given: Mapping[str, Any]) -> Array:
    """Which fitted group each row is of; -1 where it names none."""
    if exog is None:
        return fit.likelihood.units
    named = given.get("groups")
    column = rows.column(str(fit.group_labels.name) if named is None else named, "groups")
    codes = fit.group_labels.get_indexer(column)
    remedy = "For a fish that was not fitted, use level='typical' or 'population'."
    refuse(column, (codes < 0) & column.notna(), "has a group that was not fitted", remedy)
    return np.asarray(codes)


def _over_all_fish(fit: MixedFit, rows: Sample) -> Statistic:
    components, curve = fit.components, fit.curve
    points, log_weights = rule(13 if len(components.names) < 3 else 9, len(components.names))
    weights = np.exp(log_weights - (points**2).sum(axis=0) / 2)

    def function(values: Values) -> Array:
        factor, total = components.factor(values), np.zeros((1, len(rows)))
        for point, weight in zip(points.T, weights / weights.sum()):
            own = with_effects(components, values, np.einsum("ijb,j->ib", factor, point)[..., None])
            total = total + weight * curve.mean(rows.x, **curve.own(own))
        return total

    return Statistic(function, rows.designs)


def _own_curve_errors(fit: MixedFit, rows: Sample, groups: Array) -> Array:
    """From the doubt about a group's effects, and from that about the estimates behind them."""
    regular, information = fit.information.problem, fit.information

    def mean(theta: Array, shift: Array, modes: Array) -> Array:
        values = fit.estimate.values(theta[None], rows.designs)
        own = with_effects(fit.components, values, (modes + shift)[groups].T[:, None])
        return fit.curve.mean(rows.x, **fit.curve.own(own))[0]

    def refitted(point: Array) -> Array:
        theta = fit.problem.from_working(point[None], regular)[0]
        return mean(
            theta, np.zeros(1), fit.likelihood.effects(fit.problem.layout, theta, False).modes
        )

    directions = 10 * dense(regular.layout.basis()) * information.magnitudes
    by_estimates = central_differences(refitted, information.theta, directions) / 10
    covariances, modes = fit.effects.covariances, fit.effects.modes
    sizes = np.sqrt(np.einsum("gii->i", covariances) / len(modes)) + 1e-300
    by_effects = (
        central_differences(
            lambda shift: mean(fit.estimate.theta, shift, modes), 0 * sizes, np.diag(sizes)
        )
        / sizes
    )
    own = np.einsum("ni,nij,nj->n", by_effects, covariances[groups], by_effects)
    covariance = information.covariance(fit.choice, fit.df_resid)
    return np.sqrt(own + covariance.variances(by_estimates))


def _mean(fit: MixedFit, level: str, sample: Sample, groups: Array) -> Array:
    if level == "population":
        return fit.estimate.evaluate(_over_all_fish(fit, sample))[0]
    mean = fit.curve.mean(sample.x, **fit.curve.own(fit.own_values(sample, groups)))[0]
    return np.where(groups < 0, np.nan, mean)


def check_level(level: str) -> None:
    if level not in LEVELS:
        raise ValueError(f"level must be one of {', '.join(map(repr, LEVELS))}; got {level!r}.")


@quiet
def predict_at(
    fit: MixedFit, level: str, exog: Any, transform: bool, which: str, given: Mapping[str, Any]
) -> Array | pd.Series:
    sample, rows = fit.rows_for(exog, transform, given)
    groups = _known_groups(fit, exog, rows, given) if level == "group" else np.empty(0)
    mean = _mean(fit, level, sample, groups)
    if exog is not None:
        mean = np.where(fit.impossible(mean, rows.labels), np.nan, mean)
    return rows.label(mean - fit.spec.origin(sample, which))


@quiet
def get_prediction_at(
    fit: MixedFit,
    level: str,
    exog: Any,
    transform: bool,
    which: str,
    row_labels: Any,
    given: Mapping[str, Any],
) -> Prediction:
    sample, rows = fit.rows_for(exog, transform, given)
    labels = rows.labels if row_labels is None else row_labels
    if level == "population":
        mean, error = fit.estimate.delta(_over_all_fish(fit, sample), hide=False)
        return checked_prediction(fit, sample, mean, error, fit.predictive(sample), which, labels)
    groups = _known_groups(fit, exog, rows, given)
    error = np.where(groups < 0, np.nan, _own_curve_errors(fit, sample, groups))
    mean, density = _mean(fit, level, sample, groups), fit.own_density(sample, groups)
    return checked_prediction(fit, sample, mean, error, density, which, labels)
