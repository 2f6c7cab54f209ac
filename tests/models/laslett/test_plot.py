"""What the plot of a Laslett fit draws."""

import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import AGED_FISH


def test_plots_show_both_kinds_of_fish(alone, both, by_sex):
    ax = both.plot().axes[0]
    lines, _, aged = ax.collections[:3]
    assert_allclose(np.array(lines.get_segments())[:, 0, 0], both.release_ages()["estimate"])
    assert_allclose(aged.get_offsets(), AGED_FISH[["age", "length"]])
    assert alone.plot().axes[0].get_xlabel() == "Years since length zero"
    by_sex.plot(), both.plot_diagnostics(), smg.compare([both, by_sex]).plot()
    plt.close("all")
