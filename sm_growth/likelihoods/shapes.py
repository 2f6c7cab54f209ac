"""The standard normal and Student distributions, in the terms that a density of lengths needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..curves.numerics import Array


@dataclass(frozen=True)
class Shape:
    #: Degrees of freedom; infinite for the normal.
    df: float

    def log_density(self, z: Array) -> Array:
        if self.df == np.inf:
            return -0.5 * (z * z + np.log(2 * np.pi))
        constant = -special.betaln(0.5, self.df / 2) - np.log(self.df) / 2
        return constant - (self.df + 1) / 2 * np.log1p(z * z / self.df)

    def pull(self, z: Array) -> Array:
        """Minus the slope of the log density."""
        return z if self.df == np.inf else (self.df + 1) * z / (self.df + z * z)

    @property
    def information(self) -> tuple[float, float]:
        """In the centre and in the log deviation, at unit deviation."""
        if self.df == np.inf:
            return 1.0, 2.0
        return (self.df + 1) / (self.df + 3), 2 * self.df / (self.df + 3)

    def log_above(self, z: Array) -> Array:
        return special.log_ndtr(-z) if self.df == np.inf else np.log(special.stdtr(self.df, -z))

    def point_with_above(self, log_probability: Array) -> Array:
        if self.df == np.inf:
            return -special.ndtri_exp(log_probability)
        return -special.stdtrit(self.df, np.exp(log_probability))

    def log_between(self, low: Array, high: Array) -> Array:
        """From the two areas of whichever tail is the smaller, where their difference is exact."""
        flip = low + high < 0
        near = self.log_above(np.where(flip, -high, low))
        far = self.log_above(np.where(flip, -low, high))
        return near + np.log(-np.expm1(far - near))
