"""Linearised fits as starting values."""

import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import PAIRS, TIMES, fit_tags, simulated_tags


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
