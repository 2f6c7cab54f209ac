"""The von Bertalanffy curve in its seven parameterisations."""

from collections.abc import Callable

import numpy as np

from ..numerics import Array, Values, away_from_zero
from .base import ReferenceAges
from .clock import ClockCurve, OnClock
from .public import Curve, Derivatives, Parameter

ASYMPTOTE, RATE, AGE = Parameter("asymptote"), Parameter("rate"), Parameter("age")
LENGTH = Parameter("length")


def _length(curve: OnClock, age: float) -> Array:
    return -curve.Linf * np.expm1(-curve.K * (age - curve.zero))


def _through(Linf: Array, K: Array, age: float, length: Array) -> OnClock:
    """The curve with this Linf and K that passes through a point."""
    return OnClock(Linf, K, age + np.log1p(-length / Linf) / K, {})


class _Variant(ClockCurve):
    """Any parameterisation reports the typical three."""

    n_starts = 3

    def derived(self, **params: Array) -> Values:
        Linf, K, t0, _ = self.to_clock(**params)
        return {"Linf": np.where(K > 0, Linf, np.inf), "K": K, "t0": t0}


class VonBertalanffyCurve(_Variant):
    parameters = {"Linf": ASYMPTOTE, "K": RATE, "t0": AGE}

    def to_clock(self, Linf: Array, K: Array, t0: Array) -> OnClock:
        return OnClock(Linf, K, t0, {})

    def from_clock(self, curve: OnClock) -> Values:
        return {"Linf": curve.Linf, "K": curve.K, "t0": curve.zero}

    def derivatives(self, age: Array, /, Linf: Array, K: Array, t0: Array) -> Derivatives:
        elapsed = age - t0
        reached = -np.expm1(-K * elapsed)
        remaining = Linf * (1 - reached)
        return Linf * reached, {"Linf": reached, "K": remaining * elapsed, "t0": remaining * -K}

    @classmethod
    def variants(cls) -> dict[str, Callable[..., Curve]]:
        return {
            "typical": cls,
            "original": _Original,
            "gallucci_quinn": _GallucciQuinn,
            "mooij": _Mooij,
            "weisberg": _Weisberg,
            "schnute": _Schnute,
            "francis": _Francis,
        }


class _Original(_Variant):
    parameters = {"Linf": ASYMPTOTE, "K": RATE, "L0": LENGTH}

    def to_clock(self, Linf: Array, K: Array, L0: Array) -> OnClock:
        return _through(Linf, K, 0.0, L0)

    def from_clock(self, curve: OnClock) -> Values:
        return {"Linf": curve.Linf, "K": curve.K, "L0": _length(curve, 0.0)}


class _GallucciQuinn(_Variant):
    parameters = {"omega": Parameter("speed", lower=0), "K": RATE, "t0": AGE}

    def to_clock(self, omega: Array, K: Array, t0: Array) -> OnClock:
        return OnClock(omega / K, K, t0, {})

    def from_clock(self, curve: OnClock) -> Values:
        return {"omega": curve.Linf * curve.K, "K": curve.K, "t0": curve.zero}


class _Mooij(_Variant):
    parameters = {"Linf": ASYMPTOTE, "L0": LENGTH, "omega": Parameter("speed", lower=0)}

    def to_clock(self, Linf: Array, L0: Array, omega: Array) -> OnClock:
        return _through(Linf, omega / Linf, 0.0, L0)

    def from_clock(self, curve: OnClock) -> Values:
        return {"Linf": curve.Linf, "L0": _length(curve, 0.0), "omega": curve.Linf * curve.K}


class _Weisberg(_Variant):
    parameters = {"Linf": ASYMPTOTE, "t0": AGE, "t50": AGE}

    def to_clock(self, Linf: Array, t0: Array, t50: Array) -> OnClock:
        return OnClock(Linf, np.log(2) / (t50 - t0), t0, {})

    def from_clock(self, curve: OnClock) -> Values:
        return {"Linf": curve.Linf, "t0": curve.zero, "t50": curve.zero + np.log(2) / curve.K}


class _Schnute(ReferenceAges, _Variant):
    parameters = {"L1": LENGTH, "L2": LENGTH, "K": RATE}

    def to_clock(self, L1: Array, L2: Array, K: Array) -> OnClock:
        young, old = self.ages
        return _through(L1 - (L2 - L1) / np.expm1(-K * (old - young)), K, young, L1)

    def from_clock(self, curve: OnClock) -> Values:
        return {
            "L1": _length(curve, self.ages[0]),
            "L2": _length(curve, self.ages[1]),
            "K": curve.K,
        }


class _Francis(ReferenceAges, _Variant):
    parameters = {"L1": LENGTH, "L2": LENGTH, "L3": LENGTH}
    ordered_lengths = True

    def to_clock(self, L1: Array, L2: Array, L3: Array) -> OnClock:
        young, old = self.ages
        slowing = away_from_zero(1 - (L3 - L2) / (L2 - L1))
        K = -2 * np.log1p(-slowing) / (old - young)
        return _through(L1 + (L2 - L1) / slowing, K, young, L1)

    def from_clock(self, curve: OnClock) -> Values:
        ages = np.linspace(*self.ages, 3)
        return {name: _length(curve, age) for name, age in zip(self.parameters, ages)}
