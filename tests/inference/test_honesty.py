"""Warnings where the data cannot support an answer, and open profiles."""

import numpy as np
import pandas as pd
import pytest
from helpers import AGES, fit_ages, fit_tags, simulated_ages, simulated_tags
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from benchmarks import simulated as sim
from sm_growth.inference.profile import Profile


def straight(seed=1, bend=0.05):
    rng = np.random.default_rng(seed)
    age = rng.uniform(1, 8, 120)
    return pd.DataFrame(
        {"age": age, "length": 10 + 5 * age + bend * age**2 + rng.normal(0, 1, 120)}
    )


@pytest.mark.parametrize(
    "parameterization", ["typical", "gallucci_quinn", "weisberg", "schnute", "francis"]
)
def test_Linf_that_runs_off(parameterization):
    with pytest.warns(smg.IdentificationWarning, match="Fix Linf or t0.*Schnute.*older fish"):
        res = fit_ages(straight(), parameterization=parameterization)
    assert res.converged and np.isfinite(res.params).all()
    assert np.isnan(res.growth_table().loc["Linf", "std_err"])
    assert "WARNING" in str(res.summary())
    line = np.polyfit(straight().age, straight().length, 1, full=True)[1][0]
    assert res.ssr == pytest.approx(line, rel=1e-6)


def test_what_is_still_determined_keeps_its_error():
    data = straight().assign(length=lambda d: d.length + 0.7 * np.sin(2 * np.pi * d.age))
    with pytest.warns(smg.IdentificationWarning):
        res = fit_ages(data, smg.Somers)
    assert res.bse[["Linf", "K"]].isna().all() and res.bse[["C", "ts"]].notna().all()
    assert res.t_test("C = 0").pvalue < 0.001
    with pytest.raises(ValueError, match="no standard error"):
        res.wald_test("K = 0.1")
    limits = res.conf_int(method="profile")
    assert limits.loc["Linf", 1] == np.inf and limits.loc["K", 0] == 0
    assert res.profile("Linf").min() < -2.5
    assert straight().length.max() < limits.loc["Linf", 0] < 1e5


def test_the_advice_works():
    assert np.isfinite(fit_ages(straight(), smg.Schnute).bse).all()
    assert np.isfinite(fit_ages(straight(), fixed={"Linf": 500}).bse).all()


def test_only_the_group_that_runs_off_loses_its_error():
    data = pd.concat([simulated_ages().assign(lake="deep"), straight().assign(lake="new")])
    with pytest.warns(smg.IdentificationWarning, match="Linf"):
        res = fit_ages(data, param_formulas=dict.fromkeys(["Linf", "K", "t0"], "lake"))
    errors = res.growth_table({"lake": ["deep", "new"]})["std_err"]
    assert np.isfinite(errors[0]).all() and np.isnan(errors[1, "Linf"])


def test_a_profile_that_only_flattens_is_open():
    """Far out, K meets the solver's own limit, which once passed for the end of the interval."""
    res = fit_ages(straight(seed=3, bend=-0.2).iloc[:14])
    for alpha in (1e-3, 1e-6):
        line = np.polyfit(res.model.exog[:, 0], res.model.endog, 1, full=True)[1][0]
        closes = (line - res.ssr) / res.scale > stats.t.isf(alpha / 2, res.df_resid) ** 2
        assert np.isfinite(res.conf_int(alpha, method="profile").loc["Linf", 1]) == closes
    assert not closes


@pytest.mark.parametrize(
    ("model", "options"),
    [(smg.Somers, {}), (smg.PaulyCessation, {}), (smg.Gompertz, {"errors": "cv"})],
)
def test_profile_limits_are_where_a_fixed_fit_is_just_rejected(fish, model, options):
    res = fit_ages(fish, model, **options)
    cut = res.nobs * np.log1p(stats.t.isf(0.025, res.df_resid) ** 2 / res.df_resid)
    for name, limits in res.conf_int(method="profile").iterrows():
        for limit in limits[limits != 0]:
            held = fit_ages(fish, model, fixed={name: limit}, **options)
            assert 2 * (res.llf - held.llf) == pytest.approx(cut, abs=0.01), name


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


