"""The coordinates in which the solver moves: anchors, scaled, linked, bounded and constrained."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.sparse import csr_array

from ..curves.public import KINDS
from ..design.layout import Layout
from ..design.matrices import indicators, scale_columns
from ..numerics import Array

#: An inequality that is missed by less than this, in natural sizes, holds.
SLACK = 1e-10
#: The longest step of a logarithm and of a phase: beyond these, derivatives say nothing.
LOG_STEP, PHASE_STEP = 2.0, 0.2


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


class Space:
    """``limits`` are each free parameter's bounds. The ``mirrored`` amplitudes may pass zero.

    ``straight`` takes the link from every parameter whose bounds hold row by row.
    """

    def __init__(
        self,
        layout: Layout,
        limits: Mapping[str, tuple[float, float]],
        mirrored: Collection[str],
        straight: bool,
    ) -> None:
        self.layout, self._limits = layout, limits
        owners, kinds = layout.owners, layout.kinds
        links = np.array([KINDS[kind].link for kind in kinds], dtype=object)
        self.size = np.array([layout.sizes[name] for name in owners])
        self.bounds = np.array([limits[name] for name in owners], dtype=float).T
        rails = np.array([KINDS[kind].rails for kind in kinds]).T * self.size
        self.max_step = np.where(links == "log", LOG_STEP, np.inf)
        self.max_step[np.equal(kinds, "phase")] = PHASE_STEP

        place = layout.exposed
        if layout.exposes_contrast:
            # A difference or a slope can have any sign.
            self.size[place] *= layout.exposed_size
            self.bounds[:, place], links[place] = (-np.inf, np.inf), "linear"
            rails[:, place], self.max_step[place] = self.size[place] * np.array([-1e9, 1e9]), np.inf
        #: For parameters whose bounds the anchors do not guarantee, their distinct rows.
        self._watched: dict[str, csr_array] = {
            name: coding.anchored(coding.distinct)
            for name, coding in layout.codings.items()
            if not coding.saturated and np.isfinite(limits[name]).any()
        }
        # Their bounds are linear only without a link. A logarithm that need only stay above zero
        # seldom meets that bound, and keeps a parameter that runs off in a straight valley.
        self._straight = [
            name
            for name in self._watched
            if straight or layout.parameters[name].link != "log" or limits[name] != (0, np.inf)
        ]
        for name in self._straight:
            linked = np.equal(owners, name) & (links != "linear")
            links[linked], self.max_step[linked] = "linear", np.inf

        self.logged = np.flatnonzero(links == "log")
        self.squared = np.flatnonzero(links == "square")
        #: The bounds with the rails applied, as anchor values.
        self.box = np.array([np.clip(rails[0], *self.bounds), np.clip(rails[1], *self.bounds)])
        flipped = np.isin(owners, list(mirrored))
        self.box[0, flipped] = -self.box[1, flipped]
        self.lower, self.upper = self.link(self.box)

    def link(self, anchors: Array) -> Array:
        """Coordinates of anchor values, which are first brought within the box."""
        point = np.clip(anchors, *self.box) / self.size
        point[..., self.logged] = np.log(point[..., self.logged])
        point[..., self.squared] **= 2
        return point

    def unlink(self, point: Array) -> tuple[Array, Array]:
        """Anchor values of coordinates, and their derivatives."""
        values, derivative = point.copy(), np.ones_like(point)
        if len(self.logged):
            values[:, self.logged] = derivative[:, self.logged] = np.exp(point[:, self.logged])
        if len(self.squared):
            values[:, self.squared] = np.sqrt(point[:, self.squared])
            derivative[:, self.squared] = 0.5 / values[:, self.squared]
        return values * self.size, derivative * self.size

    def point(self, theta: Array) -> Array:
        """Coordinates of coefficients."""
        return self.link(self.layout.to_anchors(theta))

    def theta(self, point: Array) -> Array:
        """Coefficients of coordinates."""
        return self.layout.from_anchors(np.clip(self.unlink(point)[0], *self.box))

    @property
    def has_walls(self) -> bool:
        """Whether some bound is only checked, so that the solver cannot slide along it."""
        return len(self._straight) < len(self._watched)

    @cached_property
    def inequalities(self) -> Inequalities | None:
        """The bounds of the watched parameters in every row, on the coordinates."""
        rows, least = [], []
        for name in self._straight:
            parameter, natural = self.layout.parameters[name], self.layout.sizes[name]
            columns = np.arange(self.layout.size)[self.layout.blocks[name]]
            placed = self._watched[name] @ indicators(columns, self.layout.size)
            lower, upper = self._limits[name]
            if parameter.link != "linear":
                lower = max(lower, 1e-7 * natural)
            for sign, limit in ((1, lower), (-1, upper)):
                if np.isfinite(limit):
                    rows.append(scale_columns(placed, sign * self.size / natural))
                    least.append(np.full(placed.shape[0], sign * limit / natural))
        return (
            Inequalities(sparse.vstack(rows, format="csr"), np.concatenate(least)) if rows else None
        )

    def bounds_met(self, anchors: Array) -> dict[str, list[float]]:
        """For each watched parameter, the bounds that it reaches in some row."""
        met = {}
        for name, rows in self._watched.items():
            values, near = rows @ anchors[self.layout.blocks[name]], 1e-6 * self.layout.sizes[name]
            met[name] = [b for b in self._limits[name] if np.abs(values - b).min() <= near]
        return met

    def outside(self, anchors: Array) -> Array:
        """Which members leave a parameter's bounds in some row."""
        outside = np.zeros(len(anchors), dtype=bool)
        for name, rows in self._watched.items():
            (lower, upper), slack = self._limits[name], 1e-8 * self.layout.sizes[name]
            values = rows @ anchors[:, self.layout.blocks[name]].T
            outside |= ((values < lower - slack) | (values > upper + slack)).any(axis=0)
        return outside

    def magnitudes(self, anchors: Array) -> Array:
        """For each anchor, a change that would count as large."""
        magnitudes = np.maximum(np.abs(anchors), self.size)
        magnitudes[self.logged] = np.abs(anchors[self.logged])
        magnitudes[self.squared] = np.maximum(anchors[self.squared], 1e-3 * self.size[self.squared])
        return magnitudes

    def at_bound(self, anchors: Array) -> Array:
        """Which anchors lie on a bound."""
        near = 1e-6 * self.magnitudes(anchors)
        near[self.squared] = 2e-7 * self.size[self.squared]
        return (np.abs(anchors - self.bounds) <= near).any(axis=0)
