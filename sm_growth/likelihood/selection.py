"""The shape of standardised errors, and the part of it that a gear or a size limit catches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from ..design.sample import Selectivity, row_codes, slices
from ..numerics import Array, Number

#: Stands for an absent limit, and keeps products with it finite.
FAR = 1e50
#: Rows times nodes in one piece of work.
PIECE = 60_000


@dataclass(frozen=True)
class ErrorShape:
    #: Degrees of freedom; infinite for the normal.
    df: float

    def log_density(self, z: Array) -> Array:
        if self.df == np.inf:
            return -0.5 * (z * z + np.log(2 * np.pi))
        constant = -special.betaln(0.5, self.df / 2) - np.log(self.df) / 2
        return constant - (self.df + 1) / 2 * np.log1p(z * z / self.df)

    def score(self, z: Array) -> Array:
        """Minus the derivative of the log density."""
        return z if self.df == np.inf else (self.df + 1) * z / (self.df + z * z)

    @property
    def information(self) -> tuple[float, float]:
        """In the centre and in the log SD, at an SD of one."""
        if self.df == np.inf:
            return 1.0, 2.0
        return (self.df + 1) / (self.df + 3), 2 * self.df / (self.df + 3)

    def log_above(self, z: Array) -> Array:
        return special.log_ndtr(-z) if self.df == np.inf else np.log(special.stdtr(self.df, -z))

    def point_with_above(self, log_probability: Array) -> Array:
        if self.df == np.inf:
            return -special.ndtri_exp(log_probability)
        return -special.stdtrit(self.df, np.exp(log_probability))

    def log_between(self, low: Array, high: Array) -> Array:
        """From the two areas of whichever tail is the smaller, where their difference is exact."""
        flip = low + high < 0
        near = self.log_above(np.where(flip, -high, low))
        far = self.log_above(np.where(flip, -low, high))
        return near + np.log(-np.expm1(far - near))


class Caught(NamedTuple):
    """The log probability of being caught, and the scores' moments among the caught fish."""

    log_probability: Array
    #: The mean derivatives of the log density by the centre (at an SD of one) and the log SD.
    score: Array
    sd_score: Array
    #: Their variances and their covariance, if known.
    information: tuple[Array, Array, Array] | None


def _information(score: Array, sd_score: Array, *squares: Array) -> tuple[Array, Array, Array]:
    """From raw moments. Far in a tail they cancel to nothing, so a floor keeps them usable."""
    centre = np.maximum(squares[0] - score**2, 1e-4)
    sd = np.maximum(squares[1] - sd_score**2, 1e-4)
    most = 0.9999 * np.sqrt(centre * sd)
    return centre, sd, np.clip(squares[2] - score * sd_score, -most, most)


class Limits:
    """Every fish between two standardised lengths is caught."""

    def __init__(self, shape: ErrorShape, low: Number, high: Number | None) -> None:
        self.shape, self.one_sided = shape, high is None
        self.low = np.maximum(low, -FAR)
        self.high = np.minimum(FAR if high is None else high, FAR)

    @cached_property
    def caught(self) -> Caught:
        shape, low, high = self.shape, self.low, self.high
        log_probability = shape.log_above(low) if self.one_sided else shape.log_between(low, high)
        below = np.exp(shape.log_density(low) - log_probability)
        if self.one_sided:
            return Caught(log_probability, below, below * low, None)
        above = np.exp(shape.log_density(high) - log_probability)
        score, sd_score = below - above, below * low - above * high
        if shape.df < np.inf:
            return Caught(log_probability, score, sd_score, None)
        second, third = 1 + sd_score, 2 * score + below * low**2 - above * high**2
        fourth = 3 * second + below * low**3 - above * high**3
        moments = second, fourth - 2 * second + 1, third - score
        return Caught(log_probability, score, sd_score, _information(score, sd_score, *moments))

    def above(self, z: Array) -> Array:
        """The proportion of the caught fish that lies above ``z``."""
        return np.exp(self.shape.log_between(z, self.high) - self.caught.log_probability)

    def point(self, scores: Array) -> Array:
        """Where a caught fish with these normal scores lies."""
        flip = self.low + self.high < 0
        sign, far = np.where(flip, -1, 1), np.where(flip, -self.low, self.high)
        within = special.log_ndtr(-sign * scores) + self.caught.log_probability
        z = sign * self.shape.point_with_above(np.logaddexp(within, self.shape.log_above(far)))
        return np.clip(z, self.low, self.high)


