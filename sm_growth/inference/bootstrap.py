"""Bootstrap draws, and the intervals and bands that they give."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..curves.numerics import Array, quiet
from ..exceptions import IdentificationWarning, warn
from ..reporting.summary import GrowthSummary, facts_table, frame_table, interval_headers
from .estimate import FAR_ASYMPTOTE, RUN_OFF, Statistic, check_alpha
from .parallel import check_nrep, replicate
from .resampling import Resampler, batch_size, jackknife

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def percentiles(draws: Array, levels: Array) -> Array:
    """Each column's quantiles at its own ``levels`` (2 by columns), by the (n + 1) rule.

    Unlike numpy's, these take infinite draws. A column with undefined draws has no quantiles.
    """
    ordered = np.sort(draws, axis=0)
    place = np.clip(np.nan_to_num(levels) * (len(draws) + 1) - 1, 0, len(draws) - 1)
    place = np.round(place, 9)
    low, high = (
        np.take_along_axis(ordered, f(place).astype(int), axis=0) for f in (np.floor, np.ceil)
    )
    between = np.where(low == high, low, low + (place % 1) * (high - low))
    between = np.where(np.isinf(low), low, between)
    return np.where(np.isnan(levels) | np.isnan(ordered[-1]), np.nan, between)


def failure_note(failed: int, nrep: int) -> str:
    return (
        f"{failed} of {nrep} refits failed, also from other starts, and are left out. The "
        "resamples that fail are the odd ones, so the results may look more certain than they are."
    )


class BootstrapResults:
    """The draws of ``results.bootstrap(...)``.

    Attributes
    ----------
    params : DataFrame
        One row for each successful refit, labelled by its number. Phases lie within half a year
        of the estimate, so they may leave [0, 1). For a linearised fit, the growth parameters
        follow the regression's coefficients.
    nrep, n_failed : int
        The resamples drawn, and how many of them could not be refitted.
    method : str
    """

    def __init__(
        self, results: Any, resampler: Resampler, nrep: int, rng: Any, n_jobs: int | None
    ) -> None:
        self._results, self._resampler, self._estimate = results, resampler, results._estimate
        self.nrep, self.method = check_nrep(nrep, 1), resampler.method
        batch = batch_size(resampler.cases.rows, resampler.refit)
        pieces = replicate(resampler, self.nrep, batch, rng, n_jobs, "bootstrap")
        converged = np.concatenate([piece.converged for piece in pieces])
        self._theta = np.vstack([piece.theta for piece in pieces])[converged]
        self._numbers = pd.Index(np.flatnonzero(converged), name="resample")
        self.n_failed = self.nrep - len(self._theta)
        if not len(self._theta):
            raise ValueError(
                f"None of the {nrep} resamples could be refitted. The model is too rich for these "
                "data: fix a parameter, or choose a simpler model or another method."
            )
        self._notes = results._bootstrap_notes()
        if self.n_failed:
            self._notes.append(failure_note(self.n_failed, self.nrep))
            warn(self._notes[-1], ConvergenceWarning)
        self._note_far_asymptotes()

    @cached_property
    def _growth(self) -> dict[str, Array]:
        found = self._estimate.quantities(self._theta, self._results._designs_at(None)[0])
        return {name: draws[:, 0] for name, draws in found.items()}

    @quiet
    def _note_far_asymptotes(self) -> None:
        if "Linf" not in self._growth or np.ptp(self._growth["Linf"]) == 0:
            return
        ratio = self._growth["Linf"] / self._estimate.longest
        far, gone = int((ratio > FAR_ASYMPTOTE).sum()), int((ratio > RUN_OFF).sum())
        if far:
            self._notes.append(
                f"Linf is over three times the longest fish in {far} of {len(ratio)} refits, and "
                f"runs off in {gone}. Those draws are kept, so trust the limits rather than the "
                "standard error; an upper limit far beyond any fish means that there is none."
            )
        if gone > 0.025 * len(ratio) and self._estimate.curve._expects_asymptote:
            warn(self._notes[-1], IdentificationWarning)

    def _draws(self, names: list[str]) -> pd.DataFrame:
        found = {**self._growth, **dict(zip(self._results.model.data.param_names, self._theta.T))}
        unknown = [name for name in names if name not in found]
        if unknown:
            raise ValueError(f"Unknown parameter {unknown[0]!r}. Choose from {', '.join(found)}.")
        return pd.DataFrame(np.column_stack([found[name] for name in names]), self._numbers, names)

    def _everything(self) -> tuple[Statistic, pd.Index]:
        """The parameters, then the growth quantities that are not among them."""
        names = list(self._results.model.data.param_names)
        growth, quantities = self._results._growth_statistic(None)
        extra = ~quantities.isin(names)

        def statistic(theta: Array) -> Array:
            return np.hstack([theta[:, : len(names)], growth(theta)[:, extra]])

        return statistic, pd.Index([*names, *quantities[extra]])

    @cached_property
    def params(self) -> pd.DataFrame:
        return self._draws(self._results._bootstrap_columns())

    @cached_property
    def growth_params(self) -> pd.DataFrame:
        """Draws of the growth quantities; with parameter formulas, at the mean of the design."""
        return pd.DataFrame(self._growth, self._numbers)

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of each column of ``params``."""
        return self.params.std()

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the columns of ``params``."""
        return self.params.cov()

    @cached_property
    def _jackknife(self) -> Array:
        return jackknife(self._resampler.refit, self._resampler.cases)

    @quiet
    def _table(self, statistic: Statistic, index: Any, alpha: float, method: str) -> pd.DataFrame:
        check_alpha(alpha)
        if method not in ("percentile", "bca"):
            raise ValueError(f"Unknown method {method!r}. Choose 'percentile' or 'bca'.")
        value, draws = statistic(self._estimate.theta[None])[0], statistic(self._theta)
        levels = np.tile([[alpha / 2], [1 - alpha / 2]], len(value))
        if method == "bca":
            levels = _bca_levels(value, draws, statistic(self._jackknife), levels)
        lower, upper = percentiles(draws, levels)
        error = np.std(draws - draws[0], axis=0, ddof=1) if len(draws) > 1 else np.nan
        columns = {"estimate": value, "std_err": error, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=index)

    def conf_int(self, alpha: float = 0.05, method: str = "percentile") -> pd.DataFrame:
        """Intervals for the parameters, followed by the derived quantities.

        Parameters
        ----------
        alpha : float
            0.05 for 95% intervals.
        method : {"percentile", "bca"}
            ``"bca"`` corrects for bias and, by a jackknife, for skew.

        Returns
        -------
        DataFrame
            Lower limits in column 0 and upper limits in column 1, as in statsmodels.
        """
        table = self._table(*self._everything(), alpha, method)
        return table[["lower", "upper"]].set_axis([0, 1], axis=1)

    def growth_table(
        self, data: Any = None, alpha: float = 0.05, method: str = "percentile"
    ) -> pd.DataFrame:
        """The fit's ``growth_table``, with bootstrap standard errors and limits."""
        statistic, index = self._results._growth_statistic(data)
        return self._table(statistic, index, alpha, method)

    def curve_band(
        self, exog: Any = None, alpha: float = 0.05, method: str = "percentile", **times: Any
    ) -> pd.DataFrame:
        """The fitted length with pointwise limits, for the rows that ``predict`` would take."""
        sample, rows = self._results.model._rows_for(exog, True, times)
        step = max(2**21 // len(self._theta), 1)
        tables = []
        for first in range(0, max(len(sample), 1), step):
            part = slice(first, first + step)
            statistic = self._results._mean_statistic(sample.take(part))
            tables.append(self._table(statistic, rows.labels[part], alpha, method))
        return pd.concat(tables)

    def summary(self, alpha: float = 0.05, method: str = "percentile") -> GrowthSummary:
        """Estimates with bootstrap standard errors and limits, and any caveats."""
        table = self._table(*self._everything(), alpha, method)
        left = {
            "Model": type(self._results.model).__name__,
            "Method": self.method,
            "Intervals": method,
        }
        right = {"Resamples": self.nrep, "Refitted": len(self._theta), "Failed": self.n_failed}
        table.columns = ["estimate", "std err", *interval_headers(alpha)]
        return GrowthSummary(
            [facts_table("Bootstrap Results", left, right), frame_table(table)], self._notes
        )

    def plot_pairs(self, params: Any = None, ax: Any = None) -> Figure:
        """The draws of each parameter against those of every other.

        ``ax`` is a square array of axes, or one axis for exactly two parameters.
        """
        from ..graphics.inference import plot_pairs

        statistic, names = self._everything()
        chosen = list(self._results._plotted_draws() if params is None else np.atleast_1d(params))
        estimates = pd.Series(statistic(self._estimate.theta[None])[0], names)
        return plot_pairs(self._draws(chosen), estimates, ax)


def _bca_levels(value: Array, draws: Array, left_out: Array, levels: Array) -> Array:
    """Efron's (1987) bias-corrected and accelerated levels."""
    # Draws that equal the estimate, as on a bound, count half.
    below = (draws < value).mean(axis=0) + (draws == value).mean(axis=0) / 2
    bias = special.ndtri(np.clip(below, 0.5 / len(draws), 1 - 0.5 / len(draws)))
    spread = left_out.mean(axis=0) - left_out
    acceleration = np.nan_to_num((spread**3).sum(axis=0) / (6 * (spread**2).sum(axis=0) ** 1.5))
    shifted = bias + special.ndtri(levels)
    return np.asarray(special.ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 1e-9)))
