"""Looking at tag returns before any model is fitted, after Walsh and Morgan (1999).

Each function takes the times as the tagging models do: ``time_at_large=``, or ``release_time=``
and ``recapture_time=``, with ``time_unit=`` and ``dayfirst=`` where they are needed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from .data.ages import ages_on_line, is_line
from .data.captures import pair_captures
from .data.columns import name_rows, numbers, positive_numbers
from .data.reading import FormulaCall, read_columns
from .data.rows import Rows, as_frame
from .data.times import (
    TIME_KEYWORDS,
    Times,
    check_unit,
    read_times,
    refuse_no_time,
    refuse_time_travel,
    time_column,
    units_named_in,
    warn_if_days,
)
from .exceptions import IdentificationWarning, warn
from .growth.ages import as_column, designs_for, lacks_t0, life_curve
from .inference.fit import fit_of
from .numerics import Array, quiet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "compare_growth_rates",
    "growth_rates",
    "pair_captures",
    "plot_ages",
    "plot_growth",
    "reconstruct_ages",
    "screen_returns",
    "t0_by_fish",
]


def _times(rows: Rows, given: dict[str, Any]) -> Times:
    if unknown := set(given) - {*TIME_KEYWORDS, "dayfirst", "time_unit"}:
        key = unknown.pop()
        raise TypeError(f"Unknown argument {key!r}. The times are {', '.join(TIME_KEYWORDS)}.")
    keys = [key for key in TIME_KEYWORDS if given.get(key) is not None]
    columns = {key: time_column(rows, given[key], key) for key in keys}
    check_unit(given.get("time_unit"), columns)
    times = read_times(columns, given.get("dayfirst"), False, given.get("time_unit"))
    warn_if_days(times)
    return times


@quiet
def screen_returns(
    formula: str, data: Any, *, max_rate: float, max_shrinkage: float = 0.0, **times: Any
) -> pd.DataFrame:
    """Say which returns look wrong, and why. Nothing is removed.

    Think before dropping fish that shrank: measurement error works both ways, so losing only the
    negative errors makes growth look faster.

    Parameters
    ----------
    formula : str
        ``"length_recapture ~ length_release"``.
    data : DataFrame
    max_rate : float
        The fastest believable growth, in units of length per year. Walsh and Morgan use 30 cm for
        a flounder. ``np.inf`` turns this check off.
    max_shrinkage : float
        A loss of length up to this much passes as measurement error.
    **times

    Returns
    -------
    DataFrame
        For each row of ``data``: ``growth_rate``, ``ok``, and the ``reason`` if it is not.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("yellowtail_tags")
    >>> formula = "length_recapture ~ length_release"
    >>> checked = smg.tagging.screen_returns(
    ...     formula, tags, max_rate=10, time_at_large="years_at_large")
    >>> checked.loc[~checked["ok"], "reason"].value_counts().to_dict()
    {'impossible growth rate': 2}
    """
    if not max_rate > 0 or not max_shrinkage >= 0:
        raise ValueError("max_rate must be above zero, and max_shrinkage zero or more.")
    rows, after, before, _ = read_columns(FormulaCall(formula), None, data, True, {})
    recaptured, released = numbers(after), numbers(before)
    elapsed = _times(rows, times).elapsed
    growth = recaptured - released
    rate = np.where(elapsed > 0, growth / elapsed, np.nan)
    faults = {
        "missing value": np.isnan(growth + elapsed),
        "length of zero or less": (recaptured <= 0) | (released <= 0),
        "recapture before release": elapsed < 0,
        "no time at large": elapsed == 0,
        "shrinkage": growth < -max_shrinkage - 1e-12 * released,
        "impossible growth rate": rate > max_rate,
    }
    names = np.array(list(faults))
    faulty = np.column_stack(list(faults.values()))
    reasons = ["; ".join(names[row]) for row in faulty]
    return pd.DataFrame(
        {"growth_rate": rate, "ok": ~faulty.any(axis=1), "reason": reasons}, index=rows.labels
    )


def _rates(formula: str, data: Any, by: Any, given: dict[str, Any]) -> pd.DataFrame:
    rows, after, before, _ = read_columns(FormulaCall(formula), None, data, True, {})
    times = _times(rows, given)
    refuse_time_travel(times, rows.labels)
    refuse_no_time(times, rows.labels, "A growth rate")
    group = pd.Series("all", rows.labels, name="group") if by is None else rows.column(by, "group")
    rate = (positive_numbers(after) - positive_numbers(before)) / times.elapsed
    return pd.DataFrame({"rate": rate, "years": times.elapsed}, pd.Index(group))


def _describe(rates: pd.DataFrame) -> pd.DataFrame:
    groups = rates["rate"].groupby(level=0, observed=True, dropna=False)
    table = groups.agg(["count", "mean", "std", "median", "min", "max"])
    table["missing"] = groups.size() - table["count"]
    return table


def growth_rates(formula: str, data: Any, by: Any = None, **times: Any) -> pd.DataFrame:
    """Summarise the growth per year, for all fish or ``by`` a column or array of groups.

    Returns
    -------
    DataFrame
        ``count, mean, std, median, min, max``, and how many rows are ``missing`` a value.

    See Also
    --------
    compare_growth_rates : Test whether the groups differ.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("yellowtail_tags")
    >>> formula = "length_recapture ~ length_release"
    >>> rates = smg.tagging.growth_rates(formula, tags, time_at_large="years_at_large")
    >>> rates["mean"].round(1).to_dict()
    {'all': 1.7}
    """
    return _describe(_rates(formula, data, by, times))


def plot_growth(
    formula: str, data: Any, ax: Any = None, *, which: str = "rate", **times: Any
) -> Figure:
    """The growth of each return against its time at large, beside the mean rate of all.

    ``which="rate"`` shows growth per year, with its mean and standard deviation for each year at
    large. ``"increment"`` shows the whole growth since release.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("yellowtail_tags")
    >>> formula = "length_recapture ~ length_release"
    >>> figure = smg.tagging.plot_growth(formula, tags, time_at_large="years_at_large")
    """
    from .plots.returns import plot_returns

    if which not in ("rate", "increment"):
        raise ValueError(f"which must be 'rate' or 'increment'; got {which!r}.")
    return plot_returns(_rates(formula, data, None, times), which == "rate", ax)


class RankTest(NamedTuple):
    """A Kruskal-Wallis test, with the ``table`` of ``growth_rates`` behind it."""

    statistic: float
    pvalue: float
    df: int
    table: pd.DataFrame


def compare_growth_rates(formula: str, data: Any, by: Any, **times: Any) -> RankTest:
    """Compare the growth per year between groups by ranks (Kruskal-Wallis).

    Returns
    -------
    RankTest
        ``statistic``, ``pvalue``, ``df`` and ``table``. Rows without a group are listed in the
        table but take no part in the test.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("simulated_tags_and_ages").query("source == 'tag'")
    >>> formula = "length_recapture ~ length_release"
    >>> test = smg.tagging.compare_growth_rates(
    ...     formula, tags, by="sex", time_at_large="years_at_large")
    >>> round(test.pvalue, 2)
    0.11
    """
    rates = _rates(formula, data, by, times)
    groups = rates["rate"].dropna().groupby(level=0, observed=True)
    samples = [group.to_numpy() for _, group in groups]
    if len(samples) < 2 or len(np.unique(np.concatenate(samples))) < 2:
        raise ValueError(
            f"{rates.index.name!r} must give two or more groups, with rates that vary."
        )
    statistic, pvalue = stats.kruskal(*samples)
    return RankTest(float(statistic), float(pvalue), len(samples) - 1, _describe(rates))


def _ages_on_curve(curve: Any, lengths: Array, rows: Rows) -> Array:
    """From a fit or a published curve."""
    fit = fit_of(curve)
    if fit is not None and lacks_t0(fit.curve):
        raise ValueError(
            "A tagging fit knows no ages until it is given t0. Pass a function, such as "
            "lambda length: fit.age_at_length(length, t0=0)['estimate']."
        )
    name = "" if fit is None else fit.observations.names[1]
    if "/" not in name and (units := units_named_in(name)):
        warn(
            f"The fit's ages ({name!r}) seem to be in {units[0]}, but the "
            "time at large is added in years. Refit with ages in years.",
            ValueWarning,
        )
    covariates = {} if fit is None else {"data": rows.frame}
    ages = curve.age_at_length(lengths, **covariates)["estimate"].to_numpy()
    never = np.isinf(ages)
    if never.any():
        warn(
            f"The curve never has the length in {name_rows(rows.labels, never, lengths)}, so the "
            "ages are NaN there. Large fish are lost in this way, which lowers the mean age.",
            IdentificationWarning,
        )
    return np.where(never, np.nan, ages)


def reconstruct_ages(
    data: Any,
    length_release: Any,
    age_at_length: Any,
    *,
    otolith_age: Any = None,
    line_predicts: str | None = None,
    **times: Any,
) -> pd.DataFrame:
    """The age at recapture, as the age implied by the release length plus the time at large.

    Parameters
    ----------
    data : DataFrame
    length_release : str or array_like
    age_at_length : callable, GrowthResults or RegressionResults
        A function from an array of lengths to ages, such as ``lambda length: length / 5.3``, a
        length-at-age fit, a published curve, or a straight line from ``sm.OLS``. A line of length
        on age is inverted. The ages must be in years.
    otolith_age : str or array_like, optional
        Ages read at recapture, to set the rebuilt ones against.
    line_predicts : {"length", "age"}, optional
        The response of a straight line. Needed only if the names of its variables do not show it.
    **times

    Returns
    -------
    DataFrame
        ``age_release`` and ``age_recapture``; with otoliths also ``otolith_age`` and the
        ``difference``, which is positive where the otolith reads younger.

    See Also
    --------
    plot_ages : Draw the two ages against each other.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("yellowtail_otoliths")
    >>> ages = smg.tagging.reconstruct_ages(
    ...     fish, "length_release", lambda length: length / 5.3, otolith_age="otolith_age",
    ...     time_at_large="days_at_large", time_unit="days")
    >>> round(float(ages["difference"].mean()), 1)  # years by which the otoliths read younger
    2.4
    """
    rows = Rows(as_frame(data), labelled=True)
    at_large = _times(rows, times)
    lengths = positive_numbers(rows.column(length_release, "length_release"))
    refuse_time_travel(at_large, rows.labels)
    if is_line(age_at_length):
        ages = ages_on_line(age_at_length, line_predicts, lengths, rows.labels)
    elif line_predicts is not None:
        raise ValueError("line_predicts= is only for a straight line from sm.OLS. Leave it out.")
    elif hasattr(age_at_length, "age_at_length"):
        ages = _ages_on_curve(age_at_length, lengths, rows)
    elif callable(age_at_length):
        ages = np.asarray(age_at_length(lengths), dtype=float)
    else:
        raise ValueError(
            "age_at_length must be a function of length, a length-at-age fit, or a straight line "
            "from sm.OLS(...).fit()."
        )
    columns = {"age_release": ages, "age_recapture": ages + at_large.elapsed}
    table = pd.DataFrame(columns, index=rows.labels)
    if otolith_age is not None:
        table["otolith_age"] = numbers(rows.column(otolith_age, "otolith_age"))
        table["difference"] = table["age_recapture"] - table["otolith_age"]
    return table


def plot_ages(ages: pd.DataFrame, ax: Any = None, *, length: Any = None) -> Figure:
    """Otolith ages against rebuilt ages, from the table of :func:`reconstruct_ages`.

    With ``length``, each fish's length at recapture, both ages are drawn against that instead.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("yellowtail_otoliths")
    >>> ages = smg.tagging.reconstruct_ages(
    ...     fish, "length_release", lambda length: length / 5.3, otolith_age="otolith_age",
    ...     time_at_large="days_at_large", time_unit="days")
    >>> figure = smg.tagging.plot_ages(ages)
    """
    from .plots.returns import plot_otolith_ages

    if not {"age_recapture", "otolith_age"} <= set(getattr(ages, "columns", ())):
        raise ValueError("Pass the table that reconstruct_ages(..., otolith_age=...) returns.")
    rows = Rows(ages, labelled=True)
    lengths = None if length is None else positive_numbers(rows.column(length, "length"))
    rebuilt = numbers(ages["age_recapture"])
    read = numbers(ages["otolith_age"])
    return plot_otolith_ages(rebuilt, read, lengths, ax)


def t0_by_fish(
    results: Any, age: Any, length: Any, *, data: Any = None, length_at_t0: float = 0.0
) -> pd.Series:
    """The t0 that puts each fish of known age on a tagging fit's curve.

    Their ``mean()`` is the t0 of Jones (1976). A fish at or above Linf has none, and one just
    below can swamp the mean; ``results.estimate_t0``, which takes the same arguments, has neither
    fault. Seasons are averaged out.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("yellowtail_tags")
    >>> formula = "length_recapture ~ length_release"
    >>> res = smg.Fabens.from_formula(formula, tags, time_at_large="years_at_large").fit()
    >>> smg.tagging.t0_by_fish(res, age=[3, 4, 5], length=[16, 22, 27]).round(1).tolist()
    [1.2, 1.2, 1.0]
    """
    fit = fit_of(results)
    if fit is None or not fit.curve.tagging:
        raise ValueError("t0_by_fish needs the fit of a tagging model, such as GullandHolt.")
    ages, lengths = as_column(age, "age"), as_column(length, "length")
    if len(ages) != len(lengths):
        raise ValueError(f"There are {len(ages)} ages but {len(lengths)} lengths.")
    labelled = [each for each in (age, length) if isinstance(each, pd.Series)]
    labels = labelled[0].index if labelled else pd.RangeIndex(len(ages))
    if not all(each.index.equals(labels) for each in labelled):
        raise ValueError("age and length have different row labels. Take both from one table.")
    life = life_curve(fit, designs_for(fit, data, len(ages)), 0.0, length_at_t0)
    since_t0 = fit.estimate.evaluate(life.age(positive_numbers(lengths)))[0]
    never = np.isinf(since_t0)
    if never.any():
        warn(
            f"The curve never reaches the length in {name_rows(labels, never, lengths)}, so t0 is "
            "NaN there, and the mean of the rest is too high. estimate_t0() can use these fish.",
            IdentificationWarning,
        )
    return pd.Series(np.where(never, np.nan, numbers(ages) - since_t0), labels, name="t0")
