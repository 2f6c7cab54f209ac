"""The coordinates in which the solver moves: anchors, scaled, linked and bounded."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ..curves.public import KINDS
from ..design.layout import Layout
from ..design.matrices import indicators, scale_columns
from ..numerics import Array
from .inequalities import Inequalities

#: The longest step of a logarithm and of a phase: beyond these, derivatives say nothing.
LOG_STEP, PHASE_STEP = 2.0, 0.2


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
        if place is not None and owners[place] in layout.codings:
            # A held coefficient may be a difference or a slope, which can have any sign.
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
