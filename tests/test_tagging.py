import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import TAGS, YEARS, assert_printed, fit_ages


def test_screening_gives_reasons_and_removes_nothing():
    tags = pd.DataFrame(
        [
            [30, 33, 1],
            [30, 28, 1],
            [30, 40, 0.1],
            [30, 29, 0],
            [30, np.nan, 1],
            [30, 31, -1],
            [30.1, 29.6, 1],
        ],
        columns=["length_release", "length_recapture", "years_at_large"],
        index=list("abcdefg"),
    )
    found = smg.tagging.screen_returns(TAGS, tags, max_rate=30, max_shrinkage=0.5, **YEARS)
    assert found["reason"].tolist() == [
        "",
        "shrinkage",
        "impossible growth rate",
        "no time at large; shrinkage",
        "missing value",
        "recapture before release",
        "",
    ]
    assert list(found.index[found["ok"]]) == ["a", "g"]


def test_yellowtail_growth_rates():
    tags = smg.datasets.load("yellowtail_tags")
    assert_printed(
        smg.tagging.growth_rates(TAGS, tags, **YEARS).loc["all", ["mean", "std"]], "1.737 2.149"
    )
    test = smg.tagging.compare_growth_rates(TAGS, tags, np.ceil(tags.years_at_large), **YEARS)
    assert_printed([test.statistic, test.df, test.table["count"].sum()], "16.61 7 90")
    with pytest.raises(ValueError, match="divides by the time at large"):
        smg.tagging.growth_rates(TAGS, tags.assign(years_at_large=0), **YEARS)


def test_otoliths_read_younger_than_the_tags_imply():
    fish = smg.datasets.load("yellowtail_otoliths")
    ages = smg.tagging.reconstruct_ages(
        fish,
        "length_release",
        lambda length: length / 5.3,
        otolith_age="otolith_age",
        time_at_large=fish.days_at_large / 365,
    )
    assert_printed(ages["difference"].mean(), "2.450")


def test_ages_from_a_fit_by_sex(fish):
    res = fit_ages(fish, param_formulas={"Linf": "sex"})
    tags = pd.DataFrame({"sex": ["F", "M"], "age": [1.0, 2.0]})
    ages = smg.tagging.reconstruct_ages(tags, res.predict(tags), res, time_at_large=0.5)
    assert_allclose(ages["age_recapture"], [1.5, 2.5])
