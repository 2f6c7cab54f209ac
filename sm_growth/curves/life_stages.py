"""Length at age with a growth coefficient that changes through life."""

from collections.abc import Collection

import numpy as np

from ..numerics import TWO_PI, Array, Values, bisect, grid, quiet, saturation
from .clock import ClockCurve, OnClock
from .public import Derivatives, Parameter
from .seasonal import PHASE, STALL_SHIFTS
from .von_bertalanffy import AGE, ASYMPTOTE, RATE

#: One of two rates as a share of their sum.
SHARE = Parameter(lower=1e-9, upper=1 - 1e-9)


#: A season that fades faster than this, per year, is over within weeks and only bends the curve
#: to the youngest fish. It would also make the mean impossibly sensitive to t0.
FASTEST_SEASON = 25.0


class _StageClock(ClockCurve):
    """A clock that is set to the age of the youngest fish, whatever its shape."""

    def elapsed(self, age: Array, /, **shape: Array) -> Derivatives:
        reading, derivatives = self.clock(age, **shape)
        return reading - self.youngest, derivatives


class DoubleVonBertalanffyCurve(_StageClock):
    parameters = {"Linf": ASYMPTOTE, "K1": RATE, "K2": RATE, "t1": AGE, "tc": AGE}
    n_starts = 20

    def prepare(self, age: Array, free: Collection[str]) -> None:
        super().prepare(age, free)
        self.inner_ages = np.unique(age)[1:-1]
        if len(self.inner_ages) < 2:
            raise ValueError(
                "The double curve needs at least four distinct ages, because tc lies between "
                "the second and the second-last. Sample more ages, or fit VonBertalanffy."
            )
        change = Parameter("breakpoint", self.inner_ages[0], self.inner_ages[-1])
        self.parameters = {**self.parameters, "tc": change}
        self.shape = {"late": SHARE, "tc": change}

    def kinks(self) -> Array:
        return self.inner_ages

    def clock(self, age: Array, /, late: Array, tc: Array) -> Derivatives:
        before = np.minimum(age, tc) - self.youngest
        after = np.maximum(age - tc, 0)
        contrast = after - before
        reading = self.youngest + before + late * contrast
        return reading, {"late": contrast, "tc": (age > tc) * (1 - 2 * late)}

    def shapes(self, age: Array) -> Values:
        middles = (self.inner_ages[1:] + self.inner_ages[:-1]) / 2
        # Crowded towards both ends, where a few fish can form a phase of their own.
        places = (1 - np.cos(np.linspace(0, np.pi, 32))) / 2
        chosen = np.unique(np.rint(places * (len(middles) - 1)).astype(int))
        return grid(late=[0.03, 0.15, 0.35, 0.65, 0.9, 0.99], tc=middles[chosen])

    def to_clock(self, Linf: Array, K1: Array, K2: Array, t1: Array, tc: Array) -> OnClock:
        K = K1 + K2
        zero = self.youngest + K1 / K * (t1 - self.youngest)
        return OnClock(Linf, K, zero, {"late": K2 / K, "tc": tc})

    def from_clock(self, curve: OnClock) -> Values:
        late = curve.shape["late"]
        t1 = self.youngest + (curve.zero - self.youngest) / (1 - late)
        rates = {"K1": curve.K * (1 - late), "K2": curve.K * late}
        return {"Linf": curve.Linf, **rates, "t1": t1, "tc": curve.shape["tc"]}

    def derivatives(
        self, age: Array, /, Linf: Array, K1: Array, K2: Array, t1: Array, tc: Array
    ) -> Derivatives:
        before = np.minimum(age, tc) - t1
        after = np.maximum(age - tc, 0)
        reached = -np.expm1(-K1 * before - K2 * after)
        remaining = Linf * (1 - reached)
        return Linf * reached, {
            "Linf": reached,
            "K1": remaining * before,
            "K2": remaining * after,
            "t1": remaining * -K1,
            "tc": remaining * (age > tc) * (K1 - K2),
        }

    def derived(self, Linf: Array, K1: Array, K2: Array, t1: Array, tc: Array) -> Values:
        return {"t2": tc - K1 * (tc - t1) / K2}


