"""The statsmodels interface of the nonlinear models."""

import inspect

import numpy as np
import pandas as pd
import pytest
from helpers import AGES, PAIRS, TIMES, fit_ages, fit_tags, simulated_ages, simulated_tags
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import sm_growth as smg
from benchmarks import simulated as sim


def test_arrays_in_arrays_out_and_pandas_in_pandas_out(fish):
    res, plain = fit_ages(fish), smg.VonBertalanffy(fish.length.tolist(), fish.age.to_numpy()).fit()
    assert isinstance(res.model, GenericLikelihoodModel)
    assert isinstance(plain.params, np.ndarray) and plain.model.exog_names == ["Linf", "K", "t0"]
    assert_allclose(plain.params, res.params[["Linf", "K", "t0"]])
    assert_allclose(plain.predict([1, 2]), res.predict({"age": [1, 2]}))
    assert_allclose(res.fittedvalues + res.resid, fish.length)
    assert res.aicc == pytest.approx(res.aic + 2 * 4 * 5 / (400 - 5))


@pytest.mark.parametrize(
    "name", ["original", "gallucci_quinn", "mooij", "weisberg", "schnute", "francis"]
)
def test_parameterisations_give_one_curve(name):
    data = simulated_ages()
    ages = {"reference_ages": (2, 8)} if name in ("schnute", "francis") else {}
    typical, res = fit_ages(data), fit_ages(data, parameterization=name, **ages)
    Linf, K, t0 = typical.params
    at = dict(zip([0, 2, 5, 8], typical.predict([0, 2, 5, 8])))
    expected = {"L0": at[0], "omega": K * Linf, "t50": t0 + np.log(2) / K, "L1": at[2], "L3": at[8]}
    expected.update(typical.params, L2=at[8] if name == "schnute" else at[5])
    assert_allclose(res.params, [expected[key] for key in res.params.index], rtol=1e-7)
    assert_allclose(
        res.growth_table().loc[["Linf", "K", "t0"]], typical.growth_table()[:3], rtol=1e-5
    )
    first = res.params.index[0]
    held = fit_ages(data, parameterization=name, fixed={first: res.params[first]}, **ages)
    assert held.ssr == pytest.approx(typical.ssr)


def test_fixed_and_bounds_against_scipy():
    data = simulated_ages()
    params, covariance = optimize.curve_fit(
        lambda t, L, K: sim.von_bertalanffy(t, L, K, 0), data.age, data.length, [99, 0.3]
    )
    res = fit_ages(data, fixed={"t0": 0})
    assert_allclose(res.params, params, rtol=1e-6)
    assert_allclose(res.cov_params(), covariance, rtol=1e-4)
    assert res.growth_table().loc["t0"].tolist() == [0, 0, 0, 0]
    res = fit_ages(data, bounds={"Linf": (None, 95)})
    assert_allclose(res.params, [95, *fit_ages(data, fixed={"Linf": 95}).params], rtol=1e-6)


@pytest.mark.parametrize("bounds", [(0, 1), (0.1, 0.6), (0.9, 1.3), (-0.2, 0.4)])
def test_a_phase_stays_within_its_bounds(fish, bounds):
    free, res = fit_ages(fish, smg.Somers), fit_ages(fish, smg.Somers, bounds={"ts": bounds})
    assert bounds[0] <= res.params["ts"] <= bounds[1]
    assert res.ssr == pytest.approx(free.ssr)


