"""Growth from one length class to the next, in a matrix that can be multiplied by itself.

A fish grows by a gamma increment with the curve's mean. Its variance is the fit's own at the usual
time at large, with a CV that goes as one over the root of the time, so that steps add up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.base import Tags
from ..data.constraints import finite_number
from ..data.rows import as_frame
from ..data.times import PER_YEAR
from ..design.sample import Sample
from ..exceptions import warn
from ..inference.estimate import FAR_ASYMPTOTE
from ..inference.fit import Fit
from ..inference.likelihood_fit import LikelihoodFit
from ..likelihood.protocols import IndividualCurves
from ..numerics import Array, Values, quiet
from .ages import designs_for, life_curve
from .matrices import (
    check_group,
    check_reach,
    class_probabilities,
    formula_columns,
    new_rows,
    read_bins,
)

#: Classes wider than this share of the largest fish carry a cohort off the curve.
WIDE = 1 / 15
#: Several short steps may miss one long one by this share of the length.
ADDS_UP = 0.01
#: Next to Linf, where growth vanishes and the scatter does not, the CV is held at this.
GREATEST_CV = 1.0
ALL_GROWTH = (
    "This fit cannot tell growth from errors of measurement, so all its scatter is taken as "
    "growth. Laslett, GROTAG errors and random effects tell them apart."
)


@dataclass(frozen=True, eq=False)
class _Growth:
    """The growth of fish of some lengths, from one time of year."""

    fit: Fit
    data: Any
    start: float

    def _releases(self, length: Array, dt: float, later: float = 0.0) -> Sample:
        data = _with_time_at_large(self.fit, self.data, dt)
        designs = designs_for(self.fit, data, len(length), length)
        tags = Tags(length, np.full(len(length), dt), np.full(len(length), self.start + later))
        return new_rows(tags, len(length), designs)

    def _along_life(self, length: Array, dt: float, fish: Values | None = None) -> Array:
        """Of fish that go on from where their curve passes each length; NaN if it never does."""
        life = life_curve(self.fit, designs_for(self.fit, self.data, 1), None)
        fish = self.fit.estimate.at(life.designs) if fish is None else fish
        age = life.age(length).function(fish)
        return np.where(np.isfinite(age), life.evaluate(fish, age + dt) - length, np.nan)

    def mean(self, length: Array, dt: float, later: float = 0.0) -> Array:
        if not self.fit.curve.tagging:
            return np.nan_to_num(self._along_life(length, dt)[0])
        estimate = self.fit.estimate
        return np.asarray(
            estimate.evaluate(estimate.mean(self._releases(length, dt, later)))[0] - length
        )

    def variance(self, length: Array, dt: float) -> tuple[Array, bool]:
        """And whether that is of growth alone, without the errors of measurement."""
        fit = self.fit
        if (individuals := _individuals(fit)) is None:
            rows = self._releases(length, dt)
            if isinstance(fit, LikelihoodFit) and (own := fit.growth_variance(rows)) is not None:
                return own[0], True
            return fit.predictive(rows).variance()[0], False
        if fit.curve.tagging:
            rows = self._releases(length, dt)
            fish = individuals(fit.estimate.at(rows.designs))
            return fit.curve.mean(rows.x, **fit.curve.own(fish)).var(axis=0), True
        fish = individuals(fit.estimate.at(designs_for(fit, self.data, 1)))
        parts = np.array_split(length, len(length) // 12 + 1)
        growth = np.hstack([self._along_life(part, dt, fish) for part in parts])
        return np.ma.masked_invalid(growth).var(axis=0).filled(0), True


def _individuals(fit: Fit) -> Callable[[Values], Values] | None:
    if isinstance(fit, LikelihoodFit) and isinstance(fit.likelihood, IndividualCurves):
        return fit.likelihood.individuals
    return None


def _usual_time(fit: Fit) -> float:
    """The median time at large, or that between two ages of one group."""
    sample = fit.sample
    if fit.curve.tagging:
        times, fish = sample.tags.elapsed, sample.row_weights
    else:
        groups = np.asarray(sample.groups)
        order = np.lexsort((sample.ages, groups))
        times = np.diff(sample.ages[order])[np.diff(groups[order]) == 0]
        fish = np.ones(len(times))
    order = np.flatnonzero(times > 0)[np.argsort(times[times > 0])]
    if not len(order):
        return 1.0
    return float(times[order][np.searchsorted(np.cumsum(fish[order]), fish[order].sum() / 2)])


def _check_step(fit: Fit, dt: float, start: float | None) -> None:
    if dt <= 0:
        raise ValueError(f"dt must be above zero; got {dt:g}.")
    if not fit.curve.tagging and _individuals(fit) is None:
        raise ValueError(
            "Lengths at age do not tell how one fish grows. A transition matrix needs a tagging "
            "model, Laslett, or random effects (groups= and re_params=)."
        )
    times = fit.observations.times
    if times is not None and dt > max(5, 4 * np.nanmax(times.elapsed)):
        warn(
            f"dt={dt:g} is in years, whatever unit the fit was given, and no fish was at large for "
            f"over {np.nanmax(times.elapsed):.3g}.",
            ValueWarning,
        )
    if fit.curve.seasonal and fit.curve.tagging and start is None and dt % 1:
        raise ValueError("Growth is seasonal, so pass release_time=, the time of year from 0 to 1.")


def _check_adds_up(growth: _Growth, length: Array, dt: float, usual: float) -> None:
    steps = min(round(max(dt, usual) / min(dt, usual)), 50)
    if steps < 2 or not growth.fit.curve.tagging:
        return
    whole, stepped = max(dt, usual), length
    for step in range(steps):
        stepped = stepped + growth.mean(stepped, whole / steps, step * whole / steps)
    gap = np.nanmax(np.abs(stepped / (length + growth.mean(length, whole)) - 1), initial=0.0)
    if gap > ADDS_UP:
        warn(
            f"This curve's growth does not add up over time: {steps} steps of {whole / steps:.3g} "
            f"years miss one of {whole:.3g} by {gap:.0%} of the length. It was fitted to fish that "
            f"were at large for about {usual:.3g}, so use a dt near that, and multiply the matrix.",
            ValueWarning,
        )


def _check_width(fit: Fit, edges: Array, growing: Array) -> None:
    Linf = fit.growth_params.get("Linf", np.inf)
    size = Linf if Linf < FAR_ASYMPTOTE * fit.sample.longest else fit.sample.longest
    width = np.diff(edges)[growing].max(initial=0)
    if width > WIDE * size:
        warn(
            f"Classes of {width:g} are wide for fish that grow to {size:.3g}. One step holds, but "
            f"over many a cohort drifts off the curve. Use classes of {size / 30:.2g} or less.",
            ValueWarning,
        )


def _below(edges: Array, mean: Array, cv: Array) -> Array:
    """Edge by class: the probability of ending below it, for a fish spread evenly in its class."""
    shape = np.maximum(cv, 1e-4) ** -2.0

    def integrated_cdf(reach: Array) -> Array:
        reach = np.maximum(reach, 0)
        x = reach * shape / np.maximum(mean, 1e-300)
        return np.asarray(
            reach * special.gammainc(shape, x) - mean * special.gammainc(shape + 1, x)
        )

    inner = edges[1:, None]
    return (integrated_cdf(inner - edges[:-1]) - integrated_cdf(inner - edges[1:])) / np.diff(edges)


@quiet
def transition_matrix(
    fit: Fit, bins: Any, dt: float, data: Any, start: float | None
) -> pd.DataFrame:
    classes, dt = read_bins(bins), finite_number(dt, "dt")
    _check_step(fit, dt, start)
    if data is not None and len(as_frame(data)) > 1:
        raise ValueError("data must have one row.")
    check_reach(fit.sample.y, classes)
    timed = _with_time_at_large(fit, data, dt)
    check_group(fit, timed)
    edges = classes.to_numpy(float)
    middles = (edges[:-1] + edges[1:]) / 2
    growth = _Growth(fit, data, 0.0 if start is None else finite_number(start, "release_time"))
    # With a formula in the time at large, the fit states the growth over dt itself.
    usual = _usual_time(fit) if timed is data else dt

    # A fish that the curve would shrink stays in its class.
    mean = np.maximum(growth.mean(middles, dt), 0)
    variance, growth_alone = growth.variance(middles, usual)
    cv = np.fmin(np.sqrt(variance) / np.abs(growth.mean(middles, usual)), GREATEST_CV)
    _check_adds_up(growth, middles[(mean > 0) & (middles <= fit.sample.longest)], dt, usual)
    _check_width(fit, edges, mean > 0)

    moved = np.triu(class_probabilities(_below(edges, mean, cv * np.sqrt(usual / dt))))
    moved[mean == 0] = np.eye(len(edges))[:-1][mean == 0]
    # The last class keeps its fish.
    matrix = np.vstack([moved, np.eye(len(edges))[-1]])
    table = pd.DataFrame(matrix, classes.rename("from"), classes.rename("to"))
    if not growth_alone:
        table.attrs["note"] = ALL_GROWTH
    return table


def _with_time_at_large(fit: Fit, data: Any, dt: float) -> Any:
    """A parameter's formula may hold the time at large, as when the scatter grows with it."""
    times, columns = fit.observations.times, formula_columns(fit)
    own = [name for name in columns if times is not None and repr(name) == times.source]
    if times is None or not own or (data is None and columns != own):
        return data
    given = pd.DataFrame(index=[0]) if data is None else as_frame(data)
    return given.assign(**{own[0]: dt * PER_YEAR.get(times.unit or "years", 1.0)})
