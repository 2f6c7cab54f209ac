"""The regression of growth rate on mean length."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...curves.base import Tags
from ...design.matrices import Designs
from ...inference.estimate import FAR_ASYMPTOTE
from ...inference.findings import Findings
from ...inference.findings.identification import far_asymptote_message
from ...numerics import Array, Number, Values, as_columns, away_from_zero, quiet
from ...optimize.solver import Solution
from .regressions import Regression


def _exact_factor(b: Array) -> Array:
    """b / tanh b, which makes the line exact for a von Bertalanffy curve."""
    b = away_from_zero(b)
    return np.asarray(b / np.tanh(b))


@dataclass(frozen=True, eq=False)
class GullandHoltRegression(Regression):
    per_year: bool = True
    iterate: bool = False

    def _factor(self, K: Array, elapsed: Array) -> Number:
        return _exact_factor(K * elapsed / 2) if self.iterate else 1.0

    @quiet
    def __call__(self, y: Array | None, counts: Array | None) -> Solution:
        released, elapsed, _ = self.sample.tags
        y, counts = self.data_sets(y, counts)
        weights = counts / counts.sum(axis=1, keepdims=True)
        # Other lengths change the rates alone: a residual bootstrap holds its regressors fixed.
        rate, middle = (y - released) / elapsed, (self.sample.y + released) / 2
        centre = (weights * middle).sum(axis=1, keepdims=True)
        if self.Linf is None:
            variance = (weights * (middle - centre) ** 2).sum(axis=1, keepdims=True)
            variance = np.where(variance > 1e-20 * centre**2, variance, np.nan)
            contrast = weights * (centre - middle) / variance
        else:
            contrast = weights / (self.Linf - centre)
        K = np.zeros((len(y), 1))
        for _ in range(500):
            response = rate * self._factor(K, elapsed)
            K, previous = (contrast * response).sum(axis=1, keepdims=True), K
            moving = (np.abs(K - previous) > 1e-12 * np.abs(K))[:, 0] & self.iterate
            if not moving.any():
                break
        intercept = (weights * response).sum(axis=1, keepdims=True) + K * centre
        theta = np.hstack([intercept, -K]) if self.Linf is None else K
        return Solution(theta, np.zeros(len(y)), ~moving & np.isfinite(theta).all(axis=1))

    def line(self, theta: Array) -> tuple[Array, Array]:
        """The intercept and K."""
        if self.Linf is None:
            return theta[..., 0], -theta[..., 1]
        return theta[..., 0] * self.Linf, theta[..., 0]

    def rates(self, theta: Array, tags: Tags, y: Array) -> tuple[Array, Array]:
        """Each fish's mean length and growth rate, as in the Gulland-Holt plot."""
        factor = self._factor(self.line(theta)[1], tags.elapsed)
        return (y + tags.length) / 2, (y - tags.length) / tags.elapsed * factor

    def working_columns(self, K: float) -> dict[str, Array]:
        """What one step of the iteration computes from ``K``."""
        (released, elapsed, _), recaptured = self.sample.tags, self.sample.y
        rate, b = (recaptured - released) / elapsed, K * elapsed / 2
        factor = _exact_factor(b)
        return {
            "time_at_large": elapsed,
            "length_release": released,
            "length_recapture": recaptured,
            "growth_rate": rate,
            "mean_length": (recaptured + released) / 2,
            "b": b,
            "tanh_b": np.tanh(b),
            "factor": factor,
            "adjusted_rate": rate * factor,
        }

    def variables(self, theta: Array, tags: Tags, y: Array) -> tuple[Array, Array]:
        middle, rate = self.rates(theta, tags, y)
        if self.Linf is None:
            return rate, np.column_stack([np.ones(len(y)), middle])
        # With these weights, least squares gives the ratio of the means that forces the line.
        root = np.sqrt(self.Linf - middle)
        return rate / root, root[:, None]

    def values(self, theta: Array, designs: Designs) -> Values:
        intercept, K = self.line(theta)
        Linf = intercept / away_from_zero(K) if self.Linf is None else self.Linf
        return as_columns({"Linf": Linf, "K": away_from_zero(K)})

    def residuals(self, theta: Array) -> Array:
        intercept, K = self.line(theta)
        middle, rate = self.rates(theta, self.sample.tags, self.sample.y)
        return np.asarray(rate - intercept + K * middle)

    def lengths(self, theta: Array, residuals: Array) -> Array:
        intercept, K = self.line(theta)
        released, elapsed, _ = self.sample.tags
        rate = intercept - K * (self.sample.y + released) / 2 + residuals
        return np.asarray(released + rate * elapsed / self._factor(K, elapsed))

    def examine(self, theta: Array, errors: Array, twin: str, findings: Findings) -> Findings:
        if self.Linf is not None:
            return findings
        (intercept, slope), error, longest = theta, errors[1], self.sample.longest
        if not slope + stats.t.ppf(0.95, len(self.sample) - 2) * error < 0:
            findings = findings.with_warning(
                f"The slope ({slope:.4g}, standard error {error:.4g}) is not clearly negative, so "
                "the data do not show growth slowing with length, and Linf is undetermined. Pass "
                "Linf= to force the line, or tag a wider range of sizes."
            )
        elif intercept / -slope > FAR_ASYMPTOTE * longest:
            findings = findings.with_warning(
                far_asymptote_message(intercept / -slope, longest, True)
            )
        # Linf depends on the intercept, and K does not.
        return findings.hiding(np.array([bool(findings.warnings), False]))
