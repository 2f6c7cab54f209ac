"""Whole columns that are not what they are taken for: swapped, increments, counts or means."""

import re

import numpy as np
from scipy import special, stats

from ...design.sample import design_keys, row_codes
from ...numerics import Array
from ..ages import WORDS
from .report import PROBE, Fitted, Report, correlation, group_medians, median, quantile

#: Fish that do not grow at all would seem to shrink this often.
SHRINKING_ALPHA = 0.004
#: A length at recapture below this fraction of that at release is no error of measurement.
FAR_BELOW = 0.7
#: Growth by this factor is more likely a change of unit: an inch is 2.54 cm.
FAR_ABOVE = 2.3


def check_increment(report: Report) -> None:
    """True increments fall with the length at release, or do not follow it at all."""
    name, release = report.observations.increment, report.predictor.values
    growth = report.length.values - release
    if not name or len(growth) < 8:
        return
    if np.mean(growth > 0.9 * release) > 0.9 and correlation(growth, release) > 0.6:
        report.warnings.append(
            f"{name!r} is taken as the growth since release, but it is about as large as "
            f"{report.predictor.name} or larger, and rises with it. If it is the length at "
            "recapture, leave out response='increment'."
        )


def check_tag_direction(report: Report) -> None:
    probe = report.probe
    if len(probe) < 3:
        return
    recapture, release = report.length, report.predictor
    after, before = recapture.values[probe], release.values[probe]
    ratio = after / before
    shrank, grew = int((ratio < 1).sum()), int((ratio > 1).sum())
    mostly = shrank > 1.5 * grew and special.bdtr(grew, shrank + grew, 0.5) < SHRINKING_ALPHA
    inverse = correlation(after, before) < -3 / np.sqrt(len(probe))
    swap = "If the columns are swapped, put the length at recapture first."
    # Increments fall with the length at release, whereas a few rows in another unit do not.
    far_below = (ratio < FAR_BELOW).sum()
    just_below = ((ratio >= FAR_BELOW) & (ratio < 0.95)).sum()
    graded = far_below >= max(3, 0.15 * len(probe)) and just_below >= far_below / 5
    if far_below > len(probe) / 2 or (graded and correlation(after, before) < 0):
        rows = np.flatnonzero(recapture.values < FAR_BELOW * release.values)
        text = (
            f"{recapture.name} is taken as the length at recapture, but is far below "
            f"{release.name} in {report.name_rows(rows, recapture)}. If it is the increment, "
            f"pass response='increment'. {swap} If their units differ, convert one."
        )
    elif mostly and ratio.mean() < 1:
        rows = np.flatnonzero(recapture.values < release.values)
        text = (
            f"Most fish shrank: {recapture.name} is below {release.name} in "
            f"{report.name_rows(rows, recapture)}. {swap} If {recapture.name} is the increment, "
            "pass response='increment'. Otherwise check that both were measured alike."
        )
        # Freezing, or another way of measuring, can take a few percent off every fish.
        if quantile(ratio, 0.25) > 0.95 and quantile(ratio, 0.05) > 0.9:
            report.notes.append(text)
            return
    elif quantile(ratio, 0.1) > FAR_ABOVE or (median(ratio) > FAR_ABOVE and inverse):
        text = (
            f"{recapture.name} is typically {median(ratio):.3g} times {release.name}, as in "
            f"{report.name_rows(np.arange(len(release.values)), recapture)}. If their units "
            f"differ, convert one. If {release.name} is the increment, give the length at release."
        )
        if not inverse and not _too_steep(before, after, report.time.values[probe]):
            report.notes.append(text)
            return
    else:
        return
    report.warnings.append(text)
    report.columns_mistaken = True


def _too_steep(before: Array, after: Array, elapsed: Array) -> bool:
    """Young fish can treble, but not at once, and growth does not magnify their differences."""
    order = np.argsort(elapsed)
    quarter = len(order) // 4 + 1
    quick, slow = order[:quarter], order[-quarter:]
    growth = np.log(after / before)
    times_differ = median(elapsed[slow]) > 3 * median(elapsed[quick])
    at_once = times_differ and median(growth[quick]) > 0.75 * median(growth[slow])
    r = correlation(before, after)
    least_slope = (r - 3 * np.sqrt((1 - r**2) / (len(before) - 2))) * after.std() / before.std()
    magnified = least_slope > 3 or (least_slope > 1 and median(growth) < 1.4)
    return bool(magnified or (at_once and r > 0.3))


def check_age_direction(fit: Fitted, report: Report) -> None:
    probe = report.probe
    if len(probe) < 5:
        return
    lengths, ages = report.length, report.predictor
    length, age = lengths.values[probe], ages.values[probe]
    if correlation(length, age) < 0 and _falls(fit, probe, length, age):
        young = age <= quantile(age, 0.25)
        old = age >= quantile(age, 0.75)
        # The oldest fish of a stock may be a little shorter, if slow growers live longer.
        slight = median(length[old]) > 0.93 * median(length[young])
        (report.notes if slight else report.warnings).append(
            f"{lengths.name} falls with {ages.name}: its median is {median(length[young]):.4g} in "
            f"the youngest quarter of the fish, and {median(length[old]):.4g} in the oldest, such "
            f"as {report.name_rows(probe[old], lengths)}. Check that {ages.name} is the age and "
            "not a year of birth, that all rows share a unit, and that the columns were sorted "
            "together."
        )
        return
    first, second = (_words(name) for name in report.observations.names)
    named = bool(first & WORDS["age"] and second & WORDS["length"])
    named = named and not (first & WORDS["length"] or second & WORDS["age"])
    # Chicks and seedlings grow ever faster too, but a curve that suits them follows that.
    bends = (_bend(values, age) for values in (length, length - fit.fitted_length[probe]))
    bend = min(bends) if median(length) < min(median(age), 50) else 0.0
    # Larvae also grow ever faster, but their lengths are not a few whole numbers.
    few_whole = np.ptp(length % 1) == 0 and len(np.unique(age)) > 1.5 * len(np.unique(length))
    like_ages = bend > 1.5 and few_whole
    if named or like_ages or (bend > 3 and median(age) > 15):
        (report.warnings if named or like_ages else report.notes).append(
            f"The columns may be swapped: {lengths.name} ({length.min():.4g} to "
            f"{length.max():.4g}) is taken as the length in every row, and {ages.name} "
            f"({age.min():.4g} to {age.max():.4g}) as the age. If so, put the length first, as in "
            "'length ~ age'."
        )


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name)}


