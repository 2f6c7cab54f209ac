"""A fitted curve with its uncertainty: what tables, bands and plots are computed from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..curves.base import Curve
from ..curves.numerics import Array, Values, quiet

Designs = Mapping[str, Array]
#: Some quantities (columns) for each of a batch of coefficient vectors (rows).
Statistic = Callable[[Array], Array]

#: Linf beyond this multiple of the longest fish is an extrapolation, not an estimate.
FAR_ASYMPTOTE = 3
#: Beyond this multiple it has simply run off.
RUN_OFF = 1000


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, as 0.05 does for 95%; got {alpha!r}.")


@dataclass(frozen=True, eq=False)
class Estimate:
    curve: Curve
    theta: Array
    #: The curve's parameter values for a batch of vectors and some designs.
    values: Callable[[Array, Designs], Values]
    #: Changes in ``theta`` of natural size, as columns. ``covariance`` is in these coordinates.
    directions: Array
    covariance: Array
    #: The directions that the data do not determine. Their covariance is finite but meaningless.
    undetermined: Array
    #: Degrees of freedom for intervals; infinite for the normal distribution.
    df: float
    longest: float

    def critical_value(self, alpha: float) -> float:
        check_alpha(alpha)
        return float((stats.t(self.df) if self.df < np.inf else stats.norm).isf(alpha / 2))

    def curve_values(self, theta: Array, designs: Designs) -> Values:
        values = self.values(theta, designs)
        return {name: values[name] for name in self.curve.parameters}

    @quiet
    def mean(self, theta: Array, x: Array, designs: Designs) -> Array:
        found = self.curve.mean(x, **self.curve_values(theta, designs))
        return np.broadcast_to(found, (len(theta), x.shape[-1]))

    @quiet
    def quantities(self, theta: Array, designs: Designs) -> dict[str, Array]:
        """The growth quantities, each batch by rows of the designs.

        The estimate's times of year lie in [0, 1), and those of ``theta`` within half a year.
        """
        curve = self.curve
        values = self.curve_values(np.vstack([self.theta, theta]), designs)
        shape = (len(theta) + 1, max([len(design) for design in designs.values()], default=1))
        values = {name: np.broadcast_to(value, shape) for name, value in values.items()}
        for name, parameter in curve.parameters.items():
            if parameter.kind == "phase":
                values = curve._turn(values, name, _years_to_add(values[name]))
        found = {name: np.broadcast_to(v, shape) for name, v in curve._quantities(values).items()}
        for name in set(curve._derived_phases) & set(found):
            found[name] = found[name] + _years_to_add(found[name])
        return {name: value[1:] for name, value in found.items()}

    def quantity_statistic(
        self, designs: Designs, labels: pd.Index | None
    ) -> tuple[Statistic, pd.Index]:
        """The growth quantities as one statistic, in a block for each of ``labels``."""
        names = list(self.quantities(self.theta[None], designs))
        blocks = 1 if labels is None else len(labels)

        def statistic(theta: Array) -> Array:
            found = np.stack(list(self.quantities(theta, designs).values()), axis=-1)
            return np.broadcast_to(found, (len(theta), blocks, len(names))).reshape(len(theta), -1)

        if labels is None:
            return statistic, pd.Index(names)
        levels = [np.repeat(labels.to_flat_index(), len(names)), names * blocks]
        return statistic, pd.MultiIndex.from_arrays(levels, names=[labels.name, "quantity"])

    def touches_undetermined(self, gradient: Array) -> Array:
        """Which rows of a gradient along ``directions`` depend on what the data leave open."""
        size = np.abs(gradient)
        return np.asarray(size[:, self.undetermined].sum(axis=1) > 1e-9 * size.sum(axis=1))

    @quiet
    def delta(self, statistic: Statistic, hide: bool = True) -> tuple[Array, Array]:
        """A statistic and its standard error by the delta method.

        Without ``hide``, dependence on an undetermined direction is ignored: the curve within
        the data can be well known although its parameters are not.
        """
        steps = 1e-5 * self.directions.T
        found = statistic(self.theta + np.vstack([0 * steps[0], steps, -steps]))
        value, up, down = found[0], *np.split(found[1:], 2)
        gradient = (up - down).T / 2e-5
        error = np.sqrt(np.maximum(((gradient @ self.covariance) * gradient).sum(axis=1), 0))
        return value, np.where(
            self.touches_undetermined(gradient), np.nan, error
        ) if hide else error

    def table(
        self, statistic: Statistic, index: Any, alpha: float, hide: bool = True
    ) -> pd.DataFrame:
        value, error = self.delta(statistic, hide)
        return interval_frame(value, error, self.critical_value(alpha), index)

    def growth_table(self, designs: Designs, labels: pd.Index | None, alpha: float) -> pd.DataFrame:
        statistic, index = self.quantity_statistic(designs, labels)
        table = self.table(statistic, index, alpha)
        # A derived Linf can be out of reach while every parameter is well determined.
        names = index.get_level_values(-1)
        far = (names == "Linf") & ~(table["estimate"] <= FAR_ASYMPTOTE * self.longest)
        table.loc[far & (table["std_err"] != 0), ["std_err", "lower", "upper"]] = np.nan
        return table


def interval_frame(value: Array, error: Array, critical: float, index: Any) -> pd.DataFrame:
    columns = {"lower": value - critical * error, "upper": value + critical * error}
    return pd.DataFrame({"estimate": value, "std_err": error, **columns}, index=index)


def _years_to_add(phase: Array) -> Array:
    return -np.floor(phase[:1]) - np.rint(phase - phase[:1])
