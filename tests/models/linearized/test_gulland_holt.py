"""The season in Gulland and Holt's residuals, and the working table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from sm_growth.cli.demo import demo
from sm_growth.tables.text import day_and_month
from tests.helpers import DATES, PAIRS, TAGS, YEARS, assert_printed, fit_tags, simulated_tags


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


@pytest.mark.slow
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
