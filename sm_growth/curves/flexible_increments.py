"""Tagging curves that loosen the von Bertalanffy form: Wang's, Francis' and Baker's."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .base import Curve, Derivatives, WorkingForm, reference_pair
from .increments import TagCurve
from .numerics import (
    Array,
    Values,
    as_columns,
    away_from_zero,
    concatenate,
    grid,
    power_mean,
    saturation,
)
from .parameter import Parameter
from .seasonal import PHASE, season_gain
from .sigmoid import EXPONENT
from .von_bertalanffy import ASYMPTOTE, RATE


class WangCurve(TagCurve):
    parameters = {"Linf": ASYMPTOTE, "K": RATE, "beta": Parameter()}
    _n_starts = 5

    def _prepare(self, x: Array, free: Iterable[str]) -> None:
        self.centre, self.time = float(x[0].mean()), self._time_scale(x)

    def _settings(self) -> dict[str, Any]:
        return {"mean release length": self.centre}

    def to_typical(self, params: Values) -> Values:
        return params

    def from_typical(self, params: Values) -> Values:
        return params

    def mean(self, x: Array, /, **params: Any) -> Array:
        p = self.to_typical(params)
        own_limit = p["Linf"] + p["beta"] * (x[0] - self.centre)
        return x[0] - (own_limit - x[0]) * np.expm1(-p["K"] * x[1])

    def starts(self, x: Array, length: Array, weights: Array, /) -> Values:
        working = self._working_form()
        return working.to_public(working.starts(x, length, weights))

    def derived(self, **params: Any) -> Values:
        return self.to_typical(params)

    def _average_fish(self, params: Values, seasons: bool) -> Values:
        return self.from_typical({**self.to_typical(params), "beta": 0.0})

    def _working_form(self) -> _WangSpeed:
        return _WangSpeed(self)

    @classmethod
    def _variants(cls) -> dict[str, Callable[..., Curve]]:
        return {"typical": cls, "linear": _WangLinear}


class _WangLinear(WangCurve):
    parameters = {"K": RATE, "a": Parameter("length"), "d": Parameter()}

    def to_typical(self, params: Values) -> Values:
        beta = params["d"] + 1
        return {"Linf": params["a"] + beta * self.centre, "K": params["K"], "beta": beta}

    def from_typical(self, params: Values) -> Values:
        a = params["Linf"] - params["beta"] * self.centre
        return {"K": params["K"], "a": a, "d": params["beta"] - 1}


class _WangSpeed(WorkingForm):
    """Wang's curve by the growth speed at release, which stays finite as K goes to zero."""

    def __init__(self, curve: WangCurve) -> None:
        self.curve = curve
        self._n_starts = curve._n_starts
        self.parameters = {
            "speed": Parameter("speed", lower=0),
            "slope": Parameter("signed_rate"),
            "K": Parameter("signed_rate", 1e-7 / curve.time, 1e4 / curve.time),
        }

    def mean(self, x: Array, /, speed: Any, slope: Any, K: Any) -> Array:
        return x[0] + (speed + slope * (x[0] - self.curve.centre)) * saturation(K, x[1])

    def derivatives(self, x: Array, /, speed: Any, slope: Any, K: Any) -> Derivatives:
        offset, time = x[0] - self.curve.centre, saturation(K, x[1])
        initial = speed + slope * offset
        by_K = initial * (x[1] * (1 - K * time) - time) / K
        return x[0] + initial * time, {"speed": time, "slope": offset * time, "K": by_K}

    def starts(self, x: Array, length: Array, weights: Array, /) -> Values:
        found, root = [], np.sqrt(weights)
        for K in self.curve._trial_rates(x):
            time = saturation(K, x[1]) * root
            design = np.column_stack([time, time * (x[0] / self.curve.centre - 1)])
            speed, slope = np.linalg.lstsq(design, (length - x[0]) * root, rcond=None)[0]
            found.append({"speed": speed, "slope": slope / self.curve.centre, "K": K})
        return concatenate(found)

    def from_public(self, params: Values) -> Values:
        p = self.curve.to_typical(params)
        K = p["K"]
        return {"speed": K * (p["Linf"] - self.curve.centre), "slope": K * (p["beta"] - 1), "K": K}

    def to_public(self, params: Values) -> Values:
        K = params["K"]
        Linf = self.curve.centre + params["speed"] / K
        return self.curve.from_typical({"Linf": Linf, "K": K, "beta": 1 + params["slope"] / K})


