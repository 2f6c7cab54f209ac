"""The curves against their equations as the papers write them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import sm_growth as smg
from benchmarks import simulated as sim
from sm_growth.curves.base import Tags, create_curve
from tests.helpers import assert_printed

AGE = np.linspace(0.31, 9.07, 41)
TAG = sim.releases(np.random.default_rng(0), 60)
PORCH = [43.4, 0.0475, 0.443, 0.695, 0.476, 0.301, 0.344, 0.439]


def schnute(t, L1, L2, a, b):
    share = (1 - np.exp(-a * (t - 1))) / (1 - np.exp(-a * 7))
    return (L1**b + (L2**b - L1**b) * share) ** (1 / b)


def gompertz(t, Linf, K, ti):
    return Linf * np.exp(-np.exp(-K * (t - ti)))


CASES = [
    (smg.VonBertalanffy, {}, sim.von_bertalanffy, [90, 0.3, -0.4]),
    (smg.Somers, {}, sim.somers, [90, 0.3, -0.4, 0.7, 0.35]),
    (
        smg.Somers,
        {"parameterization": "winter_point"},
        lambda t, *p: sim.somers(t, *p[:4], p[4] - 0.5),
        [90, 0.3, -0.4, 1.6, 0.35],
    ),
    (smg.PaulyCessation, {}, sim.cessation, [90, 0.5, -0.4, 0.8, 0.3]),
    (smg.DoubleVonBertalanffy, {}, sim.double, [90, 0.4, 0.1, -0.4, 3.3]),
    (smg.Porch, {}, sim.porch, PORCH),
    (smg.Porch, {"seasonal": False}, lambda t, *p: sim.porch(t, *p, 0, 1, 0), PORCH[:5]),
    (smg.Gompertz, {}, gompertz, [90, 0.5, 2]),
    (smg.Logistic, {}, lambda t, L, K, ti: L / (1 + np.exp(-K * (t - ti))), [90, 0.5, 2]),
    (
        smg.Richards,
        {},
        lambda t, L, K, ti, b: L * (1 + b * np.exp(-K * (t - ti))) ** (-1 / b),
        [90, 0.5, 2, 0.4],
    ),
    (smg.Schnute, {"reference_ages": (1, 8)}, schnute, [30, 80, 0.3, 0.6]),
    (smg.Fabens, {}, sim.fabens, [100, 0.3]),
    (smg.Wang, {}, sim.wang, [100, 0.3, 0.4]),
    (smg.Appeldoorn, {}, sim.appeldoorn, [100, 0.3, 0.6, 0.8]),
    (
        smg.Francis,
        {"reference_lengths": (30, 60), "seasonal": True},
        sim.francis,
        [18, 10, 0.5, 0.2],
    ),
    (smg.Baker, {}, sim.baker, [100, 0.3, -0.7]),
    (smg.SeasonalK, {"seasons": 4}, sim.steps, [100, 0.1, 0.5, 0.4, -0.05]),
    (smg.SeasonalK, {"harmonics": 1}, sim.harmonic, [100, 0.3, 0.1, -0.15]),
]
each_curve = pytest.mark.parametrize(("model", "options", "equation", "params"), CASES)


def prepared(model, **options):
    curve = create_curve(model.curve_class, **options)
    x = Tags(*TAG) if curve.tagging else AGE
    curve.prepare(x, list(curve.parameters))
    return curve, x


def mean(model, params, at=None, **options):
    curve, x = prepared(model, **options)
    return curve.mean(x if at is None else at, **dict(zip(curve.parameters, params)))


def nearby(curve, params, seed):
    factors = np.random.default_rng(seed).uniform(0.8, 1.2, (len(params), 3, 1))
    return dict(zip(curve.parameters, np.reshape(params, (-1, 1, 1)) * factors))


def check_derivatives(curve, x, values):
    found, slopes = curve.derivatives(x, **values)
    assert_allclose(found, curve.mean(x, **values), rtol=1e-10)
    for name, slope in slopes.items():
        up, down = (curve.mean(x, **{**values, name: values[name] + h}) for h in (1e-7, -1e-7))
        assert_allclose(np.broadcast_to(slope, up.shape), (up - down) / 2e-7, rtol=1e-5, atol=1e-5)


@pytest.mark.slow
@each_curve
@given(seed=st.integers(0, 10**6))
def test_batched_mean_and_derivatives(model, options, equation, params, seed):
    curve, x = prepared(model, **options)
    values = nearby(curve, params, seed)
    expected = [equation(np.array(x), *member) for member in np.hstack(list(values.values()))]
    assert_allclose(curve.mean(x, **values), expected, rtol=1e-9, atol=1e-9)
    check_derivatives(curve, x, values)

    for working in curve.working_forms():
        inner = working.from_public(values)
        check_derivatives(working, x, inner)
        assert_allclose(working.mean(x, **inner), expected, rtol=1e-8, atol=1e-8)
        assert_allclose(curve.mean(x, **working.to_public(inner)), expected, rtol=1e-8, atol=1e-8)


@each_curve
def test_exact_data_give_back_the_truth(model, options, equation, params):
    x = TAG if model.curve_class.tagging else AGE + 0.2
    times = {"time_at_large": x[1], "release_time": x[2]} if x.ndim == 2 else {}
    res = model(equation(x, *params), x[0] if times else x, **times, **options).fit()
    assert res.converged
    assert res.ssr < 1e-9
    if "winter_point" not in options.values():  # with C above 1, several t0 give one curve
        assert_allclose(res.params, params, rtol=1e-4)


def test_porch_printed_lengths_and_quadrature():
    ages = np.array([1, 2.25, 5, 20])
    assert_printed(mean(smg.Porch, PORCH, ages), "13.571836 23.936964 31.724679 38.356938")
    Linf, K0, t0, K1, l1, K2, l2, ts = PORCH

    def rate(x):
        return K0 + K1 * np.exp(-l1 * x) + K2 * np.exp(-l2 * x) * np.sin(2 * np.pi * (x - ts))

    areas = np.array([integrate.quad(rate, t0, age, limit=200)[0] for age in ages])
    assert_allclose(mean(smg.Porch, PORCH, ages), Linf * (1 - np.exp(-areas)), rtol=1e-8)


def test_limits_and_special_cases():
    assert_allclose(mean(smg.Richards, [90, 0.5, 2, 0]), gompertz(AGE, 90, 0.5, 2))
    for a, b in ((0, 0.5), (0.3, 0), (0, 0)):
        near = schnute(AGE, 30, 80, a or 1e-6, b or 1e-6)
        assert_allclose(mean(smg.Schnute, [30, 80, a, b], reference_ages=(1, 8)), near, rtol=1e-4)
    assert_allclose(mean(smg.Francis, [9, 9], reference_lengths=(30, 60)), TAG[0] + 9 * TAG[1])
    assert_allclose(mean(smg.Baker, [100, 0.3, 0]), sim.baker(TAG, 100, 0.3, 1e-7), rtol=1e-6)
    assert_allclose(
        mean(smg.PaulyCessation, [90, 0.5, -0.4, 0.8, 0]), sim.somers(AGE, 90, 0.5, -0.4, 1, 0.8)
    )


@given(t0=st.floats(-2, 0.2), ts=st.floats(0, 1), NGT=st.floats(0, 0.8))
def test_cessation_age_at_zero_and_next_years_phase(t0, ts, NGT):
    curve, _ = prepared(smg.PaulyCessation)
    values = {"Linf": 90, "Kpr": 0.5, "t0": t0, "ts": ts, "NGT": NGT}
    assert abs(sim.cessation(curve.derived(**values)["age_at_zero"], **values)) < 1e-9
    assert_allclose(
        sim.cessation(AGE, **curve.turn(values, "ts", 1)), sim.cessation(AGE, **values), atol=1e-9
    )
