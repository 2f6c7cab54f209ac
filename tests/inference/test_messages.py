"""A message about a group names it, and the advice that a message gives can be followed."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sm_growth as smg
from benchmarks.simulated import von_bertalanffy
from tests.helpers import fit_ages, fit_tags, simulated_ages, simulated_tags

FISH = simulated_ages(300).assign(lake=np.tile(["Erie", "Huron"], 150))
APART = dict.fromkeys(["Linf", "K", "t0"], "C(lake)")


def said(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = job()
    return [str(each.message) for each in caught], result


def with_lake(age, length):
    return pd.concat(
        [FISH, pd.DataFrame({"age": age, "length": length, "lake": "Pond", "haul": 0})],
        ignore_index=True,
    )


STRAIGHT = with_lake(np.arange(1.0, 9).repeat(3), 10 * np.arange(1.0, 9).repeat(3) ** 1.1)
FEW = with_lake([2.0, 5, 9], [50.0, 82, 93])


@pytest.mark.parametrize(
    "job",
    [
        lambda: fit_ages(STRAIGHT, param_formulas=APART),
        lambda: fit_ages(FEW, param_formulas={"Linf": "C(lake)"}).get_robustcov_results("HC1"),
        lambda: (
            fit_ages(FEW, param_formulas={"Linf": "C(lake)"}).bootstrap(30, "wild", 1).conf_int()
        ),
        lambda: smg.compare_groups(fit_ages(with_lake([3.0], [60.0])), "lake"),
    ],
)
def test_the_group_at_fault_is_named(job):
    text = " ".join(said(job)[0])
    assert "lake = Pond" in text and "Erie" not in text


def test_a_note_names_the_group_on_its_bound():
    table = FISH.assign(length=FISH["length"] * np.where(FISH["lake"] == "Erie", 1, 1.3))
    res = fit_ages(table, param_formulas={"Linf": "C(lake)"}, bounds={"Linf": (None, 125)})
    assert any("At a bound" in note and "lake = Huron" in note for note in res.summary().notes)


def test_a_negative_curve_is_noted_and_the_advice_mends_it():
    rng = np.random.default_rng(1)
    age = rng.integers(0, 16, 500) + 0.5
    weight = 2 * von_bertalanffy(age, 1, 0.25, -0.4) ** 3 * rng.lognormal(0, 0.2, 500)
    table = {"age": age, "length": weight}
    assert any("curve is negative" in note for note in fit_ages(table).summary().notes)
    assert (fit_ages(table, smg.Gompertz, errors="lognormal").fittedvalues > 0).all()


def test_a_formula_for_sigma_does_not_bend_the_curve():
    res = fit_ages(simulated_ages(cv=0.1), param_formulas={"sigma": "age"})
    slope = np.diff(res.predict({"age": [1.999, 2.001]})) / 0.002
    assert res.growth_rate(2)["estimate"].iloc[0] == pytest.approx(slope[0], rel=1e-4)


YOUNG = STRAIGHT.query("lake == 'Pond'").assign(
    length=lambda d: d["length"] + np.resize([-1, 0, 1], 24)
)
NO_SEASON = (
    simulated_ages(seed=1)
    .eval("age = age + haul / 25")
    .assign(length=lambda d: von_bertalanffy(d["age"], 100, 0.3, -0.5) + np.resize([-2.0, 2], 200))
)
SMALL_TAGS = simulated_tags(60, C=0).assign(
    L2=lambda d: d["L1"] + 8 * d["dt"] + np.resize([-0.3, 0.3], 60)
)


@pytest.mark.parametrize(
    ("first", "advice", "followed"),
    [
        (lambda: fit_ages(YOUNG), "Fix Linf", lambda: fit_ages(YOUNG, fixed={"Linf": 200})),
        (lambda: fit_ages(YOUNG), "priors=", lambda: fit_ages(YOUNG, priors={"Linf": (400, 10)})),
        (lambda: fit_ages(YOUNG), "use Schnute", lambda: fit_ages(YOUNG, smg.Schnute)),
        (
            lambda: fit_tags(SMALL_TAGS),
            "Fix Linf",
            lambda: fit_tags(SMALL_TAGS, fixed={"Linf": 200}),
        ),
        (
            lambda: fit_tags(SMALL_TAGS, smg.GullandHolt),
            "Linf=",
            lambda: fit_tags(SMALL_TAGS, smg.GullandHolt, Linf=200),
        ),
        (
            lambda: fit_ages(NO_SEASON, smg.Somers, bounds={"C": (0, 1e-3)}),
            "or fix ts",
            lambda: fit_ages(NO_SEASON, smg.Somers, fixed={"ts": 0.3}),
        ),
        (
            lambda: (
                fit_ages(FEW, param_formulas={"Linf": "C(lake)"})
                .bootstrap(30, "wild", 1)
                .conf_int()
            ),
            "method='parametric'",
            lambda: (
                fit_ages(FEW, param_formulas={"Linf": "C(lake)"})
                .bootstrap(30, "parametric", 1)
                .conf_int()
            ),
        ),
    ],
)
def test_following_the_advice_ends_the_warning(first, advice, followed):
    (warning,) = {text for text in said(first)[0] if advice in text}
    assert not [text for text in said(followed)[0] if text[:20] == warning[:20]]
