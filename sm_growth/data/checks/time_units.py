"""Ages and times that are not in years, where the curve needs them to be."""

import numpy as np
from scipy import special

from ...numerics import Array
from ..times import PER_YEAR, not_in_years
from .report import Fitted, Report, median, quantile

#: A cycle counts as seen if noise would give it less often than this.
ALPHA = 1e-4
#: Median ages in years at which seasons hardly show in length, and which hardly any sample has.
OLD, ANCIENT = 25, 100
REMEDY = "If it is in months, weeks or days, divide it by 12, 52.18 or 365.25."


def check_time_unit(fit: Fitted, report: Report) -> None:
    times, column, probe = report.observations.times, report.time, report.probe
    if len(probe) < 3:
        return
    time = column.values[probe]
    seasonal = fit.curve.seasonal or bool(fit.curve.named("phase"))
    if times is not None:
        if text := not_in_years(times):
            report.earlier.append(text)
        elif " minus " not in times.source and times.unit not in PER_YEAR and median(time) > 6:
            # Whole years at large cannot show a season, so they are hardly meant as years.
            obvious = seasonal and not (time % 1).any()
            (report.warnings if obvious else report.notes).append(
                f"The time at large ({column.name}) is taken as years in every row, and has a "
                f"median of {median(time):.4g}. {REMEDY}"
            )
        return
    if not seasonal or quantile(time, 0.9) < 8:
        return
    opening = (
        f"A seasonal curve takes {column.name} as years in every row, but it has a median of "
        f"{median(time):.4g} and reaches {time.max():.4g}"
    )
    length = report.length.values[probe]
    if median(time) > ANCIENT:
        report.warnings.append(f"{opening}. {REMEDY}")
        return
    if _cycle_pvalue(time, np.log(length), 1.0, degree=5) < 10 * ALPHA:
        return
    residuals = length - fit.fitted_length[probe]
    pvalues = {
        unit: _cycle_pvalue(time, residuals, period, degree=2)
        for unit, period in PER_YEAR.items()
        if np.ptp(time) > 0.75 * period
    }
    unit = min(pvalues, key=pvalues.__getitem__, default="")
    # The older the fish would be in years, the less evidence it takes.
    if unit and pvalues[unit] < (100 * ALPHA if median(time) > OLD / 2 else ALPHA):
        report.warnings.append(
            f"{opening}, and growth repeats every {PER_YEAR[unit]:.4g} of its units, as if they "
            f"were {unit}. {REMEDY}"
        )
    elif median(time) > 15:
        (report.warnings if median(time) > OLD else report.notes).append(
            f"{opening}, and the lengths show no yearly cycle. {REMEDY} If it is in years, a "
            "curve without seasons may do as well."
        )


def _cycle_pvalue(time: Array, values: Array, period: float, degree: int) -> float:
    """The p-value of a wave that fades with age, beside a smooth trend.

    Its variance is a sandwich, since young and old fish scatter differently.
    """
    df = len(time) - degree - 3
    if df < 3 or np.ptp(time) == 0:
        return 1.0
    stage = np.sqrt((time - time.min()) / np.ptp(time))
    smooth = np.linalg.qr(np.vander(2 * stage - 1, degree + 1))[0]
    angle = 2 * np.pi * time / period
    columns = np.array([np.sin(angle) * (1.1 - stage), np.cos(angle) * (1.1 - stage), values]).T
    columns -= smooth @ (smooth.T @ columns)
    terms = columns[:, :2] * columns[:, 2:]
    total = terms.sum(axis=0)
    statistic = total @ np.linalg.pinv(terms.T @ terms) @ total
    return float(special.chdtrc(2, statistic))


def check_far_times(report: Report) -> None:
    """Ages or times beyond a wide gap, such as a calendar year, or days among years."""
    column, probe = report.time, report.probe
    if len(probe) < 8:
        return
    middle = median(column.values[probe])
    if not 0 < 5 * middle < column.values.max():
        return
    upper = np.flatnonzero((column.values > 2 * middle) & ~report.explained)
    ordered = np.sort(column.values[upper])
    usual = column.values[probe]
    ordered = np.r_[usual[usual <= 2 * middle].max(), ordered]
    gaps = np.flatnonzero(ordered[1:] > 4 * ordered[:-1])
    if not len(gaps):
        return
    edge = ordered[gaps[0]]
    rows = upper[column.values[upper] > edge]
    # Fish that are really so much older, or so much longer at large, have grown more.
    size = report.length.values - (report.predictor.values if report.tagging else 0)
    small = quantile(size[rows], 0.25) < quantile(size[probe[usual <= edge]], 0.75)
    beyond = median(column.values[rows])
    text = (
        f"{column.name} is far above all its other values, which end at {edge:.4g}, in "
        f"{report.name_rows(rows, column)}. If those are codes, dates or in another unit, correct "
        "them or set them to NaN."
    )
    if (small and beyond > 20) or (beyond > 150 and beyond > 20 * edge):
        report.blame(rows, text)
    elif small or beyond > 10 * edge:
        report.notes.append(text)


def check_short_old_fish(fit: Fitted, report: Report) -> None:
    """Ages in months among ages in years leave no gap, but make old fish of small ones."""
    probe, age, length = report.probe, report.time.values, report.length.values
    if len(probe) < 20:
        return
    middle = median(age[probe])
    if not 0 < 3 * middle < age.max():
        return
    grown = probe[(age[probe] >= middle) & (age[probe] <= 2 * middle)]
    if len(grown) < 8:
        return
    old = np.flatnonzero((age > 3 * middle) & ~report.explained)
    short = old[length[old] < quantile(length[grown], 0.1)]
    if len(short) < max(3, 0.2 * len(old)) or special.bdtrc(len(short) - 1, len(old), 0.05) > 0.002:
        return
    text = (
        f"{report.time.name} is over three times its median in "
        f"{report.name_rows(short, report.time)}, yet those fish are shorter than most of half "
        "their age. If some ages are codes, or in months or days, correct them or set them to NaN."
    )
    # A formula may allow for a small kind of fish that lives longer.
    if fit.sample.designs:
        report.notes.append(text)
    else:
        report.blame(short, text)
