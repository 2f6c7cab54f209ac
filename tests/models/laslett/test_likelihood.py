"""Laslett's likelihood and its estimates, against reference fits, scipy and simulated truth."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import sm_growth as smg
from benchmarks import reference
from benchmarks.laslett import TAGS, TRUTH, fit, study
from sm_growth.models.laslett import likelihood as laslett
from tests import helpers

NAMES = ["Linf", "K", "sd_Linf", "log_age_mean", "log_age_sd", "s", "t0", "s_aged"]
SEASONAL = {"seasonal": True, "release_time": "released"}
REFERENCE = {
    ("opakapaka_tags", None): (
        [60.919, 0.29958, 5.3183, 0.94757, 0.19183, 2.0992],
        -2202.716,
        [1.732, 0.02769],
    ),
    ("opakapaka_tags", "opakapaka_otoliths"): (
        [64.302, 0.26848, 5.6375, 0.98366, 0.18427, 2.1833, -0.30644, 1.7186],
        -2586.540,
        [1.021, 0.01373],
    ),
    ("skipjack_sim_tags", None): (
        [89.635, 0.40842, 0.9437, 0.67120, 0.17472, 1.7377],
        -2635.842,
        None,
    ),
    ("skipjack_sim_tags", "skipjack_sim_otoliths"): (
        [90.487, 0.39867, 0, 0.68083, 0.17418, 1.7426, -1.0055, 1.2646],
        -2688.769,
        None,
    ),
    ("toothfish_tags_aged", None): (
        [150.28, 0.12550, 14.188, 2.2826, 0.35423, 5.4530],
        -2514.84,
        None,
    ),
}


@pytest.mark.parametrize("tags, aged", REFERENCE)
def test_reference_fits(public, tags, aged):
    params, llf, errors = REFERENCE[tags, aged]
    res = fit(public(tags), aged=aged and public(aged))
    assert list(res.params.index) == NAMES[: len(params)]
    assert res.llf == pytest.approx(llf, abs=0.005 if "toothfish" in tags else 0.001)
    # The skipjack hardly determine sd_Linf, whose standard error is larger than itself.
    assert_allclose(res.params.drop("sd_Linf"), np.delete(params, 2), rtol=1e-4)
    assert res.params["sd_Linf"] == pytest.approx(params[2], abs=2e-3)
    if errors:
        assert_allclose(res.bse[:2], errors, rtol=1e-3)


def shape(p, zero, time):
    wave = np.sin(2 * np.pi * (np.array([time, zero]) - p.get("ts", 0))) / (2 * np.pi)
    return 1 - np.exp(-p["K"] * (time - zero + p.get("C", 0) * (wave[0] - wave[1])))


def over_age(p, fish, weight=lambda age, f: 1.0, upto=np.inf, lengths=2):
    """The integral of a function times the density of a fish's age and lengths, by scipy."""
    times = fish.released + np.array([0, fish.years_at_large])
    seen = np.array([fish.length_release, fish.length_recapture])[:lengths]

    def integrand(z):
        age = np.exp(p["log_age_mean"] + p["log_age_sd"] * z)
        f = np.array([shape(p, fish.released - age, time) for time in times])
        cov = (p["sd_Linf"] ** 2 * np.outer(f, f) + p["s"] ** 2 * np.eye(2))[:lengths, :lengths]
        gap = seen - p["Linf"] * f[:lengths]
        density = np.exp(-(gap @ np.linalg.solve(cov, gap) + z * z) / 2)
        return weight(age, f) * density / np.sqrt(np.linalg.det(2 * np.pi * cov) * 2 * np.pi)

    end = min((np.log(upto) - p["log_age_mean"]) / p["log_age_sd"], 9)
    breaks = np.linspace(-9, end, 30)[1:-1]
    return integrate.quad(integrand, -9, end, points=breaks, limit=300, epsabs=0, epsrel=1e-7)[0]


def model_of(tags, **options):
    return smg.Laslett.from_formula(TAGS, tags, time_at_large="years_at_large", **options)


