import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col
from statsmodels.regression.linear_model import RegressionModel, RegressionResults
from statsmodels.stats import diagnostic
from statsmodels.tools.numdiff import approx_fprime

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import DATES, PAIRS, TAGS, TIMES, YEARS, assert_printed, fit_tags, simulated_tags

METHODS = [smg.GullandHolt, smg.Munro, smg.SorianoPauly, smg.MonthlyK]


@pytest.mark.parametrize(
    ("model", "options", "names", "printed"),
    [
        (smg.GullandHolt, {}, ["Linf", "K"], "20.336 0.43209 1.1435"),
        (smg.Munro, {}, ["Linf", "K"], "19.257 0.53073 1.1002"),
        (smg.SorianoPauly, {}, ["Linf", "K", "C", "ts"], "25.870 0.28728 0.6560 0.8229 0.79393"),
        (smg.SorianoPauly, {"Linf": 26.9}, ["K", "C", "ts"], "0.26443 0.6663 0.8224 0.78571"),
    ],
)
@pytest.mark.filterwarnings("ignore:The rate K .0.287, standard error 2.6")
def test_surgeonfish(surgeonfish, model, options, names, printed):
    res = model.from_formula(TAGS, surgeonfish, **DATES, **options).fit()
    assert_printed([*res.growth_params[names], res.ssr_length], printed)
    if model is smg.SorianoPauly:
        assert_printed(1 - res.ssr / res.centered_tss, "0.895071" if options else "0.895086")


def test_gulland_holt_plain_iterated_and_forced():
    def fit(source, **options):
        return smg.GullandHolt.from_formula(
            TAGS, smg.datasets.load(source), **YEARS, **options
        ).fit()

    assert_printed(fit("jones_example").growth_params[:2], "90.926 0.19813")
    assert_printed(fit("jones_example", iterate=True).growth_params[:2], "90.982 0.19826")
    with pytest.warns(smg.IdentificationWarning, match="not clearly negative"):
        plain, iterated = fit("yellowtail_tags"), fit("yellowtail_tags", iterate=True)
    assert_printed(
        [*plain.growth_params[:2], *iterated.growth_params[:2]], "64.927 0.05208 65.138 0.05183"
    )
    assert_printed(plain.growth_table().loc["K", "std_err"], "0.07076")
    assert np.isnan(plain.growth_table().loc["Linf", "std_err"])
    # The printed table of the example has mean rate 9.02 and mean length 45.4.
    assert fit("jones_example", Linf=90).growth_params["K"] == pytest.approx(9.02 / (90 - 45.4))


def test_iteration_makes_gulland_holt_exact():
    tags = simulated_tags(C=0, error=0)
    assert_allclose(
        fit_tags(tags, smg.GullandHolt, iterate=True).growth_params[:2], [100, 0.3], rtol=1e-9
    )


def test_a_rising_line_has_no_Linf():
    tags = simulated_tags().assign(L2=lambda t: t.L1 * (1 + 0.2 * t.dt))
    with pytest.warns(smg.IdentificationWarning):
        assert fit_tags(tags, smg.GullandHolt).growth_params["Linf"] == np.inf


def by_hand(model, tags, Linf):
    ratio, x = np.log((Linf - tags.L2) / (Linf - tags.L1)), tags[["L1", "dt", "t1"]].to_numpy().T
    start, end = 2 * np.pi * tags.t1, 2 * np.pi * (tags.t1 + tags.dt)
    return {
        smg.GullandHolt: (
            (tags.L2 - tags.L1) / tags.dt,
            sm.add_constant(tags.eval("(L1 + L2) / 2").to_numpy()),
        ),
        smg.Munro: (-ratio / tags.dt, np.ones(len(tags))),
        smg.SorianoPauly: (
            ratio,
            np.column_stack([tags.dt, np.sin(start) - np.sin(end), np.cos(end) - np.cos(start)]),
        ),
        smg.MonthlyK: (-ratio, sim.years_in_seasons(x, 12)),
    }[model]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
@pytest.mark.parametrize("cov_type", ["nonrobust", "HC3", "cluster"])
@pytest.mark.parametrize("model", METHODS)
def test_equal_to_ols_at_a_given_Linf(model, cov_type):
    tags = simulated_tags(80)
    covariance = {
        "cov_type": cov_type,
        "cov_kwds": {"groups": np.arange(80) % 20} if cov_type == "cluster" else {},
    }
    ours = model.from_formula(
        PAIRS, tags, Linf=None if model is smg.GullandHolt else 105, **TIMES
    ).fit(**covariance)
    theirs = sm.OLS(*by_hand(model, tags, 105)).fit(**covariance)
    assert isinstance(ours.model, RegressionModel) and isinstance(ours._results, RegressionResults)
    for name in (
        "params",
        "bse",
        "pvalues",
        "resid",
        "fittedvalues",
        "llf",
        "aic",
        "bic",
        "rsquared",
        "rsquared_adj",
        "fvalue",
        "f_pvalue",
        "df_resid",
        "df_model",
        "scale",
        "condition_number",
        "HC1_se",
    ):
        assert_allclose(
            getattr(ours, name), getattr(theirs, name), rtol=1e-6, atol=1e-10, err_msg=name
        )
    assert_allclose(
        ours.get_influence().summary_frame(), theirs.get_influence().summary_frame(), atol=1e-7
    )
    assert_allclose(ours.outlier_test(), theirs.outlier_test(), atol=1e-7)
    assert_allclose(
        ours.get_prediction(tags[:3]).summary_frame(),
        theirs.get_prediction().summary_frame()[:3],
        rtol=1e-6,
    )


