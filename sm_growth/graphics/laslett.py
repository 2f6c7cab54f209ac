"""Tagged fish at their probable ages, and aged fish, for the plot of a Laslett fit."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..arrays.design import Designs
from ..curves.numerics import Array
from ..inference.estimate import Estimate
from ..inference.laslett_fit import LaslettFit
from ..inference.release_ages import release_ages
from .style import COLOURS, GREY, points, tag_segments


def ages_at_release(fit: LaslettFit, t0: float | None) -> Array:
    """For every row. An aged fish counts as released at age zero."""
    found = np.zeros(len(fit.sample))
    found[~fit.spec.is_aged] = release_ages(fit, t0, 0.05)["estimate"]
    return found


def draw_fish(ax: Axes, fit: LaslettFit, rows: Array, start: Array, colour: str) -> Array:
    """Draw some of the fish, and return the ages that they cover."""
    sample, is_aged = fit.sample, fit.spec.is_aged
    tagged, aged, end = rows[~is_aged[rows]], rows[is_aged[rows]], start + sample.tags.elapsed
    tag_segments(ax, sample.take(tagged), start[tagged], colour, len(sample))
    shade = COLOURS[1] if colour == GREY else colour
    points(ax, end[aged], sample.y[aged], len(aged), color=shade, marker="^", zorder=2.5)
    return np.append(start[tagged], end[rows])


def fish_keys(fit: LaslettFit, coloured: bool) -> dict[str, Artist]:
    keys: dict[str, Artist] = {
        "kind 1": Line2D([], [], color=GREY, lw=0.8, marker="o", ms=3, label="Tagged fish")
    }
    if fit.likelihood.aged:
        shade = GREY if coloured else COLOURS[1]
        keys["kind 2"] = Line2D([], [], color=shade, ls="", marker="^", label="Aged fish")
    return keys


def limits_for_a_fish(
    estimate: Estimate, designs: Designs, mean: Array, error: Array, alpha: float
) -> Array:
    """Ages by lower and upper limit, for one fish as the aged ones were measured, if any."""
    values = estimate.at(designs)
    between = mean * (values["sd_Linf"] / values["Linf"])[0]
    deviation = np.sqrt(
        between**2 + values["s_aged" if "s_aged" in values else "s"][0] ** 2 + error**2
    )
    reach = estimate.critical_value(alpha) * np.outer(deviation, [-1, 1])
    return np.maximum(mean[:, None] + reach, 0)
