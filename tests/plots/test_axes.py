"""Axes, labels and legends, which all plots share."""

import matplotlib.pyplot as plt
import pytest

import sm_growth as smg
from tests.helpers import drawn, fit_ages, fit_tags, simulated_tags


@pytest.mark.slow
def test_every_plot_takes_an_axis_labels_it_and_returns_the_figure(fish):
    tags = simulated_tags()
    aged, line, monthly = (
        fit_ages(fish, smg.Somers),
        fit_tags(tags, smg.GullandHolt),
        fit_tags(tags, smg.MonthlyK),
    )
    boot = aged.bootstrap(50, rng=1)
    plots = [
        aged.plot,
        aged.plot_diagnostics,
        aged.plot_k,
        aged.plot_seasonal_residuals,
        lambda ax=None: aged.plot(ax, bootstrap=boot),
        lambda ax=None: aged.plot_profile("K", ax=ax),
        lambda ax=None: boot.plot_pairs(["Linf", "WP"], ax=ax),
        line.plot,
        line.plot_gulland_holt,
        line.plot_seasonal_residuals,
        line.plot_diagnostics,
        monthly.plot,
        monthly.plot_linf,
        monthly.plot_k,
        monthly.plot_running_k,
        monthly.plot_curves,
        smg.compare([aged, fit_ages(fish)]).plot,
        smg.compare([line, monthly, fit_tags(tags)]).plot,
    ]
    for plot in plots:
        figure, ax = plt.subplots()
        assert plot(ax=ax) is figure and drawn(figure) is ax
        assert ax.get_xlabel() and ax.get_ylabel() and ax.has_data()
        assert drawn(plot()).has_data()
        plt.close("all")


def test_a_legend_does_not_overprint_the_panel_above(fish):
    figure, (upper, lower) = plt.subplots(2)
    fit_ages(fish, param_formulas={"Linf": "C(sex)"}).plot(lower)
    figure.canvas.draw()
    assert not lower.get_legend().get_window_extent().overlaps(upper.get_tightbbox())
    plt.close(figure)
