"""Counts and means mistaken for each other."""

import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

from tests.helpers import fit_ages, said, simulated_ages


@pytest.mark.parametrize("n, split", [(300, []), (3000, []), (5000, ["half"])])
def test_counts_are_not_means(n, split):
    fish = simulated_ages(n).round().assign(half=lambda d: d.haul % 2)
    counts = fish.groupby(["age", "length", *split]).size().rename("n").reset_index()
    assert "freq_weights='n'" in said(fit_ages, counts, weights="n")[0]
    means = fish.groupby(["age", "haul"]).length.agg(length="mean", n="size").reset_index()
    assert not said(fit_ages, means.round(), weights="n")[0]


def test_means_as_counts():
    means = simulated_ages().groupby("age").length.agg(length="mean", n="size").reset_index()
    with pytest.warns(ValueWarning, match="as weights="):
        fit_ages(means, freq_weights="n")
