import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import fit_ages, fit_tags, simulated_tags
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import simulated as sim


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return figure.axes[0]


def test_groups_get_their_own_curves_under_their_own_labels(fish):
    labels = {"F": r"$\bad{$", "M": "_males"}
    res = fit_ages(
        fish.assign(sex=fish.sex.map(labels)), smg.Somers, param_formulas={"Linf": "sex"}
    )
    ax = drawn(res.plot())
    curves = [line for line in ax.lines if line.get_linewidth() == 2]
    assert len(curves) == 2 and "_males" in ax.get_legend().get_texts()[1].get_text()
    for line, label in zip(curves, labels.values()):
        assert_allclose(line.get_ydata(), res.predict({"age": line.get_xdata(), "sex": label}))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("age", "length")


def test_pauses_are_shaded():
    age = np.linspace(0.05, 2.9, 150)
    res = smg.PaulyCessation(
        sim.cessation(age, 50, 1, -0.3, 0.1, 0.3) + np.tile([0.1, -0.1], 75), age
    ).fit()
    spans = [
        (patch.get_x(), patch.get_width())
        if hasattr(patch, "get_x")
        else (patch.xy[0, 0], np.ptp(patch.xy[:, 0]))
        for patch in drawn(res.plot()).patches
    ]
    assert_allclose(spans, [(year + 0.45, 0.3) for year in range(3)], atol=0.01)


def test_each_tagged_fish_starts_on_the_curve():
    tags = simulated_tags(30, C=0)
    res = fit_tags(tags)
    (lines,) = [c for c in drawn(res.plot(t0=-0.5)).collections if isinstance(c, LineCollection)]
    (start, released), (end, recaptured) = np.array(lines.get_segments()).transpose(1, 2, 0)
    assert_allclose(sim.von_bertalanffy(start, *res.params, -0.5), tags.L1)
    assert_allclose([released, recaptured, end - start], [tags.L1, tags.L2, tags.dt])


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


@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
def test_fits_without_an_asymptote_can_still_be_looked_at():
    tags = simulated_tags(60).assign(L2=lambda t: t.L1 * (1 + 0.2 * t.dt) + t.index % 2)
    for model in (smg.Fabens, smg.Francis, smg.Baker, smg.Wang, smg.GullandHolt, smg.Munro):
        assert np.isfinite(drawn(fit_tags(tags, model).plot()).get_xlim()).all()
    assert drawn(fit_tags(tags).bootstrap(30, rng=1).plot_pairs()).has_data()


def test_a_legend_does_not_overprint_the_panel_above(fish):
    figure, (upper, lower) = plt.subplots(2)
    fit_ages(fish, param_formulas={"Linf": "C(sex)"}).plot(lower)
    figure.canvas.draw()
    assert not lower.get_legend().get_window_extent().overlaps(upper.get_tightbbox())
    plt.close(figure)