class FrancisCurve(TagCurve):
    def __init__(self, reference_lengths: Any = None, seasonal: bool = False) -> None:
        self._given = reference_pair(reference_lengths, "reference_lengths")
        self._seasonal = bool(seasonal)
        self._n_starts = 8 if seasonal else 4
        self.parameters = {"g_alpha": Parameter("speed"), "g_beta": Parameter("speed")}
        if seasonal:
            self.parameters.update(u=Parameter("amplitude", phase="w"), w=PHASE)

    def _prepare(self, x: Array, free: Iterable[str]) -> None:
        self.alpha, self.beta = self._given or map(float, np.quantile(x[0], [0.1, 0.9]))
        if self.alpha == self.beta:
            raise ValueError(
                "The release lengths hardly vary, so no reference lengths can be chosen. "
                "Pass reference_lengths=(alpha, beta)."
            )

    def _settings(self) -> dict[str, Any]:
        return {"reference_lengths": (self.alpha, self.beta)}

    def mean(self, x: Array, /, **params: Any) -> Array:
        return self.derivatives(x, **params)[0]

    def derivatives(self, x: Array, /, g_alpha: Any, g_beta: Any, **season: Any) -> Derivatives:
        width = self.beta - self.alpha
        slope = away_from_zero((g_beta - g_alpha) / width)
        place = (x[0] - self.alpha) / width
        annual = g_alpha + (g_beta - g_alpha) * place
        gain, by_phase = season_gain(x[2], x[1], season["w"]) if season else (0.0, 0.0)
        time = x[1] + season["u"] * gain if season else x[1]
        log_ratio = np.log1p(slope)
        change = np.expm1(time * log_ratio)
        years = change / slope
        by_slope = (time * (change + 1) / (1 + slope) - years) / slope
        level = np.abs(slope) < 1e-8
        if level.any():
            by_slope = np.where(level, time * (time - 1) / 2, by_slope)
        by_g_beta = years * place + annual * by_slope / width
        slopes = {"g_alpha": years - by_g_beta, "g_beta": by_g_beta}
        if season:
            speed = annual * (change + 1) * (log_ratio / slope)
            slopes.update(u=speed * gain, w=speed * by_phase * season["u"])
        return x[0] + annual * years, slopes

    def starts(self, x: Array, length: Array, weights: Array, /) -> Values:
        rates = self._trial_rates(x)[:-2]
        seasons = {"u": [0.3, 0.9], "w": np.arange(8) / 8} if self._seasonal else {}
        found = grid(
            fall=np.expm1(-np.append(rates, -rates[4])) * (self.beta - self.alpha), **seasons
        )
        fall = found.pop("fall")
        # At a given difference between the two rates, the mean is linear in their level.
        at_zero, slopes = self.derivatives(x, 0.0, fall[:, None], **as_columns(found))
        years = slopes["g_alpha"] + slopes["g_beta"]
        level = (years * (length - at_zero)) @ weights / (years**2 @ weights)
        return {"g_alpha": level, "g_beta": level + fall, **found}

    def derived(self, g_alpha: Any, g_beta: Any, **season: Any) -> Values:
        slope = (g_beta - g_alpha) / (self.beta - self.alpha)
        Linf = np.where(slope < 0, self.alpha - g_alpha / away_from_zero(slope), np.inf)
        winter = {"WP": season["w"] + 0.5} if season else {}
        return {"Linf": Linf, "K": -np.log1p(slope), **winter}

    def _rate(self, time: Array, params: Values) -> Array:
        if not self._seasonal:
            return super()._rate(time, params)
        season = params["u"] * np.cos(2 * np.pi * (time - params["w"]))
        return self._quantities(params)["K"] * (1 + season)


class BakerCurve(TagCurve):
    parameters = {"Linf": ASYMPTOTE, "a": RATE, "b": EXPONENT}
    _n_starts = 16

    def mean(self, x: Array, /, Linf: Any, a: Any, b: Any) -> Array:
        # A curve through life starts from length zero, which the ratio to Linf cannot take.
        start = np.maximum(x[0], 1e-300 ** (1 / np.maximum(np.abs(b), 1)) * Linf)
        return power_mean(start, Linf, -np.expm1(-a * x[1]), b)

    def _starts_from_zero(self, params: Values) -> Any:
        return params["b"] > 0.05  # nearer to Gompertz growth, leaving zero takes for ever

    def starts(self, x: Array, length: Array, weights: Array, /) -> Values:
        rates, unit = self._trial_rates(x), length.max()
        closed = -np.expm1(-rates[:, None] * x[1])
        found = [{"Linf": 1.2 * unit, "a": rates, "b": 1.0}]
        for b in (-4, -2, -1, -0.2, 0.4, 1, 2, 4):
            # Lengths to the power b follow Fabens' curve, which is linear in its limit.
            before, after = (x[0] / unit) ** b, (length / unit) ** b
            share = weights * (length / unit) ** (2 - 2 * b)
            limit = (closed * (after - before * (1 - closed))) @ share / (closed**2 @ share)
            found.append({"Linf": unit * limit ** (1 / b), "a": rates, "b": b})
        return concatenate(found)
