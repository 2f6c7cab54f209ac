"""The example of docs/architecture.md: five members give all that a fit offers."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sm_growth as smg
from benchmarks.simulated import von_bertalanffy
from docs import new_likelihood
from docs.new_likelihood import VonBertalanffyByHaul
from sm_growth.likelihood.base import Likelihood
from sm_growth.likelihood.evaluation import numerical_scores
from tests.helpers import AGES, PAIRS, TIMES, fit_ages, simulated_ages, simulated_tags

RNG = np.random.default_rng(0)
FISH = simulated_ages(300, error=3)
FISH["length"] += RNG.normal(0, 3, 25)[FISH["haul"]]
SAME_HAUL = FISH["haul"].to_numpy()[:, None] == FISH["haul"].to_numpy()


@pytest.fixture(scope="module")
def res():
    return fit_ages(FISH, VonBertalanffyByHaul, groups="haul")


def loglike(Linf, K, t0, sd_haul, sigma):
    errors = FISH["length"].to_numpy() - von_bertalanffy(FISH["age"].to_numpy(), Linf, K, t0)
    return sum(
        stats.multivariate_normal.logpdf(
            errors[rows], cov=sd_haul**2 + sigma**2 * np.eye(len(rows))
        )
        for rows in FISH.groupby("haul").indices.values()
    )


def test_the_example_is_short_and_the_interface_small():
    assert len(inspect.getsource(new_likelihood).splitlines()) < 60
    assert Likelihood.__abstractmethods__ == {
        "parameters",
        "units",
        "loglike",
        "starts",
        "predictive",
    }


def test_it_is_the_model_with_a_random_intercept(res):
    """Which the mixed model fits too, by quadrature, given a curve that has one."""

    class Raised(smg.Curve):
        parameters = {**smg.VonBertalanffy.curve_class.parameters, "haul": smg.Parameter("length")}

        def mean(self, age, Linf, K, t0, haul):
            return von_bertalanffy(age, Linf, K, t0) + haul

        def starts(self, age, length, weights):
            return [{"Linf": 100, "K": 0.3, "t0": 0, "haul": 0}]

    class Model(smg.GrowthModel):
        curve_class = Raised

    mixed = fit_ages(FISH, Model, groups="haul", re_params=["haul"], fixed={"haul": 0})
    assert_allclose(res.params, mixed.params, rtol=1e-4)
    assert_allclose(res.bse, mixed.bse, rtol=1e-3)
    assert res.llf == pytest.approx(loglike(*res.params, np.sqrt(res.scale)))
    assert res.aic == pytest.approx(mixed.aic)
    assert_allclose(res.get_influence().dfbetas, mixed.get_influence().dfbetas, atol=1e-3)
    assert f"{res.params['sd_haul']:.4f}" in str(res.summary())


@pytest.mark.slow
def test_profiles_lose_the_likelihood_that_they_should(res):
    assert res.df_resid == 24
    deviance = 25 * np.log1p(stats.t.isf(0.025, 24) ** 2 / 24)
    for K in res.conf_int(method="profile").loc["K"]:
        start = [*res.params.drop("K"), np.sqrt(res.scale)]
        best = optimize.minimize(lambda p, K=K: -loglike(p[0], K, *p[1:]), start)
        assert 2 * (res.llf + best.fun) == pytest.approx(deviance, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, "parametric"])
def test_the_bootstrap_keeps_hauls_together(res, method):
    boot = res.bootstrap(200, method, rng=1)
    assert boot.n_failed == 0
    assert_allclose(boot.bse, res.bse, rtol=0.3)
    assert boot.params["sd_haul"].mean() == pytest.approx(res.params["sd_haul"], rel=0.1)


def test_simulations_and_predictions_carry_the_shared_error(res):
    covariance = np.cov(res.simulate(nrep=2000, rng=1))
    between = covariance[SAME_HAUL & ~np.eye(len(FISH), dtype=bool)].mean()
    assert between == pytest.approx(res.params["sd_haul"] ** 2, rel=0.05)
    assert abs(covariance[~SAME_HAUL].mean()) < 0.1

    sd = np.sqrt(res.params["sd_haul"] ** 2 + res.scale)
    assert_allclose(res.resid_pearson, res.resid / sd, atol=1e-8)
    band = res.get_prediction({"age": [3]}).summary_frame().iloc[0]
    reach = stats.t.isf(0.025, res.df_resid) * np.hypot(sd, band["mean_se"])
    assert band["obs_ci_upper"] - band["mean"] == pytest.approx(reach)


def test_formulas_fixed_values_and_saving(res):
    data = FISH.assign(sex=np.tile(["F", "M"], 150))
    options = {"groups": "haul", "param_formulas": {"Linf": "C(sex)"}, "fixed": {"t0": -0.5}}
    by_sex = fit_ages(data, VonBertalanffyByHaul, **options)
    assert abs(by_sex.tvalues["Linf.C(sex)[T.M]"]) < 3
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(by_sex)).bse, by_sex.bse)
    smaller = fit_ages(FISH, VonBertalanffyByHaul, groups="haul", fixed={"t0": -0.5})
    statistic, pvalue, _ = res.compare_lr_test(smaller)
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, 1))


def test_what_it_does_not_state_is_refused(res):
    with pytest.raises(ValueError, match="independent"):
        res.bootstrap(5, "residual")
    with pytest.raises(ValueError, match="HC3"):
        res.get_robustcov_results("HC3")
    for option in ({"min_length": 5}, {"errors": "cv"}, {"freq_weights": "haul"}):
        with pytest.raises(ValueError, match=f"cannot be combined with {next(iter(option))}"):
            VonBertalanffyByHaul.from_formula(AGES, FISH, groups="haul", **option)


@pytest.mark.parametrize(
    "build",
    [
        lambda: smg.VonBertalanffy.from_formula(AGES, FISH, errors="student", min_length=15),
        lambda: smg.VonBertalanffy.from_formula(AGES, FISH, groups="haul", re_params=["Linf"]),
        lambda: smg.Laslett.from_formula(
            PAIRS, simulated_tags(60, C=0), **TIMES, fixed={"sd_Linf": 3}
        ),
    ],
)
def test_analytic_scores_are_those_of_the_general_path(build):
    fit = build().fit()._fit
    layout, theta = fit.problem.layout, 1.02 * fit.estimate.theta
    general = numerical_scores(fit.likelihood, layout, theta)[1]
    assert_allclose(
        fit.likelihood.unit_scores(layout, theta), general, atol=0.01 * abs(general).max()
    )


def test_least_squares_states_its_likelihood_too():
    res = fit_ages(FISH)
    fit = res._fit
    expected = stats.norm.logpdf(res.resid, scale=np.sqrt(res.ssr / len(FISH)))
    assert_allclose(
        fit.likelihood.loglike(fit.problem.layout, fit.estimate.theta[None])[0], expected
    )
