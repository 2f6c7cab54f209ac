"""What the solver, the covariances, the profiles and the bootstrap may ask of a likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from ..arrays.chain import Chain, chain_for
from ..arrays.design import Matrix
from ..arrays.layout import Layout
from ..arrays.sample import Sample
from ..curves.base import Predictor
from ..curves.numerics import Array, Values
from ..curves.parameter import Parameter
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

    def __len__(self) -> int:
        return max(len(self.target), 1 if self.weight is None else len(self.weight))


class Evaluation(NamedTuple):
    """A batch of costs, with their derivatives by the anchors."""

    cost: Array
    gradient: Array
    #: Positive semi-definite, and stored as the chain's pattern says.
    curvature: Array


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
    #: Parameters that are estimated but solved for, and so are not among ``parameters``.
    concentrated: ClassVar[int] = 0
    #: Whether the usual covariance comes from the true second derivatives, not from ``curvature``.
    observed_information: ClassVar[bool] = True
    #: The most resamples that come from one seed, and that are refitted in one task.
    per_stream: ClassVar[int] = 125
    batch: ClassVar[int] = 1000

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Those that it adds to the curve's."""
        found, name = self.errors.parameters(), self.errors.floor_parameter
        if name is not None:
            found[name] = replace(found[name], lower=self.errors.least_deviation)
        return found

    @property
    def units(self) -> Array | None:
        """The independent unit of each row, numbered from 0. None if each row is one."""
        return None

    def on(self: Same, sample: Sample) -> Same:
        """The same likelihood of other data."""
        return replace(self, sample=sample)

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        """A batch of data sets: other lengths for the same rows, or the rows in other numbers."""
        raise NotImplementedError

    @cached_property
    def observed(self) -> Responses:
        """The sample itself, as a batch of one."""
        return self.respond()

    def chain(self, layout: Layout, rows: Sample) -> Chain:
        return chain_for(layout, rows)

    def evaluate(
        self, chain: Chain, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        raise NotImplementedError

    def costs(self, chain: Chain, anchors: Array, responses: Responses, members: Array) -> Array:
        """The cost without derivatives, in a column for each group of the chain's pattern."""
        return self.evaluate(chain, anchors, responses, members).cost[:, None]

    def unit_costs(self, layout: Layout, theta: Array) -> Array:
        """Each independent unit's share of the cost, at one vector."""
        raise NotImplementedError

    def unit_scores(self, layout: Layout, theta: Array) -> Matrix:
        """Minus the derivatives of ``unit_costs``: units by anchors."""
        raise NotImplementedError

    def tangent(self, layout: Layout, theta: Array) -> tuple[Matrix, Array]:
        """The regression that the fit is locally: rows by anchors, and the working residuals."""
        raise NotImplementedError

    def density(self, layout: Layout, theta: Array, rows: Sample, dispersion: float) -> Density:
        """What a new fish looks like at each of ``rows``, and how to simulate one."""
        values = {SCALE: np.sqrt(dispersion), **layout.values(theta[None], rows.designs)}
        return Density(self.errors, layout.mean(theta[None], rows), values, rows)

    def mean_lengths(self) -> tuple[Predictor, Array, Array]:
        """Predictors, mean lengths and their weights, from which a curve offers its starts."""
        return self.sample.x, self.sample.y, np.ones(len(self.sample))

    def simpler(self) -> list[Likelihood]:
        """Likelihoods whose optima are good starts for this one. With none, the curve's serve."""
        return []

    def starts(self, mean: Array) -> Values:
        """Candidates for its own parameters, given one fitted mean."""
        return self.errors.starts(mean, self.sample)

    def explicit(self) -> Likelihood:
        """The same likelihood with nothing concentrated out."""
        return self

    def loglike(self, cost: Array, counts: Array | None = None) -> Array:
        """The log-likelihoods that costs stand for, with the rows in these numbers."""
        return -cost

    def magnitude(self, cost: Array) -> Array:
        """The change in cost that would alter the log-likelihood by half the number of rows."""
        return np.full_like(cost, len(self.sample) / 2)

    def deviance(self, cost: Array, best: float) -> Array:
        """Twice the log-likelihood that is lost from ``best`` to ``cost``."""
        return 2 * (cost - best)

    def dispersion(self, cost: float, df_resid: float) -> float:
        """The factor from the inverse curvature to the covariance."""
        return 1.0

    @property
    def negligible(self) -> float:
        """A curvature, along a direction of natural size, that stands for none."""
        return 1e-12 * len(self.sample)

    def scale(self, values: Values, dispersion: float) -> float:
        """The square of the error model's single scale, or 1 if it has none."""
        if SCALE not in values:
            return dispersion
        return float(np.ravel(self.errors.reported_scale(values))[0] ** 2)
