"""Data and assertions that the tests share."""

import decimal
import io
import pickle
import re
import warnings

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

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


def assert_resamples_and_saves(res):
    assert np.isfinite(np.asarray(res.bootstrap(20, rng=0).params)).all(axis=1).sum() == 20
    again = pickle.loads(pickle.dumps(res))
    assert_allclose(again.fittedvalues, res.fittedvalues)
    assert_allclose(again.bse, res.bse)


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return figure.axes[0]


def labelled_lines(figure):
    ax = figure.axes[0]
    return dict(zip(*ax.get_legend_handles_labels()[::-1]))


BOOTSTRAP_METHODS = ["residual", "case", "wild", "parametric"]


def said(job, *args, **options):
    """The text of a job's ValueWarnings, and its result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = job(*args, **options)
    return " ".join(str(w.message) for w in caught if w.category is ValueWarning), result


def summary_notes(res):
    return " ".join((res.summary().extra_txt or "").split())


def names_first_rows(text, count):
    """Whether it names rows 0 to count - 1, and no others."""
    listed = r"[^,]*, ".join(map(str, range(min(count, 5))))
    more = f" and {count - 5} more" if count > 5 else "(?! and|, \\d)"
    return re.search(rf"rows? {listed} \([^)]*\){more}", text)


def seasonal_ages(per_year):
    rng = np.random.default_rng(0)
    age = rng.uniform(0.2, 2.5, 300)
    length = sim.somers(age, 30, 0.9, -0.2, 0.8, 0.2) + rng.normal(0, 0.8, 300)
    return pd.DataFrame({"age": age * per_year, "length": length})


def nearly_straight(seed=1, bend=0.05):
    rng = np.random.default_rng(seed)
    age = rng.uniform(1, 8, 120)
    return pd.DataFrame(
        {"age": age, "length": 10 + 5 * age + bend * age**2 + rng.normal(0, 1, 120)}
    )


BY_HAUL = {"cov_type": "cluster", "cov_kwds": {"groups": "haul"}}


def listed_notes(results):
    return " ".join(results.summary().notes)


def lake_survey(n=120):
    rng = np.random.default_rng(3)
    temp = rng.uniform(10, 20, n).round(2)
    date = pd.Series(pd.date_range("2019-01-01", periods=n, freq="9D"))
    return simulated_ages(n).assign(
        temp=temp,
        sex=rng.choice(["F", "M"], n),
        lake=np.arange(n) % 3,
        warm=temp > 15,
        deep=rng.random(n) < 0.3,
        stage=pd.cut(temp, [0, 13, 17, 30], labels=["low", "medium", "high"]),
        date=date,
        day=date.dt.date,
        zoned=date.dt.tz_localize("Pacific/Auckland"),
        year=date.dt.to_period("Y"),
        soak=pd.to_timedelta(rng.integers(1, 9, n), unit="D"),
        exact=[decimal.Decimal(str(value)) for value in temp],
    )


TAGS_AND_AGES = smg.datasets.load("simulated_tags_and_ages")
TAGGED_FISH = TAGS_AND_AGES[TAGS_AND_AGES["source"] == "tag"].dropna(axis=1).iloc[:120]
AGED_FISH = (
    TAGS_AND_AGES[TAGS_AND_AGES["source"] == "otolith"]
    .dropna(axis=1)
    .iloc[::2]
    .reset_index(drop=True)
)
BY_SEX = {"param_formulas": {"Linf": "C(sex)"}}

LENGTH_BINS = np.arange(10, 121, 10)


def class_shares(lengths, bins=LENGTH_BINS):
    classes = np.maximum(np.searchsorted(bins, lengths, side="right") - 1, 0)
    return np.bincount(classes, minlength=len(bins)) / len(classes)


STRATIFIED = {"sampling": "length_stratified", "errors": "cv"}


def counted(data):
    return data.groupby(list(data), dropna=False).size().reset_index(name="n")


def band_limits(band):
    """The x values of a band from ``fill_between``, with its lower and upper edges."""
    (outline,) = band.get_paths()
    edges = pd.DataFrame(outline.vertices, columns=["x", "y"]).groupby("x").y
    return edges.min().index.to_numpy(), edges.min().to_numpy(), edges.max().to_numpy()


def dotted_lines(ax):
    return [line for line in ax.lines if line.get_linestyle() == ":"]


def delta_method(function, params, covariance):
    """The values of ``function(*params)`` and their standard errors, by central differences."""
    params = np.asarray(params, dtype=float)
    jacobian = np.column_stack(
        [
            (function(*(params + step)) - function(*(params - step))) / 2e-6
            for step in 1e-6 * np.eye(len(params))
        ]
    )
    variance = np.einsum("ij,jk,ik->i", jacobian, np.asarray(covariance), jacobian)
    return function(*params), np.sqrt(variance)


def assert_limits(limits, centre, reach, rtol=1e-4):
    """Compares each side's distance from the centre, which a large centre cannot mask."""
    lower, upper = limits
    assert_allclose(centre - lower, reach, rtol=rtol)
    assert_allclose(upper - centre, reach, rtol=rtol)
