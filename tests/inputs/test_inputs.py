"""Formulas, the row mask, and bad input."""

import numpy as np
import pandas as pd
import pytest
from helpers import AGES, PAIRS, TIMES, fit_ages, fit_tags, simulated_ages, simulated_tags
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg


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


def test_one_mask_for_every_input():
    tags = simulated_tags().assign(n=2.0, haul=np.arange(200.0) % 20, depth=np.arange(200.0) % 7)
    tags.index = np.arange(200) // 2 + 1000
    for row, column in enumerate(["L1", "L2", "dt", "t1", "n", "area", "depth", "haul"]):
        tags.iloc[3 * row, tags.columns.get_loc(column)] = np.nan
    before = tags.copy()

    def fit(data):
        formulas = {"Linf": "area", "K": "center(depth)"}
        model = smg.Appeldoorn.from_formula(
            PAIRS, data, weights=data.n.to_numpy(), param_formulas=formulas, **TIMES
        )
        return model.fit(cov_type="cluster", cov_kwds={"groups": data.haul})

    res, clean = fit(tags), fit(tags.dropna())
    assert_allclose([res.params, res.bse], [clean.params, clean.bse], rtol=1e-7)
    assert res.resid.index.equals(tags.dropna().index) and "8 rows were dropped" in str(
        res.summary()
    )
    pd.testing.assert_frame_equal(tags, before)


def test_a_fit_does_not_follow_later_changes_to_the_data(fish):
    length, age = fish.length.to_numpy(copy=True), fish.age.to_numpy(copy=True)
    models = smg.VonBertalanffy(length, age), smg.VonBertalanffy.from_formula(AGES, fish)
    expected = fit_ages(fish).params
    length[:], fish.loc[:, "length"] = 1, 1
    for model in models:
        assert_allclose(model.fit().params, expected)


def test_subsets_and_values_of_either_length(fish):
    male, weights = fish.sex == "M", np.arange(400) % 3 + 1
    expected = fit_ages(fish[male], weights=weights[male]).params
    for subset in (male, male.to_numpy(), fish.index[male]):
        for given in (weights, weights[male], pd.Series(weights)[::-1]):
            assert_allclose(fit_ages(fish, subset=subset, weights=given).params, expected)


def test_nullable_and_categorical_columns(fish):
    fish = fish.assign(month=(fish.age * 12).round(), year=np.arange(400) % 3)
    fish.loc[3, "length"], fish.loc[4, "sex"], fish.loc[5, "year"] = np.nan, None, np.nan
    options = {
        "formula": "length ~ I(month / 12)",
        "param_formulas": {"Linf": "sex", "K": "C(year)"},
    }
    expected = smg.VonBertalanffy.from_formula(data=fish, **options).fit()
    unused = pd.CategoricalDtype(["F", "juvenile", "M"])
    for data in (
        fish.convert_dtypes(),
        fish.astype({"sex": unused, "month": "category", "year": "category"}),
    ):
        res = smg.VonBertalanffy.from_formula(data=data, **options).fit()
        assert res.nobs == 397
        assert_allclose(res.params, expected.params)
        for new in (data[:12], fish[:12], data[data.sex == "M"][:3]):
            assert_allclose(res.predict(new), expected.predict(fish.loc[new.index]))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("L2", "12 cm", r"'L2' has text .* row 107 \('12 cm'\)"),
        ("dt", "soon", r"'dt' has text .* row 107"),
        ("L1", np.inf, r"'L1' is infinite in row 107"),
        ("L1", 0, r"'L1' is zero or less in row 107"),
        ("L2", -999, r"'L2' is zero or less in row 107 \(-999"),
        ("dt", -0.5, r"recapture comes before the release: 'dt' .* row 107"),
    ],
)
@pytest.mark.parametrize("model", [smg.Fabens, smg.SorianoPauly])
def test_bad_values_name_the_column_and_row(model, column, value, message):
    tags = simulated_tags().astype({column: object}).set_axis(range(100, 300))
    tags.loc[107, column] = value
    with pytest.raises(ValueError, match=message):
        fit_tags(tags, model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "length ~ age + sex"}, r"param_formulas=\{'Linf': 'sex'\}"),
        ({"formula": "length ~ Age"}, "no column 'Age'. Did you mean 'age'"),
        ({"formula": "length ~ C(age)"}, "plain age"),
        ({"formula": "length ~ sex"}, "'sex' has text"),
        ({"formula": "length ~"}, "Cannot read|one term"),
        ({"formula": "length ~ I(age"}, "Cannot read"),
        ({"fixed": {"k": 1}}, "'k', which is not a parameter.*Linf, K, t0"),
        ({"bounds": {"L": (0, 1)}}, "not a parameter"),
        ({"param_formulas": {"L": "sex"}}, "not a parameter"),
        ({"param_formulas": {"K": "site"}}, "no column 'site'"),
        ({"param_formulas": {"K": "sex + I(sex == 'M')"}}, "cannot tell apart"),
        ({"param_formulas": {"K": "sex"}, "fixed": {"K": 1}}, "both fixed"),
        ({"fixed": {"K": -1}}, "cannot be fixed at -1"),
        ({"fixed": {"K": np.nan}}, "finite number"),
        ({"fixed": {"K": 1, "Linf": 30, "t0": 0}}, "nothing to estimate"),
        ({"bounds": {"K": (2, 1)}}, "lower below upper"),
        ({"errors": "gamma"}, "Unknown errors"),
        ({"errors": "grotag"}, "tagging model"),
        ({"errors": "lognormal", "fixed": {"t0": 1}}, "above zero for every row"),
        ({"weights": np.zeros(400)}, "Weights must be above zero"),
        ({"weights": np.ones(7)}, "7 values, but the data have 400"),
        ({"min_length": 12}, "'length' is below min_length in rows 0"),
        ({"subset": [0, 100, 200]}, "Too few rows: 'length' has 3"),
        ({"subset": lambda d: d.age.isin([1, 2])}, "Too few distinct ages: 'age' gives 2"),
        ({"subset": lambda d: d.age > 99}, "no row|Too few"),
        ({"parameterization": "fancy"}, "Unknown parameterization"),
    ],
)
def test_bad_requests(fish, options, message):
    with pytest.raises(ValueError, match=message):
        smg.VonBertalanffy.from_formula(data=fish, **{"formula": AGES, **options}).fit()


