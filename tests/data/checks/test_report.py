"""What is warned of, what is only noted, and what passes in silence."""

import pickle

import numpy as np  # noqa: F401 (formulas use it)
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
