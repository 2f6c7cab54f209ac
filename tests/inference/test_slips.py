"""Slips in a call, and thin groups, that would otherwise give a confident wrong number."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import InvalidTestWarning, ValueWarning

import sm_growth as smg
from benchmarks import sampling
from benchmarks import simulated as sim
from tests.helpers import (
    AGES,
    PAIRS,
    TIMES,
    LineCurve,
    fit_ages,
    fit_tags,
    simulated_ages,
    simulated_tags,
)

BY_HAUL = {"cov_type": "cluster", "cov_kwds": {"groups": "haul"}}


def notes(results):
    return " ".join(results.summary().notes)


@pytest.mark.parametrize("kind", [int, float, "Int64"])
def test_a_subset_of_ones_and_zeros_is_a_mask(kind):
    data = simulated_ages()
    chosen = data.haul < 12
    assert_allclose(
        fit_ages(data, subset=chosen.astype(kind)).params, fit_ages(data[chosen]).params
    )


@pytest.mark.parametrize("model", [smg.Fabens, smg.GullandHolt])
def test_the_bootstrap_keeps_the_clusters_of_the_fit(model):
    tags = simulated_tags(C=0).assign(haul=np.arange(200) // 10)
    built = model.from_formula(PAIRS, tags, **TIMES)
    plain, res = built.fit(), built.fit(**BY_HAUL)
    for method in (None, "case", "wild"):
        expected = plain.bootstrap(30, method or "case", rng=1, groups="haul")
        assert_allclose(res.bootstrap(30, method, rng=1).params, expected.params)
    with pytest.warns(InvalidTestWarning, match="ignore the clusters"):
        res.bootstrap(30, "residual", rng=1)


def test_a_regression_with_few_clusters_has_t_limits():
    tags = simulated_tags(C=0).assign(haul=np.arange(200) % 4)
    K = smg.GullandHolt.from_formula(PAIRS, tags, **TIMES).fit(**BY_HAUL).growth_table().loc["K"]
    assert_allclose((K.upper - K.estimate) / K.std_err, stats.t.isf(0.025, 3))


def test_a_sigma_for_one_fish_wins_nothing():
    data = simulated_ages().assign(lake=["b"] + ["a"] * 199)
    with pytest.warns(smg.IdentificationWarning):
        res = fit_ages(data, param_formulas={"Linf": "lake", "sigma": "lake"})
    assert np.isnan(res.bse.iloc[1]) and np.isfinite(res.bse["K"])
    assert smg.compare({"own": res, "pooled": fit_ages(data)}).table.weight["pooled"] == 1
    with pytest.warns(smg.IdentificationWarning):
        groups = smg.compare_groups(fit_ages(data), "lake", vary=["Linf", "sigma"])
    assert groups.table.loc["Linf, sigma", ["weight", "lr_pvalue"]].isna().all()
    assert "too few fish for a curve" in notes(groups)


@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
@pytest.mark.parametrize("seed", range(4))
def test_each_tiny_group_reaches_its_own_optimum(seed):
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(60), rng.choice([3, 5, 15], 60))
    x = rng.uniform(20, 55, len(site)), rng.uniform(0.1, 4, len(site)), 0 * site
    tags = sim.tag_frame(x, np.round(sim.fabens(x, 60, 0.4) + rng.normal(0, 4, len(site))))
    formulas, bounds = dict.fromkeys(["Linf", "K"], "C(site)"), {"Linf": (40, 90), "K": (0.05, 5)}
    res, least = fit_tags(tags.assign(site=site), param_formulas=formulas, bounds=bounds), 0
    for _, own in tags.groupby(site):  # at each K of a grid, the best Linf has a closed form
        closed = -np.expm1(-np.geomspace(0.05, 5, 500)[:, None] * own.dt.to_numpy())
        rest = own.L2.to_numpy() - own.L1.to_numpy() * (1 - closed)
        Linf = np.clip((closed * rest).sum(axis=1) / (closed**2).sum(axis=1), 40, 90)
        least += ((rest - Linf[:, None] * closed) ** 2).sum(axis=1).min()
    assert res.ssr <= least


def test_one_group_without_a_phase_does_not_deny_the_season(fish):
    data = fish.assign(lake=np.where(fish.age % 1 == 0.25, "once", "often"))
    data = data[(data.lake == "often") | (data.age == 4.25)]
    with pytest.warns(smg.IdentificationWarning) as caught:
        fit_ages(data, smg.Somers, param_formulas={"ts": "C(lake)"})
    assert ["in 1 of its 2 groups" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize("factor", [0.1, 1 / 2.54, 10])
def test_unaged_fish_in_another_unit(factor):
    survey = smg.datasets.load("simulated_survey")
    survey["length"] *= np.where(survey.age.isna(), factor, 1)
    with pytest.warns(UserWarning) as caught:
        fit_ages(survey, sampling="length_stratified", errors="cv")
    assert any("in one unit" in str(each.message) for each in caught)


def test_a_limit_or_a_gear_in_another_unit():
    data = simulated_ages(1000, cv=0.1).query("60 < length < 95")
    for slip in ({"min_length": 6}, {"max_length": 950}, {"min_length": 60 / 2.54}):
        with pytest.warns(smg.IdentificationWarning, match="another unit"):
            fit_ages(data, **slip)
    fit_ages(data, min_length=20)
    assert "corrects next to nothing" in notes(fit_ages(data, selectivity=np.tanh))


def test_years_that_are_called_days():
    tags = simulated_tags(C=0).rename(columns={"dt": "years_out"}).eval("days = 365 * years_out")
    with pytest.warns(ValueWarning, match="name suggests years"):
        smg.Fabens.from_formula(PAIRS, tags, time_at_large="years_out", time_unit="days")
    res = smg.Fabens.from_formula(PAIRS, tags, time_at_large="days", time_unit="days").fit()
    with pytest.warns(ValueWarning, match="dt=365 is in years"):
        res.transition_matrix([30, 50, 70], dt=365)


def test_means_as_counts():
    means = simulated_ages().groupby("age").length.agg(length="mean", n="size").reset_index()
    with pytest.warns(ValueWarning, match="as weights="):
        fit_ages(means, freq_weights="n")


def test_what_is_only_noted():
    data = simulated_ages()
    logged = smg.VonBertalanffy.from_formula("np.log(length) ~ age", data).fit()
    assert "errors='lognormal'" in notes(logged)
    assert "too few for limits" in notes(fit_ages(data).bootstrap(5, rng=1))


def test_columns_that_are_not_what_a_formula_takes_them_for():
    data = simulated_ages()
    data = data.assign(depth=(data.haul / 2).astype(str), lake=pd.Series([1, "1", 2, 2] * 50))
    with pytest.warns(ValueWarning, match="numbers as text"):
        smg.VonBertalanffy.from_formula(AGES, data, param_formulas={"Linf": "depth"})
    for formula, message in (
        ("C(lake)", "written alike"),
        ("I(haul.mean())", "one value for all rows"),
        ("haul.apply(lambda v: v > 3)", "Lambda"),
    ):
        with pytest.raises(ValueError, match=message):
            fit_ages(data, param_formulas={"Linf": formula})


def test_age_shares_that_the_read_ages_belie():
    rng = np.random.default_rng(0)
    every = sampling.stock(rng, 8000)
    options = {"sampling": "length_stratified", "errors": "cv"}
    fit_ages(sampling.aged_by_length(rng, every.round(), 25), **options).age_composition()
    every.loc[every.age == 3, "length"] *= 1.2  # a year class that grew well
    res = fit_ages(sampling.aged_by_length(rng, every.round(), 25), **options)
    assert "ages read at each length" in notes(res)
    for table in (res.age_composition, res.probable_ages):
        with pytest.warns(smg.IdentificationWarning, match="ages read at each length"):
            table()


def test_small_fish_that_were_never_aged():
    survey = smg.datasets.load("simulated_survey")
    survey["age"] = survey.age.where(survey.length > 25)
    with pytest.warns(smg.IdentificationWarning, match="outside the lengths of the aged"):
        fit_ages(survey, sampling="length_stratified", errors="cv")


def test_a_users_curve_keeps_the_keywords_that_it_names():
    class Capped(LineCurve):
        def __init__(self, max_length=None, groups=None):
            self.most = max_length

        def mean(self, age, a, b):
            return np.minimum(a + b * age, self.most)

    class Model(smg.GrowthModel):
        curve_class = Capped

    res = fit_ages(simulated_ages(), Model, max_length=90, groups=2)
    assert res.fittedvalues.max() == 90 < res.model.endog.max()


def test_francis_lengths_cannot_all_vary():
    with pytest.raises(ValueError, match="out of order"):
        fit_ages(
            simulated_ages(), parameterization="francis", groups="haul", re_params=["L1", "L3"]
        )


def test_tags_that_differ_only_in_case():
    captures = {
        "tag": ["B", "b", "B", "b"],
        "date": [2000, 2001, 2002, 2003],
        "length": [1, 2, 3, 4],
    }
    with pytest.warns(ValueWarning, match="tags 'B', 'b' differ only in case"):
        assert len(smg.tagging.pair_captures(captures)) == 2