def test_tagging_mistakes():
    tags = simulated_tags()
    with pytest.raises(ValueError, match=r"Linf=60 must be above every fish, but 'L2'.*rows"):
        fit_tags(tags, smg.Munro, Linf=60)
    for model in (smg.GullandHolt, smg.Munro):
        with pytest.raises(
            ValueError, match=r"divides by the time at large, but 'dt' is zero in row 3"
        ):
            fit_tags(tags.assign(dt=tags.dt.mask(tags.index == 3, 0)), model)
    for model in (smg.Appeldoorn, smg.SorianoPauly, smg.SeasonalK):
        with pytest.raises(ValueError, match="time of year"):
            model.from_formula(PAIRS, tags, time_at_large="dt")
    with pytest.raises(ValueError, match="needs time_at_large="):
        smg.Fabens.from_formula(PAIRS, tags)
    with pytest.raises(ValueError, match="'dt' disagrees"):
        fit_tags(tags, recapture_time=tags.t1 + 3)
    with pytest.raises(TypeError, match="takes no argument 'fixed'. Its nonlinear twin Fabens"):
        fit_tags(tags, smg.Munro, fixed={"Linf": 100})


def test_suspicious_values_warn(fish):
    tags = simulated_tags()
    with pytest.warns(ValueWarning, match="days"):
        fit_tags(tags.assign(dt=tags.dt * 365))
    with pytest.warns(ValueWarning, match="serial numbers"):
        fit_tags(tags.assign(t1=43000.0))
    with pytest.warns(ValueWarning, match="'age' is negative in row 0"):
        smg.VonBertalanffy.from_formula(AGES, fish.assign(age=fish.age.mask(fish.index == 0, -9)))


def test_a_mistyped_covariate_does_not_become_a_factor(fish):
    fish = fish.assign(depth=[*range(399), "deep"]).set_axis(range(100, 500))
    with pytest.raises(ValueError, match="'depth' has text among its numbers in row 499"):
        fit_ages(fish, param_formulas={"K": "depth"})


def test_missing_can_raise_and_new_groups_are_named(fish):
    with pytest.raises(ValueError, match="age is missing in row 2"):
        fit_ages(fish.assign(age=fish.age.mask(fish.index == 2)), missing="raise")
    with pytest.raises(ValueError, match="'sex' has a group that was not fitted in row 0"):
        fit_ages(fish, param_formulas={"K": "sex"}).predict({"age": [1], "sex": ["J"]})


def test_terms_that_bypass_the_data_cannot_predict(fish):
    older = fish.assign(age=fish.age + 1, sex="M")
    for formula, formulas in (("length ~ fish.age", {}), (AGES, {"K": "C(fish.sex)"})):
        res = smg.VonBertalanffy.from_formula(formula, fish, param_formulas=formulas).fit()
        with pytest.raises(ValueError, match="plain column names"):
            res.predict(older)


def test_a_column_named_C(fish):
    res = fit_ages(fish.assign(C=1.0), param_formulas={"Linf": "C(sex)"})
    assert_allclose(res.predict(fish), res.fittedvalues)
