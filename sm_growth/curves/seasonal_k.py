"""A growth coefficient of free shape through the year: steps, or a Fourier series."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..numerics import TWO_PI, Array, Values
from .base import Tags
from .increments import ExposureCurve
from .months import inseparable, month_exposure, month_of, season_membership
from .public import Curve, Derivatives, Parameter
from .von_bertalanffy import ASYMPTOTE

POOL_MONTHS = (
    "No fish was at large then, or every fish saw those times of year together. Use fewer terms, "
    "for instance by pooling months with seasons=4 or a dict of seasons."
)


class SeasonalKCurve(ExposureCurve):
    """K(t) is a sum of terms, each a coefficient of either sign times a function of the season."""

    seasonal = True
    terms: list[str]
    #: The coefficients that give a constant K of one.
    constant: Array

    @classmethod
    def variants(cls) -> dict[str, Callable[..., Curve]]:
        return {"typical": _steps_or_harmonics}

    def _declare(self, terms: list[str], constant: Array) -> None:
        self.terms, self.constant = terms, constant
        self.parameters = {"Linf": ASYMPTOTE, **dict.fromkeys(terms, Parameter("signed_rate"))}

    def prepare(self, tags: Tags, free: Collection[str]) -> None:
        super().prepare(tags, free)
        estimated = [term for term in self.terms if term in free]
        if not estimated:
            return
        design = self.design(tags)
        chosen = np.isin(self.terms, estimated)
        tangled = inseparable((design @ design.T)[np.ix_(chosen, chosen)])
        if tangled.any():
            names = ", ".join(np.array(estimated)[tangled])
            raise ValueError(f"The data cannot separate {names}. {POOL_MONTHS}")

    def from_coefficients(self, coefficients: Array) -> Values:
        return dict(zip(self.terms, coefficients))

    def exponent(self, tags: Tags, /, **rates: Array) -> Derivatives:
        derivatives = dict(zip(self.terms, self.design(tags)))
        return np.asarray(sum(rates[term] * derivatives[term] for term in self.terms)), derivatives

    def steady(self, K: Array) -> list[Values]:
        return [self.from_coefficients(np.outer(self.constant, K))]

    def average_fish(self, params: Values, seasons: bool) -> Values:
        if seasons:
            return params
        K = self.quantities(params)["K"]
        return {"Linf": params["Linf"], **{t: K * c for t, c in zip(self.terms, self.constant)}}


class StepK(SeasonalKCurve):
    monthly = True

    def __init__(self, seasons: Any = 12) -> None:
        names, self.membership = season_membership(seasons)
        self._declare([f"K_{name}" for name in names], np.ones(len(names)))

    def design(self, tags: Tags) -> Array:
        exposure = month_exposure(tags.release_time, tags.release_time + tags.elapsed)
        in_order = np.array_equal(self.membership, np.eye(12))
        return exposure if in_order else np.tensordot(self.membership, exposure, axes=1)

    def derived(self, **params: Array) -> Values:
        shares = self.membership.mean(axis=1)
        return {"K": sum(share * params[term] for share, term in zip(shares, self.terms))}

    def rate(self, time: Array, params: Values) -> Array:
        within = self.membership[:, month_of(time)]
        return np.asarray(sum(params[term] * row for term, row in zip(self.terms, within)))


class HarmonicK(SeasonalKCurve):
    def __init__(self, harmonics: int) -> None:
        if not isinstance(harmonics, int | np.integer) or harmonics < 1:
            raise ValueError(f"harmonics must be a whole number from 1 up; got {harmonics!r}.")
        self.orders = range(1, harmonics + 1)
        terms = ["K"] + [f"K_{part}{order}" for order in self.orders for part in ("cos", "sin")]
        self._declare(terms, np.eye(len(terms))[0])

    def _waves(self, time: Array) -> list[Array]:
        angles = [TWO_PI * order * time for order in self.orders]
        return [np.ones_like(time)] + [f(angle) for angle in angles for f in (np.cos, np.sin)]

    def design(self, tags: Tags) -> Array:
        # Each wave integrates to its value halfway, times a length that whole periods cancel.
        orders = [0] + [order for order in self.orders for _ in range(2)]
        halfway = self._waves(tags.release_time + tags.elapsed / 2)
        return np.array(
            [w * tags.elapsed * np.sinc(order * tags.elapsed) for w, order in zip(halfway, orders)]
        )

    def rate(self, time: Array, params: Values) -> Array:
        return np.asarray(sum(params[term] * w for term, w in zip(self.terms, self._waves(time))))


def _steps_or_harmonics(seasons: Any = None, harmonics: int | None = None) -> Curve:
    if harmonics is None:
        return StepK(12 if seasons is None else seasons)
    if seasons is not None:
        raise ValueError("Give seasons= for steps or harmonics= for a smooth K, not both.")
    return HarmonicK(harmonics)
