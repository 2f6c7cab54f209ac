"""The groups' own curves, behind the typical one of a fit with random effects."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ...growth.ages import LifeCurve
from ...numerics import Array
from ...plots.grouping import Group
from ...plots.painter import Painter
from ...plots.style import COLOURS, GREY
from ...tables.text import plot_text
from .fit import MixedFit
from .population import with_effects

#: Up to this many groups are named in the legend.
MOST_NAMED = 6
#: More curves than this would be a smear, so an even choice of them is drawn.
MOST_DRAWN = 150


@dataclass(frozen=True, eq=False)
class MixedPainter(Painter):
    fit: MixedFit

    @property
    def _named(self) -> bool:
        """Whether the groups are few enough to have a colour each."""
        return len(self.fit.group_labels) <= MOST_NAMED and not self.fit.sample.designs

    @property
    def curve_name(self) -> str:
        return "Typical"

    @property
    def curve_colour(self) -> str | None:
        return "#404040" if self._named else None

    def fish_colours(self, rows: Array, colour: str) -> Array | str:
        return np.array(COLOURS)[self.fit.likelihood.units[rows]] if self._named else colour

    def _own_curve(self, unit: int, rows: Array, life: LifeCurve, ages: Array) -> Array:
        fit = self.fit
        mine = fit.sample.take(rows[fit.likelihood.units[rows] == unit])
        designs = {name: design.mean() for name, design in mine.designs.items()}
        values = with_effects(fit.components, fit.estimate.at(designs), fit.effects.modes[unit])
        # A curve ends at its group's oldest fish: beyond, it is mostly the typical one again.
        shown = ages if fit.curve.tagging else np.linspace(ages[0], mine.ages.max(), len(ages))
        lengths = replace(life, designs=designs).length(shown).function(values)[0]
        return np.column_stack([shown, lengths])

    def draw_behind(
        self, ax: Axes, group: Group, life: LifeCurve, ages: Array, colour: str
    ) -> dict[str, Artist]:
        labels = self.fit.group_labels
        step = -(-len(labels) // MOST_DRAWN)
        units = np.unique(self.fit.likelihood.units[group.rows])[::step]
        lines = [self._own_curve(unit, group.rows, life, ages) for unit in units]
        if self._named:
            for unit, line in zip(units, lines):
                label = plot_text(labels[unit])
                ax.plot(*line.T, color=COLOURS[unit], lw=1.1, label=label, zorder=2)
            return {}
        faint = float(np.clip(3 / np.sqrt(min(len(labels), MOST_DRAWN)), 0.2, 0.7))
        curves = LineCollection(lines, colors=colour, alpha=faint, linewidths=0.6, zorder=2)
        ax.add_collection(curves)
        label = f"Each {labels.name}" if step == 1 else f"1 in {step}, by {labels.name}"
        return {"own": Line2D([], [], color=GREY, lw=0.6, label=plot_text(label))}
