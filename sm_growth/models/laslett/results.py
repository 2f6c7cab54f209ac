"""The results of Laslett's model."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import pandas as pd
from statsmodels.tools.sm_exceptions import InvalidTestWarning

from ...base.likelihood_results import GrowthResults
from ...exceptions import warn
from ...inference.likelihood_fit import LikelihoodFit
from ...tables.summary import GrowthSummary
from .fit import LaslettFit, release_ages
from .sources import SourceComparison, fit_apart


class LaslettResults(GrowthResults):
    """A fitted :class:`Laslett` model.

    For a tagged fish, ``fittedvalues``, ``predict``, ``get_prediction`` and ``simulate`` give the
    length at recapture, given that at release. New rows with an age and no length at release are
    aged fish. With ``aged=``, the fitted rows are labelled ``("tags", label)`` and
    ``("aged", label)``, and ``length_at_age`` and its kin need no ``t0``. ``llf`` is of all the
    lengths, and the bootstrap's methods are ``"case"``, the default, and ``"parametric"``.
    """

    @property
    def _fit(self) -> LaslettFit:
        return cast(LaslettFit, self._held)

    @cached_property
    def _apart(self) -> tuple[LikelihoodFit, str]:
        return fit_apart(self._fit)

    def release_ages(self, t0: float | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Each tagged fish's probable age at release, given its two lengths and the estimates.

        Parameters
        ----------
        t0 : float, optional
            For tags alone, the age at length zero. Without it, ages are counted from then.
        alpha : float
            0.05 for limits that hold the age with a chance of 95%.

        Returns
        -------
        DataFrame
            ``estimate`` (the mean), ``std_err, lower, upper``, under the labels of the tags.
        """
        return release_ages(self._fit, t0, alpha)

    def compare_sources(self, alpha: float = 0.05) -> SourceComparison:
        """Test one curve for tagged and aged fish against a Linf and a K for each.

        The spread of Linf and any season stay shared, and what is fixed stays fixed. ``alpha``
        is for the intervals of each source's curve.
        """
        comparison = SourceComparison(self._fit, *self._apart, alpha)
        if not self._fit.choice.model_based:
            warn("This test trusts the error model and ignores cov_type.", InvalidTestWarning)
        return comparison

    def summary(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> GrowthSummary:
        """As for other fits. With aged fish, it says whether they agree with the tags."""
        summary, notes = super().summary(yname, xname, title, alpha), []
        if self._fit.likelihood.aged:
            try:
                notes = [SourceComparison(self._fit, *self._apart, alpha).conclusion]
            except ValueError as error:
                notes = [f"Tags and ages were not compared. {error}"]
        ordered = sorted(summary.notes + notes, key=lambda text: not text.startswith("WARNING"))
        return GrowthSummary(summary.tables, ordered)
