"""Reading how a sample was taken: its size limits, its gear, its counts and its weights."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning

from ..design.sample import reach_of
from ..exceptions import warn
from ..numerics import Array, quiet
from .columns import name_rows, numbers, positive_numbers, refuse

#: A function is tabulated until straight lines miss it by less than this share.
TABLE_ERROR = 2e-6
MOST_TABLE_POINTS = 50_000
#: With fewer unaged fish than this, or a smaller share of all fish, leaving them out does little.
MANY_UNAGED, MUCH_UNAGED = 30, 0.15
#: A mixture can spare this share of its unaged fish.
FEW_LOST = 0.01
#: Ageing depends on length if a test says so at this level, and classes differ by this factor.
STRATIFIED_ALPHA, UNEVEN = 1e-4, 1.5


def read_counts(column: pd.Series) -> Array:
    counts = numbers(column)
    refuse(column, counts < 0, "is negative", "freq_weights are numbers of fish.")
    refuse(
        column,
        np.abs(counts - np.rint(counts)) > 1e-9,
        "is not a whole number",
        "freq_weights are numbers of fish that were measured. For raised numbers, use "
        "sampling_weights=.",
    )
    if not (counts != 0).any():
        raise ValueError(f"{column.name!r} is zero in every row, so there are no fish.")
    return np.asarray(np.rint(counts))


def read_limits(columns: Mapping[str, pd.Series]) -> dict[str, Array]:
    """The size limits by keyword: 0 or inf in a row that has none, and absent if no row has."""
    sides = {"min_length": -np.inf, "max_length": np.inf}
    limits = {k: numbers(columns[k], allowed=sides[k]).clip(0) for k in sides if k in columns}
    if "max_length" in limits:
        crossed = limits["max_length"] <= limits.get("min_length", 0)
        refuse(columns["max_length"], crossed, "is not above min_length", "Swap the two.")
    return {key: limit for key, limit in limits.items() if (limit != max(sides[key], 0)).any()}


def read_row_facts(
    columns: Mapping[str, pd.Series], response: pd.Series, length: Array, used: Array
) -> dict[str, Array]:
    """Weights, counts and limits by keyword. A sampling weight is read only in rows ``used``."""
    facts = read_limits(columns)
    least = facts.get("min_length", -np.inf)
    most = facts.get("max_length", np.inf)
    remedy = "A truncated sample cannot hold such fish: remove them, or {} {}_length."
    refuse(response, length < least, "is below min_length", remedy.format("lower", "min"))
    refuse(response, length > most, "is above max_length", remedy.format("raise", "max"))
    if "weights" in columns:
        facts["weights"] = positive_numbers(columns["weights"], "Weights")
    if "freq_weights" in columns:
        facts["freq_weights"] = read_counts(columns["freq_weights"])
    if "sampling_weights" in columns:
        weights = columns["sampling_weights"].where(used, 1)
        facts["sampling_weights"] = positive_numbers(weights, "Sampling weights")
    return facts


def read_selectivity(given: Any, lengths: pd.Series) -> Array:
    """A table of lengths and selectivities, in two rows, that lets all these fish be caught."""
    if isinstance(given, Mapping):
        given = pd.Series(given)
    if isinstance(given, pd.Series):
        table = _from_series(given, lengths)
    elif callable(given):
        table = _tabulated(given, lengths.to_numpy())
    else:
        raise ValueError(
            "selectivity must be a function of length, or a Series of relative selectivities "
            f"whose index holds the lengths; got {type(given).__name__}."
        )
    refuse(
        lengths,
        ~(np.interp(lengths, *table) > 0),
        "lies where the selectivity is zero",
        "The gear cannot have caught such fish: remove them, or correct the selectivity.",
    )
    return np.array([table[0], table[1] / table[1].max()])


def _from_series(given: pd.Series, lengths: pd.Series) -> Array:
    given = given.rename("selectivity")
    index = given.index.mid if isinstance(given.index, pd.IntervalIndex) else given.index
    at = numbers(pd.Series(index, name="the index of selectivity"))
    values = numbers(given)
    remedy = "Give each length once, with a selectivity of zero or more."
    refuse(given, ~(values >= 0) | np.isnan(at), "is negative or missing", remedy)
    refuse(given, pd.Index(at).duplicated(), "repeats a length", remedy)
    turns = np.count_nonzero(np.diff(np.sign(np.diff(values)[np.diff(values) != 0])))
    if lengths.index.isin(given.index).all() and turns > max(6, len(values) / 10):
        raise ValueError(
            "selectivity seems to hold a value for each fish. It needs the whole curve, for the "
            "fish that were not caught too: pass the function, or a Series with lengths as index."
        )
    if len(at) < 2:
        raise ValueError("selectivity needs at least two lengths.")
    table = np.array([at, values])[:, np.argsort(at)]
    at, values = table
    # Beyond an end that has not levelled off, the selectivity is unknown.
    low = -np.inf if values[0] == values[1] else 2 * at[0] - at[1]
    high = np.inf if values[-1] == values[-2] else 2 * at[-1] - at[-2]
    if lengths.between(at[0], at[-1]).mean() < 0.05:  # level or not, it is in another unit
        low, high = at[0], at[-1]
    refuse(
        lengths,
        ~lengths.between(low, high).to_numpy(),
        f"lies beyond the table of selectivity ({at[0]:g} to {at[-1]:g})",
        "Extend the table, and check that its index holds lengths in the same unit.",
    )
    half = at[np.argmax(values >= values.max() / 2)]
    if half > 2 * lengths.max() and np.interp(lengths.max(), at, values) < values.max() / 4:
        warn(
            f"The selectivity reaches half its height only near a length of {half:g}, but the "
            f"longest fish is {lengths.max():g}. Check that both are in the same unit.",
            ValueWarning,
        )
    return table


@quiet
def _tabulated(function: Callable[[Any], Any], lengths: Array) -> Array:
    low, high = reach_of(lengths)

    def values_at(points: Array) -> Array:
        try:
            values = np.asarray(function(points.copy()), dtype=float) + np.zeros(len(points))
        except (TypeError, ValueError):  # written for one length at a time
            values = np.array([function(point) for point in points.tolist()], dtype=float)
        bad = ~(np.isfinite(values) & (values >= 0))
        if bad.any():
            raise ValueError(f"it gives {values[bad][0]:g} at length {points[bad][0]:.4g}")
        return values

    try:
        points = np.union1d(np.geomspace(low, high, 500), np.unique(lengths)[:5000])
        values = values_at(points)
        rough = np.ones(len(points) - 1, dtype=bool)
        for _ in range(24):  # halving closes in on a step too
            left = np.flatnonzero(rough)
            if not len(left) or len(points) + len(left) > MOST_TABLE_POINTS:
                break
            middle = (points[left] + points[left + 1]) / 2
            halfway = values_at(middle)
            miss = np.abs(halfway - (values[left] + values[left + 1]) / 2)
            rough[left] = miss > TABLE_ERROR * (halfway + 1e-3 * values.max())
            points = np.insert(points, left + 1, middle)
            values = np.insert(values, left + 1, halfway)
            rough = np.insert(rough, left + 1, rough[left])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(
            f"selectivity must give a number of zero or more at every length from {low:.4g} to "
            f"{high:.4g}, since fish that were not caught count too, but: {error}"
        ) from error
    return np.array([points, values])


def stratified_warning(name: str, length: Array, unaged: Array, counts: Array | None) -> str | None:
    """What to say if many fish lack an age, and the share that has one depends on length."""
    measured = ~np.isnan(length if counts is None else length + counts)
    if not (unaged & measured).any():
        return None
    length, unaged = length[measured], unaged[measured]
    fish = np.ones(len(length)) if counts is None else counts[measured]
    missing = fish @ unaged
    share = 1 - missing / fish.sum()
    if missing < max(MANY_UNAGED, MUCH_UNAGED * fish.sum()) or share == 0:
        return None
    # Classes that hold like numbers of aged fish resolve the thin tails, where ageing is fullest.
    edges = np.unique(np.quantile(length[~unaged], np.arange(1, 8) / 8))
    classes = np.searchsorted(edges, length, side="right")
    totals = np.bincount(classes, fish)
    aged = np.bincount(classes, fish * ~unaged)
    totals, aged = totals[totals > 0], aged[totals > 0]
    statistic = ((aged - share * totals) ** 2 / totals).sum() / (share * (1 - share))
    shares = aged / totals
    pvalue = special.chdtrc(len(totals) - 1, statistic)
    if not (pvalue < STRATIFIED_ALPHA and shares.max() > UNEVEN * shares.min()):
        return None
    return (
        f"{missing:,.0f} measured fish have no {name!r} and were dropped, and the share that was "
        f"aged depends on length ({shares.min():.0%} to {shares.max():.0%} by class). The aged "
        "fish alone then give a biased curve. If fish were chosen for ageing by length, pass "
        "sampling='length_weighted'."
    )


def lost_unaged_warning(
    labels: pd.Index, unaged: Array, lost: Array, counts: Array | None
) -> str | None:
    """What to say if unaged fish that a mixture needs are dropped for lack of another column."""
    fish = np.ones(len(unaged)) if counts is None else np.nan_to_num(counts)
    if not fish @ (unaged & lost) > FEW_LOST * fish @ unaged:
        return None
    return (
        f"The {fish @ (unaged & lost):,.0f} unaged fish in {name_rows(labels, unaged & lost)} lack "
        "a column that the fit needs, and are dropped. The rest no longer show the lengths of the "
        "catch, which biases the curve. sampling='length_weighted' can use them."
    )
