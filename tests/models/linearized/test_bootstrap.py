"""Resamples of linearised fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from sm_growth.inference.resampling import Cases
from tests.helpers import BOOTSTRAP_METHODS, TAGS, fit_tags, simulated_tags


@pytest.mark.slow
@pytest.mark.parametrize("method", BOOTSTRAP_METHODS)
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
        for theta, row in zip(
            fit_tags(tags, model)._fit.scheme.refit()(None, counts).theta, counts
        ):
            alone = fit_tags(tags.iloc[np.repeat(np.arange(80), row.astype(int))], model)
            assert_allclose(
                theta, [*alone.params, alone.growth_params["Linf"]], rtol=1e-4, atol=1e-6
            )


def test_munros_resamples_are_not_biased_a_second_time():
    shares = []
    for seed in range(8):
        res = fit_tags(simulated_tags(300, seed, C=0), smg.Munro)
        draws = res.bootstrap(200, rng=1).params["K"]
        shares.append((draws < res.growth_params["K"]).mean())
    assert 0.25 < np.mean(shares) < 0.75


def test_resamples_on_one_side_of_the_estimate_get_a_warning(public):
    times = {"release_time": "time_release", "recapture_time": "time_recapture"}
    res = smg.SorianoPauly.from_formula(TAGS, public("rig_tags"), **times).fit()
    with pytest.warns(smg.IdentificationWarning) as caught:
        draws = res.bootstrap(200, rng=1).params["K"]
    assert (draws < res.growth_params["K"]).mean() > 0.975
    assert any("Nearly all the resamples" in str(each.message) for each in caught)
