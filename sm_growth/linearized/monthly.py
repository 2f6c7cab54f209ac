"""A growth coefficient for each month, and the ages and curves that follow from them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ..curves.increments import ExposureCurve
from ..curves.months import month_exposure, month_of, time_of_zero_length
from ..curves.numerics import Array, quiet
from ..curves.seasonal_k import POOL_MONTHS, StepK
from ..exceptions import IdentificationWarning, warn
from ..inputs.columns import name_rows, numbers, refuse
from .log_ratio import LogRatioRegression
from .model import LinearizedGrowthModel
from .regressions import Regression
from .results import LinearizedResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MonthlyKResults(LinearizedResults):
    """The results of :class:`MonthlyK`, with the second procedure of its paper.

    Ages count from length zero, and a curve starts on the first day of its month.
    """

    @property
    def _monthly_k(self) -> Array:
        return np.asarray(self.params @ cast(StepK, self._fit.curve).membership)

    @quiet
    def ages(self) -> pd.DataFrame:
        """Each fish's ``age_release``, ``age_recapture`` and ``start_month`` (1 to 12).

        They come from following the monthly rates back from the release until the length is zero.
        """
        released, elapsed, release = self._fit.sample.tags
        needed = -np.log1p(-released / self.growth_params["Linf"])
        start = time_of_zero_length(self._monthly_k, release, needed)
        labels, lost = self._fit.observations.rows.labels, np.isnan(start)
        if lost.any():
            warn(
                "The mean of the monthly K is not above zero, so no age can be found for "
                f"{name_rows(labels, lost)}. These fish show no net growth: check the lengths.",
                IdentificationWarning,
            )
        month = month_of(np.nan_to_num(start)) + 1
        columns = {
            "age_release": release - start,
            "age_recapture": release + elapsed - start,
            "start_month": np.where(lost, np.nan, month) if lost.any() else month,
        }
        return pd.DataFrame(columns, index=labels)

    def _start_shares(self) -> pd.Series:
        shares = self.ages()["start_month"].value_counts(normalize=True).sort_index()
        if shares.empty:
            raise ValueError("No fish has a starting month, because the rates show no net growth.")
        return shares.set_axis(shares.index.astype(int))

    def _integrals(self, age: Any, start_months: Any) -> pd.DataFrame:
        """The integral of K from the start of each month (columns) to each age (rows)."""
        if age is None:
            age = np.arange(12 * np.ceil(self.ages()["age_recapture"].fillna(1).max()) + 1) / 12
        ages = numbers(pd.Series(np.atleast_1d(age), name="age"))
        months = pd.Series(
            self._start_shares().index if start_months is None else np.atleast_1d(start_months)
        )
        refuse(
            months.rename("start_months"), ~months.isin(range(1, 13)), "is no month", "Use 1 to 12."
        )
        start = (months.to_numpy() - 1) / 12
        exposure = month_exposure(*np.broadcast_arrays(start, start + ages[:, None]))
        return pd.DataFrame(
            np.tensordot(self._monthly_k, exposure, axes=1),
            pd.Index(ages, name="age"),
            pd.Index(months, name="start_month"),
        )

    def curves(self, age: Any = None, start_months: Any = None) -> pd.DataFrame:
        """The length at each age (rows) for each starting month (columns).

        The defaults are monthly ages up to the oldest fish, and the months found by ``ages()``.
        """
        return -self.growth_params["Linf"] * np.expm1(-self._integrals(age, start_months))

    def mean_curve(self, age: Any = None) -> pd.Series:
        """The paper's probabilistic curve: ``curves`` weighted by the fish of each month."""
        return (self.curves(age) @ self._start_shares()).rename("length")

    @quiet
    def running_k(self, age: Any = None, start_months: Any = None) -> pd.DataFrame:
        """The mean of K from age zero to each age (rows), for each starting month (columns)."""
        integrals = self._integrals(age, start_months)
        running = integrals.div(integrals.index.to_numpy(), axis=0)
        running.loc[running.index == 0] = self._monthly_k[integrals.columns.to_numpy(dtype=int) - 1]
        return running

    def _plotted_ages(self) -> Array:
        oldest = np.ceil(self.ages()["age_recapture"].fillna(1).max())
        return np.linspace(0, oldest, int(min(72 * oldest, 2000)) + 1)

    def plot_curves(self, ax: Any = None, start_months: Any = None) -> Figure:
        """The curve of each starting month, their weighted mean, and the fish at their ages."""
        from ..graphics.seasons import plot_start_month_curves

        ages = self._plotted_ages()
        curves, mean = self.curves(ages, start_months), self.mean_curve(ages)
        return plot_start_month_curves(self._fit, self.ages(), curves, mean, ax)

    def plot_running_k(self, ax: Any = None, start_months: Any = None) -> Figure:
        """The running mean of K as it settles on the annual mean."""
        from ..graphics.seasons import plot_running_k

        return plot_running_k(self._fit, self.running_k(self._plotted_ages(), start_months), ax)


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
