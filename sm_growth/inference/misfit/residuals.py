"""The residuals that every check is made of, and one test of whether they depend on anything."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from scipy import sparse, special
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ...design.matrices import Matrix, indicators, scale_columns, scale_rows
from ...design.sample import row_codes
from ...likelihood.base import Predictive
from ...likelihood.error_models import SCALE
from ...numerics import Array, Values, quiet
from ..estimate import Statistic

if TYPE_CHECKING:
    from ..fit import Fit

#: From each row's share of some totals, their covariance and its degrees of freedom.
Variance = Callable[[Array], tuple[Array, float]]
#: What is left of a column of unit length once it counts as explained by the others.
EXPLAINED = 1e-3


class Answer(NamedTuple):
    """The outcome of one question."""

    statistic: float
    pvalue: float
    #: How large the misfit is and what to try, should the answer be no.
    text: str = ""


@dataclass(frozen=True, eq=False)
class QuantileResiduals:
    """Residuals that are standard normal under the model, and what is needed to test them.

    Estimation pulls residuals in. So every test is made orthogonal to the directions in which the
    parameters move them, and then needs no allowance for how those were estimated.
    """

    z: Array
    #: The length that one unit of ``z`` stands for in each row.
    sd: Array
    #: Rows by parameters: how each shifts the residuals, and how it stretches them.
    location: Matrix
    scale: Matrix
    #: What each row counts for.
    weight: Array
    #: None if the rows are independent fish, with ``weight`` their number.
    variance: Variance | None = None
    #: From a change in each row's length, in units of ``sd``, the change in ``z``.
    shift: Callable[[Array], Array] = np.asarray
    #: For repeated lengths: each row's predecessor or -1, and the effects that those foretell.
    previous: Array | None = None
    foretold: Array | None = None

    def rescaled(self, spread: Array) -> QuantileResiduals:
        """With each row's standard deviation times ``spread``."""
        return replace(
            self,
            z=self.z / spread,
            sd=self.sd * spread,
            location=scale_rows(self.location, 1 / spread),
            shift=lambda columns: self.shift(columns * spread[:, None]) / spread[:, None],
        )

    def without(self, nuisance: Matrix, columns: Array) -> Array:
        """What a weighted regression on ``nuisance`` leaves of each column."""
        nuisance = scale_columns(
            nuisance, 1 / np.sqrt(self.weight @ (nuisance * nuisance) + 1e-300)
        )
        weighted = scale_rows(nuisance, self.weight).T
        ridge = 1e-11 * sparse.eye_array(nuisance.shape[1])
        solved = splu(sparse.csc_array(weighted @ nuisance + ridge)).solve(weighted @ columns)
        return np.asarray(columns - nuisance @ solved)

    def test(self, values: Array, columns: Array, nuisance: Matrix) -> tuple[Answer, Array] | None:
        """Whether ``values`` depend on ``columns``, and the part of them that does.

        None if the model's own parameters already span those columns.
        """
        root = np.sqrt(self.weight)[:, None]
        columns = columns / np.maximum(np.linalg.norm(root * columns, axis=0), 1e-300)
        left = self.without(nuisance, np.column_stack([values, columns]))
        values, columns = left[:, 0], left[:, 1:]
        _, sizes, directions = np.linalg.svd(root * columns, full_matrices=False)
        basis = columns @ directions[sizes > EXPLAINED].T / sizes[sizes > EXPLAINED]
        shares = basis * (self.weight * values)[:, None]
        totals, count = shares.sum(axis=0), basis.shape[1]
        if not count:
            return None
        if self.variance is not None:
            answer = self.wald(shares)
            return answer and (answer, basis @ totals)
        used = np.count_nonzero(np.ones(len(values)) @ abs(nuisance))
        df = self.weight.sum() - used - count
        if df < 1:
            return None
        statistic = totals @ totals / count / ((self.weight @ values**2 - totals @ totals) / df)
        return Answer(statistic, special.fdtrc(count, df, statistic)), basis @ totals

    def wald(self, shares: Array) -> Answer | None:
        """Hotelling's test that columns of shares have totals of zero."""
        covariance, df = cast(Variance, self.variance)(shares)
        totals, count = shares.sum(axis=0), shares.shape[1]
        if df < count + 1:
            return None
        squared = totals @ np.linalg.pinv(covariance, hermitian=True) @ totals
        statistic = squared * (df - count + 1) / (df * count)
        return Answer(statistic, special.fdtrc(count, df - count + 1, statistic))


def beside(matrix: Matrix, *columns: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.column_stack([matrix, *columns])
    return csr_array(sparse.hstack([matrix, np.column_stack(columns)]))


def between_clusters(
    clusters: Array | None, counts: Array | None, shares: Array
) -> tuple[Array, float]:
    """A ``Variance`` from independent clusters, or from fish, ``counts`` to a row."""
    if clusters is not None:
        codes = row_codes([clusters])
        shares, counts = indicators(codes, codes.max() + 1).T @ shares, None
    units = np.ones(len(shares)) if counts is None else counts
    centred = shares / units[:, None] - shares.sum(axis=0) / units.sum()
    df = units.sum() - 1
    return centred.T @ (centred * units[:, None]) * (df + 1) / max(df, 1), df


def variance_of(fit: Fit, units: Array | None = None) -> Variance | None:
    """By the fit's clusters, its independent ``units`` or its weights; None if it has none."""
    clusters = fit.choice.keywords["groups"] if fit.choice.kind.lower() == "cluster" else units
    if clusters is None and fit.sample.sampling_weights is None:
        return None
    first = clusters if clusters is None or np.ndim(clusters) < 2 else clusters[:, 0]
    return partial(between_clusters, first, fit.sample.counts)


@quiet
def quantile_residuals(
    fit: Fit, predictive: Callable[[Values], Predictive], variance: Variance | None
) -> QuantileResiduals:
    """For any model, from its predictive distribution as a function of its parameters."""
    sample, estimate = fit.sample, fit.estimate
    fitted = predictive(estimate.at(sample.designs))
    # Where two lengths a standard deviation from the middle move to shows a shift and a stretch.
    probes = fitted.quantiles(special.ndtr(np.array([-1.0, 1.0]))) + np.zeros(len(sample))

    def moves(values: Values) -> Array:
        members = []
        for member in range(max(map(len, values.values()))):
            own = {name: value[[member % len(value)]] for name, value in values.items()}
            low, high = predictive(own).normal_deviates(probes)
            members.append(np.append(high + low, high - low) / 2)
        return np.array(members)

    rows = np.tile(np.arange(len(sample)), 2)
    gradient = estimate.linearised(Statistic(moves, sample.designs, rows))[1]
    entries = gradient if isinstance(gradient, np.ndarray) else gradient.data
    entries[~(np.abs(entries) > 1e-7)] = 0  # the noise of differences, which would span anything
    location, scale = gradient[: len(sample)], gradient[len(sample) :]
    if estimate.layout is None or SCALE not in estimate.layout.parameters:
        scale = beside(scale, np.ones(len(sample)))  # a scale that is solved for
    z = np.nan_to_num(fitted.normal_deviates(sample.y[None])[0])
    sd = np.nan_to_num((probes[1] - probes[0]) / 2)
    return QuantileResiduals(z, sd, location, scale, sample.row_weights, variance)
