"""New fish under Laslett's model: the second length of a known fish, or whole new data sets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ...design.layout import Layout
from ...design.sample import Sample
from ...numerics import Array, Values, bisect
from ..mixed.population import widened
from .curve import is_aged
from .quadrature import Rule, Tagged, at_rows, pieces, shape_at


class Mixture(NamedTuple):
    """Normal distributions and their weights: component by batch by fish."""

    weights: Array
    means: Array
    sds: Array

    def log_tail(self, length: Array, side: int = 1) -> Array:
        """The log chance of a shorter fish, or with ``side=-1`` of a longer one."""
        tails = special.log_ndtr(side * (length - self.means) / self.sds)
        return np.asarray(special.logsumexp(tails + np.log(self.weights), axis=0))

    def quantile(self, level: float) -> Array:
        ends = self.means + special.ndtri(level) * self.sds

        def excess(length: Array) -> Array:
            below = special.ndtr((length - self.means) / self.sds)
            return np.asarray((self.weights * below).sum(axis=0) - level)

        return bisect(excess, ends.min(axis=0), ends.max(axis=0))


@dataclass(frozen=True, eq=False)
class Recaptures:
    """A tagged fish's length at recapture given that at release, and an aged fish's length."""

    shape: Layout
    rule: Rule
    values: Values
    rows: Sample

    logarithmic = False

    def _mixtures(self) -> Iterator[tuple[slice, Array, Mixture]]:
        aged = is_aged(self.rows.tags)
        for chosen, build, nodes in ((~aged, self._tagged, self.rule.nodes), (aged, self._aged, 1)):
            places = np.flatnonzero(chosen)
            for batch, part, values in pieces(at_rows(self.values, places), len(places), nodes):
                yield batch, places[part], build(values, places[part])

    def _tagged(self, values: Values, rows: Array) -> Mixture:
        length, elapsed, time = (column[rows] for column in self.rows.tags)
        fish = Tagged(self.shape, values, time[None, None, None], length[None, None, None])
        at, weights, _ = fish.posterior(self.rule)
        later = shape_at(self.shape, values, time - at.age, time + elapsed)[0]
        variance = values["s"] ** 2 * (1 + (values["sd_Linf"] * later) ** 2 / at.variance)
        return Mixture(weights, at.limit * later, np.sqrt(variance))

    def _aged(self, values: Values, rows: Array) -> Mixture:
        _, age, birth = (column[rows] for column in self.rows.tags)
        shape = shape_at(self.shape, values, birth + values["t0"], birth + age)[0][None]
        sd = np.hypot(values["sd_Linf"] * shape, values["s_aged"])
        return Mixture(np.ones((1, 1, 1)), values["Linf"] * shape, sd)

    def mean(self) -> Array:
        """Batch by rows."""
        found = np.empty((max(map(len, self.values.values())), len(self.rows)))
        for batch, rows, mixture in self._mixtures():
            found[batch, rows] = (mixture.weights * mixture.means).sum(axis=0)
        return found

    def scores(self, length: Array) -> Array:
        """The normal deviates that are as far out as these lengths."""
        found = np.empty(len(self.rows))
        for _, rows, mixture in self._mixtures():
            below, above = (mixture.log_tail(length[rows], side)[0] for side in (1, -1))
            found[rows] = np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))
        return found

    def random_scores(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """A score for each row's length, and then one for its age."""
        return rng.standard_normal((shape[0], 2 * shape[1]))

    def lengths(self, scores: Array) -> Array:
        own, of_age = np.hsplit(scores, 2)
        found = np.empty(own.shape)
        for _, rows, (weights, means, sds) in self._mixtures():
            probability, node = special.ndtr(of_age[:, rows]), np.zeros((len(own), len(rows)), int)
            for reached in weights.cumsum(axis=0)[:-1]:
                node += probability > reached
            chosen = node, 0, np.arange(len(rows))
            found[:, rows] = means[chosen] + sds[chosen] * own[:, rows]
        return found

    def below(self, edges: Array) -> Array:
        found = np.empty((len(edges), len(self.rows)))
        for _, rows, mixture in self._mixtures():
            found[:, rows] = np.exp([mixture.log_tail(edge)[0] for edge in edges])
        return found

    def limits(self, error: Array, critical: float, alpha: float) -> Array:
        found = np.empty((3, len(self.rows)))
        for _, rows, mixture in self._mixtures():
            found[:, rows] = [mixture.quantile(p)[0] for p in (alpha / 2, 0.5, 1 - alpha / 2)]
        return widened(found, error, critical, alpha)


@dataclass(frozen=True, eq=False)
class NewStudy:
    """Other fish with the same times. A data set is the last lengths, then those at release."""

    shape: Layout
    values: Values
    rows: Sample

    def random_scores(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_normal((shape[0], 4 * shape[1]))

    def lengths(self, scores: Array) -> Array:
        of_limit, of_age, first, second = np.hsplit(scores, 4)
        values, (_, elapsed, time), aged = self.values, self.rows.tags, is_aged(self.rows.tags)
        limit = values["Linf"] + values["sd_Linf"] * of_limit
        age = np.exp(values["log_age_mean"] + values["log_age_sd"] * of_age)
        zero = time + np.where(aged, values.get("t0", 0.0), -age)
        before, after = (shape_at(self.shape, values, zero, t)[0] for t in (time, time + elapsed))
        sd = np.where(aged, values.get("s_aged", 0.0), values["s"])
        released = np.where(aged, 0.0, limit * before + sd * first)
        return np.hstack([limit * after + sd * second, released])
