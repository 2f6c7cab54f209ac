"""Errors that run together within a group: a first-order autoregression in continuous time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.sparse import csr_array

from ...curves.base import AnyCurve
from ...curves.public import Parameter
from ...design.layout import Layout
from ...design.matrices import indicators
from ...design.sample import Sample, row_codes
from ...likelihood.base import Likelihood
from ...likelihood.density import Density
from ...likelihood.error_models import SCALE, ErrorModel, Lognormal, Normal
from ...likelihood.protocols import Degenerate, GuidedSearch, Nesting, WorkingCoordinates
from ...likelihood.rows import LeastSquares
from ...numerics import Array, Number, Values

RHO, DECAY = "rho", "decay of rho"
#: Between successive lengths. There can be a maximum near each.
STARTS = np.array([0.4, 0.97])


class Chain:
    """Each row's predecessor by age within its group. A group's first row is its own."""

    def __init__(self, groups: Array, ages: Array) -> None:
        order = np.lexsort((ages, groups))
        follows = np.diff(groups[order]) == 0
        self.previous = np.arange(len(ages))
        self.previous[order[1:][follows]] = order[:-1][follows]
        self.follows = self.previous != np.arange(len(ages))
        #: The time since then, or zero.
        self.gap = ages - ages[self.previous]

    @property
    def median_gap(self) -> float:
        return float(np.median(self.gap[self.follows])) if self.follows.any() else 1.0

    def carry(self, decay: Array) -> Carry:
        return Carry(self.previous, np.exp(-decay * self.gap) * self.follows)


class Carry(NamedTuple):
    """How much of its predecessor's error each row keeps. Rows run along the last axis."""

    previous: Array
    phi: Array

    @property
    def fresh(self) -> Array:
        """The standard deviation of the part that is new."""
        return np.asarray(np.sqrt(1 - self.phi**2))

    @property
    def sensitivity(self) -> Array:
        """In proportion to how rho moves a whitened error, for each unit of the last error."""
        return np.asarray(special.xlogy(self.phi, self.phi) / self.fresh)

    def whiten(self, errors: Array) -> Array:
        return np.asarray((errors - self.phi * errors[..., self.previous]) / self.fresh)

    def colour(self, deviates: Array) -> Array:
        """The inverse of ``whiten``. Each pass doubles the number of rows that it looks back."""
        errors, (previous, phi) = deviates * self.fresh, self
        while np.nan_to_num(phi).any():
            errors = errors + phi * errors[..., previous]
            phi, previous = phi * phi[..., previous], previous[previous]
        return np.asarray(errors)


@dataclass(frozen=True)
class Correlation:
    """rho to the power of the difference in age. Its working form is the rate, -log(rho)."""

    as_rate: bool = False

    @property
    def name(self) -> str:
        return DECAY if self.as_rate else RHO

    @property
    def parameters(self) -> dict[str, Parameter]:
        return (
            {DECAY: Parameter("rate")}
            if self.as_rate
            else {RHO: Parameter(lower=0, upper=1 - 1e-12)}
        )

    def decay(self, values: Values) -> Array:
        return values[DECAY] if self.as_rate else -np.log(np.clip(values[RHO], 1e-300, 1 - 1e-15))

    def decay_derivative(self, values: Values) -> Number:
        return 1.0 if self.as_rate else -1 / np.maximum(values[RHO], 1e-300)

    def working_form(self, constrained: Collection[str]) -> Correlation:
        return Correlation(RHO not in constrained)

    def from_public(self, values: Values) -> Values:
        return {DECAY: Correlation().decay(values)} if self.as_rate else {}

    def to_public(self, values: Values) -> Values:
        return {RHO: np.minimum(np.exp(-values[DECAY]), 1 - 1e-12)} if self.as_rate else {}


def run_together(deviates: Array, rows: Sample, values: Values) -> Array:
    """Independent standard normals, made as alike within each group as rho says."""
    if rows.groups is None:
        return deviates
    return Chain(rows.groups, rows.ages).carry(Correlation().decay(values)).colour(deviates)


class SerialDensity(Density):
    """Each row is as without the correlation. Whole data sets have it."""

    def __init__(self, errors: ErrorModel, mean: Array, values: Values, rows: Sample) -> None:
        super().__init__(errors, mean, values, rows)
        self._values = values

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        deviates = rng.standard_normal((count, len(self._rows)))
        return self.lengths(run_together(deviates, self._rows, self._values))


@dataclass(frozen=True, eq=False)
class SerialErrors(WorkingCoordinates, GuidedSearch, Degenerate, Nesting):
    """One curve for all groups, about which each group's errors run together."""

    correlation: Correlation = Correlation()

    varying = even = ()
    may_be_singular = RHO, DECAY

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {**self.correlation.parameters, **self.errors.parameters()}

    @cached_property
    def units(self) -> Array:
        return row_codes([np.asarray(self.sample.groups)])

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.units, self.sample.ages)

    def loglike(self, layout: Layout, theta: Array) -> Array:
        sample, values = self.sample, layout.values(theta, self.sample.designs)
        density = Density(self.errors, layout.mean(theta, sample), values, sample)
        carry = self.chain.carry(self.correlation.decay(values))
        z = carry.whiten(density.standardise(sample.y))
        terms = -(z**2 + np.log(2 * np.pi)) / 2 - density.log_sd - np.log(carry.fresh)
        if self.errors.logarithmic:
            terms = terms - np.log(sample.y)
        return np.asarray(terms @ self._members)

    @cached_property
    def _members(self) -> csr_array:
        return indicators(self.units, self.n_units)

    def starts(self, mean: Array, values: Values, layout: Layout) -> Values:
        sigma = self.errors.starts(mean, self.sample)[SCALE][0]
        return {RHO: STARTS ** (1 / self.chain.median_gap), SCALE: np.full(len(STARTS), sigma)}

    def predictive(self, curve: AnyCurve, values: Values, rows: Sample) -> Density:
        return SerialDensity.about(self.errors, curve, values, rows)

    def working_form(self, constrained: Collection[str]) -> SerialErrors:
        form = self.correlation.working_form(constrained)
        return self if form == self.correlation else replace(self, correlation=form)

    def from_public(self, values: Values) -> Values:
        return self.correlation.from_public(values)

    def to_public(self, values: Values) -> Values:
        return self.correlation.to_public(values)

    def simpler(self) -> list[Likelihood]:
        return pooled_least_squares(self.errors, self.sample)

    def restarts(self, values: Values) -> list[Values]:
        return []

    def to_become(self, other: Likelihood) -> Values | None:
        implied = self.errors.to_become(other.errors)
        if other.units is None:
            return None if implied is None else {**implied, RHO: 0.0}
        return (
            implied
            if isinstance(other, SerialErrors) and np.array_equal(self.units, other.units)
            else None
        )


def pooled_least_squares(errors: ErrorModel, sample: Sample) -> list[Likelihood]:
    """The likelihoods from whose optima a fit of groups starts."""
    models: list[ErrorModel] = [] if errors.logarithmic else [Normal()]
    if errors.name != "normal":
        models.append(Lognormal())
    return [LeastSquares(model, replace(sample, groups=None)) for model in models]
