"""The data with one fitted curve, or with several."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..arrays.design import design_rows, take_designs
from ..arrays.sample import Sample
from ..curves.numerics import Array, quiet
from ..inference.ages import LifeCurve, life_curve
from ..inference.along import designs_along
from ..inference.bootstrap import Draws
from ..inference.fit import Fit
from ..inference.laslett_fit import LaslettFit
from ..inference.mixed_fit import MixedFit
from ..inference.prediction import Prediction
from ..reporting.escaping import plot_text
from .grouping import MOST_BANDED, MOST_NAMED, Group, colour_scale, curve_label, groups_of
from .laslett import ages_at_release, draw_fish, fish_keys, limits_for_a_fish
from .own_curves import draw_own_curves, group_colours
from .selection import draw_caught, draw_selection
from .style import (
    GREY,
    MARKERS,
    legend,
    line_style,
    one_panel,
    panels,
    points,
    tag_segments,
    whole_ticks,
)

#: More groups than this would make panels too small to read.
MOST_PANELS = 20


def _age_grid(ages: Array) -> Array:
    return np.linspace(ages.min(), ages.max(), int(np.clip(40 * np.ptp(ages), 300, 1500)))


def _life(fit: Fit, group: Group, t0: float | None) -> LifeCurve:
    """A group's curve. Without t0, that of tagged fish starts from the shortest at time zero."""
    curve, sample = fit.curve, fit.sample
    if isinstance(fit, LaslettFit) and t0 is None:
        return life_curve(fit, group.designs, None if fit.likelihood.aged else 0.0)
    if t0 is not None or not curve.tagging:
        return life_curve(fit, group.designs, t0)
    scale = 20 * curve.time_scale(sample.x)
    return LifeCurve(fit.estimate, group.designs, (0.0, scale), 0.0, sample.tags.length.min())


def _segments(ax: Axes, fit: Fit, group: Group, life: LifeCurve, colour: str) -> tuple[Array, int]:
    """Draw each fish from the curve onward. Returns their ages, and how many lie beyond it."""
    sample = fit.sample
    fish = sample.take(group.rows)
    start = fit.estimate.evaluate(life.age(fish.tags.length))[0]
    placed = np.isfinite(start)
    beyond = int((~placed).sum())
    # A fish that the curve never reaches has no age on it, so it joins the oldest that has.
    start = np.where(placed, start, start[placed].max(initial=life.ages[0]))
    tag_segments(ax, fish, start, colour, len(sample))
    return np.append(start, start + fish.tags.elapsed), beyond


def _note_unplaced(ax: Axes, count: int) -> None:
    if count:
        text = f"{count} released above Linf, drawn with the oldest"
        ax.text(
            0.99,
            0.01,
            text,
            transform=ax.transAxes,
            ha="right",
            va="bottom",
            fontsize="small",
            color=GREY,
        )


def _shade_pauses(ax: Axes, fit: Fit, group: Group, ages: Array, colour: str) -> bool:
    pause = fit.curve.pauses(fit.estimate.at(group.designs))
    start, length = (0.0, 0.0) if pause is None else (float(np.ravel(value)[0]) for value in pause)
    if length < 1e-6:
        return False
    for begin in start % 1 + np.arange(np.floor(ages[0]) - 1, ages[-1]):
        if begin + length > ages[0] and begin < ages[-1]:
            ax.axvspan(
                max(begin, ages[0]),
                min(begin + length, ages[-1]),
                color=colour,
                alpha=0.13,
                lw=0,
                zorder=0,
            )
    return True


def _new_fish_limits(
    fit: Fit, group: Group, ages: Array, mean: Array, error: Array, alpha: float
) -> Array:
    if isinstance(fit, LaslettFit):
        return limits_for_a_fish(fit.estimate, group.designs, mean, error, alpha)
    designs = take_designs(group.designs, np.arange(len(ages)) % design_rows(group.designs))
    density = fit.new_fish(Sample(ages, mean, designs=designs))
    return Prediction(fit.estimate, mean, error, density, 0.0, None).conf_int(True, alpha)


