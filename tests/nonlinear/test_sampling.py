"""Samples that are not random, against reference fits, scipy, and the fish behind a table."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sm_growth as smg
from benchmarks import reference, sampling
from benchmarks import simulated as sim
from sm_growth.models import options as combinations
from tests.helpers import (
    AGES,
    Line,
    assert_printed,
    fit_ages,
    fit_tags,
    simulated_ages,
    simulated_tags,
)

STRATIFIED = {"sampling": "length_stratified", "errors": "cv"}


@pytest.fixture(scope="module")
def survey():
    return smg.datasets.load("simulated_survey")


def counted(data):
    return data.groupby(list(data), dropna=False).size().reset_index(name="n")


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("snapper_alk", "48.327 0.13943 -0.63882 0.11720 -31347.726"),
        ("rockbass_alk", "269.27 0.16923 -2.0618 0.08195 -6111.567"),
    ],
)
def test_stratified_reference_fits(public, name, printed):
    data = pd.read_csv(reference.FOLDER / f"{name}.csv")
    for res in (
        fit_ages(data, **STRATIFIED),
        fit_ages(counted(data), freq_weights="n", **STRATIFIED),
    ):
        assert_printed([*res.params, np.sqrt(res.scale), res.llf], printed)
        assert res.nobs == len(data)
    with pytest.warns(UserWarning, match="sampling='length_stratified'"):
        fit_ages(data)


def test_ages_missing_at_random_raise_no_warning():
    data = simulated_ages(2000)
    assert fit_ages(data.assign(age=data.age.where(data.haul < 8))).converged


def test_age_composition_against_the_full_information_matrix(survey):
    res, table = fit_ages(survey, **STRATIFIED), counted(survey[["length", "age"]])
    found = res.age_composition()
    ages, length = found.index.to_numpy(), table.length.to_numpy()[:, None]
    possible = (table.age.to_numpy()[:, None] == ages) | table.age.isna().to_numpy()[:, None]

    def joint(vector):
        mean = sim.von_bertalanffy(ages, *vector[:3])
        shares = np.append(1 - vector[4:].sum(), vector[4:])
        return shares * stats.norm.pdf(length, mean, vector[3] * mean) * possible

    vector = np.r_[res.params, np.sqrt(res.scale), found.estimate.iloc[1:]]
    hessian = sm.tools.numdiff.approx_hess3(
        vector, lambda v: table.n @ np.log(joint(v).sum(axis=1)), 1e-3 * np.abs(vector)
    )
    errors = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert_allclose(res.bse, errors[:3], rtol=5e-3)
    assert_allclose(found.std_err.iloc[1:], errors[4:], rtol=5e-3)
    assert_allclose(found.estimate.sum(), 1)

    row = table.index[table.age.isna() & (table.length == 40)][0]
    fish = survey.index[survey.age.isna() & (survey.length == 40)][0]
    chances = joint(vector)[row] / joint(vector)[row].sum()
    assert_allclose(res.age_probabilities().loc[fish], chances, atol=1e-8)
    assert res.probable_ages().loc[fish, "age"] == ages[chances.argmax()]


def test_groups_that_differ_only_in_age_do_not_seem_to_differ_in_growth():
    rng = np.random.default_rng(3)
    data = sampling.stock(rng, 3000).round()
    data["area"] = np.where(rng.random(3000) < data.age / 10, "deep", "shallow")
    res = fit_ages(sampling.aged_by_length(rng, data, 25), **STRATIFIED)
    found = smg.compare_groups(res, "area", vary=["Linf"])
    assert found.table.loc["Linf", "df"] == 1 and found.table.loc["Linf", "lr_pvalue"] > 0.01
    assert found.fits["Linf"].age_composition().index.names == ["area", "age"]
    with pytest.warns(UserWarning, match="age shares for different groups"):
        found.fits["Linf"].compare_lr_test(res)


@pytest.mark.parametrize("errors", ["normal", "lognormal", "student"])
@pytest.mark.parametrize("table", [False, True])
def test_selectivity_against_quadrature(errors, table):
    data = sampling.caught(np.random.default_rng(0), sampling.gill_net, 150)
    knots = np.arange(0.0, 91, 5)
    gear = (lambda x: np.interp(x, knots, sampling.gill_net(knots))) if table else sampling.gill_net
    res = fit_ages(
        data, errors=errors, selectivity=pd.Series(gear(knots), knots) if table else gear
    )
    sigma, total = np.sqrt(res.scale), 0
    for _, fish in data.groupby("age"):
        mean = res.fittedvalues[fish.index[0]]
        shape = {
            "normal": stats.norm(mean, sigma),
            "lognormal": stats.lognorm(sigma, 0, mean),
            "student": stats.t(4, mean, sigma),
        }[errors]
        x = np.linspace(-40, 140, 36_001)
        share = integrate.simpson(shape.pdf(x) * gear(x), x=x)
        total += np.log(shape.pdf(fish.length) * gear(fish.length) / share).sum()
    assert_allclose([res.llf, res.model.loglike(res.params)], total, atol=2e-3)
    assert_allclose(res.model.score(res.params) * res.bse, 0, atol=1e-4)
    assert pickle.loads(pickle.dumps(res)).llf == res.llf


@pytest.mark.filterwarnings("ignore:Linf lies above max_length")
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(15, 28), st.floats(48, 60), st.sampled_from(["cv", "lognormal"]))
def test_a_step_in_selectivity_is_a_size_limit(low, high, errors):
    data = sampling.caught(np.random.default_rng(1), lambda x: x.between(low, high), 600)
    sharp = fit_ages(data, errors=errors, min_length=low, max_length=high)
    step = fit_ages(data, errors=errors, selectivity=lambda x: low <= x <= high)
    assert_allclose(step.llf, sharp.llf, atol=2e-3)
    assert_allclose(step.bse, sharp.bse, rtol=1e-3)
    assert_allclose(step.resid_pearson, sharp.resid_pearson, atol=0.02)
    for res in (sharp, step):
        drawn = res.simulate(nrep=20, rng=1).to_numpy()
        assert low - 1e-4 <= drawn.min() and drawn.max() <= high + 1e-4
        assert abs(drawn.mean() - data.length.mean()) < 0.2


def test_a_limit_on_a_recorded_length_is_pointed_out():
    data = simulated_ages(20_000, error=2).round().query("length >= 53")
    with pytest.warns(smg.IdentificationWarning, match="min_length=52.5"):
        fit_ages(data, min_length=53)
    assert abs(fit_ages(data, min_length=52.5).params["K"] - 0.3) < 0.005


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC3", "cluster"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"errors": "lognormal", "param_formulas": {"Linf": "haul"}},
        {"errors": "power", "min_length": 9.5},
        {"errors": "student", "priors": {"K": (0.3, 0.02)}},
    ],
)
def test_a_table_is_its_fish(options, cov_type):
    fish = simulated_ages(600, cv=0.05).round().assign(haul=lambda d: d.haul % 6)
    table = counted(fish)
    table.loc[len(table)] = [3, 1, 0, 0]  # a count of zero, at a length outside the limit
    keywords = {
        "cov_type": cov_type,
        "cov_kwds": {"groups": "haul"} if cov_type == "cluster" else None,
    }
    whole = smg.VonBertalanffy.from_formula(AGES, fish, **options).fit(**keywords)
    res = smg.VonBertalanffy.from_formula(AGES, table, freq_weights="n", **options).fit(**keywords)
    for name in ("params", "bse", "llf", "aicc", "bic", "nobs", "scale", "ssr", "growth_params"):
        assert_allclose(getattr(res, name), getattr(whole, name), rtol=2e-5, err_msg=name)
    new = fish.head(3)
    assert_allclose(*(r.get_prediction(new).summary_frame() for r in (res, whole)), rtol=2e-5)
    if cov_type == "nonrobust":
        assert_allclose(*(r.conf_int(method="profile") for r in (res, whole)), rtol=1e-3)


@pytest.mark.parametrize("method", ["case", "residual", "wild", "parametric"])
def test_the_bootstrap_of_a_table_draws_fish(method):
    fish = simulated_ages(1500)[["age", "length"]].round()
    boots = [fit_ages(fish), fit_ages(counted(fish), freq_weights="n")]
    whole, table = (res.bootstrap(1500, method, rng=1) for res in boots)
    assert_allclose(table.params.std(), whole.params.std(), rtol=0.1)
    widths = [np.diff(boot.conf_int(method="bca")) for boot in (table, whole)]
    assert_allclose(*widths, rtol=0.15)


def test_a_table_of_tags_for_a_curve_that_takes_their_mean():
    table = simulated_tags(80, C=0).assign(n=np.arange(80) % 5 + 1)
    whole = fit_tags(table.loc[table.index.repeat(table.n)], smg.Wang)
    assert_allclose(fit_tags(table, smg.Wang, freq_weights="n").params, whole.params, rtol=1e-5)


def test_sampling_weights_against_weighted_least_squares():
    data = simulated_ages().assign(w=lambda d: 1 + d.length / 20)
    res = fit_ages(data, Line, sampling_weights="w")
    peer = sm.WLS(data.length, sm.add_constant(data.age), data.w).fit(cov_type="HC1")
    assert_allclose([res.params, res.bse], [peer.params, peer.bse], rtol=1e-6)
    assert "AIC:" not in str(res.summary())
    for refused in (
        lambda: res.aic,
        lambda: res.conf_int(method="profile"),
        lambda: smg.compare([res, res]),
        lambda: smg.compare_groups(res, "haul"),
        lambda: res.compare_f_test(fit_ages(data, Line, sampling_weights="w", fixed={"a": 40})),
    ):
        with pytest.raises(ValueError, match="no likelihood"):
            refused()


def test_a_prior_is_one_more_observation():
    data = simulated_ages(30, error=5).query("age > 5")
    res = fit_ages(data, Line, priors={"a": (80, 4)}, fixed={"sigma": 5})
    x, y = np.r_[sm.add_constant(data.age) / 5, [[1 / 4, 0]]], np.r_[data.length / 5, 80 / 4]
    peer = sm.OLS(y, x).fit(cov_type="fixed scale")
    assert_allclose([res.params, res.bse], [peer.params, peer.bse], rtol=1e-6)
    assert_allclose(res.bootstrap(2000, "parametric", rng=1).params.std(), peer.bse, rtol=0.06)
    assert_allclose(res.model.loglike(res.params), res.llf)


def test_a_prior_rescues_young_fish_and_keeps_its_uncertainty():
    age = np.linspace(1, 2, 40)
    data = pd.DataFrame({"age": age, "length": 20 * age + np.resize([2, -2, -2, 2], 40)})
    with pytest.warns(smg.IdentificationWarning, match="priors="):
        fit_ages(data)
    res = fit_ages(data, priors={"Linf": (200, 10)})
    assert "add next to nothing to the prior on Linf" in " ".join(res.summary().notes)
    assert_allclose(res.conf_int(method="profile").loc["Linf"], [180, 220], atol=2.5)
    assert_allclose(res.bootstrap(400, "case", rng=1).params["Linf"].std(), 10, rtol=0.12)
    assert_allclose(res.get_robustcov_results().bse["Linf"], 10, rtol=0.03)


def test_conflicting_and_differing_priors():
    data = simulated_ages()
    with pytest.warns(smg.IdentificationWarning, match="conflict with the prior on Linf"):
        res = fit_ages(data, priors={"Linf": (120, 3)})
    with pytest.raises(ValueError, match="different priors"):
        smg.compare([res, fit_ages(data)])
    groups = smg.compare_groups(fit_ages(data, priors={"Linf": (101, 3)}), data.haul % 3)
    assert (groups.table["lr"].dropna() >= 0).all()


def test_groups_may_differ_in_scatter():
    data = pd.concat([simulated_ages(seed=s, error=e).assign(g=s) for s, e in [(0, 2), (1, 6)]])
    data = data.reset_index(drop=True)
    res = fit_ages(data, param_formulas=dict.fromkeys(["Linf", "K", "t0", "sigma"], "0 + C(g)"))
    apart = [fit_ages(part) for _, part in data.groupby("g")]
    assert_allclose(res.llf, sum(fit.llf for fit in apart))
    assert_allclose(res.params.iloc[-2:], [np.sqrt(fit.ssr / 200) for fit in apart], rtol=1e-5)
    table = smg.compare_groups(fit_ages(data), "g", vary=["Linf", "sigma"]).table
    assert table.loc["sigma", "df"] == 1 and table.loc["sigma", "lr_pvalue"] < 1e-10
    assert res.compare_lr_test(fit_ages(data)).pvalue < 1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_length": 100}, r"'length' is above max_length in rows \d"),
        ({"min_length": 5, "max_length": 4}, "not above min_length"),
        ({"selectivity": lambda x: x < 100}, r"selectivity is zero in rows \d"),
        ({"selectivity": lambda x: 90 - x}, "zero or more at every length"),
        ({"selectivity": pd.Series([0.5, 1], [1, 2])}, "beyond the table"),
        ({"selectivity": [1, 2]}, "function of length"),
        ({"freq_weights": "length"}, r"not a whole number in rows \d"),
        ({"freq_weights": -np.ones(200)}, r"negative in rows \d"),
        ({"sampling": "stratified"}, "sampling must be"),
        ({"priors": {"Linf": 100}}, "mean, deviation"),
        ({"priors": {"Linf": (100, 0)}}, "use fixed="),
        ({"priors": {"K": (-1, 1)}}, "lies between"),
        ({"priors": {"K": (1, 1)}, "fixed": {"K": 1}}, "Choose one"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fit_ages(simulated_ages(), **options)


def test_bad_stratified_samples(survey):
    with pytest.raises(ValueError, match=r"No fish was aged in the group 'M'.* rows \d"):
        fit_ages(
            survey.assign(age=survey.age.where(survey.sex == "F")),
            param_formulas={"Linf": "sex"},
            **STRATIFIED,
        )
    with pytest.raises(ValueError, match="distinct ages"):
        fit_ages(survey.assign(age=survey.age + survey.index / 4000), **STRATIFIED)
    with pytest.warns(smg.IdentificationWarning, match=r"row 2999 .* fit none of the ages"):
        fit_ages(survey.assign(length=survey.length.mask(survey.index == 2999, 130)), **STRATIFIED)
    with pytest.raises(ValueError, match="method='case'"):
        fit_ages(survey, **STRATIFIED).bootstrap(9, "residual")


@pytest.mark.parametrize("pair", combinations.REFUSED, ids=str)
def test_refused_pairs(pair):
    ways = {
        combinations.STRATIFIED: {"sampling": "length_stratified"},
        combinations.RANDOM: {"groups": "area", "re_params": ["Linf"]},
        combinations.SIGMA: {"param_formulas": {"sigma": "C(area)"}},
        combinations.TAGS: {"time_at_large": "dt"},
        "priors": {"priors": {"Linf": (100, 5)}},
        "selectivity": {"selectivity": sampling.trawl},
    }
    options = {key: value for name in pair for key, value in ways.get(name, {name: 1}).items()}
    model = smg.Fabens if combinations.TAGS in pair else smg.VonBertalanffy
    with pytest.raises(ValueError, match="cannot be combined"):
        model.from_formula("L2 ~ L1", simulated_tags(), **options)


def test_slips_that_would_leave_the_sample_uncorrected(survey):
    with pytest.warns(smg.IdentificationWarning, match="no unaged fish"):
        fit_ages(survey.dropna(), **STRATIFIED)
    with pytest.raises(ValueError, match="formula in 'age'"):
        fit_ages(survey, param_formulas={"sigma": "age"}, **STRATIFIED)
    caught = sampling.caught(np.random.default_rng(0), sampling.gill_net)
    with pytest.raises(ValueError, match="a value for each fish"):
        fit_ages(caught, selectivity=sampling.gill_net(caught.length))


def test_a_saved_stratified_fit_with_groups_can_be_plotted(survey):
    res = fit_ages(survey, param_formulas={"Linf": "C(sex)"}, **STRATIFIED)
    one, other = (
        r.plot().axes[0].lines[0].get_ydata() for r in (res, pickle.loads(pickle.dumps(res)))
    )
    assert_allclose(one, other)


def test_the_residual_plots_of_a_stratified_fit_do_not_lean(survey):
    res = fit_ages(survey, param_formulas={"Linf": "C(sex)"}, **STRATIFIED)
    means = res.plot_diagnostics().axes[0].lines[-1].get_ydata()
    assert abs(means.mean()) < 0.1 < res.resid_pearson.mean()


def test_a_stratified_fit_from_starting_values(survey):
    res = fit_ages(survey, **STRATIFIED)
    assert_allclose(res.model.fit(start_params=1.1 * res.params).params, res.params, rtol=1e-4)


@pytest.mark.parametrize("method", ["case", "residual", "wild", "parametric"])
def test_the_bootstrap_applies_a_prior_once(method):
    data = simulated_ages(error=8.0)
    alone = fit_ages(data, Line)
    slope, error = alone.params["b"], alone.bse["b"]
    res = fit_ages(data, Line, priors={"b": (slope + 2.5 * error, error)})
    draws = res.bootstrap(1500, method, rng=1).params["b"]
    # Two equally precise sources: the estimate lies halfway between them.
    assert_allclose(draws.mean(), slope + 1.25 * error, atol=0.15 * error)


def test_a_table_of_selectivity_may_end_where_it_is_level():
    data, chances = simulated_ages(), [0.05, 0.5, 1, 1]
    short, long = (pd.Series(chances, [10, 40, 60, end]) for end in (70, 200))
    assert_allclose(*(fit_ages(data, selectivity=gear).params for gear in (short, long)), 1e-5)
    for wrong in (short.iloc[:3], pd.Series(chances, [1, 4, 6, 7])):
        with pytest.raises(ValueError, match="beyond the table"):
            fit_ages(data, selectivity=wrong)
    with pytest.warns(UserWarning, match="same unit"):
        fit_ages(data, selectivity=pd.Series(chances, [50, 400, 600, 700]))
