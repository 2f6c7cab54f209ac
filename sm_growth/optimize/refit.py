"""Refitting a problem to a batch of resampled data sets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..design.matrices import take_designs
from ..likelihood.evaluation import Responses
from ..numerics import Array, quiet
from .canonical import canonical
from .problem import Problem
from .restarts import best_of, keep_better, restart_nearby
from .search import candidates, local_optima
from .solver import Solution

#: The deviance still to be gained when a refit takes its last step: 0.003 standard errors.
DEVIANCE_LEFT = 1e-5
#: A second optimum this close in deviance to the first may well win in a resample.
CLOSE_DEVIANCE = 12
#: Resamples in one task for a curve with many optima, so that its progress shows.
SLOW_BATCH = 125


class Refitter:
    """Starts from the estimate, from other optima close to it, and from afar if those fail."""

    def __init__(self, problem: Problem, theta: Array) -> None:
        self.problem, self.theta = problem, theta
        work = problem.working
        self.start = problem.to_working(theta[None])
        effort, cost = problem.evaluator.effort, problem.cost(theta[None])
        optima = local_optima(problem)
        gap = (optima.cost - cost) / problem.cost_scale.magnitude(cost) * problem.sample.fish
        restarts = optima.theta[(np.abs(gap) > 1e-2) & (gap < CLOSE_DEVIANCE)]
        self.restarts = restarts[: 8 if work.breakpoints else 3]
        curve = problem.curve
        stalls = curve.restart_shifts and (problem.layout.formulas or not problem.in_best_form)
        self.per_stream = min(effort.per_stream, SLOW_BATCH if work.breakpoints or stalls else 1000)
        self.batch = SLOW_BATCH if work.breakpoints or work.curve.restart_shifts else effort.batch
        self.tolerance = DEVIANCE_LEFT / problem.sample.fish
        self.n_priors = len(problem.priors)

    @quiet
    def __call__(
        self, y: Array | None, counts: Array | None, shifts: Array | None = None
    ) -> Solution:
        """Fit other lengths for the same rows, or the same rows in other numbers."""
        problem, work = self.problem, self.problem.working
        if y is not None and shifts is not None and problem.penalty is not None:
            # New lengths come from the estimate, which the prior has pulled once already. So the
            # prior's new mean must come from the estimate too.
            shifts = shifts + problem.penalty.distances(problem.layout.to_anchors(self.theta))
        responses = replace(problem.evaluator.respond(y, counts), prior_shifts=shifts)
        members = np.arange(len(responses))
        solution = work.descend(
            np.repeat(self.start, len(members), axis=0),
            responses,
            members,
            tolerance=self.tolerance,
            maxiter=100,
            damping=1e-6,
        )
        self._also_from(self.restarts, solution, members, responses, 60)
        restart_nearby(work, solution, responses, members, wide=False, tolerance=self.tolerance)

        possible = np.ones(len(members), bool) if counts is None else self._estimable(counts)
        failed = np.flatnonzero(~solution.converged & possible)
        if len(failed):
            solution.put(
                failed,
                (replace(work, straight=True) if work.space.has_walls else work).descend(
                    solution.theta[failed],
                    responses,
                    failed,
                    confined=True,
                    tolerance=self.tolerance,
                ),
            )
            failed = failed[~solution.converged[failed]]
        if len(failed):
            self._also_from(candidates(problem)[:8], solution, failed, responses, 400)
        theta = canonical(problem, problem.from_working(solution.theta), near=self.theta)
        return Solution(
            theta, solution.cost, solution.converged & possible & np.isfinite(theta).all(axis=1)
        )

    def _also_from(
        self, starts: Array, solution: Solution, rows: Array, responses: Responses, maxiter: int
    ) -> None:
        if len(starts):
            work, tiled = self.problem.working, [np.tile(start, (len(rows), 1)) for start in starts]
            trial = best_of(work, tiled, responses, rows, tolerance=self.tolerance, maxiter=maxiter)
            keep_better(work, solution, rows, trial)

    def _estimable(self, counts: Array) -> Array:
        """False for a resample that lost a group, or has fewer distinct rows than coefficients.

        The solver would leave the lost coefficients at the estimate, and so feign certainty.
        """
        problem, sample = self.problem, self.problem.sample
        if sample.aged is not sample:
            counts, sample = counts[:, ~np.isnan(sample.ages)], sample.aged
        present, designs = counts > 0, sample.designs
        if sample.ties is not None:
            present = sample.ties.total(counts) > 0
            designs = take_designs(designs, sample.ties.representatives)
        needed = sum(name in problem.curve.parameters for name in problem.layout.owners)
        estimable = present.sum(axis=1) >= needed - self.n_priors
        for design in set(designs.values()):
            estimable &= design.spanned_by(present)
        return np.asarray(estimable)
