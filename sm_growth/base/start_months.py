"""The methods of fits whose K has a free shape through the year."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..growth.start_months import StartMonthCurves, fish_ages
from .results import GrowthResultsBase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The points of a drawn curve: for each year of age, and at most.
PLOTTED = 72, 2000


class StartMonthResults(GrowthResultsBase):
    """The second procedure of Stamatopoulos and Caddy (2010), for MonthlyK and SeasonalK.

    Ages count from length zero, and a curve starts on the first day of its month.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("monthly_k_example")
    >>> dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
    >>> res = smg.MonthlyK.from_formula(
    ...     "length_recapture ~ length_release", tags, inclusive=True, **dates).fit()
    >>> list(res.ages().columns)
    ['age_release', 'age_recapture', 'start_month', 'start_time']
    """

    def ages(self) -> pd.DataFrame:
        """Each fish's ages, from following K back from its release until its length is zero.

        Returns
        -------
        DataFrame
            ``age_release`` and ``age_recapture``; ``start_month`` (1 to 12), the month whose first
            day is nearest to the start; and ``start_time``, the exact start as a decimal year.

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("monthly_k_example")
        >>> dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
        >>> res = smg.MonthlyK.from_formula(
        ...     "length_recapture ~ length_release", tags, inclusive=True, **dates).fit()
        >>> res.ages()["start_month"].head(3).tolist()
        [3, 3, 3]
        """
        return fish_ages(self._fit)

    def curves(
        self, age: Any = None, start_months: Any = None, *, data: Any = None
    ) -> pd.DataFrame:
        """The length at each age (rows) for each starting month (columns).

        The defaults are monthly ages up to the oldest fish, and the months found by ``ages()``.
        With parameter formulas, ``data`` is one row of their columns; by default their mean.

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("monthly_k_example")
        >>> dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
        >>> res = smg.MonthlyK.from_formula(
        ...     "length_recapture ~ length_release", tags, inclusive=True, **dates).fit()
        >>> res.curves(age=[1], start_months=[1, 7]).round().to_numpy().tolist()
        [[44.0, 44.0]]
        """
        return StartMonthCurves(self._fit, data).lengths(age, start_months)

    def mean_curve(self, age: Any = None, *, data: Any = None) -> pd.Series:
        """The paper's probabilistic curve: ``curves`` weighted by all the fish of each month."""
        return StartMonthCurves(self._fit, data).mean_lengths(age)

    def running_k(
        self, age: Any = None, start_months: Any = None, *, data: Any = None
    ) -> pd.DataFrame:
        """The mean of K from age zero to each age (rows), for each starting month (columns)."""
        return StartMonthCurves(self._fit, data).running_k(age, start_months)

    def plot_curves(self, ax: Any = None, start_months: Any = None) -> Figure:
        """The curve of each starting month, their weighted mean, and the fish at their ages."""
        from ..plots.seasons import plot_start_month_curves

        by_month = StartMonthCurves(self._fit, None)
        ages = by_month.ages(*PLOTTED)
        curves, mean = by_month.lengths(ages, start_months), by_month.mean_lengths(ages)
        return plot_start_month_curves(self._fit, by_month.fish, curves, mean, ax)

    def plot_running_k(self, ax: Any = None, start_months: Any = None) -> Figure:
        """The running mean of K as it settles on the annual mean."""
        from ..plots.seasons import plot_running_k

        by_month = StartMonthCurves(self._fit, None)
        return plot_running_k(
            self._fit, by_month.running_k(by_month.ages(*PLOTTED), start_months), ax
        )
