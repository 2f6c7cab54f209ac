"""Only nested fits get a p-value."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import InvalidTestWarning

import sm_growth as smg
from tests.helpers import fit_ages, simulated_ages

LINF_BY_SEX = {"param_formulas": {"Linf": "C(sex)"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("full", "restricted"),
    [
        (LINF_BY_SEX, {"model": smg.Logistic}),
        ({"param_formulas": {"Linf": "C(sex)", "t0": "C(sex)"}}, {"param_formulas": {"K": "sex"}}),
        ({**LINF_BY_SEX, "errors": "student"}, {"errors": "cv"}),
        (LINF_BY_SEX, {"weights": np.arange(400) % 4 + 1}),
        ({**LINF_BY_SEX, "errors": "power", "fixed": {"power": 0.2}}, {}),
        ({**LINF_BY_SEX, "bounds": {"t0": (-0.5, 1)}}, {"fixed": {"t0": -1}}),
    ],
)
def test_models_that_are_not_nested_get_no_p_value(fish, full, restricted):
    with pytest.warns(InvalidTestWarning, match="not nested"):
        assert np.isnan(fit_ages(fish, **full).compare_lr_test(fit_ages(fish, **restricted)).pvalue)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("full", "restricted"),
    [
        ({"model": smg.Somers}, {}),
        ({"model": smg.Richards}, {"model": smg.Gompertz}),
        ({"model": smg.Schnute}, {"parameterization": "francis"}),
        ({"errors": "power"}, {"errors": "cv"}),
        ({"errors": "power", **LINF_BY_SEX}, {"fixed": {"t0": 0}}),
    ],
)
def test_nested_models_keep_theirs(fish, full, restricted):
    assert 0 <= fit_ages(fish, **full).compare_lr_test(fit_ages(fish, **restricted)).pvalue <= 1


def test_a_break_that_is_undefined_under_the_null(public):
    drum = public("RedDrum")
    with pytest.warns(InvalidTestWarning, match="tc is undefined.*bootstrap_lr_test"):
        test = fit_ages(drum, smg.DoubleVonBertalanffy).compare_f_test(fit_ages(drum))
    assert np.isnan(test.pvalue) and test.statistic > 0


def test_fits_with_different_truncation_are_not_compared():
    data = simulated_ages().query("length >= 40")
    cut, whole = fit_ages(data, min_length=40), fit_ages(data, fixed={"t0": 0})
    for job in (lambda: smg.compare([cut, whole]), lambda: cut.compare_lr_test(whole)):
        with pytest.raises(ValueError, match="min_length"):
            job()
