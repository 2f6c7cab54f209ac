"""Codes for missing values among real ones."""

import numpy as np
import pytest

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import (
    fit_ages,
    fit_tags,
    names_first_rows,
    said,
    simulated_ages,
    simulated_tags,
    summary_notes,
)


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "lognormal", "student"])
@pytest.mark.parametrize("column", ["age", "length"])
@pytest.mark.parametrize("codes", [[999], [99] * 10, [99, 999, 9999] * 4, [999] * 110])
def test_codes_do_not_mask_each_other(column, codes, errors):
    fish = simulated_ages().assign(length=lambda d: d.length / 2)
    fish.loc[: len(codes) - 1, column] = codes
    text, res = said(fit_ages, fish, errors=errors)
    assert f"'{column}' is {codes[0]}" in text and names_first_rows(text, len(codes))
    assert f"WARNING: {text}" in summary_notes(res)


def test_a_code_among_real_lengths():
    fish = simulated_ages(cv=0.05).round().sort_values("age", ignore_index=True)
    assert (fish.length == 99).any() and not said(fit_ages, fish)[0]
    fish.loc[:7, "length"] = 99
    assert "'length' is 99 in rows 0" in said(fit_ages, fish)[0]


def test_a_last_sample_on_day_99_is_no_code():
    day = np.repeat([10.0, 20, 40, 60, 99], 20)
    length = sim.von_bertalanffy(day, 40, 0.015, -5) + np.random.default_rng(0).normal(0, 1, 100)
    assert not said(smg.VonBertalanffy(length, day).fit)[0]


def test_negative_ages_are_warned_of_once_and_repeated_in_the_summary():
    fish = simulated_ages()
    fish.loc[:2, "age"] = -9
    text, res = said(fit_ages, fish)
    assert text.count("'age'") == 1 and "'age' is negative in rows 0 (-9)" in summary_notes(res)


@pytest.mark.parametrize("column, code", [("L1", 999), ("L2", 999), ("dt", 99), ("t1", -9)])
@pytest.mark.parametrize("model", [smg.Fabens, smg.GullandHolt])
def test_codes_in_tags(model, column, code):
    tags = simulated_tags()
    tags.loc[:3, column] = code
    assert f"'{column}' is {code} in rows 0" in said(fit_tags, tags, model)[0]


def test_codes_in_a_covariate():
    fish = simulated_ages()
    fish.loc[:3, "haul"] = -999
    assert "'haul' is -999" in said(fit_ages, fish, param_formulas={"Linf": "haul"})[0]
    assert not said(fit_ages, fish, param_formulas={"Linf": "C(haul)"})[0]
