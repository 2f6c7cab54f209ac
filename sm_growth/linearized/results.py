"""The results of a linearised tagging method."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.regression.linear_model import RegressionResultsWrapper
from statsmodels.stats.stattools import durbin_watson, jarque_bera

from ..base.plots import PlotsMixin
from ..base.results import WrapperMixin, labelled
from ..curves.numerics import Array, quiet
from ..estimation.density import Density
from ..estimation.error_models import SCALE, Normal
from ..estimation.log_ratio import EXCESS_GRID
from ..estimation.regressions import Regression, RegressionScatter
from ..estimation.sample import Sample
from ..inference.estimate import FAR_ASYMPTOTE, Estimate
from ..inference.identification import Findings, far_asymptote_message
from ..inference.influence import Influence, dominance_notes, leverage
from ..inference.resampling import Noise
from ..inputs.new_rows import NewRows
from ..reporting.summary import GrowthSummary, facts_table
from .inherited import GuardedOLSResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LinearizedResults(PlotsMixin, GuardedOLSResults):
    """A fitted :class:`LinearizedGrowthModel`: statsmodels' regression results, and the growth.

    ``params``, ``bse``, ``resid``, ``aic`` and the rest describe the regression, and take Linf as
    known. If Linf was searched for, only ``growth_table()`` and ``bootstrap()`` allow for that.
    """

    @property
    def converged(self) -> bool:  # type: ignore[override]
        return bool(self.model._converged)

    @property
    def _longest(self) -> float:
        return float(self.model._sample.longest)

    @cached_property
    def _findings(self) -> Findings:
        model = self.model
        theta, longest = model._theta, self._longest
        found = Findings(np.zeros(len(theta), dtype=bool))
        if model._regression.searched:
            found.notes.append(
                "The regression's standard errors take Linf as known, although it was searched "
                "for, and are far too confident. Those of the growth quantities allow for the "
                f"search and for the method's bias. {model._twin} has no such bias."
            )
            excess = np.log(theta[-1] / longest - 1)
            if not EXCESS_GRID[0] + 1e-6 < excess < EXCESS_GRID[-1] - 1e-6:
                end = "down to the longest fish" if excess < 0 else "off towards infinity"
                found.warnings.append(
                    f"The search for Linf found no interior optimum: it ran {end}. Do not use "
                    f"these estimates. Fit {model._twin}, or pass Linf= from other knowledge."
                )
            elif theta[-1] > FAR_ASYMPTOTE * longest:
                found.warnings.append(
                    f"{far_asymptote_message(theta[-1], longest, True)} Try {model._twin} too."
                )
            found.undetermined[:] = bool(found.warnings)
        model._examine(self, found)
        return found

    @property
    def _warnings(self) -> list[str]:  # type: ignore[override]
        return self._findings.warnings

    @cached_property
    @quiet
    def _estimate(self) -> Estimate:  # type: ignore[override]
        regression, theta = self.model._regression, self.model._theta
        df: Any = getattr(self, "df_resid_inference", self.df_resid)
        if regression.searched:
            # A row with high leverage has a small residual of its own making, as in HC3.
            moves = (
                regression.influences(theta)
                / np.maximum(1 - leverage(self.model.exog), 0.05)[:, None]
            )
            groups: Any = self._cov_request.get("groups")
            if self.cov_type.lower() == "cluster" and np.ndim(groups) == 1:
                moves = np.column_stack([np.bincount(groups, column) for column in moves.T])
                moves *= np.sqrt(len(moves) / (len(moves) - 1))
            covariance = moves.T @ moves
            # With few fish a sandwich is noisy, and searching for Linf cannot add certainty.
            least = np.append(np.diag(self.cov_params()), 0)
            covariance += np.diag(np.maximum(least - np.diag(covariance), 0))
            covariance += np.outer(*[regression.bias(theta)] * 2)
        else:
            covariance = np.asarray(self.cov_params())
        sizes = np.abs(theta) + np.sqrt(np.diag(covariance)) + 1e-300
        return Estimate(
            self.model._curve,
            theta,
            regression.values,
            np.diag(sizes),
            covariance / np.outer(sizes, sizes),
            self._findings.undetermined,
            df if self.use_t else np.inf,
            self._longest,
        )

    @cached_property
    def linf_profile(self) -> pd.Series | None:
        """The search's criterion by Linf: the centred R², or Munro's CV. None without a search."""
        regression, theta = self.model._regression, self.model._theta
        if not regression.searched:
            return None
        trials = self._longest * (1 + np.exp(np.linspace(EXCESS_GRID[0], EXCESS_GRID[-1], 200)))
        Linf = np.unique(np.append(trials, theta[-1]))
        name = "cv" if regression.per_year else "rsquared"
        return pd.Series(regression.criterion(Linf), pd.Index(Linf, name="Linf"), name=name)

    def plot_linf(self, ax: Any = None) -> Figure:
        """The criterion of the search against Linf, with the chosen value marked."""
        from ..graphics.linearized import plot_linf_search

        if self.linf_profile is None:
            raise ValueError("There was no search for Linf in this fit.")
        return plot_linf_search(self.linf_profile, self.model._theta[-1], self._longest, ax)

    @quiet
    def _design(self, exog: Any, transform: bool, times: dict[str, Any]) -> Any:
        """The regression's design for new fish. A matrix of its terms passes as it is."""
        model = self.model
        columns = getattr(exog, "columns", None)
        is_design = list(columns) == model.exog_names if columns is not None else np.ndim(exog) == 2
        if not times and (is_design or not transform):
            return exog
        sample, rows = model._rows_for(exog, transform, times)
        lengths = sample.y
        if model._design_needs_recapture:
            try:
                lengths = NewRows(model._observations, exog, transform, times).response()
            except ValueError as error:
                raise ValueError(
                    f"{type(model).__name__} regresses on the mean length, so new rows need "
                    f"{model._observations.names[0]!r} too. To predict that, pass which='length'."
                ) from error
        return labelled(model._regression.variables(model._theta, sample.x, lengths)[1], rows)

    def predict(
        self, exog: Any = None, transform: bool = True, which: str = "mean", **times: Any
    ) -> Any:
        """Predictions for the fitted fish or for new ones.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            The columns that the fit used, or plain release lengths.
        transform : bool
            False if ``exog`` is already the regression's design.
        which : {"mean", "length", "increment"}
            The regression's response (as ``fittedvalues``), the recapture length, or the growth.
        **times
            Times that are not columns of ``exog``.
        """
        if which != "mean":
            return self._predict_length(exog, transform, which, times)
        if exog is None:
            return labelled(
                self.model.exog @ self.params, self.model._rows_for(None, True, times)[1]
            )
        design = self._design(exog, transform, times)
        found = np.asarray(design, dtype=float).reshape(-1, len(self.params)) @ self.params
        return pd.Series(found, design.index) if isinstance(design, pd.DataFrame) else found

    def get_prediction(
        self,
        exog: Any = None,
        transform: bool = True,
        row_labels: Any = None,
        which: str = "mean",
        **times: Any,
    ) -> Any:
        """:meth:`predict` with intervals. Those of lengths allow for a search for Linf."""
        if which != "mean":
            return self._length_prediction(exog, transform, which, row_labels, times)
        design = None if exog is None else self._design(exog, transform, times)
        labels = getattr(design, "index", None) if row_labels is None else row_labels
        return super().get_prediction(design, transform=False, row_labels=labels)

    def _density(self, rows: Sample) -> Density:
        mean = self._mean_statistic(rows)(self.model._theta[None])
        return Density(Normal(), mean, {SCALE: np.sqrt(self.ssr_length / self.df_resid)}, rows)

    def _refit(self) -> Regression:
        regression: Regression = self.model._regression
        return regression

    def _noise(self) -> Noise:
        model = self.model
        regression, sample = model._regression, model._sample
        scatter: Any
        # Errors on the regression's scale could never take a fish past Linf, and that is what
        # upsets the search. But a length's error would swamp the rate of a quick recapture.
        if model._divides_by_time or not regression.searched:
            residuals = regression.residuals(model._theta)
            deviation = np.sqrt(residuals @ residuals / self.df_resid)
            scatter = RegressionScatter(regression, model._theta, deviation)
        else:
            # Simulating from the biased estimate itself would put the bias in the draws twice.
            thetas = model._theta - np.outer([0, 1], regression.bias(model._theta))
            means = self._mean_statistic(sample)(thetas)
            mean = means[np.nanargmin(((sample.y - means) ** 2).sum(axis=1))]
            residuals = sample.y - mean
            deviation = np.sqrt(residuals @ residuals / self.df_resid)
            scatter = Density(Normal(), mean[None], {SCALE: deviation}, sample)
        scores = residuals / deviation
        return Noise(
            scatter, np.nan_to_num(scores), True, self.df_resid, lambda: leverage(model.exog)
        )

    @quiet
    def _diagnostics(self) -> tuple[Array, Array, Influence]:
        scores, labels = self.resid / np.sqrt(self.scale), self.model._observations.rows.labels
        return (
            self.fittedvalues,
            scores,
            Influence(self.model.exog, scores, scores, self.df_resid, labels),
        )

    def _bootstrap_notes(self) -> list[str]:
        biased = (
            "Resampling shows the spread of this method but not its bias, so these limits can miss "
            f"the truth. The fit's own growth_table() allows for both, and {self.model._twin} is "
            "not biased."
        )
        return self._warnings + [biased] * self.model._regression.searched

    def _bootstrap_columns(self) -> list[str]:
        return list(dict.fromkeys([*self.model.exog_names, *self.growth_params.index]))

    def _plotted_draws(self) -> list[str]:
        given = ["Linf"] * (self.model._options["Linf"] is not None)
        names = [name for name in self.model._curve.parameters if name not in given]
        return names if len(names) <= 6 else [name for name in ("Linf", "K") if name not in given]

    @quiet
    def summary(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
        slim: bool = False,
    ) -> GrowthSummary:
        """The regression, the growth quantities and any caveats. ``slim`` omits residual tests."""
        left = {
            **self._facts(yname, "Least Squares"),
            "Df Residuals": int(self.df_resid),
            "Covariance Type": self.cov_type,
        }
        right = {
            "R-squared" + ("" if self.k_constant else " (uncentered)"): f"{self.rsquared:.3f}",
            **(
                {}
                if self.k_constant
                else {"R-squared (centered)": f"{1 - self.ssr / self.centered_tss:.3f}"}
            ),
            "F-statistic": float(self.fvalue),
            "Prob (F-statistic)": float(self.f_pvalue),
            "Log-Likelihood": f"{self.llf:.3f}",
            "AIC": f"{self.aic:.3f}",
            "BIC": f"{self.bic:.3f}",
            "SSR in length": self.ssr_length,
        }
        tables = [
            facts_table(title or f"{type(self.model).__name__} Regression Results", left, right)
        ]
        if not slim and self.ssr > 1e-25 * self.uncentered_tss:
            statistic, pvalue, skew, kurtosis = jarque_bera(self.resid)
            shape = {"Skew": skew, "Kurtosis": kurtosis, "Cond. No.": self.condition_number}
            tests = {
                "Durbin-Watson": durbin_watson(self.resid),
                "Jarque-Bera (JB)": statistic,
                "Prob(JB)": pvalue,
            }
            tables.append(facts_table("", shape, tests))
        labels = self.model._observations.rows.labels
        notes = self._findings.notes + dominance_notes(
            self._diagnostics()[2].cooks_distance[0], labels
        )
        if self.model._options["Linf"] is not None:
            notes.append(
                f"Linf = {self.model._options['Linf']:g} was given, and is taken as known."
            )
        notes.append(
            "AIC and BIC are those of a transformed response; do not compare them between methods."
        )
        return self._summary(tables, xname, alpha, notes)

    def summary2(self, *args: Any, **kwargs: Any) -> Any:
        """statsmodels' second kind of summary of the regression, with this fit's caveats."""
        summary = super().summary2(*args, **kwargs)
        for text in self._warnings + self._findings.notes:
            summary.add_text(text)
        return summary

    def _fit_state(self) -> dict[str, Any]:
        return {
            "theta": self.model._theta,
            "converged": self.converged,
            "cov_type": self.cov_type,
            "cov_kwds": self._cov_request,
            "use_t": self.use_t,
        }


class LinearizedResultsWrapper(WrapperMixin, RegressionResultsWrapper):
    pass


wrapper.populate_wrapper(LinearizedResultsWrapper, LinearizedResults)
