"""The integral over a tagged fish's unknown age at release.

The logarithm of that age, counted from length zero, is ``log_age_mean + log_age_sd z`` with a
standard normal z. Given z the lengths are normal, since the fish's own limit only multiplies the
shape of the curve. Arrays run over (length, node, batch, fish), or over the last of these.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...curves.public import Derivatives
from ...design.layout import Layout, at_rows
from ...design.sample import slices
from ...numerics import Array, Values, quiet

#: Standard deviations of z that the nodes reach beyond both its mean and its most likely value.
REACH = 6.0
#: The nodes are about evenly spaced within so many widths of the peak, and thin out beyond.
CORE = 2.0
#: Nodes times batch members times fish in one piece of work.
PIECE = 20_000
LOG_TWO_PI = np.log(2 * np.pi)


class Rule(NamedTuple):
    nodes: int
    #: Newton steps towards each fish's peak. A set number keeps the result smooth.
    steps: int


def pieces(values: Values, fish: int, nodes: int) -> Iterator[tuple[slice, slice, Values]]:
    """Members of a batch, some of the fish and their parameters, in pieces of work."""
    count, width = max(map(len, values.values())), max(PIECE // nodes, 1)
    for batch in slices(count, width // max(fish, 1)):
        some = {name: v if len(v) == 1 else v[batch] for name, v in values.items()}
        for rows in slices(fish, width):
            yield batch, rows, at_rows(some, rows)


def shape_at(shape: Layout, values: Values, zero: Array, time: Array) -> Derivatives:
    """The fraction of its limit that a fish has at ``time``, if it had no length at ``zero``."""
    return shape.mean_and_derivatives({**values, "Linf": 1.0, "t0": zero}, time)


class Given(NamedTuple):
    """What follows from the lengths if the age at release is known."""

    z: Array
    age: Array
    shape: Array
    derivatives: Values
    #: The sum of the squared shapes, and the variance of the lengths along them.
    squares: Array
    variance: Array
    #: The derivative of the log density by Linf.
    score: Array
    #: The fish's most likely limit, and the errors of measurement that this leaves.
    limit: Array
    errors: Array


class Posterior(NamedTuple):
    given: Given
    #: The probability of each node.
    weights: Array
    loglike: Array


@dataclass(frozen=True, eq=False)
class Tagged:
    """Some fish under a batch of parameters. The first of ``times`` is that of the release."""

    shape: Layout
    values: Values
    times: Array
    lengths: Array

    def given(self, z: Array) -> Given:
        values, between = self.values, self.values["sd_Linf"] ** 2
        age = np.exp(values["log_age_mean"] + values["log_age_sd"] * z)
        shape, derivatives = shape_at(self.shape, values, self.times[0] - age, self.times)
        squares = (shape * shape).sum(axis=0)
        variance = values["s"] ** 2 + between * squares
        score = ((shape * self.lengths).sum(axis=0) - values["Linf"] * squares) / variance
        limit = values["Linf"] + between * score
        errors = self.lengths - limit * shape
        return Given(z, age, shape, derivatives, squares, variance, score, limit, errors)

    def _by_shape(self, given: Given) -> Array:
        """The derivative of minus the log density by each length's shape."""
        values = self.values
        widening = values["sd_Linf"] ** 2 / given.variance
        return widening * given.shape - given.limit / values["s"] ** 2 * given.errors

    @quiet
    def peak(self, steps: int) -> tuple[Array, Array]:
        """The most likely z and its SD, by Gauss-Newton steps within a bracket."""
        values = self.values
        z = np.zeros((1, max(map(len, [*values.values(), self.lengths[0, 0]])), 1))
        low, high = np.full(1, -np.inf), np.full(1, np.inf)
        for _ in range(steps):
            given = self.given(z)
            growth = given.derivatives["t0"] * (given.age * -values["log_age_sd"])
            derivative = (self._by_shape(given) * growth).sum(axis=0) + z
            # Growth along the shapes could as well be a larger limit, and so tells less.
            along = (
                (given.shape * growth).sum(axis=0) ** 2 * values["sd_Linf"] ** 2 / given.variance
            )
            information = 1 + (given.limit / values["s"]) ** 2 * (
                (growth * growth).sum(axis=0) - along
            )
            low, high = np.where(derivative < 0, z, low), np.where(derivative > 0, z, high)
            z = z - np.clip(derivative / information, -2.5, 2.5)
            z = np.where((z < low) | (z > high), (low + high) / 2, z)
        return z, information**-0.5

    def posterior(self, rule: Rule) -> Posterior:
        """By the trapezoid rule, on nodes that crowd at the peak but span every possible age.

        So a narrow peak needs few nodes, and more of them always find a second one.
        """
        values, (centre, width) = self.values, self.peak(rule.steps)
        extent = np.arcsinh((np.abs(centre) + REACH) / (CORE * width))
        rising = np.exp(np.linspace(-1, 1, rule.nodes)[:, None, None] * extent)
        falling = 1 / rising
        given = self.given(centre + CORE / 2 * width * (rising - falling))
        misfit = (given.errors * given.errors).sum(axis=0) / values["s"] ** 2
        misfit += (values["sd_Linf"] * given.score) ** 2 + given.z * given.z
        least = misfit.min(axis=0)
        weights = np.exp((least - misfit) / 2) * (rising + falling) / np.sqrt(given.variance)
        total, count = weights.sum(axis=0), len(self.times)
        spacing = (CORE * width * extent)[0] / (rule.nodes - 1)
        constant = (count + 1) / 2 * LOG_TWO_PI + (count - 1) * np.log(values["s"])
        return Posterior(given, weights / total, np.log(total * spacing) - least / 2 - constant)

    def derivatives(self, posterior: Posterior) -> Values:
        """The derivatives of minus the log-likelihood: the posterior means of those given z."""
        (given, weights, _), values, s = posterior, self.values, self.values["s"]

        def mean(terms: Array) -> Array:
            return np.asarray(np.einsum("kbn,kbn->bn", weights, terms))

        by_shape = self._by_shape(given)
        by_curve = {
            name: (by_shape * given.derivatives[name]).sum(axis=0) for name in self.shape.blocks
        }
        by_log_age = -given.age * by_curve.pop("t0")
        squared_errors = mean((given.errors * given.errors).sum(axis=0))
        by_variance = mean(given.squares / given.variance - given.score * given.score)
        return {
            **{name: mean(terms) for name, terms in by_curve.items()},
            "Linf": -mean(given.score),
            "sd_Linf": values["sd_Linf"] * by_variance,
            "log_age_mean": mean(by_log_age),
            "log_age_sd": mean(by_log_age * given.z),
            "s": (len(self.times) - 1) / s + s * mean(1 / given.variance) - squared_errors / s**3,
        }
