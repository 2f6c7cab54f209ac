"""Raising the order of a quadrature, until the fit no longer depends on it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..likelihood.protocols import Quadrature, finer
from ..numerics import Array
from .problem import Problem
from .search import refine
from .solver import Solution

#: A log-likelihood that the next finer approximation moves by less than this has settled.
SETTLED = 0.005
#: Its score must not move by more than this many of its own deviations either.
STEADY = 0.02


class Accuracy(NamedTuple):
    """How often the likelihood was made finer, and how far the last step moved it."""

    order: int = 0
    error: float = 0.0


def tolerance(problem: Problem) -> float:
    """In a very large sample, what matters is the error for each unit."""
    return max(SETTLED, 1e-5 * problem.likelihood.n_units)


def at_order(problem: Problem, order: int) -> Problem:
    for _ in range(order):
        problem = replace(problem, likelihood=finer(problem.likelihood) or problem.likelihood)
    return problem


def accuracy_at(problem: Problem, theta: Array, order: int = 0) -> Accuracy:
    """The first order from ``order`` on that agrees with the next at ``theta``, or the last."""
    regular = problem.regular
    likelihood, layout, error = at_order(regular, order).likelihood, regular.layout, 0.0
    theta = problem.to_working(theta[None], regular)[0]
    if not isinstance(likelihood, Quadrature) or likelihood.finer() is None:
        return Accuracy(order)
    costs, scores = likelihood.unit_terms(layout, theta)
    while (higher := likelihood.finer()) is not None:
        finer_costs, finer_scores = higher.unit_terms(layout, theta)
        # Errors of both signs could cancel in the sum.
        gaps = finer_costs - costs
        error = float(max(abs(gaps.sum()), np.linalg.norm(gaps)))
        shift = np.abs((finer_scores - scores).sum(axis=0))
        steady = not (shift > STEADY * np.linalg.norm(finer_scores, axis=0)).any()
        if error < tolerance(problem) and steady:
            break
        likelihood, costs, scores, order = higher, finer_costs, finer_scores, order + 1
    return Accuracy(order, error)


def raise_order(
    problem: Problem, solution: Solution, maxiter: int = 1000
) -> tuple[Solution, Accuracy]:
    """Refit with a finer approximation for as long as the estimate asks for one."""
    used, spare = Accuracy(), 2
    while np.isfinite(solution.theta).all():
        needed = accuracy_at(problem, solution.theta[0], used.order)
        if needed.order == used.order and not solution.converged[0] and spare and needed.error:
            # The score can be too rough to converge although the value has settled.
            has_finer = finer(at_order(problem, used.order).likelihood) is not None
            needed, spare = needed._replace(order=needed.order + has_finer), spare - 1
        if needed.order == used.order:
            return solution, needed if needed.error else used
        # A coarse fit may lie where the integrals are harder than at the optimum.
        used = needed._replace(order=min(needed.order, used.order + 2))
        solution = refine(at_order(problem, used.order), solution.theta[0], maxiter)
    return solution, used
