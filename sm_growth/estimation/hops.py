"""Leaving a local optimum: restarts from a solution with one parameter moved."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..curves.numerics import Array
from .objective import Responses
from .problem import Problem
from .solver import Solution

PHASE_HOPS = (-0.33, 0.33, 0.5)
#: How many kinks away a breakpoint is tried. Zero polishes it where it is.
CELL_HOPS = (0, -1, 1, -2, 2, -3, 3, -5, 5, -8, 8)
MOST_ROUNDS = 12


def _neighbours(problem: Problem, theta: Array, wide: bool) -> list[Array]:
    space, layout = problem.space, problem.layout
    values = theta @ space.anchors.T
    found = []
    for name, block in layout.blocks.items():
        hops = problem.curve._hops.get(name, ())
        if wide:
            hops += problem.curve._wide_hops.get(name, ())
            hops += PHASE_HOPS if layout.parameters[name].kind == "phase" else ()
        columns = [i for i in range(block.start, block.stop) if i != space.exposed]
        choices = [[column] for column in columns] + ([columns] if len(columns) > 1 else [])
        for chosen in choices:
            found += [values + hop * np.isin(np.arange(layout.size), chosen) for hop in hops]

    kinks = problem.curve._kinks()
    for column in problem.breakpoints:
        for hop in CELL_HOPS[: 2 * len(kinks)]:
            cell = np.clip(problem.cell_of(values[:, column]) + hop, 0, len(kinks) - 2)
            found.append(values.copy())
            if hop:
                found[-1][:, column] = (kinks[cell] + kinks[cell + 1]) / 2
    return [moved @ space.basis.T for moved in found]


def best_of(
    problem: Problem, starts: list[Array], responses: Responses, members: Array, **settings: Any
) -> Solution:
    """For each data set in ``members``, the best end point from its row of every start."""
    found = problem.descend(np.vstack(starts), responses, np.tile(members, len(starts)), **settings)
    # Among equally good end points, prefer one that converged.
    cost = found.cost + np.where(found.converged, 0, 1e-9 * problem.magnitude(found.cost))
    winner = cost.reshape(len(starts), -1).argmin(axis=0)
    return found.take(winner * len(members) + np.arange(len(members)))


def keep_better(problem: Problem, solution: Solution, rows: Array, trial: Solution) -> Array:
    """Put ``trial`` into ``rows`` of ``solution`` where it is better. Say where clearly so."""
    old = solution.take(rows)
    margin = 1e-9 * problem.magnitude(trial.cost)
    clearly = trial.cost < old.cost - margin
    better = clearly | (trial.converged & ~old.converged & (trial.cost <= old.cost + margin))
    solution.put(rows[better], trial.take(better))
    return clearly


def hop(
    problem: Problem,
    solution: Solution,
    responses: Responses,
    members: Array,
    *,
    wide: bool,
    tolerance: float,
    maxiter: int = 60,
) -> None:
    """Improve ``solution`` in place, until no neighbour of any member leads anywhere better."""
    rows = np.flatnonzero(np.isfinite(solution.cost))
    for _ in range(MOST_ROUNDS):
        starts = _neighbours(problem, solution.theta[rows], wide) if len(rows) else []
        if not starts:
            return
        trial = best_of(
            problem,
            starts,
            responses,
            members[rows],
            confined=True,
            tolerance=tolerance,
            maxiter=maxiter,
        )
        rows = rows[keep_better(problem, solution, rows, trial)]
