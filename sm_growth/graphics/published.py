"""A curve without data, alone or laid over a fit's plot."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..curves.numerics import Array
from ..inference.ages import LifeCurve
from ..reporting.escaping import plot_text
from .style import legend, line_style, one_panel, panels


def plot_published(life: LifeCurve, ages: Array | None, ax: Any, label: str) -> Figure:
    if ax is None:
        if ages is None or not np.nanmax(ages) > np.nanmin(ages):
            raise ValueError(
                "Pass the ages to draw, such as [0, 10], or the axes of a plot as ax=."
            )
        figure, ax = one_panel(None, "Age", "Length")
    else:
        figure, (ax, *_) = panels(ax.axes if isinstance(ax, Figure) else ax, 1, 1, (7, 4.5))
    ends = ax.dataLim.intervalx if ages is None else (np.nanmin(ages), np.nanmax(ages))
    grid = np.linspace(ends[0], ends[1], 1000)
    lengths, drawn = life.lengths(grid), ax.get_legend_handles_labels()[1]
    # The fit's legend has keys that are not on the axes, and those must stay.
    old, keys, title = ax.get_legend(), [], None
    if old is not None:
        keys = [key for key in old.legend_handles if key.get_label() not in drawn]
        title = old.get_title().get_text() or None
    style = line_style(len(drawn))
    ax.plot(
        grid,
        np.where(lengths >= 0, lengths, np.nan),
        label=plot_text(label),
        lw=1.8,
        zorder=5,
        **style,
    )
    legend(ax, keys, title)
    return figure
