"""Residuals under random effects that are independent, although a group's lengths are not."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...design.matrices import dense
from ...inference.estimate import Statistic
from ...inference.misfit.residuals import QuantileResiduals, variance_of
from ...numerics import Array, Values, central_differences, quiet
from .population import with_effects

if TYPE_CHECKING:
    from .fit import MixedFit


def _in_order(fit: MixedFit) -> tuple[list[Array], Array]:
    """The rows that come first, second and so on in their groups, and each row's predecessor."""
    sample, units = fit.sample, fit.likelihood.units
    times = fit.observations.times
    when = (
        sample.ages
        if times is None
        else np.zeros(len(sample))
        if times.release is None
        else times.release
    )
    # Rows of one age must not stay in the table's order, which may be that of their lengths.
    shuffled = np.empty(len(sample))
    shuffled[np.lexsort((sample.y, when))] = np.random.default_rng(0).random(len(sample))
    order = np.lexsort((shuffled, when, units))
    previous = np.full(len(sample), -1)
    follows = (np.diff(units[order]) == 0) & (np.diff(when[order]) > 0)
    previous[order[1:][follows]] = order[:-1][follows]
    sizes = np.bincount(units)
    places = np.arange(len(sample)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.split(
        order[np.argsort(places, kind="stable")], np.cumsum(np.bincount(places))[:-1]
    ), previous


@quiet
def recursive_residuals(fit: MixedFit) -> QuantileResiduals:
    """Each length against what the earlier ones of its group foretell, by a Kalman filter.

    The curve is taken as linear in the effects around each group's most likely ones.
    """
    sample, units, components = fit.sample, fit.likelihood.units, fit.components
    transform, modes = fit.likelihood.errors.transform, fit.effects.modes
    values = fit.estimate.at(sample.designs)

    def own_curves(values: Values, change: Array) -> Array:
        own = with_effects(components, values, (modes + change)[units].T[:, None])
        return transform(fit.curve.mean(sample.x, **fit.curve.own(own)))

    factor, none = components.factor(values)[..., 0], np.zeros(modes.shape[1])
    sizes = np.linalg.norm(factor, axis=1) + 1e-12
    by_effect = (
        central_differences(lambda change: own_curves(values, change)[0], none, np.diag(sizes))
        / sizes
    )
    by_u, density = by_effect @ factor, fit.own_density(sample, units)
    error_sd = np.broadcast_to(density.sd, (1, len(sample)))[0]
    from_typical = (
        transform(sample.y) - own_curves(values, none)[0] + (by_effect * modes[units]).sum(axis=1)
    )

    steps, previous = _in_order(fit)
    covariance = np.tile(np.eye(len(none)), (len(modes), 1, 1))
    shared, sd = np.empty(by_u.shape), np.empty(len(sample))
    for rows in steps:
        shared[rows] = np.einsum("gij,gj->gi", covariance[units[rows]], by_u[rows])
        sd[rows] = np.sqrt((shared[rows] * by_u[rows]).sum(axis=1) + error_sd[rows] ** 2)
        gain = shared[rows] / sd[rows, None]
        covariance[units[rows]] -= gain[:, :, None] * gain[:, None]

    def filtered(columns: Array) -> tuple[Array, Array]:
        """Standardised innovations, and the effects that the first column had shown before each."""
        u, innovations = (
            np.zeros((len(modes), len(none), columns.shape[1])),
            np.empty(columns.shape),
        )
        known = np.empty(by_u.shape)
        for rows in steps:
            before = u[units[rows]]
            known[rows] = before[..., 0]
            innovations[rows] = (columns[rows] - np.einsum("gi,gic->gc", by_u[rows], before)) / sd[
                rows, None
            ]
            u[units[rows]] += (shared[rows] / sd[rows, None])[..., None] * innovations[rows][
                :, None
            ]
        return innovations, known

    z, known = filtered(from_typical[:, None])
    gradient = fit.estimate.linearised(Statistic(partial(own_curves, change=none), sample.designs))[
        1
    ]
    # A change in the covariance of the effects changes what the earlier lengths foretell.
    foretold = (shared / sd[:, None])[:, :, None] * known[:, None]
    foretold = (foretold + foretold.transpose(0, 2, 1))[(slice(None), *np.tril_indices(len(none)))]
    return QuantileResiduals(
        z=z[:, 0],
        sd=sd / np.ravel(density.centre_by_mean),
        location=filtered(dense(gradient))[0],
        scale=np.column_stack([np.ones(len(sample)), (error_sd / sd) ** 2]),
        weight=sample.row_weights,
        variance=variance_of(fit),
        shift=lambda columns: filtered(columns * error_sd[:, None])[0],
        previous=previous,
        foretold=foretold,
    )
