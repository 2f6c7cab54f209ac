"""Plots of profiles and of bootstrap draws."""

import numpy as np
import pandas as pd

from sm_growth.plots.inference import plot_pairs


def test_draws_that_run_off_do_not_flatten_the_pairs():
    rng = np.random.default_rng(0)
    Linf = np.append(rng.normal(100, 10, 50), np.full(50, 1e8))
    figure = plot_pairs(pd.DataFrame({"Linf": Linf, "K": 30 / Linf}), {"Linf": 100, "K": 0.3}, None)
    assert figure.axes[0].get_xlim()[1] < 150
