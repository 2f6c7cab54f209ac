"""What is warned of, what is only noted, and what passes in silence."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sm_growth as smg
from benchmarks import checks as study
from benchmarks import reference
from sm_growth.inference import fit as fit_module
from tests.helpers import AGES, TAGS, fit_ages, listed_notes, said, simulated_ages, summary_notes


def test_refits_do_not_check_and_a_loaded_fit_remembers(monkeypatch):
    fish = simulated_ages().assign(sex=["F", "M"] * 100)
    fish.loc[:3, "length"] /= 10
    text, res = said(fit_ages, fish)
    with monkeypatch.context() as patch:
        patch.setattr(fit_module, "check_data", None)
        smg.compare_groups(res, "sex", vary="Linf")
        res.bootstrap(20, rng=0)
        loaded = pickle.loads(pickle.dumps(res))
    assert text and text in summary_notes(loaded)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_slice_of_the_clean_simulations_passes_in_silence():
    trials = [study.trial(design, seed) for design in study.CLEAN.values() for seed in range(10)]
    assert sum(bool(found[0]) for found in trials if found) <= 1


def test_what_is_only_noted():
    data = simulated_ages()
    logged = smg.VonBertalanffy.from_formula("np.log(length) ~ age", data).fit()
    assert "errors='lognormal'" in listed_notes(logged)
    assert "too few for limits" in listed_notes(fit_ages(data).bootstrap(5, rng=1))


def test_weekly_weights_are_not_swapped():
    days = np.repeat(np.arange(0, 43, 7), 10)
    kg = 5.5 * np.exp(-4.85 * np.exp(-0.045 * days)) * np.random.default_rng(0).normal(1, 0.08, 70)
    assert "swapped" not in summary_notes(smg.Gompertz(kg, days, errors="cv").fit())


@pytest.mark.slow
def test_one_animal_has_a_typing_error_only_if_it_has_one():
    age = np.arange(10.0)

    def notes(seed, slip):
        length = 500 - 250 * np.exp(-0.7 * age) + np.random.default_rng(seed).normal(0, 6, 10)
        length[9] += slip
        return summary_notes(said(smg.VonBertalanffy(length, age).fit)[1])

    assert sum("typing error" in notes(seed, 0) for seed in range(20)) <= 1
    assert all("row 9" in notes(seed, 180) for seed in range(10))
    assert all("typing error" in notes(seed, 450) for seed in range(10))


@pytest.mark.parametrize(
    "formula",
    ["length ~ age + 1", "length ~ age - 1", "length ~ 0 + age", "length + 1 ~ age + age"],
)
def test_arithmetic_that_changes_nothing(formula):
    assert "I(" in said(smg.VonBertalanffy.from_formula(formula, simulated_ages()).fit)[0]


def test_arithmetic_that_counts_or_cannot_be_read():
    fish = simulated_ages().assign(**{"age-1": lambda d: d.age})
    for term in ("I(age + 1)", "(age)", "Q('age-1')", "np.abs(age / 2)"):
        assert not said(smg.VonBertalanffy.from_formula(f"length ~ {term}", fish).fit)[0]
    for term in ("age / 52.18", "age + 0.5", "age * 1", "2 * age"):
        with pytest.raises(ValueError, match=r"I\("):
            smg.VonBertalanffy.from_formula(f"length ~ {term}", fish)


def test_sampling_weights_that_are_chances():
    fish = simulated_ages()
    chance = np.minimum(fish.length / 90, 1)
    assert "one over" in said(fit_ages, fish, sampling_weights=chance)[0]
    for weights in (1 / chance, 1 / chance / (1 / chance).sum(), 0.5):
        assert not said(fit_ages, fish, sampling_weights=weights)[0]
