"""Tagged animals and fish of known age, and the one curve that they share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...curves.base import AgeCurve, Predictor, TagCurve, Tags
from ...curves.increments import AppeldoornCurve, FabensCurve
from ...curves.public import Derivatives, Parameter
from ...curves.transitions import LogKCurve
from ...curves.von_bertalanffy import VonBertalanffyCurve
from ...numerics import Array, Number, Values, concatenate


class Animals(NamedTuple):
    """The predictors of Laslett's model. Each row has NaN in the columns of the other kind."""

    #: Of a tagged animal, as in ``Tags``.
    length: Array
    elapsed: Array
    release_time: Array
    #: Of a fish of known age: that age, and the time of year at which it was born.
    age: Array
    birth_time: Array

    @classmethod
    def of(cls, x: Predictor) -> Animals:
        """The same, where ``x`` may also be plain ``Tags``."""
        if isinstance(x, Animals):
            return x
        unknown = np.full(np.shape(x[0]), np.nan)
        return cls(x[0], x[1], x[2], unknown, unknown)

    @classmethod
    def aged(cls, age: Array, birth_time: Number) -> Animals:
        unknown = np.full(np.shape(age), np.nan)
        return cls(unknown, unknown, unknown, age, np.broadcast_to(birth_time, unknown.shape))

    @property
    def is_aged(self) -> Array:
        return ~np.isnan(self.age)

    @property
    def spans(self) -> Tags:
        """The stretch of growth that each row has seen: since its release, or since birth."""
        aged = self.is_aged
        return Tags(
            np.where(aged, 0.0, self.length),
            np.where(aged, self.age, self.elapsed),
            np.where(aged, self.birth_time, self.release_time),
        )


class LifelongCurve(TagCurve):
    """``of_age`` is Linf times a shape that starts from zero at t0. Only aged fish can tell t0.

    For an aged fish the mean is that curve. A tagged one closes the same fraction of its gap to
    Linf, which for a constant K is the path of a fish whose own limit is Linf.
    """

    rate_by_length = False

    def __init__(self, of_age: AgeCurve | None = None, aged: bool = False) -> None:
        of_age = of_age or VonBertalanffyCurve()
        self._of_age, self.seasonal = of_age, of_age.seasonal
        self.parameters = {n: p for n, p in of_age.parameters.items() if aged or n != "t0"}
        self.n_starts = 6 if self.seasonal else 3

    @property
    def of_age(self) -> AgeCurve:
        return self._of_age

    def _on_calendar(self, animals: Animals, params: Values) -> tuple[Array, Array, Values]:
        """The length at the start, the time at the end, and the parameters of the shape between."""
        length, elapsed, start = animals.spans
        zero = start + np.where(animals.is_aged, params.get("t0", 0.0), 0.0)
        return length, start + elapsed, {**params, "Linf": 1.0, "t0": zero}

    def mean(self, x: Tags | Animals, /, **params: Array) -> Array:
        length, time, unit = self._on_calendar(Animals.of(x), params)
        return length + (params["Linf"] - length) * self.of_age.mean(time, **unit)

    def derivatives(self, x: Tags | Animals, /, **params: Array) -> Derivatives:
        animals = Animals.of(x)
        length, time, unit = self._on_calendar(animals, params)
        shape, of_shape = self.of_age.derivatives(time, **unit)
        gap = params["Linf"] - length
        derivatives = {name: gap * each for name, each in of_shape.items() if name in params}
        if "t0" in derivatives:
            derivatives["t0"] = derivatives["t0"] * animals.is_aged
        return length + gap * shape, {**derivatives, "Linf": shape}

    def length_at_age(
        self, age: Array, t0: float, length_at_t0: float, birth_time: float, params: Values
    ) -> Array:
        if "t0" in self.parameters:
            return self.mean(Animals.aged(age, birth_time), **params)
        return super().length_at_age(age, t0, length_at_t0, birth_time, params)

    def time_scale(self, x: Tags | Animals) -> float:
        return super().time_scale(Animals.of(x).spans)

    def starts(self, x: Tags | Animals, length: Array, weights: Array, /) -> Values:
        of_tags = AppeldoornCurve() if self.seasonal else FabensCurve()
        candidates = of_tags.starts(Animals.of(x).spans, length, weights)
        rates = dict.fromkeys(self.named("rate"), candidates.pop("K"))
        return {**candidates, **rates, "t0": np.zeros(len(candidates["Linf"]))}

    def derived(self, /, **params: Array) -> Values:
        derived = self.of_age.derived(**{"t0": np.zeros(1), **params})
        return {name: value for name, value in derived.items() if name != "t0"}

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

    def check_anchor(self, length_at_t0: float) -> None:
        if length_at_t0:
            raise ValueError(
                "With curve=VonBertalanffyLogK, length_at_t0 must be zero, because alpha counts "
                "from the age at length zero. Give that age as t0, or fit with aged=."
            )

    def _on_calendar(self, animals: Animals, params: Values) -> tuple[Array, Array, Values]:
        length, time, unit = super()._on_calendar(animals, params)
        K1, K2, alpha = params["K1"], params["K2"], params["alpha"]
        exposure = -np.log(np.maximum(1 - length / params["Linf"], 1e-3))
        early = np.minimum(exposure, K1 * np.maximum(alpha, 0))
        return length, time, {**unit, "alpha": alpha - early / K1 - (exposure - early) / K2}

    def derivatives(self, x: Tags | Animals, /, **params: Array) -> Derivatives:
        return self.mean(x, **params), {}

    def starts(self, x: Tags | Animals, length: Array, weights: Array, /) -> Values:
        steady = super().starts(x, length, weights)
        K, candidates = steady["K1"], []
        for sampled in np.quantile(length, [0.1, 0.3, 0.5, 0.8]):
            # The change is tried at ages at which the fish have lengths that were seen.
            alpha = -np.log(np.maximum(1 - sampled / steady["Linf"], 0.05)) / K
            for ratio in (0.6, 1.4):
                candidates.append({**steady, "K2": K * ratio, "alpha": alpha, "beta": 10 / alpha})
        return concatenate(candidates)

    def restarts(self, values: Values, release_age: Array, longest: float) -> list[Values]:
        """Least squares takes Linf too low, and then spends the change on the few oldest fish."""
        Linf = np.clip(values["Linf"], longest, 2 * longest)
        K1 = values["K1"] * values["Linf"] / Linf
        common = {"Linf": Linf, "K1": K1, "beta": 6 / release_age}
        return [
            {**common, "K2": K1 * ratio, "alpha": release_age * place}
            for place, ratio in [(0.7, 0.6), (1.3, 0.6), (2.5, 0.6), (1.3, 1.4)]
        ]
