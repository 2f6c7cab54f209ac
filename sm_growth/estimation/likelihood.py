"""The log-likelihood in the reported parameters, with a single scale at its best value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..curves.numerics import Array
from .error_models import SCALE
from .problem import Problem


def central_differences(
    function: Callable[[Array], Array], point: Array, directions: Array
) -> Array:
    """Derivatives along each column of ``directions``, which should be changes of natural size."""
    step = 1e-5
    found = [function(point + step * d) - function(point - step * d) for d in directions.T]
    return np.stack(found, axis=-1) / (2 * step)


class Likelihood:
    """Log densities and their derivatives, as functions of ``params``."""

    def __init__(self, problem: Problem) -> None:
        self.problem = replace(problem, as_likelihood=True)
        self.scaled = SCALE in self.problem.layout.blocks
        self.size = self.problem.layout.size - self.scaled

    def with_scale(self, params: Array) -> Array:
        """``params``, followed by the scale that makes them most likely."""
        if not self.scaled:
            return params
        sample = self.problem.sample
        unit = self.problem.density(np.append(params, 1.0), sample, 1.0)
        scale = np.sqrt(np.mean(unit.standardise(sample.y) ** 2))
        if (unit.df < np.inf or sample.min_length is not None) and 0 < scale < np.inf:

            def slope(log_scale: float) -> float:
                density = self.problem.density(np.append(params, np.exp(log_scale)), sample, 1.0)
                return float(density.slopes(sample.y).by_log_deviation.sum())

            low, high = np.log(scale) - 10, np.log(scale) + 3
            if slope(low) > 0 > slope(high):
                scale = np.exp(optimize.brentq(slope, low, high, xtol=1e-14))
        return np.append(params, max(scale, 1e-150))

    def log_densities(self, params: Array) -> Array:
        sample = self.problem.sample
        density = self.problem.density(self.with_scale(params), sample, 1.0)
        return density.slopes(sample.y).log_density[0]

    def full_scores(self, theta: Array) -> Array:
        """Rows by coefficients, with the scale as one more coefficient."""
        sample = self.problem.sample
        values = self.problem.layout.values(theta[None], sample.designs)
        return self.problem.objective().row_terms(values, sample, sample.y, 1)[1][0].T

    def score(self, params: Array) -> Array:
        return self.full_scores(self.with_scale(params)).sum(axis=0)[: self.size]

    def row_scores(self, params: Array) -> Array:
        scores = self.full_scores(self.with_scale(params))
        if not self.scaled:
            return scores
        # Each row's density also changes through the scale, though in sum that cancels.
        return scores @ self._derivative(self.with_scale, params)

    def hessian(self, params: Array) -> Array:
        found = self._derivative(self.score, params)
        return (found + found.T) / 2

    def _derivative(self, function: Callable[[Array], Array], params: Array) -> Array:
        space, theta = self.problem.space, np.append(params, [1.0] * self.scaled)
        directions = (space.basis * space.magnitudes(space.anchors @ theta))[
            : self.size, : self.size
        ]
        return central_differences(function, params, directions) @ np.linalg.inv(directions)
