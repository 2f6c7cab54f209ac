"""A formula means what its writer meant, on the fitted rows and on new ones."""

import datetime  # noqa: F401 (formulas use it)

import numpy as np
import pandas as pd  # noqa: F401 (formulas use it)
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import zscore

import sm_growth as smg
from tests.helpers import AGES, fit_ages, lake_survey

VB = smg.VonBertalanffy.from_formula


def linf_by(formula, data, **options):
    """Defined here, since a formula finds its names in the module that calls the model."""
    return VB(AGES, data, param_formulas={"Linf": formula}, **options).fit()


@pytest.mark.parametrize(
    ("formula", "way_out"),
    [
        ("(1 | lake)", "groups= and re_params="),
        ("temp + (temp || lake)", "re_params"),
        ("(warm | sex)", "re_params"),
        ("I(1 | lake)", "re_params"),
        ("lake^2", r"\*\*"),
        ("(temp + lake)^2", r"\*\*"),
        ("np.log(temp ^ 2)", r"\*\*"),
        ("I(warm ^ 2)", r"\*\*"),
        ("temp + temp**2", r"I\(x \*\* 2\)"),
        ("np.log(temp) * np.log(temp)", r"I\(x \*\* 2\)"),
        ("temp - lake", r"I\(a - b\)"),
        ("I(temp > 15 & deep)", r"\(a > 1\) & \(b > 1\)"),
        ("np.where(~lake, 1, 0)", "x == 0"),
        ("sex %in% lake", "isin"),
        ("factor(lake)", r"C\(x\)"),
        ("as.factor(lake)", r"C\(x\)"),
        ("poly(temp, 2)", r"I\(x \*\* 2\)"),
        ("log(temp)", "np.log"),
        ("I(!warm)", "~x"),
        ("data$temp", "name alone"),
        (".", "Name each column"),
        ("soak", "dt.days"),
    ],
)
def test_misleading_parameter_formulas_are_refused(formula, way_out):
    with pytest.raises(ValueError, match=way_out):
        linf_by(formula, lake_survey())


@pytest.mark.parametrize(
    ("formula", "way_out"),
    [
        ("length ~ age | lake", "re_params"),
        ("length ~ age + (1 | lake)", "re_params"),
        ("length ~ I(lake ^ 2)", r"\*\*"),
        ("length ~ age ** 2", r"I\(x \*\* 2\)"),
        ("length - age ~ age", r"I\(a - b\)"),
    ],
)
def test_misleading_main_formulas_are_refused(formula, way_out):
    with pytest.raises(ValueError, match=way_out):
        VB(formula, lake_survey())


SAME_AS = {
    "I(warm | deep)": lambda d: d.warm | d.deep,
    "I(warm ^ deep)": lambda d: d.warm != d.deep,
    "I((temp > 15) & ~deep)": lambda d: d.warm & ~d.deep,
    "I(sex.isin(['M', 'a|b^$']))": lambda d: d.sex == "M",
    "np.where(~warm, temp, 0)": lambda d: d.temp * ~d.warm,
    "I(stage >= 'medium')": lambda d: d.temp > 13,
    "stage.cat.codes": lambda d: np.digitize(d.temp, [13, 17], right=True),
    "I(exact * 0.5)": lambda d: d.temp / 2,
    "date.dt.month": lambda d: d.date.dt.month,
    "zoned.dt.day": lambda d: d.date.dt.day,
    "year.dt.year": lambda d: d.date.dt.year,
    "I(day > datetime.date(2020, 1, 1))": lambda d: d.date > "2020-01-01",
    "soak.dt.days": lambda d: d.soak.dt.days,
    "I((date - date.min()).dt.days)": lambda d: 9 * np.arange(len(d)),
    "I((temp - temp.mean()) / temp.std())": lambda d: zscore(d.temp, ddof=1),
    "I(temp > np.median(temp))": lambda d: d.temp > d.temp.median(),
    "I(temp / max(temp))": lambda d: d.temp / d.temp.max(),
    "lake.map(temp.groupby(lake).mean())": lambda d: d.groupby("lake").temp.transform("mean"),
}


