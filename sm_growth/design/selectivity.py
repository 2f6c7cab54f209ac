"""A known selection curve, and the nodes on which a density is integrated against it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics import Array

#: Each panel of the integral is so much longer than the last. It serves a CV down to about 1%.
PANEL_RATIO = 1.02


def reach_of(lengths: Array) -> tuple[float, float]:
    """The lengths between which a selection curve is followed. Beyond them it counts as level."""
    return float(lengths.min() / 4), float(3 * lengths.max())


@dataclass(frozen=True, eq=False)
class Selectivity:
    """Straight lines between the points of a table, and zero outside the ``limits``."""

    lengths: Array
    values: Array
    reach: tuple[float, float]
    limits: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, length: Array) -> Array:
        inside = (length >= self.limits[0]) & (length <= self.limits[1])
        return np.asarray(np.interp(length, self.lengths, self.values) * inside)

    @cached_property
    def edges(self) -> Array:
        """Of the panels. None of them holds both lengths that are caught and some that are not."""
        low, high = max(self.reach[0], self.limits[0]), min(self.reach[1], self.limits[1])
        count = int(np.clip(np.log(high / low) / np.log(PANEL_RATIO), 40, 600))
        zero = self.values == 0
        borders = self.lengths[zero & ~(np.roll(zero, 1) & np.roll(zero, -1))]
        return np.union1d(
            np.geomspace(low, high, count + 1), borders[(borders > low) & (borders < high)]
        )

    @cached_property
    def tails(self) -> Array:
        """The selectivity below the first edge and above the last."""
        return self(self.edges[[0, -1]] * [1 - 1e-9, 1 + 1e-9])

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        """Two nodes and weights in each panel: Gauss's rule with the selectivity as its weight.

        Only the density need be smooth, so steps and corners in the table cost no accuracy.
        """
        edges = self.edges
        cuts = np.union1d(
            edges, self.lengths[(self.lengths > edges[0]) & (self.lengths < edges[-1])]
        )
        places, shares = np.polynomial.legendre.leggauss(3)
        half = np.diff(cuts)[:, None] / 2
        x = (cuts[:-1, None] + half * (1 + places)).ravel()
        weight = (half * shares).ravel() * np.maximum(self(x), 1e-200)
        panel = np.repeat(np.searchsorted(edges, cuts[:-1], side="right") - 1, 3)
        mass = np.bincount(panel, weight)

        def average(values: Array) -> Array:
            return np.asarray(np.bincount(panel, weight * values) / mass)

        mean = average(x)
        sd = np.sqrt(average((x - mean[panel]) ** 2)) + 1e-15 * mean
        skew = average(((x - mean[panel]) / sd[panel]) ** 3) / 2
        scores = skew[:, None] + np.hypot(1, skew)[:, None] * [-1, 1]
        weights = mass[:, None] / (1 + scores**2)
        return (mean[:, None] + sd[:, None] * scores).ravel(), weights.ravel()
