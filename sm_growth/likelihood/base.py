"""What the solver, the covariances, the profiles and the bootstrap may ask of a likelihood."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from ..curves.base import Predictor
from ..curves.public import Parameter
from ..design.jacobian import Jacobian, jacobian_for
from ..design.layout import Layout
from ..design.matrices import Matrix, dense
from ..design.sample import Sample
from ..numerics import Array, Values
from .density import Density
from .error_models import SCALE, ErrorModel

Same = TypeVar("Same", bound="Likelihood")


@dataclass(frozen=True, eq=False)
class Responses:
    """A batch of data sets on common rows. An array with one row serves the whole batch."""

    rows: Sample
    #: Lengths, or their means over tied rows.
    target: Array
    #: How much each row counts. None stands for one.
    weight: Array | None
    #: The squared scatter of tied rows about their mean.
    within: Array | None = None
    #: How far each data set moves the means of the priors, in their deviations.
    prior_shifts: Array | None = None

    def __len__(self) -> int:
        return max(len(self.target), 1 if self.weight is None else len(self.weight))


class Evaluation(NamedTuple):
    """A batch of costs, with their derivatives by the anchors."""

    cost: Array
    gradient: Array
    #: Positive semi-definite, and stored as the Jacobian's structure says. Empty if there is none.
    hessian: Array


class Predictive(Protocol):
    """The distribution of the lengths of fish that have not been seen, at some rows."""

    @property
    def logarithmic(self) -> bool:
        """Whether the errors are those of log length."""

    def random_scores(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Random numbers for a batch of data sets, given the shape of their lengths."""

    def lengths(self, scores: Array) -> Array: ...

    def below(self, edges: Array) -> Array:
        """The chance of a length below each edge: edge by row."""

    def limits(self, error: Array, critical: float, alpha: float) -> Array:
        """Lower and upper limits for one fish, where the curve has the standard ``error``."""


