"""Age-length and transition matrices, against simulated fish."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from benchmarks import reference
from benchmarks import simulated as sim
from tests.helpers import (
    LENGTH_BINS,
    PAIRS,
    TAGS,
    YEARS,
    class_shares,
    fit_ages,
    fit_tags,
    simulated_ages,
    simulated_tags,
)


def test_stock_synthesis_own_matrix(public):
    table = pd.read_csv(reference.FOLDER / "ss3_simple_age_length.csv")
    expected = table.pivot(index="age", columns="bin_lower", values="probability").loc[:19]
    curve = {"L1": 22.769, "L2": 70.3116, "K": 0.142165}
    options = {"parameterization": "schnute", "reference_ages": (0, 20)}
    found = smg.VonBertalanffy.from_params(**curve, **options).age_length_matrix(
        expected.index, expected.columns, 0.1
    )
    assert_allclose(found, expected, atol=5e-6)

    age = np.repeat(np.arange(21.0), 2)
    mean = smg.VonBertalanffy.from_params(**curve, **options).predict(age)
    data = pd.DataFrame({"age": age, "length": mean * np.resize([0.9, 1.1], 42)})
    res = fit_ages(data, errors="cv")
    assert_allclose(res.age_length_matrix(expected.index, expected.columns), expected, atol=5e-6)
    assert_allclose(
        res.stock_synthesis(0, 20)["estimate"][:5], [*curve.values(), 0.1, 0.1], rtol=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"errors": "lognormal"},
        {"errors": "linear_cv"},
        {"errors": smg.errors.Student(8)},
        {"errors": "power", "min_length": 10},
        {"groups": "fish", "re_params": ["Linf", "K"]},
    ],
    ids=str,
)
def test_the_spread_at_age_against_simulated_fish(options):
    res = fit_ages(smg.datasets.load("simulated_individuals"), **options)
    drawn, bins = res.simulate({"age": [1, 8]}, nrep=100_000, rng=1).to_numpy(), LENGTH_BINS / 1.5
    assert_allclose(
        res.age_length_matrix([1, 8], bins), [class_shares(row, bins) for row in drawn], atol=6e-3
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Two CVs cannot")
        table, endless = res.stock_synthesis(1, 8), res.stock_synthesis(1, 999)
    assert_allclose(table["estimate"].iloc[:2], drawn.mean(axis=1), rtol=2e-3)
    assert_allclose(table["estimate"].iloc[3:5], stats.variation(drawn, axis=1), rtol=0.015)
    assert_allclose(table["estimate"].iloc[5:], drawn.std(axis=1), rtol=0.015)
    assert (table["std_err"] > 0).all()
    # The mean of a lognormal lies above its median.
    log_variance = (
        res.scale if options.get("errors") == "lognormal" else res.params.get("sd_Linf", 0) ** 2
    )
    assert endless.iloc[1, 0] == pytest.approx(
        res.params["Linf"] * np.exp(log_variance / 2), rel=2e-4
    )
    if not log_variance:
        assert_allclose(endless.iloc[1, :2], [res.params["Linf"], res.bse["Linf"]], rtol=1e-5)


def test_stock_synthesis_is_warned_off_cvs_that_cannot_state_the_fit():
    res = fit_ages(simulated_ages(600, error=3))
    with pytest.warns(UserWarning, match="SD_young and SD_old instead"):
        table = res.stock_synthesis(0, 999)
    assert_allclose(table.loc[["SD_young", "SD_old"], "estimate"], np.sqrt(res.scale))
    with pytest.warns(UserWarning, match="Nor can two deviations. Fit errors='linear_cv'"):
        fit_ages(simulated_ages(600), errors="power", fixed={"power": -1}).stock_synthesis(1, 12)
    assert len(fit_ages(simulated_ages(600), errors="linear_cv").stock_synthesis(1, 12)) == 7


def test_a_cv_for_young_and_old_fish():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 13, 4000)
    mean = sim.von_bertalanffy(age, 100, 0.3, -0.5)
    cv = np.interp(mean, [mean.min(), mean.max()], [0.15, 0.05])
    data = pd.DataFrame({"age": age, "length": rng.normal(mean, cv * mean)})
    res = pickle.loads(pickle.dumps(fit_ages(data, errors="linear_cv")))
    found = res.stock_synthesis(1, 12).iloc[3:5]
    assert (np.abs(found["estimate"] - [0.15, 0.05]) < 3 * found["std_err"]).all()
    fitted = np.interp(res.fittedvalues, res.predict([1, 12]), found["estimate"])
    assert_allclose(
        res.llf, stats.norm.logpdf(data.length, res.fittedvalues, fitted * res.fittedvalues).sum()
    )
    assert_allclose(res.model.score(res.params) * res.bse, 0, atol=1e-4)
    assert res.compare_lr_test(fit_ages(data, errors="cv")).pvalue < 1e-10


def moments(matrix, low):
    """The mean and the deviation of the growth from one class, less what classes of 0.5 add."""
    growth = matrix.columns.to_numpy() - low
    mean = matrix.loc[low] @ growth
    return mean, np.sqrt(matrix.loc[low] @ (growth - mean) ** 2 - 0.5**2 / 6)


FINE = np.arange(20, 130, 0.5)


def test_grotags_growth_is_a_gamma_increment_without_its_errors_of_measurement():
    tags, rng = simulated_tags(600, C=0, error=0), np.random.default_rng(0)
    tags["L2"] = tags.L1 + (tags.L2 - tags.L1) * rng.normal(1, 0.25, 600) + rng.normal(0, 2, 600)
    res = fit_tags(tags, errors="grotag")
    Linf, K, nu, _ = res.params
    for dt in (0.25, 1):
        matrix = res.transition_matrix(FINE, dt)
        mean, cv = (Linf - 30.25) * -np.expm1(-K * dt), nu * np.sqrt(np.median(tags.dt) / dt)
        later = rng.uniform(30, 30.5, 200_000) + rng.gamma(cv**-2, mean * cv**2, 200_000)
        assert_allclose(matrix.loc[30], class_shares(later, FINE), atol=3e-3)
        assert_allclose(matrix.sum(axis=1), 1)
        assert not np.tril(matrix, -1).any() and not matrix.attrs
        assert (np.diag(matrix)[Linf < FINE] == 1).all()
    quarters = np.linalg.matrix_power(res.transition_matrix(FINE, 0.25), 4)
    year = pd.DataFrame(quarters, FINE, FINE)
    assert moments(year, 30)[1] == pytest.approx(moments(matrix, 30)[1], rel=0.15)


def test_plain_errors_count_as_growth_and_the_matrix_says_so():
    tags = simulated_tags(C=0, error=3)
    res = fit_tags(tags)
    matrix = res.transition_matrix(FINE, np.median(tags.dt))
    assert moments(matrix, 30)[1] == pytest.approx(np.sqrt(res.scale), rel=0.02)
    assert "errors of measurement" in matrix.attrs["note"]


@pytest.mark.slow
def test_transitions_of_fish_with_their_own_curves():
    res = fit_ages(
        smg.datasets.load("simulated_individuals"), groups="fish", re_params=["Linf", "K"]
    )
    typical = res.params[["Linf", "K"]].to_numpy()
    effects = np.random.default_rng(0).multivariate_normal([0, 0], res.cov_re, 10**5)
    Linf, K = (typical * np.exp(effects)).T
    mean, sd = moments(res.transition_matrix(FINE), 30)
    assert mean == pytest.approx((typical[0] - 30.25) * -np.expm1(-typical[1]), rel=1e-3)
    assert sd == pytest.approx(((Linf - 30.25) * -np.expm1(-K)).std(), rel=0.02)


@pytest.mark.slow
def test_transitions_under_lasletts_model_are_of_true_lengths():
    tags = smg.datasets.load("simulated_tags_and_ages").query("source == 'tag'")
    res = smg.Laslett.from_formula(TAGS, tags, **YEARS).fit()
    p, rng, dt = res.params, np.random.default_rng(0), tags["years_at_large"].median()
    Linf = rng.normal(p["Linf"], p["sd_Linf"], 10**6)
    length = Linf * -np.expm1(-p["K"] * rng.lognormal(p["log_age_mean"], p["log_age_sd"], 10**6))
    growth = ((Linf - length) * -np.expm1(-p["K"] * dt))[(length > 50) & (length < 50.5)]
    assert moments(res.transition_matrix(FINE, dt), 50)[1] == pytest.approx(growth.std(), rel=0.04)


def test_wide_classes_and_steps_that_do_not_add_up_are_warned_of():
    tags = simulated_tags(C=0)
    with pytest.warns(UserWarning, match="Classes of 10 are wide"):
        fit_tags(tags).transition_matrix(LENGTH_BINS)
    with pytest.warns(UserWarning, match="does not add up"):
        fit_tags(tags, smg.Wang, fixed={"beta": 0.5}).transition_matrix(FINE, 5)


@pytest.mark.parametrize(("bins", "cv"), [([10, 20, 30, 40, 50], 10), ([100, 200, 300], 0.1)])
def test_a_published_curves_matrix_in_other_units(bins, cv):
    with pytest.warns(UserWarning, match="For 10%|unit of the lengths"):
        smg.VonBertalanffy.from_params(Linf=60, K=0.2, t0=-0.5).age_length_matrix([5], bins, cv=cv)


def test_matrices_that_the_data_cannot_give():
    with pytest.raises(ValueError, match="how one fish grows"):
        fit_ages(simulated_ages()).transition_matrix(LENGTH_BINS)
    with pytest.raises(ValueError, match="Tags alone"):
        fit_tags(simulated_tags()).age_length_matrix([1], LENGTH_BINS)
    with pytest.raises(ValueError, match="von Bertalanffy"):
        fit_ages(simulated_ages(), smg.Gompertz).stock_synthesis(1, 10)
    with pytest.raises(ValueError, match="ascending"):
        fit_ages(simulated_ages()).age_length_matrix([1], [20, 10])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Two CVs cannot|The fitted mean lengths follow")
@pytest.mark.parametrize("formula", ["age", "C(age)", "age + haul"])
def test_a_formula_in_age_is_read_at_each_age(formula):
    data = simulated_ages(600, cv=0.08)
    res = fit_ages(data, param_formulas={"sigma": formula, "K": "I(age > 4)"})
    new = pd.DataFrame({"age": [1.0, 10.0], "haul": 12})
    drawn, given = res.simulate(new, nrep=100_000, rng=1).to_numpy(), {"haul": [12]}
    for rows in (given, *[None] * ("haul" not in formula)):
        assert_allclose(res.length_at_age([1.0, 10.0], data=rows)["estimate"], res.predict(new))
        found = res.age_length_matrix([1.0, 10.0], LENGTH_BINS, data=rows)
        assert_allclose(found, [class_shares(row) for row in drawn], atol=6e-3)
        expected = [*res.predict(new), *stats.variation(drawn, axis=1)]
        assert_allclose(
            res.stock_synthesis(1, 10, data=rows)["estimate"].iloc[[0, 1, 3, 4]],
            expected,
            rtol=0.01,
        )
    assert res.plot().axes
    with pytest.warns(UserWarning, match="held at its mean"):
        res.growth_rate(3)


@pytest.mark.parametrize(("unit", "per_year"), [("years", 1), ("days", 365.25)])
def test_a_transition_takes_the_scatter_of_its_own_time(unit, per_year):
    tags = simulated_tags(600, C=0, error=0)
    noise = np.random.default_rng(0).normal(0, 0.2 + 2 * tags.dt)
    tags = tags.assign(L2=tags.L2 + noise, dt=tags.dt * per_year)
    options = {"time_at_large": "dt", "time_unit": unit, "param_formulas": {"sigma": "dt"}}
    res, bins = smg.Fabens.from_formula(PAIRS, tags, **options).fit(), np.arange(20, 90, 0.25)
    for dt in (0.25, 2):
        chances = res.transition_matrix(bins, dt).loc[30].to_numpy()
        spread = np.sqrt(chances @ bins**2 - (chances @ bins) ** 2)
        assert_allclose(spread, 0.2 + 2 * dt, rtol=0.15)


@pytest.mark.filterwarnings("ignore:Two CVs cannot")
def test_matrices_warn_of_a_fish_at_the_mean_of_its_groups(fish):
    res = fit_ages(fish, param_formulas={"Linf": "C(sex)"})
    tagged = fit_tags(simulated_tags(C=0), param_formulas={"K": "C(area)"})
    for table in (
        lambda: res.age_length_matrix([2], [10, 20, 30]),
        lambda: res.stock_synthesis(1, 4),
        lambda: tagged.transition_matrix(FINE),
    ):
        with pytest.warns(UserWarning, match="Choose a group with data="):
            table()
