"""Likelihoods in which every row is independent: least squares, and any density of lengths."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..curves.base import AnyCurve, Predictor
from ..curves.public import Parameter
from ..design.jacobian import EVERY, Jacobian, jacobian_for
from ..design.layout import Layout
from ..design.matrices import Matrix, scale_rows
from ..design.sample import Sample, Ties
from ..numerics import Array, Number, Values
from .base import Likelihood
from .density import Density
from .error_models import SCALE, ErrorModel, Lognormal, Normal
from .evaluation import CostScale, Effort, Evaluation, Responses
from .protocols import FisherScoring, GuidedSearch, Nesting, ProfiledScale


class Term(NamedTuple):
    """A weighted regression whose gradient and Hessian are part of the cost's."""

    derivatives: Values
    #: What the derivatives are multiplied by in each row, if anything.
    root: Number | None
    residual: Array


def _collapse(ties: Ties, y: Array, weight: Array | None) -> tuple[Array, Array, Array]:
    """The total weight of each tie, its mean, and the weighted lengths."""
    weighted = y if weight is None else y * weight
    totals = ties.total(np.ones((1, y.shape[1])) if weight is None else weight)
    return totals, ties.total(weighted) / np.where(totals > 0, totals, 1), weighted


def _part(array: Array | None, members: Array, rows: slice) -> Array | None:
    if array is None:
        return None
    return array[:, rows] if len(array) == 1 else array[members, rows]


