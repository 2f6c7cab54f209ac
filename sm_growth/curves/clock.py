"""Von Bertalanffy growth on a clock that may run unevenly.

The plain, seasonal, cessation, double and Porch curves are all

    L = Linf (1 - exp(-K (clock(age) - zero)))

and differ only in the clock. They therefore share their starting values and their working forms.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array, Values, as_columns, fit_line
from .base import AgeCurve, WorkingForm
from .public import Derivatives, Parameter


class OnClock(NamedTuple):
    """A curve's parameters in the common form. ``shape`` holds those of the clock."""

    Linf: Array
    K: Array
    zero: Array
    shape: Values


class ClockCurve(AgeCurve):
    """Subclasses give the clock, and translate their parameters to and from :class:`OnClock`."""

    #: The parameters of the clock.
    shape: dict[str, Parameter] = {}
    youngest, span = 0.0, 1.0

    def clock(self, age: Array, /, *args: Any, **shape: Any) -> Derivatives:
        """The clock's reading, and its derivatives by the shape parameters."""
        return age, {}

    def elapsed(self, age: Array, /, *args: Any, **shape: Any) -> Derivatives:
        """The time on the clock since the youngest age, and its derivatives."""
        now, by_now = self.clock(age, **shape)
        first, by_first = self.clock(np.array([self.youngest]), **shape)
        return now - first, {name: by - by_first[name] for name, by in by_now.items()}

    def first_reading(self, shape: Values) -> Array:
        return self.clock(np.array([self.youngest]), **shape)[0]

    def shapes(self, age: Array) -> Values:
        """Clock shapes to start from."""
        return {}

    def to_clock(self, *args: Any, **params: Any) -> OnClock:
        raise NotImplementedError

    def from_clock(self, curve: OnClock) -> Values:
        raise NotImplementedError

    def mean(self, age: Array, /, **params: Array) -> Array:
        Linf, K, zero, shape = self.to_clock(**params)
        return -Linf * np.expm1(-K * (self.clock(age, **shape)[0] - zero))

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        working = FirstAndRise(self)
        return working.to_public(working.starts(age, length, weights))

    def prepare(self, age: Array, free: Collection[str]) -> None:
        super().prepare(age, free)
        self.youngest = float(age.min())
        self.span = self.time_scale(age)

    def working_forms(self) -> Sequence[WorkingForm[Array]]:
        return [FirstAndRise(self), HeadStart(self)] if self.shape else [FirstAndRise(self)]