def test_statsmodels_diagnostics_work():
    tags = simulated_tags()
    ours, theirs = (
        fit_tags(tags, smg.GullandHolt),
        sm.OLS(*by_hand(smg.GullandHolt, tags, 105)).fit(),
    )
    checks = [
        lambda r: diagnostic.het_breuschpagan(r.resid, r.model.exog)[0],
        lambda r: diagnostic.linear_reset(r).statistic,
        lambda r: diagnostic.linear_rainbow(r)[0],
        lambda r: diagnostic.linear_harvey_collier(r)[0],
    ]
    for check in checks:
        assert_allclose(check(ours), check(theirs), rtol=1e-6)
    assert "b2" in str(summary_col([ours, fit_tags(tags, smg.SorianoPauly)]))
    model, point = ours.model, ours.params.to_numpy() * 1.01
    assert_allclose(
        model.score(point), approx_fprime(point, model.loglike, centered=True), rtol=1e-5
    )
    assert_allclose(
        model.hessian(point), approx_fprime(point, model.score, centered=True), rtol=1e-5
    )


@pytest.mark.parametrize("model", METHODS[1:])
def test_the_search_and_what_it_costs(model):
    tags = simulated_tags()
    res = fit_tags(tags, model)
    Linf, profile = res.growth_params["Linf"], res.linf_profile
    given_Linf = fit_tags(tags, model, Linf=Linf)
    assert res.df_resid == given_Linf.df_resid - 1 and given_Linf.linf_profile is None
    assert (profile.idxmin() if model is smg.Munro else profile.idxmax()) == Linf
    other = sm.OLS(*by_hand(model, tags, profile.index[120])).fit()
    expected = (
        stats_cv(other.model.endog) if model is smg.Munro else 1 - other.ssr / other.centered_tss
    )
    assert profile.iloc[120] == pytest.approx(expected)
    assert (
        res.growth_table().loc["K", "std_err"] > 2 * given_Linf.growth_table().loc["K", "std_err"]
    )
    assert "far too confident" in " ".join(str(res.summary()).split())


def stats_cv(values):
    return values.std(ddof=1) / values.mean()


@pytest.mark.parametrize("model", METHODS[1:])
def test_no_interior_optimum(model):
    tags = simulated_tags().assign(L2=lambda t: t.L1 * (1 + 0.2 * t.dt))
    with pytest.warns(smg.IdentificationWarning, match=f"no interior optimum.*{model._twin}"):
        assert fit_tags(tags, model).growth_table()["std_err"].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("model", METHODS)
@given(unit=st.sampled_from([1e-2, 10, 1e4]), seed=st.integers(0, 99))
def test_units_and_row_order(model, unit, seed):
    tags = simulated_tags(100)
    other = tags.assign(L1=tags.L1 * unit, L2=tags.L2 * unit).sample(frac=1, random_state=seed)
    tables = [fit_tags(each, model).growth_table().loc[["Linf", "K"]] for each in (tags, other)]
    assert_allclose(tables[1], tables[0].mul([unit, 1], axis=0), rtol=1e-4)


@pytest.mark.parametrize("model", METHODS)
def test_predictions_on_both_scales(model):
    tags = simulated_tags()
    res = fit_tags(tags, model)
    pd.testing.assert_series_equal(res.predict(tags[5:9]), res.fittedvalues[5:9])
    assert_allclose(res.predict(res.model.exog), res.predict())
    lengths = res.predict(tags.drop(columns="L2"), which="length")
    assert ((tags.L2 - lengths) ** 2).sum() == pytest.approx(res.ssr_length)
    assert_allclose(res.get_prediction(tags, which="length").predicted_mean, lengths)


def test_nested_tests_need_one_response():
    tags = simulated_tags()
    monthly, quarterly = (fit_tags(tags, smg.MonthlyK, Linf=100, seasons=n) for n in (12, 4))
    plain = [sm.OLS(fit.model.endog, fit.model.exog).fit() for fit in (monthly, quarterly)]
    for name in ("compare_f_test", "compare_lr_test", "compare_lm_test"):
        assert_allclose(getattr(monthly, name)(quarterly), getattr(plain[0], name)(plain[1]))
        with pytest.raises(ValueError, match="same Linf="):
            getattr(fit_tags(tags, smg.MonthlyK), name)(quarterly)
    with pytest.raises(ValueError, match="fit SeasonalK"):
        monthly.conf_int(method="profile")
