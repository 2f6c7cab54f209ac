"""Lengths at birth, the Lester, Maunder and log K curves, and users' corners and tagging curves."""

import contextlib
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import sm_growth as smg
from benchmarks import optima
from benchmarks import simulated as sim
from sm_growth.curves.base import Tags, create_curve
from tests.helpers import (
    LineCurve,
    assert_printed,
    fit_ages,
    fit_tags,
    simulated_ages,
    simulated_tags,
)

LOG_K = [185, 0.22, 0.12, -0.4, 2.5, 30]
NEW = [
    (smg.Lester, sim.lester, [12, -0.5, 0.35, 4.3], {}),
    (smg.Maunder, sim.maunder, [19, 38, 0.9, 4.5], {}),
    (smg.VonBertalanffyLogK, sim.log_k, LOG_K, {"fixed": {"beta": 30}}),
]
FROM_BIRTH = [smg.Gompertz, smg.Logistic, smg.Richards, smg.Somers, smg.PaulyCessation]


def sample(curve, truth, n=200):
    rng = np.random.default_rng(0)
    age = np.ceil(rng.uniform(0, 40, n)) / 2
    length = curve(age, *truth) + rng.normal(0, 1.5, n)
    return pd.DataFrame({"age": age, "length": length, "sex": rng.choice(["F", "M"], n)})


def assert_resamples_and_saves(res):
    assert np.isfinite(np.asarray(res.bootstrap(20, rng=0).params)).all(axis=1).sum() == 20
    again = pickle.loads(pickle.dumps(res))
    assert_allclose(again.fittedvalues, res.fittedvalues)
    assert_allclose(again.bse, res.bse)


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


@pytest.mark.parametrize(("model", "plain", "truth", "options"), NEW)
def test_formulas_resamples_and_saving(model, plain, truth, options):
    data = sample(plain, truth)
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


@pytest.mark.parametrize("name", ["Lester", "Maunder", "VonBertalanffyLogK, beta fixed"])
def test_optima(name):
    assert max(optima.trial(name, seed)[0] for seed in range(3)) <= optima.SLACK


def test_a_breakpoint_loses_no_refits(public):
    draws = fit_ages(public("blacktip_shark"), smg.Lester).bootstrap(199, rng=0).params
    assert np.isfinite(np.asarray(draws)).all(axis=1).sum() == 199


def test_a_breakpoint_can_be_bounded_or_fixed():
    data = sample(*NEW[0][1:3])
    bounded = fit_ages(data, smg.Lester, bounds={"T": (5.2, 7)})
    assert bounded.params["T"] == pytest.approx(5.2)
    assert bounded.llf == pytest.approx(fit_ages(data, smg.Lester, fixed={"T": 5.2}).llf)
    # With maturity before the youngest age, what is left is von Bertalanffy's curve.
    assert fit_ages(data, smg.Lester, fixed={"T": 0}).llf == pytest.approx(fit_ages(data).llf)


@pytest.mark.parametrize("model", FROM_BIRTH)
def test_a_length_at_birth_gives_the_same_curve(fish, model):
    data = fish if model.curve_class.seasonal else simulated_ages()
    typical, res = fit_ages(data, model), fit_ages(data, model, parameterization="original")
    assert res.llf == pytest.approx(typical.llf)
    birth = typical.length_at_age(0).iloc[0]
    assert_allclose([res.params["L0"], res.bse["L0"]], birth.iloc[:2], rtol=2e-3)
    expected = typical.growth_params
    assert_allclose(res.growth_params[expected.index], expected, rtol=1e-3)
    if model.curve_class.seasonal:
        assert_allclose(res.k_through_year(), typical.k_through_year(), atol=1e-3)
    assert_resamples_and_saves(res)


