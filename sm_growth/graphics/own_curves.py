"""The groups' own curves, behind the typical one of a fit with random effects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ..curves.numerics import Array
from ..inference.ages import LifeCurve
from ..inference.mixed_fit import MixedFit
from ..likelihoods.population import with_effects
from ..reporting.escaping import plot_text
from .style import COLOURS, GREY

#: Up to this many groups are named in the legend.
MOST_NAMED = 6
#: More curves than this would be a smear, so an even choice of them is drawn.
MOST_DRAWN = 150


def group_colours(fit: MixedFit) -> Array | None:
    """A colour for each row, if the groups are few enough to be told apart."""
    named = len(fit.group_labels) <= MOST_NAMED and not fit.sample.designs
    return np.array(COLOURS)[fit.likelihood.units] if named else None


def draw_own_curves(
    ax: Axes, fit: MixedFit, rows: Array, life: LifeCurve, ages: Array, colour: str
) -> Artist | None:
    """The curves of the groups among ``rows``. Returns their key, unless each has its own."""
    units, total = fit.likelihood.units[rows], len(fit.group_labels)
    groups = np.unique(units)
    groups = groups[:: -(-total // MOST_DRAWN)]
    named, lines = group_colours(fit) is not None, []
    for group in groups:
        mine = fit.sample.take(rows[units == group])
        designs = {name: design.mean() for name, design in mine.designs.items()}
        values = with_effects(fit.spreads, fit.estimate.at(designs), fit.effects.modes[group])
        # A curve ends at its group's oldest fish: beyond, it is mostly the typical one again.
        shown = ages if fit.curve.tagging else np.linspace(ages[0], mine.ages.max(), len(ages))
        lines.append(
            np.column_stack(
                [shown, replace(life, designs=designs).length(shown).function(values)[0]]
            )
        )
        if named:
            label = plot_text(fit.group_labels[group])
            ax.plot(*lines[-1].T, color=COLOURS[group], lw=1.1, label=label, zorder=2)
    if named:
        return None
    faint = float(np.clip(3 / np.sqrt(min(total, MOST_DRAWN)), 0.2, 0.7))
    ax.add_collection(LineCollection(lines, colors=colour, alpha=faint, linewidths=0.6, zorder=2))
    share = "Each" if total <= MOST_DRAWN else f"1 in {-(-total // MOST_DRAWN)}, by"
    return Line2D([], [], color=GREY, lw=0.6, label=plot_text(f"{share} {fit.group_labels.name}"))
