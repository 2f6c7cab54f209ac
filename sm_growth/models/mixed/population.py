"""New fish from a population in which each has a curve of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...curves.base import AnyCurve
from ...design.sample import Sample, Ties, row_codes
from ...likelihood.density import Density
from ...likelihood.error_models import ErrorModel
from ...numerics import Array, Values
from .variance_components import VarianceComponents

#: Fish that stand for the population when its quantiles are needed.
DRAWS = 2**13


@cache
def even_normals(dimensions: int, draws: int = DRAWS) -> Array:
    """Standard normal points, dimension by draw, that are spread more evenly than random ones."""
    return special.ndtri(qmc.Sobol(dimensions, scramble=False).random(draws) + 0.5 / draws).T


def with_effects(components: VarianceComponents, values: Values, effects: Array) -> Values:
    """The parameters of fish with these effects, whose first axis is ``spreads.order``."""
    own = {
        name: values[name] * np.exp(effect) if name in components.logged else values[name] + effect
        for name, effect in zip(components.names, effects)
    }
    return {**values, **own}


@dataclass(frozen=True, eq=False)
class Population:
    """Rows with one group are of one new fish. Without groups, each row is a fish of its own."""

    curve: AnyCurve
    components: VarianceComponents
    errors: ErrorModel
    values: Values
    rows: Sample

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

    def random_scores(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """A score for each row, and then those of the groups' effects."""
        effects = len(self.components.names) * (self._groups.max(initial=-1) + 1)
        return rng.standard_normal((shape[0], shape[1] + effects))

    def lengths(self, scores: Array) -> Array:
        own, shared = np.hsplit(scores, [len(self.rows)])
        u = np.array(np.hsplit(shared, len(self.components.names)))
        return self.given(u[..., self._groups]).lengths(own)

    def take(self, rows: Array) -> Population:
        values = {n: v if v.shape[1] == 1 else v[:, rows] for n, v in self.values.items()}
        return replace(self, values=values, rows=self.rows.take(rows))

    def draws(self) -> Array:
        """Lengths that stand for all fish: draw by rows."""
        *u, own = even_normals(len(self.components.names) + 1)[..., None]
        return self.given(np.array(u)).lengths(own)

    def below(self, edges: Array) -> Array:
        fish = self.given(even_normals(len(self.components.names), DRAWS // 2)[..., None])
        return np.array([fish.below(edge[None]).mean(axis=0) for edge in edges])

    def limits(self, error: Array, critical: float, alpha: float) -> Array:
        weights = [] if self.rows.weights is None else [self.rows.weights]
        ties = Ties(row_codes([*self.rows.predictors, *weights]))
        pieces = np.array_split(ties.representatives, len(ties.representatives) // 100 + 1)
        levels = [alpha / 2, 0.5, 1 - alpha / 2]
        found = [
            np.quantile(self.take(rows).draws(), levels, axis=0, method="hazen") for rows in pieces
        ]
        return widened(np.hstack(found)[:, ties.codes], error, critical, alpha)


def widened(quantiles: Array, error: Array, critical: float, alpha: float) -> Array:
    """Limits for a new fish, from the lower limit, median and upper limit at known parameters."""
    lower, median, upper = quantiles
    # Widened for the error of the curve, and by Student's t for that of the spreads.
    reach = np.hypot(np.array([median - lower, upper - median]) / -special.ndtri(alpha / 2), error)
    return median + np.array([[-critical], [critical]]) * reach
