"""Ageing by length class, corrected by weights, against the formulas of two-phase sampling."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from benchmarks import misfit as field
from benchmarks import reference
from benchmarks import simulated as sim
from tests.helpers import fit_ages, summary_notes

WEIGHTED = {"sampling": "length_weighted"}
BY_SEX = {"param_formulas": {"Linf": "C(sex)"}}


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(4)
    fish = field.survey(rng, "rising", 3000)
    fish = fish[fish.length.between(12, 60)].reset_index(drop=True)
    return fish.assign(sex=rng.choice(["F", "M"], len(fish)), haul=rng.integers(40, size=len(fish)))


@pytest.fixture(scope="module")
def res(survey):
    return fit_ages(survey, length_classes=2, **WEIGHTED)


class ByHand:
    """Weighted least squares by scipy, with the scores and the information of its aged fish."""

    def __init__(self, survey):
        self.classes = survey.length // 2
        groups = survey.age.groupby(self.classes)
        self.aged = aged = survey.assign(N=groups.transform("size"), n=groups.transform("count"))
        self.aged = aged = aged.dropna()
        self.w = w = (aged.N / aged.n).to_numpy()
        self.params = Linf, K, t0 = optimize.curve_fit(
            sim.von_bertalanffy,
            aged.age,
            aged.length,
            [60, 0.2, 0],
            w**-0.5,
            xtol=1e-13,
            ftol=1e-13,
        )[0]
        left = np.exp(-K * (aged.age - t0))
        self.jacobian = np.c_[1 - left, Linf * left * (aged.age - t0), -Linf * K * left]
        self.residuals = (aged.length - Linf * (1 - left)).to_numpy()
        self.scores = pd.DataFrame(self.jacobian * self.residuals[:, None], aged.index)
        self.information = self.jacobian.T * w @ self.jacobian

    def two_phase(self, scores):
        total = scores.to_numpy().T * self.w @ scores.to_numpy()
        for _, own in scores.groupby(self.classes):
            N, n = self.aged.loc[own.index[0], ["N", "n"]]
            total += N**2 * (1 / n - 1 / N) * own.cov().to_numpy()
        return total

    def sandwich(self, middle):
        bread = np.linalg.inv(self.information)
        return bread @ middle @ bread


def test_estimates_and_errors(survey, res):
    hand = ByHand(survey)
    assert_allclose(res.params, hand.params, rtol=1e-5)
    assert_allclose(res.sampling_weights, hand.w)
    assert_allclose(res.cov_params(), hand.sandwich(hand.two_phase(hand.scores)), rtol=1e-4)


def test_the_design_based_aic(survey, res):
    hand = ByHand(survey)
    variance = np.average(hand.residuals**2, weights=hand.w)
    llf = hand.w @ stats.norm.logpdf(hand.residuals, 0, np.sqrt(variance))
    scores = (hand.scores / variance).assign(log_sd=hand.residuals**2 / variance - 1)
    middle = hand.two_phase(scores)
    penalty = np.trace(np.linalg.solve(hand.information / variance, middle[:3, :3]))
    penalty += middle[3, 3] / (2 * hand.w.sum())
    assert res.aic == pytest.approx((2 * penalty - 2 * llf) / hand.w.mean(), abs=0.01)


def test_clusters(survey, res):
    hand = ByHand(survey)
    means = hand.scores.groupby(hand.classes).mean().loc[hand.classes].set_axis(survey.index)
    totals = means.add(
        (hand.scores - means.loc[hand.scores.index]).mul(hand.w, axis=0), fill_value=0
    )
    totals = totals.groupby(survey.haul).sum()
    clustered = res.get_robustcov_results("cluster", groups="haul")
    # Ours allows for the estimated means of the classes and of the clusters, which adds about 6%.
    ratio = clustered.bse / np.sqrt(np.diag(hand.sandwich(totals.T @ totals)))
    assert ratio.between(1.03, 1.08).all()


def test_the_age_composition_is_that_of_the_key(survey, res):
    classes = survey.length // 2
    key = pd.crosstab(classes, survey.age, normalize="index")
    assert_allclose(res.age_length_key(), key)
    shares = classes.value_counts(normalize=True).sort_index() @ key
    assert_allclose(res.age_composition()["estimate"], shares)


def test_the_bootstrap_agrees_with_the_two_phase_errors(res):
    assert_allclose(res.bootstrap(800, rng=1).params.std(), res.bse, rtol=0.15)


def test_counts_and_saving(survey, tmp_path):
    fish = survey.round({"length": 0})[["length", "age", "sex"]]
    table = fish.value_counts(dropna=False).rename("n").reset_index()
    one, other = (
        fit_ages(fish, **WEIGHTED, **BY_SEX),
        fit_ages(table, freq_weights="n", **WEIGHTED, **BY_SEX),
    )
    other.save(tmp_path / "fit.pickle")
    other = smg.load(tmp_path / "fit.pickle")
    assert_allclose(other.conf_int(), one.conf_int(), rtol=1e-5)
    assert other.aic == pytest.approx(one.aic)


def test_groups_are_compared_by_wald_tests(survey):
    fish = survey.round({"length": 0})
    groups = smg.compare_groups(fit_ages(fish, **WEIGHTED), "sex", vary=["Linf", "K"])
    by_sex = fit_ages(fish, **WEIGHTED, **BY_SEX)
    assert groups.table.loc["Linf", "wald_pvalue"] == pytest.approx(
        by_sex.pvalues["Linf.C(sex)[T.M]"], rel=1e-4
    )
    K = groups.fits["Linf, K"].pvalues["K.C(sex)[T.M]"]
    assert groups.table.loc["Linf", "wald_pvalue_vs_all"] == pytest.approx(K, rel=1e-4)
    assert "design-based AIC" in str(groups.summary())
    ranking = smg.compare({"pooled": fit_ages(fish, **WEIGHTED), "Linf": by_sex}).table
    assert_allclose(ranking["aic"], groups.table.loc[ranking.index, "aic"])


def test_what_needs_a_likelihood_is_refused(survey, res):
    gompertz = fit_ages(survey, smg.Gompertz, **WEIGHTED)
    with pytest.raises(ValueError, match="differ in length_classes"):
        smg.compare([res, gompertz])
    with pytest.raises(ValueError, match="design-based AIC alone"):
        smg.compare([res, res], nrep=10)
    restricted = fit_ages(survey, length_classes=2, fixed={"t0": 0}, **WEIGHTED)
    for job in (lambda: res.llf, lambda: res.profile("K"), lambda: res.compare_f_test(restricted)):
        with pytest.raises(ValueError, match="length_weighted' has no likelihood"):
            job()
    with pytest.raises(ValueError, match="length_classes must be a width"):
        fit_ages(survey, length_classes=[30, 20], **WEIGHTED)


def test_unaged_fish_without_a_sex_still_set_the_weights(survey):
    unsexed = survey.assign(sex=survey.sex.where(survey.age.notna()))
    res = fit_ages(unsexed, length_classes=2, **WEIGHTED, **BY_SEX)
    assert_allclose(res.sampling_weights, ByHand(survey).w)
    partly = survey.assign(sex=survey.sex.where(survey.age.notna() | (survey.length > 35)))
    with pytest.warns(UserWarning) as raised:
        fit_ages(partly, **field.MIXTURE, **BY_SEX)
    assert "unaged fish in rows" in str(raised[0].message)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("options", [WEIGHTED, field.MIXTURE], ids=["weights", "mixture"])
def test_young_fish_that_were_never_aged_and_coarse_classes(survey, options):
    young = pd.concat([survey, pd.DataFrame({"length": [5.1, 5.8, 6.3, 5.5]})], ignore_index=True)
    with pytest.warns(UserWarning, match="outside the lengths of the aged"):
        fit_ages(young, **options)
    coarse = survey.assign(length=survey.length.where(survey.age.notna(), survey.length // 4 * 4))
    with pytest.warns(UserWarning, match="classes of 4, which are coarser"):
        fit_ages(coarse, **options)
    mended, fine = (fit_ages(each, length_classes=4, **WEIGHTED) for each in (coarse, survey))
    assert_allclose(mended.params, fine.params)


def test_one_absurd_length_is_named_and_moves_nothing(survey, res):
    slipped = pd.concat([survey, pd.DataFrame({"length": [999.0]})], ignore_index=True)
    with pytest.warns(ValueWarning, match=r"\(999\) lie outside"):
        assert_allclose(fit_ages(slipped, length_classes=2, **WEIGHTED).params, res.params)


def test_errors_that_a_misfit_makes_too_small(public, res):
    assert "true standard errors" not in summary_notes(res)
    snapper = fit_ages(reference.read("snapper_alk"), length_classes=5, **WEIGHTED)
    assert "may be 1.6 times these" in summary_notes(snapper)
    assert (snapper.bootstrap(200, rng=1).bse / snapper.bse).between(1.25, 1.8).all()


def test_the_north_sea_surveys(public):
    surveys = pd.read_csv(reference.FOLDER / "surveys" / "north_sea.csv").groupby(
        ["species", "quarter"]
    )
    for known in pd.read_csv(reference.FOLDER / "surveys" / "north_sea_fits.csv").itertuples():
        res = fit_ages(
            surveys.get_group((known.species, known.quarter)), freq_weights="n", **WEIGHTED
        )
        errors = np.array([known.se_Linf, known.se_K])
        assert_allclose((res.params[:2] - [known.Linf, known.K]) / errors, 0, atol=0.01)
        assert_allclose(res.bse[:2], errors, rtol=0.02)
