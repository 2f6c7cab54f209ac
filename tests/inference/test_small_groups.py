"""Groups, clusters and strata with too few fish."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import simulated as sim
from tests.helpers import fit_ages, fit_tags, listed_notes, simulated_ages


def test_a_sigma_for_one_fish_wins_nothing():
    data = simulated_ages().assign(lake=["b"] + ["a"] * 199)
    with pytest.warns(smg.IdentificationWarning):
        res = fit_ages(data, param_formulas={"Linf": "lake", "sigma": "lake"})
    assert np.isnan(res.bse.iloc[1]) and np.isfinite(res.bse["K"])
    assert smg.compare({"own": res, "pooled": fit_ages(data)}).table.weight["pooled"] == 1
    with pytest.warns(smg.IdentificationWarning):
        groups = smg.compare_groups(fit_ages(data), "lake", vary=["Linf", "sigma"])
    assert groups.table.loc["Linf, sigma", ["weight", "lr_pvalue"]].isna().all()
    assert "too few fish for a curve" in listed_notes(groups)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
@pytest.mark.parametrize("seed", range(4))
def test_each_tiny_group_reaches_its_own_optimum(seed):
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(60), rng.choice([3, 5, 15], 60))
    x = rng.uniform(20, 55, len(site)), rng.uniform(0.1, 4, len(site)), 0 * site
    tags = sim.tag_frame(x, np.round(sim.fabens(x, 60, 0.4) + rng.normal(0, 4, len(site))))
    formulas, bounds = dict.fromkeys(["Linf", "K"], "C(site)"), {"Linf": (40, 90), "K": (0.05, 5)}
    res, least = fit_tags(tags.assign(site=site), param_formulas=formulas, bounds=bounds), 0
    for _, own in tags.groupby(site):  # at each K of a grid, the best Linf has a closed form
        closed = -np.expm1(-np.geomspace(0.05, 5, 500)[:, None] * own.dt.to_numpy())
        rest = own.L2.to_numpy() - own.L1.to_numpy() * (1 - closed)
        Linf = np.clip((closed * rest).sum(axis=1) / (closed**2).sum(axis=1), 40, 90)
        least += ((rest - Linf[:, None] * closed) ** 2).sum(axis=1).min()
    assert res.ssr <= least


@pytest.mark.slow
def test_one_group_without_a_phase_does_not_deny_the_season(fish):
    data = fish.assign(lake=np.where(fish.age % 1 == 0.25, "once", "often"))
    data = data[(data.lake == "often") | (data.age == 4.25)]
    with pytest.warns(smg.IdentificationWarning) as caught:
        fit_ages(data, smg.Somers, param_formulas={"ts": "C(lake)"})
    assert ["in 1 of its 2 groups" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize(
    ("method", "strata"), [("case", "kind"), ("wild", None), ("residual", "kind")]
)
def test_a_tiny_group_gets_no_bootstrap_limits(rare_kind, method, strata):
    boot = fit_ages(rare_kind, param_formulas={"Linf": "kind"}).bootstrap(60, method, 1, strata)
    with pytest.warns(smg.IdentificationWarning, match="too few fish"):
        limits, table = boot.conf_int(), boot.growth_table({"kind": ["common", "rare"]})
        assert list(boot.bse.index[boot.bse.isna()]) == ["Linf.kind[T.rare]"]
    assert np.isnan(limits.loc["Linf.kind[T.rare]"]).all() and np.isfinite(limits.loc["K"]).all()
    assert list(table.xs("Linf", level=1)["lower"].isna()) == [False, True]


def test_a_tiny_group_can_borrow_the_others_residuals(rare_kind):
    res = fit_ages(rare_kind, param_formulas={"Linf": "kind"})
    assert_allclose(res.bootstrap(400, rng=1).bse, res.bse, rtol=0.15)


def test_few_clusters_and_small_strata_get_no_limits(rare_kind):
    res = fit_ages(rare_kind)
    for options, cause in (
        ({"groups": rare_kind.index % 3}, "clusters"),
        ({"strata": rare_kind.index // 2}, "strata"),
    ):
        with pytest.warns(smg.IdentificationWarning, match=cause):
            assert res.bootstrap(50, "case", rng=1, **options).conf_int().isna().all(axis=None)
