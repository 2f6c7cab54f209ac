"""Between age and length, along the curve that an average fish follows through life."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
from scipy import optimize

from ..curves.increments import TagCurve
from ..curves.numerics import Array, bisect, quiet
from .estimate import Designs, Estimate


@dataclass(frozen=True, eq=False)
class LifeCurve:
    """Length at age from any fit. A tagging fit is anchored at ``length_at_t0`` at age ``t0``."""

    estimate: Estimate
    designs: Designs
    #: The youngest age of interest, and the span of time over which growth plays out.
    ages: tuple[float, float]
    t0: Any = 0.0
    length_at_t0: Any = 0.0
    #: The time of year at age zero. Without it a tagging fit's seasons are averaged out.
    birth_time: Any = None

    @quiet
    def length(self, theta: Array, age: Any) -> Array:
        curve = self.estimate.curve
        values = self.estimate.curve_values(theta, self.designs)
        if not isinstance(curve, TagCurve):
            return curve.mean(age, **values)
        values = curve._average_fish(values, seasons=self.birth_time is not None)
        start = self.t0 + (0.0 if self.birth_time is None else self.birth_time)
        x = np.array(np.broadcast_arrays(self.length_at_t0, age - self.t0, start), dtype=float)
        return curve.mean(x, **values)

    @property
    def starts_from_zero(self) -> bool:
        values = self.estimate.curve_values(self.estimate.theta[None], self.designs)
        return bool(np.all(cast(TagCurve, self.estimate.curve)._starts_from_zero(values)))

    def _trial_ages(self) -> Array:
        youngest, span = self.ages
        far = np.geomspace(0.01, 1e5, 60)
        # Steps of a week find the first of several crossings where winters shrink the fish.
        count = int(np.clip(52 * span, 50, 2000)) if self.estimate.curve._seasonal else 20
        before = far[:0] if self.estimate.curve._tagging else -far[::-1]
        return youngest + span * np.concatenate([before, np.linspace(0, 1, count), 1 + far])

    def _first_age(self, curve: Callable[[Array], Array], length: Array) -> Array:
        """Where ``curve`` first rises to each length: inf if never, -inf if it is never below."""
        ages, youngest = self._trial_ages(), self.ages[0]
        width = max([len(design) for design in self.designs.values()], default=1)
        if width == 1:
            reached = np.moveaxis(curve(ages[None]), 1, 0)[..., None]
        else:
            reached = np.array([curve(np.full((1, width), age)) for age in ages])
        short, steps = reached < length, np.arange(len(ages))[:, None, None]
        # Far before birth a curve or its band may swing up again, so start from the last age
        # up to the youngest at which it falls short.
        start = np.where(short & (ages <= youngest)[:, None, None], steps, -1).max(axis=0)
        arrived = (reached >= length) & (steps > start)
        end = arrived.argmax(axis=0)
        found = bisect(lambda age: curve(age) - length, ages[np.maximum(end - 1, 0)], ages[end])
        found = np.where(start < 0, youngest if self.estimate.curve._tagging else -np.inf, found)
        known = ~np.isnan(length) & ~np.isnan(reached).all(axis=0)
        return np.where(known, np.where(arrived.any(axis=0), found, np.inf), np.nan)

    @quiet
    def age(self, theta: Array, length: Array) -> Array:
        return self._first_age(lambda age: self.length(theta, age), length)

    @quiet
    def age_limits(self, length: Array, critical: float) -> tuple[Array, Array]:
        """The ages at which the two edges of the confidence band reach each length."""

        def edge(side: int, age: Array) -> Array:
            mean, error = self.estimate.delta(lambda theta: self.length(theta, age), hide=False)
            return (mean + side * critical * error)[None]

        lower, upper = (self._first_age(partial(edge, side), length)[0] for side in (1, -1))
        return lower, upper


@quiet
def best_t0(life: LifeCurve, age: Array, length: Array) -> float:
    """The t0 that brings a tagging fit's curve closest to fish of known age, by least squares."""
    theta = life.estimate.theta[None]

    def residuals(t0: Array) -> Array:
        return np.nan_to_num(np.ravel(replace(life, t0=t0[0]).length(theta, age[None])) - length)

    implied = age - life.age(theta, length)[0]
    implied = implied[np.isfinite(implied)]
    if not len(implied):
        raise ValueError(
            "The curve reaches none of these lengths, so they say nothing about t0. Include fish "
            "that are shorter than Linf."
        )
    found = optimize.least_squares(
        residuals, [np.median(implied)], xtol=1e-14, ftol=1e-14, gtol=None
    )
    return float(found.x[0])
