"""The regression of growth rate on mean length."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..curves.numerics import Array, Values, as_columns, away_from_zero, quiet
from .regressions import Regression
from .solver import Solution


@dataclass(frozen=True, eq=False)
class GullandHoltRegression(Regression):
    iterate: bool = False

    def _factor(self, K: Any, elapsed: Array) -> Any:
        """b / tanh b, which makes the line exact for a von Bertalanffy curve."""
        half = away_from_zero(K * elapsed / 2)
        return half / np.tanh(half) if self.iterate else 1.0

    @quiet
    def __call__(self, y: Array | None, counts: Array | None) -> Solution:
        released, elapsed, _ = self.sample.x
        y, counts = self._batch(y, counts)
        share = counts / counts.sum(axis=1, keepdims=True)
        # Other lengths change the rates alone: a residual bootstrap holds its regressors fixed.
        rate, middle = (y - released) / elapsed, (self.sample.y + released) / 2
        centre = (share * middle).sum(axis=1, keepdims=True)
        if self.Linf is None:
            spread = (share * (middle - centre) ** 2).sum(axis=1, keepdims=True)
            contrast = (
                share * (centre - middle) / np.where(spread > 1e-20 * centre**2, spread, np.nan)
            )
        else:
            contrast = share / (self.Linf - centre)
        K = np.zeros((len(y), 1))
        for _ in range(500):
            response = rate * self._factor(K, elapsed)
            K, previous = (contrast * response).sum(axis=1, keepdims=True), K
            moving = (np.abs(K - previous) > 1e-12 * np.abs(K))[:, 0] & self.iterate
            if not moving.any():
                break
        intercept = (share * response).sum(axis=1, keepdims=True) + K * centre
        theta = np.hstack([intercept, -K]) if self.Linf is None else K
        return Solution(theta, np.zeros(len(y)), ~moving & np.isfinite(theta).all(axis=1))

    def _line(self, theta: Array) -> tuple[Array, Array]:
        """The intercept and K."""
        if self.Linf is None:
            return theta[..., 0], -theta[..., 1]
        return theta[..., 0] * self.Linf, theta[..., 0]

    def rates(self, theta: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """Each fish's mean length and growth rate, as in the Gulland-Holt plot."""
        return (y + x[0]) / 2, (y - x[0]) / x[1] * self._factor(self._line(theta)[1], x[1])

    def variables(self, theta: Array, x: Array, y: Array) -> tuple[Array, Array]:
        middle, rate = self.rates(theta, x, y)
        if self.Linf is None:
            return rate, np.column_stack([np.ones(len(y)), middle])
        # With these weights, least squares gives the ratio of the means that forces the line.
        root = np.sqrt(self.Linf - middle)
        return rate / root, root[:, None]

    def values(self, theta: Array, designs: Mapping[str, Array]) -> Values:
        intercept, K = self._line(theta)
        Linf = intercept / away_from_zero(K) if self.Linf is None else self.Linf
        return as_columns({"Linf": Linf, "K": away_from_zero(K)})

    def residuals(self, theta: Array) -> Array:
        (intercept, K), (middle, rate) = (
            self._line(theta),
            self.rates(theta, self.sample.x, self.sample.y),
        )
        return np.asarray(rate - intercept + K * middle)

    def lengths(self, theta: Array, residuals: Array) -> Array:
        (intercept, K), (released, elapsed, _) = self._line(theta), self.sample.x
        rate = intercept - K * (self.sample.y + released) / 2 + residuals
        return np.asarray(released + rate * elapsed / self._factor(K, elapsed))
