"""A curve, an error model and data, with the user's constraints: one thing to optimise."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..curves.base import Curve, WorkingForm
from ..curves.numerics import Array, Values
from .density import Density
from .error_models import SCALE, ErrorModel
from .layout import Layout
from .objective import Objective, Responses
from .sample import Sample
from .solver import Solution, minimize
from .space import Space


@dataclass(frozen=True, eq=False)
class Problem:
    """``theta`` is always a batch of coefficient vectors in the order of ``layout``.

    It ends with the error model's single scale, except for least squares, which needs none.
    """

    curve: Curve
    errors: ErrorModel
    sample: Sample
    #: A typical length and a typical time, which make every step independent of units.
    scales: tuple[float, float]
    fixed: Mapping[str, float] = field(default_factory=dict)
    #: Only those bounds that are narrower than the parameter's own.
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: The coefficient that stays at its starting value, for a profile.
    held: int | None = None
    #: Treat the scale as a parameter even where least squares would do.
    as_likelihood: bool = False
    #: The local optima, once the search has found them.
    optima: list[Solution] = field(default_factory=list, init=False)

    @property
    def least_squares(self) -> bool:
        plain = self.errors._least_squares and self.sample.min_length is None
        return plain and not self.as_likelihood

    @cached_property
    def layout(self) -> Layout:
        errors = {} if self.least_squares else self.errors._parameters()
        return Layout({**self.curve.parameters, **errors}, self.fixed, self.sample.designs)

    @cached_property
    def sizes(self) -> dict[str, float]:
        return {name: p.size(*self.scales) for name, p in self.layout.parameters.items()}

    @cached_property
    def constrained(self) -> set[str]:
        """The parameters that are fixed, bounded by the user, or held."""
        held = [] if self.held is None else [self.layout.owners[self.held]]
        return {*self.fixed, *self.bounds, *held}

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        # If a phase cannot take its companions along, next year's phase is another curve.
        tied = any(name in self.fixed or name in self.bounds for name in self.curve._moved_by_phase)
        return {
            name: self.bounds.get(
                name, (0.0, 1.0) if tied and p.kind == "phase" else (p.lower, p.upper)
            )
            for name, p in self.layout.parameters.items()
        }

    @cached_property
    def mirrored(self) -> dict[str, str]:
        """Amplitudes that may turn negative, which only moves their phase by half a year."""
        return {
            name: p.phase
            for name, p in self.layout.parameters.items()
            if p.phase is not None
            and p.phase not in self.constrained
            and name in self.layout.blocks
            and self.limits[name][0] == 0
            and not {name, p.phase} & set(self.sample.designs)
        }

    @cached_property
    def space(self) -> Space:
        designs = self.sample.designs
        return Space(self.layout, designs, self.limits, self.sizes, self.mirrored, self.held)

    @cached_property
    def working(self) -> Problem:
        """This problem in the curve's working form, if the constraints can be stated there."""
        form = self.curve._working_form()
        if form is None:
            return self
        replaced = set(self.curve.parameters) - set(form.parameters)
        if replaced & self.constrained or set(self.curve.parameters) & set(self.sample.designs):
            return self
        bounds = {
            name: (max(lower, form.parameters[name].lower), upper)
            if name in form.parameters
            else (lower, upper)
            for name, (lower, upper) in self.bounds.items()
        }
        working = replace(self, curve=form, bounds=bounds, held=None)
        working.__dict__["responses"] = self.responses  # the same data, so collapse them once
        if self.held is None:
            return working
        name = self.layout.owners[self.held]
        place = working.layout.blocks[name].start + self.held - self.layout.blocks[name].start
        return replace(working, held=place)

    def to_working(self, theta: Array) -> Array:
        return self._translate(theta, self, self.working, "from_public")

    def from_working(self, theta: Array) -> Array:
        return self._translate(self.working.unmirror(theta), self.working, self, "to_public")

    def _translate(self, theta: Array, source: Problem, target: Problem, direction: str) -> Array:
        form = self.working.curve
        if source is target or not isinstance(form, WorkingForm):
            return theta
        values = source.layout.values(theta, {})
        values.update(getattr(form, direction)(source.curve_values(values)))
        translated = np.empty((len(theta), target.layout.size))
        for name, block in target.layout.blocks.items():
            translated[:, block] = values[name]
        return translated

    def unmirror(self, theta: Array) -> Array:
        """The same curves with no negative amplitude."""
        theta = theta.copy()
        for amplitude, phase in self.mirrored.items():
            strength, timing = (theta[:, self.layout.blocks[name]] for name in (amplitude, phase))
            timing += 0.5 * (strength < 0)
            np.abs(strength, out=strength)
        return theta

    def curve_values(self, values: Values) -> Values:
        return {name: values[name] for name in self.curve.parameters}

    def mean(self, theta: Array, rows: Sample) -> Array:
        """The curve at ``rows``: batch by rows."""
        values = self.curve_values(self.layout.values(theta, rows.designs))
        return np.broadcast_to(self.curve.mean(rows.x, **values), (len(theta), len(rows)))

    def density(self, theta: Array, rows: Sample, scale: float) -> Density:
        """The distribution of lengths for one vector. ``scale`` serves if it holds none."""
        values = {SCALE: scale, **self.layout.values(theta[None], rows.designs)}
        return Density(self.errors, self.mean(theta[None], rows), values, rows)

    def respond(self, y: Array | None = None, counts: Array | None = None) -> Responses:
        """A batch of data sets: other lengths for the same rows, or the rows in other numbers."""
        y = self.sample.y[None] if y is None else y
        if not self.least_squares:
            return Responses.for_likelihood(self.sample, y, counts)
        y = np.log(y) if self.errors._logarithmic else y
        return Responses.for_least_squares(self.sample, y, counts)

    @cached_property
    def responses(self) -> Responses:
        """The observed data, as a batch of one."""
        return self.respond()

    def objective(self, responses: Responses | None = None) -> Objective:
        """The objective in the coefficients, with no bounds."""
        responses = self.responses if responses is None else responses
        return Objective(
            self.curve, self.errors, self.layout, responses, self.least_squares, self.sizes, {}
        )

    def anchored(self, responses: Responses | None = None) -> Objective:
        """The objective in the anchor values of :attr:`space`."""
        objective = self.objective(responses)
        designs, basis, blocks = (
            objective.responses.rows.designs,
            self.space.basis,
            self.layout.blocks,
        )
        if not designs:
            return objective
        return objective.with_designs(
            {n: d @ basis[blocks[n], blocks[n]] for n, d in designs.items()}
        )

    def cost(self, theta: Array) -> Array:
        """The cost of each vector on the observed data, without derivatives."""
        responses = self.responses
        if not self.least_squares:
            return self.objective()(theta, np.zeros(len(theta), int))[0]
        mean = self.mean(theta, responses.rows)
        residuals = (np.log(mean) if self.errors._logarithmic else mean) - responses.target
        if responses.weight is not None:
            residuals *= responses.weight
        return np.asarray(np.einsum("bn,bn->b", residuals, residuals) / 2 + responses.floor)

    def loglike(self, cost: Array, counts: Array | None = None) -> Array:
        """The log densities of the lengths that costs stand for, with the rows in these numbers."""
        if not self.least_squares:
            return -cost
        sample = self.sample
        counts = np.ones((1, len(sample))) if counts is None else counts
        constant = np.zeros(len(sample)) if sample.weights is None else np.log(sample.weights) / 2
        if self.errors._logarithmic:
            constant = constant - np.log(sample.y)
        rows = counts.sum(axis=1)
        return np.asarray(counts @ constant - rows / 2 * (np.log(4 * np.pi * cost / rows) + 1))

    def magnitude(self, cost: Array) -> Array:
        """The change in cost that would alter the log-likelihood by half the number of rows."""
        if not self.least_squares:
            return np.full_like(cost, len(self.sample) / 2)
        return cost + self.rounding

    @cached_property
    def rounding(self) -> float:
        """A cost that stands in for zero, so that an exact fit converges too."""
        total = len(self.sample) if self.sample.weights is None else self.sample.weights.sum()
        return float(1e-14 * total * (1.0 if self.errors._logarithmic else self.scales[0] ** 2))

    def descend(
        self,
        theta: Array,
        responses: Responses,
        members: Array | None = None,
        *,
        confined: bool = False,
        tolerance: float = 1e-13,
        maxiter: int = 400,
        damping: float = 1e-3,
    ) -> Solution:
        """Go downhill from each row of ``theta``, on the data set that ``members`` names for it.

        ``confined`` keeps a breakpoint between the two kinks around its start, where the
        objective is smooth.
        """
        space = self.space
        objective = replace(self.anchored(responses), watched=space.watched)
        sets = np.zeros(len(theta), dtype=int) if members is None else members

        def evaluate(point: Array, index: Array) -> tuple[Array, Array, Array]:
            values, slope = space.unlink(point)
            cost, gradient, curvature = objective(values, sets[index])
            return cost, gradient * slope, curvature * slope[:, :, None] * slope[:, None, :]

        values = theta @ space.anchors.T
        start = space.link(values)
        bounds: Any = (
            self._cells(values) if confined and self.breakpoints else (space.lower, space.upper)
        )
        if space.exposed is not None:
            held = np.arange(self.layout.size) == space.exposed
            bounds = tuple(np.where(held, start, bound) for bound in bounds)
        found = minimize(
            evaluate,
            start,
            bounds,
            magnitude=self.magnitude,
            max_step=space.max_step,
            tolerance=tolerance,
            maxiter=maxiter,
            damping=damping,
        )
        values = np.clip(space.unlink(found.theta)[0], *space.box)
        return Solution(values @ space.basis.T, found.cost, found.converged)

    @cached_property
    def breakpoints(self) -> list[int]:
        """The anchors in which the objective has kinks."""
        kinds = self.layout.kinds
        return [
            i for i, kind in enumerate(kinds) if kind == "breakpoint" and i != self.space.exposed
        ]

    def cell_of(self, values: Array) -> Array:
        """For each value of a breakpoint, the number of the kink below it."""
        kinks = self.curve._kinks()
        return np.clip(np.searchsorted(kinks, values, side="right") - 1, 0, len(kinks) - 2)

    def _cells(self, values: Array) -> tuple[Array, Array]:
        kinks, columns = self.curve._kinks(), self.breakpoints
        cell = self.cell_of(np.clip(values, *self.space.box)[:, columns])
        lower, upper = (np.tile(edge, (len(values), 1)) for edge in self.space.box)
        # Stopping just short of a kink keeps the derivative that belongs to this side of it.
        margin = 1e-9 * (kinks[cell + 1] - kinks[cell])
        lower[:, columns], upper[:, columns] = kinks[cell] + margin, kinks[cell + 1] - margin
        return self.space.link(lower), self.space.link(upper)
