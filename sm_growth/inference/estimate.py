"""A fitted curve with its uncertainty: what tables, bands and plots are computed from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse import csr_array

from ..curves.base import AnyCurve
from ..design.inverse import Covariance
from ..design.layout import Layout
from ..design.matrices import (
    Designs,
    Matrix,
    dense,
    design_rows,
    indicators,
    scale_columns,
    scale_rows,
)
from ..design.sample import Sample
from ..numerics import Array, Number, Values, quiet

#: Linf beyond this multiple of the longest fish is an extrapolation, not an estimate.
FAR_ASYMPTOTE = 3
#: Beyond this multiple it has simply run off.
RUN_OFF = 1000
STEP = 1e-5


class Statistic(NamedTuple):
    """Quantities, each of which depends on the parameters' values in one row of ``designs``."""

    #: From a batch of parameter values to batch by quantities.
    function: Callable[[Values], Array]
    designs: Designs
    #: The row behind each quantity. By default they are in step, or there is only one row.
    rows: Array | None = None
    #: Linear combinations to report in place of the quantities, less ``offset``.
    contrast: csr_array | None = None
    offset: Number = 0.0


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, as 0.05 does for 95%; got {alpha!r}.")


@dataclass(frozen=True, eq=False)
class Estimate:
    curve: AnyCurve
    theta: Array
    #: The parameters' values for a batch of vectors and some designs.
    values: Callable[[Array, Designs], Values]
    #: The natural size of each anchor. ``covariance`` is that of the anchors in these units.
    magnitudes: Array
    covariance: Covariance
    #: The anchors that the data do not determine. Their covariance is finite but meaningless.
    undetermined: Array
    #: Degrees of freedom for intervals; infinite for the normal distribution.
    df: float
    longest: float
    #: Without one there are no formulas, and the anchors are ``theta`` itself.
    layout: Layout | None = None

    def critical_value(self, alpha: float) -> float:
        check_alpha(alpha)
        return float((stats.t(self.df) if self.df < np.inf else stats.norm).isf(alpha / 2))

    @cached_property
    def directions(self) -> Matrix:
        """The change in ``theta`` for one natural size of each anchor, as columns."""
        basis = np.eye(len(self.theta)) if self.layout is None else self.layout.basis()
        return scale_columns(basis, self.magnitudes)

    @property
    def of_errors(self) -> Array:
        """Which anchors belong to the likelihood, and not to the curve."""
        if self.layout is None:
            return np.zeros(len(self.theta), dtype=bool)
        return ~np.isin(self.layout.owners, list(self.curve.parameters))

    def at(self, designs: Designs) -> Values:
        """The estimated values of the parameters."""
        return self.values(self.theta[None], designs)

    @quiet
    def evaluate(self, statistic: Statistic, theta: Array | None = None) -> Array:
        """A statistic for a batch of vectors, by default the estimate alone."""
        theta = self.theta[None] if theta is None else theta
        quantities = _batch(statistic.function(self.values(theta, statistic.designs)), len(theta))
        if statistic.contrast is None:
            return quantities
        return np.asarray((statistic.contrast @ quantities.T).T - statistic.offset)

    def over_fish(self, function: Callable[[Values], Array], values: Values) -> Array:
        """A function of one fish's parameters, for the fish that this estimate describes."""
        return function(values)

    def mean(self, rows: Sample) -> Statistic:
        def function(values: Values) -> Array:
            mean = np.atleast_2d(self.curve.mean(rows.x, **self.curve.own(values)))
            return np.broadcast_to(mean, (len(mean), len(rows)))

        return Statistic(partial(self.over_fish, function), rows.designs)

    @quiet
    def quantities(self, values: Values, designs: Designs) -> dict[str, Array]:
        """The growth quantities, each batch by rows of the designs.

        The estimate's times of year lie in [0, 1), and those of ``values`` within half a year.
        """
        curve, centre = self.curve, self.at(designs)
        count, width = max(map(len, values.values())), design_rows(designs)
        values = dict(curve.own(values))
        for name, value in values.items():
            first = np.broadcast_to(centre[name], (1, width))
            values[name] = np.vstack([first, np.broadcast_to(value, (count, width))])
        for name in curve.named("phase"):
            values = curve.turn(values, name, _years_to_add(values[name]))
        shape = (count + 1, width)
        quantities = {n: np.broadcast_to(v, shape) for n, v in curve.quantities(values).items()}
        for name in set(curve.derived_phases) & set(quantities):
            quantities[name] = quantities[name] + _years_to_add(quantities[name])
        return {name: value[1:] for name, value in quantities.items()}

    def growth(self, designs: Designs, labels: pd.Index | None) -> tuple[Statistic, pd.Index]:
        """The growth quantities as one statistic, in a block for each of ``labels``."""
        names = list(self.quantities(self.at(designs), designs))
        blocks = 1 if labels is None else len(labels)

        def function(values: Values) -> Array:
            stacked = np.stack(list(self.quantities(values, designs).values()), axis=-1)
            whole = np.broadcast_to(stacked, (len(stacked), blocks, len(names)))
            return whole.reshape(len(stacked), -1)

        statistic = Statistic(
            partial(self.over_fish, function), designs, np.repeat(np.arange(blocks), len(names))
        )
        if labels is None:
            return statistic, pd.Index(names)
        levels = [np.repeat(labels.to_flat_index(), len(names)), names * blocks]
        return statistic, pd.MultiIndex.from_arrays(levels, names=[labels.name, "quantity"])

    def _gradient(self, statistic: Statistic) -> tuple[Array, Matrix]:
        """The quantities, and their derivatives along ``directions``.

        A parameter with a formula is moved in all rows at once, however many coefficients it has.
        """
        layout, designs, size = self.layout, statistic.designs, len(self.theta)
        formulas = [] if layout is None else list(layout.formulas)
        plain = np.arange(size)
        if layout is not None:
            plain = plain[~np.isin(layout.owners, formulas)]
        moves = np.zeros((len(plain) + len(formulas), size))
        moves[np.arange(len(plain)), plain] = STEP * self.magnitudes[plain]
        values = self.values(self.theta + np.vstack([0 * moves[0], moves, -moves]), designs)
        sizes = {}
        if layout is not None:
            for place, name in enumerate(formulas, 1 + len(plain)):
                sizes[name] = layout.magnitude(name, values[name][0])
                values[name][place] += STEP * sizes[name]
                values[name][place + len(moves)] -= STEP * sizes[name]
        moved = _batch(statistic.function(values), 1 + 2 * len(moves))
        derivatives = (moved[1 : 1 + len(moves)] - moved[1 + len(moves) :]).T / (2 * STEP)
        if layout is None or not formulas:
            return moved[0], derivatives

        rows = statistic.rows
        if rows is None:
            rows = np.arange(len(derivatives)) * (design_rows(designs) > 1)
        gradient = csr_array(derivatives[:, : len(plain)]) @ indicators(plain, size)
        for name, derivative in zip(formulas, derivatives.T[len(plain) :]):
            by_anchor = scale_rows(designs[name].anchored[rows], derivative / sizes[name][rows])
            placed = by_anchor @ indicators(np.arange(size)[layout.blocks[name]], size)
            gradient = gradient + scale_columns(placed, self.magnitudes)
        return moved[0], gradient

    @quiet
    def delta(self, statistic: Statistic, hide: bool = True) -> tuple[Array, Array]:
        """A statistic and its standard error by the delta method.

        Without ``hide``, dependence on an undetermined direction is ignored: the curve within
        the data can be well known although its parameters are not.
        """
        value, gradient = self.linearised(statistic)
        return value, self.errors(gradient, hide)

    @quiet
    def linearised(self, statistic: Statistic) -> tuple[Array, Matrix]:
        """A statistic, and its derivatives along ``directions``."""
        value, gradient = self._gradient(statistic)
        if statistic.contrast is None:
            return value, gradient
        return statistic.contrast @ value - statistic.offset, statistic.contrast @ gradient

    def errors(self, gradient: Matrix, hide: bool = True) -> Array:
        """The standard errors of whatever has these derivatives along ``directions``."""
        error = np.sqrt(self.covariance.variances(gradient))
        return np.where(touches(gradient, self.undetermined), np.nan, error) if hide else error

    def covariances(self, left: Matrix, right: Matrix, covariance: Covariance) -> Array:
        """Likewise their covariances, NaN for those that the data leave open."""
        unknown = touches(left, self.undetermined)[:, None] | touches(right, self.undetermined)
        return np.where(unknown, np.nan, dense(covariance.between(left, right)))

    def table(
        self, statistic: Statistic, index: pd.Index | None, alpha: float, hide: bool = True
    ) -> pd.DataFrame:
        value, error = self.delta(statistic, hide)
        return interval_frame(value, error, self.critical_value(alpha), index)

    def growth_table(self, designs: Designs, labels: pd.Index | None, alpha: float) -> pd.DataFrame:
        statistic, index = self.growth(designs, labels)
        table = self.table(statistic, index, alpha)
        # A derived Linf can be out of reach while every parameter is well determined.
        names = index.get_level_values(-1)
        far = (names == "Linf") & ~(table["estimate"] <= FAR_ASYMPTOTE * self.longest)
        table.loc[far & (table["std_err"] != 0), ["std_err", "lower", "upper"]] = np.nan
        return table


def touches(gradient: Matrix, anchors: Array) -> Array:
    """Which rows of a gradient depend on the anchors under a mask."""
    size = abs(gradient)
    return np.asarray(size @ anchors.astype(float) > 1e-9 * size.sum(axis=1))


def interval_frame(
    value: Array, error: Array, critical: float, index: pd.Index | None
) -> pd.DataFrame:
    columns = {"lower": value - critical * error, "upper": value + critical * error}
    return pd.DataFrame({"estimate": value, "std_err": error, **columns}, index=index)


def _batch(values: Array, count: int) -> Array:
    return np.broadcast_to(values, (count, np.shape(values)[-1]))


def _years_to_add(phase: Array) -> Array:
    return -np.floor(phase[:1]) - np.rint(phase - phase[:1])
