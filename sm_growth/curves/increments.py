"""Von Bertalanffy growth between release and recapture.

The predictors ``x`` are three rows: the length at release, the time at large and the time of
release. The mean is the length at recapture.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .base import Curve, Derivatives, WorkingForm
from .numerics import TWO_PI, Array, Values, concatenate
from .parameter import Parameter
from .seasonal import PHASE, season_gain, wave
from .von_bertalanffy import ASYMPTOTE, RATE


class TagCurve(Curve):
    """A length at recapture as a function of the release and the time at large."""

    _tagging = True
    #: Whether times count every calendar month as a twelfth of a year.
    _monthly = False

    def _time_scale(self, x: Array) -> float:
        return float(x[1].mean())

    def _average_fish(self, params: Values, seasons: bool) -> Values:
        """The parameters of the curve that one fish follows through life."""
        amplitudes = [name for name, p in self.parameters.items() if p.kind == "amplitude"]
        return params if seasons else {**params, **dict.fromkeys(amplitudes, 0.0)}

    def _starts_from_zero(self, params: Values) -> Any:
        return True

    def _trial_rates(self, x: Array) -> Array:
        return np.geomspace(0.01, 20, 12) / self._time_scale(x)


def log_ratio(Linf: Any, released: Array, recaptured: Array) -> Array:
    """ln((Linf - L1) / (Linf - L2)): the integral of K over the time at large."""
    return np.log1p((recaptured - released) / (Linf - recaptured))


class ExposureCurve(TagCurve):
    """L2 = Linf - (Linf - L1) exp(-q), where q integrates K over the time at large.

    q is a linear model in ``design``, which is what the linearised methods regress on.
    """

    _n_starts = 6
    longest = 1.0

    def design(self, x: Array) -> Array:
        """One row for each coefficient of q, one column for each fish."""
        raise NotImplementedError

    def from_coefficients(self, coefficients: Array) -> Values:
        """The parameters other than Linf, from coefficients along the first axis."""
        raise NotImplementedError

    def exponent(self, x: Array, /, *args: Any, **params: Any) -> Derivatives:
        """q and its derivatives, from the parameters other than Linf."""
        raise NotImplementedError

    def steady(self, K: Array) -> list[Values]:
        """Candidates near constant growth at the rates ``K``."""
        return [{"K": K}]

    def mean(self, x: Array, /, Linf: Any, **others: Any) -> Array:
        return x[0] - (Linf - x[0]) * np.expm1(-self.exponent(x, **others)[0])

    def derivatives(self, x: Array, /, Linf: Any, **others: Any) -> Derivatives:
        exponent, slopes = self.exponent(x, **others)
        gap, closed = Linf - x[0], -np.expm1(-exponent)
        growth = gap * closed
        remaining = gap - growth
        return x[0] + growth, {"Linf": closed, **{n: remaining * s for n, s in slopes.items()}}

    def starts(self, x: Array, length: Array, weights: Array, /) -> Values:
        K = self._trial_rates(x)
        closed = -np.expm1(-K[:, None] * x[1])
        Linf = (closed * (length - x[0] * (1 - closed))) @ weights / (closed**2 @ weights)
        found = [{"Linf": Linf, **candidate} for candidate in self.steady(K)]
        design = self.design(x)
        for Linf in length.max() * np.array([0.8, 0.95, 1.05, 1.2, 1.5, 2, 4, 30]):
            # The linearised estimate, weighted so that it approximates a fit to the lengths.
            root = np.sqrt(weights) * np.maximum(Linf - np.maximum(length, x[0]), 0) / Linf
            response = np.where(root > 0, log_ratio(Linf, x[0], length), 0)
            solution = np.linalg.lstsq((design * root).T, response * root, rcond=None)[0]
            found.append({"Linf": Linf, **self.from_coefficients(solution)})
        return concatenate(found)

    def _prepare(self, x: Array, free: Iterable[str]) -> None:
        self.longest = float(x[0].max())

    def _working_form(self) -> WorkingForm:
        return _Reciprocal(self)


class _Reciprocal(WorkingForm):
    """An exposure curve in 1 / Linf and in rates times Linf, regular as Linf runs off."""

    def __init__(self, curve: ExposureCurve) -> None:
        self.curve = curve
        self._n_starts = curve._n_starts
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

    def mean(self, x: Array, /, **params: Any) -> Array:
        return self.curve.mean(x, **self.to_public(params))

    def derivatives(self, x: Array, /, nearness: Any, **others: Any) -> Derivatives:
        renamed = {self.scaled.get(name, name): value for name, value in others.items()}
        effort, slopes = self.curve.exponent(x, **renamed)
        Linf = self.curve.longest / nearness
        decay = np.expm1(effort * -nearness)
        gap = Linf - x[0]
        shrink = gap * decay
        remaining = gap + shrink
        by_nearness = remaining * effort + decay * (Linf / nearness)
        remaining *= nearness
        found = {name: remaining * slopes[self.scaled.get(name, name)] for name in others}
        return x[0] - shrink, {"nearness": by_nearness, **found}

    def starts(self, x: Array, length: Array, weights: Array, /) -> Values:
        return self.from_public(self.curve.starts(x, length, weights))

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
    _n_starts = 4

    def design(self, x: Array) -> Array:
        return x[1:2]

    def from_coefficients(self, coefficients: Array) -> Values:
        return {"K": coefficients[0]}

    def exponent(self, x: Array, /, K: Any) -> Derivatives:
        return K * x[1], {"K": x[1]}


class AppeldoornCurve(ExposureCurve):
    """``design`` is equation 3 of Soriano and Pauly (1989) with its sign turned, so that q > 0."""

    parameters = {
        "Linf": ASYMPTOTE,
        "K": RATE,
        "C": Parameter("amplitude", phase="ts"),
        "ts": PHASE,
    }
    _seasonal = True

    def design(self, x: Array) -> Array:
        start, end = TWO_PI * x[2], TWO_PI * (x[2] + x[1])
        return -np.array([x[1], np.sin(start) - np.sin(end), np.cos(end) - np.cos(start)])

    def from_coefficients(self, coefficients: Array) -> Values:
        b1, b2, b3 = coefficients
        ts = np.arctan2(b3 / -b1, b2 / -b1) / TWO_PI
        return {"K": -b1, "C": TWO_PI * np.hypot(b2, b3) / np.abs(b1), "ts": ts}

    def exponent(self, x: Array, /, K: Any, C: Any, ts: Any) -> Derivatives:
        gain, by_phase = season_gain(x[2], x[1], ts)
        growing = x[1] + C * gain
        return K * growing, {"K": growing, "C": K * gain, "ts": by_phase * (K * C)}

    def steady(self, K: Array) -> list[Values]:
        return [{"K": K, "C": 0.6, "ts": ts} for ts in np.arange(4) / 4]

    def derived(self, ts: Any, **_: Any) -> Values:
        return {"WP": ts + 0.5}

    def _rate(self, time: Array, params: Values) -> Array:
        return params["K"] * (1 + params["C"] * wave(time, params["ts"])[1])