def _falls(fit: Fitted, probe: Array, length: Array, age: Array) -> bool:
    """By ranks, and within the formulas' groups, since a small kind of fish may live longer."""
    ranks = stats.rankdata([length, age], axis=1)
    df = len(probe) - 2
    if fit.sample.designs:
        codes = row_codes([keys[probe] for keys in design_keys(fit.sample.designs)])
        if codes.max() < len(probe) / 3:
            counts = np.bincount(codes)
            df = df - codes.max()
            ranks = np.array([row - (np.bincount(codes, row) / counts)[codes] for row in ranks])
    r = max(correlation(*ranks), -1 + 1e-12)
    return bool(r < -0.25 and special.stdtr(df, r * np.sqrt(df / (1 - r**2))) < SHRINKING_ALPHA)


def _bend(length: Array, age: Array) -> float:
    """By how many standard errors a parabola through the data bends upward."""
    basis = np.linalg.qr(np.vander((age - age.mean()) / (np.ptp(age) or 1), 3, increasing=True))
    effects = basis[0].T @ length
    sd = np.sqrt(((length - basis[0] @ effects) ** 2).sum() / (len(age) - 3))
    return float(effects[2] * np.sign(basis[1][2, 2]) / sd)


#: True means would look so like a table of counts less often than this.
COUNTS_ALPHA = 2e-3


def check_means(fit: Fitted, report: Report) -> None:
    sample = fit.sample
    if sample.counts is None or report.tagging or not 4 <= len(sample) <= sample.fish / 5:
        return
    if not (sample.ages % 1).any() and row_codes(sample.predictors).max() + 1 == len(sample):
        report.warnings.append(
            f"Each age has one row, so freq_weights= gives all its fish the very same "
            f"{report.length.name}, and the standard errors are far too small. If the rows are "
            "mean lengths, pass their numbers of fish as weights=."
        )


def check_chances(report: Report) -> None:
    """No fish stands for less than itself, unless the weights were scaled to a sum of one."""
    weights = report.observations.sampling_weights
    if weights is not None and weights.min() < weights.max() <= 1 and weights.sum() > 1.01:
        report.warnings.append(
            f"{report.observations.sources['sampling_weights']!r} is at most 1 in every row, like "
            "a chance of being sampled. If it is one, pass one over it as sampling_weights=."
        )


def check_counts(fit: Fitted, report: Report) -> None:
    weights, probe = report.observations.weights, report.probe
    if weights is None or len(probe) < 8:
        return
    if (weights[probe] % 1).any() or np.ptp(weights[probe]) == 0:
        return
    lengths = np.unique(report.length.values[probe])
    if not 1 < len(lengths) < 0.95 * len(probe):
        return
    rows = np.arange(len(weights))
    if len(rows) > 10 * PROBE:
        # Neighbouring classes must stay together, so take all the rows of a few ages.
        x = report.predictor.values
        rows = np.flatnonzero(np.isin(x, x[probe[:: len(probe) // 4]]))[: 10 * PROBE]
    cells = row_codes([column[rows] for column in fit.sample.predictors])
    length = report.length.values[rows]
    order = np.lexsort((length, cells))
    steps = np.diff(length[order])[np.diff(cells[order]) == 0] / median(np.diff(lengths))
    repeats = int((steps == 0).sum())
    neighbours = int((np.abs(steps - 1) < 0.01).sum())
    if neighbours < 8:
        return
    # Rounded means of one age coincide at least half as often as they fall in neighbouring
    # classes. A table lists each class once, unless it is also split by something else.
    listed_once = special.bdtr(repeats, repeats + neighbours, 1 / 3) < COUNTS_ALPHA
    if (listed_once and repeats < neighbours / 10) or _hollow(cells, length, weights[rows]):
        name = report.observations.sources["weights"]
        report.warnings.append(
            f"The weights {name!r} look like counts of fish in classes of {report.length.name}, "
            f"in all {len(weights):,} rows. weights= takes each row as the mean of that many "
            "fish, which makes the scatter, the standard errors and the tests wrong for counts. "
            f"Pass freq_weights={name!r} instead."
        )


def _hollow(cells: Array, length: Array, weights: Array) -> bool:
    """Small counts lie only in the tails, whereas even a mean of few fish is often central."""
    counts = np.bincount(cells)
    centres = np.bincount(cells, length) / counts
    squares = (length - centres[cells]) ** 2
    central = squares < 0.25 * (np.bincount(cells, squares) / counts)[cells]
    light = (weights < group_medians(cells, weights)[cells]) & (counts[cells] >= 6)
    hits = int((central & light).sum())
    trials = int(light.sum())
    return bool(hits < 0.08 * trials and special.bdtr(hits, trials, 0.2) < COUNTS_ALPHA)
