"""A likelihood must not collapse onto rounded or repeated lengths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import simulated as sim
from sm_growth.design.sample import Sample
from sm_growth.likelihood.error_models import resolution
from tests.helpers import TAGS, YEARS, fit_ages, fit_tags, simulated_ages, simulated_tags


@given(step=st.sampled_from([0.1, 0.5, 1, 2.54]), offset=st.floats(0, 1), seed=st.integers(0, 99))
def test_the_step_of_the_lengths_is_found_in_any_unit(step, offset, seed):
    lengths = offset + step * np.random.default_rng(seed).integers(50, 400, 40)
    assert resolution(Sample(lengths, lengths)) == pytest.approx(step)


@pytest.mark.parametrize("errors", ["grotag", smg.errors.Grotag(outliers=True, bias=True)])
def test_zero_increments_win_nothing(public, errors):
    clams = public("surf_clam_tags")
    with pytest.warns(smg.IdentificationWarning) as caught:
        res = smg.Fabens.from_formula(TAGS, clams, errors=errors, **YEARS).fit()
    assert any("exactly zero" in str(warning.message) for warning in caught)
    assert res.params["s"] >= 0.0999 / np.sqrt(6) and res.bse.isna().all()
    plain = smg.Fabens.from_formula(TAGS, clams, **YEARS).fit()
    table = smg.compare({"spike": res, "plain": plain}).table
    assert list(table.index) == ["plain", "spike"] and table.loc["plain", "weight"] == 1


def test_student_errors_cannot_collapse_onto_repeated_lengths():
    data = simulated_ages(200).query("age in (1, 3, 8)").round()
    data["length"] = data.length.where(
        np.arange(len(data)) % 8 == 0, data.age.map({1: 36, 3: 65, 8: 92})
    )
    with pytest.warns(smg.IdentificationWarning, match="rounding the lengths to 1"):
        res = fit_ages(data, errors="student")
    assert_allclose(np.sqrt(res.scale), 1 / np.sqrt(12), rtol=1e-5)


def test_coarse_lengths_with_honest_zeros_raise_no_warning():
    tags = simulated_tags(300, C=0).assign(dt=lambda t: t.dt / 10)
    growth = sim.fabens(tags[["L1", "dt"]].to_numpy().T, 100, 0.3) - tags.L1
    tags["L2"] = tags.L1 + growth * np.random.default_rng(0).normal(1, 0.3, 300)
    tags = tags.round({"L1": 0, "L2": 0})
    assert (tags.L1 == tags.L2).sum() > 20
    assert np.isfinite(fit_tags(tags, errors="grotag").bse["K"])
