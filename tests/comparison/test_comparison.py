import numpy as np
import pandas as pd
import pytest
from helpers import TIMES, fit_ages, fit_tags, simulated_ages, simulated_tags
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from benchmarks import simulated as sim


def test_table_weights_and_average(fish):
    fits = {
        model.__name__: fit_ages(fish, model)
        for model in (smg.Gompertz, smg.Somers, smg.PaulyCessation)
    }
    found = smg.compare(fits)
    assert list(found.table.columns[:8]) == [
        "k",
        "llf",
        "aic",
        "aicc",
        "bic",
        "delta",
        "weight",
        "ssr_length",
    ]
    aic = pd.Series({name: fit.aic for name, fit in fits.items()}).sort_values()
    assert list(found.table.index) == list(aic.index) and found.table.loc["Somers", "k"] == 6
    weights = np.exp((aic.min() - aic) / 2) / np.exp((aic.min() - aic) / 2).sum()
    assert_allclose(found.table["weight"], weights)
    new = pd.DataFrame({"age": [1.0, 2.6]})
    assert_allclose(
        found.predict(new), sum(w * fits[name].predict(new) for name, w in weights.items())
    )
    assert_allclose(found.prediction_table(new)["estimate"], found.predict(new))
    least = np.min([fit.get_prediction(new).se_mean for fit in fits.values()], axis=0)
    assert (found.prediction_table(new)["std_err"] > least).all()


def test_all_models_see_the_same_resamples():
    data = simulated_ages(cv=0.08)
    fits = {
        "one": fit_ages(data),
        "same": fit_ages(data, parameterization="mooij"),
        "logistic": fit_ages(data, smg.Logistic),
    }
    table = smg.compare(fits, nrep=99, rng=1).table
    assert table["boot_wins"].sum() == pytest.approx(1)
    assert table.loc["one", "boot_wins"] == table.loc["same", "boot_wins"] > 0
    assert_allclose(table.loc[["one", "same"], ["delta_lower", "delta_upper"]], 0, atol=1e-4)
    assert (
        table.loc["logistic", "delta_lower"]
        < table.loc["logistic", "delta"]
        < table.loc["logistic", "delta_upper"]
    )
    errors = smg.compare(
        {name: fit_ages(data, errors=name) for name in ("normal", "lognormal", "cv")}, 99, 1
    ).table
    assert errors.loc["normal", "boot_wins"] < 0.1


def test_linearised_fits_are_shown_but_not_ranked():
    tags = simulated_tags()
    found = smg.compare(
        [fit_tags(tags, model) for model in (smg.SorianoPauly, smg.Appeldoorn)], nrep=20, rng=1
    )
    row = found.table.loc["SorianoPauly"]
    assert (
        row[["aic", "delta", "weight", "boot_wins"]].isna().all()
        and row[["Linf", "K", "C", "ssr_length"]].notna().all()
    )
    assert found.table.loc["Appeldoorn", "weight"] == 1 and "no rank" in str(found.summary())
    assert "Munro" in str(smg.compare([fit_tags(tags, smg.Munro)]).summary())


def test_different_rows_or_responses_are_refused(fish):
    for other, reason in (
        (fish[1:], "different rows"),
        (fish[::-1], "another order"),
        (fish.assign(length=fish.length * 10), "different responses"),
    ):
        with pytest.raises(ValueError, match=reason):
            smg.compare({"a": fit_ages(fish), "b": fit_ages(other)})


def test_groups_find_what_differs(fish):
    res = fit_ages(fish, smg.Somers)
    found = smg.compare_groups(res, "sex", nrep=300, rng=1, vary=["Linf", "K", "ts"])
    assert len(found.table) == 8 and "Linf" in found.best
    by_hand = fit_ages(fish, smg.Somers, param_formulas={"Linf": "C(sex)"})
    assert_allclose(
        found.table.loc["Linf", ["f", "f_pvalue"]], by_hand.compare_f_test(res)[:2], rtol=1e-5
    )
    assert found.table.loc["K", "lr_pvalue_vs_all"] < 1e-6
    differences = found.differences.loc["M - F"]
    assert differences.loc["Linf", "lower"] < -4 < differences.loc["Linf", "upper"] < 0
    assert differences.loc["K", "lower"] < 0 < differences.loc["K", "upper"]
    # A fit that already has the groups gives the same table.
    assert_allclose(
        smg.compare_groups(by_hand, "sex", vary=["Linf", "K", "ts"]).table,
        found.table,
        rtol=1e-4,
        atol=1e-7,
    )


