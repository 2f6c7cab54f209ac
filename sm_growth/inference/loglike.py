"""The log-likelihood in the reported parameters, with a single scale at its best value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..design.matrices import dense, scale_columns
from ..likelihood.error_models import SCALE
from ..likelihood.protocols import ProfiledScale, finer
from ..numerics import Array, central_differences
from ..optimize.problem import Problem
from ..optimize.refit import accuracy_at, at_order


class LogLikelihood:
    """statsmodels' ``loglikeobs``, ``score`` and ``hessian``, as functions of ``params``."""

    def __init__(self, problem: Problem) -> None:
        if isinstance(problem.likelihood, ProfiledScale):
            problem = replace(problem, likelihood=problem.likelihood.explicit())
        self.problem = problem
        self.layout, self.likelihood = self.problem.layout, self.problem.likelihood
        self.scaled = SCALE in self.layout.blocks and SCALE not in self.layout.formulas
        self.size = self.layout.size - self.scaled

    def _gradient(self, theta: Array) -> Array:
        """Of the cost, by the anchors."""
        return self.problem.evaluate(self.layout.to_anchors(theta[None])).gradient[0]

    def with_scale(self, params: Array) -> Array:
        """``params``, followed by the scale that makes them most likely."""
        if not self.scaled:
            return params
        sample = self.problem.sample.aged
        mean = self.layout.mean(np.append(params, 1.0)[None], sample)[0]
        scale = max(self.likelihood.errors.starts(mean, sample)[SCALE][0], 1e-150)

        def derivative(log_scale: float) -> float:
            trial = np.exp(log_scale)
            return float(self._gradient(np.append(params, trial))[-1] * trial)

        low = high = np.log(scale)
        while derivative(low) >= 0 and low > np.log(scale) - 12:
            low -= 1
        while derivative(high) <= 0 and high < np.log(scale) + 12:
            high += 1
        if derivative(low) < 0 < derivative(high):
            scale = np.exp(optimize.brentq(derivative, low, high, xtol=1e-14))
        return np.append(params, scale)

    def settled(self, params: Array) -> LogLikelihood:
        """With its approximation, if it is one, fine enough for ``params``."""
        if finer(self.likelihood) is None:
            return self
        accuracy = accuracy_at(self.problem, self.with_scale(params))
        return LogLikelihood(at_order(self.problem, accuracy.order))

    def by_unit(self, params: Array) -> Array:
        """Priors are spread evenly over the units, as in statsmodels' penalised models."""
        theta = self.with_scale(params)
        loglike = self.likelihood.loglike(self.layout, theta[None])[0]
        return loglike - self.problem.prior_cost(theta) / len(loglike)

    def score(self, params: Array) -> Array:
        return -self.layout.by_coefficient(self._gradient(self.with_scale(params)))[: self.size]

    def unit_scores(self, params: Array) -> Array:
        theta, penalty = self.with_scale(params), self.problem.penalty
        scores = dense(self.problem.evaluator.unit_scores(self.layout, theta))
        if penalty is not None:
            distances = penalty.distances(self.layout.to_anchors(theta))
            scores = scores - distances @ penalty.derivatives / len(scores)
        scores = self.layout.by_coefficient(scores)
        # Each unit's density also changes through the scale, though in sum that cancels.
        return scores @ self._derivative(self.with_scale, params) if self.scaled else scores

    def hessian(self, params: Array) -> Array:
        hessian = self._derivative(self.score, params)
        return (hessian + hessian.T) / 2

    def _derivative(self, function: Callable[[Array], Array], params: Array) -> Array:
        anchors = self.layout.to_anchors(np.append(params, 1.0) if self.scaled else params)
        directions = scale_columns(self.layout.basis(), self.problem.space.magnitudes(anchors))
        directions = dense(directions)[: self.size, : self.size]
        return central_differences(function, params, directions) @ np.linalg.inv(directions)
