"""A saved or copied fit predicts as the fit did, or says why it cannot."""

import copy
import datetime
import decimal
import pickle
import subprocess
import sys
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import sm_growth as smg
from tests.helpers import AGES, fit_ages, simulated_ages

VB = smg.VonBertalanffy.from_formula
SETTINGS = {"scale": 10}
square = lambda x: x**2 / 100  # noqa: E731


def scaled(x):
    return x / SETTINGS["scale"]


def reloaded(res):
    return pickle.loads(pickle.dumps(res))


def both_fits(term, data, variables):
    """With the term in the main formula, and in a parameter's."""
    yield VB(f"length ~ I(age + 0.01 * {term})", data, eval_env=variables).fit()
    yield VB(AGES, data, param_formulas={"Linf": term}, eval_env=variables).fit()


@pytest.mark.slow
@pytest.mark.parametrize("again", [copy.deepcopy, reloaded])
@pytest.mark.parametrize("name", ["square", "scaled", "expit", "np.sqrt"])
def test_functions_of_a_module_come_back(name, again):
    data = simulated_ages()
    for res in both_fits(f"{name}(haul)", data, globals()):
        assert_allclose(again(again(res)).predict(data[:3]), res.fittedvalues[:3])


@pytest.mark.slow
def test_closures_go_to_copies_and_workers_and_back():
    data, power = simulated_ages(), 0.5
    for res in both_fits("root(haul)", data, {"root": lambda x: x**power}):
        job = joblib.delayed(lambda fit: (fit, fit.predict(data[:3])))
        returned, predicted = joblib.Parallel(n_jobs=2)([job(res)])[0]
        assert_allclose(predicted, res.fittedvalues[:3])
        for fit in (returned, copy.deepcopy(res), copy.deepcopy(res.model).fit()):
            assert_allclose(fit.predict(data[:3]), res.fittedvalues[:3])


@pytest.mark.slow
def test_a_new_process_finds_library_functions_and_asks_for_the_users(tmp_path):
    data = simulated_ages()
    variables = {"f": expit, "clip": partial(np.clip, a_min=3, a_max=20), "own": lambda x: x % 4}
    formulas = {"Linf": "f(haul - 12) + clip(haul) + own(haul)"}
    res = VB(AGES, data, param_formulas=formulas, eval_env=variables).fit()
    res.save(tmp_path / "fit.pickle")
    script = """
import sys, sm_growth as smg
res = smg.load(sys.argv[1])
def predict():
    try:
        print(res.predict({"age": [3], "haul": [22]})[0])
    except ValueError as error:
        print(error)
predict()
own = lambda x: x % 5
predict()
own = lambda x: x % 4
predict()
"""
    command = [sys.executable, "-c", script, str(tmp_path / "fit.pickle")]
    absent, wrong, right = subprocess.check_output(command, text=True).splitlines()
    assert "'own', which is not defined" in absent and "changed" in wrong
    assert float(right) == pytest.approx(res.predict({"age": [3], "haul": [22]})[0])


@pytest.mark.slow
@pytest.mark.parametrize("again", [lambda res: res, copy.deepcopy, reloaded])
def test_a_changed_function_is_noticed_even_after_a_prediction(again, monkeypatch):
    data = simulated_ages()
    fits = [again(res) for res in both_fits("scaled(haul)", data, globals())]
    for res in fits:
        res.predict(data[:3])
    monkeypatch.setitem(SETTINGS, "scale", 11)
    for res in fits:
        with pytest.raises(ValueError, match="changed"):
            res.predict(data[:3])


def test_captured_data_are_kept_as_they_were():
    data = simulated_ages()
    area, depth = {haul: haul % 4 for haul in range(25)}, np.arange(25.0) % 3
    fits = list(both_fits("I(haul.map(area) + depth[haul])", data, {"area": area, "depth": depth}))
    area.update(dict.fromkeys(area, 9))
    depth[:] = 0
    for res in fits:
        for fit in (res, reloaded(res)):
            assert_allclose(fit.predict(data[:9]), res.fittedvalues[:9])


@pytest.mark.parametrize("again", [copy.deepcopy, reloaded])
def test_a_bootstrap_of_a_fit_with_formulas_can_be_copied(again):
    data = simulated_ages()
    draws = fit_ages(data, param_formulas={"Linf": "np.sqrt(haul)"}).bootstrap(20, rng=1)
    pd.testing.assert_frame_equal(again(draws).growth_table(data[:2]), draws.growth_table(data[:2]))


def moments(zone):
    return pd.date_range("2019-03-01", periods=3, freq="40D", tz=zone)


LABELS = {
    "months": pd.period_range("2019-01", periods=3, freq="M"),
    "quarters": pd.period_range("2019-01", periods=3, freq="Q-MAR"),
    "named zone": moments("America/Halifax"),
    "dateutil zone": moments("dateutil/Europe/London"),
    "offset": moments(datetime.timezone(datetime.timedelta(hours=-3.5))),
    "utc": moments("UTC"),
    "intervals": pd.interval_range(0, 3),
    "zoned intervals": pd.IntervalIndex.from_arrays(
        moments("Europe/Oslo"), moments("Europe/Oslo") + pd.Timedelta(days=1)
    ),
    "spans": pd.to_timedelta([1, 2, 3], unit="h"),
    "days": pd.Index(moments(None).date),
    "times of day": pd.Index([datetime.time(hour) for hour in (6, 12, 18)]),
    "decimals": pd.Index([decimal.Decimal(text) for text in ("0.1", "0.2", "0.3")]),
    "categories of periods": pd.CategoricalIndex(pd.period_range("2019", periods=3, freq="Y")),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", LABELS)
def test_labels_come_back_in_columns_and_in_the_index(kind):
    labels = LABELS[kind].take(np.arange(200) % 3)
    data = simulated_ages().assign(group=labels)
    for index in (labels, pd.MultiIndex.from_arrays([labels, range(200)])):
        res = fit_ages(data.set_axis(index), param_formulas={"Linf": "C(group)"})
        loaded = reloaded(res)
        pd.testing.assert_frame_equal(loaded.model.data.frame, res.model.data.frame)
        assert_allclose(loaded.predict(data[:2]), res.fittedvalues.iloc[:2])


def test_arrow_columns_come_back_with_their_meaning():
    pytest.importorskip("pyarrow")
    data = simulated_ages().assign(
        date=pd.date_range("2019", periods=200, freq="5D", tz="Asia/Tokyo"),
        deep=lambda d: d.haul > 9,
    )
    data = data.convert_dtypes(dtype_backend="pyarrow")
    res = fit_ages(data, param_formulas={"Linf": "date.dt.day + I(~deep) + C(haul % 2)"})
    assert_allclose(reloaded(res).predict(data[:5]), res.fittedvalues[:5])
