"""Plots of the growth coefficient through the year, and of what follows from it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..curves.months import MONTHS
from ..design.matrices import take_designs
from ..growth.ages import k_at
from ..inference.fit import Fit
from .grouping import MOST_BANDED, Group, colour_scale, curve_label, groups_of
from .style import COLOURS, GREY, legend, line_style, one_panel, points, year_axis


def plot_k(fit: Fit, ax: Any, data: Any, alpha: float) -> Figure:
    calendar = fit.curve.tagging
    times = (np.arange(720) + 0.5) / 720
    title, groups = groups_of(fit)
    if data is not None:
        designs, labels = fit.designs_at(data)
        names = [""] if labels is None or len(labels) == 1 else list(map(str, labels))
        title, rows = None, np.arange(len(names))[:, None]
        groups = [
            Group(name, row, take_designs(designs, row), line_style(row[0]))
            for name, row in zip(names, rows)
        ]
    rates = [k_at(fit, times, group.designs) for group in groups]
    tables = [fit.estimate.table(rate, pd.Index(times), alpha) for rate in rates]
    if all(np.allclose(table["estimate"], tables[0]["estimate"]) for table in tables):
        title, groups = None, [replace(groups[0], label="", style=line_style(0))]
    xlabel = "Month" if calendar else "Fraction of the year of age"
    figure, ax = one_panel(ax, xlabel, "K (per year)")
    keys: dict[str, Artist] = {}
    for group, table in zip(groups, tables):
        colour, shade = group.style["color"], GREY if len(groups) > 1 else COLOURS[0]
        label = curve_label(group, len(groups), "K")
        ax.plot(times, table["estimate"], lw=2, label=label, **group.style)
        if len(groups) > MOST_BANDED:
            continue
        if table["lower"].notna().any():
            ax.fill_between(times, table["lower"], table["upper"], color=colour, alpha=0.25, lw=0)
            level = f"{100 * (1 - alpha):g}%"
            keys["band"] = Patch(color=shade, alpha=0.25, lw=0, label=f"{level} band")
        ax.axhline(table["estimate"].mean(), color=colour, ls=":", lw=1.2)
        keys["mean"] = Line2D([], [], color=shade, ls=":", lw=1.2, label="Annual mean")
    ax.axhline(0, color="black", lw=0.8)
    year_axis(ax, calendar)
    legend(ax, list(keys.values()), title)
    colour_scale(ax, title, groups)
    return figure


def _by_start_month(ax: Axes, table: pd.DataFrame) -> None:
    for number, (month, values) in enumerate(table.items()):
        # Black is kept for the mean.
        style = {**line_style(number % 6), "linestyle": "-" if number < 6 else "--"}
        ax.plot(table.index, values, lw=1.2, label=MONTHS[int(month) - 1], **style)


def plot_start_month_curves(
    fit: Fit, fish: pd.DataFrame, curves: pd.DataFrame, mean: pd.Series, ax: Any
) -> Figure:
    figure, ax = one_panel(ax, "Age (years)", "Length")
    both_ages = np.concatenate([fish["age_release"], fish["age_recapture"]])
    points(ax, both_ages, np.concatenate([fit.sample.tags.length, fit.sample.y]))
    _by_start_month(ax, curves)
    ax.plot(mean.index, mean, color="black", lw=2.2, label="Mean")
    legend(ax, title="Starting month")
    return figure


def plot_running_k(fit: Fit, running: pd.DataFrame, ax: Any) -> Figure:
    figure, ax = one_panel(ax, "Age (years)", "Mean K since age zero (per year)")
    _by_start_month(ax, running)
    ax.axhline(fit.growth_params["K"], color="black", lw=1.2, ls=":", label="Annual")
    legend(ax, title="Starting month")
    return figure
