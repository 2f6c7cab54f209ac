"""Fits against values computed independently with R (nls, sandwich, fishmethods) and scipy."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import AGES, DATES, TAGS, YEARS, assert_printed, fit_ages

MOMENTS = {"release_time": "time_release", "recapture_time": "time_recapture"}


@pytest.mark.parametrize(
    ("source", "model", "params", "aic"),
    [
        ("AnchovetaChile", smg.Somers, "21.9592 0.36727 -0.60437 0.95490 0.28979", "532.670"),
        ("Bonito", smg.PaulyCessation, "71.682 0.31079 -1.6380 0.08759 0.13334", "1435.367"),
        ("Mosquitofish2", smg.Somers, "35.848 2.0119 -0.02109 1.9479 0.88174", "4159.431"),
        ("Mosquitofish2", smg.PaulyCessation, "35.129 4.6446 0.43140 0.92217 0.42927", "4175.359"),
        ("Mosquitofish4", smg.Somers, "45.975 1.0464 -0.19740 1.2803 0.75132", "4070.578"),
        ("Mosquitofish4", smg.PaulyCessation, "43.999 1.5971 0.06614 0.75508 0.26418", "4059.865"),
        ("Mosquitofish9", smg.Somers, "41.547 1.3141 -0.21375 0.62145 0.71736", "4995.830"),
        ("Mosquitofish9", smg.PaulyCessation, "47.002 0.76583 -0.40623 0.60569 0", "5018.363"),
        (
            "RedDrum",
            smg.DoubleVonBertalanffy,
            "1172.87 0.23946 0.034055 -0.49507 5.2790",
            "4593.830",
        ),
        ("Croaker2", smg.VonBertalanffy, "416.254 0.24181 -2.1706", "3333.146"),
    ],
)
def test_length_at_age(public, source, model, params, aic):
    res = fit_ages(public(source), model)
    # R stops at a relative offset of 1e-5, which leaves the fifth digit open.
    assert_allclose(res.params, [float(value) for value in params.split()], rtol=5e-5, atol=1e-5)
    assert_printed(res.aic, aic)


def test_anchoveta_in_full(public):
    res = fit_ages(public("AnchovetaChile"), smg.Somers)
    assert_printed(res.bse, "1.0055 0.04255 0.05612 0.15728 0.02612")
    assert_printed([np.sqrt(res.scale), res.bic], "0.86152 552.667")
    assert_printed(res.conf_int().loc["K"], "0.2834 0.4512")
    winter = fit_ages(public("AnchovetaChile"), smg.Somers, parameterization="winter_point")
    assert_printed([winter.params["WP"], winter.bse["WP"]], "0.7898 0.0261")


def test_bonito_with_bounded_amplitude(public):
    res = fit_ages(public("Bonito"), smg.Somers, bounds={"C": (0, 1)})
    assert_printed([*res.params, res.aic], "71.859 0.26683 -1.9171 1 0.08527 1435.858")
    assert "At a bound: C = 1" in str(res.summary())


def test_cessation_errors_and_derived_quantities(public):
    res = fit_ages(public("Mosquitofish4"), smg.PaulyCessation)
    assert_printed(res.bse, "3.762 0.4243 0.0550 0.0333 0.0926")
    assert_printed(res.growth_params[["age_at_zero", "K", "WP", "SNG"]], "-0.198 1.175 0.255 0.123")


def test_croaker_uncertainty(public):
    model = smg.VonBertalanffy.from_formula(AGES, public("Croaker2"))
    res = model.fit()
    assert_printed([*res.bse, res.ssr], "19.344 0.06242 0.8567 647328.5")
    assert_allclose(model.fit(cov_type="HC0").bse, [21.104, 0.062117, 0.76355], rtol=1e-4)
    # R interpolates its profile with a spline.
    limits = [[387.3, 516.0], [0.1023, 0.3915], [-5.416, -0.780]]
    assert_allclose(res.conf_int(method="profile"), limits, rtol=2e-3)


def test_croaker_by_sex(public):
    data = public("Croaker2")
    pooled, res = fit_ages(data), fit_ages(data, param_formulas={"Linf": "C(sex)"})
    table = res.growth_table({"sex": ["F", "M"]})["estimate"]
    assert_printed(
        [table[0, "Linf"], table[1, "Linf"], *res.params[2:]], "433.131 388.137 0.23723 -2.2582"
    )
    assert_printed([res.aic, res.compare_f_test(pooled)[0]], "3280.568 58.793")

    rows = smg.compare_groups(pooled, "sex")
    every = rows.table.loc["Linf, K, t0"]
    assert_printed(every[["aic", "f", "df", "lr"]], "3282.588 20.244 3 56.558")
    assert_printed([rows.fits["Linf, K, t0"].ssr, rows.table.loc["Linf", "f"]], "541854.4 58.793")


def test_croaker_error_models(public):
    logged, cv = (fit_ages(public("Croaker2"), errors=errors) for errors in ("lognormal", "cv"))
    assert_printed([*logged.params, logged.aic], "408.085 0.25909 -1.9504 3310.825")
    assert_printed(
        [*cv.params, np.sqrt(cv.scale), cv.llf], "413.04 0.25473 -1.9854 0.12964 -1657.196"
    )


def test_kenai_with_its_typing_errors(public):
    data = public("kenai_trout_2013")
    res = smg.Fabens.from_formula(TAGS, data, **YEARS).fit()
    assert_printed(
        [*res.params, *res.bse, np.sqrt(res.scale)], "552.200 0.46770 20.389 0.05845 35.229"
    )
    distances = res.get_influence().summary_frame()["cooks_d"].nlargest(2)
    assert distances.index[0] == 47
    assert_printed(distances, "5.36 0.75")
    assert "dominated by row 47" in str(res.summary())

    res = smg.Wang.from_formula(TAGS, data, **YEARS).fit()
    assert_printed([*res.params, np.sqrt(res.scale)], "458.588 1.71281 0.66442 30.915")
    assert_printed(res.bse, "14.349 0.65975 0.06403")
    res = smg.Wang.from_formula(TAGS, data, parameterization="linear", **YEARS).fit()
    assert_printed([*res.params, res.bse["a"]], "1.71281 213.911 -0.33558 34.899")

    res = smg.Fabens.from_formula(TAGS, data, errors="student", **YEARS).fit()
    assert_printed([*res.params, np.sqrt(res.scale), res.llf], "644.889 0.29823 20.904 -490.735")


def test_kenai_corrected(public):
    def model(kind, **options):
        return kind.from_formula(TAGS, public("kenai_trout"), **YEARS, **options)

    res = model(smg.Fabens).fit()
    assert_printed([*res.params, *res.bse, res.aic], "659.058 0.29544 43.425 0.04726 982.374")
    assert_printed(model(smg.Fabens).fit(cov_type="HC0").bse, "34.665 0.040376")
    assert_printed(res.conf_int(method="profile").loc["Linf"], "590.4 775.9")
    assert "dominated" not in str(res.summary())
    res = model(smg.Francis, reference_lengths=(300, 500)).fit()
    assert_printed([*res.params, *res.bse, res.aic], "91.847 40.687 4.109 6.071 982.374")
    res = model(smg.Baker).fit()
    assert_printed([*res.params, res.aic], "735.10 0.14608 2.0927 982.290")
    res = model(smg.Baker, fixed={"b": 0}).fit()
    assert_printed([*res.params, res.aic], "631.99 0.43979 988.018")


def test_pacific_bonito(public):
    options = {"data": public("pacific_bonito_tags"), "reference_lengths": (35, 55), **MOMENTS}
    errors = smg.errors.Grotag(variability=True, bias=True, outliers=True)
    res = smg.Francis.from_formula(TAGS, seasonal=True, errors=errors, **options).fit()
    assert list(res.params.index) == ["g_alpha", "g_beta", "u", "w", "nu", "s", "m", "p"]
    assert_printed(res.params, "11.000 7.481 0.660 0.653 0.353 0.757 -0.725 0")
    assert_printed([res.llf, res.aic], "-205.347 426.69")

    with pytest.warns(smg.IdentificationWarning, match="no finite Linf"):
        res = smg.Francis.from_formula(TAGS, **options).fit()
    assert_printed([*res.params, res.aic], "8.81 10.03 530.5")
    assert res.growth_params["Linf"] == np.inf
    assert np.isfinite(res.bse).all()


def test_rig(public):
    res = smg.Francis.from_formula(
        TAGS,
        public("rig_tags"),
        reference_lengths=(70, 100),
        errors="grotag",
        **MOMENTS,
        param_formulas={"g_alpha": "0 + C(sex)", "g_beta": "0 + C(sex)"},
    ).fit()
    assert_printed([*res.params, res.llf], "5.896 3.653 2.537 1.734 0.579 1.580 -256.059")


def test_tables_of_the_papers(surgeonfish):
    res = smg.Fabens.from_formula(TAGS, surgeonfish, **DATES).fit()
    assert_printed([*res.params, res.ssr_length], "20.679 0.48502 0.92734")
    res = smg.Appeldoorn.from_formula(TAGS, surgeonfish, **DATES).fit()
    assert_printed([*res.params, res.ssr_length], "28.255 0.23752 0.5363 0.8164 0.73301")
    res = smg.Fabens.from_formula(TAGS, smg.datasets.load("yellowtail_tags"), **YEARS).fit()
    assert_printed(res.params, "39.160 0.29185")


@pytest.mark.slow
def test_every_best_known_optimum(public):
    lines = public("optima")
    assert len(lines) == 73
    for line in lines.itertuples():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            res = fit_ages(public(line.case), getattr(smg, line.model))
        kinds = {warning.category for warning in caught}
        assert res.converged and np.isfinite([*res.params, res.ssr]).all(), line
        if line.kind == "regular":
            assert res.ssr <= line.ssr * (1 + 1e-6), line
            assert not kinds or (line.case, line.model) == ("WhiteGrunt2", "PaulyCessation"), line
        elif line.kind == "far_asymptote":
            assert res.ssr <= line.ssr * (1 + 1e-3) and kinds == {smg.IdentificationWarning}, line
            assert np.isnan(res.bse["Linf"]), line


def test_the_white_grunts_best_cessation_curve_is_a_staircase(public):
    """The listed optimum, 297037.2, is beaten by a yearly jump anywhere between two ages."""
    data = public("WhiteGrunt2")
    with pytest.warns(smg.IdentificationWarning, match="Kpr runs off"):
        res = fit_ages(data, smg.PaulyCessation)
    staircase = fit_ages(data.assign(age=np.floor(data.age - 0.65)))
    assert res.ssr == pytest.approx(staircase.ssr) and res.ssr < 297_000
