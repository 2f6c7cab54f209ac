"""A growth coefficient for each month, by regression."""

from __future__ import annotations

from ..base.start_months import StartMonthResults
from ..curves.increments import ExposureCurve
from ..curves.seasonal_k import POOL_MONTHS, StepK
from .log_ratio import LogRatioRegression
from .model import LinearizedGrowthModel
from .regressions import Regression
from .results import LinearizedResults


class MonthlyKResults(LinearizedResults, StartMonthResults):
    """The results of :class:`MonthlyK`, with the second procedure of its paper."""


class MonthlyK(LinearizedGrowthModel):
    """A K for each calendar month, by regression (Stamatopoulos and Caddy 2010).

    ``-ln((Linf - L2) / (Linf - L1))`` is regressed, without an intercept, on the years spent in
    each month, where every month counts 1/12. Unless it is given, Linf maximises the centred R².
    The rates are per year, and ``K`` in ``growth_params`` is their mean over the twelve months.

    Parameters
    ----------
    seasons : int or dict
        Pools months, as in :class:`SeasonalK`.
    inclusive : bool
        Count the day of recapture as a day at large, as the paper does.
    """

    curve_class = StepK
    _defaults = {"seasons": 12, "inclusive": False}
    _twin = "SeasonalK"
    _if_inseparable = POOL_MONTHS
    _results_class = MonthlyKResults

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        return LogRatioRegression(curve, self._spec.sample, self._spec.options["Linf"])

    def _names(self) -> tuple[str, list[str]]:
        return "log_ratio", [name for name in self._spec.curve.parameters if name != "Linf"]
