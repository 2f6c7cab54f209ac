"""How the solver evaluates a likelihood: in batches, with analytic or numerical derivatives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ..design.jacobian import Jacobian
from ..design.layout import Layout
from ..design.matrices import Matrix
from ..design.sample import Sample
from ..numerics import Array
from .base import Likelihood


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
    #: How far each data set moves the means of the priors, in their standard deviations.
    prior_shifts: Array | None = None

    def __len__(self) -> int:
        return max(len(self.target), 1 if self.weight is None else len(self.weight))


class Evaluation(NamedTuple):
    """A batch of costs, with their derivatives by the anchors."""

    cost: Array
    gradient: Array
    #: Positive semi-definite, and stored as the Jacobian's structure says. Empty if there is none.
    hessian: Array


class Effort(NamedTuple):
    """What an evaluation costs, by which the search and the bootstrap share out their work."""

    #: Whether steps are too dear to spend on unlikely starts.
    dear_steps: bool = True
    #: Whether a search may begin on some of the rows.
    can_be_thinned: bool = True
    #: The most resamples that come from one seed. A change in it changes the draws.
    per_stream: int = 125
    #: The most that are refitted in one task.
    batch: int = 125


class Evaluator(ABC):
    """A likelihood's cost and its derivatives, for batches of vectors and of data sets.

    A likelihood with analytic derivatives is its own evaluator.
    """

    effort: ClassVar[Effort] = Effort()

    @abstractmethod
    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        """A batch of data sets: other lengths for the same rows, or the rows in other numbers."""

    @abstractmethod
    def evaluate(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        """Each row of ``anchors`` on the data set that ``members`` names for it."""

    @abstractmethod
    def unit_scores(self, layout: Layout, theta: Array) -> Matrix:
        """Minus the derivatives of each unit's cost, at one vector: units by anchors."""

    @cached_property
    def observed(self) -> Responses:
        """The sample itself, as a batch of one."""
        return self.respond()

    def objective(self, jacobian: Jacobian, responses: Responses, members: Array) -> Objective:
        return Objective(self, jacobian, responses, members)


class Objective:
    """A likelihood at work on one batch. ``members`` names the data set at each place in it."""

    def __init__(
        self, evaluator: Evaluator, jacobian: Jacobian, responses: Responses, members: Array
    ) -> None:
        self.evaluator = evaluator
        self.jacobian = jacobian
        self.responses = responses
        self.members = members

    def __call__(self, anchors: Array, index: Array) -> Evaluation:
        return self.evaluator.evaluate(self.jacobian, anchors, self.responses, self.members[index])

    def gradients_near(self, anchors: Array, place: int) -> Array:
        """The gradients right beside the vector that was last evaluated at a place."""
        return self(anchors, np.full(len(anchors), place)).gradient


@dataclass(frozen=True, eq=False)
class NumericalDerivatives(Evaluator):
    """The general path, for any likelihood. A response's weight is how often each unit occurs."""

    likelihood: Likelihood

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        sample, units = self.likelihood.sample, self.likelihood.units
        if counts is not None and units is not None:
            counts = counts[:, np.unique(units, return_index=True)[1]]
        return Responses(sample, sample.y[None] if y is None else y, counts)

    def evaluate(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        cost, gradient = np.empty(len(anchors)), np.empty(anchors.shape)
        target, weight = responses.target, responses.weight
        for place, member in enumerate(members):
            likelihood = self.likelihood
            if responses is not self.observed:
                likelihood = likelihood.on(replace(responses.rows, y=target[member % len(target)]))
            loglike, scores = numerical_scores(likelihood, jacobian.layout, anchors[place])
            often = np.ones(len(loglike)) if weight is None else weight[member % len(weight)]
            cost[place] = -often @ loglike
            gradient[place] = -often @ scores
        return Evaluation(cost, gradient, np.empty(0))

    def unit_scores(self, layout: Layout, theta: Array) -> Array:
        return numerical_scores(self.likelihood, layout, layout.to_anchors(theta))[1]


def numerical_scores(likelihood: Likelihood, layout: Layout, anchors: Array) -> tuple[Array, Array]:
    """Each unit's log-likelihood, and its derivatives (units by anchors) by central differences."""
    steps = 1e-5 * np.array([layout.magnitude(*pair) for pair in zip(layout.owners, anchors)])
    points = np.vstack([anchors, anchors + np.diag(steps), anchors - np.diag(steps)])
    loglike = likelihood.loglike(layout, layout.from_anchors(points))
    centre, up, down = np.split(loglike, [1, 1 + len(steps)])
    # At the edge of a parameter's range, only one side has a likelihood.
    one_sided = np.where(np.isfinite(up), up - centre, centre - down)
    change = np.where(np.isfinite(up - down), (up - down) / 2, one_sided)
    return centre[0], change.T / steps


@dataclass(frozen=True, eq=False)
class CostScale:
    """What the cost that the solver minimises stands for. As a rule, minus the log-likelihood."""

    likelihood: Likelihood

    method: ClassVar[str] = "Maximum Likelihood"

    def cost(self, layout: Layout, theta: Array) -> float:
        """At one vector, from the rows as they are, which keeps the digits of an exact fit."""
        constant = self.likelihood.sample.log_selectivity.sum()
        return float(constant - self.likelihood.loglike(layout, theta[None]).sum())

    def loglike(self, cost: Array, counts: Array | None = None) -> Array:
        """The log-likelihoods that costs stand for, with the rows in these numbers."""
        sample = self.likelihood.sample
        if counts is None or sample.selectivity is None:
            return sample.log_selectivity.sum() - cost
        return counts @ sample.log_selectivity - cost

    def magnitude(self, cost: Array) -> Array:
        """The change in cost that would alter the log-likelihood by half the number of rows."""
        return np.full_like(cost, self.likelihood.sample.fish / 2)

    def deviance(self, cost: Array, best: float) -> Array:
        """Twice the log-likelihood that is lost from ``best`` to ``cost``."""
        return 2 * (cost - best)

    def dispersion(self, cost: float, df_resid: float) -> float:
        """The factor from the inverse Hessian to the covariance."""
        return 1.0

    @property
    def negligible(self) -> float:
        """A second derivative, along a direction of natural size, that stands for none."""
        return 1e-12 * self.likelihood.sample.fish
