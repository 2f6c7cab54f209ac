"""Laslett's likelihood: both lengths of tagged fish that differ, and the lengths of aged fish."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...curves.base import AnyCurve
from ...curves.public import Parameter
from ...design.jacobian import Jacobian, jacobian_for
from ...design.layout import Layout, at_rows
from ...design.sample import Sample, slices
from ...likelihood.base import Likelihood
from ...likelihood.evaluation import Evaluation, Evaluator, Responses
from ...likelihood.protocols import Degenerate, GuidedSearch, Quadrature
from ...likelihood.rows import LeastSquares
from ...numerics import Array, Values
from .curve import Animals, LifelongCurve
from .predictive import Recaptures
from .quadrature import LOG_TWO_PI, PIECE, Rule, Tagged, pieces, shape_at

RULES = [
    Rule(27, 5),
    Rule(43, 6),
    Rule(69, 8),
    Rule(111, 10),
    Rule(181, 12),
    Rule(301, 15),
    Rule(601, 20),
    Rule(1501, 30),
]
#: The least order for predictions, which the fit's check of its accuracy does not cover.
PREDICTING = 2
#: The likelihood's parameters in the order of ``params``, by the fish that depend on them.
OF_ALL = {"sd_Linf": Parameter("spread")}
OF_TAGS = {
    "log_age_mean": Parameter(),
    "log_age_sd": Parameter("relative_spread"),
    "s": Parameter("spread"),
}
OF_AGED = {"t0": Parameter("age"), "s_aged": Parameter("spread")}


@dataclass(frozen=True, eq=False)
class LaslettLikelihood(Quadrature, GuidedSearch, Degenerate, Evaluator):
    """Each row is one fish. A response holds the last lengths, and then those at release."""

    #: The curve of length at age, with t0 and the parameters that need derivatives left free.
    shape: Layout
    curve: LifelongCurve
    aged: bool
    #: Without any error of measurement, the two lengths would leave nothing to integrate.
    least_s: float
    order: int = 0

    units = None
    integral = "the ages at release", "fix s at the error with which the fish were measured"
    # The nodes follow each fish's peak, and differences would magnify the error that moves along.
    spare_orders = 3

    @property
    def animals(self) -> Animals:
        return Animals.of(self.sample.x)

    @property
    def parameters(self) -> dict[str, Parameter]:
        floored = replace(OF_TAGS["s"], lower=self.least_s)
        return {**OF_ALL, **OF_TAGS, "s": floored, **(OF_AGED if self.aged else {})}

    @property
    def may_be_singular(self) -> list[str]:
        return [name for name, parameter in self.parameters.items() if parameter.link == "square"]

    def finer(self) -> LaslettLikelihood | None:
        return replace(self, order=self.order + 1) if self.order + 1 < len(RULES) else None

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        """The places of the tagged fish, and of the aged ones."""
        aged = self.animals.is_aged
        return np.flatnonzero(~aged), np.flatnonzero(aged)

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        sample = self.sample
        lengths = np.append(sample.y, sample.tags.length)[None] if y is None else y
        return Responses(sample, lengths, counts)

    def tagged(self, values: Values, lengths: Array, rows: Array) -> Tagged:
        """The tagged fish at ``rows``, given their own parameters and a batch of responses."""
        _, elapsed, time = (column[rows] for column in self.sample.tags)
        both = np.array([lengths[:, len(self.sample) + rows], lengths[:, rows]])
        times = np.array([time, time + elapsed])[:, None, None]
        return Tagged(self.shape, values, times, both[:, None])

    def _of_aged(self, values: Values, length: Array, rows: Array) -> tuple[Array, Values]:
        age, birth = self.animals.age[rows], self.animals.birth_time[rows]
        shape, derivatives = shape_at(self.shape, values, birth + values["t0"], birth + age)
        sd, error = values["sd_Linf"], length - values["Linf"] * shape
        variance = (sd * shape) ** 2 + values["s_aged"] ** 2
        score = error / variance
        widening = 1 / variance - score**2
        by_shape = widening * sd**2 * shape - score * values["Linf"]
        return (LOG_TWO_PI + np.log(variance) + error * score) / 2, {
            **{name: by_shape * derivatives[name] for name in self.shape.blocks},
            "Linf": -score * shape,
            "sd_Linf": widening * sd * shape**2,
            "s_aged": widening * values["s_aged"],
        }

    def _by_fish(self, jacobian: Jacobian, anchors: Array, lengths: Array) -> tuple[Array, Array]:
        """Each fish's cost (batch by fish) and gradient (batch by anchor by fish)."""
        values, rule, (tagged, aged) = jacobian.values(anchors), RULES[self.order], self._rows
        costs = np.empty((len(anchors), len(self.sample)))
        derivatives = {name: np.zeros(costs.shape) for name in jacobian.layout.parameters}

        def record(batch: slice, rows: Array, cost: Array, by_parameter: Values) -> None:
            costs[batch, rows] = cost
            for name, derivative in by_parameter.items():
                derivatives[name][batch, rows] = derivative

        for batch, part, own in pieces(at_rows(values, tagged), len(tagged), rule.nodes):
            fish = self.tagged(own, lengths if len(lengths) == 1 else lengths[batch], tagged[part])
            posterior = fish.posterior(rule)
            record(batch, tagged[part], -posterior.loglike, fish.derivatives(posterior))
        if len(aged):
            record(slice(None), aged, *self._of_aged(at_rows(values, aged), lengths[:, aged], aged))
        return costs, jacobian.stack(derivatives, (len(anchors), len(self.sample)))[:, :-1]

    def evaluate(
        self, jacobian: Jacobian, anchors: Array, responses: Responses, members: Array
    ) -> Evaluation:
        lengths, counts = responses.target, responses.weight
        cost, gradient = np.empty(len(anchors)), np.empty(anchors.shape)
        # Resamples of the fish all start from the estimate, where each one's part is the same.
        alike = len(lengths) == 1 and (anchors == anchors[:1]).all()
        for batch in slices(len(anchors), len(anchors) if alike else PIECE // len(self.sample)):
            own = lengths if len(lengths) == 1 else lengths[members[batch]]
            points = anchors[:1] if alike else anchors[batch]
            costs, derivatives = self._by_fish(jacobian, points, own)
            often = np.ones(costs.shape) if counts is None else counts[members[batch] % len(counts)]
            cost[batch] = (costs * often).sum(axis=1)
            gradient[batch] = (derivatives @ often[..., None])[..., 0]
        return Evaluation(cost, gradient, np.empty(0))

    def _observed(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        jacobian = jacobian_for(layout, self.sample, grouped=False)
        return self._by_fish(jacobian, layout.to_anchors(theta), self.observed.target)

    def unit_terms(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        costs, derivatives = self._observed(layout, theta[None])
        return costs[0], -derivatives[0].T

    def unit_scores(self, layout: Layout, theta: Array) -> Array:
        return self.unit_terms(layout, theta)[1]

    def loglike(self, layout: Layout, theta: Array) -> Array:
        return -self._observed(layout, theta)[0]

    def predictive(self, curve: AnyCurve, values: Values, rows: Sample) -> Recaptures:
        return Recaptures(self.shape, RULES[max(self.order, PREDICTING)], values, rows)

    def simpler(self) -> list[Likelihood]:
        return [LeastSquares(self.errors, self.sample)]

    def restarts(self, values: Values) -> list[Values]:
        age = np.exp(values["log_age_mean"])
        restarts = self.curve.restarts(values, age, self.sample.longest)
        if self.curve.seasonal:  # then there are optima about a year of age apart
            for other in (np.maximum(age - 1, age / 2), age + 1):
                shrink = age / other
                spread = {
                    "log_age_mean": np.log(other),
                    "log_age_sd": values["log_age_sd"] * shrink,
                }
                restarts.append({**spread, "K": values["K"] * shrink})
        return restarts

    def starts(self, mean: Array, values: Values, layout: Layout) -> Values:
        """The ages at which the curve has the release lengths, and a modest spread of limits."""
        sample, tagged = self.sample, self._rows[0]
        typical = {name: np.full((1, 1), np.mean(value)) for name, value in values.items()}
        ages = self.shape.sizes["t0"] * np.geomspace(1e-3, 1e3, 120)
        reached = np.maximum.accumulate(shape_at(self.shape, typical, np.zeros(1), ages)[0][0])
        fraction = np.minimum(sample.tags.length[tagged] / typical["Linf"][0], 0.95)
        log_ages = np.interp(fraction, reached, np.log(ages))
        error = max(np.sqrt(np.mean((sample.y - mean)[tagged] ** 2)) / 2, 5 * self.least_s)
        return {
            "sd_Linf": 0.06 * sample.longest,
            "log_age_mean": np.median(log_ages),
            "log_age_sd": max(0.8 * log_ages.std(), 0.05),
            "s": error,
            "s_aged": error,
        }
