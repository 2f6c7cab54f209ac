"""What a size limit or a gear does to the sample, beside the curve of all fish."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..design.matrices import Designs, design_rows, take_designs
from ..design.sample import Sample
from ..inference.fit import Fit
from ..numerics import Array
from .style import COLOURS, GREY

#: The share of the axes' width that full selectivity takes.
WIDTH = 0.12


def draw_caught(
    ax: Axes, fit: Fit, rows: Array, designs: Designs, ages: Array, colour: str
) -> Artist:
    """The mean length of the fish that are caught. Where limits differ, under the commonest."""
    sample = fit.sample
    usual = 0
    if sample.limits:
        limits = np.column_stack(sample.limits)[rows]
        _, first, counts = np.unique(limits, axis=0, return_index=True, return_counts=True)
        usual = first[counts.argmax()]
    same = np.zeros(len(ages), dtype=int)
    grid = replace(
        sample.take(same + rows[usual]),
        x=ages,
        designs=take_designs(designs, np.arange(len(ages)) % design_rows(designs)),
    )
    ax.plot(ages, fit.predictive(grid).mean()[0], color=colour, lw=1.3, ls=(0, (5, 2)), zorder=4)
    return Line2D([], [], color=GREY, lw=1.3, ls=(0, (5, 2)), label="Mean of the caught fish")


def draw_selection(ax: Axes, sample: Sample) -> dict[str, Artist]:
    """Size limits as lines, and a selection curve along the axis of length. Returns their keys."""
    keys: dict[str, Artist] = {}
    values = np.unique(np.concatenate([[], *sample.limits]))
    for limit in values[values > 0] if len(values) <= 8 else ():
        ax.axhline(limit, color="black", lw=0.8, ls="-.", zorder=1)
        keys["limit"] = Line2D([], [], color="black", lw=0.8, ls="-.", label="Size limit")
    if sample.selectivity is not None:
        view = ax.get_ylim()
        lengths = np.linspace(*view, 400)
        probability = sample.selectivity(lengths)
        ax.fill_betweenx(
            lengths,
            1 - WIDTH * probability / probability.max(),
            1,
            transform=ax.get_yaxis_transform(),
            color=COLOURS[4],
            alpha=0.3,
            lw=0,
            zorder=0,
        )
        ax.set_ylim(view)
        keys["selectivity"] = Patch(color=COLOURS[4], alpha=0.3, lw=0, label="Selectivity")
    return keys
