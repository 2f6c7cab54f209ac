"""What the plot of a fit with random effects draws."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import simulated as sim
from tests.helpers import (
    assert_limits,
    band_limits,
    delta_method,
    dotted_lines,
    fit_ages,
    labelled_lines,
)


def own_asymptotes(res, data):
    """With an additive effect on Linf alone, each fish's best linear prediction."""
    Linf, K, t0, sd = res.params[["Linf", "K", "t0", "sd_Linf"]]
    shape = sim.von_bertalanffy(data.age, 1, K, t0)
    products = (shape * (data.length - Linf * shape)).groupby(data.fish).sum()
    return Linf + products / ((shape**2).groupby(data.fish).sum() + res.scale / sd**2)


def fit_individuals(count):
    data = sim.individuals(np.random.default_rng(0), count)
    data = data[data.age <= 4 + data.fish % 3]
    return data, fit_ages(data, groups="fish", re_params="Linf", re_scale="additive")


@pytest.mark.parametrize("count", [6, 20], ids=["named", "many"])
def test_each_group_has_its_own_curve_up_to_its_oldest_age(count):
    data, res = fit_individuals(count)
    figure = res.plot()
    if count == 6:
        curves = [labelled_lines(figure)[str(fish)].get_xydata() for fish in range(count)]
    else:
        curves = figure.axes[0].collections[1].get_segments()
    assert len(curves) == count
    for fish, Linf in own_asymptotes(res, data).items():
        age, length = curves[fish].T
        assert (age[0], age[-1]) == (1, 4 + fish % 3)
        assert_allclose(length, sim.von_bertalanffy(age, Linf, *res.params[["K", "t0"]]), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::sm_growth.MisfitWarning")
def test_the_typical_curve_and_both_bands():
    data, res = fit_individuals(40)
    figure, names = res.plot(), ["Linf", "K", "t0"]
    ax = figure.axes[0]
    assert_allclose(ax.collections[0].get_offsets(), data[["age", "length"]])
    age, *limits = band_limits(ax.collections[-1])
    mean, error = delta_method(
        partial(sim.von_bertalanffy, age), res.params[names], res.cov_params().loc[names, names]
    )
    critical = stats.t.isf(0.025, res.df_resid)
    assert_allclose(labelled_lines(figure)["Typical"].get_data(), [age, mean], rtol=1e-6)
    assert_limits(limits, mean, critical * error)

    between_fish = mean * res.params["sd_Linf"] / res.params["Linf"]
    sd = np.sqrt(between_fish**2 + res.scale + error**2)
    # The limits of a new fish are quantiles of an approximate integral over its effect.
    assert_limits([line.get_ydata() for line in dotted_lines(ax)], mean, critical * sd, rtol=0.02)