def test_ages_and_lengths_from_a_tagging_fit():
    for model in (
        smg.Fabens,
        smg.Appeldoorn,
        smg.Wang,
        smg.Francis,
        smg.SeasonalK,
        smg.Munro,
        smg.MonthlyK,
    ):
        res, ages = fit_tags(simulated_tags(), model), np.array([0.7, 2, 9])
        Linf, K = res.growth_params[["Linf", "K"]]
        lengths = sim.von_bertalanffy(ages, Linf, K, -0.4)
        assert_allclose(res.length_at_age(ages, t0=-0.4)["estimate"], lengths)
        table = res.age_at_length([*lengths, Linf + 1], t0=-0.4)
        assert_allclose(table["estimate"], [*ages, np.inf])
        assert (table["lower"] < table["estimate"]).all() and table["upper"].iloc[-1] == np.inf
        assert res.estimate_t0(ages, lengths) == pytest.approx(-0.4)
    with pytest.raises(ValueError, match="pass t0="):
        res.age_at_length(50)


def test_a_seasonal_tagging_curve_through_life_is_somers():
    res, ages = fit_tags(simulated_tags(), smg.Appeldoorn), np.array([0.7, 2.2])
    Linf, K, C, ts = res.params
    found = res.length_at_age(ages, t0=-0.4, birth_time=0.25)["estimate"]
    assert_allclose(found, sim.somers(ages, Linf, K, -0.4, C, ts - 0.25))


def test_gompertz_increments_need_a_starting_length():
    res = fit_tags(simulated_tags(C=0), smg.Baker, fixed={"b": 0})
    with pytest.raises(ValueError, match="length_at_t0"):
        res.length_at_age(2, t0=0)
    found = res.length_at_age(2, t0=0, length_at_t0=10)["estimate"]
    assert_allclose(found, sim.baker((10, 2), *res.params, 1e-8), rtol=1e-6)


def test_the_first_age_at_a_length_that_winter_takes_away_again():
    age = np.linspace(0.1, 3, 200)
    res = smg.Somers(sim.somers(age, 50, 1, -0.1, 2, 0.1) + np.tile([0.1, -0.1], 100), age).fit()
    fine = np.linspace(0, 3, 30_001)
    for length in (15, 22, 38):
        first = fine[(res.predict(fine) >= length).argmax()]
        assert res.age_at_length(length)["estimate"].item() == pytest.approx(first, abs=2e-4)


@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
@pytest.mark.parametrize(
    "model",
    [
        smg.Fabens,
        smg.Appeldoorn,
        smg.SeasonalK,
        smg.Wang,
        smg.Baker,
        smg.Somers,
        smg.PaulyCessation,
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_steady_growth_leaves_no_upper_limit_for_Linf(model, seed):
    tags, errors = simulated_tags(120, seed), np.random.default_rng(seed + 9).normal(0, 1, 120)
    if model.curve_class.tagging:
        res = fit_tags(tags.assign(L2=tags.L1 + 5 * tags.dt + errors), model)
    else:
        age = tags.L1 / 10
        res = fit_ages(
            {"age": age, "length": 5 + 5 * age + 0.7 * np.sin(2 * np.pi * age) + errors}, model
        )
    with np.errstate(all="ignore"):
        assert Profile(res._fit, 0).interval(1e-3)[1] == np.inf


def test_the_summary_points_to_profiles_where_wald_intervals_fail(fish):
    assert "Loosely" not in str(fit_ages(fish).summary())
    assert "Loosely determined: Linf" in str(fit_ages(straight(3, bend=-0.2)[:14]).summary())
