"""Warnings of linearised fits."""

import pickle

import numpy as np
import pytest

import sm_growth as smg
from tests.helpers import DATES, TAGS, fit_tags, simulated_tags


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
