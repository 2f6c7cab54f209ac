"""Lester's biphasic curve, written with nothing but what a user's own curve may use."""

import numpy as np

from ..numerics import Array, Values
from .public import Curve, Parameter, Starts


class LesterCurve(Curve):
    parameters = {
        "h": Parameter("speed", lower=0),
        "t1": Parameter("age"),
        "g": Parameter("rate"),
        "T": Parameter("breakpoint"),
    }

    def mean(self, age: Array, /, h: Array, t1: Array, g: Array, T: Array) -> Array:
        juvenile = h * (np.minimum(age, T) - t1)
        closed = -np.expm1(-np.log1p(g / 3) * np.maximum(age - T, 0))
        return juvenile + (3 * h / g - juvenile) * closed

    def starts(self, age: Array, length: Array, weights: Array, /) -> Starts:
        ages = np.unique(age)
        root = np.sqrt(weights)
        one = np.ones(1)
        span = np.ptp(ages)
        middles = (ages[1:] + ages[:-1]) / 2
        candidates = []
        for T in np.unique(np.quantile(middles, np.linspace(0, 1, 24), method="nearest")):
            for g in np.array([0.3, 3, 6, 12, 24, 60]) / span:
                # At a given T and g, the mean is linear in h and in h t1.
                base, shifted = (self.mean(age, one, t1, g, T) for t1 in (0 * one, one))
                design = np.column_stack([base, shifted - base]) * root[:, None]
                h, offset = np.linalg.lstsq(design, length * root, rcond=None)[0]
                if h > 0:
                    candidates.append({"h": h, "t1": offset / h, "g": g, "T": T})
        # Lognormal errors need a candidate that is above zero at every age.
        positive = {"h": length.mean() / span, "t1": ages[0] - span / 2, "g": 1 / span, "T": T}
        return [*candidates, positive]

    def derived(self, h: Array, t1: Array, g: Array, T: Array) -> Values:
        return {"Linf": 3 * h / g, "K": np.log1p(g / 3), "LT": h * (T - t1)}
