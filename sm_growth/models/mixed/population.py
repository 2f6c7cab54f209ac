"""The predictive distribution in a population in which each fish has a curve of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...curves.base import AnyCurve
from ...design.layout import at_rows
from ...design.sample import Sample, Ties, row_codes
from ...likelihood.base import Predictive
from ...likelihood.density import Density
from ...likelihood.error_models import ErrorModel
from ...numerics import Array, Values
from .serial import run_together
from .variance_components import VarianceComponents

#: Fish that stand for the population when its quantiles are needed.
DRAWS = 2**13
#: Fewer do for its moments and its transitions.
FISH = 2048


@cache
def even_normals(dimensions: int, draws: int = DRAWS) -> Array:
    """Standard normal points, dimension by draw, that are spread more evenly than random ones."""
    return special.ndtri(qmc.Sobol(dimensions, scramble=False).random(draws) + 0.5 / draws).T


def with_effects(components: VarianceComponents, values: Values, effects: Array) -> Values:
    """The parameters of fish with these effects, whose first axis is ``components.names``."""
    own = {
        name: values[name] * np.exp(effect) if name in components.logged else values[name] + effect
        for name, effect in zip(components.names, effects)
    }
    return {**values, **own}


@dataclass(frozen=True, eq=False)
class Population(Predictive):
    """Rows with one group are of one fish. Without groups, each row is a fish of its own."""

    curve: AnyCurve
    components: VarianceComponents
    errors: ErrorModel
    values: Values
    rows: Sample
    serial: bool = False

    @property
    def logarithmic(self) -> bool:
        return self.errors.logarithmic

    @property
    def _groups(self) -> Array:
        groups = self.rows.groups
        return np.arange(len(self.rows)) if groups is None else row_codes([groups])

    def given(self, u: Array) -> Density:
        """The lengths of fish with the standardised effects ``u``: effect by batch by rows."""
        effects = np.tensordot(self.components.factor(self.values)[..., 0], u, 1)
        own = with_effects(self.components, self.values, effects)
        mean = self.curve.mean(self.rows.x, **self.curve.own(own))
        if self.errors.name != "normal":  # a fish that is not yet born has no scatter
            mean = np.maximum(mean, 1e-100)
        return Density(self.errors, mean, own, self.rows)

    def _fish(self, count: int) -> Density:
        """So many fish that stand for all: fish by rows."""
        return self.given(even_normals(len(self.components.names), count)[..., None])

    def mean(self) -> Array:
        return self._fish(FISH).mean().mean(axis=0, keepdims=True)

    def variance(self) -> Array:
        fish = self._fish(FISH)
        return (fish.variance().mean(axis=0) + fish.mean().var(axis=0))[None]

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        effects = len(self.components.names) * (self._groups.max(initial=-1) + 1)
        deviates = rng.standard_normal((count, len(self.rows) + effects))
        own, shared = np.hsplit(deviates, [len(self.rows)])
        u = np.array(np.hsplit(shared, len(self.components.names)))
        own = run_together(own, self.rows, self.values) if self.serial else own
        return self.given(u[..., self._groups]).lengths(own)

    def take(self, rows: Array) -> Population:
        return replace(self, values=at_rows(self.values, rows), rows=self.rows.take(rows))

    def draws(self) -> Array:
        """Lengths that stand for all fish: draw by rows."""
        *u, own = even_normals(len(self.components.names) + 1)[..., None]
        return self.given(np.array(u)).lengths(own)

    def cdf(self, length: Array) -> Array:
        fish = self._fish(DRAWS // 2)
        return np.array([fish.cdf(each[None]).mean(axis=0) for each in length])

    def quantiles(self, levels: Array) -> Array:
        weights = [] if self.rows.weights is None else [self.rows.weights]
        ties = Ties(row_codes([*self.rows.predictors, *weights]))
        pieces = np.array_split(ties.representatives, len(ties.representatives) // 100 + 1)
        draws = (self.take(rows).draws() for rows in pieces)
        quantiles = [np.quantile(each, levels, axis=0, method="hazen") for each in draws]
        return np.hstack(quantiles)[:, ties.codes]
