"""Seasons made of calendar months, on a calendar in which every month is 1/12 of a year."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..numerics import Array

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def month_exposure(start: Array, end: Array) -> Array:
    """The years spent in each calendar month between two times: 12 rows, a column for each."""
    starts, ends = np.ravel(start), np.ravel(end)
    exposure = np.empty((12, len(starts)))
    months = np.arange(12)[:, None]
    for first in range(0, len(starts), 4096):  # in pieces that stay in the processor's cache
        part = slice(first, first + 4096)
        year1, fraction1 = np.divmod(starts[part], 1)
        year2, fraction2 = np.divmod(ends[part], 1)
        visits = np.clip(12 * fraction2 - months, 0, 1) - np.clip(12 * fraction1 - months, 0, 1)
        visits += year2 - year1
        # Rounding at a month's edge must not pass for a visit to the next month.
        exposure[:, part] = visits * (np.abs(visits) > 1e-9) / 12
    return exposure.reshape(12, *np.shape(start))


def month_of(time: Array) -> Array:
    """The calendar month of each time, counted from 0."""
    return np.floor(12 * np.asarray(time) + 1e-9).astype(int) % 12


def _month_number(month: Any) -> int:
    if isinstance(month, str) and month[:3].title() in MONTHS:
        return MONTHS.index(month[:3].title())
    if not isinstance(month, str) and month in range(1, 13):
        return int(month) - 1
    raise ValueError(f"seasons: {month!r} is not a month. Use 1 to 12, or 'Jan' to 'Dec'.")


def season_membership(seasons: Any) -> tuple[list[str], Array]:
    """The seasons' names, and a matrix of ones that says which months each holds."""
    if isinstance(seasons, Mapping):
        membership = np.zeros((len(seasons), 12))
        for row, months in zip(membership, seasons.values()):
            listed = [months] if np.isscalar(months) else months
            np.add.at(row, [_month_number(month) for month in listed], 1)
        wrong = [MONTHS[month] for month in np.flatnonzero(membership.sum(axis=0) != 1)]
        if wrong or not membership.any(axis=1).all():
            raise ValueError(
                "seasons must hold every month exactly once, and no season may be empty. "
                f"Check {', '.join(wrong) or 'the empty season'}."
            )
        return [str(name) for name in seasons], membership
    if not np.isscalar(seasons) or seasons not in (1, 2, 3, 4, 6, 12):
        raise ValueError(
            "seasons must be 12, 6, 4, 3, 2, 1 or a dict such as "
            f"{{'warm': [5, 6, 7, 8, 9], 'cold': [10, 11, 12, 1, 2, 3, 4]}}; got {seasons!r}."
        )
    count = int(np.asarray(seasons))
    width = 12 // count
    names = [f"{MONTHS[first]}_{MONTHS[first + width - 1]}" for first in range(0, 12, width)]
    return MONTHS if count == 12 else names, np.repeat(np.eye(count), width, axis=1)


def inseparable(gram: Array) -> Array:
    """From a design's cross-products, the terms that are empty or combinations of the others."""
    values, vectors = np.linalg.eigh(gram)
    null = values <= 1e-13 * max(values.max(), 1e-12)
    return (vectors[:, null] ** 2).sum(axis=1) > 1e-8


def time_of_zero_length(monthly_k: Array, time: Array, needed: Array) -> Array:
    """The last time before ``time`` since which K has integrated to ``needed``.

    Whole years are skipped in one step, so this ends whatever the signs of the monthly rates.
    It is NaN for a fish that the rates never bring back to zero length.
    """
    annual = monthly_k.mean()
    edges = np.minimum((np.floor(12 * time)[:, None] + 1 - np.arange(15)) / 12, time[:, None])
    ends = np.broadcast_to(time[:, None], edges.shape)
    gained = np.tensordot(monthly_k, month_exposure(edges, ends), axes=1)
    shortfall = np.maximum(needed - gained.max(axis=1), 0)
    years = np.ceil(shortfall / annual) if annual > 0 else np.where(shortfall > 0, np.nan, 0)
    rest = needed - years * annual
    edge = np.maximum((gained >= rest[:, None] - 1e-12).argmax(axis=1), 1)
    rows = np.arange(len(time))
    later, earlier = gained[rows, edge - 1], gained[rows, edge]
    share = (rest - later) / (earlier - later)
    return edges[rows, edge - 1] + share * (edges[rows, edge] - edges[rows, edge - 1]) - years
