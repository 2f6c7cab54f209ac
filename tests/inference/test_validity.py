"""An interval or a test that cannot be valid is NaN, with the reason."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import AGES, PAIRS, TIMES, fit_ages, simulated_ages, simulated_tags
from numpy.testing import assert_allclose
from statsmodels.sandbox.regression.predstd import wls_prediction_std
from statsmodels.tools.sm_exceptions import InvalidTestWarning, ValueWarning

import sm_growth as smg
from benchmarks import simulated as sim


@pytest.fixture
def rare():
    return simulated_ages(203).assign(kind=["common"] * 200 + ["rare"] * 3, sex=np.arange(203) % 2)


@pytest.mark.parametrize(
    ("method", "strata"), [("case", "kind"), ("wild", None), ("residual", "kind")]
)
def test_a_tiny_group_gets_no_bootstrap_limits(rare, method, strata):
    boot = fit_ages(rare, param_formulas={"Linf": "kind"}).bootstrap(60, method, 1, strata)
    with pytest.warns(smg.IdentificationWarning, match="too few fish"):
        limits, table = boot.conf_int(), boot.growth_table({"kind": ["common", "rare"]})
        assert list(boot.bse.index[boot.bse.isna()]) == ["Linf.kind[T.rare]"]
    assert np.isnan(limits.loc["Linf.kind[T.rare]"]).all() and np.isfinite(limits.loc["K"]).all()
    assert list(table.xs("Linf", level=1)["lower"].isna()) == [False, True]


def test_a_tiny_group_can_borrow_the_others_residuals(rare):
    res = fit_ages(rare, param_formulas={"Linf": "kind"})
    assert_allclose(res.bootstrap(400, rng=1).bse, res.bse, rtol=0.15)


def test_few_clusters_and_small_strata_get_no_limits(rare):
    res = fit_ages(rare)
    for options, cause in (
        ({"groups": rare.index % 3}, "clusters"),
        ({"strata": rare.index // 2}, "strata"),
    ):
        with pytest.warns(smg.IdentificationWarning, match=cause):
            assert res.bootstrap(50, "case", rng=1, **options).conf_int().isna().all(axis=None)


def test_the_wild_bootstrap_leaves_out_the_error_parameters():
    boot = fit_ages(simulated_ages(cv=0.1), errors="power").bootstrap(60, "wild", rng=1)
    with pytest.warns(smg.IdentificationWarning, match="wild"):
        limits = boot.conf_int()
    assert list(limits.index[limits[0].isna()]) == ["power"]


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("C(sex)", {"cov_type": "cluster", "cov_kwds": {"groups": "sex"}}, None),
        ("C(haul)", {"cov_type": "cluster", "cov_kwds": {"groups": "haul"}}, "own groups"),
        ("kind", {"cov_type": "HC0"}, "too few fish"),
    ],
)
def test_a_sandwich_needs_spread_within_each_group(rare, formula, options, cause):
    model = smg.VonBertalanffy.from_formula(AGES, rare, param_formulas={"Linf": formula})
    with pytest.warns(smg.IdentificationWarning, match=cause or "own groups"):
        assert np.isnan(model.fit(**options).bse.iloc[1])


SEX = {"param_formulas": {"Linf": "C(sex)"}}


@pytest.mark.parametrize(
    ("full", "restricted"),
    [
        (SEX, {"model": smg.Logistic}),
        ({"param_formulas": {"Linf": "C(sex)", "t0": "C(sex)"}}, {"param_formulas": {"K": "sex"}}),
        ({**SEX, "errors": "student"}, {"errors": "cv"}),
        (SEX, {"weights": np.arange(400) % 4 + 1}),
        ({**SEX, "errors": "power", "fixed": {"power": 0.2}}, {}),
        ({**SEX, "bounds": {"t0": (-0.5, 1)}}, {"fixed": {"t0": -1}}),
    ],
)
def test_models_that_are_not_nested_get_no_p_value(fish, full, restricted):
    with pytest.warns(InvalidTestWarning, match="not nested"):
        assert np.isnan(fit_ages(fish, **full).compare_lr_test(fit_ages(fish, **restricted)).pvalue)


@pytest.mark.parametrize(
    ("full", "restricted"),
    [
        ({"model": smg.Somers}, {}),
        ({"model": smg.Richards}, {"model": smg.Gompertz}),
        ({"model": smg.Schnute}, {"parameterization": "francis"}),
        ({"errors": "power"}, {"errors": "cv"}),
        ({"errors": "power", **SEX}, {"fixed": {"t0": 0}}),
    ],
)
def test_nested_models_keep_theirs(fish, full, restricted):
    assert 0 <= fit_ages(fish, **full).compare_lr_test(fit_ages(fish, **restricted)).pvalue <= 1


def test_a_break_that_is_undefined_under_the_null(public):
    drum = public("RedDrum")
    with pytest.warns(InvalidTestWarning, match="tc is undefined.*bootstrap_lr_test"):
        test = fit_ages(drum, smg.DoubleVonBertalanffy).compare_f_test(fit_ages(drum))
    assert np.isnan(test.pvalue) and test.statistic > 0


def test_fits_with_different_truncation_are_not_compared():
    data = simulated_ages().query("length >= 40")
    cut, whole = fit_ages(data, min_length=40), fit_ages(data, fixed={"t0": 0})
    for job in (lambda: smg.compare([cut, whole]), lambda: cut.compare_lr_test(whole)):
        with pytest.raises(ValueError, match="min_length"):
            job()


def test_nothing_is_predicted_where_a_parameter_leaves_its_range():
    data = simulated_ages().assign(year=np.arange(200) % 10 + 2000)
    data["length"] += sim.von_bertalanffy(data.age, 100, 0.3 + (data.year - 2005) / 100, -0.5)
    res, new = fit_ages(data, param_formulas={"K": "year"}), {"age": [5, 5], "year": [2004, 1870]}
    jobs = [
        lambda: res.predict(new),
        lambda: res.simulate(new, rng=1),
        lambda: res.get_prediction(new).summary_frame()["obs_ci_upper"],
        lambda: res.length_at_age([5, 5], data=new)["estimate"],
        lambda: res.growth_table(new).xs("K", level=1)["estimate"],
        lambda: res.bootstrap(40, rng=1).curve_band(new)["upper"],
    ]
    for job in jobs:
        with pytest.warns(ValueWarning, match="formula for K leaves its range .* row 1 "):
            assert list(job().isna()) == [False, True]


@pytest.mark.parametrize("errors", ["normal", "lognormal", "cv"])
def test_no_length_is_negative(errors):
    res = fit_ages(simulated_ages(), errors=errors)
    with pytest.warns(ValueWarning, match="negative length in row 0"):
        table = res.get_prediction({"age": [-2, res.params["t0"] + 0.01]}).summary_frame()
    assert table.loc[0].isna().all() and (table.loc[1] >= 0).all()


@pytest.mark.parametrize("method", [smg.GullandHolt, smg.SorianoPauly])
def test_linearised_clusters_in_any_shape(method):
    tags = simulated_tags().assign(tank=np.arange(200) // 10, one=np.arange(200))
    model = method.from_formula(PAIRS, tags.sample(frac=1, random_state=1), **TIMES)
    tables = [
        model.fit(cov_type="cluster", cov_kwds={"groups": groups}).growth_table()["std_err"]
        for groups in (tags["tank"], tags[["tank"]], tags[["tank", "one"]], ["tank", "one"])
    ]
    for table in tables[1:]:
        assert_allclose(table, tables[0], rtol=1e-6)
    assert not np.allclose(tables[0], model.fit().growth_table()["std_err"])


def test_habits_from_statsmodels_on_nonlinear_fits():
    res = fit_ages(simulated_ages())
    robust = res.get_robustcov_results("cluster", groups="haul")
    assert_allclose(robust.bse, res.model.fit(cov_type="cluster", cov_kwds={"groups": "haul"}).bse)
    assert res.info_criteria("bic") == res.bic and res.info_criteria("aic", 1) == res.aic + 2
    table = res.summary2().tables[1]
    assert_allclose(
        table.iloc[:, [0, 1, 4, 5]], np.column_stack([res.params, res.bse, res.conf_int()])
    )
    assert list(table.index) == list(res.params.index) and "AICc" in str(res.summary2())


@pytest.mark.parametrize("method", [smg.GullandHolt, smg.SorianoPauly, smg.Munro])
def test_habits_from_statsmodels_on_linearised_fits(method):
    res = method.from_formula(PAIRS, simulated_tags(), Linf=110, **TIMES).fit(disp=0)
    ols = sm.OLS(res.model.endog, res.model.exog).fit()
    assert_allclose(wls_prediction_std(res), wls_prediction_std(ols))
    ours, theirs = (sm.graphics.plot_fit(fit, 0).axes[0].lines[1].get_ydata() for fit in (res, ols))
    assert_allclose(ours, theirs)


def test_groups_from_two_columns(rare):
    data = rare.assign(lake=np.where(rare.index < 100, "east", "west"))
    data.loc[0, "lake"] = None
    found = smg.compare_groups(fit_ages(data), ["lake", "sex"], vary="Linf")
    crossed = fit_ages(data, param_formulas={"Linf": "lake * C(sex)"})
    assert found.table.loc["Linf", "llf"] == pytest.approx(crossed.llf)
    assert ("west, 1 - east, 0", "Linf") in found.differences.index
