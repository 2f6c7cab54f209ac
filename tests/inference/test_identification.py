"""Warnings where the data cannot determine a parameter."""

import numpy as np
import pandas as pd
import pytest

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import AGES, fit_ages, fit_tags, nearly_straight, simulated_ages, simulated_tags


@pytest.mark.parametrize(
    "parameterization", ["typical", "gallucci_quinn", "weisberg", "schnute", "francis"]
)
def test_Linf_that_runs_off(parameterization):
    with pytest.warns(smg.IdentificationWarning, match="Fix Linf or t0.*Schnute.*older fish"):
        res = fit_ages(nearly_straight(), parameterization=parameterization)
    assert res.converged and np.isfinite(res.params).all()
    assert np.isnan(res.growth_table().loc["Linf", "std_err"])
    assert "WARNING" in str(res.summary())
    line = np.polyfit(nearly_straight().age, nearly_straight().length, 1, full=True)[1][0]
    assert res.ssr == pytest.approx(line, rel=1e-6)


def test_what_is_still_determined_keeps_its_error():
    data = nearly_straight().assign(length=lambda d: d.length + 0.7 * np.sin(2 * np.pi * d.age))
    with pytest.warns(smg.IdentificationWarning):
        res = fit_ages(data, smg.Somers)
    assert res.bse[["Linf", "K"]].isna().all() and res.bse[["C", "ts"]].notna().all()
    assert res.t_test("C = 0").pvalue < 0.001
    with pytest.raises(ValueError, match="no standard error"):
        res.wald_test("K = 0.1")
    limits = res.conf_int(method="profile")
    assert limits.loc["Linf", 1] == np.inf and limits.loc["K", 0] == 0
    assert res.profile("Linf").min() < -2.5
    assert nearly_straight().length.max() < limits.loc["Linf", 0] < 1e5


def test_the_advice_works():
    assert np.isfinite(fit_ages(nearly_straight(), smg.Schnute).bse).all()
    assert np.isfinite(fit_ages(nearly_straight(), fixed={"Linf": 500}).bse).all()


def test_only_the_group_that_runs_off_loses_its_error():
    data = pd.concat([simulated_ages().assign(lake="deep"), nearly_straight().assign(lake="new")])
    with pytest.warns(smg.IdentificationWarning, match="Linf"):
        res = fit_ages(data, param_formulas=dict.fromkeys(["Linf", "K", "t0"], "lake"))
    errors = res.growth_table({"lake": ["deep", "new"]})["std_err"]
    assert np.isfinite(errors[0]).all() and np.isnan(errors[1, "Linf"])


@pytest.mark.parametrize("fixed", [{}, {"C": 0}])
def test_no_season_leaves_the_phase_undefined(fixed):
    age = np.repeat(np.arange(3, 60) / 12, 2)
    length = sim.von_bertalanffy(age, 100, 0.5, -0.3) + np.tile([1, -1], 57)
    with pytest.warns(smg.IdentificationWarning, match="phase ts is undefined"):
        res = smg.Somers(pd.Series(length), age, fixed=fixed).fit()
    assert np.isnan(res.bse["ts"]) and np.isfinite(res.bse["Linf"])
    assert np.isnan(res.growth_table().loc["WP", "std_err"])
    assert res.conf_int(method="profile").loc["ts"].tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("model", [smg.VonBertalanffy, smg.Gompertz, smg.Logistic, smg.Richards])
@pytest.mark.parametrize("slope", [0, -0.5])
def test_fish_that_have_stopped_growing(model, slope):
    age = np.repeat(np.arange(5.0, 15), 4)
    with pytest.warns(smg.IdentificationWarning):
        res = model(pd.Series(80 + slope * age + np.tile([1, -1], 20)), age).fit()
    assert np.isnan(res.bse["K"]) and np.isfinite(res.params).all()


def test_singular_information():
    tags = simulated_tags().assign(dt=1.0)
    with pytest.warns(smg.IdentificationWarning):
        assert fit_tags(tags, smg.Appeldoorn).bse[["C", "ts"]].isna().all()
    with pytest.warns(smg.IdentificationWarning):
        assert fit_tags(tags, smg.Wang).bse.isna().any()


def test_whole_ages_refuse_a_seasonal_curve():
    data = simulated_ages()
    for model in (smg.Somers, smg.PaulyCessation, smg.Porch):
        for shift in (0, 0.5):
            with pytest.raises(ValueError, match="whole-number ages"):
                model.from_formula(AGES, data.assign(age=data.age + shift))
