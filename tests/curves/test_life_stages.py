"""The Lester, Maunder and log K curves, and breakpoints."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import sm_growth as smg
from benchmarks import optima
from benchmarks import simulated as sim
from sm_growth.curves.base import create_curve
from tests.helpers import assert_printed, assert_resamples_and_saves, fit_ages

LOG_K = [185, 0.22, 0.12, -0.4, 2.5, 30]
NEW = [
    (smg.Lester, sim.lester, [12, -0.5, 0.35, 4.3], {}),
    (smg.Maunder, sim.maunder, [19, 38, 0.9, 4.5], {}),
    (smg.VonBertalanffyLogK, sim.log_k, LOG_K, {"fixed": {"beta": 30}}),
]


def half_year_sample(curve, truth, n=200):
    rng = np.random.default_rng(0)
    age = np.ceil(rng.uniform(0, 40, n)) / 2
    length = curve(age, *truth) + rng.normal(0, 1.5, n)
    return pd.DataFrame({"age": age, "length": length, "sex": rng.choice(["F", "M"], n)})


@pytest.mark.parametrize(
    ("case", "printed"), [(NEW[1], "55.958 124.00 188.96"), (NEW[2], "49.041 89.191 132.42")]
)
def test_reference_lengths(case, printed):
    curve = create_curve(case[0].curve_class)
    params = dict(zip(curve.parameters, case[2]))
    assert_printed(curve.mean(np.array([1.0, 3, 8]), **params), printed)


@pytest.mark.parametrize(("model", "plain", "truth", "_"), NEW[1:])
def test_derivatives(model, plain, truth, _):
    curve, age = create_curve(model.curve_class), np.linspace(0, 9, 91)
    slopes = curve.derivatives(age, **dict(zip(curve.parameters, truth)))[1]
    for name, step in zip(curve.parameters, 1e-6 * np.eye(len(truth))):
        expected = (plain(age, *(truth + step)) - plain(age, *(truth - step))) / 2e-6
        assert_allclose(slopes[name], expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "form", "printed"),
    [
        (smg.Lester, "typical", "232.56 -2.7170 0.24817 2.2736 -1753.368"),
        (smg.Gompertz, "original", "2250.2 0.20750 695.62 -1780.702"),
        (smg.Logistic, "original", "2163.9 0.28944 727.10 -1798.629"),
    ],
)
def test_blacktip(public, model, form, printed):
    res = fit_ages(public("blacktip_shark"), model, parameterization=form)
    assert_printed([*res.params, res.llf], printed)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "plain", "truth", "options"), NEW)
def test_formulas_resamples_and_saving(model, plain, truth, options):
    data = half_year_sample(plain, truth)
    res = fit_ages(data, model, **options)
    best = optimize.curve_fit(plain, data.age, data.length, truth[: len(res.params)])
    assert_allclose(res.params, best[0], rtol=1e-4)
    assert_allclose(res.bse, np.sqrt(np.diag(best[1])), rtol=1e-3)
    assert res.growth_params["Linf"] == pytest.approx(plain(1e4, *res.params))
    by_sex = dict.fromkeys(res.params.index, "C(sex)")
    both = fit_ages(data, model, param_formulas=by_sex, **options)
    apart = [fit_ages(part, model, **options).ssr for _, part in data.groupby("sex")]
    assert both.ssr == pytest.approx(sum(apart))
    assert_resamples_and_saves(res)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Lester", "Maunder", "VonBertalanffyLogK, beta fixed"])
def test_optima(name):
    assert max(optima.trial(name, seed)[0] for seed in range(3)) <= optima.SLACK


def test_a_breakpoint_loses_no_refits(public):
    draws = fit_ages(public("blacktip_shark"), smg.Lester).bootstrap(199, rng=0).params
    assert np.isfinite(np.asarray(draws)).all(axis=1).sum() == 199


def test_a_breakpoint_can_be_bounded_or_fixed():
    data = half_year_sample(*NEW[0][1:3])
    bounded = fit_ages(data, smg.Lester, bounds={"T": (5.2, 7)})
    assert bounded.params["T"] == pytest.approx(5.2)
    assert bounded.llf == pytest.approx(fit_ages(data, smg.Lester, fixed={"T": 5.2}).llf)
    # With maturity before the youngest age, what is left is von Bertalanffy's curve.
    assert fit_ages(data, smg.Lester, fixed={"T": 0}).llf == pytest.approx(fit_ages(data).llf)
