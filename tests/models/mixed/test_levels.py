"""``level=`` wherever a fit with random effects gives a curve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import fit_ages, fit_tags, simulated_tags

FISH = smg.datasets.load("simulated_individuals").eval("odd = fish % 2")
NAMED = {"fish": [1, 2], "odd": [1, 0]}


@pytest.fixture(scope="module", params=[None, {"Linf": "C(odd)"}], ids=["plain", "formula"])
def res(request):
    return fit_ages(FISH, groups="fish", re_params=["Linf", "K"], param_formulas=request.param)


def test_a_groups_own_curve(res):
    typical = res.growth_table(NAMED)["estimate"].unstack()
    Linf, K = (
        typical[["Linf", "K"]].to_numpy() * np.exp(res.random_effects.loc[[1, 2]].to_numpy())
    ).T
    length = Linf * -np.expm1(-K * (3 - typical["t0"].to_numpy()))
    own = {"data": NAMED, "level": "group"}
    assert_allclose(res.growth_table(**own)["estimate"].unstack()[["Linf", "K"]].T, [Linf, K])
    assert_allclose(res.length_at_age([3, 3], **own)["estimate"], length)
    assert_allclose(res.age_at_length(length, **own)["estimate"], 3)
    assert_allclose(res.growth_rate([3, 3], **own)["estimate"], K * (Linf - length), rtol=1e-6)
    drawn = res.simulate({**NAMED, "age": 3}, nrep=20_000, rng=0, level="group")
    assert_allclose(
        [drawn.mean(axis=1), drawn.std(axis=1)], [length, [res.scale**0.5] * 2], rtol=0.02
    )

    # Its doubt is mostly that about the group's effects, and a little that about the estimates.
    errors = res.growth_table(**own)["std_err"].xs("Linf", level="quantity").to_numpy()
    ratio = errors / (Linf * res.random_effects_se.loc[[1, 2], "Linf"].to_numpy())
    assert ((ratio > 1) & (ratio < 1.3)).all()


def test_the_mean_of_all_fish(res):
    effects = np.random.default_rng(0).multivariate_normal([0, 0], res.cov_re, 400_000)
    Linf, K = (res.growth_params[["Linf", "K"]].to_numpy() * np.exp(effects)).T
    lengths = Linf * -np.expm1(-K * (3 - res.growth_params["t0"]))
    mean = res.length_at_age(3, level="population")["estimate"].iloc[0]
    assert mean == pytest.approx(lengths.mean(), rel=1e-3)
    assert res.age_at_length(mean, level="population")["estimate"].iloc[0] == pytest.approx(3)
    rate = res.growth_rate(3, level="population")["estimate"].iloc[0]
    assert rate == pytest.approx((K * (Linf - lengths)).mean(), rel=1e-3)
    table = res.growth_table(level="population")["estimate"]
    assert_allclose(table[["Linf", "K"]], [Linf.mean(), K.mean()], rtol=1e-3)


@pytest.mark.slow
def test_a_bootstrap_has_the_population_and_refuses_a_group(res):
    boot, new = res.bootstrap(20, rng=0), {"age": [3], "odd": [1]}
    assert_allclose(
        boot.curve_band(new, level="population")["estimate"], res.predict(new, level="population")
    )
    assert_allclose(
        boot.growth_table(level="population")["estimate"],
        res.growth_table(level="population")["estimate"],
    )
    with pytest.raises(ValueError, match="other groups"):
        boot.growth_rate(3, level="group")


@pytest.mark.slow
def test_tags_with_random_effects():
    tags = simulated_tags(C=0).assign(site=np.arange(200) % 10)
    tags["L2"] += (tags.L2 - tags.L1) * np.linspace(-0.2, 0.2, 10)[tags["site"]]
    res = fit_tags(tags, groups="site", re_params=["K"])
    Linf, K = res.params["Linf"], res.params["K"] * np.exp(res.random_effects.loc[9, "K"])
    own = {"data": {"site": [9]}, "level": "group"}
    assert_allclose(res.growth_rate(length=40, **own)["estimate"], K * (Linf - 40), rtol=1e-6)
    assert_allclose(res.length_at_age(2, t0=0, **own)["estimate"], Linf * -np.expm1(-2 * K))


def test_what_a_level_needs(res):
    with pytest.raises(ValueError, match=r"pass data=\{'fish': \[1\]\}"):
        res.growth_table(level="group")
    with pytest.raises(ValueError, match="was not fitted"):
        res.length_at_age(3, data={"fish": [999], "odd": [1]}, level="group")
    with pytest.raises(ValueError, match="level must be"):
        res.growth_rate(3, level="fish")
    with pytest.raises(ValueError, match="needs random effects"):
        fit_ages(FISH).growth_table(level="group")


def test_sigma_can_be_fixed_where_each_fish_has_one_length():
    rng = np.random.default_rng(4)
    age = rng.integers(1, 10, 100) * 1.0
    length = 60 * np.exp(rng.normal(0, 0.1, 100)) * -np.expm1(-0.3 * (age + 0.5))
    table = {"fish": range(100), "age": age, "length": length + rng.normal(0, 0.3, 100)}
    for known in ({"fixed": {"sigma": 0.3}}, {"priors": {"sigma": (0.3, 0.01)}}):
        res = fit_ages(table, groups="fish", re_params=["Linf"], **known)
        assert res.params["sd_Linf"] == pytest.approx(0.1, abs=0.03)
