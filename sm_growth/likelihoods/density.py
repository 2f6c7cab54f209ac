"""The distribution of each row's length, given its mean and the error model."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..arrays.sample import Sample
from ..curves.numerics import Array, Number, Values, bisect
from .error_models import ErrorModel


class Slopes(NamedTuple):
    """A log density, its derivatives, and the information in the centre and the log deviation."""

    log_density: Array
    by_centre: Array
    by_log_deviation: Array
    by_outliers: Array | None
    centre_information: Number
    deviation_information: Number


class Density:
    """A normal or Student shape, perhaps on log lengths, cut at a least length or with outliers."""

    def __init__(self, errors: ErrorModel, mean: Array, values: Values, rows: Sample) -> None:
        self.df, self.logarithmic = errors.shape_df, errors.logarithmic
        self._transform = errors.transform
        # ``values`` holds the curve's parameters too, so only the error model can say whose is m.
        self.bias = errors.mean_error(values)
        self.centre = errors.transform(mean) + (0.0 if self.bias is None else self.bias)
        self.centre_by_mean = 1 / mean if self.logarithmic else 1.0
        log_deviation, self.deviation_by_mean, self.deviation_slopes = errors.log_deviation(
            mean, rows.baseline, values
        )
        # Otherwise a curve through one length, with no scatter there, would be infinitely likely.
        floor = np.log(errors.least_deviation) - 1e-9 if errors.least_deviation else -np.inf
        if np.any(collapsed := np.less(log_deviation, floor)):
            log_deviation = np.maximum(log_deviation, floor)
            self.deviation_by_mean = self.deviation_by_mean * ~collapsed
            self.deviation_slopes = {n: s * ~collapsed for n, s in self.deviation_slopes.items()}
        if rows.weights is not None:
            log_deviation = log_deviation - np.log(rows.weights) / 2
        self.log_deviation, self.deviation = log_deviation, np.exp(log_deviation)
        self.min_length = rows.min_length
        self.outliers = errors.outlier_share(values)
        if self.outliers is not None:
            low, high = errors.outlier_range
            self.outlier_start, self.outlier_range = rows.baseline + low, high - low

    def standardise(self, length: Array) -> Array:
        return (self._transform(length) - self.centre) / self.deviation

    def _length(self, z: Array) -> Array:
        value = self.deviation * z
        if np.shape(value)[-1:] == self.centre.shape[-1:] and np.ndim(value) == 2:
            value += self.centre  # a batch of resamples is large enough for a copy to matter
        else:
            value = value + self.centre
        return np.exp(value) if self.logarithmic else value

    def _log_shape(self, z: Array) -> Array:
        if self.df == np.inf:
            return -0.5 * (z * z + np.log(2 * np.pi))
        constant = -special.betaln(0.5, self.df / 2) - np.log(self.df) / 2
        return constant - (self.df + 1) / 2 * np.log1p(z * z / self.df)

    def _log_above(self, z: Array) -> Array:
        """The log probability of the shape above ``z``."""
        return special.log_ndtr(-z) if self.df == np.inf else np.log(special.stdtr(self.df, -z))

    def _point_with_above(self, log_probability: Array) -> Array:
        if self.df == np.inf:
            return -special.ndtri_exp(log_probability)
        return -special.stdtrit(self.df, np.exp(log_probability))

    def _cut(self) -> Array:
        # A least length of zero cuts nothing from a lognormal; keep it finite for the products.
        return np.maximum(self.standardise(np.asarray(self.min_length)), -1e100)

    def slopes(self, y: Array, within: Array | None = None) -> Slopes:
        """Per fish. With a normal shape, ``y`` may be a mean of fish of variance ``within``."""
        z = self.standardise(y)
        log_density = self._log_shape(z) - self.log_deviation
        if self.logarithmic:
            log_density = log_density - np.log(y)
        centre_information: Number = 1.0
        deviation_information: Number = 2.0
        pull = z
        if self.df < np.inf:
            pull = (self.df + 1) * z / (self.df + z * z)
            centre_information = (self.df + 1) / (self.df + 3)
            deviation_information = 2 * self.df / (self.df + 3)
        stretch, by_outliers = pull * z - 1, None
        if within is not None:
            scatter = within / self.deviation**2
            log_density, stretch = log_density - scatter / 2, stretch + scatter

        if self.min_length is not None:
            cut = self._cut()
            log_kept = self._log_above(cut)
            hazard = np.exp(self._log_shape(cut) - log_kept)
            log_density, pull, stretch = (
                log_density - log_kept,
                pull - hazard,
                stretch - hazard * cut,
            )
        if self.outliers is not None:
            # Densities are relative to that of an outlier, and kept above zero for the division.
            ordinary = np.exp(np.maximum(log_density + np.log(self.outlier_range), -300))
            total = ordinary + self.outliers * (1 - ordinary)
            belief = (1 - self.outliers) * ordinary / total
            log_density, by_outliers = np.log(total / self.outlier_range), (1 - ordinary) / total
            pull, stretch = pull * belief, stretch * belief
            centre_information = belief * centre_information
            deviation_information = belief * deviation_information
        return Slopes(
            log_density,
            pull / self.deviation,
            stretch,
            by_outliers,
            centre_information / self.deviation**2,
            deviation_information,
        )

    @property
    def _plain(self) -> bool:
        """Whether every row has the same shape, so that errors need only be rescaled."""
        return self.min_length is None and not np.any(self.outliers)

    @property
    def normal_scores(self) -> bool:
        """Whether ``scores`` are standard normal under the model, rather than Student."""
        return self.df == np.inf or not self._plain

    def _above(self, length: Array) -> Array:
        """The probability above a length, outliers included."""
        stray = 1 - np.clip((length - self.outlier_start) / self.outlier_range, 0, 1)
        ordinary = np.exp(self._log_above(self.standardise(length)))
        return ordinary + np.asarray(self.outliers) * (stray - ordinary)

    def scores(self, y: Array) -> Array:
        """Residuals that have one distribution in every row, and so can be exchanged."""
        z = self.standardise(y)
        if self._plain:
            return z
        if self.min_length is not None:
            above = np.exp(self._log_above(z) - self._log_above(self._cut()))
        else:
            above = self._above(y)
        # A fish exactly at the least length would otherwise have an infinite score.
        return -special.ndtri(np.clip(above, 1e-12, 1 - 0.1 / np.shape(y)[-1]))

    def lengths(self, scores: Array) -> Array:
        """The lengths that have these scores."""
        if self._plain:
            return self._length(scores)
        if self.min_length is not None:
            log_above = special.log_ndtr(-scores) + self._log_above(self._cut())
            return self._length(self._point_with_above(log_above))
        above = special.ndtr(-scores)
        low = np.minimum(self._length(np.array(-9.0)), self.outlier_start)
        high = np.maximum(self._length(np.array(9.0)), self.outlier_start + self.outlier_range)
        return bisect(lambda length: above - self._above(length), low, high)

    def random_scores(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_normal(shape) if self.normal_scores else rng.standard_t(self.df, shape)

    def limits(self, error: Array, critical: float, alpha: float) -> Array:
        wider = copy.copy(self)
        wider.deviation = np.hypot(self.deviation, error * np.ravel(self.centre_by_mean))
        if not self.normal_scores:
            critical = stats.t.isf(alpha / 2, self.df)
        return wider.lengths(np.array([[-critical], [critical]]))
