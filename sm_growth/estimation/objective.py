"""What the solver minimises: a sum of squares, or a negative log-likelihood."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..curves.base import Curve, Derivatives
from ..curves.numerics import Array, Values
from .density import Density
from .error_models import ErrorModel
from .layout import Layout
from .sample import Sample

#: Batch members times rows in one piece of work: small enough to stay in the processor's cache.
PIECE = 16_000


@dataclass(frozen=True, eq=False)
class Responses:
    """A batch of data sets on common rows. An array with one row serves the whole batch."""

    rows: Sample
    #: Lengths; for least squares, group means on the scale of the errors.
    target: Array
    #: For least squares, root weights; otherwise how often each row occurs. None stands for one.
    weight: Array | None
    #: Half the sum of squares within tied rows, which no curve can remove.
    floor: Array

    @classmethod
    def for_likelihood(cls, sample: Sample, y: Array, counts: Array | None) -> Responses:
        return cls(sample, y, counts, np.zeros(1))

    @classmethod
    def for_least_squares(cls, sample: Sample, y: Array, counts: Array | None) -> Responses:
        weight = counts
        if sample.weights is not None:
            weight = sample.weights[None] if counts is None else counts * sample.weights
        ties = sample.ties
        if ties is None:
            return cls(sample, y, None if weight is None else np.sqrt(weight), np.zeros(1))
        weighted = y if weight is None else y * weight
        totals = ties.total(np.ones((1, len(sample))) if weight is None else weight)
        means = ties.total(weighted) / np.where(totals > 0, totals, 1)
        within = np.einsum("...n,...n->...", weighted, y) - (totals * means**2).sum(axis=1)
        rows = sample.take(ties.representatives)
        return cls(rows, means, np.sqrt(totals), np.maximum(within, 0) / 2)

    def __len__(self) -> int:
        return max(len(self.target), 1 if self.weight is None else len(self.weight))


def _part(array: Array | None, members: Array, rows: slice) -> Any:
    if array is None:
        return None
    return array[:, rows] if len(array) == 1 else array[members, rows]


@dataclass(frozen=True, eq=False)
class Objective:
    """Cost, gradient and curvature for a batch of coefficient vectors."""

    curve: Curve
    errors: ErrorModel
    layout: Layout
    responses: Responses
    least_squares: bool
    #: Natural sizes of the parameters, for numerical derivatives.
    sizes: Mapping[str, float]
    #: Bounds to check row by row, for parameters with formulas.
    watched: Mapping[str, tuple[float, float]]

    def with_designs(self, designs: dict[str, Array]) -> Objective:
        rows = replace(self.responses.rows, designs=designs)
        return replace(self, responses=replace(self.responses, rows=rows))

    def mean_and_slopes(self, values: Values, x: Array) -> Derivatives:
        """The mean and its derivatives by the free parameters of the curve."""
        own = {name: values[name] for name in self.curve.parameters}
        mean, slopes = self.curve.derivatives(x, **own)
        for name, parameter in self.curve.parameters.items():
            if name in slopes or name not in self.layout.blocks:
                continue
            value = own[name]
            least = 0.0 if parameter.link == "log" else 0.1 * self.sizes[name]
            step = 6e-6 * np.maximum(np.abs(value), least)
            up, down = (self.curve.mean(x, **{**own, name: value + s}) for s in (step, -step))
            slope = (up - down) / (2 * step)
            if not np.isfinite(slope).all():  # at the edge of the curve's domain
                one_sided = np.where(np.isfinite(up), up - mean, mean - down) / step
                slope = np.where(np.isfinite(slope), slope, one_sided)
            slopes[name] = slope
        return mean, slopes

    def _pieces(self, count: int) -> Iterator[tuple[slice, slice, Sample]]:
        sample = self.responses.rows
        batch = max(PIECE // len(sample), 1)
        for first_row in range(0, len(sample), PIECE):
            rows = slice(first_row, first_row + PIECE)
            piece = sample if len(sample) <= PIECE else sample.take(rows)
            for first in range(0, count, batch):
                yield slice(first, first + batch), rows, piece

    def __call__(self, theta: Array, members: Array) -> tuple[Array, Array, Array]:
        """Evaluate each row of ``theta`` on the data set that ``members`` names for it."""
        size, responses = self.layout.size, self.responses
        # Curvature, gradient and cost are the blocks of one bordered matrix.
        total = np.zeros((len(theta), size + 1, size + 1))
        terms = self._squares if self.least_squares else self._likelihood
        # Refits all start from the estimate, where the curve need be worked out only once.
        shared = len(theta) > 1 and (theta[0] == theta[-1]).all() and (theta == theta[0]).all()
        for batch, rows, piece in self._pieces(len(theta)):
            values = self.layout.values(theta[:1] if shared else theta[batch], piece.designs)
            target = _part(responses.target, members[batch], rows)
            weight = _part(responses.weight, members[batch], rows)
            total[batch] += terms(values, piece, target, weight, len(members[batch]))
            for name, (lower, upper) in self.watched.items():
                slack = 1e-9 * self.sizes[name]
                outside = (values[name] < lower - slack) | (values[name] > upper + slack)
                total[batch, size, size] += np.where(outside.any(axis=1), np.inf, 0)
        cost = total[:, size, size]
        if self.least_squares:
            cost = cost / 2 + (
                responses.floor if len(responses.floor) == 1 else responses.floor[members]
            )
        return cost, total[:, size, :size], total[:, :size, :size]

    def _squares(self, values: Values, rows: Sample, target: Array, root: Any, count: int) -> Array:
        mean, slopes = self.mean_and_slopes(values, rows.x)
        # Coefficients vary slowest in memory, so that each is written in one sweep.
        stacked = np.empty((self.layout.size + 1, count, len(rows))).transpose(1, 0, 2)
        self.layout.chain(slopes, rows.designs, stacked)
        if self.errors._logarithmic:
            stacked[:, :-1] /= np.atleast_2d(mean)[:, None]
            mean = np.log(mean)
        np.subtract(mean, target, out=stacked[:, -1])
        if root is not None:
            stacked *= root[:, None]
        return _gram(stacked)

    def row_terms(self, values: Values, rows: Sample, y: Array, count: int) -> tuple[Array, ...]:
        """Each row's log density and score, and factors whose products sum to the information."""
        mean, slopes = self.mean_and_slopes(values, rows.x)
        density = Density(self.errors, mean, values, rows)
        found = density.slopes(y)
        shape = (count, self.layout.size, len(rows))
        centre = {name: slope * density.centre_by_mean for name, slope in slopes.items()}
        deviation = {name: slope * density.deviation_by_mean for name, slope in slopes.items()}
        if density.bias is not None:
            centre["m"] = 1.0
        by_centre = self.layout.chain(centre, rows.designs, np.empty(shape))
        deviation.update(density.deviation_slopes)
        by_deviation = self.layout.chain(deviation, rows.designs, np.empty(shape))

        score = (
            by_centre * found.by_centre[:, None] + by_deviation * found.by_log_deviation[:, None]
        )
        by_centre *= np.sqrt(np.atleast_2d(found.centre_information))[:, None]
        by_deviation *= np.sqrt(np.atleast_2d(found.deviation_information))[:, None]
        factors = [by_centre, by_deviation]
        if found.by_outliers is not None and "p" in self.layout.blocks:
            factors.append(
                self.layout.chain({"p": found.by_outliers}, rows.designs, np.empty(shape))
            )
            score += factors[-1]
        return found.log_density, score, *factors

    def _likelihood(self, values: Values, rows: Sample, y: Array, counts: Any, count: int) -> Array:
        log_density, score, *factors = self.row_terms(values, rows, y, count)
        size = self.layout.size
        found = np.zeros((count, size + 1, size + 1))
        if counts is not None:
            log_density, root = log_density * counts, np.sqrt(counts)[:, None]
            score *= counts[:, None]
            factors = [factor * root for factor in factors]
        for factor in factors:
            found[:, :size, :size] += _gram(factor)
        found[:, size, :size] = -score.sum(axis=2)
        found[:, size, size] = -log_density.sum(axis=1)
        return found


def _gram(stacked: Array) -> Array:
    """Each matrix of a stack times its own transpose."""
    # numpy sends a full square to BLAS's symmetric routine, which is slow for small matrices.
    found = np.empty((len(stacked), stacked.shape[1], stacked.shape[1]))
    np.matmul(stacked, stacked[:, :-1].transpose(0, 2, 1), out=found[:, :, :-1])
    found[:, :-1, -1] = found[:, -1, :-1]
    found[:, -1, -1] = np.einsum("bn,bn->b", stacked[:, -1], stacked[:, -1])
    return found
