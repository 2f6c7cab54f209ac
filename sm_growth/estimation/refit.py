"""Refitting a problem to a batch of resampled data sets."""

from __future__ import annotations

import numpy as np

from ..curves.numerics import Array, quiet
from .canonical import canonical
from .hops import best_of, hop, keep_better
from .objective import Responses
from .problem import Problem
from .regressions import resampled_grams
from .search import candidates, local_optima
from .solver import Solution

#: The deviance still to be gained when a refit takes its last step: 0.003 standard errors.
DEVIANCE_LEFT = 1e-5
#: A second optimum this close in deviance to the first may well win in a resample.
RIVAL_DEVIANCE = 12


class Refitter:
    """Starts from the estimate, from its rivals, and from afar if those fail."""

    def __init__(self, problem: Problem, theta: Array) -> None:
        self.problem, self.theta = problem, theta
        work = problem.working
        self.start = problem.to_working(theta[None])
        cost = problem.cost(theta[None])
        optima = local_optima(problem)
        gap = (optima.cost - cost) / problem.magnitude(cost) * len(problem.sample)
        rivals = optima.theta[(np.abs(gap) > 1e-2) & (gap < RIVAL_DEVIANCE)]
        self.rivals = rivals[: 8 if work.breakpoints else 3]
        quick = problem.least_squares and not work.breakpoints and not work.curve._hops
        #: Resamples in one task: few enough that slow models show progress and share out well.
        self.batch = 1000 if quick else 125
        self.tolerance = DEVIANCE_LEFT / len(problem.sample)

    @quiet
    def __call__(self, y: Array | None, counts: Array | None) -> Solution:
        """Fit other lengths for the same rows, or the same rows in other numbers."""
        problem, work = self.problem, self.problem.working
        responses = problem.respond(y, counts)
        members = np.arange(len(responses))
        found = work.descend(
            np.repeat(self.start, len(members), axis=0),
            responses,
            members,
            tolerance=self.tolerance,
            maxiter=100,
            damping=1e-6,
        )
        self._also_from(self.rivals, found, members, responses, 60)
        hop(work, found, responses, members, wide=False, tolerance=self.tolerance)

        possible = np.ones(len(members), bool) if counts is None else self._estimable(responses)
        failed = np.flatnonzero(~found.converged & possible)
        if len(failed):
            found.put(
                failed,
                work.descend(
                    found.theta[failed], responses, failed, confined=True, tolerance=self.tolerance
                ),
            )
            failed = failed[~found.converged[failed]]
        if len(failed):
            self._also_from(candidates(problem)[:8], found, failed, responses, 400)
        theta = canonical(problem, problem.from_working(found.theta), near=self.theta)
        return Solution(
            theta, found.cost, found.converged & possible & np.isfinite(theta).all(axis=1)
        )

    def _also_from(
        self, starts: Array, found: Solution, rows: Array, responses: Responses, maxiter: int
    ) -> None:
        if len(starts):
            work, tiled = self.problem.working, [np.tile(start, (len(rows), 1)) for start in starts]
            trial = best_of(work, tiled, responses, rows, tolerance=self.tolerance, maxiter=maxiter)
            keep_better(work, found, rows, trial)

    def _estimable(self, responses: Responses) -> Array:
        """False for a resample that lost a group, or has fewer distinct rows than coefficients.

        The solver would leave the lost coefficients at the estimate, and so feign certainty.
        """
        present, problem = np.asarray(responses.weight) > 0, self.problem
        distinct = present
        if not problem.least_squares and problem.sample.ties is not None:
            distinct = problem.sample.ties.total(present.astype(float)) > 0
        needed = sum(name in problem.curve.parameters for name in problem.layout.owners)
        estimable = distinct.sum(axis=1) >= needed
        for design in responses.rows.designs.values():
            estimable &= resampled_grams(np.linalg.qr(design)[0], present)[1]
        return np.asarray(estimable)
