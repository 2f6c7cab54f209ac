"""The two things that a model states: its likelihood, and the data that it expects."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import special

from ..curves.base import AnyCurve
from ..curves.public import Parameter
from ..design.layout import Layout
from ..design.sample import Sample
from ..numerics import Array, Values, bisect
from .error_models import ErrorModel

#: Quantiles that stand for a whole distribution.
EVEN_LEVELS = (np.arange(200) + 0.5) / 200

Same = TypeVar("Same", bound="Likelihood")


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """The probability of a sample under any curve. A subclass supplies the five abstract members.

    Derivatives, profiles, resampling and residuals follow from those. ``protocols.py`` has the
    optional ways to make them quicker.
    """

    errors: ErrorModel
    sample: Sample

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """Those that it adds to the curve's. ``sigma`` is reported as the scale, not in params."""

    @property
    @abstractmethod
    def units(self) -> Array | None:
        """The independent unit of each row, numbered from 0. None if each row is one."""

    @abstractmethod
    def loglike(self, layout: Layout, theta: Array) -> Array:
        """The log-likelihood of each unit, for a batch of coefficient vectors: batch by units."""

    @abstractmethod
    def starts(self, mean: Array, values: Values, layout: Layout) -> Values:
        """Candidates for its own parameters, given a least-squares curve and its mean."""

    @abstractmethod
    def predictive(self, curve: AnyCurve, values: Values, rows: Sample) -> Predictive:
        """The distribution of new lengths at ``rows``, given the values of all parameters."""

    @property
    def n_units(self) -> int:
        return self.sample.fish if self.units is None else int(self.units.max()) + 1

    def on(self: Same, sample: Sample) -> Same:
        """The same likelihood of other data."""
        return replace(self, sample=sample)

    def unit_clusters(self, clusters: Array) -> Array:
        """From each row's cluster, that of each unit."""
        if self.units is None:
            return clusters
        of_unit = np.empty(self.n_units, dtype=int)
        of_unit[self.units] = clusters
        if (of_unit[self.units] != clusters).any():
            raise ValueError(
                "These clusters cut across the groups of the random effects. Each group must lie "
                "within one cluster, as fish do within lakes."
            )
        return of_unit


class Predictive(ABC):
    """The distribution of lengths that have not been seen, at some rows.

    Predictions, simulations and residuals all come from it. Arrays run over rows on the last axis.
    """

    @property
    def logarithmic(self) -> bool:
        """Whether the errors are those of log length."""
        return False

    @abstractmethod
    def mean(self) -> Array:
        """The expected length in each row, as a batch of one."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """So many whole data sets, with whatever dependence there is between their rows."""

    @abstractmethod
    def cdf(self, length: Array) -> Array:
        """Each row's own probability of a shorter length, for a batch of lengths."""

    def quantiles(self, levels: Array) -> Array:
        """Levels by rows."""
        mean = self.mean()
        reach = 100 * np.nanmax(np.abs(mean))
        start = np.zeros((len(levels), 1)) + mean
        return bisect(
            lambda length: self.cdf(length) - levels[:, None], start - reach, start + reach
        )

    def variance(self) -> Array:
        return self.quantiles(EVEN_LEVELS).var(axis=0, keepdims=True)

    def residuals(self, length: Array) -> Array:
        """The normal deviates that are as far out as a batch of lengths."""
        return np.asarray(special.ndtri(np.clip(self.cdf(length), 1e-16, 1 - 1e-16)))

    def normal_deviates(self, length: Array) -> Array:
        """The same, for a subclass whose ``residuals`` have another distribution."""
        return self.residuals(length)

    def limits(self, error: Array, critical: float, alpha: float) -> Array:
        """Lower and upper limits for one fish, where the curve has the standard ``error``."""
        lower, median, upper = self.quantiles(np.array([alpha / 2, 0.5, 1 - alpha / 2]))
        # Widened for the error of the curve, and by Student's t for that of the variances.
        sd = np.array([median - lower, upper - median]) / -special.ndtri(alpha / 2)
        return median + np.array([[-critical], [critical]]) * np.hypot(sd, error)