@pytest.mark.slow
@pytest.mark.parametrize("term", SAME_AS)
def test_terms_fit_and_predict_as_a_ready_made_column(term):
    data = lake_survey()
    data["ready"] = np.asarray(SAME_AS[term](data), dtype=float)
    for res, expected in (
        (linf_by(term, data), linf_by("ready", data)),
        [VB(f"length ~ I(age + 0.001 * {x})", data).fit() for x in (term, "ready")],
    ):
        assert_allclose(res.params, expected.params, rtol=1e-5)
        lists = {name: list(column) for name, column in data[:4].items()}
        for new in (data[7:8], data[::-5], data[:9].astype(object), lists):
            assert_allclose(res.predict(new), expected.predict(new), rtol=1e-6)
        assert_allclose(
            res.length_at_age(3, data=data[5:6]), expected.length_at_age(3, data=data[5:6]), 1e-5
        )


ACROSS_ROWS = [
    "temp.rank()",
    "zscore(temp)",
    "temp.shift().fillna(0)",
    "lake.diff().fillna(0)",
    "temp.cummax()",
    "pd.qcut(temp, 3, labels=False)",
    "temp.groupby(lake).transform('mean')",
    "np.arange(len(temp))",
    "sex.astype('category').cat.codes",
    "I(temp - temp.mean())",
]


@pytest.mark.slow
@pytest.mark.parametrize("main", [False, True])
@pytest.mark.parametrize("term", ACROSS_ROWS)
def test_fitted_rows_predict_as_fitted_or_are_refused(term, main):
    data = lake_survey()
    data.loc[4, "length"] = np.nan
    res = VB(f"length ~ I(age + 0.001 * {term})", data).fit() if main else linf_by(term, data)

    @settings(max_examples=8, deadline=None, derandomize=True, database=None)
    @given(st.lists(st.sampled_from(list(res.fittedvalues.index)), min_size=1, max_size=20))
    def check(labels):
        try:
            assert_allclose(res.predict(data.loc[labels]), res.fittedvalues[labels])
        except ValueError as error:
            assert "Compute it as a column" in str(error)

    check()


def test_tables_and_shifted_columns_keep_the_fitted_centre():
    data = lake_survey()
    res, plain = linf_by("I(temp - temp.mean())", data), linf_by("temp", data)
    assert_allclose(res.growth_table({"temp": [11]}), plain.growth_table({"temp": [11]}), 1e-5)
    warmer = data.assign(temp=data.temp + 2)
    assert_allclose(res.predict(warmer), plain.predict(warmer), 1e-6)
    with pytest.raises(ValueError, match="depends on the other rows"):
        linf_by("pd.qcut(temp, 3)", data).growth_table({"temp": [11, 12, 19]})


@pytest.mark.slow
@pytest.mark.parametrize("term", ["I(temp - temp.mean())", "temp.rank()"])
def test_groups_are_compared_beside_a_term_across_rows(term):
    data = lake_survey().assign(ready=lambda d: eval(term, {"I": lambda x: x, "temp": d.temp}))
    one, other = (smg.compare_groups(linf_by(x, data), "sex", vary="Linf") for x in (term, "ready"))
    assert_allclose(one.differences, other.differences, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "column", "dropped"),
    [
        ("I(sex == 'M')", "sex", True),
        ("np.where(temp > 15, 1, 0)", "temp", True),
        ("np.where(~warm, temp, 0)", "warm", True),
        ("C(date.dt.year > 2019)", "date", True),
        ("I(temp.fillna(0) * (sex == 'M'))", "sex", True),
        ("I(temp.fillna(0) * (sex == 'M'))", "temp", False),
        ("np.where(np.isnan(temp), 0, temp)", "temp", False),
        ("np.where(lake > 0, temp, 0)", "temp", False),
        ("I(~warm.fillna(False))", "warm", False),
    ],
)
def test_a_gap_is_not_taken_for_an_answer(term, column, dropped):
    data = lake_survey()
    data[column] = data[column].where(data.lake > 0)
    fits = [linf_by(term, data)]
    if not term.startswith("C("):
        fits.append(VB(f"length ~ I(age + 0.01 * {term})", data).fit())
    for res in fits:
        assert res.nobs == (80 if dropped else 120)
        for new in (data[:7], data[:1]):
            assert_allclose(res.predict(new), res.fittedvalues.reindex(new.index))


def test_lambdas_and_mapped_categories_in_the_main_formula():
    data = lake_survey().astype({"sex": "category"})
    term = "I(age.map(lambda age: age + 1) + sex.map({'F': 0, 'M': 0.1}))"
    res = VB(f"length ~ {term}", data).fit()
    ready = fit_ages(data.assign(age=data.age + 1 + 0.1 * (data.sex == "M")))
    assert_allclose(res.predict(data[:3]), ready.fittedvalues[:3])
