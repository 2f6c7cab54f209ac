"""Which rows are fitted: subsets, gaps and the one mask."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import AGES, PAIRS, TIMES, fit_ages, simulated_ages, simulated_tags


@pytest.mark.parametrize("kind", [int, float, "Int64"])
def test_a_subset_of_ones_and_zeros_is_a_mask(kind):
    data = simulated_ages()
    chosen = data.haul < 12
    assert_allclose(
        fit_ages(data, subset=chosen.astype(kind)).params, fit_ages(data[chosen]).params
    )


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


def test_missing_can_raise_and_new_groups_are_named(fish):
    with pytest.raises(ValueError, match="age is missing in row 2"):
        fit_ages(fish.assign(age=fish.age.mask(fish.index == 2)), missing="raise")
    with pytest.raises(ValueError, match="'sex' has a group that was not fitted in row 0"):
        fit_ages(fish, param_formulas={"K": "sex"}).predict({"age": [1], "sex": ["J"]})
