"""Covariances of a nonlinear fit: classical, observed-information and sandwich."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.stats import sandwich_covariance

from ..curves.numerics import Array
from ..estimation.likelihood import Likelihood, central_differences
from ..estimation.problem import Problem
from .influence import leverage

#: Each type of covariance, and the keywords that it takes.
COV_TYPES = {
    "nonrobust": (),
    "oim": (),
    **{f"HC{variant}": () for variant in range(4)},
    "cluster": ("groups", "use_correction", "df_correction"),
    "HAC": ("maxlags", "use_correction", "kernel"),
}
#: The types that trust the error model, as likelihood tests and profiles do.
MODEL_BASED = {"nonrobust", "oim"}

#: Eigenvalues of the information, scaled to a unit diagonal, below this are rounding error.
SINGULAR = 1e-12


def check_cov_type(cov_type: str, keywords: Mapping[str, Any]) -> str:
    """The covariance type in its usual spelling."""
    name = {known.lower(): known for known in COV_TYPES}.get(str(cov_type).lower())
    if name is None:
        raise ValueError(f"Unknown cov_type {cov_type!r}. Choose from {', '.join(COV_TYPES)}.")
    allowed = COV_TYPES[name]
    unknown = [key for key in keywords if key not in allowed]
    if unknown:
        raise ValueError(f"cov_type={name!r} takes no {unknown[0]!r} in cov_kwds.")
    if allowed and keywords.get(allowed[0]) is None:
        raise ValueError(f"cov_type={name!r} needs cov_kwds={{{allowed[0]!r}: ...}}.")
    return name


def careful_inverse(information: Array, used: Array, floor: float) -> tuple[Array, Array]:
    """The inverse among the ``used`` directions, and those in which it is singular."""
    diagonal = np.diag(information)
    alive = used & (diagonal > floor) & np.isfinite(diagonal)
    inverse, singular = np.zeros_like(information), used & ~alive
    if alive.any():
        block, norm = np.ix_(alive, alive), np.sqrt(np.outer(diagonal[alive], diagonal[alive]))
        values, vectors = np.linalg.eigh(np.nan_to_num(information[block] / norm))
        kept = values > SINGULAR
        inverse[block] = (vectors[:, kept] / values[kept]) @ vectors[:, kept].T / norm
        singular[alive] = (vectors[:, ~kept] ** 2).sum(axis=1) > 1e-4
    return inverse, singular


class Information:
    """The curvature of a problem at ``theta``, along directions of natural size."""

    def __init__(self, problem: Problem, theta: Array, scale: float) -> None:
        space = problem.space
        self.problem, self.theta, self.scale = problem, theta, scale
        self.anchor_values = space.anchors @ theta
        self.magnitudes = space.magnitudes(self.anchor_values)
        self.directions = space.basis * self.magnitudes
        self.at_bound = space.at_bound(self.anchor_values)
        # A likelihood need not curve downward at a bound, so there the parameter counts as fixed.
        self.used = ~self.at_bound | problem.least_squares
        self._objective = problem.anchored()
        expected = self._evaluate(self.anchor_values)[1]
        self._floor = problem.rounding if problem.least_squares else 1e-12 * len(problem.sample)
        #: The directions in which the fit does not change at all.
        self.inert = ~(np.diag(expected) > self._floor)
        self.bread, self.singular = careful_inverse(expected, self.used, self._floor)
        if not problem.least_squares:
            self.bread, self.singular = self._observed()

    def _evaluate(self, values: Array) -> tuple[Array, Array]:
        _, gradient, curvature = self._objective(values[None], np.zeros(1, int))
        return gradient[0] * self.magnitudes, curvature[0] * np.outer(*[self.magnitudes] * 2)

    def _observed(self) -> tuple[Array, Array]:
        """The inverse of the true second derivatives, where those are positive definite."""
        values, kinks = self.anchor_values.copy(), self.problem.curve._kinks()
        for column in self.problem.breakpoints:
            # Differences across a kink would mistake it for enormous curvature.
            cell, margin = self.problem.cell_of(values[column]), 2e-5 * self.magnitudes[column]
            values[column] = np.clip(values[column], kinks[cell] + margin, kinks[cell + 1] - margin)
        steps = np.diag(self.magnitudes * self.used)
        hessian = central_differences(lambda v: self._evaluate(v)[0], values, steps)
        inverse, singular = careful_inverse((hessian + hessian.T) / 2, self.used, self._floor)
        if singular.any() or self.singular.any():
            return self.bread, self.singular if self.singular.any() else singular
        return inverse, singular

    @property
    def classical(self) -> Array:
        return self.bread * (self.scale if self.problem.least_squares else 1.0)

    @cached_property
    def tangent(self) -> tuple[Array, Array]:
        """The regression that the fit is locally: weighted regressors, and working residuals."""
        problem, sample = self.problem, self.problem.sample
        values = problem.layout.values(self.theta[None], sample.designs)
        slopes = self._objective.mean_and_slopes(values, sample.x)[1]
        shape = (1, problem.layout.size, len(sample))
        jacobian = (
            problem.layout.chain(slopes, sample.designs, np.empty(shape))[0].T @ self.directions
        )
        density = problem.density(self.theta, sample, 1.0)
        found = density.slopes(sample.y)
        root = np.broadcast_to(np.sqrt(found.centre_information), (1, len(sample)))[0]
        jacobian *= (root * density.centre_by_mean).reshape(-1, 1)
        return jacobian, np.where(root > 0, found.by_centre[0] / root, 0)

    @cached_property
    def scores(self) -> Array:
        if self.problem.least_squares:
            jacobian, residuals = self.tangent
            return jacobian * residuals[:, None]
        return Likelihood(self.problem).full_scores(self.theta) @ self.directions

    def covariance(self, cov_type: str, keywords: Mapping[str, Any], df_resid: float) -> Array:
        rows = len(self.problem.sample)
        if cov_type == "nonrobust" or (cov_type == "oim" and not self.problem.least_squares):
            return self.classical
        if cov_type == "oim":
            return self._observed()[0] * self.scale * df_resid / rows
        scores, correction = self.scores, 1.0
        if cov_type in ("HC2", "HC3"):
            free = np.maximum(1 - leverage(self.tangent[0]), 1e-12)
            scores = scores / free[:, None] ** (0.5 if cov_type == "HC2" else 1)
        elif cov_type == "cluster":
            scores = np.column_stack([np.bincount(keywords["groups"], s) for s in scores.T])
            if keywords.get("use_correction", True):
                correction = len(scores) / (len(scores) - 1) * (rows - 1) / df_resid
        elif cov_type == "HC1" or keywords.get("use_correction"):
            correction = rows / df_resid
        meat = _lagged_meat(scores, keywords) if cov_type == "HAC" else scores.T @ scores
        return correction * self.bread @ meat @ self.bread


def _lagged_meat(scores: Array, keywords: Mapping[str, Any]) -> Array:
    kernel, lags = keywords.get("kernel", "bartlett"), keywords["maxlags"]
    if kernel not in sandwich_covariance.kernel_dict:
        raise ValueError(f"kernel must be 'bartlett' or 'uniform'; got {kernel!r}.")
    if not isinstance(lags, int | np.integer) or not 0 <= lags < len(scores):
        raise ValueError(f"maxlags must be a whole number below the number of rows; got {lags!r}.")
    weights = sandwich_covariance.kernel_dict[kernel]
    return np.asarray(sandwich_covariance.S_hac_simple(scores, nlags=lags, weights_func=weights))
