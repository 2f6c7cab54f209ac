"""The results of SeasonalK."""

from __future__ import annotations

from ..base.start_months import StartMonthResults
from .mixed import MixedResults
from .results import GrowthResults


class SeasonalKResults(GrowthResults, StartMonthResults):
    """A fitted :class:`SeasonalK`, with the ages and curves that :class:`MonthlyK` also gives."""


class MixedSeasonalKResults(MixedResults, StartMonthResults):
    """The same with random effects. Ages and curves are those of the typical fish."""
