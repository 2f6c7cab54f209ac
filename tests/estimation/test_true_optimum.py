"""The optimum and the limits that are reported are the true ones."""

import numpy as np
import pandas as pd
import pytest
from helpers import TAGS, YEARS, Line, fit_ages, fit_tags, simulated_ages, simulated_tags
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sm_growth as smg
from benchmarks import simulated as sim
from sm_growth.design.sample import Sample
from sm_growth.likelihood.error_models import resolution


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


@given(seed=st.integers(0, 10**6), groups=st.sampled_from([2, 3, 30]))
def test_a_fit_slides_along_the_bounds_of_an_additive_formula(seed, groups):
    res, design, y = bounded_line(seed, groups)
    assert res.ssr == pytest.approx(100 * least_squares_within(design, y).fun, rel=1e-6)
    assert "At a bound: a = 2" in res.summary().extra_txt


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


@pytest.mark.parametrize("drift", [0.06, -0.11])
def test_a_phase_that_drifts_by_more_than_a_year(drift):
    rng = np.random.default_rng(2)
    age, latitude = rng.uniform(0.3, 4, 400), rng.uniform(35, 55, 400)
    length = sim.somers(age, 40, 0.5, -0.2, 0.9, 0.2 + drift * (latitude - 45))
    data = {"age": age, "latitude": latitude, "length": length + rng.normal(0, 0.8, 400)}
    res = fit_ages(data, smg.Somers, param_formulas={"ts": "latitude"})
    assert res.params["ts.latitude"] == pytest.approx(drift, abs=0.01)


def test_the_profile_of_t0_closes_at_the_youngest_age():
    rng = np.random.default_rng(9)
    age = rng.choice([2.0, 3, 4, 5, 6], 28)
    res = smg.VonBertalanffy(sim.von_bertalanffy(age, 48, 0.5, -0.3) + rng.normal(0, 3.5, 28), age)
    assert res.fit().conf_int(method="profile")[2, 1] == pytest.approx(2, abs=0.03)


@given(step=st.sampled_from([0.1, 0.5, 1, 2.54]), offset=st.floats(0, 1), seed=st.integers(0, 99))
def test_the_step_of_the_lengths_is_found_in_any_unit(step, offset, seed):
    lengths = offset + step * np.random.default_rng(seed).integers(50, 400, 40)
    assert resolution(Sample(lengths, lengths)) == pytest.approx(step)


@pytest.mark.parametrize("errors", ["grotag", smg.errors.Grotag(outliers=True, bias=True)])
def test_zero_increments_win_nothing(public, errors):
    clams = public("surf_clam_tags")
    with pytest.warns(smg.IdentificationWarning) as caught:
        res = smg.Fabens.from_formula(TAGS, clams, errors=errors, **YEARS).fit()
    assert any("exactly zero" in str(warning.message) for warning in caught)
    assert res.params["s"] >= 0.0999 / np.sqrt(6) and res.bse.isna().all()
    plain = smg.Fabens.from_formula(TAGS, clams, **YEARS).fit()
    table = smg.compare({"spike": res, "plain": plain}).table
    assert list(table.index) == ["plain", "spike"] and table.loc["plain", "weight"] == 1


def test_student_errors_cannot_collapse_onto_repeated_lengths():
    data = simulated_ages(200).query("age in (1, 3, 8)").round()
    data["length"] = data.length.where(
        np.arange(len(data)) % 8 == 0, data.age.map({1: 36, 3: 65, 8: 92})
    )
    with pytest.warns(smg.IdentificationWarning, match="rounding the lengths to 1"):
        res = fit_ages(data, errors="student")
    assert_allclose(np.sqrt(res.scale), 1 / np.sqrt(12), rtol=1e-5)


def test_coarse_lengths_with_honest_zeros_raise_no_warning():
    tags = simulated_tags(300, C=0).assign(dt=lambda t: t.dt / 10)
    growth = sim.fabens(tags[["L1", "dt"]].to_numpy().T, 100, 0.3) - tags.L1
    tags["L2"] = tags.L1 + growth * np.random.default_rng(0).normal(1, 0.3, 300)
    tags = tags.round({"L1": 0, "L2": 0})
    assert (tags.L1 == tags.L2).sum() > 20
    assert np.isfinite(fit_tags(tags, errors="grotag").bse["K"])


def test_an_optimisers_own_bounds_are_refused():
    model = smg.VonBertalanffy.from_formula("length ~ age", simulated_ages())
    with pytest.raises(ValueError, match="Give the model bounds="):
        model.fit(method="lbfgs", bounds=[(40, 55), (0, 1), (-2, 2)])
    assert_allclose(
        model.fit(method="bfgs", full_output=False).params, model.fit().params, rtol=1e-5
    )
