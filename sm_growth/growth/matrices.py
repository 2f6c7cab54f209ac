"""A fit in the forms that a stock assessment takes. Their spread is that between fish."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.base import Predictor, Tags
from ..curves.von_bertalanffy import VonBertalanffyCurve
from ..data.columns import numbers
from ..data.constraints import finite_number
from ..data.rows import as_frame
from ..data.times import PER_YEAR
from ..design.matrices import Designs, design_rows, repeated_designs
from ..design.sample import Sample
from ..exceptions import warn
from ..inference.estimate import Statistic, interval_frame
from ..inference.fit import Fit
from ..inference.likelihood_fit import KEEP_SCATTER, NO_SCATTER, LikelihoodFit
from ..likelihood.density import Density
from ..likelihood.error_models import SCALE
from ..likelihood.protocols import IndividualCurves
from ..numerics import Array, Values, quiet
from .ages import LifeCurve, as_column, designs_for, life_curve

#: Lengths within a class that stand for all.
POINTS = 12
#: Stock Synthesis takes this second age to mean Linf.
ENDLESS = 999
SS_NAMES = pd.Index(["L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old"])


def read_bins(bins: Any) -> pd.Index:
    column = as_column(bins, "bins")
    edges = numbers(column)
    if len(edges) < 2 or not (np.diff(edges) > 0).all() or edges[0] < 0:
        raise ValueError("bins must be the lower edges of two or more length classes, ascending.")
    return pd.Index(column.to_numpy(), name="length")


def _check_reach(fit: Fit, edges: pd.Index) -> None:
    shortest, longest = fit.sample.y.min(), fit.sample.y.max()
    if longest < edges[1] or shortest >= edges[-1]:
        warn(
            f"Every fitted fish ({shortest:g} to {longest:g}) falls in one end class of these bins "
            f"({edges[0]:g} to {edges[-1]:g}). Check that they are in the unit of the lengths.",
            ValueWarning,
        )


def class_probabilities(below: Array) -> Array:
    """From the probability below each inner edge (edge by row). The end classes take the tails."""
    return np.diff(np.maximum.accumulate(np.clip(below, 0, 1)), axis=0, prepend=0, append=1).T


def _rows(x: Predictor, count: int, designs: Designs) -> Sample:
    return Sample(x, np.full(count, np.nan), designs=repeated_designs(designs, count))


def _formula_columns(fit: Fit) -> list[str]:
    """The columns of the parameters' formulas, apart from the age or the length at release."""
    observations = fit.observations
    used = {column for design in observations.designs.values() for column in design.columns}
    return sorted(used - set(observations.predictor_in_formulas))


def _check_group(fit: Fit, data: Any) -> None:
    if data is None and (columns := _formula_columns(fit)):
        warn(
            f"These results are for fish at the mean of {', '.join(map(repr, columns))}, so their "
            "spread leaves out how the groups differ. Choose a group with data=, or fit without "
            "param_formulas to describe all fish together.",
            ValueWarning,
        )


def _with_time_at_large(fit: Fit, data: Any, dt: float) -> Any:
    """A parameter's formula may hold the time at large, as when the scatter grows with it."""
    times, columns = fit.observations.times, _formula_columns(fit)
    own = [name for name in columns if times is not None and repr(name) == times.source]
    if times is None or not own or (data is None and columns != own):
        return data
    given = pd.DataFrame(index=[0]) if data is None else as_frame(data)
    return given.assign(**{own[0]: dt * PER_YEAR.get(times.unit or "years", 1.0)})


@quiet
def age_length_matrix(fit: Fit, ages: Any, bins: Any, data: Any) -> pd.DataFrame:
    column, edges = as_column(ages, "age"), read_bins(bins)
    _check_reach(fit, edges)
    _check_group(fit, data)
    age = numbers(column)
    x = fit.spec.at_ages(age)
    rows = _rows(x, len(age), designs_for(fit, data, len(age), None if fit.curve.tagging else age))
    matrix = class_probabilities(fit.predictive(rows).cdf(edges.to_numpy(float)[1:, None]))
    unborn = fit.estimate.evaluate(fit.estimate.mean(rows))[0] <= 0
    matrix[unborn] = np.eye(1, len(edges))
    return pd.DataFrame(matrix, column.index, edges)