@pytest.mark.parametrize("fixed", [{}, {"L0": 3.0}])
@pytest.mark.parametrize("model", [smg.Gompertz, smg.Somers, smg.PaulyCessation])
def test_groups_share_a_length_at_birth(fish, model, fixed):
    options = {"parameterization": "original", "param_formulas": {"Linf": "C(sex)"}, "fixed": fixed}
    res = fit_ages(fish, model, **options)
    births = res.predict(pd.DataFrame({"age": 0.0, "sex": fish.sex.unique()}))
    assert_allclose(births, {**res.params, **fixed}["L0"])
    lower = np.where(res.params.index == "NGT", 0, -np.inf)
    local = optimize.least_squares(
        lambda p: res.model.predict(p) - fish.length, res.params, bounds=(lower, np.inf)
    )
    assert res.converged
    assert res.ssr == pytest.approx(2 * local.cost)


class InverseLogisticCurve(smg.TaggingCurve):
    parameters = {
        "dmax": smg.Parameter("speed", lower=0),
        "L50": smg.Parameter("size"),
        "L95": smg.Parameter("size"),
    }

    def mean(self, tags, dmax, L50, L95):
        return tags.length + tags.elapsed * dmax / (1 + 19 ** ((tags.length - L50) / (L95 - L50)))

    def starts(self, tags, length, weights):
        dmax = np.sum(length - tags.length) / np.sum(tags.elapsed)
        middles = np.quantile(tags.length, [0.2, 0.5, 0.8])
        return [{"dmax": 2 * dmax, "L50": L50, "L95": 1.5 * L50} for L50 in middles]


class InverseLogistic(smg.GrowthModel):
    curve_class = InverseLogisticCurve


def test_a_users_tagging_curve():
    def plain(x, *params):
        return InverseLogisticCurve().mean(Tags(*x), *params)

    rng, truth = np.random.default_rng(0), [25, 110, 150]
    x = np.array([rng.uniform(40, 160, 200), rng.uniform(0.7, 1.3, 200), np.zeros(200)])
    tags = sim.tag_frame(x, plain(x, *truth) + rng.normal(0, 1, 200)).assign(bed=[0, 1] * 100)
    res = fit_tags(tags, InverseLogistic)
    assert_allclose(res.params, optimize.curve_fit(plain, x, tags.L2, truth)[0], rtol=1e-6)
    new = pd.DataFrame({"L1": [50, 100, 140], "dt": 1.0, "t1": 0.0})
    assert_printed(res.model.predict(truth, new, which="increment"), "24.702 16.904 2.4751")
    assert_resamples_and_saves(fit_tags(tags, InverseLogistic, param_formulas={"dmax": "C(bed)"}))
    with pytest.raises(ValueError, match="not add up"):
        res.length_at_age(10, t0=0)


class OwnAppeldoornCurve(smg.TaggingCurve):
    parameters = {
        "Linf": smg.Parameter("asymptote"),
        "K": smg.Parameter("rate"),
        "C": smg.Parameter("amplitude", phase="ts"),
        "ts": smg.Parameter("phase"),
    }

    def mean(self, tags, Linf, K, C, ts):
        return sim.appeldoorn(tags, Linf, K, C, ts)

    def starts(self, tags, length, weights):
        return [{"Linf": length.max(), "K": 0.5, "C": 0.5, "ts": ts} for ts in (0, 0.3, 0.6)]


class OwnAppeldoorn(smg.GrowthModel):
    curve_class = OwnAppeldoornCurve


def test_a_users_seasonal_tagging_curve():
    own, ours = (fit_tags(simulated_tags(), model) for model in (OwnAppeldoorn, smg.Appeldoorn))
    assert_allclose(own.params, ours.params, rtol=1e-6)
    assert_allclose(own.length_at_age([1, 5], t0=0), ours.length_at_age([1, 5], t0=0), rtol=1e-5)
    with pytest.raises(ValueError, match="release_time"):
        OwnAppeldoorn.from_formula("L2 ~ L1", simulated_tags(), time_at_large="dt")


@pytest.mark.parametrize("factor", [1, 1.05])
def test_a_users_derivatives_are_checked(factor):
    class Stated(LineCurve):
        def derivatives(self, age, a, b):
            return a + b * age, {"a": 1.0, "b": factor * age}

    class Model(smg.GrowthModel):
        curve_class = Stated

    doubted = pytest.warns(smg.IdentificationWarning, match=r"derivatives\(\) for b do not")
    with contextlib.nullcontext() if factor == 1 else doubted:
        fit_ages(simulated_ages(), Model)
