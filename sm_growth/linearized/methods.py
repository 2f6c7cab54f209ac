"""The methods of Gulland and Holt, of Munro, and of Soriano and Pauly.

All take the arguments of :class:`LinearizedGrowthModel`. L1 and L2 are the lengths at release and
recapture, at times t1 and t2 in years, and dt = t2 - t1.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..curves.increments import AppeldoornCurve, ExposureCurve, FabensCurve
from ..curves.numerics import Array, Values
from .gulland_holt import GullandHoltRegression
from .log_ratio import LogRatioRegression
from .model import LinearizedGrowthModel
from .regressions import Regression
from .results import LinearizedResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _LineCurve(FabensCurve):
    """A line that does not fall still predicts growth, but its negative intercept is no Linf."""

    def derived(self, Linf: Array, K: Array) -> Values:
        return {"Linf": np.where(K > 0, Linf, np.inf)}


class GullandHoltResults(LinearizedResults):
    """The results of :class:`GullandHolt`."""

    def plot_gulland_holt(self, ax: Any = None) -> Figure:
        """Growth rate against mean length, with the line that meets the axis at Linf."""
        from ..graphics.linearized import plot_gulland_holt

        fit = self._fit
        regression, theta = cast(GullandHoltRegression, fit.solved.regression), fit.solved.theta
        middle, rate = regression.rates(theta, fit.sample.tags, fit.sample.y)
        return plot_gulland_holt(fit, middle, rate, regression.line(theta), ax)


class GullandHolt(LinearizedGrowthModel):
    """Regresses ``(L2 - L1) / dt`` on ``(L1 + L2) / 2`` (Gulland and Holt 1959).

    K is minus the slope, and Linf the intercept over K. With ``Linf=`` the line is forced through
    it: ``K = mean rate / (Linf - mean length)``. That regression has both sides divided by the
    root of ``Linf - (L1 + L2) / 2``, for which least squares gives this ratio.

    Parameters
    ----------
    iterate : bool
        Multiply the rates by ``b / tanh b``, with ``b = K dt / 2``, until K settles. This removes
        the bias of long times at large (Jones 1976).
    """

    curve_class = _LineCurve
    _defaults = {"iterate": False}
    _twin = "Fabens"
    _results_class = GullandHoltResults

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        return GullandHoltRegression(
            curve,
            self._spec.sample,
            self._spec.options["Linf"],
            iterate=bool(self._spec.options["iterate"]),
        )

    def _names(self) -> tuple[str, list[str]]:
        if self._spec.options["Linf"] is None:
            return "growth_rate", ["Intercept", "mean_length"]
        return "weighted_rate", ["K"]


class Munro(LinearizedGrowthModel):
    """K as the mean of ``ln((Linf - L1) / (Linf - L2)) / dt`` (Munro 1982).

    Unless it is given, Linf is the value that minimises the coefficient of variation of these
    single-fish estimates.
    """

    curve_class = FabensCurve
    _twin = "Fabens"

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        return LogRatioRegression(
            curve, self._spec.sample, self._spec.options["Linf"], per_year=True
        )

    def _names(self) -> tuple[str, list[str]]:
        return "fish_K", ["K"]


class SorianoPauly(LinearizedGrowthModel):
    """Appeldoorn's seasonal curve as a regression without an intercept (Soriano and Pauly 1989).

    ``ln((Linf - L2) / (Linf - L1)) = b1 dt + b2 (sin 2πt1 - sin 2πt2) + b3 (cos 2πt2 - cos 2πt1)``,
    so that ``K = -b1``, ``C = 2π hypot(b2, b3) / K`` and ``ts = atan2(b3, b2) / 2π``. Unless it is
    given, Linf maximises the centred R².
    """

    curve_class = AppeldoornCurve
    _twin = "Appeldoorn"
    _if_inseparable = (
        "The fish need to differ in the times of year that they were at large. Fit Fabens."
    )

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        return LogRatioRegression(curve, self._spec.sample, self._spec.options["Linf"], sign=-1)

    def _names(self) -> tuple[str, list[str]]:
        return "log_ratio", ["b1", "b2", "b3"]
