"""The results of a linearised tagging method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.regression.linear_model import (
    OLS,
    OLSResults,
    PredictionResults,
    RegressionResultsWrapper,
)
from statsmodels.stats.stattools import durbin_watson, jarque_bera

from ...base.results import GrowthResultsBase, WrapperMixin
from ...data.checks.labels import warn_of_spellings
from ...data.new_rows import NewRows
from ...inference import prediction
from ...inference.covariance import CovarianceChoice
from ...numerics import Array, quiet
from ...tables.fit_summary import coefficient_table, opening_facts, summarise
from ...tables.summary import GrowthSummary, facts_table
from .fit import RegressionFit, Solved, cluster_columns
from .gulland_holt import GullandHoltRegression
from .log_ratio import EXCESS_GRID, LogRatioRegression

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary2 import Summary
    from statsmodels.stats.outliers_influence import OLSInfluence

    from .model import LinearizedGrowthModel


class LinearizedResults(GrowthResultsBase, OLSResults):
    """A fitted :class:`LinearizedGrowthModel`: statsmodels' regression results, and the growth.

    ``params``, ``bse``, ``resid``, ``aic`` and the rest describe the regression, and take Linf as
    known. If Linf was searched for, only ``growth_table()`` and ``bootstrap()`` allow for that.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("jones_example")
    >>> formula = "length_recapture ~ length_release"
    >>> res = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large").fit()
    >>> res.growth_table()["estimate"][["Linf", "K"]].round(2).to_dict()
    {'Linf': 90.93, 'K': 0.2}
    """

    model: LinearizedGrowthModel
    params: Array | pd.Series
    #: The keywords of a robust covariance, as they were passed.
    _cov_request: dict[str, Any] = {}

    @property
    def _solved(self) -> Solved:
        return self.model._solved  # noqa: SLF001 (statsmodels rebuilds results from their model alone)

    @cached_property
    def _fit(self) -> RegressionFit:
        choice = CovarianceChoice(self.cov_type, self._cov_request, self.use_t)
        df: float = vars(self).get("df_resid_inference", self.df_resid)
        return RegressionFit.of(self._solved, choice, np.asarray(self.cov_params()), df)

    @property
    def converged(self) -> bool:
        return self._solved.converged

    @cached_property
    def linf_profile(self) -> pd.Series | None:
        """The search's criterion by Linf: the centred R², or Munro's CV. None without a search."""
        regression, theta = self._solved.regression, self._solved.theta
        if not isinstance(regression, LogRatioRegression) or not regression.searched:
            return None
        excess = np.exp(np.linspace(EXCESS_GRID[0], EXCESS_GRID[-1], 200))
        Linf = np.unique(np.append(regression.sample.longest * (1 + excess), theta[-1]))
        name = "cv" if regression.per_year else "rsquared"
        return pd.Series(regression.criterion(Linf), pd.Index(Linf, name="Linf"), name=name)

    def plot_linf(self, ax: Any = None) -> Figure:
        """The criterion of the search against Linf, with the chosen value marked."""
        from .plots import plot_linf_search

        if self.linf_profile is None:
            raise ValueError("There was no search for Linf in this fit.")
        return plot_linf_search(
            self.linf_profile, self._solved.theta[-1], self._fit.sample.longest, ax
        )

    @quiet
    def _design(self, exog: Any, transform: bool, times: dict[str, Any]) -> Array | pd.DataFrame:
        """The regression's design for new fish. A matrix of its terms passes as it is."""
        solved, spec = self._solved, self._solved.spec
        columns = getattr(exog, "columns", None)
        is_design = list(columns) == solved.names if columns is not None else np.ndim(exog) == 2
        if not times and (is_design or not transform):
            return exog
        sample, rows = spec.rows_for(exog, transform, times)
        lengths = sample.y
        if isinstance(solved.regression, GullandHoltRegression):
            try:
                lengths = NewRows(spec.observations, exog, transform, times).response()
            except ValueError as error:
                raise ValueError(
                    f"{spec.name} regresses on the mean length, so new rows need "
                    f"{spec.observations.names[0]!r} too. To predict that, pass which='length'."
                ) from error
        return rows.label(solved.regression.variables(solved.theta, sample.tags, lengths)[1])

    def predict(
        self, exog: Any = None, transform: bool = True, which: str = "mean", **times: Any
    ) -> Array | pd.Series:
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

        Returns
        -------
        Series or ndarray
            A value for each row.

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("jones_example")
        >>> formula = "length_recapture ~ length_release"
        >>> res = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large").fit()
        >>> res.predict([30, 50], which="length", time_at_large=1).round(1).tolist()
        [41.0, 57.4]
        """
        if which != "mean":
            return prediction.predict(self._fit, exog, transform, which, **times)
        if exog is None:
            return self._solved.spec.rows_for(None, True, times)[1].label(
                self.model.exog @ self.params
            )
        design = self._design(exog, transform, times)
        response = np.asarray(design, dtype=float).reshape(-1, len(self.params)) @ self.params
        return pd.Series(response, design.index) if isinstance(design, pd.DataFrame) else response

    def get_prediction(
        self,
        exog: Any = None,
        transform: bool = True,
        row_labels: Any = None,
        which: str = "mean",
        **times: Any,
    ) -> prediction.Prediction | PredictionResults:
        """:meth:`predict` with intervals. Those of lengths allow for a search for Linf.

        Returns
        -------
        prediction
            Its ``summary_frame()`` gives the values and their limits.

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("jones_example")
        >>> formula = "length_recapture ~ length_release"
        >>> res = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large").fit()
        >>> new = res.get_prediction([30, 50], which="length", time_at_large=1)
        >>> new.summary_frame()["mean"].round(1).tolist()
        [41.0, 57.4]
        """
        if which != "mean":
            return prediction.get_prediction(self._fit, exog, which, transform, row_labels, **times)
        design = None if exog is None else self._design(exog, transform, times)
        labels = getattr(design, "index", None) if row_labels is None else row_labels
        return super().get_prediction(design, transform=False, row_labels=labels)

    def summary(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
        slim: bool = False,
    ) -> GrowthSummary:
        """The regression, the growth quantities and any caveats. ``slim`` omits residual tests.

        Parameters
        ----------
        yname, xname, title : optional
            A name for the response, a list of names for the parameters, and a title.
        alpha : float
            0.05 for 95% intervals.
        slim : bool

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("jones_example")
        >>> formula = "length_recapture ~ length_release"
        >>> res = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large").fit()
        >>> text = res.summary().as_text()  # or print(res.summary())
        """
        return regression_summary(self._fit, self, yname, xname, title, alpha, slim)

    def summary2(self, *args: Any, **kwargs: Any) -> Summary:
        """statsmodels' second kind of summary of the regression, with this fit's caveats."""
        summary = super().summary2(*args, **kwargs)
        fit = self._fit
        for text in [*fit.data_checks.warnings, *fit.warnings, *fit.findings.notes]:
            summary.add_text(text)
        return summary

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **kwargs: Any
    ) -> LinearizedResults:
        """These results with a robust covariance, as in statsmodels."""
        if "groups" in kwargs:
            rows = self._solved.spec.observations.rows
            for each in cluster_columns(kwargs["groups"]):
                warn_of_spellings(rows, each, "groups")
            codes = [rows.group_codes(each, "groups") for each in cluster_columns(kwargs["groups"])]
            kwargs["groups"] = codes[0] if len(codes) == 1 else np.column_stack(codes)
        results: LinearizedResults = super().get_robustcov_results(cov_type, use_t, **kwargs)
        being_built = kwargs.pop("use_self", False)
        results._cov_request = kwargs
        if not being_built:  # other standard errors can raise other doubts
            results._fit.raise_warnings()
        return results

    def get_influence(self) -> OLSInfluence:
        """statsmodels' ``OLSInfluence`` of the regression, at this fit's Linf."""
        influence = super().get_influence()
        influence.model_class = OLS
        return influence

    def conf_int(self, alpha: float = 0.05, method: str = "wald", **options: Any) -> Array:
        """The regression's own intervals, which take Linf as known.

        Returns
        -------
        DataFrame or ndarray
            Lower limits in column 0 and upper limits in column 1.

        See Also
        --------
        growth_table : Intervals for Linf and K.

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("jones_example")
        >>> formula = "length_recapture ~ length_release"
        >>> res = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large").fit()
        >>> res.conf_int().round(2).to_numpy().tolist()  # the intercept, then the slope
        [[17.4, 18.63], [-0.21, -0.19]]
        """
        if method != "wald":
            raise ValueError(
                "A linearised fit has no likelihood of the lengths to profile. Use growth_table() "
                f"or bootstrap(), or fit {self._solved.twin}."
            )
        return super().conf_int(alpha, **options)

    def _nested(self, restricted: Any) -> OLSResults:
        mine, theirs = self.model.endog, restricted.model.endog
        if mine.shape != theirs.shape or not np.allclose(mine, theirs, rtol=1e-9, atol=0):
            raise ValueError(
                "The two regressions have different responses, so they are not nested. Fit both "
                f"with the same Linf=, or test with {self._solved.twin}."
            )
        return getattr(restricted, "_results", restricted)  # statsmodels expects plain arrays

    def compare_f_test(self, restricted: Any) -> tuple[float, float, int]:
        """statsmodels' F test against a regression of the same response."""
        return super().compare_f_test(self._nested(restricted))

    def compare_lr_test(
        self, restricted: Any, *args: Any, **kwargs: Any
    ) -> tuple[float, float, int]:
        """statsmodels' likelihood-ratio test against a regression of the same response.

        Returns
        -------
        statistic, pvalue, df_diff

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("monthly_k_example")
        >>> dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
        >>> options = {"formula": "length_recapture ~ length_release", "data": tags, "Linf": 100}
        >>> fits = [smg.MonthlyK.from_formula(**options, **dates, seasons=n).fit() for n in (4, 1)]
        >>> statistic, pvalue, df_diff = fits[0].compare_lr_test(fits[1])
        """
        return super().compare_lr_test(self._nested(restricted), *args, **kwargs)

    def compare_lm_test(
        self, restricted: Any, *args: Any, **kwargs: Any
    ) -> tuple[float, float, int]:
        """statsmodels' Lagrange multiplier test against a regression of the same response."""
        return super().compare_lm_test(self._nested(restricted), *args, **kwargs)


