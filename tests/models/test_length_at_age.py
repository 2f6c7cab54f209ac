"""Parameterisations and covariates of the models of length at age."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.iolib.summary2 import summary_col

from benchmarks import simulated as sim
from tests.helpers import fit_ages, simulated_ages


@pytest.mark.parametrize(
    "name", ["original", "gallucci_quinn", "mooij", "weisberg", "schnute", "francis"]
)
def test_parameterisations_give_one_curve(name):
    data = simulated_ages()
    ages = {"reference_ages": (2, 8)} if name in ("schnute", "francis") else {}
    typical, res = fit_ages(data), fit_ages(data, parameterization=name, **ages)
    Linf, K, t0 = typical.params
    at = dict(zip([0, 2, 5, 8], typical.predict([0, 2, 5, 8])))
    expected = {"L0": at[0], "omega": K * Linf, "t50": t0 + np.log(2) / K, "L1": at[2], "L3": at[8]}
    expected.update(typical.params, L2=at[8] if name == "schnute" else at[5])
    assert_allclose(res.params, [expected[key] for key in res.params.index], rtol=1e-7)
    assert_allclose(
        res.growth_table().loc[["Linf", "K", "t0"]], typical.growth_table()[:3], rtol=1e-5
    )
    first = res.params.index[0]
    held = fit_ages(data, parameterization=name, fixed={first: res.params[first]}, **ages)
    assert held.ssr == pytest.approx(typical.ssr)


def test_covariates_against_scipy_and_through_predict():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {
            "age": rng.uniform(1, 12, 300),
            "year": rng.uniform(1990, 2020, 300),
            "sex": rng.choice(["F", "M"], 300),
        }
    )

    def mean(rows, Linf, male, K, trend, t0):
        return sim.von_bertalanffy(
            rows.age, Linf + male * (rows.sex == "M"), K + trend * rows.year, t0
        )

    truth = [100, -10, -7.72, 0.004, -0.5]
    data["length"] = mean(data, *truth) + rng.normal(0, 3, 300)
    # scipy's differences are too coarse for raw years, so it gets them centred.
    centred = data.assign(year=data.year - 2005)
    local = optimize.least_squares(
        lambda p: mean(centred, *p) - data.length, [100, -10, 0.3, 0.004, -0.5], ftol=1e-14
    )
    local.x[2] -= 2005 * local.x[3]
    res = fit_ages(data, param_formulas={"Linf": "C(sex)", "K": "year"})
    assert list(res.params.index) == [
        "Linf.Intercept",
        "Linf.C(sex)[T.M]",
        "K.Intercept",
        "K.year",
        "t0",
    ]
    assert_allclose(res.params, local.x, rtol=1e-5)
    new = pd.DataFrame(
        {"age": [3, 4, 5], "year": [2000, 2010, np.nan], "sex": "M"}, index=[7, 7, 9]
    )
    pd.testing.assert_series_equal(res.predict(new), mean(new, *res.params), check_names=False)

    male = res.t_test("Linf.Intercept + Linf.C(sex)[T.M]")
    assert_allclose(
        res.growth_table(new[:1]).loc[7, "Linf"][:2],
        np.ravel([male.effect[0], male.sd.item()]),
        rtol=1e-6,
    )
    assert res.wald_test("K.year = 0").statistic == pytest.approx(res.tvalues["K.year"] ** 2)
    assert res.wald_test_terms().table.loc["Linf.C(sex)", "pvalue"] == pytest.approx(
        res.pvalues.iloc[1]
    )
    assert "Linf.C(sex)[T.M]" in str(summary_col([res, fit_ages(data)]))
