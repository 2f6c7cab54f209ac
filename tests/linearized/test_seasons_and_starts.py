"""Warnings of linearised fits, their use as starts, and the extras of Gulland and Holt."""

import pickle

import numpy as np
import pytest
from helpers import DATES, PAIRS, TAGS, TIMES, YEARS, assert_printed, fit_tags, simulated_tags
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from sm_growth.cli.demo import demo
from sm_growth.tables.text import day_and_month


def test_a_hopeless_rate_warns_and_gets_no_error(surgeonfish):
    with pytest.warns(smg.IdentificationWarning, match=r"K \(0.287, standard error 2.6\)"):
        res = smg.SorianoPauly.from_formula(TAGS, surgeonfish, **DATES).fit()
    for each in (res, pickle.loads(pickle.dumps(res))):
        assert each.growth_table().loc[["Linf", "K"], "std_err"].isna().all()
        assert "WARNING: The rate K" in str(each.summary())
    with pytest.warns(smg.IdentificationWarning, match="The rate K"):
        res.get_robustcov_results("HC1")


@pytest.mark.parametrize("model", [smg.GullandHolt, smg.Munro, smg.SorianoPauly, smg.MonthlyK])
@pytest.mark.filterwarnings("ignore:Most fish shrank")
def test_shrinking_fish_warn_at_a_given_Linf(model):
    tags = simulated_tags().assign(L2=lambda t: t.L1 - (t.L2 - t.L1) / 10)
    with pytest.warns(smg.IdentificationWarning, match="is not above zero"):
        errors = fit_tags(tags, model, Linf=100).growth_table()["std_err"]
    assert np.isnan(errors["K"]) and errors["Linf"] == 0


def test_no_season_leaves_the_phase_undefined():
    tags = simulated_tags(C=0)
    # Each fish twice, half a year apart, so that any season cancels.
    tags = tags.loc[tags.index.repeat(2)].reset_index(drop=True)
    tags["t1"] += 0.5 * (tags.index % 2)
    with pytest.warns(smg.IdentificationWarning, match="show no season"):
        linearised = fit_tags(tags, smg.SorianoPauly).growth_table()
    with pytest.warns(smg.IdentificationWarning, match="show no season"):
        residual = fit_tags(tags, smg.GullandHolt).seasonality()
    for table in (linearised, residual):
        assert table.loc[["ts", "WP"], "std_err"].isna().all()
    assert linearised.loc["K", "std_err"] > 0


def test_a_loose_Linf_gets_a_note(surgeonfish):
    loose = smg.GullandHolt.from_formula(TAGS, surgeonfish, **DATES).fit()
    assert "Loosely determined: Linf." in str(loose.summary())
    assert "Loosely" not in str(fit_tags(simulated_tags(), smg.GullandHolt).summary())


@pytest.mark.parametrize(
    ("method", "twin", "options"),
    [
        (smg.GullandHolt, smg.Fabens, {}),
        (smg.GullandHolt, smg.Wang, {}),
        (smg.Munro, smg.Fabens, {"param_formulas": {"K": "area"}}),
        (smg.SorianoPauly, smg.Appeldoorn, {"fixed": {"Linf": 100}}),
        (smg.MonthlyK, smg.SeasonalK, {}),
    ],
)
def test_a_linearised_start(method, twin, options):
    tags = simulated_tags()
    model = twin.from_formula(PAIRS, tags, **TIMES, **options)
    started = model.fit(start_params=fit_tags(tags, method).growth_params)
    assert_allclose(started.params, model.fit().params, rtol=1e-4, atol=1e-6)


def test_starts_that_start_nothing():
    tags = simulated_tags()
    with pytest.raises(ValueError, match="'Linff', which is not a parameter"):
        smg.Fabens.from_formula(PAIRS, tags, **TIMES).fit({"Linff": 90, "phi_prime": 3})
    model = smg.Francis.from_formula(PAIRS, tags, **TIMES)
    with pytest.warns(ValueWarning, match="only derived quantities"):
        res = model.fit(fit_tags(tags, smg.GullandHolt).growth_params)
    assert res.llf == pytest.approx(model.fit().llf)


def test_the_winter_point_is_a_date_only_for_tags(surgeonfish, fish):
    tagged = smg.compare([smg.Appeldoorn.from_formula(TAGS, surgeonfish, **DATES).fit()])
    assert_printed(tagged.table["WP"], "0.3164")
    assert "26 Apr" in str(tagged.summary()) and "28 Apr" in demo()
    aged = str(smg.compare([smg.Somers.from_formula("length ~ age", fish).fit()]).summary())
    assert "WP" in aged and "date" not in aged
    assert list(map(day_and_month, [0, 59.5 / 365, 0.9999])) == ["1 Jan", "1 Mar", "31 Dec"]


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("options", [{}, {"iterate": True}, {"Linf": 100}])
def test_the_residuals_give_the_true_season(options, relative):
    res = fit_tags(simulated_tags(1000, error=0.1), smg.GullandHolt, **options)
    assert_allclose(res.seasonality(relative=relative)["estimate"], [0.6, 0.3, 0.8], atol=0.02)


def test_the_season_has_honest_errors():
    tables = [fit_tags(simulated_tags(150, n), smg.GullandHolt).seasonality() for n in range(60)]
    spread = np.std([table["estimate"] for table in tables], axis=0)
    assert_allclose(np.mean([table["std_err"] for table in tables], axis=0), spread, rtol=0.25)


def test_a_season_needs_times_of_year():
    tags = simulated_tags()
    with pytest.raises(ValueError, match="needs the time of year"):
        smg.GullandHolt.from_formula(PAIRS, tags, time_at_large="dt").fit().seasonality()
    with pytest.raises(ValueError, match="cannot separate a season"):
        fit_tags(tags.assign(dt=1.0, L2=30 + 0.7 * tags.L1), smg.GullandHolt).seasonality()


def test_the_working_table():
    jones = smg.datasets.load("jones_example")
    res = smg.GullandHolt.from_formula(TAGS, jones, iterate=True, **YEARS).fit()
    assert_printed(res.first_k, "0.19813")
    assert_allclose(res.working_table()["b"], res.first_k * jones.years_at_large / 2)
    printed = res.working_table(0.2)
    assert_printed(printed["factor"], "1.0008 1.0021 1.0033 1.0005 1.0048")
    assert_printed(printed["adjusted_rate"], "15.6 12.0 9.0 5.5 3.0")
    # At the final K, one more step changes nothing.
    last = res.working_table(res.growth_params["K"])
    slope = np.polyfit(last["mean_length"], last["adjusted_rate"], 1)[0]
    assert -slope == pytest.approx(res.growth_params["K"])
