"""Published curves, growth rates and matrices, against closed forms and simulated fish."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sm_growth as smg
from benchmarks import reference
from benchmarks import simulated as sim
from tests.helpers import (
    PAIRS,
    TAGS,
    TIMES,
    YEARS,
    assert_printed,
    fit_ages,
    fit_tags,
    simulated_ages,
    simulated_tags,
)

BINS = np.arange(10, 121, 10)
AGE_MODELS = [
    smg.VonBertalanffy,
    smg.Gompertz,
    smg.Logistic,
    smg.Richards,
    smg.Somers,
    smg.PaulyCessation,
]


def shares(lengths, bins=BINS):
    classes = np.maximum(np.searchsorted(bins, lengths, side="right") - 1, 0)
    return np.bincount(classes, minlength=len(bins)) / len(classes)


@pytest.mark.parametrize("model", AGE_MODELS)
def test_a_published_curve_is_the_fitted_one(model, fish):
    res = fit_ages(fish, model)
    curve = pickle.loads(pickle.dumps(model.from_params(**res.params)))
    assert_allclose(curve.predict(fish.age), res.fittedvalues)
    assert_allclose(curve.growth_params, res.growth_params)
    for method, value in (("age_at_length", [15, 20]), ("growth_rate", [1.2, 2.3])):
        found, fitted = (getattr(each, method)(value)["estimate"] for each in (curve, res))
        assert_allclose(found, fitted, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (smg.Fabens, {}),
        (smg.Appeldoorn, {}),
        (smg.Baker, {}),
        (smg.Francis, {"reference_lengths": (30, 70)}),
        (smg.SeasonalK, {"harmonics": 1}),
        (smg.Wang, {}),
    ],
)
def test_published_tagging_curves_and_increments(model, options):
    tags = simulated_tags().assign(gain=lambda d: d.L2 - d.L1)
    res = fit_tags(tags, model, **options)
    extra = {"mean_release_length": tags.L1.mean()} if model is smg.Wang else {}
    curve = model.from_params(**res.params, **options, **extra)
    assert_allclose(
        curve.predict(tags.L1, time_at_large=tags.dt, release_time=tags.t1), res.fittedvalues
    )

    gains = model.from_formula("gain ~ L1", tags, response="increment", **TIMES, **options).fit()
    gains = pickle.loads(pickle.dumps(gains))
    assert_allclose([gains.params, gains.bse], [res.params, res.bse], rtol=1e-5)
    assert_allclose(gains.fittedvalues + gains.resid, tags.gain)
    assert_allclose(gains.predict(tags), res.predict(tags, which="increment"), atol=1e-5)
    assert_allclose(gains.predict(tags, which="length"), res.fittedvalues)
    assert_allclose(gains.simulate(rng=1) + tags.L1, res.simulate(rng=1), rtol=1e-6)
    assert_allclose(gains.bootstrap(9, rng=1).curve_band()["estimate"], gains.fittedvalues)
    assert gains.model.endog_names == "gain"


def test_linearised_increments():
    tags = simulated_tags(C=0, error=0.5).assign(gain=lambda d: d.L2 - d.L1)
    gains = smg.GullandHolt.from_formula("gain ~ L1", tags, response="increment", **TIMES).fit()
    assert_allclose(gains.params, smg.GullandHolt.from_formula(PAIRS, tags, **TIMES).fit().params)


def test_the_vignettes_increment_model(public):
    data = public("kenai_trout_2013").eval("gain = length_recapture - length_release")
    res = smg.Fabens.from_formula(
        "gain ~ length_release", data, response="increment", **YEARS
    ).fit()
    assert_printed([*res.params, *res.bse], "552.200 0.46770 20.389 0.05845")
    x = data[["length_release", "years_at_large"]].to_numpy().T
    covariance = optimize.curve_fit(
        lambda x, Linf, K: (Linf - x[0]) * -np.expm1(-K * x[1]), x, data.gain, res.params
    )[1]
    expected = covariance[0, 1] / np.sqrt(np.diag(covariance).prod())
    assert_allclose(res.corr_params().loc["Linf", "K"], expected, rtol=1e-4)


def test_published_curves_that_lack_something():
    with pytest.raises(ValueError, match="value for t0"):
        smg.VonBertalanffy.from_params(Linf=1, K=1)
    with pytest.raises(ValueError, match="'k'"):
        smg.VonBertalanffy.from_params(Linf=1, k=1, t0=0)
    with pytest.raises(ValueError, match="reference_ages"):
        smg.Schnute.from_params(L1=1, L2=5, a=0.2, b=1)
    porch = dict(
        zip(
            ["Linf", "K0", "t0", "K1", "lambda1", "K2", "lambda2", "ts"],
            (43.4, 0.0475, 0.443, 0.695, 0.476, 0.301, 0.344, 0.439),
        )
    )
    assert_printed(
        smg.Porch.from_params(**porch).predict([1, 2.25, 5, 20]),
        "13.571836 23.936964 31.724679 38.356938",
    )


def test_a_published_curve_over_a_fits_plot():
    figure = fit_ages(simulated_ages()).plot()
    assert (
        smg.VonBertalanffy.from_params(Linf=90, K=0.3, t0=0).plot(ax=figure, label="Old") is figure
    )
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert {"Old", "VonBertalanffy", "95% for the curve"} <= set(labels)
    x, y = figure.axes[0].lines[-1].get_data()
    assert_allclose(y, sim.von_bertalanffy(x, 90, 0.3, 0))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0, 0.99), st.floats(0, 0.9))
def test_growth_time_by_its_six_steps(ts, NGT):
    age, start = np.linspace(-1, 5, 97), ts + (1 - NGT) / 2
    years = np.floor(age - start)
    expected = years * (1 - NGT) + np.maximum(age - start - years - NGT, 0) + start
    curve = smg.PaulyCessation.from_params(Linf=30, Kpr=0.35, t0=-0.1, ts=ts, NGT=NGT)
    assert_allclose(curve.growth_time(age), expected, atol=1e-12)


def test_growth_rates_against_the_closed_form():
    for res in fit_ages(simulated_ages()), fit_tags(simulated_tags(C=0)):
        Linf, K = res.params[["Linf", "K"]]
        slope = np.array([K, Linf - 40])
        error = np.sqrt(slope @ res.cov_params().to_numpy()[:2, :2] @ slope)
        assert_allclose(res.growth_rate(length=40).iloc[0, :2], [K * (Linf - 40), error], rtol=1e-4)
        boot = res.bootstrap(400, rng=1).growth_rate(length=40)
        assert_allclose(boot["std_err"], error, rtol=0.12)
    assert_allclose(res.growth_rate(2, t0=0)["estimate"], K * Linf * np.exp(-2 * K), rtol=1e-5)


@pytest.mark.parametrize(("model", "share"), [(smg.Gompertz, np.exp(-1)), (smg.Logistic, 0.5)])
def test_fastest_growth_is_the_inflection(model, share):
    res = fit_ages(simulated_ages(), model, param_formulas={"Linf": "haul"})
    table, found = res.growth_table({"haul": [3]}).loc[0], res.fastest_growth(data={"haul": [3]})
    assert_allclose(found.loc["age"][:2], table.loc["ti"][:2], rtol=1e-3)
    assert_allclose(found.loc["length"][:2], share * table.loc["Linf"][:2], rtol=1e-3)
    with pytest.raises(ValueError, match="no smooth peak"):
        fit_ages(simulated_ages()).fastest_growth()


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
    drawn, bins = res.simulate({"age": [1, 8]}, nrep=100_000, rng=1).to_numpy(), BINS / 1.5
    assert_allclose(
        res.age_length_matrix([1, 8], bins), [shares(row, bins) for row in drawn], atol=6e-3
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
    found = res.transition_matrix(BINS, dt=0.5)
    assert_allclose(found.sum(axis=1), 1)
    assert not np.tril(found, -1).any() and found.iloc[-1, -1] == 1
    for low in (30, 80):
        new = pd.DataFrame({"L1": rng.uniform(low, low + 10, 30_000), "dt": 0.5, "t1": 0.0})
        assert_allclose(
            found.loc[low], shares(np.maximum(res.simulate(new, rng=1), low)), atol=0.01
        )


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
    assert_allclose(res.transition_matrix(bins).loc[30], shares(later, bins), atol=0.01)


def test_matrices_that_the_data_cannot_give():
    with pytest.raises(ValueError, match="how one fish grows"):
        fit_ages(simulated_ages()).transition_matrix(BINS)
    with pytest.raises(ValueError, match="Tags alone"):
        fit_tags(simulated_tags()).age_length_matrix([1], BINS)
    with pytest.raises(ValueError, match="von Bertalanffy"):
        fit_ages(simulated_ages(), smg.Gompertz).stock_synthesis(1, 10)
    with pytest.raises(ValueError, match="ascending"):
        fit_ages(simulated_ages()).age_length_matrix([1], [20, 10])


def test_laslett_as_a_published_curve_and_as_a_matrix():
    fish = smg.datasets.load("simulated_tags_and_ages")
    tags, aged = fish.query("source == 'tag'")[:80], fish.query("source == 'otolith'")
    res = smg.Laslett.from_formula(TAGS, tags, aged=aged, **YEARS).fit()
    curve = pickle.loads(pickle.dumps(smg.Laslett.from_params(**res.params)))
    assert_allclose(curve.length_at_age([2, 5])["estimate"], res.length_at_age([2, 5])["estimate"])
    drawn = res.simulate({"age": [2, 5]}, nrep=100_000, rng=1).to_numpy()
    assert_allclose(res.age_length_matrix([2, 5], BINS), [shares(row) for row in drawn], atol=6e-3)
    assert_allclose(res.stock_synthesis(2, 5)["estimate"][3:], stats.variation(drawn, 1), rtol=0.01)

    values = {"Linf": 185, "K1": 0.22, "K2": 0.12, "t0": -0.4, "alpha": 2.5, "beta": 30}
    curve = pickle.loads(
        pickle.dumps(smg.Laslett.from_params(curve=smg.VonBertalanffyLogK, **values))
    )
    assert_printed(curve.length_at_age([1, 3, 8]), "49.041 89.191 132.42")


@pytest.mark.parametrize("formula", ["age", "C(age)", "age + haul"])
def test_a_formula_in_age_is_read_at_each_age(formula):
    data = simulated_ages(600, cv=0.08)
    res = fit_ages(data, param_formulas={"sigma": formula, "K": "I(age > 4)"})
    new = pd.DataFrame({"age": [1.0, 10.0], "haul": 12})
    drawn, given = res.simulate(new, nrep=100_000, rng=1).to_numpy(), {"haul": [12]}
    for rows in (given, *[None] * ("haul" not in formula)):
        assert_allclose(res.length_at_age([1.0, 10.0], data=rows)["estimate"], res.predict(new))
        found = res.age_length_matrix([1.0, 10.0], BINS, data=rows)
        assert_allclose(found, [shares(row) for row in drawn], atol=6e-3)
        expected = [*res.predict(new), *stats.variation(drawn, axis=1)]
        assert_allclose(
            res.stock_synthesis(1, 10, data=rows)["estimate"].iloc[[0, 1, 3, 4]],
            expected,
            rtol=0.01,
        )
    assert res.plot().axes
    with pytest.warns(UserWarning, match="held at its mean"):
        res.growth_rate(3)


def test_slips_in_units_and_columns_are_pointed_out():
    with pytest.warns(UserWarning, match="unit of the lengths"):
        fit_ages(simulated_ages()).age_length_matrix([1], [100, 200, 400])
    with pytest.warns(UserWarning, match="leave out response='increment'"):
        fit_tags(simulated_tags(C=0), response="increment", fixed={"Linf": 200})
    with pytest.raises(ValueError, match="pass response='increment'"):
        fit_tags(simulated_tags(error=8).eval("L2 = L2 - L1"))


def test_laslett_takes_increments_and_needs_ages_in_years():
    fish = smg.datasets.load("simulated_tags_and_ages")[::3].eval(
        "gain = length_recapture - length_release"
    )
    tags, aged = fish.query("source == 'tag'"), fish.query("source == 'otolith'")
    res = smg.Laslett.from_formula(TAGS, tags, aged=aged, **YEARS).fit()
    gains = smg.Laslett.from_formula(
        "gain ~ length_release", tags, aged=aged, response="increment", **YEARS
    ).fit()
    assert_allclose(gains.llf, res.llf)
    assert_allclose(gains.predict(tags), res.predict(tags, which="increment"), rtol=1e-4)
    assert gains.summary().tables and gains.plot().axes
    with pytest.warns(UserWarning) as caught:
        smg.Laslett.from_formula(TAGS, tags, aged=aged.eval("age = 12 * age"), **YEARS).fit()
    assert any("ages must be in years" in str(each.message) for each in caught)


def test_a_linear_cv_with_a_formula_a_bound_and_the_bootstrap():
    data = simulated_ages(400, cv=0.08).assign(g=lambda d: d.haul % 2)
    options = {"param_formulas": {"Linf": "0 + C(g)"}, "bounds": {"K": (0.33, 1)}}
    res = fit_ages(data, errors=smg.errors.LinearCV((30, 100)), **options)

    def cost(p):
        mean = sim.von_bertalanffy(data.age, p[:2][data.g], p[2], p[3])
        cv = p[4] + (mean - 30) / 70 * (p[5] - p[4])
        return -stats.norm.logpdf(data.length, mean, cv * mean).sum()

    limits = [(80, 120), (80, 120), (0.33, 1), (-1, 0), (0.03, 0.2), (0.03, 0.2)]
    start = [100, 100, 0.34, -0.4, 0.08, 0.08]
    best = optimize.minimize(cost, start, method="SLSQP", bounds=limits, tol=1e-10)
    assert_allclose(res.llf, -cost(res.params.to_numpy()))
    assert_allclose(res.params, best.x, rtol=1e-3)
    assert_allclose(res.params["K"], 0.33)

    boot = pickle.loads(pickle.dumps(res)).bootstrap(500, "parametric", rng=1)
    assert boot.n_failed == 0 and boot.params["K"].min() >= 0.33 - 1e-9
    spreads = ["cv_young", "cv_old"]
    assert_allclose(boot.params[spreads].std(), res.bse[spreads], rtol=0.15)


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


def test_a_linear_cv_says_where_it_falls_below_zero():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 5, 800)
    mean = sim.von_bertalanffy(age, 100, 0.3, -0.5)
    length = mean * rng.normal(1, 0.16 - 0.002 * mean)
    res = fit_ages({"age": age, "length": length}, errors="linear_cv")
    with pytest.warns(UserWarning, match="falls below zero"):
        assert res.age_length_matrix([2, 20], [20, 50, 80]).isna().any(axis=1).tolist() == [0, 1]
    with pytest.warns(UserWarning, match="falls below zero"):
        assert np.isnan(res.stock_synthesis(1, 999).loc["CV_old", "estimate"])


def test_the_summary_gives_the_cv_of_the_fitted_fish():
    data = pd.concat([simulated_ages(cv=0.08), pd.DataFrame({"age": [13], "length": [120]})])
    res = fit_ages(data, errors="linear_cv")
    ends = [data.length[data.age == 1].mean(), 120]
    cv = np.polyval(np.polyfit(ends, res.params[["cv_young", "cv_old"]], 1), res.fittedvalues)
    assert f"between {cv.min():.3g} and {cv.max():.3g}." in " ".join(res.summary().notes)


def test_a_published_curve_says_that_it_takes_no_table():
    with pytest.raises(ValueError, match="lengths at release"):
        smg.Fabens.from_params(Linf=100, K=0.5).predict({"length_release": [40]})
