"""What the plot of a fit draws for each group. Other kinds of fit replace some of the steps."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..design.matrices import Designs, repeated_designs
from ..design.sample import Sample
from ..growth.ages import LifeCurve, designs_along, life_curve
from ..inference.fit import Fit
from ..inference.prediction import Prediction
from ..numerics import Array
from .grouping import MOST_NAMED, Group
from .style import COLOURS, GREY, MARKERS, points, tag_segments, whole_ticks

#: The fraction of the axes' width that full selectivity takes.
WIDTH = 0.12


@runtime_checkable
class HasPainter(Protocol):
    """A fit that is drawn in a way of its own."""

    def painter(self, t0: float | None) -> Painter: ...


def age_grid(ages: Array) -> Array:
    return np.linspace(ages.min(), ages.max(), int(np.clip(40 * np.ptp(ages), 300, 1500)))


@dataclass(frozen=True, eq=False)
class Painter:
    fit: Fit
    #: The user's age at length zero, for a fit that cannot tell it.
    t0: float | None

    @property
    def curve_name(self) -> str:
        return self.fit.spec.name

    @property
    def curve_colour(self) -> str | None:
        """A colour for the fitted curve, if it must give up its usual one."""
        return None

    def axis_labels(self) -> tuple[str, str]:
        length, predictor = self.fit.observations.names
        if not self.fit.curve.tagging:
            return predictor, length
        if self.t0 is None:
            return "Years of growth from the shortest release length", "Length"
        return "Age (years)", "Length"

    def life(self, group: Group) -> LifeCurve:
        """A group's curve. Without t0, that of tagged fish starts from the shortest at time 0."""
        fit = self.fit
        if self.t0 is not None or not fit.curve.tagging:
            return life_curve(fit, group.designs, self.t0)
        scale, shortest = 20 * fit.curve.time_scale(fit.sample.x), fit.sample.tags.length.min()
        return LifeCurve(fit.estimate, group.designs, (0.0, scale), 0.0, shortest)

    def fish_keys(self, coloured: bool) -> dict[str, Artist]:
        """What the legend must explain about the fish."""
        return {}

    def fish_colours(self, rows: Array, colour: str) -> Array | str:
        return colour

    def draw_behind(
        self, ax: Axes, group: Group, life: LifeCurve, ages: Array, colour: str
    ) -> dict[str, Artist]:
        """Draw what lies behind a group's curve, and return its keys."""
        return {}

    def limits_for_a_fish(
        self, group: Group, ages: Array, mean: Array, error: Array, alpha: float
    ) -> Array | None:
        """Ages by lower and upper limit, if the fit tells how the fish of one age differ."""
        fit = self.fit
        if fit.curve.tagging or fit.sample.weights is not None:
            return None
        designs = repeated_designs(group.designs, len(ages))
        density = fit.predictive(Sample(ages, mean, designs=designs))
        return Prediction(fit.estimate, mean, error, density, 0.0, None).conf_int(True, alpha)

    def draw_fish(
        self, ax: Axes, groups: list[Group], coloured: bool
    ) -> Iterator[tuple[Group, LifeCurve, Array]]:
        """Draw each group's fish, and yield its curve with the ages over which to draw that."""
        draw = self._draw_tagged if self.fit.curve.tagging else self._draw_aged
        return draw(ax, groups, coloured)

    def _draw_aged(
        self, ax: Axes, groups: list[Group], coloured: bool
    ) -> Iterator[tuple[Group, LifeCurve, Array]]:
        fit, sample = self.fit, self.fit.sample
        # Side by side, groups of whole ages do not hide each other.
        step = min(0.15, 0.6 / len(groups)) * (whole_ticks(ax, sample.ages) and coloured)
        crowd = sum(len(group.rows) for group in groups)
        for number, group in enumerate(groups):
            shades = self.fish_colours(group.rows, group.style["color"] if coloured else GREY)
            marker = MARKERS[number % len(MARKERS) * (len(groups) <= MOST_NAMED and coloured)]
            counts = None if sample.counts is None else sample.counts[group.rows]
            places = sample.ages[group.rows] + step * (number - (len(groups) - 1) / 2)
            points(ax, places, sample.y[group.rows], crowd, counts, color=shades, marker=marker)
            life, ages = self.life(group), age_grid(sample.ages[group.rows])
            if fit.observations.predictor_in_formulas:
                with contextlib.suppress(ValueError):  # a category of age has no values in between
                    group = replace(group, designs=designs_along(fit, group.rows, ages))
                    life = replace(life, designs=group.designs)
            yield group, life, ages

    def _draw_tagged(
        self, ax: Axes, groups: list[Group], coloured: bool
    ) -> Iterator[tuple[Group, LifeCurve, Array]]:
        """Each fish is drawn from the curve onward."""
        sample, unplaced = self.fit.sample, 0
        for group in groups:
            life, fish = self.life(group), sample.take(group.rows)
            start = self.fit.estimate.evaluate(life.age(fish.tags.length))[0]
            placed = np.isfinite(start)
            unplaced += int((~placed).sum())
            # A fish that the curve never reaches has no age on it, so it joins the oldest that has.
            start = np.where(placed, start, start[placed].max(initial=life.ages[0]))
            tag_segments(ax, fish, start, group.style["color"] if coloured else GREY, len(sample))
            yield group, life, age_grid(np.append(start, start + fish.tags.elapsed))
        if unplaced:
            text = f"{unplaced} released above Linf, drawn with the oldest"
            note = ax.text(0.99, 0.01, text, transform=ax.transAxes, ha="right", va="bottom")
            note.set(fontsize="small", color=GREY)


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
    same = sample.take(np.full(len(ages), rows[usual]))
    grid = replace(same, x=ages, designs=repeated_designs(designs, len(ages)))
    ax.plot(ages, fit.predictive(grid).mean()[0], color=colour, lw=1.3, ls=(0, (5, 2)), zorder=4)
    return Line2D([], [], color=GREY, lw=1.3, ls=(0, (5, 2)), label="Mean of the caught fish")


def draw_selection(ax: Axes, sample: Sample) -> dict[str, Artist]:
    """Size limits as lines, and a selection curve along the axis of length. Returns their keys."""
    keys: dict[str, Artist] = {}
    values = np.unique(np.concatenate([[], *sample.limits]))
    for limit in values[np.isfinite(values) & (values > 0)] if len(values) <= 8 else ():
        ax.axhline(limit, color="black", lw=0.8, ls="-.", zorder=1)
        keys["limit"] = Line2D([], [], color="black", lw=0.8, ls="-.", label="Size limit")
    if sample.selectivity is not None:
        view = ax.get_ylim()
        lengths = np.linspace(*view, 400)
        probability = sample.selectivity(lengths)
        edge, place = 1 - WIDTH * probability / probability.max(), ax.get_yaxis_transform()
        shade: dict[str, Any] = {"color": COLOURS[4], "alpha": 0.3, "lw": 0}
        ax.fill_betweenx(lengths, edge, 1, transform=place, zorder=0, **shade)
        ax.set_ylim(view)
        keys["selectivity"] = Patch(label="Selectivity", **shade)
    return keys
