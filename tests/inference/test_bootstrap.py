import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, InvalidTestWarning

import sm_growth as smg
from benchmarks import simulated as sim
from sm_growth.inference.resampling import Cases
from tests.helpers import (
    AGES,
    BOOTSTRAP_METHODS,
    BY_HAUL,
    PAIRS,
    TIMES,
    Line,
    fit_ages,
    simulated_ages,
    simulated_tags,
)


def test_intervals_of_nlstools(public):
    """The reference limits carry Monte Carlo noise of their own: about a tenth of their width."""
    cases = [
        (
            "AnchovetaChile",
            smg.Somers,
            {"Linf": (20.4, 24.5), "K": (0.282, 0.445), "C": (0.64, 1.25), "ts": (0.238, 0.343)},
        ),
        ("Mosquitofish4", smg.PaulyCessation, {"Linf": (38.9, 56.4), "NGT": (0.16, 0.47)}),
    ]
    for source, model, expected in cases:
        boot = fit_ages(public(source), model).bootstrap(4999, rng=1)
        assert boot.n_failed == 0
        for name, limits in expected.items():
            assert_allclose(boot.conf_int().loc[name], limits, atol=0.12 * np.ptp(limits))


@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
@pytest.mark.parametrize("model", [smg.Somers, smg.PaulyCessation])
def test_the_bonitos_phase_is_unwrapped(public, model):
    res = fit_ages(public("Bonito"), model)
    boot = res.bootstrap(999, rng=1)
    lower, upper = boot.conf_int().loc["ts"]
    assert -0.1 < lower < 0.02 and 0.15 < upper < 0.25 and (boot.params["ts"] < 0).any()


def test_cessation_draws_across_new_year_are_still_curves_through_the_data():
    rng = np.random.default_rng(0)
    age = rng.uniform(0.3, 4, 200)
    length = sim.cessation(age, 80, 0.8, -0.3, 0.001, 0.4) + rng.normal(0, 2, 200)
    res = smg.PaulyCessation(length, age).fit()
    draws = res.bootstrap(300, rng=1).params
    assert draws["ts"].std() < 0.03 and (draws["ts"] // 1).nunique() == 2
    for draw in draws.to_numpy():
        assert np.abs(sim.cessation(age, *draw) - res.fittedvalues).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("method", BOOTSTRAP_METHODS)
@pytest.mark.parametrize("errors", ["normal", "lognormal", "cv", "student", "truncated"])
def test_spread_matches_the_standard_errors(method, errors):
    data = simulated_ages(500, cv=0.07 * (errors in ("lognormal", "cv")))
    if errors == "student":
        data = simulated_ages(500, error=0).assign(
            length=lambda d: d.length + 2 * stats.t(4).rvs(500, random_state=1)
        )
    res = (
        fit_ages(data.query("length > 36"), min_length=36)
        if errors == "truncated"
        else fit_ages(data, errors=errors)
    )
    boot = res.bootstrap(300, method, rng=2)
    assert boot.n_failed == 0
    assert_allclose(boot.bse, res.bse, rtol=0.25)
    assert (np.abs(boot.params.mean() - res.params) < 0.3 * res.bse).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (
            smg.Somers,
            {"bounds": {"C": (0, 0.8)}, "fixed": {"t0": -0.1}, "param_formulas": {"Linf": "sex"}},
        ),
        (smg.Somers, {"errors": "power"}),
        (smg.PaulyCessation, {"weights": np.arange(400) % 3 + 1}),
        (smg.Gompertz, {"errors": "lognormal"}),
    ],
)
def test_a_batched_refit_equals_a_fit_to_the_resample(fish, model, options):
    res = fit_ages(fish, model, **options)
    counts = Cases(400).counts(np.random.default_rng(0), 4)
    found = res._fit.scheme.refit()(None, counts)
    for theta, loglike, row in zip(
        found.theta, res._fit.problem.cost_scale.loglike(found.cost, counts), counts
    ):
        rows = np.repeat(np.arange(400), row.astype(int))
        alone = fit_ages(
            fish.iloc[rows],
            model,
            **{k: v[rows] if k == "weights" else v for k, v in options.items()},
        )
        assert_allclose(
            theta[: len(res.params)], alone.params, atol=0.01 * res.bse.max(), rtol=1e-3
        )
        assert loglike == pytest.approx(alone.llf, abs=1e-4)