class FirstAndRise(WorkingForm[Array]):
    """A clock curve by its length at the youngest age and its rise to the oldest.

    The mean is linear in those two and stays regular as K goes to zero, where Linf runs off.
    The age at zero length, which can have several values when growth reverses, drops out.
    """

    def __init__(self, curve: ClockCurve) -> None:
        self.curve = curve
        self.n_starts = curve.n_starts
        self.wide_restart_shifts = curve.wide_restart_shifts
        self.parameters = {
            "first": Parameter("length"),
            "rise": Parameter("size"),
            "K": Parameter("signed_rate", 1e-7 / curve.span, 1e4 / curve.span),
            **curve.shape,
        }

    def mean(self, age: Array, /, first: Array, rise: Array, K: Array, **shape: Array) -> Array:
        elapsed = self.curve.elapsed(age, **shape)[0]
        return first + rise / np.expm1(-K * self.curve.span) * np.expm1(-K * elapsed)

    def derivatives(
        self, age: Array, /, first: Array, rise: Array, K: Array, **shape: Array
    ) -> Derivatives:
        elapsed, by_shape = self.curve.elapsed(age, **shape)
        span = self.curve.span
        whole = np.expm1(-K * span)
        # This is the bootstrap's inner loop, so arrays are reused where they can be.
        factor = np.expm1(-K * elapsed)
        progress = factor * (1 / whole)
        factor += 1
        factor = factor * (-rise / whole)
        by_K = progress * (rise * span * (whole + 1) / whole)
        by_K += factor * elapsed
        if by_shape:
            factor *= K
        derivatives = {name: factor * derivative for name, derivative in by_shape.items()}
        return first + rise * progress, {"first": 1.0, "rise": progress, "K": by_K, **derivatives}

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        shapes = self.curve.shapes(age)
        elapsed = np.atleast_2d(self.curve.elapsed(age, **as_columns(shapes))[0])
        rates = np.array([1e-7, 0.5, 1, 1.7, 2.6, 4, 6, 10, 20, 60]) / self.curve.span
        lines = [
            fit_line(np.expm1(-K * elapsed) / np.expm1(-K * self.curve.span), length, weights)
            for K in rates
        ]
        first, rise, error = np.moveaxis(np.array(lines), 1, 0)
        error = np.where(rise > 0, error, np.inf)
        beyond = np.full((1, error.shape[1]), np.inf)
        dips = (error < np.vstack([beyond, error[:-1]])) & (error <= np.vstack([error[1:], beyond]))
        rate, shape = np.nonzero(dips)
        # The last candidate is positive at every age, as a lognormal fit needs at least one to be.
        return {
            "first": np.append(first[dips], length.mean()),
            "rise": np.append(rise[dips], 0.1 * length.mean()),
            "K": rates[np.append(rate, 2)],
            **{name: values[np.append(shape, 0)] for name, values in shapes.items()},
        }

    def from_public(self, params: Values) -> Values:
        Linf, K, zero, shape = self.curve.to_clock(**params)
        exponent = -K * (self.curve.first_reading(shape) - zero)
        rise = -Linf * np.exp(exponent) * np.expm1(-K * self.curve.span)
        return {"first": -Linf * np.expm1(exponent), "rise": rise, "K": K, **shape}

    def to_public(self, params: Values) -> Values:
        first, K = params["first"], params["K"]
        remaining = params["rise"] / -np.expm1(-K * self.curve.span)
        shape = {name: params[name] for name in self.curve.shape}
        zero = self.curve.first_reading(shape) - np.log1p(first / remaining) / K
        return self.curve.from_clock(OnClock(first + remaining, K, zero, shape))

    def kinks(self) -> Array:
        return self.curve.kinks()


class HeadStart(WorkingForm[Array]):
    """A clock curve by its head start: the time on the clock from length zero to the youngest age.

    Unlike t0, that has one value and does not stall in winter. It serves where Linf must stay
    itself, because it is fixed, bounded or has a formula.
    """

    bystanders: Collection[str] = ("Linf", "K")

    def __init__(self, curve: ClockCurve) -> None:
        self.curve = curve
        self.n_starts, self.wide_restart_shifts = curve.n_starts, curve.wide_restart_shifts
        self.parameters = {
            "Linf": Parameter("asymptote"),
            "K": Parameter("rate"),
            "head_start": Parameter("age"),
            **curve.shape,
        }

    def mean(
        self, age: Array, /, Linf: Array, K: Array, head_start: Array, **shape: Array
    ) -> Array:
        return -Linf * np.expm1(-K * (self.curve.elapsed(age, **shape)[0] + head_start))

    def derivatives(
        self, age: Array, /, Linf: Array, K: Array, head_start: Array, **shape: Array
    ) -> Derivatives:
        elapsed, by_shape = self.curve.elapsed(age, **shape)
        elapsed = elapsed + head_start
        reached = -np.expm1(-K * elapsed)
        mean = Linf * reached
        remaining = Linf - mean
        speed = remaining * K
        derivatives = {name: speed * derivative for name, derivative in by_shape.items()}
        return mean, {"Linf": reached, "K": remaining * elapsed, "head_start": speed, **derivatives}

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        return self.from_public(self.curve.starts(age, length, weights))

    def from_public(self, params: Values) -> Values:
        Linf, K, zero, shape = self.curve.to_clock(**params)
        return {"Linf": Linf, "K": K, "head_start": self.curve.first_reading(shape) - zero, **shape}

    def to_public(self, params: Values) -> Values:
        shape = {name: params[name] for name in self.curve.shape}
        zero = self.curve.first_reading(shape) - params["head_start"]
        return self.curve.from_clock(OnClock(params["Linf"], params["K"], zero, shape))

    def kinks(self) -> Array:
        return self.curve.kinks()
