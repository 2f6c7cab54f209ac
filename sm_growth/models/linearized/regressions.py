"""What the regressions of the linearised methods share. Each fits a batch of resamples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...curves.base import Tags
from ...curves.increments import ExposureCurve
from ...design.matrices import Designs
from ...design.sample import Sample
from ...inference.findings import Findings
from ...numerics import Array, Values, away_from_zero
from ...optimize.solver import Solution


def orthonormal(design: Array) -> tuple[Array, Array]:
    """An orthonormal basis of a design's columns, and the matrix that makes it from them.

    The QR factorisation goes block by block, which keeps its time linear in the rows.
    """
    blocks = np.array_split(design, len(design) // 4096 + 1)
    triangle = np.linalg.qr(np.vstack([np.linalg.qr(block, "r") for block in blocks]), "r")
    norms = away_from_zero(np.linalg.norm(triangle, axis=0))
    inverse = np.linalg.pinv(triangle / norms) / norms[:, None]
    return design @ inverse, inverse


@dataclass(frozen=True, eq=False)
class Regression:
    """``theta`` holds the coefficients, and then Linf if it is searched for."""

    curve: ExposureCurve
    sample: Sample
    Linf: float | None
    #: Whether the response is a rate: divided by the time at large.
    per_year: bool = False
    #: Resamples in one task, few enough to stay in the processor's cache.
    per_stream = batch = 125

    @property
    def searched(self) -> bool:
        return False

    def __call__(self, y: Array | None, counts: Array | None) -> Solution:
        """Fit other lengths for the same rows, or the same rows in other numbers."""
        raise NotImplementedError

    def variables(self, theta: Array, tags: Tags, y: Array) -> tuple[Array, Array]:
        """The response and the design (rows by terms) at one estimate."""
        raise NotImplementedError

    def values(self, theta: Array, designs: Designs) -> Values:
        """The parameters of the curve that the coefficients stand for."""
        raise NotImplementedError

    def residuals(self, theta: Array) -> Array:
        """The residuals that :meth:`lengths` turns back into lengths."""
        response, design = self.variables(theta, self.sample.tags, self.sample.y)
        return np.asarray(response - design @ theta[: design.shape[1]])

    def lengths(self, theta: Array, residuals: Array) -> Array:
        raise NotImplementedError

    def examine(self, theta: Array, errors: Array, twin: str, findings: Findings) -> Findings:
        """Add the method's doubts about a fit whose coefficients have these standard errors."""
        raise NotImplementedError

    def influences(self, theta: Array) -> Array:
        """After a search, how much each row moves ``theta``."""
        raise NotImplementedError

    def bias(self, theta: Array) -> Array:
        """After a search, the error that the transformation brings."""
        raise NotImplementedError

    def data_sets(self, y: Array | None, counts: Array | None) -> list[Array]:
        y = self.sample.y[None] if y is None else y
        return list(np.broadcast_arrays(y, np.ones((1, 1)) if counts is None else counts))


@dataclass(frozen=True, eq=False)
class RegressionScatter:
    """Errors on a regression's own scale, carried back to lengths."""

    regression: Regression
    theta: Array
    deviation: float

    def lengths(self, scores: Array) -> Array:
        return self.regression.lengths(self.theta, self.deviation * scores)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.lengths(rng.standard_normal((count, len(self.regression.sample))))
