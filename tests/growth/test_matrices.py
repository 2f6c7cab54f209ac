"""Age-length and transition matrices, against simulated fish."""

import pickle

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
    assert_allclose(res.stock_synthesis(0, 20)["estimate"], [*curve.values(), 0.1, 0.1], rtol=1e-6)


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
    found = res.stock_synthesis(1, 8)
    assert_allclose(found["estimate"].iloc[3:], stats.variation(drawn, axis=1), rtol=0.015)
    assert (found["std_err"] > 0).all()
    assert_allclose(
        res.stock_synthesis(1, 999).iloc[1, :2], [res.params["Linf"], res.bse["Linf"]], rtol=1e-5
    )


def test_a_cv_for_young_and_old_fish():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 13, 4000)
    mean = sim.von_bertalanffy(age, 100, 0.3, -0.5)
    cv = np.interp(mean, [mean.min(), mean.max()], [0.15, 0.05])
    data = pd.DataFrame({"age": age, "length": rng.normal(mean, cv * mean)})
    res = pickle.loads(pickle.dumps(fit_ages(data, errors="linear_cv")))
    found = res.stock_synthesis(1, 12).iloc[3:]
    assert (np.abs(found["estimate"] - [0.15, 0.05]) < 3 * found["std_err"]).all()
    fitted = np.interp(res.fittedvalues, res.predict([1, 12]), found["estimate"])
    assert_allclose(
        res.llf, stats.norm.logpdf(data.length, res.fittedvalues, fitted * res.fittedvalues).sum()
    )
    assert_allclose(res.model.score(res.params) * res.bse, 0, atol=1e-4)
    assert res.compare_lr_test(fit_ages(data, errors="cv")).pvalue < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (smg.Fabens, {}),
        (smg.Francis, {"errors": "grotag"}),
        (smg.Laslett, {}),
        (smg.Fabens, {"groups": "area", "re_params": ["K"]}),
    ],
)
def test_transitions_against_simulated_fish(model, options):
    tags = simulated_tags(error=3).assign(area=np.arange(200) % 20)
    res, rng = fit_tags(tags, model, **options), np.random.default_rng(0)
    found = res.transition_matrix(LENGTH_BINS, dt=0.5)
    assert_allclose(found.sum(axis=1), 1)
    assert not np.tril(found, -1).any() and found.iloc[-1, -1] == 1
    for low in (30, 80):
        new = pd.DataFrame({"L1": rng.uniform(low, low + 10, 30_000), "dt": 0.5, "t1": 0.0})
        assert_allclose(
            found.loc[low], class_shares(np.maximum(res.simulate(new, rng=1), low)), atol=0.01
        )


@pytest.mark.slow
def test_transitions_of_fish_with_their_own_curves():
    res = fit_ages(
        smg.datasets.load("simulated_individuals"), groups="fish", re_params=["Linf", "K"]
    )
    rng, bins = np.random.default_rng(0), np.arange(10, 81, 5)
    Linf, K = (
        res.params[["Linf", "K"]].to_numpy()
        * np.exp(rng.multivariate_normal([0, 0], res.cov_re, 10**5))
    ).T
    start = rng.uniform(30, 35, 10**5)
    later = Linf - (Linf - start) * np.exp(-K)
    assert_allclose(res.transition_matrix(bins).loc[30], class_shares(later, bins), atol=0.01)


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


def test_matrices_warn_of_a_fish_at_the_mean_of_its_groups(fish):
    res = fit_ages(fish, param_formulas={"Linf": "C(sex)"})
    tagged = fit_tags(simulated_tags(C=0), param_formulas={"K": "C(area)"})
    for table in (
        lambda: res.age_length_matrix([2], [10, 20, 30]),
        lambda: res.stock_synthesis(1, 4),
        lambda: tagged.transition_matrix([30, 50, 70]),
    ):
        with pytest.warns(UserWarning, match="Choose a group with data="):
            table()
