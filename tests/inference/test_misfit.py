"""check() and the warnings of misfit, against classical tests and faults that were put in."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from benchmarks import misfit as field
from benchmarks import reference
from benchmarks import simulated as sim
from sm_growth.inference.misfit.questions import covariates
from sm_growth.models.mixed import fit as mixed_fit
from tests import helpers
from tests.helpers import fit_ages, summary_notes


def seeded(draw, *args, seed=1, **options):
    return draw(np.random.default_rng(seed), *args, **options)


def failed(res, **options):
    return set(res.check(**options).messages)


def test_the_trend_is_the_f_test_of_added_variables():
    fish = seeded(field.even_scatter)
    res = fit_ages(fish)
    Linf, K, t0 = res.params
    left = np.exp(-K * (fish.age - t0))
    tangent = np.column_stack([1 - left, left * (fish.age - t0), left])
    added = covariates(res._fit)[0].polynomials(5)
    small, large = (sm.OLS(res.resid, x).fit() for x in (tangent, np.c_[tangent, added[:, 1:]]))
    # Directions that the curve all but spans are left out, so the two agree only roughly.
    expected = large.compare_f_test(small)[1]
    assert res.check().table.loc["trend", "pvalue"] == pytest.approx(expected, abs=0.2)
    assert_allclose(res.resid_quantile, res.resid / np.sqrt(res.scale), rtol=1e-9)


def test_quantile_residuals_are_those_of_scipy():
    fish = seeded(field.even_scatter)
    res = fit_ages(fish, errors=smg.errors.Student(df=4))
    expected = stats.norm.ppf(stats.t.cdf(res.resid / np.sqrt(res.scale), 4))
    assert_allclose(res.resid_quantile, expected, atol=1e-8)
    res = fit_ages(fish[fish.length > 25], min_length=25)
    mean, sd = res.fittedvalues, np.sqrt(res.scale)
    below = stats.truncnorm.cdf(fish.length[mean.index], (25 - mean) / sd, np.inf, mean, sd)
    assert_allclose(res.resid_quantile, stats.norm.ppf(below), atol=1e-6)


def test_residuals_under_a_random_linf_are_those_of_a_cholesky_factor():
    fish = seeded(field.back_calculated, fish=25)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smg.MisfitWarning)
        res = fit_ages(fish.iloc[::-1], groups="fish", re_params=["Linf"], errors="lognormal")
    mean = sim.von_bertalanffy(fish.age, *res.params[["Linf", "K", "t0"]])
    for _, rows in fish.groupby("fish"):
        covariance = res.params["sd_Linf"] ** 2 + res.scale * np.eye(len(rows))
        departures = np.log(rows.length / mean[rows.index])
        expected = np.linalg.solve(np.linalg.cholesky(covariance), departures)
        assert_allclose(res.resid_quantile[rows.index], expected, atol=1e-4)


FAULTS = {
    "trend": lambda f, rng: f.length + 3 * np.sin(f.age / 1.5),
    "spread": lambda f, rng: f.length + rng.normal(0, 0.7 * f.age),
    "shape": lambda f, rng: f.length + rng.exponential(6, len(f)),
    "season": lambda f, rng: f.length + 5 * np.exp(-0.2 * f.age) * np.sin(2 * np.pi * f.age),
    "by": lambda f, rng: f.length + 1.5 * (f.lake == "A"),
}


@pytest.mark.parametrize("question", FAULTS)
def test_each_fault_fails_its_own_question_alone(question):
    rng = np.random.default_rng(2)
    fish = field.even_scatter(rng, 400).assign(lake=rng.choice(["A", "B"], 400))
    assert not failed(fit_ages(fish), by="lake")
    check = fit_ages(fish.assign(length=FAULTS[question](fish, rng))).check(by="lake")
    # A season that the curve lacks does widen the scatter of the young fish.
    assert set(check.messages) == ({question, "spread"} if question == "season" else {question})
    assert list(check.table) == ["statistic", "pvalue", "passed"]
    assert not check.table.loc[question, "passed"]
    assert check.messages[question] in " ".join(check.summary().notes)


def test_a_table_of_counts_is_checked_as_its_fish():
    table = seeded(field.counted)
    counted = fit_ages(table, freq_weights="n").check(by="lake").table
    each = fit_ages(table.loc[table.index.repeat(table.n)]).check(by="lake").table
    assert_allclose(counted["statistic"], each["statistic"], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["300 fish", "clusters", "counts", "sampling weights"])
def test_p_values_are_uniform_when_the_model_is_right(design):
    draw, fit = field.SOUND[design]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pvalues = [fit(seeded(draw, seed=seed)).check().table["pvalue"] for seed in range(40)]
    assert (pd.DataFrame(pvalues).apply(lambda p: stats.kstest(p, "uniform")[1]) > 0.001).all()


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([0.01, 25.4]), st.sampled_from(["normal", "cv"]))
def test_the_unit_and_the_order_of_the_rows_change_nothing(seed, unit, errors):
    fish = seeded(field.even_scatter, seed=seed)
    other = fish.assign(length=unit * fish.length).sample(frac=1, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = [fit_ages(each, errors=errors).check().table for each in (fish, other)]
    assert_allclose(tables[0]["statistic"], tables[1]["statistic"], rtol=1e-3)


@pytest.mark.parametrize("design", field.SOUND)
def test_every_kind_of_fit_is_quiet_and_draws_its_check(design):
    draw, fit = field.SOUND[design]
    res = fit(seeded(draw, seed=3))
    check = res.check()
    assert {"trend", "spread", "shape"} <= set(check.table.index)
    assert (check.table["pvalue"] > 0.001).all()
    assert np.nanstd(res.resid_quantile) == pytest.approx(1, abs=0.45)
    assert len(check.plot().axes) == 3


def test_levels_that_differ_in_scatter_alone():
    rng = np.random.default_rng(1)
    fish = field.even_scatter(rng).assign(lake=rng.choice(["A", "B"], 300))
    fish["length"] += (fish.lake == "B") * rng.normal(0, 3, 300)
    assert (
        "times for lake = B. Give sigma a formula" in fit_ages(fish).check(by="lake").messages["by"]
    )
    assert not failed(fit_ages(fish, param_formulas={"sigma": "C(lake)"}), by="lake")


def test_a_constraint_is_the_first_suspect_and_an_unasked_question_is_named():
    fish = seeded(field.even_scatter)
    assert (
        "First try it without fixed=" in fit_ages(fish, fixed={"K": 0.5}).check().messages["trend"]
    )
    assert "Not tested: shape." in " ".join(fit_ages(fish[:15]).check().summary().notes)


def test_by_needs_a_few_levels():
    fish = seeded(field.even_scatter).assign(lake="A")
    with pytest.raises(ValueError, match="'lake' has 1 levels"):
        fit_ages(fish).check(by="lake")
    with pytest.raises(ValueError, match="make classes of it"):
        fit_ages(fish).check(by="age")


def test_a_linearised_fit_is_set_against_fabens():
    tags = seeded(field.summer_tags, 1)
    K = smg.Fabens.from_formula(field.PAIRS, tags, time_at_large="dt").fit().params["K"]
    res = smg.GullandHolt.from_formula(field.PAIRS, tags, time_at_large="dt").fit()
    assert f"K {K:.3g}, against" in res.check().messages["second_opinion"]


def test_the_mixture_gives_the_weighted_estimate():
    fish = seeded(field.survey, "constant", fish=2000)
    Linf = field.by_age(fish, **field.WEIGHTED).params["Linf"]
    with pytest.warns(smg.MisfitWarning, match=f"give Linf {Linf:.3g} .*length_weighted"):
        res = field.by_age(fish, **field.MIXTURE)
    assert "second_opinion" in failed(res)
    assert "outvote" in summary_notes(res)


@pytest.mark.parametrize("times", [field.DATED, {"time_at_large": "dt"}], ids=["dates", "none"])
def test_laslett_notices_a_season(times):
    with pytest.warns(smg.MisfitWarning, match=r"K 0\.[3-6]\d*, against .*seasonal=True"):
        res = field.laslett(seeded(field.summer_tags, 1), **times)
    assert res.params["K"] > 0.9


@pytest.mark.parametrize("errors", ["AR(1)", "walk"])
def test_errors_that_run_together_warn_once_and_never_in_refits(errors, monkeypatch):
    with pytest.warns(smg.MisfitWarning, match="err together") as raised:
        res = field.by_age(seeded(field.back_calculated, errors), **field.RANDOM)
    assert len(raised) == 1
    assert "serial" in failed(res)
    monkeypatch.delattr(mixed_fit, "serial")
    assert res.bootstrap(3, rng=1).n_failed == 0


def test_the_stonecats_warn(public):
    captures = pd.read_csv(reference.FOLDER / "histories" / "stonecat.csv", parse_dates=["date"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pairs = smg.tagging.pair_captures(captures, tag="tag", time="date", length="length")
    with pytest.warns(smg.MisfitWarning, match="Use seasonal=True"):
        smg.Laslett.from_formula(helpers.TAGS, pairs, **helpers.DATES).fit()
