"""Laslett's predictive distribution of a known fish's second length, and whole new data sets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ...design.layout import Layout, at_rows
from ...design.sample import Sample
from ...likelihood.base import Predictive
from ...numerics import Array, Values, bisect
from .curve import Animals
from .quadrature import Rule, Tagged, pieces, shape_at


class Mixture(NamedTuple):
    """Normal distributions and their weights: component by batch by fish."""

    weights: Array
    means: Array
    sds: Array

    def log_tail(self, length: Array, side: int = 1) -> Array:
        """The log probability of a shorter fish, or with ``side=-1`` of a longer one."""
        tails = special.log_ndtr(side * (length - self.means) / self.sds)
        return np.asarray(special.logsumexp(tails + np.log(self.weights), axis=0))

    def quantile(self, level: float) -> Array:
        ends = self.means + special.ndtri(level) * self.sds

        def excess(length: Array) -> Array:
            below = special.ndtr((length - self.means) / self.sds)
            return np.asarray((self.weights * below).sum(axis=0) - level)

        return bisect(excess, ends.min(axis=0), ends.max(axis=0))


@dataclass(frozen=True, eq=False)
class Recaptures(Predictive):
    """A tagged fish's length at recapture given that at release, and an aged fish's length."""

    shape: Layout
    rule: Rule
    values: Values
    rows: Sample

    def _mixtures(self) -> Iterator[tuple[slice, Array, Mixture]]:
        aged = Animals.of(self.rows.x).is_aged
        for chosen, build, nodes in ((~aged, self._tagged, self.rule.nodes), (aged, self._aged, 1)):
            places = np.flatnonzero(chosen)
            for batch, part, values in pieces(at_rows(self.values, places), len(places), nodes):
                yield batch, places[part], build(values, places[part])

    def _tagged(self, values: Values, rows: Array) -> Mixture:
        length, elapsed, time = (column[rows] for column in self.rows.tags)
        fish = Tagged(self.shape, values, time[None, None, None], length[None, None, None])
        given, weights, _ = fish.posterior(self.rule)
        later = shape_at(self.shape, values, time - given.age, time + elapsed)[0]
        variance = values["s"] ** 2 * (1 + (values["sd_Linf"] * later) ** 2 / given.variance)
        return Mixture(weights, given.limit * later, np.sqrt(variance))

    def _aged(self, values: Values, rows: Array) -> Mixture:
        animals = Animals.of(self.rows.x)
        age, birth = animals.age[rows], animals.birth_time[rows]
        shape = shape_at(self.shape, values, birth + values["t0"], birth + age)[0][None]
        sd = np.hypot(values["sd_Linf"] * shape, values["s_aged"])
        return Mixture(np.ones((1, 1, 1)), values["Linf"] * shape, sd)

    def mean(self) -> Array:
        """Batch by rows."""
        mean = np.empty((max(map(len, self.values.values())), len(self.rows)))
        for batch, rows, mixture in self._mixtures():
            mean[batch, rows] = (mixture.weights * mixture.means).sum(axis=0)
        return mean

    def variance(self) -> Array:
        variance = np.empty((1, len(self.rows)))
        for _, rows, (weights, means, sds) in self._mixtures():
            between = means - (weights * means).sum(axis=0)
            variance[:, rows] = (weights * (between**2 + sds**2)).sum(axis=0)
        return variance

    def _log_tails(self, length: Array, side: int) -> Array:
        length = np.broadcast_to(length, (len(length), len(self.rows)))
        tails = np.empty(length.shape)
        for _, rows, mixture in self._mixtures():
            tails[:, rows] = [mixture.log_tail(each[rows], side)[0] for each in length]
        return tails

    def cdf(self, length: Array) -> Array:
        return np.exp(self._log_tails(length, 1))

    def residuals(self, length: Array) -> Array:
        below, above = self._log_tails(length, 1), self._log_tails(length, -1)
        return np.asarray(np.sign(above - below) * special.ndtri_exp(np.minimum(below, above)))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        own, of_age = np.hsplit(rng.standard_normal((count, 2 * len(self.rows))), 2)
        lengths = np.empty(own.shape)
        for _, rows, (weights, means, sds) in self._mixtures():
            probability, node = special.ndtr(of_age[:, rows]), np.zeros((len(own), len(rows)), int)
            for reached in weights.cumsum(axis=0)[:-1]:
                node += probability > reached
            chosen = node, 0, np.arange(len(rows))
            lengths[:, rows] = means[chosen] + sds[chosen] * own[:, rows]
        return lengths

    def quantiles(self, levels: Array) -> Array:
        quantiles = np.empty((len(levels), len(self.rows)))
        for _, rows, mixture in self._mixtures():
            quantiles[:, rows] = [mixture.quantile(level)[0] for level in levels]
        return quantiles


def new_study(
    shape: Layout, values: Values, animals: Animals, rng: np.random.Generator, count: int
) -> Array:
    """Other fish with the same times. A data set is the last lengths, then those at release."""
    deviates = rng.standard_normal((count, 4 * len(animals.age)))
    of_limit, of_age, first, second = np.hsplit(deviates, 4)
    _, elapsed, time = animals.spans
    limit = values["Linf"] + values["sd_Linf"] * of_limit
    age = np.exp(values["log_age_mean"] + values["log_age_sd"] * of_age)
    zero = time + np.where(animals.is_aged, values.get("t0", 0.0), -age)
    before, after = (shape_at(shape, values, zero, t)[0] for t in (time, time + elapsed))
    sd = np.where(animals.is_aged, values.get("s_aged", 0.0), values["s"])
    released = np.where(animals.is_aged, np.nan, limit * before + sd * first)
    return np.hstack([limit * after + sd * second, released])
