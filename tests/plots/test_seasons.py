"""Plots of K through the year."""

from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import fit_ages, labelled_lines


def test_k_is_drawn_for_each_group(fish):
    res = fit_ages(fish, smg.Somers, param_formulas={"K": "sex"})
    time, K = labelled_lines(res.plot_k())["M"].get_data()
    assert_allclose(K, res.k_through_year(time, data={"sex": ["M"]})["estimate"])
