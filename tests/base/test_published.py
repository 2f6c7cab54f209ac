"""Curves from published parameters."""

import pickle

import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import TIMES, assert_printed, fit_ages, fit_tags, simulated_tags

PUBLISHED_MODELS = [
    smg.VonBertalanffy,
    smg.Gompertz,
    smg.Logistic,
    smg.Richards,
    smg.Somers,
    smg.PaulyCessation,
]


@pytest.mark.parametrize("model", PUBLISHED_MODELS)
def test_a_published_curve_is_the_fitted_one(model, fish):
    res = fit_ages(fish, model)
    curve = pickle.loads(pickle.dumps(model.from_params(**res.params)))
    assert_allclose(curve.predict(fish.age), res.fittedvalues)
    assert_allclose(curve.growth_params, res.growth_params)
    for method, value in (("age_at_length", [15, 20]), ("growth_rate", [1.2, 2.3])):
        found, fitted = (getattr(each, method)(value)["estimate"] for each in (curve, res))
        assert_allclose(found, fitted, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (smg.Fabens, {}),
        (smg.Appeldoorn, {}),
        (smg.Baker, {}),
        (smg.Francis, {"reference_lengths": (30, 70)}),
        (smg.SeasonalK, {"harmonics": 1}),
        (smg.Wang, {}),
    ],
)
def test_published_tagging_curves_and_increments(model, options):
    tags = simulated_tags().assign(gain=lambda d: d.L2 - d.L1)
    res = fit_tags(tags, model, **options)
    extra = {"mean_release_length": tags.L1.mean()} if model is smg.Wang else {}
    curve = model.from_params(**res.params, **options, **extra)
    assert_allclose(
        curve.predict(tags.L1, time_at_large=tags.dt, release_time=tags.t1), res.fittedvalues
    )

    gains = model.from_formula("gain ~ L1", tags, response="increment", **TIMES, **options).fit()
    gains = pickle.loads(pickle.dumps(gains))
    assert_allclose([gains.params, gains.bse], [res.params, res.bse], rtol=1e-5)
    assert_allclose(gains.fittedvalues + gains.resid, tags.gain)
    assert_allclose(gains.predict(tags), res.predict(tags, which="increment"), atol=1e-5)
    assert_allclose(gains.predict(tags, which="length"), res.fittedvalues)
    assert_allclose(gains.simulate(rng=1) + tags.L1, res.simulate(rng=1), rtol=1e-6)
    assert_allclose(gains.bootstrap(9, rng=1).curve_band()["estimate"], gains.fittedvalues)
    assert gains.model.endog_names == "gain"


def test_published_curves_that_lack_something():
    with pytest.raises(ValueError, match="value for t0"):
        smg.VonBertalanffy.from_params(Linf=1, K=1)
    with pytest.raises(ValueError, match="'k'"):
        smg.VonBertalanffy.from_params(Linf=1, k=1, t0=0)
    with pytest.raises(ValueError, match="reference_ages"):
        smg.Schnute.from_params(L1=1, L2=5, a=0.2, b=1)
    porch = dict(
        zip(
            ["Linf", "K0", "t0", "K1", "lambda1", "K2", "lambda2", "ts"],
            (43.4, 0.0475, 0.443, 0.695, 0.476, 0.301, 0.344, 0.439),
        )
    )
    assert_printed(
        smg.Porch.from_params(**porch).predict([1, 2.25, 5, 20]),
        "13.571836 23.936964 31.724679 38.356938",
    )


def test_a_published_curve_says_that_it_takes_no_table():
    with pytest.raises(ValueError, match="lengths at release"):
        smg.Fabens.from_params(Linf=100, K=0.5).predict({"length_release": [40]})
