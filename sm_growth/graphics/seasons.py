"""Plots of the growth coefficient through the year, and of what follows from it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..curves.months import MONTHS
from .style import COLOURS, legend, line_style, one_panel, points, year_axis


def plot_k(results: Any, ax: Any, data: Any, alpha: float) -> Any:
    calendar = results._estimate.curve._tagging
    table = results.k_through_year((np.arange(720) + 0.5) / 720, data=data, alpha=alpha)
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


def _ages(results: Any) -> Any:
    oldest = np.ceil(results.ages()["age_recapture"].fillna(1).max())
    return np.linspace(0, oldest, int(min(72 * oldest, 2000)) + 1)


def _by_start_month(ax: Axes, table: pd.DataFrame) -> None:
    for number, (month, values) in enumerate(table.items()):
        # Black is kept for the mean.
        style = {**line_style(number % 6), "linestyle": "-" if number < 6 else "--"}
        ax.plot(table.index, values, lw=1.2, label=MONTHS[int(month) - 1], **style)


def plot_start_month_curves(results: Any, ax: Any, start_months: Any) -> Any:
    ages, fish, sample = _ages(results), results.ages(), results.model._sample
    figure, ax = one_panel(ax, "Age (years)", "Length")
    both_ages = np.concatenate([fish["age_release"], fish["age_recapture"]])
    points(ax, both_ages, np.concatenate([sample.x[0], sample.y]))
    _by_start_month(ax, results.curves(ages, start_months))
    ax.plot(ages, results.mean_curve(ages), color="black", lw=2.2, label="Mean")
    legend(ax, title="Starting month")
    return figure


def plot_running_k(results: Any, ax: Any, start_months: Any) -> Any:
    figure, ax = one_panel(ax, "Age (years)", "Mean K since age zero (per year)")
    _by_start_month(ax, results.running_k(_ages(results), start_months))
    ax.axhline(results.growth_params["K"], color="black", lw=1.2, ls=":", label="Annual")
    legend(ax, title="Starting month")
    return figure
