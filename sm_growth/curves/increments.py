"""Von Bertalanffy growth between release and recapture. The mean is the recapture length."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..numerics import TWO_PI, Array, Number, Values, concatenate
from .base import TagCurve, Tags, WorkingForm
from .public import Derivatives, Parameter
from .seasonal import PHASE, season_gain, wave
from .von_bertalanffy import ASYMPTOTE, RATE


def log_ratio(Linf: Number, released: Array, recaptured: Array) -> Array:
    """ln((Linf - L1) / (Linf - L2)): the integral of K over the time at large."""
    return np.log1p((recaptured - released) / (Linf - recaptured))


class ExposureCurve(TagCurve):
    """L2 = Linf - (Linf - L1) exp(-q), where q integrates K over the time at large.

    q is a linear model in ``design``, which is what the linearised methods regress on.
    """

    n_starts = 6
    longest = 1.0

    def design(self, tags: Tags) -> Array:
        """One row for each coefficient of q, one column for each fish."""
        raise NotImplementedError

    def from_coefficients(self, coefficients: Array) -> Values:
        """The parameters other than Linf, from coefficients along the first axis."""
        raise NotImplementedError

    def exponent(self, tags: Tags, /, *args: Any, **params: Any) -> Derivatives:
        """q and its derivatives, from the parameters other than Linf."""
        raise NotImplementedError

    def steady(self, K: Array) -> list[Values]:
        """Candidates near constant growth at the rates ``K``."""
        return [{"K": K}]

    def mean(self, tags: Tags, /, Linf: Array, **others: Array) -> Array:
        return tags.length - (Linf - tags.length) * np.expm1(-self.exponent(tags, **others)[0])

    def derivatives(self, tags: Tags, /, Linf: Array, **others: Array) -> Derivatives:
        exponent, derivatives = self.exponent(tags, **others)
        gap = Linf - tags.length
        closed = -np.expm1(-exponent)
        growth = gap * closed
        remaining = gap - growth
        by_others = {name: remaining * by for name, by in derivatives.items()}
        return tags.length + growth, {"Linf": closed, **by_others}

    def starts(self, tags: Tags, length: Array, weights: Array, /) -> Values:
        K = self.trial_rates(tags)
        closed = -np.expm1(-K[:, None] * tags.elapsed)
        Linf = (closed * (length - tags.length * (1 - closed))) @ weights / (closed**2 @ weights)
        candidates = [{"Linf": Linf, **candidate} for candidate in self.steady(K)]
        design = self.design(tags)
        for Linf in length.max() * np.array([0.8, 0.95, 1.05, 1.2, 1.5, 2, 4, 30]):
            # The linearised estimate, weighted so that it approximates a fit to the lengths.
            root = np.sqrt(weights) * np.maximum(Linf - np.maximum(length, tags.length), 0) / Linf
            response = np.where(root > 0, log_ratio(Linf, tags.length, length), 0)
            solution = np.linalg.lstsq((design * root).T, response * root, rcond=None)[0]
            candidates.append({"Linf": Linf, **self.from_coefficients(solution)})
        return concatenate(candidates)

    def prepare(self, tags: Tags, free: Collection[str]) -> None:
        self.longest = float(tags.length.max())

    def working_forms(self) -> Sequence[WorkingForm[Tags]]:
        return [_Reciprocal(self)]


class _Reciprocal(WorkingForm[Tags]):
    """An exposure curve in 1 / Linf and in rates times Linf, regular as Linf runs off."""

    def __init__(self, curve: ExposureCurve) -> None:
        self.curve = curve
        self.n_starts = curve.n_starts
        self.parameters = {"nearness": Parameter(lower=1e-7, upper=1e3)}
        self.scaled: dict[str, str] = {}
        self.kept: list[str] = []
        for name, parameter in curve.parameters.items():
            if parameter.kind in ("rate", "signed_rate"):
                self.scaled[f"scaled_{name}"] = name
                lower = 1e-12 if parameter.kind == "rate" else -np.inf
                self.parameters[f"scaled_{name}"] = Parameter("signed_rate", lower)
            elif name != "Linf":
                self.kept.append(name)
                self.parameters[name] = parameter

    def mean(self, tags: Tags, /, **params: Array) -> Array:
        return self.curve.mean(tags, **self.to_public(params))

    def derivatives(self, tags: Tags, /, nearness: Array, **others: Array) -> Derivatives:
        renamed = {self.scaled.get(name, name): value for name, value in others.items()}
        effort, derivatives = self.curve.exponent(tags, **renamed)
        Linf = self.curve.longest / nearness
        decay = np.expm1(effort * -nearness)
        gap = Linf - tags.length
        shrink = gap * decay
        remaining = gap + shrink
        by_nearness = remaining * effort + decay * (Linf / nearness)
        remaining *= nearness
        by_others = {name: remaining * derivatives[self.scaled.get(name, name)] for name in others}
        return tags.length - shrink, {"nearness": by_nearness, **by_others}

    def starts(self, tags: Tags, length: Array, weights: Array, /) -> Values:
        return self.from_public(self.curve.starts(tags, length, weights))

    def from_public(self, params: Values) -> Values:
        nearness = self.curve.longest / params["Linf"]
        rates = {own: params[name] / nearness for own, name in self.scaled.items()}
        return {"nearness": nearness, **rates, **{name: params[name] for name in self.kept}}

    def to_public(self, params: Values) -> Values:
        nearness = params["nearness"]
        rates = {name: params[own] * nearness for own, name in self.scaled.items()}
        kept = {name: params[name] for name in self.kept}
        return {"Linf": self.curve.longest / nearness, **rates, **kept}


class FabensCurve(ExposureCurve):
    parameters = {"Linf": ASYMPTOTE, "K": RATE}
    n_starts = 4

    def design(self, tags: Tags) -> Array:
        return tags.elapsed[None]

    def from_coefficients(self, coefficients: Array) -> Values:
        return {"K": coefficients[0]}

    def exponent(self, tags: Tags, /, K: Array) -> Derivatives:
        return K * tags.elapsed, {"K": tags.elapsed}


class AppeldoornCurve(ExposureCurve):
    """``design`` is equation 3 of Soriano and Pauly (1989) with its sign turned, so that q > 0."""

    parameters = {
        "Linf": ASYMPTOTE,
        "K": RATE,
        "C": Parameter("amplitude", phase="ts"),
        "ts": PHASE,
    }
    seasonal = True

    def design(self, tags: Tags) -> Array:
        start, end = TWO_PI * tags.release_time, TWO_PI * (tags.release_time + tags.elapsed)
        return -np.array([tags.elapsed, np.sin(start) - np.sin(end), np.cos(end) - np.cos(start)])

    def from_coefficients(self, coefficients: Array) -> Values:
        b1, b2, b3 = coefficients
        ts = np.arctan2(b3 / -b1, b2 / -b1) / TWO_PI
        return {"K": -b1, "C": TWO_PI * np.hypot(b2, b3) / np.abs(b1), "ts": ts}

    def exponent(self, tags: Tags, /, K: Array, C: Array, ts: Array) -> Derivatives:
        gain, by_phase = season_gain(tags.release_time, tags.elapsed, ts)
        growing = tags.elapsed + C * gain
        return K * growing, {"K": growing, "C": K * gain, "ts": by_phase * (K * C)}

    def steady(self, K: Array) -> list[Values]:
        return [{"K": K, "C": 0.6, "ts": ts} for ts in np.arange(4) / 4]

    def derived(self, ts: Array, **_: Array) -> Values:
        return {"WP": ts + 0.5}

    def rate(self, time: Array, params: Values) -> Array:
        return params["K"] * (1 + params["C"] * wave(time, params["ts"])[1])
