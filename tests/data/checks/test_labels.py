"""Labels that are spelt in several ways."""

import unicodedata

import pandas as pd
import pytest

import sm_growth as smg
from tests.helpers import AGES, PAIRS, TIMES, fit_ages, said, simulated_ages, simulated_tags


@pytest.mark.slow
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
