"""Predictions stay within what is possible."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

from benchmarks import simulated as sim
from tests.helpers import fit_ages, simulated_ages


def test_nothing_is_predicted_where_a_parameter_leaves_its_range():
    data = simulated_ages().assign(year=np.arange(200) % 10 + 2000)
    data["length"] += sim.von_bertalanffy(data.age, 100, 0.3 + (data.year - 2005) / 100, -0.5)
    res, new = fit_ages(data, param_formulas={"K": "year"}), {"age": [5, 5], "year": [2004, 1870]}
    jobs = [
        lambda: res.predict(new),
        lambda: res.simulate(new, rng=1),
        lambda: res.get_prediction(new).summary_frame()["obs_ci_upper"],
        lambda: res.length_at_age([5, 5], data=new)["estimate"],
        lambda: res.growth_table(new).xs("K", level=1)["estimate"],
        lambda: res.bootstrap(40, rng=1).curve_band(new)["upper"],
    ]
    for job in jobs:
        with pytest.warns(ValueWarning, match="formula for K leaves its range .* row 1 "):
            assert list(job().isna()) == [False, True]


@pytest.mark.parametrize("errors", ["normal", "lognormal", "cv"])
def test_no_length_is_negative(errors):
    res = fit_ages(simulated_ages(), errors=errors)
    with pytest.warns(ValueWarning, match="negative length in row 0"):
        table = res.get_prediction({"age": [-2, res.params["t0"] + 0.01]}).summary_frame()
    assert table.loc[0].isna().all() and (table.loc[1] >= 0).all()