class Gear:
    """Fish are caught in proportion to a selection curve."""

    def __init__(
        self,
        shape: ErrorShape,
        selectivity: Selectivity,
        transform: Callable[[Array], Array],
        centre: Array,
        sd: Array,
    ) -> None:
        self.shape, self.tails = shape, selectivity.tails
        self.centre, self.sd = np.broadcast_arrays(centre, sd)
        nodes, weights = selectivity.rule
        self.nodes, self.edges = transform(nodes), transform(selectivity.edges)
        # On log lengths, a weight takes the derivative of the logarithm along.
        jacobian = (transform(nodes * (1 + 1e-6)) - transform(nodes * (1 - 1e-6))) / (2e-6 * nodes)
        self.log_weights = np.log(weights * jacobian)

    def _log_masses(self, centre: Array, sd: Array) -> tuple[Array, Array]:
        """For columns of distributions: the lower tail, each node and the upper tail, and where."""
        places = np.concatenate([self.edges[:1], self.nodes, self.edges[-1:]])
        z = (places - centre) / sd
        log_masses = self.shape.log_density(z)
        log_masses[:, 1:-1] += self.log_weights - np.log(sd)
        log_masses[:, [0, -1]] = self.shape.log_above(z[:, [0, -1]] * [-1, 1]) + np.log(self.tails)
        return log_masses, z

    def _moments(self, centre: Array, sd: Array) -> Array:
        masses, z = self._log_masses(centre, sd)
        top = masses.max(axis=1, keepdims=True)
        masses = np.exp(masses - top)
        total = masses.sum(axis=1)
        score, ends = self.shape.score(z), z[:, [0, -1]]
        sd_score = score * z - 1
        hazard = np.exp(self.shape.log_density(ends) - self.shape.log_above(ends * [-1, 1]))
        score[:, [0, -1]], sd_score[:, [0, -1]] = hazard * [-1, 1], hazard * ends * [-1, 1]
        weighted, weighted_sd = masses * score, masses * sd_score
        products = (weighted, score), (weighted_sd, sd_score), (weighted, sd_score)
        sums = [weighted.sum(axis=1), weighted_sd.sum(axis=1)]
        sums += [np.einsum("ij,ij->i", *pair) for pair in products]
        # A density that could slip between the nodes would seem to be caught with no chance at all.
        panel = np.interp(centre[:, 0], self.edges[1:], np.diff(self.edges))
        log_probability = np.where(sd[:, 0] < 0.3 * panel, np.inf, top[:, 0] + np.log(total))
        return np.array([log_probability, *(np.array(sums) / total)])

    @cached_property
    def caught(self) -> Caught:
        centre, sd = self.centre.reshape(-1, 1), self.sd.reshape(-1, 1)
        parts = slices(len(centre), PIECE // len(self.nodes))
        pieces = [self._moments(centre[part], sd[part]) for part in parts]
        log_probability, score, sd_score, *squares = np.hstack(pieces).reshape(
            6, *self.centre.shape
        )
        return Caught(log_probability, score, sd_score, _information(score, sd_score, *squares))

    def _distributions(self) -> Iterator[tuple[Array, Array, Array]]:
        """For each distinct row: where it occurs, a fine grid, and the probability below each."""
        centre, sd = self.centre.ravel(), self.sd.ravel()
        codes = row_codes([np.nan_to_num(centre), np.nan_to_num(sd)])
        order, places = np.argsort(codes, kind="stable"), np.arange(len(self.edges))
        fine = np.interp(np.arange(8 * places[-1] + 1) / 8, places, self.edges)
        for rows in np.split(order, np.cumsum(np.bincount(codes))[:-1]):
            here = centre[rows[:1], None], sd[rows[:1], None]
            masses = self._log_masses(*here)[0][0]
            below = np.cumsum(np.exp(masses - masses.max()))
            probabilities = np.nan_to_num(below[::2] / below[-1])
            # A sharp limit is an end of the interpolation, which would otherwise round it off.
            caught = np.flatnonzero(masses[1:-1].reshape(-1, 2).max(axis=1) > masses.max() - 300)
            part = slice(caught[0], caught[-1] + 2) if len(caught) else slice(None)
            smooth = interpolate.PchipInterpolator(self.edges[part], probabilities[part])
            yield rows, ((fine - here[0]) / here[1])[0], smooth(np.clip(fine, *smooth.x[[0, -1]]))

    def above(self, z: Array) -> Array:
        above = np.empty(z.shape)
        for rows, edges, below in self._distributions():
            above[..., rows] = 1 - np.interp(z[..., rows], edges, below)
        return above

    def point(self, scores: Array) -> Array:
        probabilities = special.ndtr(scores) + np.zeros(self.centre.shape)
        for rows, edges, below in self._distributions():
            probabilities[..., rows] = np.interp(probabilities[..., rows], below, edges)
        return probabilities
