import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import DATES, TAGS, assert_printed, fit_tags, simulated_tags

TRUE_K = [0.01, 0.45, 0.15, 0.7, 1.0, 1.2, 0.6, 1.3, 0.8, 0.5, 0.2, 0.05]


@pytest.fixture
def example():
    return smg.datasets.load("monthly_k_example")


@pytest.fixture
def exact(example):
    """The example fitted with its unrounded response."""
    lengths = 100 - (100 - example.length_release) * np.exp(-example.y_times_12 / 12)
    return smg.MonthlyK.from_formula(
        TAGS, example.assign(length_recapture=lengths), inclusive=True, **DATES
    ).fit()


def test_the_papers_example(example, exact):
    res = smg.MonthlyK.from_formula(TAGS, example, inclusive=True, **DATES).fit()
    assert_printed([*res.growth_params[["Linf", "K"]], res.df_resid], "99.910 0.5815 9")
    assert_printed(
        res.params, "0.005 0.465 0.146 0.699 0.988 1.199 0.611 1.378 0.728 0.508 0.173 0.079"
    )
    assert list(res.params.index[[0, 11]]) == ["K_Jan", "K_Dec"]
    assert_allclose([*exact.params, exact.growth_params["Linf"]], [*TRUE_K, 100], atol=1e-4)


def test_starting_months_and_ages(example, exact):
    ages = exact.ages()
    assert ages.start_month.tolist() == example.start_month.tolist()
    # The fish were born, and released, on the first of a month.
    assert_allclose(12 * ages.age_release, np.rint(12 * ages.age_release), atol=0.2)
    assert ages.age_recapture[1] - ages.age_release[1] == pytest.approx(13 / 12)


def test_curves_and_running_mean(exact):
    curves = exact.curves([0.25, 1, 2])
    assert curves.loc[0.25, 8] == pytest.approx(
        100 * (1 - np.exp(-(1.3 + 0.8 + 0.5) / 12)), rel=1e-4
    )
    assert_allclose(curves.loc[2], 100 * (1 - np.exp(-2 * 0.58)), rtol=1e-5)
    each_fish = curves.loc[0.25, exact.ages().start_month]
    assert exact.mean_curve([0.25]).item() == pytest.approx(each_fish.mean())
    assert_allclose(exact.running_k([0, 1 / 6, 3], start_months=8)[8], [1.3, 1.05, 0.58], rtol=1e-4)


def test_exposure_counts_days_within_their_own_month():
    rng = np.random.default_rng(0)
    release = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 800, 40), unit="D")
    recapture = release + pd.to_timedelta(rng.integers(1, 500, 40), unit="D")
    for inclusive in (False, True):
        model = smg.MonthlyK(
            np.full(40, 30),
            np.full(40, 20),
            release_time=release,
            recapture_time=recapture,
            Linf=50,
            inclusive=inclusive,
        )
        for row, start, end in zip(model.exog, release, recapture):
            days = pd.date_range(start, end, inclusive="both" if inclusive else "left")
            assert_allclose(
                row, np.bincount(days.month - 1, 1 / days.days_in_month / 12, 12), atol=1e-10
            )


@pytest.mark.parametrize("model", [smg.MonthlyK, smg.SeasonalK])
def test_months_that_cannot_be_separated_are_named(model):
    tags = simulated_tags()
    # Nobody is released or recaptured in November or December.
    tags = tags[(tags.t1 % 1 < 10 / 12) & ((tags.t1 + tags.dt) % 1 < 10 / 12)]
    with pytest.raises(ValueError, match=r"cannot separate K_Nov, K_Dec\. .*seasons="):
        fit_tags(tags, model)
    assert len(fit_tags(tags, model, seasons=4).growth_params) == 7


def test_no_net_growth_gives_no_ages():
    tags = simulated_tags().assign(L2=lambda t: t.L1 - t.dt)
    with pytest.warns(smg.IdentificationWarning, match="is not above zero"):
        res = fit_tags(tags, smg.MonthlyK, Linf=100)
    with pytest.warns(smg.IdentificationWarning, match="no age can be found"):
        assert res.ages().isna().all().all()
