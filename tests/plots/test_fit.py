"""The data, the fitted curve and its bands."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import drawn, fit_ages, fit_tags, simulated_ages, simulated_tags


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


@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
def test_fits_without_an_asymptote_can_still_be_looked_at():
    tags = simulated_tags(60).assign(L2=lambda t: t.L1 * (1 + 0.2 * t.dt) + t.index % 2)
    for model in (smg.Fabens, smg.Francis, smg.Baker, smg.Wang, smg.GullandHolt, smg.Munro):
        assert np.isfinite(drawn(fit_tags(tags, model).plot()).get_xlim()).all()
    assert drawn(fit_tags(tags).bootstrap(30, rng=1).plot_pairs()).has_data()


def test_a_published_curve_over_a_fits_plot():
    figure = fit_ages(simulated_ages()).plot()
    assert (
        smg.VonBertalanffy.from_params(Linf=90, K=0.3, t0=0).plot(ax=figure, label="Old") is figure
    )
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert {"Old", "VonBertalanffy", "95% for the curve"} <= set(labels)
    x, y = figure.axes[0].lines[-1].get_data()
    assert_allclose(y, sim.von_bertalanffy(x, 90, 0.3, 0))
