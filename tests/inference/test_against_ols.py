"""On a straight line, every nonlinear tool must give what statsmodels' OLS gives."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from tests.helpers import AGES, Line, simulated_ages

DATA = simulated_ages(80, cv=0.1).assign(n=np.arange(80) % 3 + 1, odd=np.arange(80) % 2)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("cov_type", "keywords"),
    [
        *[(name, {}) for name in ("nonrobust", "HC0", "HC1", "HC2", "HC3")],
        ("cluster", {"groups": DATA.haul}),
        ("HAC", {"maxlags": 3}),
        ("HAC", {"maxlags": 2, "use_correction": True}),
    ],
)
def test_covariances(cov_type, keywords, weighted):
    weights = DATA.n if weighted else None
    ours = Line.from_formula(AGES, DATA, weights=weights).fit(cov_type=cov_type, cov_kwds=keywords)
    theirs = smf.wls(AGES, DATA, weights=DATA.n if weighted else 1).fit(
        cov_type=cov_type, cov_kwds=dict(keywords), use_t=True
    )
    assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-7)
    assert_allclose(ours.conf_int(0.1), theirs.conf_int(0.1), rtol=1e-7)
    assert_allclose([ours.llf, ours.ssr, ours.scale], [theirs.llf, theirs.ssr, theirs.scale])
    assert ours.wald_test("a = 40, b = 5").pvalue == pytest.approx(
        theirs.f_test("Intercept = 40, age = 5").pvalue, rel=1e-5
    )


def test_prediction_influence_and_profile():
    ours, theirs = Line.from_formula(AGES, DATA).fit(), smf.ols(AGES, DATA).fit()
    new = pd.DataFrame({"age": [0.5, 6, 20]})
    pd.testing.assert_frame_equal(
        ours.get_prediction(new).summary_frame(0.1),
        theirs.get_prediction(new).summary_frame(0.1),
        rtol=1e-6,
    )
    influence = ours.get_influence().summary_frame()
    pd.testing.assert_frame_equal(
        influence, theirs.get_influence().summary_frame()[influence.columns], rtol=1e-6
    )
    assert_allclose(ours.conf_int(method="profile"), theirs.conf_int(), rtol=1e-6)
    profile = ours.profile("b")
    assert_allclose(profile, (profile.index - ours.params["b"]) / ours.bse["b"], atol=1e-5)


def test_nested_tests_and_profiles_of_coefficients():
    small, large = (
        Line.from_formula(AGES, DATA).fit(),
        Line.from_formula(AGES, DATA, param_formulas={"a": "C(n)", "b": "haul"}).fit(),
    )
    plain, full = smf.ols(AGES, DATA).fit(), smf.ols("length ~ C(n) + age + age:haul", DATA).fit()
    assert_allclose(large.compare_f_test(small), full.compare_f_test(plain), rtol=1e-6)
    assert_allclose(large.compare_lr_test(small), full.compare_lr_test(plain), rtol=1e-6)
    assert_allclose(large.conf_int(method="profile"), full.conf_int(), rtol=1e-5)
    with pytest.raises(ValueError, match="fewer parameters"):
        small.compare_lr_test(large)


def test_age_at_length_is_fiellers_interval():
    ours, theirs = Line.from_formula(AGES, DATA).fit(), smf.ols(AGES, DATA).fit()
    age, _, lower, upper = ours.age_at_length(70).iloc[0]
    band = theirs.get_prediction(pd.DataFrame({"age": [age, lower, upper]})).summary_frame()
    assert_allclose([band["mean"][0], band["mean_ci_upper"][1], band["mean_ci_lower"][2]], 70)
