"""Sandwich and clustered covariances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sm_growth as smg
from tests.helpers import AGES, BY_HAUL, PAIRS, TIMES, simulated_tags


def test_a_regression_with_few_clusters_has_t_limits():
    tags = simulated_tags(C=0).assign(haul=np.arange(200) % 4)
    K = smg.GullandHolt.from_formula(PAIRS, tags, **TIMES).fit(**BY_HAUL).growth_table().loc["K"]
    assert_allclose((K.upper - K.estimate) / K.std_err, stats.t.isf(0.025, 3))


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("C(sex)", {"cov_type": "cluster", "cov_kwds": {"groups": "sex"}}, None),
        ("C(haul)", {"cov_type": "cluster", "cov_kwds": {"groups": "haul"}}, "own groups"),
        ("kind", {"cov_type": "HC0"}, "too few fish"),
    ],
)
def test_a_sandwich_needs_spread_within_each_group(rare_kind, formula, options, cause):
    model = smg.VonBertalanffy.from_formula(AGES, rare_kind, param_formulas={"Linf": formula})
    with pytest.warns(smg.IdentificationWarning, match=cause or "own groups"):
        assert np.isnan(model.fit(**options).bse.iloc[1])


@pytest.mark.parametrize("method", [smg.GullandHolt, smg.SorianoPauly])
def test_linearised_clusters_in_any_shape(method):
    tags = simulated_tags().assign(tank=np.arange(200) // 10, one=np.arange(200))
    model = method.from_formula(PAIRS, tags.sample(frac=1, random_state=1), **TIMES)
    tables = [
        model.fit(cov_type="cluster", cov_kwds={"groups": groups}).growth_table()["std_err"]
        for groups in (tags["tank"], tags[["tank"]], tags[["tank", "one"]], ["tank", "one"])
    ]
    for table in tables[1:]:
        assert_allclose(table, tables[0], rtol=1e-6)
    assert not np.allclose(tables[0], model.fit().growth_table()["std_err"])
