"""The data, the fitted curve and its bands."""

from functools import partial

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import (
    assert_limits,
    band_limits,
    delta_method,
    dotted_lines,
    drawn,
    fit_ages,
    fit_tags,
    labelled_lines,
    simulated_ages,
    simulated_tags,
)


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


@pytest.mark.slow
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


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_the_fish_the_curve_and_both_bands_are_those_of_least_squares(alpha):
    data = simulated_ages(60)
    params, covariance = optimize.curve_fit(
        sim.von_bertalanffy, data.age, data.length, [100, 0.3, 0], xtol=1e-13, ftol=1e-13
    )
    variance = np.sum((data.length - sim.von_bertalanffy(data.age, *params)) ** 2) / 57
    ax = fit_ages(data).plot(alpha=alpha).axes[0]
    fish, band = ax.collections
    assert_allclose(fish.get_offsets(), data[["age", "length"]])

    age, *limits = band_limits(band)
    assert (age[0], age[-1]) == (1, 12)
    mean, error = delta_method(partial(sim.von_bertalanffy, age), params, covariance)
    critical = stats.t.isf(alpha / 2, 57)
    assert_allclose(ax.lines[0].get_data(), [age, mean], rtol=1e-6)
    assert_limits(limits, mean, critical * error)
    for_a_fish = [line.get_ydata() for line in dotted_lines(ax)]
    assert_limits(for_a_fish, mean, critical * np.sqrt(variance + error**2))


def test_the_band_for_a_fish_widens_with_a_constant_cv():
    res = fit_ages(simulated_ages(1000, cv=0.1), errors="cv")
    lines = dotted_lines(res.plot().axes[0])
    mean = sim.von_bertalanffy(lines[0].get_xdata(), *res.params[:3])
    assert_limits([line.get_ydata() for line in lines], mean, 1.96 * 0.1 * mean, rtol=0.05)


def test_a_bootstrap_band_holds_the_middle_of_the_resampled_curves():
    res = fit_ages(simulated_ages(60))
    boot = res.bootstrap(200, rng=1)
    age, *limits = band_limits(res.plot(bootstrap=boot).axes[0].collections[1])
    curves = [sim.von_bertalanffy(age, *draw) for draw in boot.params.to_numpy()]
    assert_allclose(limits, np.quantile(curves, [0.025, 0.975], axis=0, method="weibull"))


def test_the_curve_of_tagged_fish_and_its_band():
    res = fit_tags(simulated_tags(60, C=0))
    ax = res.plot(t0=-0.5).axes[0]
    age, *limits = band_limits(ax.collections[-1])
    curve = partial(sim.von_bertalanffy, age, t0=-0.5)
    mean, error = delta_method(curve, res.params, res.cov_params())
    assert_allclose(ax.lines[0].get_data(), [age, mean], rtol=1e-6)
    assert_limits(limits, mean, stats.t.isf(0.025, 58) * error)


def test_a_size_limit_and_the_mean_of_the_fish_above_it():
    res = fit_ages(simulated_ages(300).query("length > 50"), min_length=50)
    curve, caught, *_, limit = res.plot().axes[0].lines
    age = curve.get_xdata()
    mean, sd = sim.von_bertalanffy(age, *res.params[:3]), np.sqrt(res.scale)
    assert_allclose(curve.get_ydata(), mean)
    expected = stats.truncnorm.mean((50 - mean) / sd, np.inf, mean, sd)
    assert_allclose(caught.get_ydata(), expected, atol=0.05)
    assert_allclose(limit.get_ydata(), 50)


def test_a_comparison_draws_each_models_own_curve():
    data = simulated_ages()
    fits = {"first": fit_ages(data), "second": fit_ages(data, smg.Gompertz)}
    equations = {"first": sim.von_bertalanffy, "second": sim.gompertz}
    lines = labelled_lines(smg.compare(fits).plot())
    assert len(lines) == 2
    for label, line in lines.items():
        name = label.split()[0]
        assert_allclose(line.get_ydata(), equations[name](line.get_xdata(), *fits[name].params))