@pytest.mark.parametrize(
    "changes",
    [{}, {"s": 0.07}, {"log_age_mean": 2, "log_age_sd": 0.9}, {"C": 1.0, "ts": 0.7, "s": 0.5}],
    ids=["usual", "small s", "old fish", "seasonal"],
)
def test_the_likelihood_is_scipys_integral(changes):
    tags, aged = study(np.random.default_rng(1), 10, 6, **changes)
    options = {**SEASONAL, "aged_time": "caught"} if "C" in changes else {}
    p = {**TRUTH, **changes}
    f = np.array([shape(p, a.caught - a.age + p["t0"], a.caught) for a in aged.itertuples()])
    expected = [
        *(np.log(over_age(p, fish)) for fish in tags.itertuples()),
        *stats.norm.logpdf(aged["length"], 100 * f, np.hypot(8 * f, 2)),
    ]
    assert_allclose(model_of(tags, aged=aged, **options).loglikeobs(p), expected, atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("s", [2.0, 0.8])
def test_scores_and_errors_are_the_likelihoods_derivatives(s):
    tags, aged = study(np.random.default_rng(3), 80, 30, C=0.5, s=s, s_aged=6)
    options = {**SEASONAL, "aged_time": "caught", "param_formulas": {"K": "sex"}}
    sexed = [table.assign(sex=np.arange(len(table)) % 2) for table in (tags, aged)]
    res = fit(sexed[0], aged=sexed[1], **options)
    near, finest = res.params.to_numpy() * 1.01, res._fit.likelihood.finer().finer()

    def loglike(params):
        return finest.loglike(res._fit.problem.layout, params[None]).sum()

    slopes = approx_fprime(near, loglike, centered=True)
    assert_allclose(res.model.score(near) * res.bse, slopes * res.bse, atol=0.02)
    hessian = approx_hess(res.params.to_numpy(), loglike, epsilon=0.01 * res.bse.to_numpy())
    assert_allclose(res.bse, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.01)


@pytest.mark.slow
def test_it_finds_the_truth_where_fabens_does_not():
    tags, aged = study(np.random.default_rng(0), 5000, 1000)
    for res in (fit(tags), fit(tags, aged=aged)):
        assert (abs(res.params - pd.Series(TRUTH)[res.params.index]) < 3 * res.bse).all()
    assert fit(tags, smg.Fabens).conf_int().loc["K", 1] < 0.28
    ages = res.release_ages()
    assert tags["true_age"].between(ages["lower"], ages["upper"]).mean() == pytest.approx(
        0.95, abs=0.02
    )
    assert stats.kstest(res.resid_pearson, "norm").pvalue > 0.01


@pytest.mark.slow
def test_it_finds_a_season_from_dates():
    tags, aged = study(np.random.default_rng(0), 200, 80, C=0.7, ts=0.6)

    def dates(years):
        return pd.Timestamp("2010-01-01") + pd.to_timedelta((years - 2010) * 365.25, "D").round("D")

    tags["released"], aged["caught"] = dates(tags["released"].values), dates(aged["caught"].values)
    aged.loc[3, "caught"] = pd.NaT
    res = fit(tags, aged=aged, aged_time="caught", **SEASONAL)
    truth = pd.Series({**TRUTH, "C": 0.7, "ts": 0.6})[["Linf", "K", "C", "ts", "t0"]]
    assert (abs(res.params[truth.index] - truth) < 3 * res.bse[truth.index]).all()
    assert res.model.n_dropped == 1
    p = res.params
    born = res.length_at_age(2.3, birth_time=0.25)["estimate"].iloc[0]
    assert born == pytest.approx(p["Linf"] * shape(p, 0.25 + p["t0"], 2.55))
    assert res.predict({"age": [2.3], "caught": [2012.55]}).iloc[0] == pytest.approx(born)
    plain = fit(tags, aged=aged.drop(3))
    assert res.compare_lr_test(plain).pvalue < 1e-6


@pytest.mark.slow
def test_ages_and_predictions_are_scipys_integrals():
    tags, aged = study(np.random.default_rng(2), 100, 40)
    res = fit(tags, aged=aged)
    p, ages = res.params, res.release_ages(alpha=0.1)
    for fish in tags.iloc[:3].itertuples():
        whole, found = over_age(p, fish), ages.loc[fish.Index] - p["t0"]
        assert over_age(p, fish, lambda age, f: age) / whole == pytest.approx(found["estimate"])
        assert over_age(p, fish, upto=found["upper"]) / whole == pytest.approx(0.95, abs=0.001)

        def later(age, f, first=fish.length_release):
            share = (p["sd_Linf"] * f[0]) ** 2 / ((p["sd_Linf"] * f[0]) ** 2 + p["s"] ** 2)
            return f[1] * (p["Linf"] + share * (first / f[0] - p["Linf"]))

        expected = over_age(p, fish, later, lengths=1) / over_age(p, fish, lengths=1)
        assert res.fittedvalues["tags", fish.Index] == pytest.approx(expected, rel=1e-5)
    assert_allclose(res.predict(tags), res.fittedvalues["tags"])
    assert_allclose(res.predict(aged), res.length_at_age(aged["age"])["estimate"])
    assert_allclose(res.model.predict(res.params), res.fittedvalues)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sd_Linf", "log_age_sd", "s_aged", "s"])
def test_a_spread_of_zero_is_a_result(name):
    def samples():
        for seed in range(1, 11):
            tags, aged = study(np.random.default_rng(seed), 80, 40, **{name: 0.0})
            yield tags, aged, fit(tags, aged=aged)

    tags, aged, res = next(found for found in samples() if np.isnan(found[2].bse[name]))
    assert res.converged and res.params[name] < (0.07 if name == "s" else 1e-4)
    assert f"The spread {name} is at its limit" in " ".join(res.summary().notes)
    assert np.isfinite(res.bse[["Linf", "K"]]).all()
    assert res.profile(name, 0.05).iloc[-1] == pytest.approx(1.98, abs=0.02)
    if name != "s":
        held = fit(tags, aged=aged, fixed={name: 0})
        assert held.llf == pytest.approx(res.llf, abs=1e-3)


def test_a_spread_that_no_fish_informs_is_warned_of():
    tags, aged = study(np.random.default_rng(0), 100, 40, s_aged=8)
    tags["lake"], aged["lake"] = np.arange(100) % 2, 0
    with pytest.warns(smg.IdentificationWarning, match="do not determine s_aged"):
        fit(tags, aged=aged, param_formulas={"s_aged": "C(lake)"})


@pytest.mark.slow
def test_a_strong_season_has_standard_errors():
    tags, aged = study(np.random.default_rng(4), 80, 30, C=0.9, s_aged=6)
    res = fit(tags, aged=aged, aged_time="caught", **SEASONAL)
    assert np.isfinite(res.bse).all()
    assert res.model.loglike(res.params) == pytest.approx(res.llf, abs=0.01)


@pytest.mark.slow
def test_too_few_nodes_are_noticed(monkeypatch):
    tags = study(np.random.default_rng(0), 60, 0, s=0.3)[0]
    exact = fit(tags)
    rules = [laslett.Rule(nodes, 5) for nodes in (7, 9)]
    monkeypatch.setattr(laslett, "RULES", rules + laslett.RULES)
    assert fit(tags).llf == pytest.approx(exact.llf, abs=0.005)
    monkeypatch.setattr(laslett, "RULES", rules)
    monkeypatch.setattr(laslett, "PREDICTING", 0)
    with pytest.warns(Warning) as caught:
        fit(tags)
    assert any("ages at release has not settled" in str(each.message) for each in caught)


@pytest.mark.slow
@given(st.integers(0, 1000), st.sampled_from([0.01, 10.0]))
def test_units_and_order_do_not_matter(seed, unit):
    tags, aged = study(np.random.default_rng(seed), 120, 40)
    res = fit(tags, aged=aged)
    tags[["length_release", "length_recapture"]] *= unit
    other = fit(tags[::-1], aged=aged.assign(length=aged["length"] * unit)[::-1])
    assert other.llf + 280 * np.log(unit) == pytest.approx(res.llf, abs=1e-3)
    assert other.params["K"] == pytest.approx(res.params["K"], rel=1e-3)


@pytest.mark.slow
def test_a_season_that_nobody_saw(public):
    """These stonecats were caught in summer only, and their likelihood has several peaks."""
    captures = pd.read_csv(reference.FOLDER / "histories" / "stonecat.csv", parse_dates=["date"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pairs = smg.tagging.pair_captures(captures, tag="tag", time="date", length="length")
        model = smg.Laslett.from_formula(helpers.TAGS, pairs, seasonal=True, **helpers.DATES)
        res = model.fit()
    assert res.llf > -1200.081 - 0.05
    assert "caught at one time of year" in " ".join(res.summary().notes)
