"""Units of the time at large."""

import pickle

import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import DATES, TAGS


@pytest.mark.parametrize("model", [smg.Fabens, smg.GullandHolt])
@pytest.mark.parametrize(("unit", "days"), [("days", 1), ("weeks", 7), ("months", 365.25 / 12)])
def test_the_unit_reaches_new_rows_and_saved_fits(surgeonfish_days, model, unit, days):
    surgeonfish_days = surgeonfish_days.assign(
        t=surgeonfish_days.out / days, years=surgeonfish_days.out / 365.25
    )
    plain = model.from_formula(TAGS, surgeonfish_days, time_at_large="years").fit()
    fit = model.from_formula(TAGS, surgeonfish_days, time_at_large="t", time_unit=unit).fit()
    assert_allclose(fit.params, plain.params, rtol=1e-6)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert_allclose(each.predict(surgeonfish_days), plain.predict(surgeonfish_days), rtol=1e-6)
        in_years = each.predict(surgeonfish_days, time_at_large="years", time_unit="years")
        assert_allclose(in_years, plain.predict(surgeonfish_days), rtol=1e-6)


def test_the_unit_reaches_a_laslett_model_and_the_growth_rates(surgeonfish_days):
    in_days = {"time_at_large": "out", "time_unit": "days"}
    model = pickle.loads(pickle.dumps(smg.Laslett.from_formula(TAGS, surgeonfish_days, **in_days)))
    plain = smg.Laslett.from_formula(
        TAGS, surgeonfish_days, time_at_large=surgeonfish_days.out / 365.25
    )
    params = [21, 0.5, 1, 0.5, 0.3, 0.3]
    assert_allclose(model.predict(params, surgeonfish_days), plain.predict(params))
    rate = (
        (surgeonfish_days.length_recapture - surgeonfish_days.length_release)
        / surgeonfish_days.out
        * 365.25
    )
    assert_allclose(
        smg.tagging.growth_rates(TAGS, surgeonfish_days, **in_days)["mean"], rate.mean()
    )


def test_a_unit_in_the_name_or_without_a_time_at_large(surgeonfish_days):
    with pytest.warns(ValueWarning, match="time_unit='months'"):
        smg.Fabens.from_formula(
            TAGS, surgeonfish_days, time_at_large=(surgeonfish_days.out // 90).rename("MonthsOut")
        )
    smg.Fabens.from_formula(
        TAGS, surgeonfish_days, time_at_large=surgeonfish_days.out.rename("days") / 365.25
    )
    with pytest.raises(ValueError, match="unit of time_at_large"):
        smg.Fabens.from_formula(TAGS, surgeonfish_days, time_unit="days", **DATES)
