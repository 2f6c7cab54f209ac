"""Descriptions of the sampling that are refused or warned of."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sm_growth as smg
from benchmarks import sampling
from sm_growth.models import options as combinations
from tests.helpers import STRATIFIED, fit_ages, simulated_ages, simulated_tags


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_length": 100}, r"'length' is above max_length in rows \d"),
        ({"min_length": 5, "max_length": 4}, "not above min_length"),
        ({"selectivity": lambda x: x < 100}, r"selectivity is zero in rows \d"),
        ({"selectivity": lambda x: 90 - x}, "zero or more at every length"),
        ({"selectivity": pd.Series([0.5, 1], [1, 2])}, "beyond the table"),
        ({"selectivity": [1, 2]}, "function of length"),
        ({"freq_weights": "length"}, r"not a whole number in rows \d"),
        ({"freq_weights": -np.ones(200)}, r"negative in rows \d"),
        ({"sampling": "stratified"}, "sampling must be"),
        ({"priors": {"Linf": 100}}, "mean, deviation"),
        ({"priors": {"Linf": (100, 0)}}, "use fixed="),
        ({"priors": {"K": (-1, 1)}}, "lies between"),
        ({"priors": {"K": (1, 1)}, "fixed": {"K": 1}}, "Choose one"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fit_ages(simulated_ages(), **options)


@pytest.mark.parametrize("pair", combinations.REFUSED, ids=str)
def test_refused_pairs(pair):
    ways = {
        combinations.STRATIFIED: {"sampling": "length_stratified"},
        combinations.WEIGHTED: {"sampling": "length_weighted"},
        combinations.RANDOM: {"groups": "area", "re_params": ["Linf"]},
        combinations.SERIAL: {"groups": "area", "correlation": "ar1"},
        combinations.SIGMA: {"param_formulas": {"sigma": "C(area)"}},
        combinations.TAGS: {"time_at_large": "dt"},
        "priors": {"priors": {"Linf": (100, 5)}},
        "selectivity": {"selectivity": sampling.trawl},
    }
    options = {key: value for name in pair for key, value in ways.get(name, {name: 1}).items()}
    model = smg.Fabens if combinations.TAGS in pair else smg.VonBertalanffy
    with pytest.raises(ValueError, match="cannot be combined"):
        model.from_formula("L2 ~ L1", simulated_tags(), **options)


def test_slips_that_would_leave_the_sample_uncorrected(survey):
    with pytest.warns(smg.IdentificationWarning, match="no unaged fish"):
        fit_ages(survey.dropna(), **STRATIFIED)
    with pytest.raises(ValueError, match="formula in 'age'"):
        fit_ages(survey, param_formulas={"sigma": "age"}, **STRATIFIED)
    caught = sampling.caught(np.random.default_rng(0), sampling.gill_net)
    with pytest.raises(ValueError, match="a value for each fish"):
        fit_ages(caught, selectivity=sampling.gill_net(caught.length))


@pytest.mark.parametrize("errors", ["cv", "lognormal", "student"])
@pytest.mark.parametrize(
    ("key", "limit", "none", "far"),
    [
        ("max_length", 90, np.inf, 1e7),
        ("min_length", 50, -np.inf, 1e-6),
        ("min_length", 50, 0, 1e-6),
    ],
)
def test_rows_with_no_size_limit(key, limit, none, far, errors):
    fish = simulated_ages(300, cv=0.08)
    outside = fish.length > limit if key == "max_length" else fish.length < limit
    fish = fish.assign(free=fish.index % 2 == 0)[lambda d: d.free | ~outside]
    res = fit_ages(fish, errors=errors, **{key: np.where(fish.free, none, limit)})
    like = fit_ages(fish, errors=errors, **{key: np.where(fish.free, far, limit)})
    np.testing.assert_allclose(res.params, like.params, rtol=0.01)
    assert pickle.loads(pickle.dumps(res)).llf == pytest.approx(res.llf)
    new = {"age": [3, 3]}
    limited = res.get_prediction(new, **{key: [none, limit]}).conf_int(obs=True)
    plain = res.get_prediction(new).conf_int(obs=True)
    np.testing.assert_allclose(np.asarray(limited)[0], np.asarray(plain)[0], rtol=0.01)
    assert fit_ages(fish, **{key: none}).llf == fit_ages(fish).llf