def _axes_for(fit: Fit, ax: Any, t0: float | None) -> tuple[Figure, Axes]:
    length, predictor = fit.observations.names
    if not fit.curve.tagging:
        return one_panel(ax, predictor, length)
    if isinstance(fit, LaslettFit):
        known = t0 is not None or fit.likelihood.aged
        return one_panel(ax, "Age (years)" if known else "Years since length zero", "Length")
    return one_panel(
        ax,
        "Years of growth from the shortest release length" if t0 is None else "Age (years)",
        "Length",
    )


def _draw_data(
    ax: Axes, fit: Fit, groups: list[Group], t0: float | None, coloured: bool
) -> Iterator[tuple[Group, LifeCurve, Array]]:
    """Draw each group's fish, and yield its curve with the ages over which to draw that."""
    sample, unplaced = fit.sample, 0
    released = ages_at_release(fit, t0) if isinstance(fit, LaslettFit) else np.empty(0)
    whole = not fit.curve.tagging and whole_ticks(ax, sample.ages)
    # Side by side, groups of whole ages do not hide each other.
    step = min(0.15, 0.6 / len(groups)) * (whole and coloured)
    crowd = sum(len(group.rows) for group in groups)
    for number, group in enumerate(groups):
        colour = group.style["color"] if coloured else GREY
        life = _life(fit, group, t0)
        if isinstance(fit, LaslettFit):
            ages = draw_fish(ax, fit, group.rows, released, colour)
        elif fit.curve.tagging:
            ages, beyond = _segments(ax, fit, group, life, colour)
            unplaced += beyond
        else:
            ages = sample.ages[group.rows]
            marker = MARKERS[number % len(MARKERS) * (len(groups) <= MOST_NAMED and coloured)]
            own = group_colours(fit) if isinstance(fit, MixedFit) else None
            shades = colour if own is None else own[group.rows]
            counts = None if sample.counts is None else sample.counts[group.rows]
            places = ages + step * (number - (len(groups) - 1) / 2)
            points(ax, places, sample.y[group.rows], crowd, counts, color=shades, marker=marker)
        ages = _age_grid(ages)
        if not fit.curve.tagging and fit.observations.predictor_in_formulas:
            with contextlib.suppress(ValueError):  # a category of age has no values in between
                group = replace(group, designs=designs_along(fit, group.rows, ages))
                life = replace(life, designs=group.designs)
        yield group, life, ages
    _note_unplaced(ax, unplaced)


