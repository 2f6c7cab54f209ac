"""Predictions for a fitted fish whose errors run together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...design.matrices import Designs
from ...design.sample import Sample, row_codes
from ...inference.estimate import Statistic
from ...likelihood.density import Density
from ...likelihood.error_models import SCALE
from ...numerics import Array, Values, quiet
from .fit import MixedFit
from .levels import GROUP, GroupLevel
from .serial import Correlation

if TYPE_CHECKING:
    from .serial_fit import SerialFit


@dataclass(frozen=True, eq=False)
class KnownFish(GroupLevel):
    """A fish's length at a new age also keeps part of its errors at the ages on either side."""

    whole: SerialFit

    def designs_at(self, data: Any) -> tuple[Designs, pd.Index | None]:
        if not isinstance(self.whole, MixedFit):
            raise ValueError(
                "Without re_params, groups have no curves of their own. level='group' serves "
                "predict() alone."
            )
        return super().designs_at(data)

    def _neighbours(self, rows: Sample) -> tuple[Array, Array]:
        """The fitted rows before and after each new one, and the time to them, which may be inf."""
        units, ages = np.asarray(self.whole.likelihood.units), self.sample.ages
        own = np.nan_to_num(rows.designs[GROUP].times(np.arange(units.max() + 1.0)[None])[0])
        keys = row_codes([np.append(units, own), np.append(ages, rows.ages)])
        order = np.argsort(keys[: len(ages)])
        after = np.searchsorted(keys[order], keys[len(ages) :], side="right")
        place = np.array([after - 1, after])
        near = order[place % len(ages)]
        exists = (place >= 0) & (place < len(ages)) & (units[near] == own)
        return near, np.where(exists, np.abs(ages[near] - rows.ages), np.inf)

    def _bridge(self, rows: Sample) -> Callable[[Values], tuple[Array, Array]]:
        """From parameters, the expected lengths and what multiplies sigma there."""
        (near, gaps), errors = self._neighbours(rows), self.whole.errors_name

        def curve(ages: Array, values: Values) -> Array:
            return self.curve.mean(ages, **self.curve.own(values))

        # A neighbour keeps its own error, even if a covariate differs from the new row's.
        ages, fitted = self.sample.ages[near], self.whole.fitted_values[near]
        there = np.array([curve(each, self.estimate.at(rows.designs))[0] for each in ages])
        seen = (
            self.sample.y[near] + there - fitted
            if errors == "normal"
            else self.sample.y[near] * there / fitted
        )

        def bridge(values: Values) -> tuple[Array, Array]:
            decay, own = Correlation().decay(values), curve(rows.ages, values)
            before, after = (np.exp(-decay * gap) for gap in gaps)
            shares = np.array([before * (1 - after**2), after * (1 - before**2)])
            scale = np.sqrt((1 - before**2) * (1 - after**2) / (1 - (before * after) ** 2))
            shares /= 1 - (before * after) ** 2
            curves = np.array([curve(each, values) for each in ages])
            if errors == "normal":
                return own + (shares * (seen[:, None] - curves)).sum(axis=0), scale
            if errors == "lognormal":
                return own * ((seen[:, None] / curves) ** shares).prod(axis=0), scale
            ratio = 1 + (shares * (seen[:, None] / curves - 1)).sum(axis=0)
            return own * ratio, scale / ratio

        return bridge

    def mean(self, rows: Sample) -> Statistic:
        bridge = self._bridge(rows)
        return Statistic(lambda values: bridge(values)[0], rows.designs)

    @quiet
    def predictive(self, rows: Sample) -> Density:
        values = self.estimate.at(rows.designs)
        mean, scale = self._bridge(rows)(values)
        values = {**values, SCALE: values[SCALE] * np.maximum(scale, 1e-9)}
        return Density(self.whole.likelihood.errors, mean, values, rows)
