"""Bounded and fixed parameters."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import Line, fit_ages, fit_tags, simulated_ages, simulated_tags


def bounded_line(seed, groups=2):
    rng = np.random.default_rng(seed)
    n = 60 + 10 * groups
    data = pd.DataFrame(
        {"age": rng.uniform(1, 9, n), "m": np.arange(n) % groups, "z": rng.random(n)}
    )
    data["length"] = 20 + 4 * (data.m % 2) + 6 * data.z + 3 * data.age + rng.normal(0, 1, n)
    res = fit_ages(data, Line, param_formulas={"a": "C(m) + z"}, bounds={"a": (21, 28)})
    design = np.column_stack([np.ones(n), np.eye(groups)[data.m][:, 1:], data.z, data.age])
    return res, design, data.length.to_numpy()


def least_squares_within(design, y, held=None):
    rows = design * np.append(np.ones(design.shape[1] - 1), 0)
    constraints = [optimize.LinearConstraint(rows, 21, 28)]
    if held is not None:
        constraints.append(
            optimize.LinearConstraint(np.eye(design.shape[1])[[held[0]]], held[1], held[1])
        )
    return optimize.minimize(
        lambda p: np.sum((design @ p - y) ** 2) / 100,
        np.eye(design.shape[1])[0] * 24,
        jac=lambda p: design.T @ (design @ p - y) / 50,
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )


@pytest.mark.slow
@given(seed=st.integers(0, 10**6), groups=st.sampled_from([2, 3, 30]))
def test_a_fit_slides_along_the_bounds_of_an_additive_formula(seed, groups):
    res, design, y = bounded_line(seed, groups)
    assert res.ssr == pytest.approx(100 * least_squares_within(design, y).fun, rel=1e-6)
    assert "At a bound: a = 2" in res.summary().extra_txt


@pytest.mark.slow
def test_profiles_and_refits_slide_too():
    res, design, y = bounded_line(0)
    limits = res.conf_int(method="profile")
    for limit in limits.loc["a.z"]:
        rise = 100 * least_squares_within(design, y, (2, limit)).fun - res.ssr
        assert np.sqrt(rise / res.scale) == pytest.approx(
            stats.t.isf(0.025, res.df_resid), abs=0.01
        )
    assert res.bootstrap(100, "case", rng=1).n_failed == 0


def test_a_rate_slides_along_zero():
    tags = simulated_tags(300, C=0).assign(cold=np.arange(300) % 2, deep=np.arange(300) // 2 % 2)
    design = np.column_stack([np.ones(300), tags.cold, tags.deep])
    K = np.maximum(design @ [0.4, -0.33, -0.33], -0.02)
    x = tags[["L1", "dt"]].to_numpy().T
    tags["L2"] = sim.fabens(x, 100, K) + np.random.default_rng(0).normal(0, 1, 300)
    right = optimize.minimize(
        lambda p: np.mean((sim.fabens(x, 100 * p[0], design @ p[1:]) - tags.L2) ** 2),
        [1, 0.3, -0.1, -0.1],
        constraints=optimize.LinearConstraint([[0, 1, 1, 1]], 0, np.inf),
        method="SLSQP",
        options={"ftol": 1e-12},
    )
    res = fit_tags(tags, param_formulas={"K": "cold + deep"})
    assert res.ssr == pytest.approx(300 * right.fun, rel=1e-5)


def test_an_optimisers_own_bounds_are_refused():
    model = smg.VonBertalanffy.from_formula("length ~ age", simulated_ages())
    with pytest.raises(ValueError, match="Give the model bounds="):
        model.fit(method="lbfgs", bounds=[(40, 55), (0, 1), (-2, 2)])
    assert_allclose(
        model.fit(method="bfgs", full_output=False).params, model.fit().params, rtol=1e-5
    )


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
