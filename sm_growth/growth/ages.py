"""Between age and length, along the curve that an average fish follows through life."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.base import AnyCurve, TagCurve
from ..data.columns import numbers, positive_numbers
from ..data.constraints import finite_number
from ..data.rows import as_frame
from ..design.matrices import Designs, design_rows
from ..exceptions import warn
from ..inference.estimate import Estimate, Statistic, interval_frame
from ..inference.fit import Fit
from ..numerics import Array, Values, bisect, quiet


def designs_for(fit: Fit, data: Any, count: int, at: Array | None = None) -> Designs:
    """For so many values. ``at`` are those values, if they are of the predictor itself."""
    observations = fit.observations
    name, given = observations.names[1], None if data is None else as_frame(data)
    if given is not None and len(given) not in (1, count):
        raise ValueError(f"data must have one row, or one for each of the {count} values.")
    in_formulas = observations.predictor_in_formulas
    held = [column for column in in_formulas if given is None or column not in given]
    if held == [name] and at is not None:
        if given is None:
            return designs_along(fit, np.arange(len(observations)), at)
        data = given.iloc[np.arange(count) % len(given)].assign(**{name: at})
    elif given is None and (held := [c for c in held if _shapes_curve(fit, c)]):
        warn(
            f"A parameter's formula uses {held[0]!r}, which is held at its mean here, so these "
            "results do not follow the fitted curve. Use predict(), or give its value in data=.",
            ValueWarning,
        )
    return fit.designs_at(data)[0]


def _shapes_curve(fit: Fit, column: str) -> bool:
    designs = fit.observations.designs
    return any(column in designs[name].columns for name in fit.curve.parameters if name in designs)


def designs_along(fit: Fit, rows: Array, values: Array) -> Designs:
    """The mean design of some fitted rows, if all had each of these values of the predictor."""
    observations, designs = fit.observations, {}
    name, some = observations.names[1], observations.rows.frame.iloc[rows[:: len(rows) // 200 + 1]]
    for parameter, design in observations.designs.items():
        if name not in design.columns:
            mean = design.values.take(rows).mean(fit.sample.row_weights[rows])
            designs[parameter] = mean.take(np.zeros(len(values), dtype=int))
            continue
        own = some[design.columns].iloc[: 1 if design.columns == [name] else None]
        every = own.iloc[np.tile(np.arange(len(own)), len(values))]
        matrix = design.evaluate(every.assign(**{name: np.repeat(values, len(own))})).matrix
        means = sparse.kron(sparse.eye_array(len(values)), np.full((1, len(own)), 1 / len(own)))
        designs[parameter] = replace(design.values, matrix=sparse.csr_array(means @ matrix))
    return designs


@dataclass(frozen=True, eq=False)
class LifeCurve:
    """Length at age from any fit. A tagging fit is anchored at ``length_at_t0`` at age ``t0``."""

    estimate: Estimate
    designs: Designs
    #: The youngest age of interest, and the span of time over which growth plays out.
    ages: tuple[float, float]
    t0: float = 0.0
    length_at_t0: float = 0.0
    #: The time of year at age zero. Without it a tagging fit's seasons are averaged out.
    birth_time: float | None = None

    @quiet
    def evaluate(self, values: Values, age: Array) -> Array:
        """The lengths for a batch of values."""
        return self.estimate.over_fish(partial(self._of_one_fish, age), values)

    def _of_one_fish(self, age: Array, values: Values) -> Array:
        curve = self.estimate.curve
        if not isinstance(curve, TagCurve):
            return curve.mean(age, **curve.own(values))
        values = curve.average_fish(curve.own(values), seasons=self.birth_time is not None)
        return curve.length_at_age(age, self.t0, self.length_at_t0, self.birth_time or 0.0, values)

    def length(self, age: Array) -> Statistic:
        return Statistic(lambda values: self.evaluate(values, np.atleast_2d(age)), self.designs)

    def age(self, length: Array) -> Statistic:
        return Statistic(lambda v: self._first_age(partial(self.evaluate, v), length), self.designs)

    def lengths(self, age: Array) -> Array:
        """The estimate of :meth:`length`."""
        return self.estimate.evaluate(self.length(age))[0]

    def _trial_ages(self) -> Array:
        youngest, span = self.ages
        far = np.geomspace(0.01, 1e5, 60)
        # Steps of a week find the first of several crossings where winters shrink the fish.
        count = int(np.clip(52 * span, 50, 2000)) if self.estimate.curve.seasonal else 20
        before = far[:0] if self.estimate.curve.tagging else -far[::-1]
        return youngest + span * np.concatenate([before, np.linspace(0, 1, count), 1 + far])

    def _first_age(self, curve: Callable[[Array], Array], length: Array) -> Array:
        """Where ``curve`` first rises to each length: inf if never, -inf if it is never below."""
        ages, youngest, width = self._trial_ages(), self.ages[0], design_rows(self.designs)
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
        crossing = bisect(lambda age: curve(age) - length, ages[np.maximum(end - 1, 0)], ages[end])
        earliest = youngest if self.estimate.curve.tagging else -np.inf
        crossing = np.where(start < 0, earliest, crossing)
        known = ~np.isnan(length) & ~np.isnan(reached).all(axis=0)
        return np.where(known, np.where(arrived.any(axis=0), crossing, np.inf), np.nan)

    @quiet
    def age_limits(self, length: Array, critical: float) -> tuple[Array, Array]:
        """The ages at which the two edges of the confidence band reach each length."""

        def edge(side: int, age: Array) -> Array:
            mean, error = self.estimate.delta(self.length(age), hide=False)
            return (mean + side * critical * error)[None]

        lower, upper = (self._first_age(partial(edge, side), length)[0] for side in (1, -1))
        return lower, upper


def as_column(values: Any, name: str) -> pd.Series:
    """Values as a named Series, labelled by themselves unless they have labels."""
    if isinstance(values, pd.Series):
        return values.rename(values.name or name)
    values = np.atleast_1d(values)
    return pd.Series(values, pd.Index(values, name=name), name=name)


def like(given: Any, values: Array) -> Array | pd.Series:
    """Under the labels of what the user gave, if that has any."""
    labelled = isinstance(given, pd.Series) and len(given) == len(values)
    return pd.Series(values, given.index) if labelled else values


def life_curve(
    fit: Fit,
    designs: Designs,
    t0: float | None,
    length_at_t0: float = 0.0,
    birth_time: float | None = None,
) -> LifeCurve:
    sample = fit.sample.aged
    youngest = 0.0 if fit.curve.tagging else float(sample.ages.min())
    ages = youngest, fit.curve.time_scale(sample.x)
    return anchored(fit.estimate, designs, ages, t0, length_at_t0, birth_time)


def lacks_t0(curve: AnyCurve) -> bool:
    return curve.tagging and "t0" not in curve.parameters


def anchored(
    estimate: Estimate,
    designs: Designs,
    ages: tuple[float, float],
    t0: float | None,
    length_at_t0: float = 0.0,
    birth_time: float | None = None,
) -> LifeCurve:
    """``ages`` are the youngest age and a typical stretch of time."""
    curve, scale = estimate.curve, ages[1]
    if not isinstance(curve, TagCurve):
        if t0 is not None or birth_time is not None or length_at_t0:
            raise ValueError(
                "t0, length_at_t0 and birth_time are for tagging fits, which know no ages."
            )
        return LifeCurve(estimate, designs, ages)
    if birth_time is not None:
        birth_time = finite_number(birth_time, "birth_time")
    curve.check_anchor(length_at_t0)
    if "t0" in curve.parameters:
        if t0 is not None or length_at_t0:
            raise ValueError(
                "This fit has its own t0, from its aged fish: see growth_table(). So it takes no "
                "t0= or length_at_t0=, and needs no estimate_t0()."
            )
        youngest = float(np.nanmin(estimate.at(designs)["t0"], initial=0.0)) - scale
        return LifeCurve(estimate, designs, (youngest, 20 * scale), birth_time=birth_time)
    if t0 is None:
        raise ValueError(
            "Tagging data hold no ages, so pass t0=, the age at length zero. estimate_t0() "
            "finds it from fish of known age."
        )
    t0 = finite_number(t0, "t0")
    life = LifeCurve(estimate, designs, (t0, 20 * scale), t0, length_at_t0, birth_time)
    stalls = np.any(life.lengths(np.array([t0 + 20 * scale])) < 1e-3 * estimate.longest)
    if stalls or not (length_at_t0 or curve.starts_from_zero(estimate.at(designs))):
        raise ValueError(
            f"This curve does not grow from a length of {length_at_t0:g}. Pass length_at_t0=, "
            "such as the length at birth, with t0 as the age at that length."
        )
    return life


def length_table(fit: Fit, life: LifeCurve, ages: pd.Series, alpha: float) -> pd.DataFrame:
    table = life.estimate.table(life.length(numbers(ages)), ages.index, alpha, hide=False)
    table.loc[fit.impossible(table["estimate"].to_numpy(), ages.index)] = np.nan
    return table


def age_table(life: LifeCurve, lengths: pd.Series, alpha: float) -> pd.DataFrame:
    estimate, length = life.estimate, numbers(lengths)
    age, error = estimate.delta(life.age(length), hide=False)
    table = interval_frame(age, error, 0.0, lengths.index)
    table["lower"], table["upper"] = life.age_limits(length, estimate.critical_value(alpha))
    return table


@quiet
def best_t0(life: LifeCurve, ages: pd.Series, lengths: pd.Series) -> float:
    """The t0 that brings a tagging fit's curve closest to fish of known age, by least squares."""
    if len(ages) != len(lengths):
        raise ValueError(f"There are {len(ages)} ages but {len(lengths)} lengths.")
    age, length = numbers(ages), positive_numbers(lengths)

    def residuals(t0: Array) -> Array:
        return np.nan_to_num(replace(life, t0=t0[0]).lengths(age) - length)

    implied = age - life.estimate.evaluate(life.age(length))[0]
    implied = implied[np.isfinite(implied)]
    if not len(implied):
        raise ValueError(
            "The curve reaches none of these lengths, so they say nothing about t0. Include fish "
            "that are shorter than Linf."
        )
    start = [np.median(implied)]
    solution = optimize.least_squares(residuals, start, xtol=1e-14, ftol=1e-14, gtol=None)
    return float(solution.x[0])


def k_at(fit: Fit, times: Array, designs: Designs) -> Statistic:
    def rate(values: Values) -> Array:
        return fit.curve.rate(times, fit.curve.own(values))

    return Statistic(partial(fit.estimate.over_fish, rate), designs)


def k_through_year(fit: Fit, time: Any, data: Any, alpha: float) -> pd.DataFrame:
    column = as_column((np.arange(73) + 0.5) / 73 if time is None else time, "time")
    rate = k_at(fit, numbers(column), designs_for(fit, data, len(column)))
    return fit.estimate.table(rate, column.index, alpha)