def test_covariates_against_scipy_and_through_predict():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {
            "age": rng.uniform(1, 12, 300),
            "year": rng.uniform(1990, 2020, 300),
            "sex": rng.choice(["F", "M"], 300),
        }
    )

    def mean(rows, Linf, male, K, trend, t0):
        return sim.von_bertalanffy(
            rows.age, Linf + male * (rows.sex == "M"), K + trend * rows.year, t0
        )

    truth = [100, -10, -7.72, 0.004, -0.5]
    data["length"] = mean(data, *truth) + rng.normal(0, 3, 300)
    # scipy's differences are too coarse for raw years, so it gets them centred.
    centred = data.assign(year=data.year - 2005)
    local = optimize.least_squares(
        lambda p: mean(centred, *p) - data.length, [100, -10, 0.3, 0.004, -0.5], ftol=1e-14
    )
    local.x[2] -= 2005 * local.x[3]
    res = fit_ages(data, param_formulas={"Linf": "C(sex)", "K": "year"})
    assert list(res.params.index) == [
        "Linf.Intercept",
        "Linf.C(sex)[T.M]",
        "K.Intercept",
        "K.year",
        "t0",
    ]
    assert_allclose(res.params, local.x, rtol=1e-5)
    new = pd.DataFrame(
        {"age": [3, 4, 5], "year": [2000, 2010, np.nan], "sex": "M"}, index=[7, 7, 9]
    )
    pd.testing.assert_series_equal(res.predict(new), mean(new, *res.params), check_names=False)

    male = res.t_test("Linf.Intercept + Linf.C(sex)[T.M]")
    assert_allclose(
        res.growth_table(new[:1]).loc[7, "Linf"][:2],
        np.ravel([male.effect[0], male.sd.item()]),
        rtol=1e-6,
    )
    assert res.wald_test("K.year = 0").statistic == pytest.approx(res.tvalues["K.year"] ** 2)
    assert res.wald_test_terms().table.loc["Linf.C(sex)", "pvalue"] == pytest.approx(
        res.pvalues.iloc[1]
    )
    assert "Linf.C(sex)[T.M]" in str(summary_col([res, fit_ages(data)]))


