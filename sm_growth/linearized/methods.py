"""The methods of Gulland and Holt, of Munro, and of Soriano and Pauly.

All take the arguments of :class:`LinearizedGrowthModel`. L1 and L2 are the lengths at release and
recapture, at times t1 and t2 in years, and dt = t2 - t1.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from ..curves.increments import AppeldoornCurve, ExposureCurve, FabensCurve
from ..curves.numerics import Values
from ..estimation.gulland_holt import GullandHoltRegression
from ..estimation.log_ratio import LogRatioRegression
from ..estimation.regressions import Regression
from ..inference.estimate import FAR_ASYMPTOTE
from ..inference.identification import Findings, far_asymptote_message
from .model import LinearizedGrowthModel
from .results import LinearizedResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _LineCurve(FabensCurve):
    """A line that does not fall still predicts growth, but its negative intercept is no Linf."""

    def derived(self, Linf: Any, K: Any) -> Values:
        return {"Linf": np.where(K > 0, Linf, np.inf)}


class GullandHoltResults(LinearizedResults):
    """The results of :class:`GullandHolt`."""

    def plot_gulland_holt(self, ax: Any = None) -> Figure:
        """Growth rate against mean length, with the line that meets the axis at Linf."""
        from ..graphics.linearized import plot_gulland_holt

        return plot_gulland_holt(self, ax)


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
    _divides_by_time = _design_needs_recapture = True
    _twin = "Fabens"
    _results_class = GullandHoltResults

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        return GullandHoltRegression(
            curve, self._sample, self._options["Linf"], bool(self._options["iterate"])
        )

    def _names(self) -> tuple[str, list[str]]:
        if self._options["Linf"] is None:
            return "growth_rate", ["Intercept", "mean_length"]
        return "weighted_rate", ["K"]

    def _examine(self, results: Any, found: Findings) -> None:
        if self._options["Linf"] is not None:
            return
        (intercept, slope), error = results.params, results.bse[1]
        if not slope + stats.t.ppf(0.95, self.df_resid) * error < 0:
            found.warnings.append(
                f"The slope ({slope:.4g}, standard error {error:.4g}) is not clearly negative, so "
                "the data do not show growth slowing with length, and Linf is undetermined. Pass "
                "Linf= to force the line, or tag a wider range of sizes."
            )
        elif intercept / -slope > FAR_ASYMPTOTE * results._longest:
            found.warnings.append(far_asymptote_message(intercept / -slope, results._longest, True))
        # Linf depends on the intercept, and K does not.
        found.undetermined[0] = bool(found.warnings)


class Munro(LinearizedGrowthModel):
    """K as the mean of ``ln((Linf - L1) / (Linf - L2)) / dt`` (Munro 1982).

    Unless it is given, Linf is the value that minimises the coefficient of variation of these
    single-fish estimates.
    """

    curve_class = FabensCurve
    _divides_by_time = True
    _twin = "Fabens"

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        return LogRatioRegression(curve, self._sample, self._options["Linf"], per_year=True)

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
        return LogRatioRegression(curve, self._sample, self._options["Linf"], sign=-1)

    def _names(self) -> tuple[str, list[str]]:
        return "log_ratio", ["b1", "b2", "b3"]
