"""The models of growth between release and recapture."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import sm_growth as smg
from tests.helpers import (
    PAIRS,
    TIMES,
    YEARS,
    assert_printed,
    fit_ages,
    fit_tags,
    simulated_ages,
    simulated_tags,
)


def test_francis_lengths_cannot_all_vary():
    with pytest.raises(ValueError, match="out of order"):
        fit_ages(
            simulated_ages(), parameterization="francis", groups="haul", re_params=["L1", "L3"]
        )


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


def test_tagging_predictions_and_wangs_centre():
    tags = simulated_tags(C=0)
    res = fit_tags(tags, smg.Wang)
    assert_allclose(res.predict(tags[:3]), res.fittedvalues[:3])
    assert_allclose(res.predict(which="increment"), res.fittedvalues - tags.L1)
    assert_allclose(
        res.predict(tags.L1[:3].to_numpy(), time_at_large=tags.dt[:3]), res.fittedvalues[:3]
    )
    with pytest.raises(ValueError, match="new rows need times"):
        res.predict({"L1": [30]})


def test_negative_growth_and_no_time_at_large_are_data():
    tags = simulated_tags()
    tags.loc[:4, "dt"], tags.loc[:4, "L2"] = 0, tags.L1 - 0.5
    for model in (smg.Fabens, smg.Appeldoorn, smg.Baker, smg.SeasonalK, smg.SorianoPauly):
        assert fit_tags(tags, model).nobs == 200


def test_seasonal_k_recovers_the_season_and_allows_long_fish():
    tags = simulated_tags(1500)
    tags.loc[0, ["L1", "L2"]] = 104, 103
    for options in ({"harmonics": 2}, {}):
        res = fit_tags(tags, smg.SeasonalK, **options)
        band = res.k_through_year((np.arange(12) + 0.5) / 12)
        truth = 0.3 * (1 + 0.6 * np.cos(2 * np.pi * (band.index - 0.3)))
        assert (np.abs(band["estimate"] - truth) < 3.5 * band["std_err"]).all()
        assert res.growth_params["Linf"] < 103
    named = fit_tags(
        tags, smg.SeasonalK, seasons={"fast": ["Feb", 3, 4, 5, 6], "slow": [7, 8, 9, 10, 11, 12, 1]}
    )
    assert named.growth_params["K"] == pytest.approx(
        (5 * named.params["K_fast"] + 7 * named.params["K_slow"]) / 12
    )


@pytest.mark.parametrize("model", [smg.Somers, smg.PaulyCessation])
def test_k_through_the_year_is_the_curves_own_rate(fish, model):
    res, age = fit_ages(fish, model), np.array([1.1, 1.4, 1.9])
    gap = np.log(res.params["Linf"] - np.array([res.predict(age + h) for h in (-1e-6, 1e-6)]))
    assert_allclose(res.k_through_year(age % 1)["estimate"], (gap[0] - gap[1]) / 2e-6, rtol=1e-5)