def test_bca_against_scipy():
    data = simulated_ages(40, cv=0.15)
    res = Line.from_formula(AGES, data).fit()
    theirs = stats.bootstrap(
        (data.age, data.length),
        lambda x, y: np.polyfit(x, y, 1)[0],
        paired=True,
        n_resamples=6000,
        random_state=1,
    ).confidence_interval
    assert_allclose(
        res.bootstrap(20_000, "case", rng=1).conf_int(method="bca").loc["b"],
        theirs,
        atol=0.12 * res.bse["b"],
    )


@pytest.mark.parametrize("method", ["case", "wild"])
def test_clusters_widen_the_spread_as_the_sandwich_does(method):
    data = simulated_ages(500)
    data["length"] *= np.random.default_rng(1).normal(1, 0.08, 25)[data.haul]
    model = smg.VonBertalanffy.from_formula(AGES, data)
    sandwich = model.fit(cov_type="cluster", cov_kwds={"groups": "haul"}).bse["Linf"]
    assert sandwich > 1.4 * model.fit().bse["Linf"]
    assert model.fit().bootstrap(999, method, rng=1, groups="haul").bse["Linf"] == pytest.approx(
        sandwich, rel=0.12
    )


def test_strata_keep_their_sizes():
    strata = np.repeat([2, 0, 1], [3, 10, 20])
    counts = Cases(33, strata).counts(np.random.default_rng(0), 50)
    assert_array_equal([np.bincount(strata, row) for row in counts], [[10, 20, 3]] * 50)
    assert counts.std(axis=0).min() > 0


def test_a_resample_that_loses_a_group_is_counted_not_hidden():
    data = simulated_ages(60).assign(rare=np.arange(60) < 2)
    res = fit_ages(data, param_formulas={"Linf": "rare"})
    with pytest.warns(ConvergenceWarning, match="refits failed"):
        boot = res.bootstrap(400, "case", rng=1)
    assert boot.n_failed == pytest.approx(400 * (58 / 60) ** 60, rel=0.35)
    assert len(boot.params) + boot.n_failed == 400 and f"{boot.n_failed} of 400" in str(
        boot.summary()
    )
    assert res.bootstrap(100, "case", rng=1, strata="rare").n_failed == 0


@pytest.mark.parametrize("errors", ["normal", "cv"])
def test_a_lost_group_is_noticed_in_a_batch_of_one_resample(errors):
    data = simulated_ages(60).assign(rare=np.arange(60) < 2)
    refit = fit_ages(data, param_formulas={"Linf": "rare"}, errors=errors)._fit.scheme.refit()
    assert refit(None, np.ones((1, 60))).converged[0]
    assert not refit(None, (~data.rare).to_numpy(dtype=float)[None]).converged[0]


def test_bands_and_derived_quantities():
    res, new = fit_ages(simulated_ages(400)), pd.DataFrame({"age": [1.0, 10.0]}, index=["a", "b"])
    boot = res.bootstrap(2000, rng=1)
    delta = res.get_prediction(new).summary_frame()
    band = boot.curve_band(new)
    assert list(band.index) == ["a", "b"]
    assert_allclose(band[["lower", "upper"]], delta[["mean_ci_lower", "mean_ci_upper"]], atol=0.15)
    assert_allclose(boot.growth_params["phi_prime"], np.log10(boot.params.K * boot.params.Linf**2))
    assert_allclose(
        boot.growth_table(method="bca")["std_err"], res.growth_table()["std_err"], rtol=0.1
    )


@pytest.mark.parametrize("model", [smg.Fabens, smg.GullandHolt])
def test_the_bootstrap_keeps_the_clusters_of_the_fit(model):
    tags = simulated_tags(C=0).assign(haul=np.arange(200) // 10)
    built = model.from_formula(PAIRS, tags, **TIMES)
    plain, res = built.fit(), built.fit(**BY_HAUL)
    for method in (None, "case", "wild"):
        expected = plain.bootstrap(30, method or "case", rng=1, groups="haul")
        assert_allclose(res.bootstrap(30, method, rng=1).params, expected.params)
    with pytest.warns(InvalidTestWarning, match="ignore the clusters"):
        res.bootstrap(30, "residual", rng=1)


def test_the_wild_bootstrap_leaves_out_the_error_parameters():
    boot = fit_ages(simulated_ages(cv=0.1), errors="power").bootstrap(60, "wild", rng=1)
    with pytest.warns(smg.IdentificationWarning, match="wild"):
        limits = boot.conf_int()
    assert list(limits.index[limits[0].isna()]) == ["power"]
