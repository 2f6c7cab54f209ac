"""The results of a nonlinear fit."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.base import wrapper
from statsmodels.base.model import (
    GenericLikelihoodModelResults,
    LikelihoodModelResults,
    LikelihoodResultsWrapper,
)

from ..base.plots import PlotsMixin
from ..base.results import WrapperMixin
from ..curves.numerics import Array, quiet
from ..estimation.density import Density
from ..estimation.error_models import SCALE
from ..estimation.refit import Refitter
from ..estimation.sample import Sample
from ..inference.covariance import Information
from ..inference.estimate import Estimate
from ..inference.identification import examine
from ..inference.influence import Influence, dominance_notes, leverage
from ..inference.prediction import Prediction
from ..inference.resampling import Noise
from ..reporting.summary import GrowthSummary, facts_table
from .hypotheses import HypothesesMixin
from .intervals import IntervalsMixin


class GrowthResults(HypothesesMixin, PlotsMixin, IntervalsMixin, GenericLikelihoodModelResults):
    """A fitted :class:`GrowthModel`.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or ndarray
        The free curve parameters, then those of the error model other than a single scale. A
        parameter that the data do not determine has a ``bse`` of NaN.
    scale : float
        The square of the error model's single scale. With normal errors it is
        ``ssr / df_resid``; with ``"cv"`` errors, the squared CV; with GROTAG errors, 1.
    ssr : float
        The weighted sum of squared residuals, of log lengths if the errors are lognormal.
    llf : float
        The log density of the lengths.
    aic, aicc, bic : float
        They count every estimated parameter, the scale too.
    fittedvalues, resid : Series or ndarray
        In length.
    converged : bool
    """

    @quiet
    def __init__(
        self,
        model: Any,
        theta: Array,
        converged: bool,
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        use_t: bool = True,
        method: str = "lm",
        details: dict[str, Any] | None = None,
    ) -> None:
        problem = self._problem = model._problem
        LikelihoodModelResults.__init__(self, model, theta[: model.nparams].copy(), use_t=use_t)
        self._cache: dict[str, Any] = {}
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.converged, self.cov_type, self.cov_kwds = converged, cov_type, cov_kwds or {}
        self.mle_retvals = {**(details or {}), "converged": converged}
        self.mle_settings = {"optimizer": method}
        self.df_resid_inference = self.df_resid
        if cov_type == "cluster" and self.cov_kwds.get("df_correction", True):
            self.df_resid_inference = int(self.cov_kwds["groups"].max())

        self._theta = theta
        self.scale = self._scale()
        self._information = information = Information(problem, theta, self.scale)
        findings = examine(information)
        self._warnings, self._notes = findings.warnings, findings.notes
        self._estimate = Estimate(
            problem.curve,
            theta,
            problem.layout.values,
            information.directions,
            information.covariance(cov_type, self.cov_kwds, self.df_resid),
            findings.undetermined,
            self.df_resid_inference if use_t else np.inf,
            problem.scales[0],
        )
        self.normalized_cov_params = self._masked(information.classical) / self.scale

    def _scale(self) -> float:
        problem = self._problem
        if problem.least_squares:
            return self.ssr / self.df_resid
        if SCALE not in problem.layout.blocks:
            return 1.0
        values = problem.layout.values(self._theta[None], self._designs_at(None)[0])
        return float(np.ravel(problem.errors._reported_scale(values))[0] ** 2)

    @cached_property
    def _fitted_length(self) -> Array:
        # Not from the estimate, as in the base class: the scale needs this before that exists.
        return np.array(self._problem.mean(self._theta[None], self._problem.sample)[0])

    @property
    def fittedvalues(self) -> Array:
        return self._fitted_length.copy()

    @property
    def resid(self) -> Array:
        return np.asarray(self._problem.sample.y - self._fitted_length)

    @property
    @quiet
    def resid_pearson(self) -> Array:
        """Residuals over each row's deviation; normal scores if truncated or with outliers."""
        return self._density(self._problem.sample).scores(self._problem.sample.y)[0]

    @cached_property
    def ssr(self) -> float:
        sample = self._problem.sample
        logged = self._problem.errors._logarithmic
        residuals = np.log(sample.y / self._fitted_length) if logged else self.resid
        return float(
            residuals @ (residuals if sample.weights is None else residuals * sample.weights)
        )

    @cached_property
    @quiet
    def llf(self) -> float:
        if self._problem.least_squares:
            return float(self._problem.loglike(np.array([self.ssr / 2]))[0])
        sample = self._problem.sample
        return float(self._density(sample).slopes(sample.y).log_density.sum())

    @property
    def df_modelwc(self) -> int:
        """The number of estimated parameters, the scale included."""
        return len(self._theta) + self._problem.least_squares

    @property
    def aic(self) -> float:
        return -2 * self.llf + 2 * self.df_modelwc

    @property
    def aicc(self) -> float:
        k = self.df_modelwc
        return self.aic + 2 * k * (k + 1) / (self.nobs - k - 1) if self.nobs > k + 1 else np.inf

    @property
    def bic(self) -> float:
        return float(-2 * self.llf + np.log(self.nobs) * self.df_modelwc)

    def predict(
        self, exog: Any = None, transform: bool = True, which: str = "mean", **times: Any
    ) -> Any:
        """The curve, for the fitted rows or for new ones.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            The columns that the fit used, or plain ages or release lengths. An incomplete row
            gives NaN.
        transform : bool
            False if an array holds the values of the formula's term rather than of its column.
        which : {"mean", "increment"}
            The length or, for tagging models, the growth since release.
        **times
            For tagging models, times that are not columns of ``exog``.
        """
        return self._predict_length(exog, transform, which, times)

    def get_prediction(
        self,
        exog: Any = None,
        which: str = "mean",
        transform: bool = True,
        row_labels: Any = None,
        **columns: Any,
    ) -> Prediction:
        """The curve with intervals for it and for a new fish; see ``summary_frame()``.

        The arguments are those of :meth:`predict`. The new fish is one fish from the whole
        population, unless you pass ``weights=`` (a mean of so many) or ``min_length=`` (one
        from a catch with that limit).
        """
        return self._length_prediction(exog, transform, which, row_labels, columns)

    def _density(self, rows: Sample) -> Density:
        return self._problem.density(self._theta, rows, np.sqrt(self.scale))

    @quiet
    def get_influence(self) -> Influence:
        """Leverage, studentised residuals and Cook's distance for each row."""
        regressors, working = self._information.tangent
        if self._problem.least_squares:
            working = working / np.sqrt(self.scale)
        return Influence(
            regressors,
            working,
            self.resid_pearson,
            self.df_resid,
            self.model._observations.rows.labels,
        )

    def _refit(self) -> Refitter:
        return Refitter(self._problem, self._theta)

    def _noise(self) -> Noise:
        density = self._density(self._problem.sample)
        return Noise(
            density,
            np.nan_to_num(self.resid_pearson),
            density.normal_scores,
            self.df_resid,
            lambda: leverage(self._information.tangent[0]),
        )

    def _diagnostics(self) -> tuple[Array, Array, Influence]:
        return self._fitted_length, self.resid_pearson, self.get_influence()

    def get_nlfun(self, fun: Any) -> None:
        """Not available: derived quantities are in ``growth_table()`` and ``bootstrap()``."""
        raise NotImplementedError(
            "Use growth_table(), or apply the function to bootstrap().params."
        )

    @quiet
    def summary(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> GrowthSummary:
        """The fit, its parameters, the growth quantities and any caveats.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        problem, model = self._problem, self.model
        method = "Least Squares" if problem.least_squares else "Maximum Likelihood"
        left = {
            **self._facts(yname, method),
            "Df Residuals": self.df_resid,
            "Covariance Type": self.cov_type,
        }
        right: dict[str, Any] = {"Errors": problem.errors._name}
        if problem.errors._df < np.inf:
            right["Errors"] += f" ({problem.errors._df:g} df)"
        if SCALE in problem.errors._parameters():
            right["Sigma"] = np.sqrt(self.scale)
        criteria = {"Log-Likelihood": self.llf, "AIC": self.aic, "AICc": self.aicc, "BIC": self.bic}
        right.update(
            {name: f"{value:.3f}" for name, value in criteria.items()}, Converged=self.converged
        )

        labels = model._observations.rows.labels
        notes = self._notes + dominance_notes(self.get_influence().cooks_distance[0], labels)
        if model.fixed:
            notes.append(f"Fixed: {', '.join(f'{n} = {v:g}' for n, v in model.fixed.items())}.")
        if problem.sample.weights is not None:
            notes.append("Each row's variance is divided by its weight.")
        if problem.sample.min_length is not None:
            notes.append(
                "The likelihood is truncated at min_length. The curve is that of all fish."
            )
        if problem.errors._logarithmic:
            notes.append("The curve is the median length, and sigma is that of log length.")
        top = facts_table(title or f"{type(model).__name__} Growth Results", left, right)
        return self._summary([top], xname, alpha, notes)

    def _fit_state(self) -> dict[str, Any]:
        return {
            "theta": self._theta,
            "converged": self.converged,
            "cov_type": self.cov_type,
            "cov_kwds": self.cov_kwds,
            "use_t": self.use_t,
            "method": self.mle_settings["optimizer"],
            "details": self.mle_retvals,
        }

    @classmethod
    def _from_state(cls, model: Any, fit: dict[str, Any]) -> GrowthResults:
        keys = ("theta", "converged", "cov_type", "cov_kwds", "use_t", "method", "details")
        return cls(model, *(fit[key] for key in keys))


class GrowthResultsWrapper(WrapperMixin, LikelihoodResultsWrapper):
    _attrs = {"resid_pearson": "rows", "bsejac": "columns", "bsejhj": "columns"}
    _wrap_attrs = wrapper.union_dicts(LikelihoodResultsWrapper._wrap_attrs, _attrs)
    _wrap_methods = {"conf_int": "columns"}

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """The covariance of ``params`` or of contrasts of them, as in statsmodels."""
        found = self._results.cov_params(*args, **kwargs)
        whole = not any(
            a is not None for a in (*args[:2], kwargs.get("r_matrix"), kwargs.get("column"))
        )
        return self._results.model.data.wrap_output(found, "cov") if whole else found


wrapper.populate_wrapper(GrowthResultsWrapper, GrowthResults)