def test_three_groups_of_tags_with_other_errors_and_gaps():
    tags = simulated_tags(300, C=0)
    tags.loc[:4, "area"] = None
    res = fit_tags(tags, errors="student")
    found = smg.compare_groups(res, tags.area.to_numpy())
    assert found.table["df"].tolist()[1:] == [2, 2, 4] and found.table["f"].isna().all()
    assert {fit.nobs for fit in found.fits.values()} == {295} and "5 rows without" in str(
        found.summary()
    )
    assert list(found.differences.index.unique(0)) == [
        "north - east",
        "west - east",
        "west - north",
    ]


def test_seasons_either_side_of_new_year_differ_little():
    rng = np.random.default_rng(0)
    x, late = sim.releases(rng, 600), np.arange(600) % 2
    tags = sim.tag_frame(
        x, sim.appeldoorn(x, 100, 0.3, 0.8, 0.96 + 0.08 * late) + rng.normal(0, 0.5, 600)
    )
    found = smg.compare_groups(
        fit_tags(tags.assign(late=late), smg.Appeldoorn), "late", 99, 1, vary="ts"
    )
    assert_allclose(
        found.differences.loc[("1 - 0", "ts"), ["estimate", "lower", "upper"]], 0.08, atol=0.02
    )


def test_too_many_parameters_ask_for_a_choice():
    with pytest.raises(ValueError, match="vary="):
        smg.compare_groups(fit_tags(simulated_tags(), smg.SeasonalK), "area")


def test_the_bootstrap_lr_test_on_a_bound_follows_the_chi_bar_square():
    rng = np.random.default_rng(4)
    age = rng.integers(4, 48, 300) / 12
    data = {"age": age, "length": sim.somers(age, 80, 0.6, -0.3, 1, 0.2) + rng.normal(0, 1, 300)}
    full, null = (fit_ages(data, smg.PaulyCessation, fixed=fixed) for fixed in ({}, {"NGT": 0}))
    test = smg.bootstrap_lr_test(full, null, nrep=100, rng=1)
    assert test.n_failed == 0 and test.statistic == pytest.approx(
        2 * (full.llf - null.llf), abs=1e-6
    )
    assert np.mean(test.draws < 1e-6) == pytest.approx(0.5, abs=0.15)
    assert stats.kstest(test.draws[test.draws > 1e-6], stats.chi2(1).cdf).pvalue > 0.01


def test_the_bootstrap_lr_test_finds_a_second_phase():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 20, 200)
    data = {
        "age": age,
        "length": sim.double(age, 100, 0.35, 0.08, -0.3, 3.5) + rng.normal(0, 2, 200),
    }
    assert (
        smg.bootstrap_lr_test(
            fit_ages(data, smg.DoubleVonBertalanffy), fit_ages(data), 19, rng=1
        ).pvalue
        == 1 / 20
    )


def test_groups_made_from_a_covariate_leave_it_alone():
    data = simulated_ages()
    res = fit_ages(data, param_formulas={"K": "haul"})
    found = smg.compare_groups(res, data.haul > 12, vary="Linf")
    assert found.table.loc["pooled", "llf"] == pytest.approx(res.llf)
    assert found.table.loc["Linf", "df"] == 1


def test_an_average_is_of_one_quantity():
    tags, new = simulated_tags(C=0), {"L1": [30], "dt": [1], "t1": [0]}
    growth = smg.Wang.from_formula("I(L2 - L1) ~ L1", tags, response="increment", **TIMES).fit()
    both = smg.compare([fit_tags(tags), growth])
    for method in (both.predict, both.prediction_table):
        with pytest.raises(ValueError, match="which='length'"):
            method(new)
    expected = smg.compare([fit_tags(tags), fit_tags(tags, smg.Wang)]).predict(new)
    assert_allclose(both.predict(new, which="length"), expected)
    assert_allclose(both.predict(new, which="increment"), expected - 30)
    named = smg.Fabens.from_formula(
        "gain ~ L1", tags.eval("gain = L2 - L1"), response="increment", **TIMES
    ).fit()
    assert_allclose(smg.compare([named, growth]).predict(new), expected - 30)


def test_an_average_is_at_one_age():
    data = simulated_ages().eval("months = 12 * age")
    years = fit_ages(data)
    with pytest.raises(ValueError, match="different units"):
        smg.compare([years, fit_ages(data.assign(age=data.months))]).predict({"age": [3]})
    months = smg.VonBertalanffy.from_formula("length ~ months", data).fit()
    assert_allclose(smg.compare([years, months]).predict(data), years.fittedvalues)
