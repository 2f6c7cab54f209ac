"""Numbers such as 999 that stand for "unknown"."""

import numpy as np

from ...numerics import Array
from ..columns import name_rows
from .report import Report, Variable, median, quantile

NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
CODES = (*NINES, 888, 998, 8888, 9998, -9, *(-code for code in NINES))
#: Factors over the other values at which a code stands out, and is beyond any old fish.
ABOVE, FAR_ABOVE = 1.5, 3
REMEDY = "If that is a code for an unknown value, set it to NaN, and the rows are dropped."


def rows_by_code(values: Array) -> dict[float, Array]:
    """The positions of each value that could be a code."""
    least, most = values.min(), values.max()
    by_code = {code: np.flatnonzero(values == code) for code in CODES if least <= code <= most}
    return {code: rows for code, rows in by_code.items() if len(rows)}


def blame_codes(report: Report, column: Variable, rows: Array, evidence: str) -> None:
    codes = " or ".join(f"{code:g}" for code in np.unique(column.values[rows]))
    where = report.name_rows(rows, column)
    report.blame(rows, f"{column.name} is {codes} in {where}, {evidence}. {REMEDY}")


def check_codes(report: Report) -> None:
    """Codes that stand out in their own column. Those among real values are left to the trend."""
    ages = report.predictor
    if not report.tagging and ages.values.min() < 0:
        negative = ages.values < 0
        where = name_rows(report.observations.rows.labels, negative, ages.values)
        report.earlier.append(f"{ages.name} is negative in {where}. {REMEDY}")
        report.explained |= negative
    for column in report.variables:
        by_code = {code: rows for code, rows in rows_by_code(column.values).items() if code > 0}
        if not by_code:
            continue
        ordinary = ~report.explained
        ordinary[np.concatenate(list(by_code.values()))] = False
        others = column.values[ordinary]
        if len(others) < 4:
            continue
        least, most = others.min(), others.max()
        coded = []
        for code, rows in by_code.items():
            # Whole ages and times pile up by nature, so there a pile counts only above the rest.
            may_pile = column is not report.time or code > most
            odd = code > ABOVE * most or (may_pile and _piled(others, code, len(rows)))
            if odd and (code > FAR_ABOVE * most or not _are_oldest(report, column, rows, ordinary)):
                coded.append(rows)
        if coded:
            evidence = f"unlike its other values, which run from {least:.4g} to {most:.4g}"
            blame_codes(report, column, np.concatenate(coded), evidence)


def _are_oldest(report: Report, column: Variable, rows: Array, others: Array) -> bool:
    """A last sample on day 99 is real if its fish are the largest."""
    if report.tagging or column is not report.time:
        return False
    lengths = report.length.values
    return median(lengths[rows]) > quantile(lengths[others], 0.75)


def _piled(others: Array, code: float, count: int) -> bool:
    """Whether far more rows hold the code than hold any of the values around it."""
    if count < 5:
        return False
    distances = np.abs(others - code)
    near = others[distances <= max(0.1 * code, distances.min())]
    return bool(count >= 5 + 3 * np.unique(near, return_counts=True)[1].max())


def check_covariate_codes(report: Report) -> None:
    """Codes in the time of release, and in the numbers that parameters depend on."""
    observations, times = report.observations, report.observations.times
    columns = []
    if times is not None and times.release is not None and not times.dated:
        for key, shift in (("release_time", 0.0), ("recapture_time", times.elapsed)):
            if key in observations.sources:
                values = np.round(times.release + shift, 6)
                columns.append(Variable(repr(observations.sources[key]), values))
    frame = observations.rows.frame
    designs = observations.designs.values()
    for term in dict.fromkeys(term for design in designs for term in design.terms):
        if term in frame.columns and frame[term].dtype.kind in "iuf":
            columns.append(Variable(repr(term), frame[term].to_numpy(dtype=float)))
    for column in columns:
        by_code = rows_by_code(column.values)
        if not by_code:
            continue
        others = np.delete(column.values, np.concatenate(list(by_code.values())))
        if len(others) < 4 or (span := np.ptp(others)) == 0:
            continue
        least, most = others.min(), others.max()
        far = [rows for code, rows in by_code.items() if max(code - most, least - code) > 2 * span]
        if far:
            evidence = f"far from its other values, which run from {least:.6g} to {most:.6g}"
            blame_codes(report, column, np.concatenate(far), evidence)
