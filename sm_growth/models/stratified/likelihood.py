"""Length-stratified ageing: every fish was measured, and its length decided whether it was aged.

An unaged fish is a mixture over the ages that were seen in its group. Their proportions are
solved for at every step, so the solver sees only the curve and the error model.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...curves.base import AnyCurve
from ...curves.public import Parameter
from ...data.columns import name_rows
from ...design.blocks import solve_stack
from ...design.jacobian import Jacobian
from ...design.layout import Layout
from ...design.sample import Sample, Ties, row_codes, slices
from ...inference.specification import LikelihoodSpecification
from ...likelihood.density import Density
from ...likelihood.error_models import ErrorModel
from ...likelihood.evaluation import Effort, Evaluation, Evaluator, Responses, numerical_scores
from ...likelihood.protocols import Concentrated
from ...likelihood.rows import RowDensities
from ...numerics import Array, Values

#: Members of a batch times pairs of length and age in one piece of work.
PIECE = 400_000
#: Each distinct age has a proportion to estimate, so there must be few, with several fish each.
MOST_AGES, FEWEST_FISH_PER_AGE = 150, 2


class Stock(NamedTuple):
    """One group with age proportions of its own. Its rows are distinct ones."""

    ages: Array
    #: Its aged rows, and for each a one in the column of its age.
    aged: Array
    age_of: Array
    unaged: Array
    #: Where its rows lie in the completed sample: the aged, and the unaged at every age.
    aged_place: slice
    pair_place: slice


class AgeProportions(NamedTuple):
    """The best age proportions of one stock, for a batch."""

    proportions: Array
    #: For each unaged row, the probability of each age.
    probabilities: Array
    #: For each unaged row, the log density of its length.
    log_density: Array
    #: Minus the second derivatives by the log proportions, when those need not sum to one.
    information: Array


def best_proportions(aged: Array, unaged: Array, log_density: Array) -> AgeProportions:
    """From the fish of each age, those in each unaged row, and that row's density at each age.

    Newton's method on a concave function whose optimum has proportions that sum to one unforced.
    """
    seen, total = aged > 0, aged.sum(axis=1, keepdims=True) + unaged.sum(axis=1, keepdims=True)
    log_density = np.where(seen[:, None], log_density, -np.inf)
    top = log_density.max(axis=2)
    density = np.exp(log_density - top[..., None])
    proportions = aged / aged.sum(axis=1, keepdims=True)
    for step in range(60):
        probabilities = density * proportions[:, None]
        mixture = probabilities.sum(axis=2)
        probabilities /= mixture[..., None]
        fish = aged + (unaged[:, None] @ probabilities)[:, 0]
        if step < 3:  # expectation-maximisation is cheap, and safe from afar
            proportions = fish / total
            continue
        information = (probabilities * unaged[..., None]).transpose(0, 2, 1) @ probabilities
        np.einsum("bii->bi", information)[:] += aged + ~seen
        change = solve_stack(information, (fish - total * proportions)[..., None])[..., 0]
        if not (np.abs(change) > 1e-10).any():
            break
        shortening = np.maximum(-change.min(axis=1, keepdims=True) / 0.8, 1)
        proportions = proportions * (1 + change / shortening)
    return AgeProportions(proportions, probabilities, top + np.log(mixture), information)


@dataclass(frozen=True, eq=False)
class Stratified(Concentrated, Evaluator):
    """Unaged rows have an age of NaN. The sample's ``groups`` number the stocks."""

    effort = Effort(can_be_thinned=False, batch=1000)
    units = None

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.errors.floored_parameters()

    def predictive(self, curve: AnyCurve, values: Values, rows: Sample) -> Density:
        return Density.about(self.errors, curve, values, rows)

    @cached_property
    def distinct(self) -> Ties:
        sample = self.sample
        ages, *others = sample.predictors
        columns = [np.nan_to_num(ages, nan=-np.inf), *others, sample.y, *sample.limits]
        return Ties(row_codes([np.asarray(sample.groups), *columns]))

    @cached_property
    def stocks(self) -> list[Stock]:
        rows, stocks, first = self.distinct.representatives, [], 0
        ages, groups = self.sample.ages[rows], np.asarray(self.sample.groups)[rows]
        for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(groups)) + 1):
            aged, unaged = own[~np.isnan(ages[own])], own[np.isnan(ages[own])]
            seen = np.unique(ages[aged])
            middle, last = first + len(aged), first + len(aged) + len(unaged) * len(seen)
            age_of = (ages[aged, None] == seen).astype(float)
            places = slice(first, middle), slice(middle, last)
            stocks.append(Stock(seen, aged, age_of, unaged, *places))
            first = last
        return stocks

    @cached_property
    def _completed(self) -> RowDensities:
        """The plain likelihood of the aged rows, and of each unaged row at every age."""
        rows, ages = [], []
        for stock in self.stocks:
            rows += [stock.aged, np.repeat(stock.unaged, len(stock.ages))]
            ages += [stock.age_of @ stock.ages, np.tile(stock.ages, len(stock.unaged))]
        sample = self.sample.take(self.distinct.representatives[np.concatenate(rows)])
        return RowDensities(self.errors, replace(sample, x=np.concatenate(ages), counts=None))

    @property
    def n_concentrated(self) -> int:
        return sum(len(stock.ages) - 1 for stock in self.stocks)

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        if y is not None:
            raise NotImplementedError("Other lengths would have had other fish aged.")
        often = self.sample.multiplicity(counts)
        totals = self.distinct.total(np.ones((1, len(self.sample))) if often is None else often)
        return Responses(self._completed.observed.rows, np.zeros((1, 0)), totals)

    def solve(
        self, layout: Layout, theta: Array, fish: Array
    ) -> tuple[Array, list[AgeProportions]]:
        """For a batch with so many ``fish`` in each distinct row: the costs and proportions."""
        lengths, (ties, rows) = self._completed.sample.y, self._completed.one_distribution
        values = layout.values(theta, rows.designs)
        density = Density(self.errors, layout.mean(theta, rows), values, rows)
        logs = density.log_density(lengths, slice(None) if ties is None else ties.codes)
        costs, solved = np.empty(fish.shape), []
        for stock in self.stocks:
            pairs = logs[:, stock.pair_place].reshape(len(theta), -1, len(stock.ages))
            by_age = fish[:, stock.aged] @ stock.age_of
            best = best_proportions(by_age, fish[:, stock.unaged], pairs)
            own = np.log(np.maximum(best.proportions, 1e-300)) @ stock.age_of.T
            costs[:, stock.aged] = -own - logs[:, stock.aged_place]
            costs[:, stock.unaged] = -best.log_density
            solved.append(best)
        return costs, solved

    def evaluate(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        completed, totals = self._completed, np.asarray(responses.weight)
        cost, gradient = np.empty(len(anchors)), np.empty(anchors.shape)
        layout = jacobian.layout
        for batch in slices(len(anchors), PIECE // len(completed.sample)):
            fish = totals[members[batch]]
            costs, solved = self.solve(layout, layout.from_anchors(anchors[batch]), fish)
            cost[batch] = np.einsum("bn,bn->b", costs, fish)
            # The gradient is that of a sample in which each unaged fish is split among the ages.
            split = np.empty((len(fish), len(completed.sample)))
            for stock, best in zip(self.stocks, solved):
                split[:, stock.aged_place] = fish[:, stock.aged]
                pairs = best.probabilities * fish[:, stock.unaged, None]
                split[:, stock.pair_place] = pairs.reshape(len(fish), -1)
            data, each = completed.respond(None, split), np.arange(len(fish))
            gradient[batch] = completed.evaluate(jacobian, anchors[batch], data, each).gradient
        return Evaluation(cost, gradient, np.empty(0))

    def proportions(self, layout: Layout, theta: Array) -> list[AgeProportions]:
        return self.solve(layout, theta[None], np.asarray(self.observed.weight))[1]

    def loglike(self, layout: Layout, theta: Array) -> Array:
        fish = np.asarray(self.observed.weight)
        costs = np.vstack([self.solve(layout, vector[None], fish)[0] for vector in theta])
        return self.sample.log_selectivity - costs[:, self.distinct.codes] * self.sample.row_weights

    def unit_scores(self, layout: Layout, theta: Array) -> Array:
        """The proportions follow the curve, so that a sandwich allows for their estimation."""
        return numerical_scores(self, layout, layout.to_anchors(theta))[1]

    def starts(self, mean: Array, values: Values, layout: Layout) -> Values:
        return self.errors.starts(mean, self.sample.aged)


@dataclass(frozen=True, eq=False)
class StratifiedSpecification(LikelihoodSpecification):
    def saved_options(self) -> dict[str, object]:
        return {**super().saved_options(), "stratified": True}

    @cached_property
    def stock_columns(self) -> list[str]:
        """The columns whose groups have age proportions of their own."""
        grouping = self.observations.grouping_columns(self.observations.designs)
        return list(dict.fromkeys([*grouping, *self.compared.values()]))

    @cached_property
    def stocks(self) -> dict[str, Array]:
        return self.observations.rows_by(self.stock_columns)

    @cached_property
    def sample(self) -> Sample:
        groups = np.empty(len(self.observations), dtype=int)
        for number, rows in enumerate(self.stocks.values()):
            groups[rows] = number
        return replace(self._sample_of(self.observations), groups=groups)

    def likelihood(self, errors: ErrorModel) -> Stratified:
        sample, observations = self.sample, self.observations
        name, labels = observations.names[1], observations.rows.labels
        aged = ~np.isnan(sample.ages)
        if observations.predictor_in_formulas:
            raise ValueError(
                "sampling='length_stratified' cannot be combined with a parameter's formula in "
                f"{name!r}, which the unaged fish lack. For scatter, use errors='linear_cv'."
            )
        for label, rows in self.stocks.items():
            if not aged[rows].any():
                where = name_rows(labels, np.isin(np.arange(len(aged)), rows))
                raise ValueError(
                    f"No fish was aged in the group {label!r} of {', '.join(self.stock_columns)}: "
                    f"{name!r} is missing in {where}. Merge it with another group, or leave it out."
                )
        ages, codes, rows = np.unique(sample.aged.ages, return_inverse=True, return_counts=True)
        crowded = len(ages) > max(30, sample.aged.fish / FEWEST_FISH_PER_AGE)
        if not aged.all() and (crowded or len(ages) > MOST_AGES):
            rare = aged.copy()
            rare[aged] = rows[codes] == rows.min()
            raise ValueError(
                f"{name!r} has {len(ages)} distinct ages among {sample.aged.fish} aged fish, such "
                f"as those in {name_rows(labels, rare, sample.ages)}. The stratified "
                "likelihood estimates the share of each age, so that is too many. Round the ages "
                "to age classes, or use sampling_weights=."
            )
        return Stratified(errors, sample)