def test_bounds_hold_for_every_row_of_an_additive_formula():
    data = simulated_ages(400).assign(a=np.arange(400) % 2, b=np.arange(400) // 2 % 2)
    data["length"] *= 1 + 0.1 * data.a + 0.1 * data.b
    res = fit_ages(data, param_formulas={"Linf": "C(a) + C(b)"}, bounds={"Linf": (0, 115)})

    def cost(p):
        return np.mean(
            (
                sim.von_bertalanffy(
                    data.age, p[0] + p[1] * data.a + p[2] * data.b, p[3] / 100, p[4]
                )
                - data.length
            )
            ** 2
        )

    limit = optimize.LinearConstraint([[1, 1, 1, 0, 0]], ub=115)
    best = optimize.minimize(cost, [98, 8, 8, 30, -0.5], constraints=limit, tol=1e-12)
    assert res.params[:3].sum() <= 115 + 1e-6
    assert res.ssr / 400 == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize(
    "method", ["lm", "bfgs", "nm", "lbfgs", "newton", "powell", "cg", "ncg", "minimize"]
)
@pytest.mark.parametrize("errors", ["normal", "power"])
def test_other_optimisers_from_a_start(method, errors):
    model = smg.VonBertalanffy.from_formula(AGES, simulated_ages(cv=0.08), errors=errors)
    res = model.fit({"Linf": 90, "K": 0.4, "t0": 0}, method=method, maxiter=3000, disp=0)
    assert res.converged and res.mle_settings["optimizer"] == method
    assert_allclose(res.params, model.fit().params, rtol=1e-5)


def test_start_params_in_every_form(fish):
    model = smg.Somers.from_formula(AGES, fish, param_formulas={"Linf": "C(sex)"})
    best = model.fit()
    for start in (best.params[::-1], list(best.params * 1.1), {"Linf": 30, "ts": 1.1}):
        assert_allclose(model.fit(start).params, best.params, rtol=1e-5)
    assert_allclose(model.fit(method="bfgs").params, best.params, rtol=1e-5)


@pytest.mark.parametrize("method", ["lm", "nm"])
def test_a_fit_cut_short_says_so(method):
    with pytest.warns(ConvergenceWarning) as caught:
        res = smg.VonBertalanffy.from_formula(AGES, simulated_ages()).fit(
            [90, 0.4, 0], method, maxiter=1
        )
    assert not res.converged and "did not converge" in str(res.summary())
    assert caught[0].filename == __file__


def test_tagging_predictions_and_wangs_centre():
    tags = simulated_tags(C=0)
    res = fit_tags(tags, smg.Wang)
    assert_allclose(res.predict(tags[:3]), res.fittedvalues[:3])
    assert_allclose(res.predict(which="increment"), res.fittedvalues - tags.L1)
    assert_allclose(
        res.predict(tags.L1[:3].to_numpy(), time_at_large=tags.dt[:3]), res.fittedvalues[:3]
    )
    with pytest.raises(ValueError, match="new rows need times"):
        res.predict({"L1": [30]})


def test_negative_growth_and_no_time_at_large_are_data():
    tags = simulated_tags()
    tags.loc[:4, "dt"], tags.loc[:4, "L2"] = 0, tags.L1 - 0.5
    for model in (smg.Fabens, smg.Appeldoorn, smg.Baker, smg.SeasonalK, smg.SorianoPauly):
        assert fit_tags(tags, model).nobs == 200


def test_seasonal_k_recovers_the_season_and_allows_long_fish():
    tags = simulated_tags(1500)
    tags.loc[0, ["L1", "L2"]] = 104, 103
    for options in ({"harmonics": 2}, {}):
        res = fit_tags(tags, smg.SeasonalK, **options)
        band = res.k_through_year((np.arange(12) + 0.5) / 12)
        truth = 0.3 * (1 + 0.6 * np.cos(2 * np.pi * (band.index - 0.3)))
        assert (np.abs(band["estimate"] - truth) < 3.5 * band["std_err"]).all()
        assert res.growth_params["Linf"] < 103
    named = fit_tags(
        tags, smg.SeasonalK, seasons={"fast": ["Feb", 3, 4, 5, 6], "slow": [7, 8, 9, 10, 11, 12, 1]}
    )
    assert named.growth_params["K"] == pytest.approx(
        (5 * named.params["K_fast"] + 7 * named.params["K_slow"]) / 12
    )


@pytest.mark.parametrize("model", [smg.Somers, smg.PaulyCessation])
def test_k_through_the_year_is_the_curves_own_rate(fish, model):
    res, age = fit_ages(fish, model), np.array([1.1, 1.4, 1.9])
    gap = np.log(res.params["Linf"] - np.array([res.predict(age + h) for h in (-1e-6, 1e-6)]))
    assert_allclose(res.k_through_year(age % 1)["estimate"], (gap[0] - gap[1]) / 2e-6, rtol=1e-5)


class SchnuteRichardsCurve(smg.Curve):
    parameters = {
        "Linf": smg.Parameter("asymptote"),
        "alpha": smg.Parameter("positive"),
        "a": smg.Parameter("positive"),
        "b": smg.Parameter(upper=-0.01),
        "c": smg.Parameter("positive"),
    }

    def mean(self, age, Linf, alpha, a, b, c):
        return Linf * (1 + alpha * np.exp(-a * age**c)) ** (1 / b)

    def starts(self, age, length, weights):
        rates = np.array([1, 3, 10]) / age.max()
        return [
            {"Linf": length.max(), "alpha": 2, "a": a, "b": b, "c": 1}
            for a in rates
            for b in (-0.3, -1)
        ]

    def derived(self, Linf, alpha, b, **others):
        return {"L0": Linf * (1 + alpha) ** (1 / b)}


class SchnuteRichards(smg.GrowthModel):
    curve_class = SchnuteRichardsCurve


def test_a_users_curve_gets_everything():
    rng, truth = np.random.default_rng(0), [100, 5, 0.3, -1, 1.3]
    data = pd.DataFrame({"age": rng.uniform(0.05, 14, 600), "sex": rng.choice(["F", "M"], 600)})
    data["length"] = SchnuteRichardsCurve().mean(data.age, *truth) + rng.normal(0, 0.3, 600)
    params, covariance = optimize.curve_fit(
        SchnuteRichardsCurve().mean, data.age, data.length, truth, xtol=1e-13, ftol=1e-13
    )
    res = fit_ages(data, SchnuteRichards)
    assert_allclose(res.params, params, rtol=1e-4)
    assert_allclose(res.bse, np.sqrt(np.diag(covariance)), rtol=1e-3)
    assert res.growth_params["L0"] == pytest.approx(res.predict([0.0])[0])
    assert_allclose(
        res.conf_int(method="profile").loc["Linf"], res.conf_int().loc["Linf"], rtol=1e-4
    )
    assert res.bootstrap(200, rng=1).growth_table().loc["L0", "std_err"] == pytest.approx(
        res.growth_table().loc["L0", "std_err"], rel=0.2
    )
    assert smg.compare_groups(res, "sex", vary=["Linf"]).table.loc["Linf", "f_pvalue"] > 0.01
    assert fit_ages(data, SchnuteRichards, errors="student").converged


def power_curve_model(exponent):
    """A user's model whose exponent has the given name."""

    class PowerCurve(smg.Curve):
        parameters = {"a": smg.Parameter("size"), exponent: smg.Parameter("positive")}

        def mean(self, age, a, **others):
            return a * age ** others[exponent]

        def starts(self, age, length, weights):
            return [{"a": length.min(), exponent: 1}]

    class PowerModel(smg.GrowthModel):
        curve_class = PowerCurve

    return PowerModel


@pytest.mark.parametrize("errors", ["normal", "lognormal", "cv"])
@pytest.mark.parametrize("name", ["m", "p", "s", "power"])
def test_a_users_parameter_may_have_a_name_from_another_error_model(fish, name, errors):
    res, expected = (fit_ages(fish, power_curve_model(n), errors=errors) for n in (name, "b"))
    assert_allclose(res.params, expected.params)
    assert res.llf == pytest.approx(expected.llf)
    assert_allclose(res.get_prediction().summary_frame(), expected.get_prediction().summary_frame())
    assert_allclose(res.simulate(rng=1), expected.simulate(rng=1))


@pytest.mark.parametrize(("name", "errors"), [("sigma", "normal"), ("power", "power")])
def test_a_users_parameter_may_not_share_a_name_with_its_error_model(fish, name, errors):
    with pytest.raises(ValueError, match=f"'{name}'.*Rename"):
        fit_ages(fish, power_curve_model(name), errors=errors)


@pytest.mark.filterwarnings("ignore:The behavior of wald_test will change")
@pytest.mark.parametrize("model", [smg.Appeldoorn, smg.SorianoPauly])
def test_everything_inherited_works_or_says_why(model):
    res = model.from_formula(PAIRS, simulated_tags(60), **TIMES).fit()
    for owner, arguments in ((res._results, ()), (res.model, (res.params,))):
        for name in dir(owner):
            if name.startswith(("_", "plot")) or name in ("fit", "load", "from_formula"):
                continue
            if name in ("from_params", "growth_rate", "fastest_growth"):  # ours, with keywords
                continue
            member = getattr(owner, name)
            if not inspect.ismethod(member):
                continue
            needed = [
                p
                for p in inspect.signature(member).parameters.values()
                if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
            ]
            if len(needed) > len(arguments):
                continue
            try:
                member(*arguments[: len(needed)])
            except NotImplementedError as error:
                assert len(str(error)) > 30, name


def test_inherited_sandwich_attributes_are_right():
    res = fit_ages(simulated_ages(2000))
    assert_allclose(res.bsejhj, res.model.fit(cov_type="HC0").bse, rtol=0.01)
    assert_allclose(res.bsejac, res.bse, rtol=0.1)
    assert res.cov_params(column=1) == pytest.approx(res.bse["K"] ** 2)
    assert_allclose(res.cov_params(scale=1), res.normalized_cov_params)
