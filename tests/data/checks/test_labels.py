"""Labels that are spelt in several ways."""

import unicodedata

import numpy as np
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


def series(labels, shared, own, each=1):
    """Lengths at seven ages, for every label in each of two sexes."""
    rng = np.random.default_rng(0)
    levels = [range(labels), [0, 1], np.arange(1.0, 8), range(each)]
    rows = pd.MultiIndex.from_product(levels, names=["label", "sex", "age", "i"]).to_frame(False)
    size = rng.normal(60, shared, labels)[rows.label] + 5 * rows.sex
    size += rng.normal(0, own, (labels, 2))[rows.label, rows.sex]
    return rows.assign(length=size * -np.expm1(-0.3 * rows.age) + rng.normal(0, 1, len(rows)))


@pytest.mark.slow
@pytest.mark.parametrize("formulas", [{}, {"Linf": "C(sex)"}])
def test_numbers_that_restart_in_another_column(formulas):
    options = {"groups": "label", "re_params": ["Linf"], "param_formulas": formulas}
    assert "'label' recur in each 'sex'" in said(fit_ages, series(20, 0, 6), **options)[0]
    for cohorts in (series(12, 5, 0), series(12, 0, 0), series(12, 5, 1), series(8, 3, 3, each=4)):
        assert not said(fit_ages, cohorts, **options)[0]
