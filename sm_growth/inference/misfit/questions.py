"""The questions that ``check()`` asks of any fit, each with a sentence on the size of a misfit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from ...data.columns import blank
from ...design.matrices import indicators
from ...numerics import TWO_PI, Array, quiet
from ..parallel import each
from .residuals import Answer, QuantileResiduals, beside

if TYPE_CHECKING:
    from ..fit import Fit

LEVEL = 0.01
#: The least sample whose skewness and kurtosis have known distributions.
FEWEST_FOR_SHAPE = 20
MOST_LEVELS = 100
#: A misfit of fewer standard deviations than this is called slight.
SLIGHT = 0.2
#: A class's mean residual is beyond doubt at so many standard errors.
SURE = 3
#: The mean of the square root of a standard normal's absolute value.
MEAN_ROOT = 2**0.25 * special.gamma(0.75) / np.sqrt(np.pi)


def _rounded(value: float, digits: int = 3) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")


class Covariate(NamedTuple):
    name: str
    values: Array

    def polynomials(self, degree: int) -> Array:
        """Halfway between its values and their ranks, so that the many and the few both count."""
        known = ~np.isnan(self.values)
        levels, codes = np.unique(self.values[known], return_inverse=True)
        place = (levels - levels[0]) / max(np.ptp(levels), 1e-300) + np.linspace(0, 1, len(levels))
        columns = np.zeros((len(known), degree + 1))
        columns[known] = np.polynomial.legendre.legvander(place[codes] - 1, degree)
        return columns

    def bins(self, most: int = 8) -> Array:
        """Each row's class, with at least 20 rows in most; -1 where the value is unknown."""
        known = ~np.isnan(self.values)
        count = int(np.clip(known.sum() // 20, 2, most))
        edges = np.unique(
            np.quantile(self.values[known], np.arange(1, count) / count, method="lower")
        )
        return np.where(known, np.searchsorted(edges, self.values), -1)

    def describe(self, rows: Array) -> str:
        low, high = self.values[rows].min(), self.values[rows].max()
        return f"{self.name} {_rounded(low)}" + ("" if low == high else f" to {_rounded(high)}")


def covariates(fit: Fit) -> list[Covariate]:
    """Age, or the length at release and the time at large."""
    observations = fit.observations
    own = [Covariate(observations.names[1], observations.predictor)]
    if observations.times is not None:
        own.append(Covariate("years at large", observations.times.elapsed))
    return own + [
        Covariate("age", age) for age in [observations.columns.get("age")] if age is not None
    ]


def _smooth(fit: Fit, degree: int) -> Array:
    each = covariates(fit)
    return np.hstack([c.polynomials(degree if len(each) == 1 else degree // 2 + 1) for c in each])


def _classes(fit: Fit) -> Iterator[tuple[str, Array]]:
    for covariate in covariates(fit):
        codes = covariate.bins()
        for code in np.unique(codes[codes >= 0]):
            yield covariate.describe(codes == code), codes == code


def _furthest(residuals: QuantileResiduals, classes: Iterable[tuple[str, Array]]) -> str:
    """The class whose fish are furthest from the fit, and by how much."""
    gaps = []
    for label, rows in classes:
        mean, sd = (
            np.average(v[rows], weights=residuals.weight[rows]) for v in (residuals.z, residuals.sd)
        )
        # Among the classes that are surely off, the one that is off by most length.
        gaps.append((min(abs(mean) * np.sqrt(rows.sum()), SURE), abs(mean) * sd, mean, label))
    _, length, mean, label = max(gaps)
    side, slight = "longer" if mean > 0 else "shorter", ", which is slight"
    return (
        f"fish with {label} are {_rounded(length, 2)} {side} than the fit expects "
        f"({abs(mean):.2f} standard deviations{slight if abs(mean) < SLIGHT else ''})."
    )


def trend(fit: Fit, residuals: QuantileResiduals) -> Answer | None:
    test = residuals.test(residuals.z, residuals.shift(_smooth(fit, 5)), residuals.location)
    if test is None:
        return None
    return test[0]._replace(
        text=f"The curve has the wrong shape: {_furthest(residuals, _classes(fit))}"
    )


def _sizes(residuals: QuantileResiduals) -> Array:
    """The root of a residual's size is nearly symmetric."""
    return np.asarray(np.sqrt(np.abs(residuals.z)) - MEAN_ROOT)


def _as_multiple(sizes: Array) -> Array:
    """From the fitted ``_sizes``, each row's standard deviation over the model's."""
    return np.asarray(np.clip(1 + sizes / MEAN_ROOT, 0.55, 1.75) ** 2)


def _scatters(residuals: QuantileResiduals, classes: Iterable[tuple[str, Array]]) -> str:
    ratios = {
        label: np.sqrt(np.average(residuals.z[rows] ** 2, weights=residuals.weight[rows]))
        for label, rows in classes
    }
    least, most = min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__)
    return (
        f"The scatter is {ratios[least]:.2g} times the model's for {least}, and {ratios[most]:.2g} "
        f"times for {most}."
    )


def spread(fit: Fit, residuals: QuantileResiduals) -> tuple[Answer, Array] | None:
    """With the answer, each row's standard deviation as a multiple of the model's."""
    test = residuals.test(_sizes(residuals), _smooth(fit, 2), residuals.scale)
    if test is None:
        return None
    return test[0]._replace(text=_scatters(residuals, _classes(fit))), _as_multiple(test[1])


def _waves(z: Array) -> Array:
    """Bounded stand-ins for skewness and kurtosis, which no shift or stretch moves."""
    slow, fast = np.exp(0.5), np.exp(2)
    odd = slow * np.sin(z) - fast / 2 * np.sin(2 * z)
    return np.column_stack([odd, slow * np.cos(z) - fast / 4 * np.cos(2 * z) - 0.75])


def shape(residuals: QuantileResiduals, rng: np.random.Generator) -> Answer | None:
    weight = residuals.weight
    z = residuals.z - np.average(residuals.z, weights=weight)
    z = z / np.sqrt(np.average(z**2, weights=weight))
    if weight.sum() < FEWEST_FOR_SHAPE or not np.isfinite(z).all():
        return None
    skew, kurtosis = (np.average(z**power, weights=weight) for power in (3, 4))
    if residuals.variance is not None:
        answer = residuals.wald(_waves(z) * weight[:, None])
    else:  # D'Agostino's two tests, of which either may fail
        fish = weight.astype(int)
        each = z.repeat(fish if fish.sum() < 10**6 else rng.binomial(fish, 10**6 / fish.sum()))
        statistic = max(abs(stats.skewtest(each)[0]), abs(stats.kurtosistest(each)[0]))
        answer = Answer(statistic, -np.expm1(2 * np.log1p(-2 * special.ndtr(-statistic))))
    far = np.average(np.abs(z) > 3, weights=weight)
    text = (
        f"The residuals are not normal: their skewness is {skew:.2f} and their kurtosis "
        f"{kurtosis:.1f}, for 0 and 3, and {far:.1%} lie beyond three standard deviations, for "
        "0.3%."
    )
    if kurtosis < 3 and abs(skew) < 0.3:
        text += " Short tails come from groups that differ, as check(by=) may show, or size limits."
    return answer and answer._replace(text=text)


def time_of_year(fit: Fit) -> Array | None:
    """For a tagged fish, the middle of its time at large."""
    times = fit.observations.times
    if times is None:
        return (
            fit.observations.predictor % 1
            if np.ptp(fit.observations.predictor % 1) > 0.01
            else None
        )
    return None if times.release is None else (times.release + times.elapsed / 2) % 1


def season(fit: Fit, residuals: QuantileResiduals) -> Answer | None:
    phase, times = time_of_year(fit), fit.observations.times
    if phase is None:
        return None
    # A season moves a length by as much as the fish still grows. Whole years at large hide it.
    reach = (1.05 * fit.fitted_length.max() - fit.fitted_length) / np.maximum(residuals.sd, 1e-300)
    columns = []
    for turns in (1, 2) if fit.curve.seasonal else (1,):
        height = reach if times is None else reach * np.sin(np.pi * turns * times.elapsed)
        columns += [height * wave(TWO_PI * turns * phase) for wave in (np.cos, np.sin)]
    waves = residuals.shift(np.nan_to_num(np.column_stack(columns)))
    nuisance = beside(residuals.location, residuals.shift(_smooth(fit, 3)))
    test = residuals.test(residuals.z, waves, nuisance)
    if test is None:
        return None
    swing = np.quantile(np.abs(test[1] * residuals.sd), 0.95)
    text = (
        f"The time of year moves lengths up to {_rounded(swing, 2)} from the fit "
        f"({np.quantile(np.abs(test[1]), 0.95):.2f} standard deviations)."
    )
    return test[0]._replace(text=text)


def serial(residuals: QuantileResiduals) -> Answer | None:
    """Its statistic is the correlation of each residual with the one before."""
    if residuals.previous is None or (follows := residuals.previous >= 0).sum() < 10:
        return None
    before = np.where(follows, residuals.z[residuals.previous], 0.0)
    nuisance = (
        residuals.location
        if residuals.foretold is None
        else beside(residuals.location, residuals.foretold)
    )
    test = residuals.test(residuals.z, before[:, None], nuisance)
    if test is None:
        return None
    rising = test[1] @ before > 0
    lag = np.corrcoef(residuals.z[follows], before[follows])[0, 1]
    text = (
        f"Successive lengths of one fish or group err together, with a correlation of {lag:.2f} "
        "beyond what the model allows for. Fish can then seem to differ in K when they do not, and "
        "t0 seems better known than it is."
    )
    return Answer(lag, test[0].pvalue / 2 if rising else 1 - test[0].pvalue / 2, text)


def by_levels(fit: Fit, residuals: QuantileResiduals, by: Any) -> Answer | None:
    column = fit.observations.rows.column(by, "by")
    codes, labels = pd.factorize(column.where(~blank(column)))
    if not 2 <= len(labels) <= MOST_LEVELS:
        raise ValueError(
            f"{column.name!r} has {len(labels)} levels, and by= takes 2 to {MOST_LEVELS}. For a "
            "measurement, make classes of it with pd.qcut."
        )
    members, along = indicators(codes, len(labels)).toarray(), covariates(fit)[-1]
    levels = [(f"{column.name} = {label}", codes == code) for code, label in enumerate(labels)]
    answers = []
    if scatter := residuals.test(_sizes(residuals), members, residuals.scale):
        advice = "Give sigma a formula in it, if the model takes one."
        answers.append(scatter[0]._replace(text=f"{_scatters(residuals, levels)} {advice}"))
        if scatter[0].pvalue < LEVEL:
            residuals = residuals.rescaled(_as_multiple(scatter[1]))
    # Each level may be longer throughout, or more so as it grows.
    line, parts = along.polynomials(1), along.bins(3)
    columns = residuals.shift(np.hstack([members * each[:, None] for each in line.T]))
    nuisance = beside(residuals.location, residuals.shift(line))
    if means := residuals.test(residuals.z, columns, nuisance):
        cells = [(label, rows & (parts == part)) for label, rows in levels for part in range(3)]
        cells = [
            (f"{label} and {along.describe(rows)}", rows) for label, rows in cells if rows.any()
        ]
        text = (
            f"The levels of {column.name} differ: {_furthest(residuals, levels + cells)} Give them "
            "their own parameters with param_formulas, or test which with smg.compare_groups."
        )
        answers.append(means[0]._replace(text=text))
    if not answers:
        return None
    worst = min(answers, key=lambda answer: answer.pvalue)
    return worst._replace(pvalue=float(-np.expm1(len(answers) * np.log1p(-worst.pvalue))))


def remedies(fit: Fit) -> dict[str, str]:
    """What to try next, by question, unless the model knows better."""

    def other_errors(*names: str) -> str:
        return " or ".join(f"errors={name!r}" for name in names if name != fit.errors_name)

    records = "Look at get_influence() for wrong records."
    sandwich = "or keep the fit and use cov_type='HC1'."
    if fit.curve.tagging:
        return {
            "trend": "Try Laslett, which lets fish differ, or Baker's more flexible curve.",
            "spread": f"Try {other_errors('grotag', 'power')}, {sandwich}",
            "shape": f"{records} Try {other_errors('student', 'grotag')}.",
            "season": "Try SeasonalK." if fit.curve.seasonal else "Try Appeldoorn or SeasonalK.",
        }
    return {
        "trend": "Rank it against Schnute or DoubleVonBertalanffy with smg.compare. If small fish "
        "were seldom caught, state that with min_length= or selectivity=.",
        "spread": f"Try {other_errors('cv', 'linear_cv')}, {sandwich}",
        "shape": f"{records} Try "
        f"{other_errors('lognormal', 'student')}. It matters most for limits for one fish.",
        "season": "Rank Somers against PaulyCessation." if fit.curve.seasonal else "Try Somers.",
    }


@quiet
def ask(
    fit: Fit, residuals: QuantileResiduals, by: Any, rng: np.random.Generator
) -> dict[str, Answer]:
    """Every question that applies, with the model's advice added to each answer."""
    rows, spreads = fit.plotted, spread(fit.plotted, residuals)
    if spreads is not None and spreads[0].pvalue < LEVEL:
        # Otherwise the wrong scatter would fail the other questions too.
        residuals = residuals.rescaled(spreads[1])
    questions = {
        "trend": lambda: trend(rows, residuals),
        "spread": lambda: spreads and spreads[0],
        "shape": lambda: shape(residuals, rng),
        "season": lambda: season(rows, residuals),
        "serial": lambda: serial(residuals),
        "by": lambda: None if by is None else by_levels(rows, residuals, by),
        "second_opinion": fit.second_opinion,
    }
    answers, advice = {}, {**remedies(fit), **fit.remedies}
    if fit.constrained:
        advice["trend"] = f"First try it without fixed=, bounds= and priors=. {advice['trend']}"
    for name in each(list(questions), "check"):
        if answer := questions[name]():
            answers[name] = answer._replace(text=f"{answer.text} {advice.get(name, '')}".strip())
    return answers
