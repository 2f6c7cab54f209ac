"""The distribution of each row's length, given its mean and the error model."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..curves.base import AnyCurve
from ..design.sample import Sample
from ..numerics import Array, Number, Values, bisect
from .base import EVEN_LEVELS, Predictive
from .error_models import ErrorModel
from .selection import ErrorShape, Gear, Limits


class DensityDerivatives(NamedTuple):
    """A log density, its derivatives, and the information in the centre and the log SD."""

    log_density: Array
    by_centre: Array
    by_log_sd: Array
    by_outliers: Array | None
    centre_information: Number
    log_sd_information: Number
    #: Between the two. Only selection makes it other than zero.
    shared_information: Array | None = None


class Density(Predictive):
    """A normal or Student shape, perhaps on log lengths, selected by length or with outliers."""

    def __init__(self, errors: ErrorModel, mean: Array, values: Values, rows: Sample) -> None:
        self.df, self._logarithmic = errors.shape_df, errors.logarithmic
        self._transform, self._shape, self._rows = errors.transform, ErrorShape(self.df), rows
        # ``values`` holds the curve's parameters too, so only the error model can say whose is m.
        self.bias = errors.mean_error(values)
        self.centre = errors.transform(mean) + (0.0 if self.bias is None else self.bias)
        self.centre_by_mean = 1 / mean if self.logarithmic else 1.0
        log_sd, self.log_sd_by_mean, self.log_sd_derivatives = errors.log_sd(
            mean, rows.baseline, values
        )
        # Otherwise a curve through one length, with no scatter there, would be infinitely likely.
        floor = np.log(errors.least_sd) - 1e-9 if errors.least_sd else -np.inf
        if errors.least_sd and self.logarithmic:  # the step is one of length, not of its logarithm
            floor = floor - np.log(mean)
        if np.any(collapsed := np.less(log_sd, floor)):
            log_sd = np.maximum(log_sd, floor)
            self.log_sd_by_mean = np.where(
                collapsed, -1 / mean if self.logarithmic else 0.0, self.log_sd_by_mean
            )
            unfloored = self.log_sd_derivatives.items()
            self.log_sd_derivatives = {name: each * ~collapsed for name, each in unfloored}
        if rows.weights is not None:
            log_sd = log_sd - np.log(rows.weights) / 2
        self.log_sd, self.sd = log_sd, np.exp(log_sd)
        self.outliers = errors.outlier_share(values)
        if self.outliers is not None:
            low, high = errors.outlier_range
            self.outlier_start, self.outlier_range = rows.baseline + low, high - low

    @property
    def logarithmic(self) -> bool:
        return self._logarithmic

    @classmethod
    def about(cls, errors: ErrorModel, curve: AnyCurve, values: Values, rows: Sample) -> Density:
        """The error model about a curve."""
        mean = np.atleast_2d(curve.mean(rows.x, **curve.own(values)))
        return cls(errors, np.broadcast_to(mean, (len(mean), len(rows))), values, rows)

    def standardise(self, length: Array) -> Array:
        return (self._transform(length) - self.centre) / self.sd

    def _length(self, z: Array) -> Array:
        value = self.sd * z
        if np.shape(value)[-1:] == self.centre.shape[-1:] and np.ndim(value) == 2:
            value += self.centre  # a batch of resamples is large enough for a copy to matter
        else:
            value = value + self.centre
        return np.exp(value) if self.logarithmic else value

    def _selection(self) -> Limits | Gear | None:
        rows = self._rows
        if rows.selectivity is not None:
            return Gear(self._shape, rows.selectivity, self._transform, self.centre, self.sd)
        if not rows.limits:
            return None
        low: Array | float = -np.inf
        if rows.min_length is not None:  # zero marks a row without a limit
            low = np.where(rows.min_length > 0, self.standardise(rows.min_length), -np.inf)
        high = None if rows.max_length is None else self.standardise(rows.max_length)
        return Limits(self._shape, low, high)

    def log_density(self, y: Array, rows: Array | slice) -> Array:
        """Of lengths that each belong to one of the ``rows``. It knows no outliers."""
        selection = self._selection()
        constant = self.log_sd + (0.0 if selection is None else selection.caught.log_probability)
        centre, sd, constant = np.broadcast_arrays(self.centre, self.sd, constant)
        z = (self._transform(y) - centre[:, rows]) / sd[:, rows]
        log_density = self._shape.log_density(z) - constant[:, rows]
        return log_density - np.log(y) if self.logarithmic else log_density

    def derivatives(self, y: Array, within: Array | None = None) -> DensityDerivatives:
        """Per fish. With a normal shape, ``y`` may be a mean of fish of variance ``within``.

        The selectivity at ``y`` itself is left out of the density: no parameter changes it.
        """
        z = self.standardise(y)
        log_density = self._shape.log_density(z) - self.log_sd
        if self.logarithmic:
            log_density = log_density - np.log(y)
        centre_information: Number = self._shape.information[0]
        log_sd_information: Number = self._shape.information[1]
        score = self._shape.score(z)
        sd_score, by_outliers, shared = score * z - 1, None, None
        if within is not None:
            scatter = within / self.sd**2
            log_density, sd_score = log_density - scatter / 2, sd_score + scatter

        if (selection := self._selection()) is not None:
            caught = selection.caught
            log_density = log_density - caught.log_probability
            score, sd_score = score - caught.score, sd_score - caught.sd_score
            if caught.information is not None:
                centre_information, log_sd_information, shared = caught.information
        if self.outliers is not None:
            # Densities are relative to that of an outlier, and kept above zero for the division.
            ordinary = np.exp(np.maximum(log_density + np.log(self.outlier_range), -300))
            total = ordinary + self.outliers * (1 - ordinary)
            belief = (1 - self.outliers) * ordinary / total
            log_density, by_outliers = np.log(total / self.outlier_range), (1 - ordinary) / total
            score, sd_score = score * belief, sd_score * belief
            centre_information = belief * centre_information
            log_sd_information = belief * log_sd_information
        return DensityDerivatives(
            log_density,
            score / self.sd,
            sd_score,
            by_outliers,
            centre_information / self.sd**2,
            log_sd_information,
            None if shared is None else shared / self.sd,
        )

    @property
    def _plain(self) -> bool:
        """Whether every row has the same shape, so that errors need only be rescaled."""
        return not self._rows.selected and not np.any(self.outliers)

    @property
    def normal_residuals(self) -> bool:
        """Whether ``residuals`` are standard normal under the model, rather than Student."""
        return self.df == np.inf or not self._plain

    def _above(self, length: Array) -> Array:
        """The probability above a length, outliers included."""
        stray = 1 - np.clip((length - self.outlier_start) / self.outlier_range, 0, 1)
        ordinary = np.exp(self._shape.log_above(self.standardise(length)))
        return ordinary + np.asarray(self.outliers) * (stray - ordinary)

    def residuals(self, y: Array) -> Array:
        """Residuals that have one distribution in every row, and so can be exchanged."""
        z = self.standardise(y)
        if self._plain:
            return z
        selection, edge = self._selection(), 0.1 / self._rows.fish
        above = self._above(y) if selection is None else selection.above(z)
        # A fish exactly at a limit would otherwise have an infinite residual.
        open_ended = self._rows.max_length is None and self._rows.selectivity is None
        return -special.ndtri(np.clip(above, 1e-12 if open_ended else edge, 1 - edge))

    def lengths(self, residuals: Array) -> Array:
        """The lengths that have these residuals."""
        if self._plain:
            return self._length(residuals)
        if (selection := self._selection()) is not None:
            return self._length(selection.point(residuals))
        above = special.ndtr(-residuals)
        low = np.minimum(self._length(np.array(-9.0)), self.outlier_start)
        high = np.maximum(self._length(np.array(9.0)), self.outlier_start + self.outlier_range)
        return bisect(lambda length: above - self._above(length), low, high)

    def cdf(self, length: Array) -> Array:
        z = self.standardise(length)
        if self._plain:
            return np.exp(self._shape.log_above(-z))
        selection = self._selection()
        return 1 - (self._above(length) if selection is None else selection.above(z))

    def normal_deviates(self, length: Array) -> Array:
        residuals = self.residuals(length)
        if self.normal_residuals:
            return residuals
        return np.asarray(
            -np.sign(residuals) * special.ndtri_exp(self._shape.log_above(abs(residuals)))
        )

    def quantiles(self, levels: Array) -> Array:
        df = np.inf if self.normal_residuals else self.df
        return self.lengths(
            special.stdtrit(df, levels[:, None]) if df < np.inf else special.ndtri(levels[:, None])
        )

    def mean(self) -> Array:
        if not self._plain:
            return self.quantiles(EVEN_LEVELS).mean(axis=0, keepdims=True)
        return np.exp(self.centre + self.sd**2 / 2) if self.logarithmic else self.centre

    def variance(self) -> Array:
        if not self._plain:
            return super().variance()
        variance = self.sd**2 + 0 * self.centre
        if self.logarithmic:
            return self.mean() ** 2 * np.expm1(variance)
        if self.df == np.inf:
            return variance
        return variance * (self.df / (self.df - 2) if self.df > 2 else np.inf)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        shape = count, len(self._rows)
        if self.normal_residuals:
            return self.lengths(rng.standard_normal(shape))
        return self.lengths(rng.standard_t(self.df, shape))

    def limits(self, error: Array, critical: float, alpha: float) -> Array:
        wider = copy.copy(self)
        wider.sd = np.hypot(self.sd, error * np.ravel(self.centre_by_mean))
        if not self.normal_residuals:
            critical = stats.t.isf(alpha / 2, self.df)
        return wider.lengths(np.array([[-critical], [critical]]))
