"""The solver against scipy, and the search against local fits, units and row order."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import sm_growth as smg
from benchmarks import optima
from benchmarks import simulated as sim
from sm_growth.design.blocks import MatrixStructure
from sm_growth.optimize.solver import minimize
from tests.helpers import fit_ages, fit_tags, simulated_ages, simulated_tags

AGE_MODELS = [
    smg.VonBertalanffy,
    smg.Somers,
    smg.PaulyCessation,
    smg.DoubleVonBertalanffy,
    smg.Gompertz,
    smg.Logistic,
    smg.Richards,
    smg.Schnute,
    smg.Porch,
]


def assert_same_fit(res, other, order, unit):
    assert_allclose(other.fittedvalues / unit, res.fittedvalues[order], rtol=2e-6)
    assert other.llf == pytest.approx(res.llf - res.nobs * np.log(unit), abs=1e-5)


@pytest.mark.parametrize("batch", [5, 200])
def test_bounded_batch_agrees_with_scipy(batch):
    rng = np.random.default_rng(1)
    designs, targets = rng.normal(size=(batch, 12, 4)), rng.normal(size=(batch, 12))
    designs[..., 1] += 3 * designs[..., 0]

    def evaluate(points, members):
        design = designs[members]
        residuals = np.einsum("bnk,bk->bn", design, points) - targets[members]
        gradient = np.einsum("bnk,bn->bk", design, residuals)
        return (residuals**2).sum(axis=1) / 2, gradient, design.transpose(0, 2, 1) @ design

    bounds = np.array([-0.2, -0.1, 0, -np.inf]), np.array([0.2, np.inf, 0.3, 0.1])
    found = minimize(
        evaluate,
        np.zeros((batch, 4)),
        bounds,
        structure=MatrixStructure(4),
        magnitude=lambda cost: cost,
        max_step=np.full(4, np.inf),
        tolerance=1e-13,
        maxiter=100,
        damping=1e-3,
    )
    expected = [
        optimize.lsq_linear(d, t, bounds, method="bvls").x for d, t in zip(designs, targets)
    ]
    assert found.converged.all()
    assert_allclose(found.theta, expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", optima.CASES)
def test_as_good_as_scipy_from_the_truth(name):
    assert max(optima.trial(name, seed)[0] for seed in range(6)) <= optima.SLACK


@pytest.mark.slow
@pytest.mark.parametrize("seed", [82, 165, 246, 279])
def test_porch_reports_the_curve_that_it_found(seed):
    """A season that fades within days once made t0, and with it the curve, a matter of rounding."""
    assert optima.trial("Porch", seed)[0] <= optima.SLACK


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
@pytest.mark.parametrize("model", AGE_MODELS)
@pytest.mark.parametrize("unit", [1e-2, 1e4])
def test_units_and_row_order_of_ages(fish, model, unit):
    res, shuffled = fit_ages(fish, model), fish.sample(frac=1, random_state=1)
    days = 1 if res._fit.curve.seasonal else 365.25
    other = fit_ages(shuffled.assign(length=shuffled.length * unit, age=shuffled.age * days), model)
    assert_same_fit(res, other, shuffled.index, unit)
    assert_allclose(other.tvalues, res.tvalues, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [smg.Fabens, smg.Wang, smg.Francis, smg.Baker, smg.Appeldoorn, smg.SeasonalK]
)
@pytest.mark.parametrize("errors", ["normal", "lognormal", "cv", "power", "student", "grotag"])
@settings(max_examples=2)
@given(unit=st.sampled_from([1e-2, 1e4]))
def test_units_and_row_order_of_tags(model, errors, unit):
    tags = simulated_tags(C=0.3 * model.curve_class.seasonal)
    shuffled = tags.sample(frac=1, random_state=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smg.IdentificationWarning)
        res = fit_tags(tags, model, errors=errors)
        other = fit_tags(
            shuffled.assign(L1=shuffled.L1 * unit, L2=shuffled.L2 * unit), model, errors=errors
        )
    assert_same_fit(res, other, shuffled.index, unit)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_separate_groups_equal_separate_fits(seed):
    """Opposite seasons, where the pooled fit is no guide to either group."""
    rng = np.random.default_rng(seed)
    age, south = rng.uniform(0.3, 4, 160), np.arange(160) % 2
    mean = sim.somers(
        age, 60 + 30 * south, 0.9 - 0.4 * south, -0.3, 1.2, rng.random() + 0.5 * south
    )
    data = {"age": age, "length": mean + rng.normal(0, 2, 160), "south": south}
    for model in (smg.Somers, smg.PaulyCessation):
        joint = fit_ages(
            data, model, param_formulas=dict.fromkeys(model.curve_class.parameters, "C(south)")
        )
        apart = [fit_ages(data, model, subset=south == group) for group in (0, 1)]
        assert joint.ssr == pytest.approx(sum(each.ssr for each in apart), rel=1e-7)
        table = joint.growth_table({"south": [0, 1]})["estimate"]
        for group in (0, 1):
            assert_allclose(table[group], apart[group].growth_params, rtol=1e-4, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("amplitude", [0.9, 1.0, 2.0])
@pytest.mark.parametrize("phase", [0.1, 0.4, 0.7])
def test_fixed_Linf_does_not_trap_t0_where_growth_stalls(amplitude, phase):
    rng = np.random.default_rng(3)
    age, truth = rng.uniform(0.5, 5, 150), [0.4, -1.0, amplitude, phase]
    length = sim.somers(age, 100, *truth) + rng.normal(0, 2, 150)
    starts = [[0.4, t0, amplitude, phase] for t0 in np.linspace(-1.6, -0.4, 7)]
    fits = [optimize.least_squares(lambda p: sim.somers(age, 100, *p) - length, s) for s in starts]
    assert smg.Somers(length, age, fixed={"Linf": 100}).fit().ssr <= 2 * min(
        f.cost for f in fits
    ) * (1 + 1e-7)


@pytest.mark.parametrize("whole", [True, False])
def test_a_large_sample_agrees_with_curve_fit(whole):
    data = simulated_ages(60_000)
    if not whole:
        data["age"] += np.random.default_rng(0).normal(0, 0.01, len(data))
    params, covariance = optimize.curve_fit(
        sim.von_bertalanffy, data.age, data.length, [100, 0.3, -0.5]
    )
    res = fit_ages(data)
    assert_allclose(res.params, params, rtol=1e-6)
    assert_allclose(res.cov_params(), covariance, rtol=1e-4)


def test_a_small_group_survives_the_thinning_of_a_large_sample():
    rng = np.random.default_rng(0)
    age, rare = rng.uniform(1, 12, 20_000), np.isin(np.arange(20_000), [7, 8, 9, 11, 12, 13])
    length = sim.von_bertalanffy(age, 100 - 30 * rare, 0.3, -0.5) + rng.normal(0, 1, 20_000)
    res = fit_ages({"age": age, "length": length, "rare": rare}, param_formulas={"Linf": "rare"})
    assert_allclose(res.params, [100, -30, 0.3, -0.5], rtol=0.05)


@pytest.mark.slow
def test_a_cessation_phase_by_group_beside_a_shared_t0():
    """Moving one group's ts by a year would have to move t0 for that group alone."""
    rng = np.random.default_rng(0)
    age, late = rng.uniform(0.3, 4, 300), np.arange(300) % 2
    length = sim.cessation(age, 80, 0.8, -0.3, 0.95 + 0.1 * late, 0.4) + rng.normal(0, 1, 300)
    data = {"age": age, "length": length, "late": late}
    res = fit_ages(data, smg.PaulyCessation, param_formulas={"ts": "0 + C(late)"})
    local = optimize.least_squares(
        lambda p: sim.cessation(age, *p[:3], p[3:5][late], p[5]) - length,
        [80, 0.8, -0.3, 0.95, 1.05, 0.4],
    )
    assert_allclose(res.params, local.x, rtol=1e-4)
    assert (np.abs(res.bootstrap(200, rng=1).params.mean() - res.params) < 0.5 * res.bse).all()


@pytest.mark.parametrize("drift", [0.06, -0.11])
def test_a_phase_that_drifts_by_more_than_a_year(drift):
    rng = np.random.default_rng(2)
    age, latitude = rng.uniform(0.3, 4, 400), rng.uniform(35, 55, 400)
    length = sim.somers(age, 40, 0.5, -0.2, 0.9, 0.2 + drift * (latitude - 45))
    data = {"age": age, "latitude": latitude, "length": length + rng.normal(0, 0.8, 400)}
    res = fit_ages(data, smg.Somers, param_formulas={"ts": "latitude"})
    assert res.params["ts.latitude"] == pytest.approx(drift, abs=0.01)
