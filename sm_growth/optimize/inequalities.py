"""Linear inequalities on a step: the bounds of a parameter in rows that are not its anchors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.sparse import csr_array

from ..design.matrices import scale_columns
from ..numerics import Array

#: An inequality that is missed by less than this, in natural sizes, holds.
SLACK = 1e-10


class Inequalities(NamedTuple):
    """``rows @ point >= least``."""

    rows: csr_array
    least: Array

    def shortfall(self, points: Array) -> Array:
        """How far each point of a batch misses each inequality; negative where it holds."""
        return np.asarray(self.least - (self.rows @ points.T).T)

    def broken(self, points: Array) -> Array:
        return np.flatnonzero((self.shortfall(points) > SLACK).any(axis=1))

    def best_step(
        self, point: Array, hessian: Array, gradient: Array, unit: Array, box: tuple[Array, Array]
    ) -> Array | None:
        """The step within ``box`` that keeps the inequalities and minimises a quadratic.

        ``hessian`` and ``gradient`` are those of the step divided by ``unit``. None if no step
        keeps them.
        """
        free = box[0] < box[1]
        every = sparse.eye_array(len(point), format="csr")[free]
        rows = sparse.vstack([self.rows, every, -every], format="csr")
        least = np.concatenate([self.shortfall(point[None])[0], box[0][free], -box[1][free]])
        rows = scale_columns(rows, unit)[:, free]
        matrix = hessian[np.ix_(free, free)] + 1e-11 * np.eye(free.sum())
        try:
            free_step = _quadratic_programme(matrix, gradient[free], rows, least)
        except (linalg.LinAlgError, RuntimeError, ValueError):  # an overflow in the Hessian
            return None
        if free_step is None:
            return None
        step = np.zeros(len(point))
        step[free] = free_step * unit[free]
        return step

    def nearest(self, point: Array, lower: Array, upper: Array) -> Array:
        """The closest point within the bounds that keeps the inequalities, if there is one."""
        size, box = len(point), (lower - point, upper - point)
        step = self.best_step(point, np.eye(size), np.zeros(size), np.ones(size), box)
        return point if step is None else np.clip(point + step, lower, upper)


def _quadratic_programme(
    matrix: Array, gradient: Array, rows: csr_array, least: Array
) -> Array | None:
    """Minimise a quadratic subject to ``rows @ step >= least``.

    It becomes a least-distance problem, and that a non-negative least squares (Lawson and Hanson
    1974). Of the many inequalities, only those that have been broken take part.
    """
    root = linalg.cholesky(matrix, lower=True)
    step = unbound = -linalg.cho_solve((root, True), gradient)
    chosen = np.empty(0, dtype=int)
    for _ in range(50):
        missed = least - rows @ step
        missed[chosen] = 0
        worst = np.argsort(-missed)[: len(step)]
        if missed[worst[0]] <= SLACK / 10:
            return np.asarray(step)
        chosen = np.append(chosen, worst[missed[worst] > SLACK / 10])
        normals = rows[chosen].toarray()
        across = linalg.solve_triangular(root, normals.T, lower=True)
        sizes = np.linalg.norm(across, axis=0)
        distances = (least[chosen] - normals @ unbound) / sizes
        reach = distances.max()
        system = np.vstack([across / sizes, distances / reach])
        target = np.eye(len(system))[-1]
        residual = system @ optimize.nnls(system, target)[0] - target
        if not residual[-1] < -1e-13:
            return None
        step = unbound - linalg.solve_triangular(root.T, residual[:-1]) * reach / residual[-1]
    return None
