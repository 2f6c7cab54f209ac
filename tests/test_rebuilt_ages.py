import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import TAGS, YEARS, fit_ages, fit_tags, simulated_ages, simulated_tags

SURVEY = simulated_ages()
RETURNS = pd.DataFrame({"released": [50.0, 70.0], "read": [2, 4]}, index=["a", "b"])


def rebuilt(line, returns=RETURNS, **options):
    return smg.tagging.reconstruct_ages(returns, "released", line, time_at_large=1, **options)


def ols(formula):
    return sm.OLS.from_formula(formula, SURVEY).fit()


@pytest.mark.parametrize("formula", ["length ~ age", "length ~ age - 1", "Q('length') ~ age"])
def test_a_line_of_length_is_inverted(formula):
    ages = rebuilt(ols(formula))["age_release"]
    assert_allclose(ols(formula).predict(ages.to_frame("age")), RETURNS.released)


def test_a_line_of_age_is_used_as_it_stands():
    line = ols("age ~ length")
    expected = line.predict(RETURNS.released.to_frame("length"))
    assert_allclose(rebuilt(line)["age_release"], expected)
    bare = sm.OLS(SURVEY.age.to_numpy(), sm.add_constant(SURVEY.length.to_numpy(), False)).fit()
    assert_allclose(rebuilt(bare, line_predicts="age")["age_release"], expected)
    with pytest.raises(ValueError, match="Pass line_predicts="):
        rebuilt(bare)


@pytest.mark.parametrize("right", ["np.log(age)", "I(age ** 2)", "age + haul", "1"])
def test_other_regressions_are_refused(right):
    with pytest.raises(ValueError, match="must be a straight line"):
        rebuilt(ols(f"length ~ {right}"), line_predicts="length")


def test_a_negative_age_warns():
    with pytest.warns(ValueWarning, match="negative age in row a"):
        rebuilt(ols("length ~ age"), RETURNS.assign(released=[5, 70]))


@pytest.mark.parametrize("model", [smg.GullandHolt, smg.Appeldoorn])
def test_t0_of_each_fish(model):
    res = fit_tags(simulated_tags(), model)
    Linf, K = res.growth_params[["Linf", "K"]]
    fish = pd.DataFrame({"age": [1, 3, 20], "length": [30, 60, 130]}, index=list("xyz"))
    with pytest.warns(smg.IdentificationWarning, match="never reaches the length in row z"):
        found = smg.tagging.t0_by_fish(res, fish.age, fish.length)
    expected = fish.age[:2] + np.log(1 - fish.length[:2] / Linf) / K
    assert_allclose(found, [*expected, np.nan])
    with pytest.raises(ValueError, match="different row labels"):
        smg.tagging.t0_by_fish(res, fish.age, fish.length[::-1])


def test_the_plots_show_the_data():
    tags = smg.datasets.load("yellowtail_tags")
    growth = tags.length_recapture - tags.length_release
    for which, expected in {"rate": growth / tags.years_at_large, "increment": growth}.items():
        ax = smg.tagging.plot_growth(TAGS, tags, which=which, **YEARS).axes[0]
        assert_allclose(ax.collections[0].get_offsets(), np.c_[tags.years_at_large, expected])
    ages = rebuilt(lambda length: length / 10, otolith_age="read")
    ax = smg.tagging.plot_ages(ages).axes[0]
    assert_allclose(ax.collections[0].get_offsets(), [[6, 2], [8, 4]])
    ax = smg.tagging.plot_ages(ages, length=[55, 72]).axes[0]
    assert_allclose(ax.collections[-1].get_offsets(), [[55, 2], [72, 4]])
    plt.close("all")
    with pytest.raises(ValueError, match="otolith_age="):
        smg.tagging.plot_ages(ages[["age_recapture"]])


def test_a_published_curve_and_a_fish_beyond_it():
    curve = smg.VonBertalanffy.from_params(Linf=60, K=0.3, t0=-0.5)
    with pytest.warns(smg.IdentificationWarning, match="row b"):
        found = rebuilt(curve)
    assert_allclose(found.age_recapture, [np.log(6) / 0.3 + 0.5, np.nan])


def test_a_fit_must_know_ages_in_years():
    with pytest.raises(ValueError, match="Pass a function"):
        rebuilt(fit_tags(simulated_tags(C=0)))
    data = SURVEY.eval("age_months = 12 * age")
    with pytest.warns(ValueWarning, match="seem to be in months"):
        rebuilt(smg.VonBertalanffy.from_formula("length ~ age_months", data).fit())
    converted = smg.VonBertalanffy.from_formula("length ~ I(age_months / 12)", data).fit()
    assert_allclose(rebuilt(converted), rebuilt(fit_ages(SURVEY)))