@quiet
def transition_matrix(
    fit: Fit, bins: Any, dt: float, data: Any, start: float | None
) -> pd.DataFrame:
    classes, dt = read_bins(bins), finite_number(dt, "dt")
    edges = classes.to_numpy(float)
    _check_reach(fit, classes)
    if dt <= 0:
        raise ValueError(f"dt must be above zero; got {dt:g}.")
    times = fit.observations.times
    if times is not None and dt > max(5, 4 * np.nanmax(times.elapsed)):
        warn(
            f"dt={dt:g} is in years, whatever unit the fit was given, and no fish was at large for "
            f"over {np.nanmax(times.elapsed):.3g}.",
            ValueWarning,
        )
    if fit.curve.seasonal and fit.curve.tagging and start is None and dt % 1:
        raise ValueError("Growth is seasonal, so pass release_time=, the time of year from 0 to 1.")
    places, weights = np.polynomial.legendre.leggauss(POINTS)
    length = (edges[:-1, None] + np.diff(edges)[:, None] * (places + 1) / 2).ravel()
    if data is not None and len(as_frame(data)) > 1:
        raise ValueError("data must have one row.")
    data = _with_time_at_large(fit, data, dt)
    _check_group(fit, data)
    if fit.curve.tagging:
        designs = designs_for(fit, data, len(length), length)
        time = 0.0 if start is None else finite_number(start, "release_time")
        releases = Tags(length, 0 * length + dt, 0 * length + time)
        fish = fit.predictive(_rows(releases, len(length), designs))
        below = (fish.true_growth() if isinstance(fish, Density) else fish).cdf(edges[1:, None])
    elif isinstance(fit, LikelihoodFit) and isinstance(fit.likelihood, IndividualCurves):
        life = life_curve(fit, designs_for(fit, data, 1), None)
        individuals = fit.likelihood.individuals(fit.estimate.at(life.designs))
        below = _own_curves_below(life, individuals, length, dt, edges[1:])
    else:
        raise ValueError(
            "Lengths at age do not tell how one fish grows. A transition matrix needs a tagging "
            "model, Laslett, or random effects (groups= and re_params=)."
        )
    below = below.reshape(len(edges) - 1, -1, POINTS) @ weights / 2
    # A fish that would shrink stays in its class, and the last class keeps its fish.
    matrix = np.vstack([class_probabilities(np.tril(below)), np.eye(len(edges))[-1]])
    return pd.DataFrame(matrix, classes.rename("from"), classes.rename("to"))


def _own_curves_below(
    life: LifeCurve, fish: Values, length: Array, dt: float, edges: Array
) -> Array:
    """Each fish whose own curve passes a length goes on from there. Edge by length."""
    by_class = []
    for part in np.split(length, len(length) // POINTS):
        age = life.age(part).function(fish)
        passes, later = np.isfinite(age), life.evaluate(fish, age + dt)
        below = ((later < edges[:, None, None]) & passes).sum(axis=1) / passes.sum(axis=0)
        by_class.append(np.where(passes.any(axis=0), below, part < edges[:, None]))
    return np.hstack(by_class)


@quiet
def stock_synthesis(fit: Fit, A1: float, A2: float, data: Any, alpha: float) -> pd.DataFrame:
    curve, young, old = fit.curve, finite_number(A1, "A1"), finite_number(A2, "A2")
    von_bertalanffy = VonBertalanffyCurve.variants().values()
    if not isinstance(fit, LikelihoodFit) or type(curve.of_age) not in von_bertalanffy:
        raise ValueError(
            "These inputs of Stock Synthesis describe a von Bertalanffy curve of length at age. "
            "Fit VonBertalanffy, or Laslett with aged=."
        )
    if not young < old:
        raise ValueError(f"A1 must be below A2; got {A1!r} and {A2!r}.")
    _check_group(fit, data)
    # Linf has no age, so a formula in age is then read at the oldest fish.
    oldest = float(np.nanmax(fit.observations.predictor)) if old == ENDLESS else old
    designs = designs_for(fit, data, 2, None if curve.tagging else np.array([young, oldest]))
    rows = _rows(fit.spec.at_ages(np.array([young, 1e12 if old == ENDLESS else old])), 2, {})
    sigma, estimate, likelihood = np.sqrt(fit.scale), fit.estimate, fit.likelihood

    def inputs(values: Values, sigma: float = sigma) -> Array:
        members, count = [], max(map(len, values.values()))
        for member in range(count):
            own = {name: value[[member % len(value)]] for name, value in values.items()}
            own.setdefault(SCALE, np.full((1, 1), sigma))
            lengths = curve.mean(rows.x, **curve.own(own))[0]
            fish = likelihood.predictive(curve, own, rows)
            cv = np.sqrt(fish.variance()[0]) / fish.mean()[0]
            members.append([*lengths, curve.quantities(own)["K"][0, -1], *cv])
        return np.array(members)

    statistic = Statistic(inputs, designs, np.array([0, 1, 1, 0, 1]) % design_rows(designs))
    value, error = estimate.delta(statistic, hide=False)
    if not value[0] > 0:
        raise ValueError(f"The curve has no length yet at A1 = {young:g}. Choose an older A1.")
    if np.isnan(value[-2:]).any():
        warn(f"{NO_SCATTER} at A1 or A2, so that CV is NaN. {KEEP_SCATTER}", ValueWarning)
    # K and Linf may be undetermined while the lengths within the data are well known.
    beyond_data = SS_NAMES.isin(["VonBert_K", "L_at_Amax"] if old == ENDLESS else ["VonBert_K"])
    open_ended = np.isnan(estimate.delta(statistic)[1]) & beyond_data
    if SCALE not in fit.problem.layout.parameters:  # least squares solves for sigma on its own
        derivative = (inputs(estimate.at(designs), sigma * (1 + 1e-6))[0] - value) / 1e-6
        error = np.hypot(error, derivative / np.sqrt(2 * fit.df_resid))
    error[open_ended] = np.nan
    return interval_frame(value, error, estimate.critical_value(alpha), SS_NAMES)


def normal_matrix(mean: Array, cv: Array, ages: pd.Index, bins: Any) -> pd.DataFrame:
    edges = read_bins(bins)
    sd = np.maximum(cv * mean, 1e-100)
    below = special.ndtr((edges.to_numpy(float)[1:, None] - mean) / sd)
    return pd.DataFrame(class_probabilities(below), ages, edges)
