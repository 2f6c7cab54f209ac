"""Two ways of asking one question give one answer, for every model and option."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import AGES, PAIRS, TIMES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = st.integers(0, 10_000)
BY_SEX = {"param_formulas": {"Linf": "C(sex)"}}
RANDOM = {"groups": "fish", "re_params": ["Linf"]}
SIGMA = {"param_formulas": {"sigma": "C(sex)"}}
AGE_MODELS = ["Somers", "PaulyCessation", "DoubleVonBertalanffy", "Lester", "Maunder"]
AGE_MODELS += ["Gompertz", "Logistic", "Richards", "Schnute"]
TAG_MODELS = "Fabens Wang Francis Baker Appeldoorn Laslett GullandHolt Munro SorianoPauly".split()  # noqa: SIM905
#: A model and its keywords, which are a function of the unit where they hold lengths.
CASES = {
    **{name: (name, {}) for name in ["VonBertalanffy", *AGE_MODELS, *TAG_MODELS]},
    **{name: (name, {"seasons": 4}) for name in ["SeasonalK", "MonthlyK"]},
    "Porch": ("Porch", {"seasonal": False, "fixed": {"lambda1": 1}}),
    "log K": ("VonBertalanffyLogK", {"fixed": {"alpha": 3, "beta": 5}}),
    **{
        f"{errors}, {name}": ("VonBertalanffy", {"errors": errors, **options})
        for errors in ["normal", "lognormal", "cv", "power", "student"]
        for name, options in {"Linf by sex": BY_SEX, "sigma by sex": SIGMA}.items()
    },
    **{
        f"{e}, random": ("VonBertalanffy", {"errors": e, **RANDOM})
        for e in ["normal", "lognormal", "cv"]
    },
    "linear_cv": ("VonBertalanffy", {"errors": "linear_cv"}),
    "fixed sigma": ("VonBertalanffy", {"errors": "lognormal", "fixed": {"sigma": 0.05}}),
    "fixed sigma, random": (
        "VonBertalanffy",
        {"errors": "lognormal", "fixed": {"sigma": 0.05}, **RANDOM},
    ),
    "prior on sigma": ("VonBertalanffy", {"errors": "lognormal", "priors": {"sigma": (0.1, 0.05)}}),
    "prior": ("VonBertalanffy", lambda unit: {"priors": {"Linf": (90 * unit, 5 * unit)}, **BY_SEX}),
    "bound": ("VonBertalanffy", lambda unit: {"bounds": {"Linf": (None, 95 * unit)}, **BY_SEX}),
    "limits": (
        "VonBertalanffy",
        lambda unit: {"errors": "lognormal", "min_length": 9.5 * unit, "max_length": 140.5 * unit},
    ),
    "gear": (
        "VonBertalanffy",
        lambda unit: {"errors": "cv", "selectivity": lambda x: 1 - np.exp(-x / unit / 30)},
    ),
    **{
        name: ("VonBertalanffy", {name: "n"})
        for name in ["weights", "freq_weights", "sampling_weights"]
    },
    "stratified": (
        "VonBertalanffy",
        {"sampling": "length_stratified", "errors": "lognormal", **BY_SEX},
    ),
    "weighted": ("VonBertalanffy", {"sampling": "length_weighted", **BY_SEX}),
    "grotag": ("Fabens", {"errors": smg.errors.Grotag(bias=True)}),
    "lognormal tags": ("Fabens", {"errors": "lognormal", **SIGMA}),
    "random tags": ("Fabens", RANDOM),
    "Laslett by sex": ("Laslett", BY_SEX),
}


def study(seed, tagging):
    """Whole lengths of 30 fish that differ in Linf, with a season."""
    rng, fish = np.random.default_rng(seed), np.arange(180) % 30
    Linf = 100 * np.exp(rng.normal(0, 0.06, 30))[fish]
    table = pd.DataFrame({"fish": fish, "sex": np.where(fish % 2, "F", "M"), "n": 1 + fish % 3})
    if tagging:
        x = sim.releases(rng, 180)
        lengths = sim.appeldoorn(x, Linf, 0.3, 0.6, 0.3) + rng.normal(0, 1.5, 180)
        return table.join(sim.tag_frame(x, lengths)).round({"L1": 0, "L2": 0})
    age = rng.choice([0.6, 0.9, 1.2, 1.5, 2.3, 2.8, 3.5, 5.1, 6.7, 8.4, 11.0], 180)
    lengths = sim.somers(age, Linf, 0.3, -0.5, 0.6, 0.3) * np.exp(rng.normal(0, 0.04, 180))
    return table.assign(age=age, length=lengths.round())


def is_tagging(name):
    return name in [*TAG_MODELS, "SeasonalK", "MonthlyK"]


def fitted(name, table, options, unit=1.0):
    options = options(unit) if callable(options) else options
    table = table.assign(**{c: table[c] * unit for c in ["length", "L1", "L2"] if c in table})
    if "sampling" in options:
        table = table.assign(
            age=table["age"].mask(table["fish"].astype(str).str[-1].isin(["3", "4", "7"]))
        )
    formula, times = (PAIRS, TIMES) if is_tagging(name) else (AGES, {})
    return getattr(smg, name).from_formula(formula, table, **times, **options).fit()


def curve(res, table, unit=1.0):
    """Predicted lengths and their standard errors, in the first unit."""
    new = table[:12].assign(**{c: table[c] * unit for c in ["L1"] if c in table})
    return res.get_prediction(new, which="length").summary_frame().to_numpy() / unit


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@settings(max_examples=2)
@given(seed=SEEDS, unit=st.sampled_from([0.01, 25.4, 1000.0]))
def test_the_unit_the_order_of_rows_and_the_labels_do_not_matter(case, seed, unit):
    name, options = CASES[case]
    table = study(seed, is_tagging(name))
    # The new labels sort the other way round, which changes the reference group too.
    other = table.assign(
        sex=table["sex"].map({"F": "weiblich", "M": "männlich"}),
        fish="no. " + table["fish"].astype(str),
    )
    first = fitted(name, table, options)
    second = fitted(name, other.sample(frac=1, random_state=seed), options, unit)
    expected, actual = curve(first, table), curve(second, other, unit)
    assert_allclose(actual[:, 0], expected[:, 0], rtol=2e-4)
    assert_allclose(actual[:, 1], expected[:, 1], rtol=0.02)
    assert_allclose(actual[:, 2:], expected[:, 2:], rtol=5e-3)


VB = "VonBertalanffy"
#: A model, and one that it contains.
NESTED = [
    *(
        ((name, {}), (VB, {}))
        for name in [
            "Somers",
            "DoubleVonBertalanffy",
            "Richards",
            "Schnute",
            "VonBertalanffyLogK",
            "Porch",
        ]
    ),
    (("Richards", {}), ("Gompertz", {})),
    (("Richards", {}), ("Logistic", {})),
    (("PaulyCessation", {}), ("Somers", {"fixed": {"C": 1}})),
    *(((name, {}), ("Fabens", {})) for name in ["Wang", "Baker", "Appeldoorn", "SeasonalK"]),
    (("Francis", {"seasonal": True}), ("Francis", {})),
    (("Fabens", {"errors": "grotag"}), ("Fabens", {})),
    (("Laslett", {"seasonal": True}), ("Laslett", {})),
    (("Laslett", BY_SEX), ("Laslett", {})),
    *(((VB, {"errors": e}), (VB, {"errors": "cv"})) for e in ["power", "linear_cv"]),
    ((VB, {"errors": "student", **SIGMA}), (VB, {"errors": "student"})),
    ((VB, RANDOM), (VB, {})),
    ((VB, {**RANDOM, "re_params": ["Linf", "K"]}), (VB, RANDOM)),
    (("Somers", RANDOM), (VB, RANDOM)),
    (("Somers", {"sampling": "length_stratified"}), (VB, {"sampling": "length_stratified"})),
]


@pytest.mark.slow
@pytest.mark.parametrize(("larger", "smaller"), NESTED, ids=str)
@settings(max_examples=1)
@given(seed=SEEDS)
def test_a_model_fits_no_worse_than_one_that_it_contains(larger, smaller, seed):
    table = study(seed, is_tagging(larger[0]))
    more, less = (fitted(name, table, options).llf for name, options in (larger, smaller))
    assert more > less - 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "scatter"),
    [
        *((name, {}, []) for name in [VB, "Somers", "Gompertz", "Fabens", "Appeldoorn"]),
        *((VB, {"errors": errors}, ["sigma"]) for errors in ["lognormal", "cv", "student"]),
        (VB, {"errors": "cv", "sampling": "length_stratified"}, ["sigma"]),
        ("Fabens", {"errors": "grotag"}, ["nu", "s"]),
        ("Laslett", {}, ["sd_Linf", "log_age_mean", "log_age_sd", "s"]),
    ],
    ids=str,
)
@settings(max_examples=1)
@given(seed=SEEDS)
def test_groups_that_share_nothing_get_their_own_estimates(name, options, scatter, seed):
    table = study(seed, is_tagging(name))
    alone = fitted(name, table.query("sex == 'F'"), options)
    own = dict.fromkeys([*(n for n in alone.params.index if n not in scatter), *scatter], "C(sex)")
    both = fitted(name, table, {**options, "param_formulas": own})
    of_females = both.growth_table({"sex": ["F"]})["estimate"].droplevel(0)
    assert_allclose(of_females, alone.growth_params, rtol=2e-3, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("coding", ["0 + C(lake)", "C(lake)", "C(lake, Treatment('b'))"])
@settings(max_examples=2)
@given(seed=SEEDS)
def test_a_groups_limits_lie_within_the_range_of_its_parameter(coding, seed):
    """Growth in lake b does not slow, so its Linf runs off."""
    rng, age = np.random.default_rng(seed), np.tile(np.repeat(np.arange(1.0, 8), 6), 2)
    lake = np.repeat(["a", "b"], 42)
    mean = np.where(
        lake == "a", sim.von_bertalanffy(age, 300, 0.35, -0.5), 90 + 20 * age + 0.5 * age**2
    )
    table = pd.DataFrame({"age": age, "lake": lake, "length": mean + rng.normal(0, 15, 84)})
    res = fitted(VB, table, {"param_formulas": dict.fromkeys(["Linf", "K", "t0"], coding)})
    limits = res.conf_int(method="profile")
    assert (limits[0] <= res.params).all() and (res.params <= limits[1]).all()
    alone = fitted(VB, table[42:], {}).conf_int(method="profile").loc["Linf", 0]
    if coding == "C(lake)":  # the difference from a lake whose own Linf is well known
        assert limits.iloc[1, 0] + res.params.iloc[0] == pytest.approx(alone, rel=0.25)
    else:
        assert limits.iloc[int(coding[0] == "0"), 0] == pytest.approx(alone, rel=0.25)
        assert (limits.filter(regex=r"^K\.(Intercept|C\(lake\)\[[ab])", axis=0) >= 0).all().all()


@pytest.mark.slow
@pytest.mark.parametrize("case", [*TAG_MODELS[2:], "Fabens", "grotag", "random tags", "cv, random"])
@pytest.mark.parametrize("dt", [1, 0.25])
def test_a_transition_matrix_follows_the_curve_for_decades(case, dt):
    name, options = CASES[case]
    res, bins = fitted(name, study(1, is_tagging(name)), options), np.arange(20, 180, 1.5)
    matrix = np.eye(len(bins))
    for start in np.arange(0, 1, dt):
        matrix = matrix @ res.transition_matrix(bins, dt, release_time=start).to_numpy()
    anchor = {"t0": 0, "length_at_t0": 35.75} if is_tagging(name) else {}
    age = 0 if anchor else res.age_at_length(35.75)["estimate"].iloc[0]
    for years in (1, 5, 30):
        expected = res.length_at_age(age + years, **anchor)["estimate"].iloc[0]
        assert np.linalg.matrix_power(matrix, years)[10] @ (bins + 0.75) == pytest.approx(
            expected, rel=0.012
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [VB, "Richards", "linear_cv", "limits", "lognormal, random", "Francis", "Laslett"]
)
def test_rates_and_matrices_reproduce_the_curve_and_its_scatter(case):
    name, options = CASES[case]
    res = fitted(name, study(2, is_tagging(name)), options)
    anchor = {"t0": -0.5} if is_tagging(name) else {}
    ages = np.linspace(1, 6, 201)
    lengths = res.length_at_age(ages, **anchor)["estimate"].to_numpy()
    rates = res.growth_rate(ages, **anchor)["estimate"].to_numpy()
    assert (rates[1:] + rates[:-1]).mean() * 2.5 == pytest.approx(
        lengths[-1] - lengths[0], rel=1e-3
    )
    assert_allclose(res.growth_rate(length=lengths[::50])["estimate"], rates[::50], rtol=1e-3)
    if not anchor:
        bins, drawn = np.arange(0, 200, 0.5), res.simulate({"age": [3]}, nrep=50_000, rng=1).iloc[0]
        shares = res.age_length_matrix([3], bins).iloc[0].to_numpy()
        mean = shares @ (bins + 0.25)
        assert_allclose(
            [mean, np.sqrt(shares @ (bins + 0.25 - mean) ** 2)],
            [drawn.mean(), drawn.std()],
            rtol=0.015,
        )