class LinearizedResultsWrapper(WrapperMixin, RegressionResultsWrapper):
    pass


wrapper.populate_wrapper(LinearizedResultsWrapper, LinearizedResults)


@quiet
def regression_summary(
    fit: RegressionFit,
    ols: OLSResults,
    yname: str | None,
    xname: Sequence[str] | None,
    title: str | None,
    alpha: float,
    slim: bool,
) -> GrowthSummary:
    shares = {"R-squared": ols.rsquared}
    if not ols.k_constant:
        centred = 1 - ols.ssr / ols.centered_tss
        shares = {"R-squared (uncentered)": ols.rsquared, "R-squared (centered)": centred}
    right = {
        **{name: f"{share:.3f}" for name, share in shares.items()},
        "F-statistic": float(ols.fvalue),
        "Prob (F-statistic)": float(ols.f_pvalue),
        "Log-Likelihood": f"{ols.llf:.3f}",
        "AIC": f"{ols.aic:.3f}",
        "BIC": f"{ols.bic:.3f}",
        "SSR in length": fit.ssr_length,
    }
    left = opening_facts(fit, yname or fit.solved.response_name, "Least Squares")
    tables = [
        facts_table(title or f"{fit.spec.name} Regression Results", left, right),
        coefficient_table(fit, ols.params, ols.bse, ols.conf_int(alpha), xname, alpha),
    ]
    if not slim and ols.ssr > 1e-25 * ols.uncentered_tss:
        statistic, pvalue, skew, kurtosis = jarque_bera(ols.resid)
        shape = {"Skew": skew, "Kurtosis": kurtosis, "Cond. No.": ols.condition_number}
        tests = {
            "Durbin-Watson": durbin_watson(ols.resid),
            "Jarque-Bera (JB)": statistic,
            "Prob(JB)": pvalue,
        }
        tables.append(facts_table("", shape, tests))
    Linf = fit.solved.regression.Linf
    notes = [] if Linf is None else [f"Linf = {Linf:g} was given, and is taken as known."]
    notes.append(
        "AIC and BIC are those of a transformed response; do not compare them between methods."
    )
    return summarise(fit, tables, alpha, notes)
