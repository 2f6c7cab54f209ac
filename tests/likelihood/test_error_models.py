"""Likelihoods against scipy's distributions, and what each error model is for."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import fit_ages, fit_tags, simulated_ages, simulated_tags

DISTRIBUTIONS = {
    "normal": lambda mean, scale, extra: stats.norm(mean, scale),
    "lognormal": lambda mean, scale, extra: stats.lognorm(scale, scale=mean),
    "cv": lambda mean, scale, extra: stats.norm(mean, scale * mean),
    "power": lambda mean, scale, extra: stats.norm(mean, scale * mean ** extra[0]),
    "student": lambda mean, scale, extra: stats.t(4, mean, scale),
}


@pytest.fixture(params=["plain", "weights", "min_length"])
def case(request):
    data = simulated_ages(300, cv=0.1).assign(n=np.arange(300) % 4 + 1)
    if request.param == "min_length":
        return data[data.length > 38], {"min_length": 38}
    return data, {"weights": "n"} if request.param == "weights" else {}


@pytest.mark.slow
@pytest.mark.parametrize("errors", DISTRIBUTIONS)
def test_the_fit_maximises_scipys_likelihood(case, errors):
    data, options = case
    res = fit_ages(data, errors=errors, **options)

    def loglike(point):
        mean = sim.von_bertalanffy(data.age.to_numpy(), *point[:3])
        scale = np.exp(point[-1]) / (np.sqrt(data.n.to_numpy()) if "weights" in options else 1)
        law = DISTRIBUTIONS[errors](mean, scale, point[3:])
        return np.sum(law.logpdf(data.length) - (law.logsf(38) if "min_length" in options else 0))

    best = optimize.minimize(
        lambda p: -loglike(p),
        [*res.params, np.log(res.scale) / 2],
        method="Nelder-Mead",
        options={"fatol": 1e-9, "maxiter": 3000},
    )
    assert res.llf == pytest.approx(-best.fun, abs=1e-5)
    assert res.model.loglike(res.params) == pytest.approx(res.llf, abs=1e-8)
    assert res.aic == pytest.approx(2 * best.fun + 2 * len(best.x), abs=1e-4)


def check_likelihood_derivatives(res):
    model, point = res.model, np.asarray(res.params + 0.3 * res.bse)
    step = {"epsilon": 1e-4 * np.asarray(res.bse), "centered": True}
    by_rows = approx_fprime(point, model.loglikeobs, **step)
    assert_allclose(
        model.score_obs(point) * res.bse.to_numpy(), by_rows * res.bse.to_numpy(), atol=1e-6
    )
    assert_allclose(model.score(point), by_rows.sum(axis=0), rtol=1e-4)
    unit = np.outer(res.bse, res.bse)
    assert_allclose(
        model.hessian(point) * unit,
        approx_fprime(point, model.score, **step) * unit,
        rtol=1e-4,
        atol=1e-4,
    )


@pytest.mark.slow
@pytest.mark.parametrize("errors", DISTRIBUTIONS)
def test_loglike_score_and_hessian_agree(case, errors):
    data, options = case
    model = smg.VonBertalanffy.from_formula(
        "length ~ age", data, errors=errors, param_formulas={"K": "haul"}, **options
    )
    res = model.fit(cov_type="oim")
    check_likelihood_derivatives(res)
    assert_allclose(
        res.bse, np.sqrt(np.diag(np.linalg.inv(model.information(res.params)))), rtol=1e-4
    )


GROWTH_DEVIATIONS = {
    "linear": lambda g, nu, tau: nu * g,
    "capped": lambda g, nu, tau: np.minimum(nu * g, tau),
    "saturating": lambda g, nu, tau: tau * (1 - np.exp(-nu * g)),
    "power": lambda g, nu, tau: nu * g**tau,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "nu", "tau"),
    [("linear", 0.2, 0), ("capped", 0.3, 4), ("saturating", 0.1, 5), ("power", 0.1, 1.2)],
)
def test_grotag_against_its_density(form, nu, tau):
    rng = np.random.default_rng(5)
    tags = simulated_tags(900, C=0, error=0)
    growth = tags.L2 - tags.L1
    growth += (
        np.hypot(1.5, GROWTH_DEVIATIONS[form](growth, nu, tau)) * rng.standard_normal(900) - 0.5
    )
    growth[:30] = rng.uniform(growth.min(), growth.max(), 30)
    tags["L2"] = tags.L1 + growth
    res = fit_tags(tags, errors=smg.errors.Grotag(form, bias=True, outliers=True))

    def loglike(p):
        mean = sim.fabens((tags.L1, tags.dt), p["Linf"], p["K"]) - tags.L1
        deviation = np.hypot(p["s"], GROWTH_DEVIATIONS[form](mean, p["nu"], p.get("tau")))
        return np.log(
            (1 - p["p"]) * stats.norm.pdf(growth, mean + p["m"], deviation)
            + p["p"] / np.ptp(growth)
        ).sum()

    truth = {"Linf": 100, "K": 0.3, "nu": nu, "tau": tau, "s": 1.5, "m": -0.5, "p": 1 / 30}
    local = optimize.minimize(
        lambda p: (
            -loglike(
                dict(zip(res.params.index, np.abs(p) * np.where(res.params.index == "m", -1, 1)))
            )
        ),
        [abs(truth[name]) for name in res.params.index],
    )
    assert res.llf == pytest.approx(loglike(res.params))
    assert res.llf >= -local.fun - 1e-3
    if form in ("linear", "power"):
        check_likelihood_derivatives(res)


def test_weighted_means_give_the_curve_of_the_fish():
    data = simulated_ages()
    means = data.groupby("age").length.agg(length="mean", n="size").reset_index()
    assert_allclose(fit_ages(means, weights="n").params, fit_ages(data).params, rtol=1e-7)


@pytest.mark.parametrize("errors", DISTRIBUTIONS)
def test_simulation_and_prediction_limits_follow_the_error_model(errors):
    res, new = (
        fit_ages(simulated_ages(4000, cv=0.1), errors=errors),
        pd.DataFrame({"age": [1.0, 9.0]}),
    )
    law = DISTRIBUTIONS[errors](
        res.predict(new).to_numpy(), np.sqrt(res.scale), res.params.to_numpy()[3:]
    )
    limits = res.get_prediction(new).summary_frame(alpha=0.1)[["obs_ci_lower", "obs_ci_upper"]]
    assert_allclose(law.cdf(limits.T), [[0.05] * 2, [0.95] * 2], atol=1e-3)
    draws = law.cdf(res.simulate(new, nrep=3000, rng=1).T)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01


def test_prediction_limits_with_outliers_bias_and_truncation():
    tags = simulated_tags(1500, C=0)
    tags.loc[:150, "L2"] = tags.L1 + np.random.default_rng(0).uniform(0, 35, 1500)
    res = fit_tags(tags, errors=smg.errors.Grotag(False, bias=True, outliers=True))
    lower, upper = res.get_prediction().conf_int(obs=True).T
    assert np.mean((lower < tags.L2) & (upper > tags.L2)) == pytest.approx(0.95, abs=0.015)

    res = fit_ages(simulated_ages(4000, error=8).query("length >= 45"), min_length=45)
    mean, deviation = res.predict([1.0])[0], np.sqrt(res.scale)
    catch = stats.truncnorm((45 - mean) / deviation, np.inf, mean, deviation)
    assert_allclose(
        res.get_prediction([1.0], min_length=45).conf_int(obs=True)[0],
        catch.interval(0.95),
        rtol=0.01,
    )
    assert res.get_prediction([1.0]).conf_int(obs=True)[0, 0] < 25


def test_error_parameters_can_be_fixed_or_have_formulas():
    data = simulated_ages(cv=0.1)
    assert fit_ages(data, errors="power", fixed={"power": 1}).llf == pytest.approx(
        fit_ages(data, errors="cv").llf
    )
    tags = simulated_tags(600, C=0, error=0)
    tags["L2"] += np.where(tags.area == "east", 3, 1) * np.random.default_rng(0).standard_normal(
        600
    )
    res = fit_tags(tags, errors=smg.errors.Grotag(False), param_formulas={"s": "0 + area"})
    assert_allclose(res.params[2:], [3, 1, 1], rtol=0.15)


def test_a_linear_cv_with_a_formula_a_bound_and_the_bootstrap():
    data = simulated_ages(400, cv=0.08).assign(g=lambda d: d.haul % 2)
    options = {"param_formulas": {"Linf": "0 + C(g)"}, "bounds": {"K": (0.33, 1)}}
    res = fit_ages(data, errors=smg.errors.LinearCV((30, 100)), **options)

    def cost(p):
        mean = sim.von_bertalanffy(data.age, p[:2][data.g], p[2], p[3])
        cv = p[4] + (mean - 30) / 70 * (p[5] - p[4])
        return -stats.norm.logpdf(data.length, mean, cv * mean).sum()

    limits = [(80, 120), (80, 120), (0.33, 1), (-1, 0), (0.03, 0.2), (0.03, 0.2)]
    start = [100, 100, 0.34, -0.4, 0.08, 0.08]
    best = optimize.minimize(cost, start, method="SLSQP", bounds=limits, tol=1e-10)
    assert_allclose(res.llf, -cost(res.params.to_numpy()))
    assert_allclose(res.params, best.x, rtol=1e-3)
    assert_allclose(res.params["K"], 0.33)

    boot = pickle.loads(pickle.dumps(res)).bootstrap(500, "parametric", rng=1)
    assert boot.n_failed == 0 and boot.params["K"].min() >= 0.33 - 1e-9
    spreads = ["cv_young", "cv_old"]
    assert_allclose(boot.params[spreads].std(), res.bse[spreads], rtol=0.15)


def test_a_linear_cv_says_where_it_falls_below_zero():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 5, 800)
    mean = sim.von_bertalanffy(age, 100, 0.3, -0.5)
    length = mean * rng.normal(1, 0.16 - 0.002 * mean)
    res = fit_ages({"age": age, "length": length}, errors="linear_cv")
    with pytest.warns(UserWarning, match="falls below zero"):
        assert res.age_length_matrix([2, 20], [20, 50, 80]).isna().any(axis=1).tolist() == [0, 1]
    with pytest.warns(UserWarning, match="falls below zero"):
        assert np.isnan(res.stock_synthesis(1, 999).loc["CV_old", "estimate"])
