"""The plots that every fit offers. matplotlib is imported when one is first drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .life_history import LifeHistoryMixin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlotsMixin(LifeHistoryMixin):
    def plot(
        self,
        ax: Any = None,
        *,
        alpha: float = 0.05,
        bands: bool = True,
        t0: float | None = None,
        bootstrap: Any = None,
    ) -> Figure:
        """The data, the curve and its bands, by group where there are groups.

        Periods without growth are shaded. For a tagging fit each fish is a segment that starts
        on the curve, at the age that its release length implies.

        Parameters
        ----------
        ax : Axes, optional
        alpha : float
            0.05 for 95% bands.
        bands : bool
            Whether to draw the bands for the curve and for a new fish.
        t0 : float, optional
            For a tagging fit, the age at length zero. Without it, ages are relative.
        bootstrap : BootstrapResults, optional
            Take the curve's band from these draws.
        """
        from ..graphics.fit import plot_fit

        return plot_fit(self, ax, alpha if bands else None, t0, bootstrap)

    def plot_diagnostics(self, ax: Any = None) -> Figure:
        """Residuals against fitted values and the predictor, their quantiles, and influence.

        ``ax`` is a sequence of four axes, or one axis for the first panel alone.
        """
        from ..graphics.diagnostics import plot_diagnostics

        return plot_diagnostics(self, ax)

    def plot_seasonal_residuals(self, ax: Any = None) -> Figure:
        """Residuals against the time of year, which shows a season that the model lacks.

        For tagged fish that is the middle of the time at large.
        """
        from ..graphics.diagnostics import plot_seasonal_residuals

        return plot_seasonal_residuals(self, ax)

    def plot_k(self, ax: Any = None, *, data: Any = None, alpha: float = 0.05) -> Figure:
        """K through the year with its band and its annual mean; see :meth:`k_through_year`."""
        from ..graphics.seasons import plot_k

        return plot_k(self, ax, data, alpha)
