"""What a Laslett fit offers: its inputs, comparisons, resamples and saved form."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import InvalidTestWarning, ValueWarning

import sm_growth as smg
from benchmarks.laslett import fit, study
from sm_growth.cli import main
from tests.helpers import (
    AGED_FISH,
    BY_SEX,
    LENGTH_BINS,
    TAGGED_FISH,
    TAGS,
    YEARS,
    assert_printed,
    class_shares,
)


@pytest.mark.slow
def test_a_formula_for_everything_is_a_fit_for_each_group(both):
    res = fit(
        TAGGED_FISH, aged=AGED_FISH, param_formulas=dict.fromkeys(both.params.index, "C(sex)")
    )
    parts = [
        fit(TAGGED_FISH[TAGGED_FISH["sex"] == sex], aged=AGED_FISH[AGED_FISH["sex"] == sex])
        for sex in "FM"
    ]
    assert res.llf == pytest.approx(sum(part.llf for part in parts), abs=1e-3)
    table = res.growth_table({"sex": ["F", "M"]})
    expected = pd.concat([part.growth_table() for part in parts])
    assert_allclose(table.iloc[:, :2], expected.iloc[:, :2], rtol=1e-3)


@pytest.mark.slow
def test_formulas_mean_the_same_in_both_tables(by_sex):
    males_first = TAGGED_FISH.assign(sex=pd.Categorical(TAGGED_FISH["sex"], ["M", "F"]))
    res = fit(males_first, aged=AGED_FISH, **BY_SEX)
    assert res.params["Linf.C(sex)[T.F]"] == pytest.approx(-by_sex.params.iloc[1], rel=1e-3)
    # The covariate is constant among the aged fish, and is centred on all the fish.
    tags, aged = TAGGED_FISH.assign(depth=np.arange(120.0)), AGED_FISH.assign(depth=5.0)
    res = fit(tags, aged=aged, param_formulas={"K": "I(depth - depth.mean())"})
    plain = fit(tags, aged=aged, param_formulas={"K": "depth"})
    assert_allclose(res.predict(aged), plain.fittedvalues["aged"], rtol=1e-4)


@pytest.mark.slow
def test_rows_are_masked_in_each_table_and_never_changed():
    tags, aged = TAGGED_FISH.copy(), AGED_FISH.set_axis([f"o{i}" for i in AGED_FISH.index])
    tags.loc[2, "sex"], aged.loc["o4", "age"], aged.loc["o7", "sex"] = None, np.nan, None
    before = aged.copy()
    res = fit(tags, aged=aged, aged_formula="length ~ I(age * 1)", subset=tags.index[1:], **BY_SEX)
    pd.testing.assert_frame_equal(aged, before)
    assert (res.nobs, res.model.n_dropped) == (166, 3)
    assert list(res.resid["aged"].index) == list(aged.dropna().index)
    assert list(res.release_ages().index) == [1, *range(3, 120)]
    assert res.llf == pytest.approx(fit(tags[1:].dropna(), aged=aged.dropna(), **BY_SEX).llf)
    loaded = pickle.loads(pickle.dumps(res))
    pd.testing.assert_series_equal(loaded.resid, res.resid)
    for new in (tags, aged):
        pd.testing.assert_series_equal(loaded.predict(new), res.predict(new))
    assert loaded.summary().as_text() == res.summary().as_text()


@pytest.mark.slow
def test_arrays_fixed_and_bounds(both):
    columns = TAGGED_FISH[["length_recapture", "length_release", "years_at_large"]].to_numpy().T
    res = smg.Laslett(*columns[:2], time_at_large=columns[2], aged=AGED_FISH).fit()
    assert_allclose(res.params, both.params)
    assert_allclose(res.predict([50], time_at_large=1), both.predict([50], time_at_large=1))
    held = fit(TAGGED_FISH, aged=AGED_FISH, fixed={"K": 0.25, "t0": -0.5})
    bounded = fit(TAGGED_FISH, aged=AGED_FISH, fixed={"t0": -0.5}, bounds={"K": (None, 0.25)})
    assert bounded.llf == pytest.approx(held.llf, abs=1e-4)
    assert "At a bound: K = 0.25" in " ".join(bounded.summary().notes)
    assert both.model.fit(method="bfgs", start_params={"K": 0.2}).llf == pytest.approx(both.llf)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"errors": "cv"}, "combined with errors="),
        ({"weights": 2}, "combined with weights="),
        ({"min_length": 5}, "combined with min_length="),
        ({"groups": "sex", "re_params": ["K"]}, "combined with groups="),
        ({"aged_formula": "length ~ age"}, "pass their table"),
        ({"seasonal": True}, "time of year"),
        ({"seasonal": True, "aged": AGED_FISH}, "needs aged_time="),
        ({"aged": AGED_FISH, "aged_time": "age"}, "only for seasonal"),
        ({"fixed": {"t0": 0}}, "not a parameter"),
        ({"fixed": {"s": 0}}, "s cannot be fixed at 0"),
        ({"aged": AGED_FISH[:2]}, "Too few aged fish"),
        ({"aged": AGED_FISH.assign(length=-AGED_FISH["length"])}, "In aged=: 'length'.* rows 0"),
        ({"aged": AGED_FISH.drop(columns="sex"), **BY_SEX}, "In aged=.*'sex'"),
        ({"aged": AGED_FISH.assign(sex=AGED_FISH.index % 2), **BY_SEX}, "numbers in one table"),
        (
            {"aged": AGED_FISH.assign(age=AGED_FISH["age"].shift()), "missing": "raise"},
            "In aged=: age is",
        ),
    ],
)
def test_refusals_when_the_model_is_built(options, message):
    with pytest.raises(ValueError, match=message):
        smg.Laslett(
            "length_recapture", "length_release", data=TAGGED_FISH, time_at_large=1, **options
        )


def test_both_tables_are_checked():
    aged = AGED_FISH.assign(
        length=AGED_FISH["length"].where(AGED_FISH.index != 30, 10 * AGED_FISH["length"])
    )
    with pytest.warns(Warning) as caught:
        fit(TAGGED_FISH, aged=aged)
    assert any("In aged=" in str(w.message) and "row 30" in str(w.message) for w in caught)
    with pytest.warns(ValueWarning, match="'f'"):
        fit(TAGGED_FISH, aged=AGED_FISH.assign(sex=AGED_FISH["sex"].str.lower()), **BY_SEX)


@pytest.mark.slow
def test_only_like_fits_are_compared(alone, both, by_sex):
    fabens = fit(TAGGED_FISH, smg.Fabens)
    for pair in ([alone, fabens], [fabens, alone]):
        with pytest.raises(ValueError, match="Fabens models one length alone"):
            smg.compare(pair)
    with pytest.raises(ValueError, match="Fabens models one length alone"):
        alone.compare_lr_test(fabens)
    for other in (alone, fit(TAGGED_FISH, aged=AGED_FISH.assign(length=AGED_FISH["length"] + 1))):
        with pytest.raises(ValueError, match="different aged fish"):
            smg.compare([both, other])

    statistic = 2 * (by_sex.llf - both.llf)
    assert_allclose(by_sex.compare_lr_test(both), [statistic, stats.chi2.sf(statistic, 1), 1])
    assert smg.compare({"one": both, "two": by_sex}, 10, 1).table.index[0] == "two"
    groups = smg.compare_groups(both, "sex", 10, 1, vary=["Linf"])
    assert groups.table.loc["Linf", "lr"] == pytest.approx(statistic, abs=1e-3)
    assert smg.bootstrap_lr_test(by_sex, both, 4, rng=1).draws.max() < 12 < statistic
    with pytest.warns(InvalidTestWarning, match="not nested"):
        fit(TAGGED_FISH, aged=AGED_FISH, fixed={"s": 2}, **BY_SEX).compare_lr_test(
            fit(TAGGED_FISH, aged=AGED_FISH, fixed={"s": 3})
        )
    with pytest.raises(ValueError, match="both tagged and aged"):
        smg.compare_groups(fit(TAGGED_FISH, aged=AGED_FISH.drop(columns="sex")), "sex")


def test_the_test_of_a_spread_allows_for_its_bound(alone):
    test = alone.compare_lr_test(fit(TAGGED_FISH, fixed={"sd_Linf": 0}))
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2, abs=0)


@pytest.mark.slow
def test_compare_sources(alone, both):
    assert both.compare_sources().pvalue > 0.05
    assert "no sign that tags and ages" in " ".join(both.summary().notes)
    rng = np.random.default_rng(0)
    tags, aged = study(rng, 200, 0)[0], study(rng, 0, 100, Linf=120, K=0.2)[1]
    res = fit(tags, aged=aged)
    assert res.summary().notes[0].startswith("WARNING: Tags and ages disagree")
    test = res.compare_sources()
    apart = fit(
        tags.assign(x=0), aged=aged.assign(x=1), param_formulas={"Linf": "x", "K": "x"}
    ).compare_lr_test(res)
    assert_allclose([test.statistic, test.pvalue, test.df_diff], apart, rtol=1e-3)
    for source, Linf in (("tags", 100), ("aged", 120)):
        assert test.table.loc[(source, "Linf"), "lower"] < Linf
        assert test.table.loc[(source, "Linf"), "upper"] > Linf
    assert fit(TAGGED_FISH, aged=AGED_FISH, fixed={"K": 0.3}).compare_sources().df_diff == 1
    assert (
        fit(TAGGED_FISH, aged=AGED_FISH[AGED_FISH["sex"] == "F"], **BY_SEX)
        .compare_sources()
        .df_diff
        == 2
    )
    with pytest.raises(ValueError, match="aged="):
        alone.compare_sources()
    held = fit(TAGGED_FISH, aged=AGED_FISH, fixed={"Linf": 100, "K": 0.3})
    assert "were not compared" in " ".join(held.summary().notes)


def test_a_resample_is_a_fit_to_those_fish(both):
    inner, rng = both._fit, np.random.default_rng(0)
    counts = inner.scheme.cases().counts(rng, 3)
    assert (counts[:, :120].sum(axis=1) == 120).all()
    tags, aged = np.split(counts[2].astype(int), [120])
    again = fit(
        TAGGED_FISH.loc[TAGGED_FISH.index.repeat(tags)],
        aged=AGED_FISH.loc[AGED_FISH.index.repeat(aged)],
    )
    assert inner.scheme.refit()(None, counts).cost[2] == pytest.approx(-again.llf, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, "parametric"])
def test_bootstraps_agree_with_the_standard_errors(method):
    tags, aged = study(np.random.default_rng(0), 200, 100)
    both = fit(tags, aged=aged)
    boot = both.bootstrap(200, method, rng=1)
    assert (boot.method, boot.n_failed) == (method or "case", 0)
    names = ["Linf", "K", "log_age_mean", "log_age_sd", "t0"]
    assert_allclose(boot.bse[names], both.bse[names], rtol=0.3)
    assert_allclose(boot.curve_band(TAGGED_FISH[:3])["estimate"], both.predict(TAGGED_FISH[:3]))
    with pytest.raises(ValueError, match="method='residual'"):
        both.bootstrap(9, "residual")


@pytest.mark.slow
def test_profile_limits_are_where_a_fixed_fit_loses_enough(alone):
    limit = alone.conf_int(method="profile").loc["K", 1]
    lost = 2 * (alone.llf - fit(TAGGED_FISH, fixed={"K": limit}).llf)
    assert 114 * np.expm1(lost / 120) == pytest.approx(stats.t.isf(0.025, 114) ** 2, rel=0.01)


def test_limits_for_a_new_fish_hold_simulated_ones(both):
    for new in (TAGGED_FISH[:4], AGED_FISH[15::10]):
        found, drawn = both.get_prediction(new), both.simulate(new, 20_000, rng=1)
        assert_allclose(drawn.mean(axis=1), found.predicted_mean, atol=0.2)
        lower, upper = found.conf_int(obs=True).T
        inside = (drawn.T.ge(lower) & drawn.T.le(upper)).mean()
        assert inside.between(0.945, 0.975).all()


def test_ages_and_lengths(alone, both):
    p, cov = both.params, both.cov_params().loc[["Linf", "K", "t0"], ["Linf", "K", "t0"]]
    left = np.exp(-p["K"] * (2 - p["t0"]))
    slopes = np.array([1 - left, p["Linf"] * left * (2 - p["t0"]), -p["Linf"] * left * p["K"]])
    found = both.length_at_age(2).iloc[0]
    assert_allclose(found[:2], [p["Linf"] * (1 - left), np.sqrt(slopes @ cov @ slopes)])
    assert both.age_at_length(found["estimate"])["estimate"].iloc[0] == pytest.approx(2)
    p = alone.params
    expected = p["Linf"] * -np.expm1(-p["K"] * 2.5)
    assert alone.length_at_age(2, t0=-0.5)["estimate"].iloc[0] == pytest.approx(expected)
    assert_allclose(alone.release_ages(-0.5)["lower"], alone.release_ages()["lower"] - 0.5)
    with pytest.raises(ValueError, match="pass t0="):
        alone.length_at_age(2)
    for call in (lambda: both.length_at_age(2, t0=0), lambda: both.release_ages(0)):
        with pytest.raises(ValueError, match="its own t0"):
            call()


def test_influence_is_that_of_leaving_a_fish_out(alone):
    distance = alone.get_influence().summary_frame()["cooks_d"]
    move = (fit(TAGGED_FISH.drop(distance.idxmax())).params - alone.params)[:2]
    exact = move @ np.linalg.inv(alone.cov_params().iloc[:2, :2]) @ move / 2
    assert distance.max() == pytest.approx(exact, rel=0.35)


def test_the_command_fits_tags(alone, tmp_path, capsys):
    TAGGED_FISH.to_csv(tmp_path / "tags.csv", index=False)
    formula = "length_recapture ~ length_release"
    options = ["--model", "Laslett", "--time-at-large", "years_at_large"]
    assert main(["fit", str(tmp_path / "tags.csv"), formula, *options]) == 0
    assert f"{alone.llf:.3f}" in capsys.readouterr().out


def test_laslett_as_a_published_curve_and_as_a_matrix():
    fish = smg.datasets.load("simulated_tags_and_ages")
    tags, aged = fish.query("source == 'tag'")[:80], fish.query("source == 'otolith'")
    res = smg.Laslett.from_formula(TAGS, tags, aged=aged, **YEARS).fit()
    curve = pickle.loads(pickle.dumps(smg.Laslett.from_params(**res.params)))
    assert_allclose(curve.length_at_age([2, 5])["estimate"], res.length_at_age([2, 5])["estimate"])
    drawn = res.simulate({"age": [2, 5]}, nrep=100_000, rng=1).to_numpy()
    assert_allclose(
        res.age_length_matrix([2, 5], LENGTH_BINS), [class_shares(row) for row in drawn], atol=6e-3
    )
    assert_allclose(
        res.stock_synthesis(2, 5)["estimate"][3:5], stats.variation(drawn, 1), rtol=0.01
    )

    values = {"Linf": 185, "K1": 0.22, "K2": 0.12, "t0": -0.4, "alpha": 2.5, "beta": 30}
    curve = pickle.loads(
        pickle.dumps(smg.Laslett.from_params(curve=smg.VonBertalanffyLogK, **values))
    )
    assert_printed(curve.length_at_age([1, 3, 8]), "49.041 89.191 132.42")


def test_laslett_takes_increments_and_needs_ages_in_years():
    fish = smg.datasets.load("simulated_tags_and_ages")[::3].eval(
        "gain = length_recapture - length_release"
    )
    tags, aged = fish.query("source == 'tag'"), fish.query("source == 'otolith'")
    res = smg.Laslett.from_formula(TAGS, tags, aged=aged, **YEARS).fit()
    gains = smg.Laslett.from_formula(
        "gain ~ length_release", tags, aged=aged, response="increment", **YEARS
    ).fit()
    assert_allclose(gains.llf, res.llf)
    assert_allclose(gains.predict(tags), res.predict(tags, which="increment"), rtol=1e-4)
    assert gains.summary().tables and gains.plot().axes
    with pytest.warns(UserWarning) as caught:
        smg.Laslett.from_formula(TAGS, tags, aged=aged.eval("age = 12 * age"), **YEARS).fit()
    assert any("ages must be in years" in str(each.message) for each in caught)
