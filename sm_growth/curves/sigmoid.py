"""Length-at-age curves that can bend both ways."""

from collections.abc import Callable

import numpy as np

from ..numerics import (
    Array,
    Values,
    as_columns,
    concatenate,
    fit_line,
    grid,
    power_mean,
    saturation,
)
from .base import AgeCurve, ReferenceAges
from .public import Curve, Derivatives, Parameter
from .von_bertalanffy import AGE, ASYMPTOTE, RATE

#: Beyond these limits a shape exponent gives a corner that no data can tell from the next.
EXPONENT = Parameter(lower=-100, upper=100)


class Sigmoid(AgeCurve):
    """Linf times a shape that is placed by ti and stretched by K."""

    parameters = {"Linf": ASYMPTOTE, "K": RATE, "ti": AGE}
    n_starts = 4

    def mean(self, age: Array, /, **params: Array) -> Array:
        return self.derivatives(age, **params)[0]

    def _candidates(
        self, age: Array, length: Array, weights: Array, **shape: list[float]
    ) -> Values:
        span = self.time_scale(age)
        places = age.min() + span * np.array([-1, -0.4, -0.15, 0, 0.1, 0.2, 0.35, 0.6, 1, 2])
        candidates = grid(K=np.geomspace(0.4, 50, 9) / span, ti=places, **shape)
        unit = self.mean(age, Linf=np.ones(1), **as_columns(candidates))
        return {"Linf": unit @ (weights * length) / (unit**2 @ weights), **candidates}

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        return self._candidates(age, length, weights)


class SigmoidFromBirth(AgeCurve):
    """A sigmoid that is placed by its length at age zero, L0, and derives ti."""

    parameters = {"Linf": ASYMPTOTE, "K": RATE, "L0": Parameter("size")}
    n_starts = 6
    typical: Sigmoid

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        candidates = self.typical.starts(age, length, weights)
        L0 = self.typical.mean(np.zeros(1), **candidates)
        del candidates["ti"]
        return {**candidates, "L0": np.maximum(L0, 1e-6 * length.max())}


class GompertzCurve(Sigmoid):
    @classmethod
    def variants(cls) -> dict[str, Callable[..., Curve]]:
        return {"typical": cls, "original": _GompertzFromBirth}

    def derivatives(self, age: Array, /, Linf: Array, K: Array, ti: Array) -> Derivatives:
        exponent = -K * (age - ti)
        deficit = np.exp(exponent)
        reached = np.exp(-deficit)
        speed = Linf * np.exp(exponent - deficit)
        return Linf * reached, {"Linf": reached, "K": speed * (age - ti), "ti": speed * -K}


class _GompertzFromBirth(SigmoidFromBirth):
    typical = GompertzCurve()

    def mean(self, age: Array, /, Linf: Array, K: Array, L0: Array) -> Array:
        return Linf * (L0 / Linf) ** np.exp(-K * age)

    def derived(self, Linf: Array, K: Array, L0: Array) -> Values:
        return {"ti": np.log(np.log(Linf / L0)) / K}


class LogisticCurve(Sigmoid):
    @classmethod
    def variants(cls) -> dict[str, Callable[..., Curve]]:
        return {"typical": cls, "original": _LogisticFromBirth}

    def derivatives(self, age: Array, /, Linf: Array, K: Array, ti: Array) -> Derivatives:
        reached = 1 / (1 + np.exp(-K * (age - ti)))
        speed = Linf * reached * (1 - reached)
        return Linf * reached, {"Linf": reached, "K": speed * (age - ti), "ti": speed * -K}


class _LogisticFromBirth(SigmoidFromBirth):
    typical = LogisticCurve()

    def mean(self, age: Array, /, Linf: Array, K: Array, L0: Array) -> Array:
        return Linf / (1 + (Linf / L0 - 1) * np.exp(-K * age))

    def derived(self, Linf: Array, K: Array, L0: Array) -> Values:
        return {"ti": np.log(Linf / L0 - 1) / K}


class SchnuteCurve(ReferenceAges):
    parameters = {
        "L1": Parameter("size"),
        "L2": Parameter("size"),
        "a": Parameter("signed_rate"),
        "b": EXPONENT,
    }
    expects_asymptote = False

    def _progress(self, age: Array, a: Array) -> Array:
        young, old = self.ages
        return saturation(a, age - young) / saturation(a, old - young)

    def mean(self, age: Array, /, L1: Array, L2: Array, a: Array, b: Array) -> Array:
        return power_mean(L1, L2, self._progress(age, a), b)

    def starts(self, age: Array, length: Array, weights: Array, /) -> Values:
        rates = np.array([-3, -1, 0, 1, 2, 4, 8, 16]) / self.time_scale(age)
        progress = self._progress(age, rates[:, None])
        unit = length.mean()
        candidates = [{"L1": length.min(), "L2": length.max(), "a": rates, "b": 1.0}]
        for b in (-3, -1, -0.2, 0.4, 1, 2, 4):
            # Length to the power b is a straight line in the progress from one age to the other.
            relative = length / unit
            low, rise, _ = fit_line(progress, relative**b, weights * relative ** (2 - 2 * b))
            L1, L2 = (unit * np.maximum(end, 1e-6) ** (1 / b) for end in (low, low + rise))
            candidates.append({"L1": L1, "L2": L2, "a": rates, "b": b})
        return concatenate(candidates)

    def derived(self, L1: Array, L2: Array, a: Array, b: Array) -> Values:
        limit = power_mean(L1, L2, -1 / np.expm1(-a * (self.ages[1] - self.ages[0])), b)
        return {"Linf": np.where(a > 0, limit, np.inf)}