class PorchCurve(_StageClock):
    """The clock integrates k(x), with the fading terms measured from the youngest age."""

    def __init__(self, seasonal: bool = True) -> None:
        self.seasonal = bool(seasonal)
        self.n_starts = 48 if seasonal else 24
        self.restart_shifts = {"t0": STALL_SHIFTS} if seasonal else {}
        self._declare(np.inf)

    def _declare(self, fastest: float) -> None:
        fading = Parameter("signed_rate", 0, fastest)
        self.shape = {"early": SHARE, "lambda1": fading}
        self.parameters = {"Linf": ASYMPTOTE, "K0": RATE, "t0": AGE, "K1": RATE, "lambda1": fading}
        if self.seasonal:
            amplitude = Parameter("amplitude", phase="ts")
            fading = Parameter("signed_rate", 0, min(fastest, FASTEST_SEASON))
            self.shape.update(swing=amplitude, lambda2=fading, ts=PHASE)
            self.parameters.update(K2=amplitude, lambda2=fading, ts=PHASE)

    def prepare(self, age: Array, free: Collection[str]) -> None:
        super().prepare(age, free)
        # K1 and K2 are stated at age zero, so a faster fading would overflow them.
        self._declare(100 / max(abs(self.youngest), self.span / 20))

    def clock(self, age: Array, /, early: Array, lambda1: Array, **season: Array) -> Derivatives:
        time = age - self.youngest
        faded = saturation(lambda1, time)
        by_lambda1 = np.where(
            np.abs(lambda1 * self.span) < 1e-7,
            -time * time / 2,
            (time * (1 - lambda1 * faded) - faded) / lambda1,
        )
        reading = age + early * (faded - time)
        derivatives = {"early": faded - time, "lambda1": early * by_lambda1}
        if not season:
            return reading, derivatives
        swing, lambda2, ts = season["swing"], season["lambda2"], season["ts"]
        # A damped sine is the imaginary part of a complex exponential, which integrates at sight.
        inverse = 1 / (TWO_PI * 1j - lambda2)
        start = np.exp(TWO_PI * 1j * (self.youngest - ts)) * inverse
        end = start * np.exp(TWO_PI * 1j * time) * np.exp(-lambda2 * time)
        area = end - start
        derivatives["swing"] = area.imag
        derivatives["lambda2"] = swing * ((area * inverse).imag - time * end.imag)
        derivatives["ts"] = area.real * (-TWO_PI * swing)
        return reading + swing * area.imag, derivatives

    def shapes(self, age: Array) -> Values:
        stages = {"early": [0.3, 0.8, 0.97], "lambda1": np.array([1, 4, 15, 60]) / self.span}
        if not self.seasonal:
            return grid(**stages)
        fading = np.array([1, 10]) / self.span
        return grid(**stages, swing=[0.3, 1.0], lambda2=fading, ts=np.arange(6) / 6)

    def to_clock(
        self, Linf: Array, K0: Array, t0: Array, K1: Array, lambda1: Array, **season: Array
    ) -> OnClock:
        extra = K1 * np.exp(-lambda1 * self.youngest)
        K = K0 + extra
        shape = {"early": extra / K, "lambda1": lambda1}
        if season:
            swing = season["K2"] * np.exp(-season["lambda2"] * self.youngest) / K
            shape.update(swing=swing, lambda2=season["lambda2"], ts=season["ts"])
        return OnClock(Linf, K, self.clock(t0, **shape)[0], shape)

    def from_clock(self, curve: OnClock) -> Values:
        shape, K = curve.shape, curve.K
        params = {
            "Linf": curve.Linf,
            "K0": K * (1 - shape["early"]),
            "t0": self._age_at_zero(curve),
            "K1": K * shape["early"] * np.exp(shape["lambda1"] * self.youngest),
            "lambda1": shape["lambda1"],
        }
        if self.seasonal:
            K2 = K * shape["swing"] * np.exp(shape["lambda2"] * self.youngest)
            params.update(K2=K2, lambda2=shape["lambda2"], ts=shape["ts"])
        return params

    @quiet
    def _age_at_zero(self, curve: OnClock) -> Array:
        """The last age at which the length is zero, found by walking back from mid-life."""
        unit = 1.0 if self.seasonal else self.span
        back = np.concatenate([np.linspace(0, 6, 97), np.geomspace(6.1, 1e9, 120)]) * unit
        ages = self.youngest - np.concatenate([[-self.span, -self.span / 8], back])
        zero, *values = np.broadcast_arrays(curve.zero, *curve.shape.values())
        columns = {name: value[..., None] for name, value in zip(curve.shape, values)}
        above = self.clock(ages, **columns)[0] > zero[..., None]
        first_below = np.maximum(above.argmin(axis=-1), 1)
        return bisect(
            lambda age: np.nan_to_num(self.clock(age, **curve.shape)[0] - zero, nan=-1.0),
            ages[first_below],
            ages[first_below - 1],
        )

    def derived(self, **params: Array) -> Values:
        # The seasonal term is a sine in the rate itself, lowest three quarters of a year after ts.
        return {"WP": params["ts"] + 0.75} if self.seasonal else {}