@dataclass(frozen=True, eq=False)
class RowLikelihood(Nesting, FisherScoring):
    """A subclass gives each row's cost, and the regressions that make up its derivatives."""

    effort = Effort(dear_steps=False, batch=1000)

    @abstractmethod
    def row_costs(self, mean: Array, values: Values, data: Responses) -> Array: ...

    @abstractmethod
    def terms(
        self, mean: Array, derivatives: Values, values: Values, data: Responses
    ) -> tuple[Array | None, list[Term]]:
        """The costs (None for half the squared residuals) and the terms, the mean's first."""

    @abstractmethod
    def uncollapsed(self) -> Responses:
        """The sample, row by row."""

    @property
    def units(self) -> None:
        return None

    def starts(self, mean: Array, values: Values, layout: Layout) -> Values:
        return self.errors.starts(mean, self.sample)

    def predictive(self, curve: AnyCurve, values: Values, rows: Sample) -> Density:
        return Density.about(self.errors, curve, values, rows)

    def to_become(self, other: Likelihood) -> Values | None:
        return self.errors.to_become(other.errors) if isinstance(other, RowLikelihood) else None

    def _floor(self, responses: Responses, members: Array) -> Number:
        """The part of the cost that no parameter can change."""
        return 0.0

    def _pieces(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Iterator[tuple[slice, slice, Values, Responses]]:
        # Refits all start from the estimate, where the curve need be worked out only once.
        ends_agree = len(anchors) > 1 and (anchors[0] == anchors[-1]).all()
        same = ends_agree and (anchors == anchors[0]).all()
        for batch, rows, piece in jacobian.pieces(len(anchors)):
            columns = responses.target, responses.weight, responses.within
            target, weight, within = (_part(each, members[batch], rows) for each in columns)
            data = Responses(piece, np.asarray(target), weight, within)
            yield batch, rows, jacobian.values(anchors[:1] if same else anchors[batch], rows), data

    @staticmethod
    def _stack(
        jacobian: Jacobian, term: Term, shape: tuple[int, int], rows: slice = EVERY
    ) -> Array:
        stacked = jacobian.stack(term.derivatives, shape, rows)
        if term.root is not None:
            stacked[:, :-1] *= np.atleast_2d(term.root)[:, None]
        stacked[:, -1] = term.residual
        return stacked

    def evaluate(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        sums, total, costs = jacobian.empty_sums(len(anchors)), np.zeros(len(anchors)), None
        for batch, rows, values, data in self._pieces(jacobian, anchors, responses, members):
            mean, derivatives = jacobian.layout.mean_and_derivatives(values, data.rows.x)
            costs, terms = self.terms(mean, derivatives, values, data)
            shape = (len(members[batch]), len(data.rows))
            for term in terms:
                sums[batch] += jacobian.products(self._stack(jacobian, term, shape, rows))
            if costs is not None:
                total[batch] += costs.sum(axis=1)
        squares, gradient, hessian = jacobian.unpack(sums)
        cost = (squares if costs is None else total) + self._floor(responses, members)
        return Evaluation(cost, gradient, hessian)

    def group_costs(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Array:
        curve, groups = jacobian.layout.curve, max(len(jacobian.structure.own), 1)
        costs = np.zeros((len(anchors), groups))
        costs[:, 0] = self._floor(responses, members)
        for batch, _, values, data in self._pieces(jacobian, anchors, responses, members):
            mean = np.atleast_2d(curve.mean(data.rows.x, **curve.own(values)))
            costs[batch] += jacobian.by_group(self.row_costs(mean, values, data))
        return costs

    def unit_costs(self, layout: Layout, theta: Array) -> Array:
        """Batch by rows."""
        values = layout.values(theta, self.sample.designs)
        return self.row_costs(layout.mean(theta, self.sample), values, self.uncollapsed())

    def _row_terms(self, layout: Layout, theta: Array) -> list[Term]:
        values = layout.values(theta[None], self.sample.designs)
        mean, derivatives = layout.mean_and_derivatives(values, self.sample.x)
        return self.terms(mean, derivatives, values, self.uncollapsed())[1]

    def _regression(self, jacobian: Jacobian, term: Term) -> tuple[Matrix, Array]:
        stacked = self._stack(jacobian, term, (1, len(self.sample)))
        return jacobian.by_anchor(stacked), -stacked[0, -1]

    def unit_scores(self, layout: Layout, theta: Array) -> Matrix:
        jacobian, terms = jacobian_for(layout, self.sample), self._row_terms(layout, theta)
        first, *others = (scale_rows(*self._regression(jacobian, term)) for term in terms)
        return sum(others, first)

    def tangent(self, layout: Layout, theta: Array) -> tuple[Matrix, Array]:
        """The regression that the fit is locally: rows by anchors, and the working residuals."""
        term = self._row_terms(layout, theta)[0]
        of_curve = {n: d for n, d in term.derivatives.items() if n in layout.curve.parameters}
        jacobian = jacobian_for(layout, self.sample)
        return self._regression(jacobian, term._replace(derivatives=of_curve))


@dataclass(frozen=True, eq=False)
class LeastSquares(RowLikelihood, ProfiledScale):
    """Normal or lognormal errors, with the scale solved for. The cost is half the sum of squares.

    Its responses are on the scale of the errors, with root weights, and ``within`` is one column.
    """

    effort = Effort(dear_steps=False, per_stream=1000, batch=1000)
    n_concentrated = 1

    @cached_property
    def cost_scale(self) -> SumOfSquares:
        return SumOfSquares(self)

    def loglike(self, layout: Layout, theta: Array) -> Array:
        sigma = np.sqrt(2 * self.unit_costs(layout, theta).sum(axis=1) / self.sample.fish)
        values, mean = {SCALE: sigma[:, None]}, layout.mean(theta, self.sample)
        explicit = self.explicit()
        return -explicit.row_costs(mean, values, explicit.uncollapsed())

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {}

    @cached_property
    def _tied_rows(self) -> Sample:
        ties = self.sample.ties
        return self.sample if ties is None else self.sample.take(ties.representatives)

    def _weights(self, counts: Array | None) -> Array | None:
        often, weights = self.sample.multiplicity(counts), self.sample.weights
        if weights is None:
            return often
        return weights[None] if often is None else often * weights

    def uncollapsed(self) -> Responses:
        weights = self._weights(None)
        root = None if weights is None else np.sqrt(weights)
        return Responses(self.sample, self.errors.transform(self.sample.y)[None], root)

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        sample, weight = self.sample, self._weights(counts)
        y = self.errors.transform(sample.y[None] if y is None else y)
        if sample.ties is None:
            return Responses(sample, y, None if weight is None else np.sqrt(weight))
        totals, means, weighted = _collapse(sample.ties, y, weight)
        within = np.einsum("...n,...n->...", weighted, y) - (totals * means**2).sum(axis=1)
        return Responses(self._tied_rows, means, np.sqrt(totals), np.maximum(within, 0)[:, None])

    def _floor(self, responses: Responses, members: Array) -> Number:
        within = _part(responses.within, members, EVERY)
        return 0.0 if within is None else within[:, 0] / 2

    def _residuals(self, mean: Array, data: Responses) -> Array:
        residuals = self.errors.transform(mean) - data.target
        return residuals if data.weight is None else residuals * data.weight

    def row_costs(self, mean: Array, values: Values, data: Responses) -> Array:
        return self._residuals(mean, data) ** 2 / 2

    def terms(
        self, mean: Array, derivatives: Values, values: Values, data: Responses
    ) -> tuple[None, list[Term]]:
        root = data.weight
        if self.errors.logarithmic:
            root = (1.0 if root is None else root) / mean
        return None, [Term(derivatives, root, self._residuals(mean, data))]

    def mean_lengths(self) -> tuple[Predictor, Array, Array]:
        """Predictors, mean lengths and their weights, from which a curve offers its starts."""
        rows, target, root = self.observed.rows, self.observed.target[0], self.observed.weight
        lengths = np.exp(target) if self.errors.logarithmic else target
        return rows.x, lengths, np.ones(len(rows)) if root is None else root[0] ** 2

    def explicit(self) -> RowDensities:
        return RowDensities(self.errors, self.sample)


@dataclass(frozen=True, eq=False)
class SumOfSquares(CostScale):
    likelihood: LeastSquares

    method = "Least Squares"

    def cost(self, layout: Layout, theta: Array) -> float:
        return float(self.likelihood.unit_costs(layout, theta[None]).sum())

    def loglike(self, cost: Array, counts: Array | None = None) -> Array:
        sample = self.likelihood.sample
        counts = sample.row_weights * (np.ones((1, 1)) if counts is None else counts)
        constant = np.zeros(len(sample)) if sample.weights is None else np.log(sample.weights) / 2
        if self.likelihood.errors.logarithmic:
            constant = constant - np.log(sample.y)
        rows = counts.sum(axis=1)
        return np.asarray(counts @ constant - rows / 2 * (np.log(4 * np.pi * cost / rows) + 1))

    def magnitude(self, cost: Array) -> Array:
        return cost + self.negligible

    def deviance(self, cost: Array, best: float) -> Array:
        return self.likelihood.sample.fish * np.log1p((cost - best) / (best + self.negligible))

    def dispersion(self, cost: float, df_resid: float) -> float:
        return 2 * cost / df_resid

    @cached_property
    def negligible(self) -> float:
        """Also a cost that stands in for zero, so that an exact fit converges too."""
        sample, logarithmic = self.likelihood.sample, self.likelihood.errors.logarithmic
        total = sample.fish if sample.weights is None else sample.weights @ sample.row_weights
        return float(1e-14 * total * (1.0 if logarithmic else sample.longest**2))


@dataclass(frozen=True, eq=False)
class RowDensities(RowLikelihood):
    """Any error model, by Fisher scoring. A response's weight is how often its row occurs."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.errors.floored_parameters()

    def loglike(self, layout: Layout, theta: Array) -> Array:
        return self.sample.log_selectivity - self.unit_costs(layout, theta)

    def _ties(self, *more: Array) -> tuple[Ties | None, Sample]:
        sample = self.sample
        columns = [c for c in (sample.weights, *sample.limits, *more) if c is not None]
        ties = sample.ties
        if columns and ties:
            ties = Ties.among([*sample.predictors, *columns])
        return ties, sample if ties is None else sample.take(ties.representatives)

    @cached_property
    def one_distribution(self) -> tuple[Ties | None, Sample]:
        return self._ties()

    @cached_property
    def _one_length(self) -> tuple[Ties | None, Sample]:
        return self._ties(self.sample.y)

    def uncollapsed(self) -> Responses:
        return Responses(self.sample, self.sample.y[None], self.sample.multiplicity())

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        lengths, errors = self.sample.y[None] if y is None else y, self.errors
        counts = self.sample.multiplicity(counts)
        # A normal shape sees only the mean and the scatter of tied rows. Others see each length.
        ties, rows = self.one_distribution if errors.normal_shape else self._one_length
        if ties is None or (y is not None and not errors.normal_shape):
            return Responses(self.sample, lengths, counts)
        # Measured from one length of each tie, so that the squares lose no digits.
        origin = errors.transform(rows.y)
        offsets = errors.transform(lengths) - origin[ties.codes]
        totals, means, weighted = _collapse(ties, offsets, counts)
        within = ties.total(weighted * offsets) / np.where(totals > 0, totals, 1) - means**2
        target = np.exp(origin + means) if errors.logarithmic else origin + means
        return Responses(rows, target, totals, within if errors.normal_shape else None)

    def row_costs(self, mean: Array, values: Values, data: Responses) -> Array:
        local = Density(self.errors, mean, values, data.rows).derivatives(data.target, data.within)
        return -local.log_density * (1.0 if data.weight is None else data.weight)

    def terms(
        self, mean: Array, derivatives: Values, values: Values, data: Responses
    ) -> tuple[Array, list[Term]]:
        density = Density(self.errors, mean, values, data.rows)
        local = density.derivatives(data.target, data.within)
        counts: Number = 1.0 if data.weight is None else data.weight
        often = np.sqrt(counts)

        def term(by: Values, factor: Number, information: Number, score: Array) -> Term:
            root = np.sqrt(information)
            return Term(by, root * often * factor, score * (often / -root))

        centre = derivatives if density.bias is None else {**derivatives, "m": 1.0}
        sd = {name: derivative * density.log_sd_by_mean for name, derivative in derivatives.items()}
        sd.update(density.log_sd_derivatives)
        factor = density.centre_by_mean
        left = local.log_sd_information
        sd_score = local.by_log_sd
        if local.shared_information is not None:
            # The first term takes what the two have in common, and the second the rest.
            ratio = local.shared_information / local.centre_information
            centre = {
                name: centre.get(name, 0.0) * factor + ratio * sd.get(name, 0.0)
                for name in {**centre, **sd}
            }
            factor, left = 1.0, left - ratio * local.shared_information
            sd_score = sd_score - ratio * local.by_centre
        terms = [term(centre, factor, local.centre_information, local.by_centre)]
        terms.append(term(sd, 1.0, left, sd_score))
        if local.by_outliers is not None:
            terms.append(term({"p": local.by_outliers}, 1.0, 1.0, np.ones(1)))
        return -local.log_density * counts, terms


def simpler_likelihoods(likelihood: Likelihood) -> list[Likelihood]:
    """Least squares whose optima are good starts for a likelihood."""
    if isinstance(likelihood, GuidedSearch):
        return likelihood.simpler()
    # An outlier, or a mean below zero, can make the plain least-squares optimum a poor start.
    models = [Lognormal()] if likelihood.errors.logarithmic else [Normal(), Lognormal()]
    return [LeastSquares(model, likelihood.sample.aged.unselected) for model in models]


def row_likelihood(errors: ErrorModel, sample: Sample, explicit: bool = False) -> RowLikelihood:
    """Least squares where that is exact, unless the scale is to be an ``explicit`` parameter."""
    plain = isinstance(errors, Normal | Lognormal) and not (sample.selected or explicit)
    return LeastSquares(errors, sample) if plain else RowDensities(errors, sample)
