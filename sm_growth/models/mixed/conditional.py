"""The scatter of a group's lengths about its own curve, as a function of a multiple of that curve.

If the group's curve is m times ``mean``, its squared standardised errors add up to
``A - 2 B f + C f**2`` with a simple f(m). So three sums serve for every m.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...design.sample import Sample
from ...numerics import Array, Number
from .serial import Carry, Chain


@dataclass(frozen=True, eq=False)
class Block:
    """Whole groups, with tied rows collapsed and each group's rows together."""

    sample: Sample
    #: The fish in each row, and their total weight.
    count: Array
    weight: Array
    #: The rows in each group.
    sizes: Array
    #: Where these rows and groups lie in the block that this one is a part of.
    rows: slice = field(default_factory=lambda: slice(None))
    groups: slice = field(default_factory=lambda: slice(None))
    _parts: dict[int, list[Block]] = field(default_factory=dict)

    @property
    def firsts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.per_row(np.arange(len(self.sizes))), self.sample.ages)

    def total(self, values: Array) -> Array:
        return np.add.reduceat(values, self.firsts, axis=-1)

    def per_row(self, values: Array) -> Array:
        return np.repeat(values, self.sizes, axis=-1)

    def parts(self, most_rows: int) -> list[Block]:
        if most_rows not in self._parts:
            firsts = np.append(self.firsts, len(self.count))
            cuts = np.flatnonzero(np.diff(self.firsts // max(most_rows, 1), prepend=-1, append=-2))
            self._parts[most_rows] = [
                self._part(slice(firsts[a], firsts[b]), slice(a, b)) for a, b in zip(cuts, cuts[1:])
            ]
        return self._parts[most_rows]

    def _part(self, rows: slice, groups: slice) -> Block:
        columns = self.count[rows], self.weight[rows], self.sizes[groups]
        return Block(self.sample.take(rows), *columns, rows, groups)


class Lengths(NamedTuple):
    """Each row's mean length on the scale of the errors, and its fish's variance about that."""

    mean: Array
    within: Array
    #: With serial errors, each row's correlation with the one before.
    phi: Array = np.zeros(0)


class Sums(NamedTuple):
    A: Array
    B: Array
    C: Array
    #: Summed over the fish, the log of what multiplies sigma in the standard deviation at m = 1.
    log_size: Number = 0.0


class Parts(NamedTuple):
    """A row's error is ``a - b f``. Then come their derivatives by the mean."""

    a: Array
    b: Array
    a_by_mean: Number
    b_by_mean: Number


class ConditionalNormal:
    """Normal errors: f = m."""

    #: The power of m in each fish's standard deviation.
    power = 0
    #: Whether f is m itself, so that a normal m integrates exactly.
    linear = True

    def f(self, m: Array) -> tuple[Array, Number]:
        """f and its derivative."""
        return m, 1.0

    def multiple(self, f: Array) -> Array:
        return f

    def sums(self, mean: Array, y: Lengths, block: Block) -> Sums:
        weighted = block.weight * mean
        squares = block.total(block.weight * (y.mean**2 + y.within))
        return Sums(squares, block.total(weighted * y.mean), block.total(weighted * mean))

    def score(
        self, mean: Array, y: Lengths, block: Block, f: Number, ff: Number, variance: Array
    ) -> Array:
        """The log density's derivative by ``mean``, given the expectations of f and its square."""
        return (y.mean * f - mean * ff) * (block.weight / variance)

    def information(self, mean: Array, block: Block, variance: Array) -> Array:
        return block.weight / variance

    def weighted(
        self, derivatives: Array, mean: Array, y: Lengths, block: Block, variance: Array
    ) -> Array:
        """Derivatives of the mean, times the information in the mean."""
        return derivatives * self.information(mean, block, variance)

    def parts(self, mean: Array, y: Lengths) -> Parts:
        return Parts(y.mean, mean, 0.0, 1.0)


class ConditionalLognormal(ConditionalNormal):
    """f = log m."""

    linear = False

    def parts(self, mean: Array, y: Lengths) -> Parts:
        return Parts(y.mean - np.log(mean), np.ones(mean.shape[-1]), -1 / mean, 0.0)

    def f(self, m: Array) -> tuple[Array, Number]:
        return np.log(m), 1 / m

    def multiple(self, f: Array) -> Array:
        return np.exp(f)

    def sums(self, mean: Array, y: Lengths, block: Block) -> Sums:
        gap = y.mean - np.log(mean)
        squares = block.total(block.weight * (gap**2 + y.within))
        return Sums(squares, block.total(block.weight * gap), block.total(block.weight))

    def score(
        self, mean: Array, y: Lengths, block: Block, f: Number, ff: Number, variance: Array
    ) -> Array:
        return (y.mean - np.log(mean) - f) / mean * (block.weight / variance)

    def information(self, mean: Array, block: Block, variance: Array) -> Array:
        return block.weight / variance / mean**2


class ConditionalConstantCV(ConditionalNormal):
    """f = 1 / m."""

    power = 1
    linear = False

    def parts(self, mean: Array, y: Lengths) -> Parts:
        return Parts(np.ones(mean.shape[-1]), y.mean / mean, 0.0, -y.mean / mean**2)

    def f(self, m: Array) -> tuple[Array, Number]:
        return 1 / m, -1 / m**2

    def multiple(self, f: Array) -> Array:
        return 1 / f

    def sums(self, mean: Array, y: Lengths, block: Block) -> Sums:
        weighted = block.weight / mean
        squares = block.total(weighted / mean * (y.mean**2 + y.within))
        log_size = block.total(block.count * np.log(mean))
        return Sums(block.total(block.weight), block.total(weighted * y.mean), squares, log_size)

    def score(
        self, mean: Array, y: Lengths, block: Block, f: Number, ff: Number, variance: Array
    ) -> Array:
        excess = ((y.mean**2 + y.within) * ff / mean - y.mean * f) / mean
        return (excess * (block.weight / variance) - block.count) / mean

    def information(self, mean: Array, block: Block, variance: Array) -> Array:
        return (block.weight / variance + 2 * block.count) / mean**2


class ConditionalSerial(ConditionalNormal):
    """Any of those, with errors that run together. Each row is then one length."""

    def __init__(self, errors: ConditionalNormal) -> None:
        self._errors, self.power, self.linear = errors, errors.power, errors.linear

    def f(self, m: Array) -> tuple[Array, Number]:
        return self._errors.f(m)

    def multiple(self, f: Array) -> Array:
        return self._errors.multiple(f)

    def sums(self, mean: Array, y: Lengths, block: Block) -> Sums:
        carry = Carry(block.chain.previous, y.phi)
        a, b = map(carry.whiten, self._errors.parts(mean, y)[:2])
        log_size = np.log(carry.fresh * mean if self.power else carry.fresh)
        return Sums(*map(block.total, (a * a, a * b, b * b, log_size)))

    @staticmethod
    def _precision_times(errors: Array, y: Lengths, block: Block) -> Array:
        """The inverse of the errors' correlation matrix, which is tridiagonal, times them."""
        product = (errors - y.phi * errors[..., block.chain.previous]) / (1 - y.phi**2)
        product[..., :-1] -= np.where(block.chain.follows, y.phi * product, 0)[..., 1:]
        return np.asarray(product)

    def score(
        self, mean: Array, y: Lengths, block: Block, f: Number, ff: Number, variance: Array
    ) -> Array:
        parts = self._errors.parts(mean, y)
        a, b = (self._precision_times(each, y, block) for each in parts[:2])
        score = ((a * f - b * ff) * parts.b_by_mean - (a - b * f) * parts.a_by_mean) / variance
        return score - 1 / mean if self.power else score

    def weighted(
        self, derivatives: Array, mean: Array, y: Lengths, block: Block, variance: Array
    ) -> Array:
        scale = 1.0 if self.linear else 1 / mean
        weighted = self._precision_times(derivatives * scale, y, block) * (scale / variance)
        return weighted + 2 * derivatives / mean**2 if self.power else weighted

    def decay_score(
        self, mean: Array, y: Lengths, block: Block, f: Number, ff: Number, variance: Array
    ) -> Array:
        """Like ``score``, but by the rate at which the correlation decays."""
        previous, share = block.chain.previous, 1 - y.phi**2
        a, b = self._errors.parts(mean, y)[:2]
        a_before, b_before = a[..., previous], b[..., previous]
        a, b = a - y.phi * a_before, b - y.phi * b_before
        c, d = a_before - a * (y.phi / share), b_before - b * (y.phi / share)
        by_phi = ((a * c - (a * d + b * c) * f + b * d * ff) / variance + y.phi) / share
        return np.asarray(-block.chain.gap * y.phi * by_phi)


#: By the name of the error model.
CONDITIONAL = {
    "normal": ConditionalNormal(),
    "lognormal": ConditionalLognormal(),
    "cv": ConditionalConstantCV(),
}
