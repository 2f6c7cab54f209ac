import io
import subprocess
import sys
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from helpers import AGES, Line, fit_ages, fit_tags, simulated_ages, simulated_tags
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import sm_growth as smg
from benchmarks import coverage
from benchmarks import simulated as sim
from sm_growth.inference import parallel
from sm_growth.inference.resampling import Cases

METHODS = ["residual", "case", "wild", "parametric"]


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


@pytest.mark.parametrize("method", METHODS)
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
    found = res._fit.refit()(None, counts)
    for theta, loglike, row in zip(
        found.theta, res._fit.likelihood.loglike(found.cost, counts), counts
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
    refit = fit_ages(data, param_formulas={"Linf": "rare"}, errors=errors)._fit.refit()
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


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [smg.SorianoPauly, smg.MonthlyK, smg.Munro, smg.GullandHolt])
def test_linearised_fits_find_Linf_afresh(model, method):
    res = fit_tags(simulated_tags(300, C=0.4 * model.curve_class.seasonal), model)
    boot = res.bootstrap(200, method, rng=1)
    assert boot.n_failed == 0 and boot.params["Linf"].nunique() == 200
    assert 0.3 < boot.bse["Linf"] / res.growth_table().loc["Linf", "std_err"] < 1.3
    given = fit_tags(simulated_tags(300), model, Linf=105)
    assert_allclose(
        given.bootstrap(400, method, rng=1).bse[given.params.index], given.bse, rtol=0.3
    )


def test_a_linearised_case_refit_equals_a_fit_to_the_resample():
    tags = simulated_tags(80)
    counts = Cases(80).counts(np.random.default_rng(0), 5)
    for model in (smg.SorianoPauly, smg.MonthlyK, smg.Munro):
        for theta, row in zip(fit_tags(tags, model)._fit.refit()(None, counts).theta, counts):
            alone = fit_tags(tags.iloc[np.repeat(np.arange(80), row.astype(int))], model)
            assert_allclose(
                theta, [*alone.params, alone.growth_params["Linf"]], rtol=1e-4, atol=1e-6
            )


def test_one_seed_one_answer_whatever_the_workers(fish):
    res = fit_ages(fish, errors="cv")
    serial = res.bootstrap(300, "case", rng=7, n_jobs=1).params
    pd.testing.assert_frame_equal(
        res.bootstrap(300, "case", rng=7, n_jobs=2).params, serial, check_exact=True
    )
    assert not np.allclose(res.bootstrap(300, "case", rng=8).params, serial)
    assert not serial.duplicated().any()


@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_resamples_use_one_blas_thread_and_give_the_others_back(backend):
    def threads(streams=None):
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    if not threads():
        pytest.skip("this BLAS has no threads to set")
    with threadpoolctl.threadpool_limits(2, "blas"), joblib.parallel_config(backend=backend):
        assert parallel.replicate(threads, 80, 10, 1, 2, "resampling") == [{1}] * 8
        assert threads() == {2}


@pytest.mark.filterwarnings("ignore")
def test_a_local_dask_cluster_gives_the_same_draws(fish):
    distributed = pytest.importorskip("distributed")
    res = fit_ages(fish, errors="cv")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with (
        cluster,
        distributed.Client(cluster),
        distributed.get_task_stream() as stream,
        joblib.parallel_config(backend="dask"),
    ):
        draws = res.bootstrap(300, rng=7).params
    assert stream.data
    pd.testing.assert_frame_equal(draws, res.bootstrap(300, rng=7).params, check_exact=True)


def test_memory_does_not_grow_with_the_resamples():
    res, peaks = fit_ages(simulated_ages(20_000)), []
    for nrep in (60, 600):
        tracemalloc.start()
        res.bootstrap(nrep, rng=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only_and_ctrl_c_stops(monkeypatch, terminal):
    class Screen(io.StringIO):
        def isatty(self):
            return terminal

    def task(streams):
        calls.append(streams)
        if len(calls) == 3:
            raise KeyboardInterrupt

    calls, screen = [], Screen()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(parallel, "BAR_DELAY", 0)
    with pytest.raises(KeyboardInterrupt):
        parallel.replicate(task, 100, 10, 1, 1, "resampling")
    assert len(calls) == 3 and ("resampling" in screen.getvalue()) == terminal


def test_import_leaves_the_heavy_packages_alone():
    code = "import sm_growth, sys; print({'matplotlib', 'joblib', 'tqdm'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.filterwarnings("ignore")
def test_a_slice_of_the_coverage_study():
    covered = sum(coverage.linearised_trial(seed, 0)[0].astype(float) for seed in range(60)) / 60
    assert covered.loc["SorianoPauly, the regression's own", "K"] < 0.4
    assert covered.loc["SorianoPauly, growth_table()", "K"] >= 0.8
    tables = [coverage.trial("Fabens", seed, 0)[0] for seed in range(60)]
    assert (sum(table.astype(float) for table in tables).loc["profile"] >= 52).all()
