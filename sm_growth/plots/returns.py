"""Plots of tag returns before any model is fitted."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..numerics import Array
from .style import COLOURS, GREY, legend, one_panel, points


def plot_returns(returns: pd.DataFrame, per_year: bool, ax: Any) -> Figure:
    """``returns`` holds each fish's ``rate`` and its ``years`` at large."""
    returns = returns.dropna().reset_index(drop=True)
    if returns.empty:
        raise ValueError("No return has both its lengths and a time at large.")
    years, rate = returns["years"].to_numpy(), returns["rate"].to_numpy()
    figure, ax = one_panel(ax, "Years at large", "Growth per year" if per_year else "Growth")
    points(ax, years, rate if per_year else rate * years)
    ends = np.array([0, years.max()])
    at_mean_rate = rate.mean() * (np.ones(2) if per_year else ends)
    ax.plot(ends, at_mean_rate, color=COLOURS[1], ls="--", label=f"{rate.mean():.3g} a year")
    if per_year:
        classes = returns.groupby(np.ceil(years))
        means, sds = classes.mean(), classes["rate"].std()
        label = "Mean and SD by year at large"
        ax.errorbar(means["years"], means["rate"], sds, fmt="D", color=COLOURS[0], label=label)
    legend(ax)
    return figure


def plot_otolith_ages(rebuilt: Array, read: Array, length: Array | None, ax: Any) -> Figure:
    if np.isnan(rebuilt + read).all():
        raise ValueError("No fish has both a rebuilt age and an otolith age.")
    if length is None:
        figure, ax = one_panel(ax, "Age rebuilt from the tag (years)", "Otolith age (years)")
        points(ax, rebuilt, read, color=COLOURS[0])
        both = np.concatenate([rebuilt, read])
        both = both[np.isfinite(both)]
        ends = [both.min(), both.max()]
        ax.plot(ends, ends, color=GREY, ls="--", label="Equal ages")
    else:
        figure, ax = one_panel(ax, "Length at recapture", "Age (years)")
        ax.vlines(length, read, rebuilt, color=GREY, lw=0.6, zorder=0)
        points(ax, length, rebuilt, color=COLOURS[0], label="Rebuilt from the tag")
        points(ax, length, read, color=COLOURS[1], marker="^", label="Otolith")
    legend(ax)
    return figure
