"""Ages and starting months, which MonthlyK and SeasonalK share."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import DATES, TAGS, fit_tags, simulated_tags

PRINTED_K = np.array([0.01, 0.45, 0.15, 0.7, 1.0, 1.2, 0.6, 1.3, 0.8, 0.5, 0.2, 0.05])
EXAMPLE = smg.datasets.load("monthly_k_example")


def fit_example(model=smg.SeasonalK, data=EXAMPLE, inclusive=True, **options):
    return model.from_formula(TAGS, data, inclusive=inclusive, **DATES, **options).fit()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (smg.MonthlyK, {}),
        (smg.MonthlyK, {"Linf": 100}),
        (smg.SeasonalK, {}),
        (smg.SeasonalK, {"fixed": {"Linf": 100}}),
    ],
)
def test_the_printed_months_and_mean_curve(model, options):
    res = fit_example(model, **options)
    assert res.ages().start_month.tolist() == EXAMPLE.start_month.tolist()
    printed = sum(
        fish / 22 * 100 * (1 - np.exp(-np.cumsum(np.tile(np.roll(PRINTED_K, 1 - month), 3)) / 12))
        for month, fish in {3: 9, 4: 3, 8: 10}.items()
    )
    assert_allclose(res.mean_curve(np.arange(1, 37) / 12), printed, atol=0.3)
    assert res.plot_curves().axes[0].lines and res.plot_running_k().axes[0].lines
    plt.close("all")


def test_the_start_is_on_the_true_calendar():
    born = pd.Series(pd.to_datetime(["2003-02-20", "2004-02-29", "2004-08-14", "2003-12-25"] * 4))
    release = born + pd.to_timedelta(40 * np.arange(1, 17), unit="D")
    recapture = release + pd.to_timedelta(100 + 13 * np.arange(16), unit="D")

    def lengths(dates):
        spans = [pd.date_range(*pair, inclusive="left") for pair in zip(born, dates)]
        sums = [np.sum(np.where(d.month < 7, 0.2, 0.8) / d.days_in_month / 12) for d in spans]
        return 100 * (1 - np.exp(-np.array(sums)))

    times = {"release_time": release, "recapture_time": recapture}
    ages = smg.MonthlyK(lengths(recapture), lengths(release), Linf=100, seasons=2, **times)
    ages = ages.fit().ages()
    expected = born.dt.year + (born.dt.day_of_year - 1) / (365 + born.dt.is_leap_year)
    assert_allclose(ages.start_time, expected, rtol=0, atol=1e-8)
    assert ages.start_month.tolist()[:4] == [3, 3, 8, 1]


@pytest.mark.slow
@given(seed=st.integers(0, 99))
def test_a_smooth_k_with_groups_finds_the_true_births(seed):
    rng = np.random.default_rng(seed)
    born, age, dt = rng.uniform([2000, 0.01, 0.2], [2003, 4, 1.5], (40, 3)).T
    sex = np.tile(["F", "M"], 20)
    Linf, K = np.where(sex == "F", 100, 80), np.where(sex == "F", 0.3, 0.4)

    def length(time):
        wave = np.sin(2 * np.pi * time) - np.sin(2 * np.pi * born)
        return Linf * (1 - np.exp(-K * (time - born) - 0.2 * wave / (2 * np.pi)))

    t1 = born + age
    L2 = length(t1 + dt) + 1e-5 * rng.standard_normal(40)
    tags = pd.DataFrame({"L1": length(t1), "L2": L2, "t1": t1, "dt": dt, "sex": sex})
    res = fit_tags(tags, smg.SeasonalK, harmonics=1, param_formulas={"Linf": "sex", "K": "sex"})
    assert_allclose(res.ages().start_time, born, rtol=0, atol=1e-3)
    assert_allclose(res.ages().age_recapture, age + dt, atol=1e-3)
    male = {"sex": ["M"]}
    integral = quad(lambda t: 0.4 + 0.2 * np.cos(2 * np.pi * t), 0.25, 0.85)[0]
    assert res.curves(0.6, 4, data=male).iloc[0, 0] == pytest.approx(
        80 * (1 - np.exp(-integral)), rel=1e-4
    )
    assert_allclose(res.running_k([0, 2], 1, data=male)[1], [0.6, 0.4], rtol=1e-4)


@pytest.mark.parametrize("options", [{"seasons": 4}, {"harmonics": 1}])
def test_a_fish_above_Linf_has_no_age(options):
    tags = simulated_tags()
    tags.loc[7, ["L1", "L2"]] = 112, 109
    res = fit_tags(tags, smg.SeasonalK, **options)
    with pytest.warns(smg.IdentificationWarning, match=r"'L1' is at or above Linf in row 7 \("):
        ages, mean = res.ages(), res.mean_curve()
    assert ages.loc[7].isna().all() and ages.drop(7).notna().all().all() and mean.notna().all()


def test_inclusive_is_one_more_day_everywhere():
    later = EXAMPLE.assign(date_recapture=EXAMPLE.date_recapture + pd.Timedelta(days=1))
    res, plain = fit_example(seasons=4), fit_example(data=later, inclusive=False, seasons=4)
    for each in (res, pickle.loads(pickle.dumps(res)), res.get_robustcov_results("HC0")):
        assert_allclose(each.predict(EXAMPLE), plain.predict(later), rtol=1e-7)
        assert_allclose(each.ages(), plain.ages(), rtol=1e-6)
    assert_allclose(res.bootstrap(20, rng=1).params, plain.bootstrap(20, rng=1).params, rtol=1e-4)
    with pytest.raises(ValueError, match="inclusive must be True or False"):
        fit_example(inclusive="no")


def test_random_effects_keep_both_sets_of_methods():
    tags = simulated_tags(120).assign(lake=np.arange(120) % 12)
    tags["L2"] += (tags.L2 - tags.L1) * np.linspace(-0.2, 0.2, 12)[tags.lake]
    res = fit_tags(tags, smg.SeasonalK, seasons=2, groups="lake", re_params=["Linf"])
    Linf, K = res.growth_params[["Linf", "K"]]
    assert len(res.random_effects) == 12
    assert res.mean_curve([2]).item() == pytest.approx(Linf * (1 - np.exp(-2 * K)))


@pytest.mark.parametrize("model", [smg.MonthlyK, smg.SeasonalK])
def test_months_that_shrink_the_fish_get_a_warning(model):
    x = sim.releases(np.random.default_rng(0), 300)
    res = fit_tags(sim.tag_frame(x, sim.appeldoorn(x, 100, 0.08, 7, 0.3).round(1)), model)
    for table in (res.ages, lambda: res.curves([1], [3])):
        with pytest.warns(smg.IdentificationWarning, match="shrink by more than a year's growth"):
            table()
