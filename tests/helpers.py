"""Data and assertions that the tests share."""

import numpy as np
import pandas as pd

import sm_growth as smg
from benchmarks import simulated as sim

AGES = "length ~ age"
TAGS = "length_recapture ~ length_release"
DATES = {"release_time": "date_release", "recapture_time": "date_recapture"}
YEARS = {"time_at_large": "years_at_large"}
#: The formula and the times of the tables that `simulated_tags` makes.
PAIRS, TIMES = "L2 ~ L1", {"release_time": "t1", "time_at_large": "dt"}


def assert_printed(actual, printed):
    """Equal to numbers as a table prints them, within one unit of the last digit."""
    expected = printed.split()
    actual = np.ravel(np.asarray(actual, dtype=float))
    assert len(actual) == len(expected)
    for value, text in zip(actual, expected):
        unit = 10.0 ** -len(text.partition(".")[2]) if "." in text else 1e-9
        assert abs(value - float(text)) <= 1.0001 * unit, f"{value} is not {text}"


def simulated_tags(n=200, seed=0, C=0.6, error=1.5):
    """Linf 100, K 0.3, ts 0.3."""
    rng = np.random.default_rng(seed)
    x = sim.releases(rng, n)
    lengths = sim.appeldoorn(x, 100, 0.3, C, 0.3) + error * rng.standard_normal(n)
    return sim.tag_frame(x, lengths).assign(area=rng.choice(["east", "north", "west"], n))


def simulated_ages(n=200, seed=0, cv=0.0, error=4.0):
    """Linf 100, K 0.3, t0 -0.5, at whole ages."""
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 13, n).astype(float)
    mean = sim.von_bertalanffy(age, 100, 0.3, -0.5)
    length = mean + (cv * mean if cv else error) * rng.standard_normal(n)
    return pd.DataFrame({"age": age, "length": length, "haul": rng.integers(0, 25, n)})


def fit_ages(data, model=smg.VonBertalanffy, **options):
    return model.from_formula(AGES, data, **options).fit()


def fit_tags(data, model=smg.Fabens, **options):
    return model.from_formula(PAIRS, data, **TIMES, **options).fit()


class LineCurve(smg.Curve):
    """A straight line, for which statsmodels' OLS knows every right answer."""

    parameters = {"a": smg.Parameter("length"), "b": smg.Parameter("speed")}

    def mean(self, age, a, b):
        return a + b * age

    def starts(self, age, length, weights):
        return [{"a": length.mean(), "b": 0}]


class Line(smg.GrowthModel):
    curve_class = LineCurve
