"""Plots of the growth coefficient through the year, and of what follows from it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves.months import MONTHS
from ..inference.ages import k_through_year
from ..inference.fit import Fit
from .style import COLOURS, legend, line_style, one_panel, points, year_axis


def plot_k(fit: Fit, ax: Any, data: Any, alpha: float) -> Figure:
    calendar = fit.curve.tagging
    table = k_through_year(fit, (np.arange(720) + 0.5) / 720, data, alpha)
    figure, ax = one_panel(
        ax, "Month" if calendar else "Fraction of the year of age", "K (per year)"
    )
    ax.plot(table.index, table["estimate"], color=COLOURS[0], lw=2, label="K")
    if table["lower"].notna().any():
        label = f"{100 * (1 - alpha):g}% band"
        ax.fill_between(
            table.index,
            table["lower"],
            table["upper"],
            color=COLOURS[0],
            alpha=0.25,
            lw=0,
            label=label,
        )
    ax.axhline(table["estimate"].mean(), color=COLOURS[1], ls="--", lw=1.2, label="Annual mean")
    ax.axhline(0, color="black", lw=0.8)
    year_axis(ax, calendar)
    legend(ax)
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