class Objective:
    """A likelihood at work on one batch. ``members`` names the data set at each place in it."""

    def __init__(
        self, likelihood: Likelihood, jacobian: Jacobian, responses: Responses, members: Array
    ) -> None:
        self.likelihood, self.jacobian, self.responses, self.members = (
            likelihood,
            jacobian,
            responses,
            members,
        )

    def __call__(self, anchors: Array, index: Array) -> Evaluation:
        return self.likelihood.evaluate(self.jacobian, anchors, self.responses, self.members[index])

    def gradients_near(self, anchors: Array, place: int) -> Array:
        """The gradients right beside the vector that was last evaluated at a place."""
        return self(anchors, np.full(len(anchors), place)).gradient


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The probability of a sample under any curve.

    Its *cost* is what the solver minimises. That is minus the log-likelihood, unless a subclass
    says otherwise in ``loglike``, ``magnitude``, ``deviance`` and ``dispersion``. Methods that take
    ``members`` evaluate each row of ``anchors`` on that data set of ``responses``.
    """

    errors: ErrorModel
    sample: Sample

    method: ClassVar[str] = "Maximum Likelihood"
    #: Whether the cost is minus the log-likelihood itself, so that a prior can be added to it.
    takes_priors: ClassVar[bool] = True
    #: Whether a search may begin on some of the rows.
    can_be_thinned: ClassVar[bool] = True
    #: Whether the usual covariance comes from the true second derivatives, not from ``hessian``.
    observed_information: ClassVar[bool] = True
    #: False if ``evaluate`` gives no Hessian, so that the solver has to learn one.
    gives_curvature: ClassVar[bool] = True
    #: The most resamples that come from one seed, and that are refitted in one task.
    per_stream: ClassVar[int] = 125
    batch: ClassVar[int] = 1000

    @property
    def concentrated(self) -> int:
        """Parameters that are estimated but solved for, and so are not among ``parameters``."""
        return 0

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Those that it adds to the curve's."""
        found, name = self.errors.parameters(), self.errors.floor_parameter
        if name is not None:
            found[name] = replace(found[name], lower=self.errors.least_sd)
        return found

    @property
    def units(self) -> Array | None:
        """The independent unit of each row, numbered from 0. None if each row is one."""
        return None

    @property
    def n_units(self) -> int:
        return self.sample.fish if self.units is None else int(self.units.max()) + 1

    @property
    def varying(self) -> Collection[str]:
        """Parameters of the curve that it lets vary, which a working form must leave alone."""
        return ()

    @property
    def even(self) -> Collection[str]:
        """Its parameters whose slope can vanish at zero although the optimum lies elsewhere."""
        return ()

    @property
    def may_be_singular(self) -> Collection[str]:
        """Its parameters that can be undefined at a proper optimum, with no harm to the others."""
        return ()

    def unit_clusters(self, clusters: Array) -> Array:
        """From each row's cluster, that of each unit."""
        if self.units is None:
            return clusters
        found = np.empty(self.n_units, dtype=int)
        found[self.units] = clusters
        if (found[self.units] != clusters).any():
            raise ValueError(
                "These clusters cut across the groups of the random effects. Each group must lie "
                "within one cluster, as fish do within lakes."
            )
        return found

    def to_become(self, other: Likelihood) -> Values | None:
        """The values of its own parameters at which it is ``other``; None if it never is."""
        return self.errors.to_become(other.errors) if other.units is None else None

    def working_form(self, constrained: Collection[str]) -> Likelihood:
        """The same likelihood in parameters that are easier to optimise. ``constrained`` stay."""
        return self

    def from_public(self, values: Values) -> Values:
        """A working form's own parameters, from those that users see."""
        return {}

    def to_public(self, values: Values) -> Values:
        return {}

    def restarts(self, values: Values) -> list[Values]:
        """Changes to its own parameters that may lead from these values to a better optimum."""
        return []

    def finer(self) -> Likelihood | None:
        """If it is an approximation, the next closer one."""
        return None

    def on(self: Same, sample: Sample) -> Same:
        """The same likelihood of other data."""
        return replace(self, sample=sample)

    def simulated(self, y: Array) -> Sample:
        """Its sample with one data set of simulated lengths, as ``respond`` takes them."""
        return replace(self.sample, y=y)

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        """A batch of data sets: other lengths for the same rows, or the rows in other numbers."""
        raise NotImplementedError

    @cached_property
    def observed(self) -> Responses:
        """The sample itself, as a batch of one."""
        return self.respond()

    def jacobian(self, layout: Layout, rows: Sample) -> Jacobian:
        return jacobian_for(layout, rows)

    def evaluate(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        raise NotImplementedError

    def objective(self, jacobian: Jacobian, responses: Responses, members: Array) -> Objective:
        return Objective(self, jacobian, responses, members)

    def costs(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Array:
        """The cost without derivatives, in a column for each group of the Jacobian's structure."""
        return self.evaluate(jacobian, anchors, responses, members).cost[:, None]

    def unit_costs(self, layout: Layout, theta: Array) -> Array:
        """Each independent unit's share of the cost, at one vector."""
        raise NotImplementedError

    def unit_scores(self, layout: Layout, theta: Array) -> Matrix:
        """Minus the derivatives of ``unit_costs``: units by anchors."""
        raise NotImplementedError

    def unit_terms(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        """Both of those."""
        return self.unit_costs(layout, theta), dense(self.unit_scores(layout, theta))

    def tangent(self, layout: Layout, theta: Array) -> tuple[Matrix, Array]:
        """The regression that the fit is locally: rows by anchors, and the working residuals."""
        raise NotImplementedError

    def density(self, layout: Layout, theta: Array, rows: Sample, dispersion: float) -> Density:
        """The error model about the curve itself."""
        values = {SCALE: np.sqrt(dispersion), **layout.values(theta[None], rows.designs)}
        return Density(self.errors, layout.mean(theta[None], rows), values, rows)

    def predictive(
        self, layout: Layout, theta: Array, rows: Sample, dispersion: float
    ) -> Predictive:
        """What a new fish looks like at each of ``rows``, and how to simulate one."""
        return self.density(layout, theta, rows, dispersion)

    def mean_lengths(self) -> tuple[Predictor, Array, Array]:
        """Predictors, mean lengths and their weights, from which a curve offers its starts."""
        return self.sample.x, self.sample.y, self.sample.row_weights

    def simpler(self) -> list[Likelihood]:
        """Likelihoods whose optima are good starts for this one. With none, the curve's serve."""
        return []

    def starts(self, mean: Array, values: Values, layout: Layout) -> Values:
        """Candidates for its own parameters, given one fitted curve and its mean."""
        return self.errors.starts(mean, self.sample)

    def explicit(self) -> Likelihood:
        """The same likelihood with nothing concentrated out."""
        return self

    def loglike(self, cost: Array, counts: Array | None = None) -> Array:
        """The log-likelihoods that costs stand for, with the rows in these numbers."""
        if self.sample.selectivity is None:
            return -cost
        return (self.constants.sum() if counts is None else counts @ self.constants) - cost

    @cached_property
    def constants(self) -> Array:
        """The part of each unit's log-likelihood that its cost leaves out."""
        sample = self.sample
        if sample.selectivity is None:
            return np.zeros(1)
        return np.log(np.maximum(sample.selectivity(sample.y), 1e-300)) * sample.row_weights

    def magnitude(self, cost: Array) -> Array:
        """The change in cost that would alter the log-likelihood by half the number of rows."""
        return np.full_like(cost, self.sample.fish / 2)

    def deviance(self, cost: Array, best: float) -> Array:
        """Twice the log-likelihood that is lost from ``best`` to ``cost``."""
        return 2 * (cost - best)

    def dispersion(self, cost: float, df_resid: float) -> float:
        """The factor from the inverse Hessian to the covariance."""
        return 1.0

    @property
    def negligible(self) -> float:
        """A Hessian, along a direction of natural size, that stands for none."""
        return 1e-12 * self.sample.fish

    def scale(self, values: Values, dispersion: float) -> float:
        """The square of the error model's single scale, or 1 if it has none."""
        if SCALE not in values:
            return dispersion
        return float(np.ravel(self.errors.reported_scale(values))[0] ** 2)
