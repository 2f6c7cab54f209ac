"""The coordinates in which the solver moves.

A parameter with a formula is represented by its values at a few *anchor* rows of its design: one
for each group, or the two ends of a covariate. Anchors have the parameter's own units and
bounds, whatever the coding of the formula, so starts, logarithms and limits apply to them as
they do to a plain parameter.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from scipy import linalg

from ..curves.numerics import Array
from ..curves.parameter import KINDS
from .layout import Layout
from .sample import distinct_designs

#: The longest step of a logarithm and of a phase: beyond these, derivatives say nothing.
LOG_STEP, PHASE_STEP = 2.0, 0.2


def anchor_rows(distinct: Array) -> Array:
    """As many rows as the design has columns, as far apart as possible."""
    pivots = linalg.qr(np.linalg.qr(distinct)[0].T, mode="r", pivoting=True)[1]
    return distinct[np.sort(pivots[: distinct.shape[1]])]


class Space:
    """Scaled, linked and bounded coordinates for a layout.

    ``limits`` are each free parameter's bounds and ``sizes`` its natural size. The ``mirrored``
    amplitudes may pass through zero. The coefficient at index ``exposed`` becomes a coordinate
    itself, so that it can be held.
    """

    def __init__(
        self,
        layout: Layout,
        designs: Mapping[str, Array],
        limits: Mapping[str, tuple[float, float]],
        sizes: Mapping[str, float],
        mirrored: Collection[str],
        exposed: int | None = None,
    ) -> None:
        owners, kinds = layout.owners, layout.kinds
        links = np.array([KINDS[kind].link for kind in kinds])
        self.size = np.array([sizes[name] for name in owners])
        self.bounds = np.array([limits[name] for name in owners], dtype=float).T
        rails = np.array([KINDS[kind].rails for kind in kinds]).T * self.size
        self.max_step = np.where(links == "log", LOG_STEP, np.inf)
        self.max_step[np.equal(kinds, "phase")] = PHASE_STEP

        #: Anchor values are ``theta @ anchors.T``.
        self.anchors = np.eye(layout.size)
        #: Parameters whose bounds the anchors do not guarantee for every row.
        self.watched: dict[str, tuple[float, float]] = {}
        #: Parameters with one coefficient for each distinct row of their design.
        self.saturated: set[str] = set(layout.blocks) - set(designs)
        self.exposed = exposed
        for name, design in designs.items():
            block, distinct = layout.blocks[name], distinct_designs({name: design})[0][name]
            self.anchors[block, block] = anchor_rows(distinct)
            if len(distinct) == design.shape[1]:
                self.saturated.add(name)
            else:
                self.watched[name] = limits[name]
            if exposed is not None and owners[exposed] == name:
                weights = np.abs(np.linalg.inv(self.anchors)[exposed])
                self.exposed = place = int(weights.argmax())
                self.anchors[place] = np.eye(layout.size)[exposed]
                self.size[place] *= weights[place]
                self.bounds[:, place], links[place] = (-np.inf, np.inf), "linear"
                rails[:, place], self.max_step[place] = (
                    self.size[place] * np.array([-1e9, 1e9]),
                    np.inf,
                )
                self.watched[name] = limits[name]
        self.basis = np.linalg.inv(self.anchors) if designs else self.anchors

        self.logged, self.squared = (
            np.flatnonzero(links == "log"),
            np.flatnonzero(links == "square"),
        )
        #: The bounds with the rails applied, as anchor values.
        self.box = np.array([np.clip(rails[0], *self.bounds), np.clip(rails[1], *self.bounds)])
        flipped = np.isin(owners, list(mirrored))
        self.box[0, flipped] = -self.box[1, flipped]
        self.lower, self.upper = self.link(self.box)

    def link(self, values: Array) -> Array:
        """Coordinates of anchor values, which are first brought within the box."""
        point = np.clip(values, *self.box) / self.size
        point[..., self.logged] = np.log(point[..., self.logged])
        point[..., self.squared] **= 2
        return point

    def unlink(self, point: Array) -> tuple[Array, Array]:
        """Anchor values of coordinates, and their derivatives."""
        values, slope = point.copy(), np.ones_like(point)
        if len(self.logged):
            values[:, self.logged] = slope[:, self.logged] = np.exp(point[:, self.logged])
        if len(self.squared):
            values[:, self.squared] = np.sqrt(point[:, self.squared])
            slope[:, self.squared] = 0.5 / values[:, self.squared]
        return values * self.size, slope * self.size

    def magnitudes(self, values: Array) -> Array:
        """For each anchor, a change that would count as large."""
        found = np.maximum(np.abs(values), self.size)
        found[self.logged] = np.abs(values[self.logged])
        found[self.squared] = np.maximum(values[self.squared], 1e-3 * self.size[self.squared])
        return found

    def at_bound(self, values: Array) -> Array:
        """Which anchors lie on a bound."""
        near = 1e-6 * self.magnitudes(values)
        near[self.squared] = 2e-7 * self.size[self.squared]
        return (np.abs(values - self.bounds) <= near).any(axis=0)
