"""The names and columns that the terms of a formula use."""

import numpy as np  # noqa: F401 (formulas use it)
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import AGES, fit_ages, simulated_ages


def test_columns_that_are_not_what_a_formula_takes_them_for():
    data = simulated_ages()
    data = data.assign(depth=(data.haul / 2).astype(str), lake=pd.Series([1, "1", 2, 2] * 50))
    with pytest.warns(ValueWarning, match="numbers as text"):
        smg.VonBertalanffy.from_formula(AGES, data, param_formulas={"Linf": "depth"})
    for formula, message in (
        ("C(lake)", "written alike"),
        ("I(haul.mean())", "one value for all rows"),
        ("haul.apply(lambda v: v > 3)", "Lambda"),
    ):
        with pytest.raises(ValueError, match=message):
            fit_ages(data, param_formulas={"Linf": formula})


def test_terms_use_the_callers_names(fish):
    def years(months):
        return months / per_year

    per_year, C, outside = 12, 0.6, fish.sex.to_numpy()  # noqa: F841 (the formulas use them)
    data = pd.DataFrame({"Total length": fish.length, "months": fish.age * 12})
    expected = fit_ages(fish, param_formulas={"K": "C(sex)"})
    for term in ("I(months / 12)", "years(months)", "np.divide(months, per_year)"):
        res = smg.VonBertalanffy.from_formula(
            f'Q("Total length") ~ {term}', data, param_formulas={"K": "C(outside)"}
        ).fit()
        assert_allclose(res.params, expected.params, rtol=1e-6)
        assert_allclose(
            res.predict({"months": [24], "outside": ["M"]}),
            expected.predict({"age": [2], "sex": ["M"]}),
        )
    with pytest.raises(ValueError, match="pass a DataFrame"):
        res.predict([24])


def test_numerals_as_text_do_arithmetic_as_numbers():
    data = simulated_ages()
    res = smg.VonBertalanffy.from_formula(
        "length ~ I(age * 2)", data.assign(age=data.age.astype(int).astype(str))
    ).fit()
    assert res.params["K"] == pytest.approx(fit_ages(data).params["K"] / 2)


def test_a_mistyped_covariate_does_not_become_a_factor(fish):
    fish = fish.assign(depth=[*range(399), "deep"]).set_axis(range(100, 500))
    with pytest.raises(ValueError, match="'depth' has text among its numbers in row 499"):
        fit_ages(fish, param_formulas={"K": "depth"})


def test_terms_that_bypass_the_data_cannot_predict(fish):
    older = fish.assign(age=fish.age + 1, sex="M")
    for formula, formulas in (("length ~ fish.age", {}), (AGES, {"K": "C(fish.sex)"})):
        res = smg.VonBertalanffy.from_formula(formula, fish, param_formulas=formulas).fit()
        with pytest.raises(ValueError, match="plain column names"):
            res.predict(older)


def test_a_column_named_C(fish):
    res = fit_ages(fish.assign(C=1.0), param_formulas={"Linf": "C(sex)"})
    assert_allclose(res.predict(fish), res.fittedvalues)
