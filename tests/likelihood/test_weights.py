"""Tables of counts, and sampling weights."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import AGES, Line, counted, fit_ages, fit_tags, simulated_ages, simulated_tags


@pytest.mark.slow
@pytest.mark.parametrize("cov_type", ["nonrobust", "HC3", "cluster"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"errors": "lognormal", "param_formulas": {"Linf": "haul"}},
        {"errors": "power", "min_length": 9.5},
        {"errors": "student", "priors": {"K": (0.3, 0.02)}},
    ],
)
def test_a_table_is_its_fish(options, cov_type):
    fish = simulated_ages(600, cv=0.05).round().assign(haul=lambda d: d.haul % 6)
    table = counted(fish)
    table.loc[len(table)] = [3, 1, 0, 0]  # a count of zero, at a length outside the limit
    keywords = {
        "cov_type": cov_type,
        "cov_kwds": {"groups": "haul"} if cov_type == "cluster" else None,
    }
    whole = smg.VonBertalanffy.from_formula(AGES, fish, **options).fit(**keywords)
    res = smg.VonBertalanffy.from_formula(AGES, table, freq_weights="n", **options).fit(**keywords)
    for name in ("params", "bse", "llf", "aicc", "bic", "nobs", "scale", "ssr", "growth_params"):
        assert_allclose(getattr(res, name), getattr(whole, name), rtol=2e-5, err_msg=name)
    new = fish.head(3)
    assert_allclose(*(r.get_prediction(new).summary_frame() for r in (res, whole)), rtol=2e-5)
    if cov_type == "nonrobust":
        assert_allclose(*(r.conf_int(method="profile") for r in (res, whole)), rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["case", "residual", "wild", "parametric"])
def test_the_bootstrap_of_a_table_draws_fish(method):
    fish = simulated_ages(1500)[["age", "length"]].round()
    boots = [fit_ages(fish), fit_ages(counted(fish), freq_weights="n")]
    whole, table = (res.bootstrap(1500, method, rng=1) for res in boots)
    assert_allclose(table.params.std(), whole.params.std(), rtol=0.1)
    widths = [np.diff(boot.conf_int(method="bca")) for boot in (table, whole)]
    assert_allclose(*widths, rtol=0.15)


def test_a_table_of_tags_for_a_curve_that_takes_their_mean():
    table = simulated_tags(80, C=0).assign(n=np.arange(80) % 5 + 1)
    whole = fit_tags(table.loc[table.index.repeat(table.n)], smg.Wang)
    assert_allclose(fit_tags(table, smg.Wang, freq_weights="n").params, whole.params, rtol=1e-5)


def test_sampling_weights_against_weighted_least_squares():
    data = simulated_ages().assign(w=lambda d: 1 + d.length / 20)
    res = fit_ages(data, Line, sampling_weights="w")
    peer = sm.WLS(data.length, sm.add_constant(data.age), data.w).fit(cov_type="HC1")
    assert_allclose([res.params, res.bse], [peer.params, peer.bse], rtol=1e-6)
    assert "AIC:" not in str(res.summary())
    for refused in (
        lambda: res.aic,
        lambda: res.conf_int(method="profile"),
        lambda: smg.compare([res, res]),
        lambda: smg.compare_groups(res, "haul"),
        lambda: res.compare_f_test(fit_ages(data, Line, sampling_weights="w", fixed={"a": 40})),
    ):
        with pytest.raises(ValueError, match="no likelihood"):
            refused()