@quiet
def plot_fit(
    fit: Fit, ax: Any, alpha: float | None, t0: float | None, draws: Draws | None
) -> Figure:
    if draws is not None and not np.array_equal(draws.fit.estimate.theta, fit.estimate.theta):
        raise ValueError("bootstrap= must be the bootstrap of this fit.")
    fit = fit.plotted
    title, groups = groups_of(fit)
    draw = partial(_draw_groups, fit, alpha=alpha, t0=t0, draws=draws)
    if ax is not None or not MOST_NAMED < len(groups) <= MOST_PANELS:
        figure, ax = _axes_for(fit, ax, t0)
        legend(ax, draw(ax, groups), title if len(groups) <= MOST_NAMED else None)
        colour_scale(ax, title, groups)
        return figure

    rows = -(-len(groups) // 4)
    figure, axes = panels(None, rows, 4, (9.5, 0.9 + 2 * rows), shared=True)
    for place, (axis, group) in enumerate(zip(axes, groups)):
        _axes_for(fit, axis, t0)
        keys = draw(axis, [replace(group, style=line_style(0))])
        axis.set_title(plot_text(f"{title} {group.label}"), fontsize="medium")
        labels = axis.get_xlabel(), axis.get_ylabel()
        axis.set(xlabel="", ylabel="")
        axis.tick_params(labelbottom=place >= len(groups) - 4)
    for axis in axes[len(groups) :]:
        axis.remove()
    figure.supxlabel(labels[0], fontsize="medium")
    figure.supylabel(labels[1], fontsize="medium")
    figure.legend(handles=keys, loc="outside upper left", ncols=5, frameon=False, fontsize="small")
    return figure


def _draw_groups(
    fit: Fit,
    ax: Axes,
    groups: list[Group],
    alpha: float | None,
    t0: float | None,
    draws: Draws | None,
) -> list[Artist]:
    """Returns the keys that explain what is drawn besides the curves."""
    estimate, several = fit.estimate, len(groups) > 1
    keys: dict[str, Artist] = fish_keys(fit, several) if isinstance(fit, LaslettFit) else {}
    shade = GREY if several else line_style(0)["color"]
    for group, life, ages in _draw_data(ax, fit, groups, t0, several):
        style = group.style
        if isinstance(fit, MixedFit):
            key = draw_own_curves(
                ax, fit, group.rows, life, ages, style["color"] if several else GREY
            )
            keys.update({"own": key} if key else {})
            if group_colours(fit) is not None:
                style, shade = {"color": "#404040"}, "#404040"
        statistic, colour = life.length(ages), style["color"]
        band = estimate.table(statistic, None, alpha or 0.05, hide=False)
        label = curve_label(
            group, len(groups), "Typical" if isinstance(fit, MixedFit) else fit.spec.name
        )
        ax.plot(ages, band["estimate"], label=label, lw=2 if label else 1.2, zorder=4, **style)
        if fit.sample.selected and not fit.curve.tagging and label:
            keys["caught"] = draw_caught(ax, fit, group.rows, group.designs, ages, colour)
        if label and _shade_pauses(ax, fit, group, ages, colour if several else GREY):
            keys["pause"] = Patch(color=GREY, alpha=0.13, lw=0, label="No growth")
        if alpha is None or len(groups) > MOST_BANDED:
            continue
        level = f"{100 * (1 - alpha):g}%"
        limits = band if draws is None else draws.table(statistic, alpha)
        ax.fill_between(
            ages, limits["lower"], limits["upper"], color=colour, alpha=0.3, lw=0, zorder=3
        )
        keys["curve"] = Patch(color=shade, alpha=0.3, lw=0, label=f"{level} for the curve")
        if isinstance(fit, LaslettFit) or (not fit.curve.tagging and fit.sample.weights is None):
            mean, error = band["estimate"].to_numpy(), band["std_err"].to_numpy()
            fish = _new_fish_limits(fit, group, ages, mean, error, alpha)
            ax.plot(ages, fish, color=colour, lw=0.9, ls=":", zorder=3)
            keys["fish"] = Line2D([], [], color=shade, lw=0.9, ls=":", label=f"{level} for a fish")
    keys.update(draw_selection(ax, fit.sample))
    return [keys[name] for name in sorted(keys)]


@quiet
def plot_comparison(
    fits: Mapping[Hashable, Fit], deltas: pd.Series, criterion: str, ax: Any
) -> Figure:
    """``fits`` are in the user's order, which gives the colours, and ``deltas`` in that of rank."""
    fits = {name: fit.plotted for name, fit in fits.items()}
    best = fits[deltas.index[0]]
    if len({fit.curve.tagging for fit in fits.values()}) > 1:
        raise ValueError("Tagging fits and length-at-age fits cannot share one plot.")
    figure, ax = _axes_for(best, ax, None)
    drawn = _draw_data(ax, best, groups_of(best, False)[1], None, False)
    ages = _age_grid(np.concatenate([grid for *_, grid in drawn]))
    for name, delta in deltas.items():
        label = str(name) if np.isnan(delta) else f"{name} (Δ{criterion.upper()} {delta:.1f})"
        fit, style, own = fits[name], line_style(list(fits).index(name)), ages
        if not fit.curve.tagging:  # its predictor may be in another unit than the best one's
            own = np.interp(ages, np.sort(best.sample.ages), np.sort(fit.sample.ages))
        for group in groups_of(fit, False)[1]:
            ax.plot(
                ages, _life(fit, group, None).lengths(own), label=plot_text(label), lw=1.8, **style
            )
            label = ""
    legend(ax)
    return figure
