"""What users of statsmodels expect of a model and its results."""

import inspect

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.sandbox.regression.predstd import wls_prediction_std

import sm_growth as smg
from tests.helpers import PAIRS, TIMES, fit_ages, simulated_ages, simulated_tags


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


def test_arrays_in_arrays_out_and_pandas_in_pandas_out(fish):
    res, plain = fit_ages(fish), smg.VonBertalanffy(fish.length.tolist(), fish.age.to_numpy()).fit()
    assert isinstance(res.model, GenericLikelihoodModel)
    assert isinstance(plain.params, np.ndarray) and plain.model.exog_names == ["Linf", "K", "t0"]
    assert_allclose(plain.params, res.params[["Linf", "K", "t0"]])
    assert_allclose(plain.predict([1, 2]), res.predict({"age": [1, 2]}))
    assert_allclose(res.fittedvalues + res.resid, fish.length)
    assert res.aicc == pytest.approx(res.aic + 2 * 4 * 5 / (400 - 5))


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
