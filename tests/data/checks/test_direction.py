"""Columns that are swapped or mistaken for others."""

import pytest

import sm_growth as smg
from tests.helpers import fit_ages, fit_tags, said, seasonal_ages, simulated_ages, simulated_tags

TAG_MODELS = [smg.Fabens, smg.Francis, smg.Appeldoorn, smg.GullandHolt, smg.Munro]


@pytest.mark.slow
@pytest.mark.parametrize("model", TAG_MODELS)
def test_columns_of_tags_that_are_mistaken(model):
    tags = simulated_tags().query("L2 > L1")
    assert "increment" in said(fit_tags, tags.assign(L2=tags.L2 - tags.L1), model)[0]
    assert "swapped" in said(fit_tags, tags.assign(L1=tags.L2, L2=tags.L1), model)[0]
    for factor in (0.1, 2.54, 10):
        assert "units differ" in said(fit_tags, tags.assign(L2=tags.L2 * factor), model)[0]


def test_length_and_age_swapped():
    fish = simulated_ages()
    assert "swapped" in said(smg.VonBertalanffy(fish.age.values, fish.length.values).fit)[0]
    fish = seasonal_ages(1).rename(columns={"age": "AgeYears", "length": "TL_mm"})
    assert "swapped" in said(smg.Gompertz.from_formula("AgeYears ~ TL_mm", fish).fit)[0]


def test_an_increment_as_the_release_length():
    tags = simulated_tags().assign(dt=1.0, L2=lambda d: d.L1 + 0.2 * (100 - d.L1))
    assert "'L1' is the increment" in said(fit_tags, tags.assign(L1=tags.L2 - tags.L1))[0]


def test_sizes_that_fall_with_age():
    fish = simulated_ages()
    for age in (13 - fish.age, 2020 - fish.age):
        assert "'length' falls with 'age'" in said(fit_ages, fish.assign(age=age))[0]
