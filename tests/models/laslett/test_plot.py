"""What the plot of a Laslett fit draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import (
    AGED_FISH,
    TAGGED_FISH,
    assert_limits,
    band_limits,
    delta_method,
    dotted_lines,
)


def test_plots_show_both_kinds_of_fish(alone, both, by_sex):
    ax = both.plot().axes[0]
    lines, _, aged = ax.collections[:3]
    assert_allclose(np.array(lines.get_segments())[:, 0, 0], both.release_ages()["estimate"])
    assert_allclose(aged.get_offsets(), AGED_FISH[["age", "length"]])
    assert alone.plot().axes[0].get_xlabel() == "Years since length zero"
    by_sex.plot(), both.plot_diagnostics(), smg.compare([both, by_sex]).plot()


def test_a_tagged_fish_runs_from_its_release_to_its_recapture(both):
    segments = both.plot().axes[0].collections[0].get_segments()
    (start, released), (end, recaptured) = np.array(segments).transpose(1, 2, 0)
    assert_allclose(
        np.c_[released, recaptured, end - start],
        TAGGED_FISH[["length_release", "length_recapture", "years_at_large"]],
    )


@pytest.mark.parametrize("fixture, error_name", [("both", "s_aged"), ("alone", "s")])
def test_the_curve_and_both_bands(request, fixture, error_name):
    res = request.getfixturevalue(fixture)
    params, ax = res.params, res.plot(alpha=0.1).axes[0]
    age, *limits = band_limits(ax.collections[-1])

    def curve(Linf, K, t0=0.0):
        return sim.von_bertalanffy(age, Linf, K, t0)

    names = params.index.intersection(["Linf", "K", "t0"])
    mean, error = delta_method(curve, params[names], res.cov_params().loc[names, names])
    critical = stats.t.isf(0.05, res.df_resid)
    assert_allclose(ax.lines[0].get_data(), [age, mean], rtol=1e-6)
    assert_limits(limits, mean, critical * error)

    between_fish = curve(params["sd_Linf"], *params[names[1:]])
    sd = np.sqrt(between_fish**2 + params[error_name] ** 2 + error**2)
    assert_limits([line.get_ydata() for line in dotted_lines(ax)], mean, critical * sd)
