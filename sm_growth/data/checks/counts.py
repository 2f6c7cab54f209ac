"""A table of counts by age and length given as if its rows were means, and the reverse."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...design.sample import row_codes
from ...numerics import Array
from .report import PROBE, Fitted, Report, group_medians, median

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
    repeats, neighbours = int((steps == 0).sum()), int((np.abs(steps - 1) < 0.01).sum())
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
    light_central, all_light = int((central & light).sum()), int(light.sum())
    return bool(
        light_central < 0.08 * all_light
        and special.bdtr(light_central, all_light, 0.2) < COUNTS_ALPHA
    )
