"""Length at age where growth passes from one pace to another along a logistic curve."""

from collections.abc import Collection

import numpy as np
from scipy.special import expit

from ..numerics import Array, Values, as_columns, bisect, fit_line, grid
from .base import AgeCurve
from .clock import ClockCurve, OnClock
from .life_stages import SHARE
from .public import Derivatives, Parameter
from .von_bertalanffy import AGE, ASYMPTOTE, LENGTH, RATE


def _time_past(start: Array | float, end: Array, middle: Array, rate: Array) -> Derivatives:
    """The integral of a logistic step at ``middle``, with its derivatives by the last three."""
    first, last = rate * (start - middle), rate * (end - middle)
    area = (np.logaddexp(0, last) - np.logaddexp(0, first)) / rate
    before, after = expit(first), expit(last)
    by_rate = ((after * last - before * first) / rate - area) / rate
    return area, {"end": after, "middle": before - after, "rate": by_rate}


class MaunderCurve(AgeCurve):
    parameters = {"L0": LENGTH, "rmax": Parameter("speed", lower=0), "k": RATE, "t50": AGE}
    n_starts = 8

    def mean(self, age: Array, /, **params: Array) -> Array:
        return self.derivatives(age, **params)[0]

    def derivatives(
        self, age: Array, /, L0: Array, rmax: Array, k: Array, t50: Array
    ) -> Derivatives:
        # A step down is a step up with a negative rate.
        growing, by = _time_past(0.0, age, t50, -k)
        by_shape = {"k": -rmax * by["rate"], "t50": rmax * by["middle"]}
        return L0 + rmax * growing, {"L0": 1.0, "rmax": growing, **by_shape}

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        span = self.time_scale(age)
        places = age.min() + span * np.array([-0.5, -0.1, 0.05, 0.15, 0.3, 0.45, 0.6, 0.8, 1])
        candidates = grid(k=np.geomspace(1, 100, 7) / span, t50=places)
        growing = self.mean(age, L0=np.zeros(1), rmax=np.ones(1), **as_columns(candidates))
        L0, rmax, _ = fit_line(growing, length, weights)
        return {"L0": L0, "rmax": rmax, **candidates}

    def derived(self, L0: Array, rmax: Array, k: Array, t50: Array) -> Values:
        return {"Linf": L0 + rmax * np.logaddexp(0, k * t50) / k}


class LogKCurve(ClockCurve):
    """The clock places the change at an age, ``middle``, whereas alpha counts from t0."""

    parameters = {"Linf": ASYMPTOTE, "K1": RATE, "K2": RATE, "t0": AGE, "alpha": AGE, "beta": RATE}
    shape = {"late": SHARE, "middle": AGE, "beta": RATE}
    n_starts = 32

    def prepare(self, age: Array, free: Collection[str]) -> None:
        super().prepare(age, free)
        # The best fit is often a sharp corner, which the usual ceiling on a rate would round off.
        steepness = Parameter("positive", 1e-4 / self.span, 1e7 / self.span)
        self.shape = {**self.shape, "beta": steepness}

    def clock(self, age: Array, /, late: Array, middle: Array, beta: Array) -> Derivatives:
        past, by = _time_past(self.youngest, age, middle, beta)
        time, change = age - self.youngest, 2 * late - 1
        return (1 - late) * time + change * past, {
            "late": 2 * past - time,
            "middle": change * by["middle"],
            "beta": change * by["rate"],
        }

    def elapsed(self, age: Array, /, **shape: Array) -> Derivatives:
        return self.clock(age, **shape)

    def shapes(self, age: Array) -> Values:
        middles = np.quantile(np.unique(age), np.linspace(0.04, 0.92, 12))
        rates = np.array([15, 100]) / self.span
        return grid(late=[0.05, 0.3, 0.7, 0.95], middle=middles, beta=rates)

    def to_clock(
        self, Linf: Array, K1: Array, K2: Array, t0: Array, alpha: Array, beta: Array
    ) -> OnClock:
        shape = {"late": K2 / (K1 + K2), "middle": t0 + alpha, "beta": beta}
        return OnClock(Linf, K1 + K2, self.clock(t0, **shape)[0], shape)

    def from_clock(self, curve: OnClock) -> Values:
        late, middle, beta = (curve.shape[name] for name in self.shape)
        # The clock's pace lies between its first and its last, and so t0 between these two ages.
        ends = self.youngest + curve.zero / late, self.youngest + curve.zero / (1 - late)
        t0 = bisect(
            lambda age: self.clock(age, **curve.shape)[0] - curve.zero,
            np.minimum(*ends),
            np.maximum(*ends),
        )
        rates = {"K1": curve.K * (1 - late), "K2": curve.K * late}
        return {"Linf": curve.Linf, **rates, "t0": t0, "alpha": middle - t0, "beta": beta}

    def mean(self, age: Array, /, **params: Array) -> Array:
        return self.derivatives(age, **params)[0]

    def derivatives(
        self, age: Array, /, Linf: Array, K1: Array, K2: Array, t0: Array, alpha: Array, beta: Array
    ) -> Derivatives:
        time, change = age - t0, K2 - K1
        past, by = _time_past(0.0, time, alpha, beta)
        reached = -np.expm1(-K1 * time - change * past)
        remaining = Linf * (1 - reached)
        return Linf * reached, {
            "Linf": reached,
            "K1": remaining * (time - past),
            "K2": remaining * past,
            "t0": remaining * -(K1 + change * by["end"]),
            "alpha": remaining * change * by["middle"],
            "beta": remaining * change * by["rate"],
        }
