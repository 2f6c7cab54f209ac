"""The storage of a column does not change the fit."""

import decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import AGES, PAIRS, fit_ages, lake_survey, simulated_tags

VB = smg.VonBertalanffy.from_formula


def linf_by(formula, data, **options):
    """Defined here, since a formula finds its names in the module that calls the model."""
    return VB(AGES, data, param_formulas={"Linf": formula}, **options).fit()


def in_storage(data, storage):
    if storage == "nullable":
        return data.convert_dtypes()
    arrow = pytest.importorskip("pyarrow")
    if storage == "polars":
        polars = pytest.importorskip("polars")
        ordered = data.select_dtypes("category").items()
        types = {name: polars.Enum(list(column.cat.categories)) for name, column in ordered}
        return polars.from_pandas(data).cast(types)
    return arrow.Table.from_pandas(data).to_pandas(types_mapper=pd.ArrowDtype)


def test_narrow_integers_do_not_wrap_around():
    data = lake_survey()
    narrow = data.astype({"haul": np.uint8})
    term = "I((haul - 20) ** 2)"
    assert_allclose(linf_by(term, narrow).params, linf_by(term, data).params)


@pytest.mark.slow
@pytest.mark.parametrize("storage", ["nullable", "arrow", "polars"])
def test_other_storage_gives_the_same_fit(storage):
    data = lake_survey().drop(columns="year").assign(n=lambda d: d.lake + 1)
    for row, name in enumerate(["sex", "temp", "warm", "date", "length", "exact"]):
        data[name] = data[name].where(data.index != row)
    formulas = {"Linf": "sex + warm + exact + C(date.dt.year)", "K": "C(stage) + soak.dt.days"}

    def fit(table):
        options = {"weights": table["n"], "subset": table["temp"] > 10.5}
        model = VB("length ~ I(age + 0.1 * ~warm)", table, param_formulas=formulas, **options)
        return model.fit(cov_type="cluster", cov_kwds={"groups": table["haul"]})

    other = in_storage(data, storage)
    res, expected = fit(other), fit(data)
    assert res.nobs == expected.nobs
    assert_allclose(res.bse, expected.bse, rtol=1e-6)
    for new in (other[:9], data[:9]):
        assert_allclose(res.predict(new), expected.predict(data[:9]))
    plain = smg.VonBertalanffy(other["length"], other["age"]).fit()
    assert_allclose(plain.predict(other["age"]), fit_ages(data).predict(data))
    assert_allclose(fit_ages(other).predict(other["age"]), fit_ages(data).predict(data))


@pytest.mark.parametrize("storage", ["nullable", "arrow", "polars"])
@pytest.mark.parametrize("model", [smg.Appeldoorn, smg.GullandHolt])
def test_times_in_other_storage(model, storage):
    tags = simulated_tags().round(3)
    tags["out"] = pd.to_timedelta((tags.dt * 365).round(), unit="D")
    tags["day"] = (pd.Timestamp("2010") + pd.to_timedelta(tags.t1 % 1 * 365, unit="D")).dt.date
    tags["exact"] = tags.t1.astype(str).map(decimal.Decimal)
    other = in_storage(tags, storage)
    for given_as, same in (("day", "day"), ("exact", "t1")):
        res = model.from_formula(PAIRS, other, release_time=other[given_as], time_at_large="out")
        expected = model.from_formula(PAIRS, tags, release_time=same, time_at_large="out")
        assert_allclose(res.fit().predict(other[:5]), expected.fit().predict(tags[:5]))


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
