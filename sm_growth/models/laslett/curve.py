"""A curve of length at age, in the form that tagged and aged fish can share.

An aged fish is written as one that was released at birth: its length at release is zero, its
time at large is its age, and its release time is the time of year at which it was born.
"""

from __future__ import annotations

import numpy as np

from ...curves.base import AgeCurve, TagCurve, Tags
from ...curves.increments import AppeldoornCurve, FabensCurve
from ...curves.public import Derivatives, Parameter
from ...curves.transitions import LogKCurve
from ...curves.von_bertalanffy import VonBertalanffyCurve
from ...numerics import Array, Values, concatenate


def is_aged(tags: Tags) -> Array:
    return np.asarray(tags.length == 0)


class LifelongCurve(TagCurve):
    """``of_age`` is Linf times a shape that starts from zero at t0. Only aged fish can tell t0.

    From a length of zero, the mean is that curve. From any other length, it closes the same share
    of the gap to Linf, which for a constant K is the path of a fish whose own limit is Linf.
    """

    def __init__(self, of_age: AgeCurve | None = None, aged: bool = False) -> None:
        of_age = of_age or VonBertalanffyCurve()
        self.of_age, self.seasonal = of_age, of_age.seasonal
        self.parameters = {n: p for n, p in of_age.parameters.items() if aged or n != "t0"}
        self.n_starts = 6 if self.seasonal else 3

    def _on_calendar(self, tags: Tags, params: Values) -> tuple[Array, Values]:
        zero = tags.release_time + np.where(is_aged(tags), params.get("t0", 0.0), 0.0)
        return tags.release_time + tags.elapsed, {**params, "Linf": 1.0, "t0": zero}

    def mean(self, tags: Tags, /, **params: Array) -> Array:
        time, unit = self._on_calendar(tags, params)
        return tags.length + (params["Linf"] - tags.length) * self.of_age.mean(time, **unit)

    def derivatives(self, tags: Tags, /, **params: Array) -> Derivatives:
        time, unit = self._on_calendar(tags, params)
        (shape, derivatives), gap = (
            self.of_age.derivatives(time, **unit),
            params["Linf"] - tags.length,
        )
        derivatives = {
            name: gap * derivative for name, derivative in derivatives.items() if name in params
        }
        if "t0" in derivatives:
            derivatives["t0"] = derivatives["t0"] * is_aged(tags)
        return tags.length + gap * shape, {**derivatives, "Linf": shape}

    def starts(self, tags: Tags, length: Array, weights: Array, /) -> Values:
        found = (AppeldoornCurve() if self.seasonal else FabensCurve()).starts(
            tags, length, weights
        )
        rates = dict.fromkeys(self.named("rate"), found.pop("K"))
        return {**found, **rates, "t0": np.zeros(len(found["Linf"]))}

    def derived(self, /, **params: Array) -> Values:
        found = self.of_age.derived(**{"t0": np.zeros(1), **params})
        return {name: value for name, value in found.items() if name != "t0"}

    def rate(self, time: Array, params: Values) -> Array:
        return self.of_age.rate(time, {"t0": np.zeros(1), **params})

    def restarts(self, values: Values, release_age: Array, longest: float) -> list[Values]:
        """Changes to a fit of tagged fish that may lead to a better optimum."""
        return []


class LifelongLogK(LifelongCurve):
    """K changes with age, so a tagged fish's growth depends on how old it was at release.

    The likelihood integrates over that age. The mean here only serves starting values and
    leverages, and takes the age at which a curve with a sharp change has the length at release.
    """

    def __init__(self, aged: bool = False) -> None:
        super().__init__(LogKCurve(), aged)
        self.n_starts = 12
        # A change within days is a corner, which the integral over ages cannot resolve.
        self.parameters["beta"] = Parameter("rate", upper=100)

    def _on_calendar(self, tags: Tags, params: Values) -> tuple[Array, Values]:
        time, unit = super()._on_calendar(tags, params)
        K1, K2, alpha = params["K1"], params["K2"], params["alpha"]
        exposure = -np.log(np.maximum(1 - tags.length / params["Linf"], 1e-3))
        early = np.minimum(exposure, K1 * np.maximum(alpha, 0))
        return time, {**unit, "alpha": alpha - early / K1 - (exposure - early) / K2}

    def derivatives(self, tags: Tags, /, **params: Array) -> Derivatives:
        return self.mean(tags, **params), {}

    def starts(self, tags: Tags, length: Array, weights: Array, /) -> Values:
        steady = super().starts(tags, length, weights)
        K, found = steady["K1"], []
        for sampled in np.quantile(length, [0.1, 0.3, 0.5, 0.8]):
            # The change is tried at ages at which the fish have lengths that were seen.
            alpha = -np.log(np.maximum(1 - sampled / steady["Linf"], 0.05)) / K
            for ratio in (0.6, 1.4):
                found.append({**steady, "K2": K * ratio, "alpha": alpha, "beta": 10 / alpha})
        return concatenate(found)

    def restarts(self, values: Values, release_age: Array, longest: float) -> list[Values]:
        """Least squares takes Linf too low, and then spends the change on the few oldest fish."""
        Linf = np.clip(values["Linf"], longest, 2 * longest)
        K1 = values["K1"] * values["Linf"] / Linf
        common = {"Linf": Linf, "K1": K1, "beta": 6 / release_age}
        return [
            {**common, "K2": K1 * ratio, "alpha": release_age * place}
            for place, ratio in [(0.7, 0.6), (1.3, 0.6), (2.5, 0.6), (1.3, 1.4)]
        ]
