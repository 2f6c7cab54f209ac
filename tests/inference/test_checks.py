"""Slips in the data are named, and ordinary data pass in silence."""

import pickle
import re
import unicodedata
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import AGES, PAIRS, TAGS, TIMES, fit_ages, fit_tags, simulated_ages, simulated_tags
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from benchmarks import checks as study
from benchmarks import reference
from benchmarks import simulated as sim
from sm_growth.inference import fit as fit_module

TAG_MODELS = [smg.Fabens, smg.Francis, smg.Appeldoorn, smg.GullandHolt, smg.Munro]


def said(job, *args, **options):
    """The text of a job's ValueWarnings, and its result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = job(*args, **options)
    return " ".join(str(w.message) for w in caught if w.category is ValueWarning), result


def notes(res):
    return " ".join((res.summary().extra_txt or "").split())


def names_first_rows(text, count):
    """Whether it names rows 0 to count - 1, and no others."""
    listed = r"[^,]*, ".join(map(str, range(min(count, 5))))
    more = f" and {count - 5} more" if count > 5 else "(?! and|, \\d)"
    return re.search(rf"rows? {listed} \([^)]*\){more}", text)


def seasonal_ages(per_year):
    rng = np.random.default_rng(0)
    age = rng.uniform(0.2, 2.5, 300)
    length = sim.somers(age, 30, 0.9, -0.2, 0.8, 0.2) + rng.normal(0, 0.8, 300)
    return pd.DataFrame({"age": age * per_year, "length": length})


@pytest.mark.parametrize("model", [smg.Somers, smg.PaulyCessation, smg.Porch])
@pytest.mark.parametrize("per_year, unit", [(12, "were months"), (52, "were weeks"), (365, "days")])
def test_a_seasonal_curve_needs_years(model, per_year, unit):
    assert unit in said(fit_ages, seasonal_ages(per_year), model)[0]


def test_a_curve_without_seasons_takes_any_unit_of_age():
    assert not said(fit_ages, seasonal_ages(365), smg.Porch, seasonal=False)[0]
    assert not said(fit_ages, seasonal_ages(12))[0]


def test_old_fish_that_show_a_yearly_cycle_are_in_years():
    rng = np.random.default_rng(0)
    age = rng.uniform(1, 60, 2000)
    length = sim.somers(age, 90, 0.05, -1, 1, 0.2) + rng.normal(0, 0.3, 2000)
    assert not said(smg.Somers(length, age).fit)[0]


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


@pytest.mark.parametrize("errors", ["normal", "lognormal", "student"])
@pytest.mark.parametrize("column", ["age", "length"])
@pytest.mark.parametrize("codes", [[999], [99] * 10, [99, 999, 9999] * 4, [999] * 110])
def test_codes_do_not_mask_each_other(column, codes, errors):
    fish = simulated_ages().assign(length=lambda d: d.length / 2)
    fish.loc[: len(codes) - 1, column] = codes
    text, res = said(fit_ages, fish, errors=errors)
    assert f"'{column}' is {codes[0]}" in text and names_first_rows(text, len(codes))
    assert f"WARNING: {text}" in notes(res)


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
    assert text.count("'age'") == 1 and "'age' is negative in rows 0 (-9)" in notes(res)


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


@given(
    st.sampled_from([10, 0.1, 2.54, 1 / 2.54, 25.4, 0.01]), st.integers(4, 50), st.integers(0, 99)
)
def test_rows_in_another_unit(factor, count, seed):
    fish = simulated_ages(seed=seed, cv=0.05)
    fish.loc[: count - 1, "length"] *= factor
    text = said(fit_ages, fish)[0]
    assert "another unit" in text and names_first_rows(text, count)


@pytest.mark.parametrize("columns", [["L1"], ["L2"], ["L1", "L2"]])
@pytest.mark.parametrize("factor", [10, 0.1])
def test_tags_in_another_unit(columns, factor):
    tags = simulated_tags()
    tags.loc[:5, columns] *= factor
    text = said(fit_tags, tags)[0]
    assert text.startswith(repr(columns[0])) and names_first_rows(text, 6)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_one_row_in_another_unit_among_very_many(factor):
    fish, tags = simulated_ages(50_000, cv=0.05), simulated_tags(50_000, error=0.5)
    fish.loc[31_416, "length"] *= factor
    tags.loc[31_416, "L2"] *= factor
    assert "row 31416" in said(fit_ages, fish)[0] and "row 31416" in said(fit_tags, tags)[0]


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("which", ["age < 3", "age > 9"])
def test_whole_ages_in_another_unit(which, factor):
    fish = simulated_ages(cv=0.05)
    wrong = fish.query(which).index
    fish.loc[wrong, "length"] *= factor
    assert f"rows {wrong[0]} (" in said(fit_ages, fish)[0]


def test_an_increment_as_the_release_length():
    tags = simulated_tags().assign(dt=1.0, L2=lambda d: d.L1 + 0.2 * (100 - d.L1))
    assert "'L1' is the increment" in said(fit_tags, tags.assign(L1=tags.L2 - tags.L1))[0]


def test_some_ages_in_months_or_as_calendar_years():
    fish = simulated_ages()
    for wrong in (12 * fish.age, 2020 - fish.age):
        assert "'age'" in said(fit_ages, fish.assign(age=wrong.where(fish.index < 25, fish.age)))[0]


def test_a_small_kind_of_fish_is_no_slip_if_the_model_knows_of_it():
    fish = simulated_ages(cv=0.05).assign(dwarf=lambda d: d.haul < 4)
    fish.loc[fish.dwarf, "length"] /= 2.54
    assert "inches" in said(fit_ages, fish)[0]
    assert not said(fit_ages, fish, param_formulas={"Linf": "dwarf"})[0]


def test_an_odd_row_gets_only_a_note():
    fish = simulated_ages(cv=0.04)
    fish.loc[7, "length"] *= 1.6
    text, res = said(fit_ages, fish)
    assert not text and "far from that of like fish in row 7 " in notes(res)


def test_sizes_that_fall_with_age():
    fish = simulated_ages()
    for age in (13 - fish.age, 2020 - fish.age):
        assert "'length' falls with 'age'" in said(fit_ages, fish.assign(age=age))[0]


@pytest.mark.parametrize("n, split", [(300, []), (3000, []), (5000, ["half"])])
def test_counts_are_not_means(n, split):
    fish = simulated_ages(n).round().assign(half=lambda d: d.haul % 2)
    counts = fish.groupby(["age", "length", *split]).size().rename("n").reset_index()
    assert "freq_weights='n'" in said(fit_ages, counts, weights="n")[0]
    means = fish.groupby(["age", "haul"]).length.agg(length="mean", n="size").reset_index()
    assert not said(fit_ages, means.round(), weights="n")[0]


@pytest.mark.parametrize("kind", [object, "string", "category"])
@pytest.mark.parametrize("other", ["léman", "Léman ", unicodedata.normalize("NFD", "Léman")])
def test_spellings_wherever_groups_are_named(other, kind):
    fish = simulated_ages()
    lakes = [other] * 30 + ["Léman", "Biel"] * 85
    fish = fish.assign(lake=pd.Series(lakes, dtype=kind), half=fish.haul % 2)
    res, tags = fit_ages(fish), simulated_tags().assign(lake=fish.lake)
    linear = smg.GullandHolt.from_formula(PAIRS, tags, **TIMES)
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": "lake"}}
    for job in (
        lambda: fit_ages(fish, param_formulas={"Linf": "C(lake)"}),
        lambda: fit_ages(fish, param_formulas={"K": "I(lake == 'Léman')"}),
        lambda: smg.VonBertalanffy.from_formula(AGES, fish).fit(**clusters),
        lambda: linear.fit(**clusters),
        lambda: linear.fit().get_robustcov_results("cluster", groups="lake"),
        lambda: smg.compare_groups(res, "lake", vary="Linf"),
        lambda: smg.compare_groups(res, ["lake", "half"], vary="Linf"),
        lambda: res.bootstrap(20, "case", strata="lake", rng=0),
    ):
        text = said(job)[0]
        assert text.count("'lake' has labels") == 1 and "rows 0, 1, 2, 3, 4 and 25 more" in text


def test_a_formula_that_merges_the_spellings():
    fish = simulated_ages().assign(sex=["f", "F", "M", "M"] * 50)
    for formula in ("C(sex.str.upper()) + haul", "I(sex == 'M')"):
        assert not said(fit_ages, fish, param_formulas={"Linf": formula})[0]


def test_refits_do_not_check_and_a_loaded_fit_remembers(monkeypatch):
    fish = simulated_ages().assign(sex=["F", "M"] * 100)
    fish.loc[:3, "length"] /= 10
    text, res = said(fit_ages, fish)
    with monkeypatch.context() as patch:
        patch.setattr(fit_module, "check_data", None)
        smg.compare_groups(res, "sex", vary="Linf")
        res.bootstrap(20, rng=0)
        loaded = pickle.loads(pickle.dumps(res))
    assert text and text in notes(loaded)


def test_the_sets_with_known_optima_pass_in_silence(public):
    for line in public("optima").itertuples():
        assert not said(fit_ages, public(line.case), getattr(smg, line.model))[0], line


def test_the_other_public_sets_pass_in_silence(public):
    fitted = 0
    for path in [*reference.FOLDER.glob("*.csv"), *reference.FOLDER.glob("mixed/*.csv")]:
        data = pd.read_csv(path)
        if "length_release" in data:
            if "years_at_large" not in data:
                data["years_at_large"] = data.time_recapture - data.time_release
            model = smg.Fabens.from_formula(TAGS, data, time_at_large="years_at_large")
        elif {"age", "length"} <= set(data):
            sampling = "length_stratified" if path.stem.endswith("_alk") else "random"
            model = smg.VonBertalanffy.from_formula(AGES, data, sampling=sampling)
        else:
            continue
        assert not said(model.fit)[0], path.name
        fitted += 1
    assert fitted >= 20


def test_a_slice_of_the_clean_simulations_passes_in_silence():
    trials = [study.trial(design, seed) for design in study.CLEAN.values() for seed in range(10)]
    assert sum(bool(found[0]) for found in trials if found) <= 1
