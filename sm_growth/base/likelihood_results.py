"""The results of a nonlinear fit."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodResultsWrapper, Results
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from ..inference import hypotheses, prediction
from ..inference.covariance import CovarianceChoice, check_cov_type
from ..inference.estimate import check_alpha
from ..inference.fit import fit_of
from ..inference.hypotheses import NestedTest
from ..inference.influence import GroupInfluence, Influence
from ..inference.likelihood_fit import LikelihoodFit
from ..inference.prediction import Prediction
from ..inference.profile import profile_limits, profile_trace
from ..numerics import Array
from ..tables.fit_summary import nonlinear_summary, second_summary
from ..tables.summary import GrowthSummary
from .results import GrowthResultsBase, WrapperMixin

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary2 import Summary

    from .likelihood_model import LikelihoodModelBase


class GrowthResults(GrowthResultsBase, GenericLikelihoodModelResults):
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

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
    >>> res.params.round(2).to_dict()
    {'Linf': 30.03, 'K': 0.67, 't0': -0.3}
    """

    model: LikelihoodModelBase
    params: Array | pd.Series

    def __init__(
        self,
        model: LikelihoodModelBase,
        fit: LikelihoodFit,
        method: str = "lm",
        details: dict[str, object] | None = None,
    ) -> None:
        Results.__init__(self, model, fit.estimate.theta[: len(fit.names)].copy())
        self._held, self.use_t, self.scale = fit, fit.choice.use_t, fit.scale
        self._cache: dict[str, object] = {}
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.df_resid_inference, self.converged = fit.df_inference, fit.converged
        self.cov_type, self.cov_kwds = fit.choice.kind, dict(fit.choice.keywords)
        self.mle_retvals = {**(details or {}), "converged": fit.converged}
        self.mle_settings = {"optimizer": method}

    @property
    def _fit(self) -> LikelihoodFit:
        return self._held

    def _presenting(self, fit: LikelihoodFit) -> GrowthResults:
        model = self.model._specified(fit.spec)  # noqa: SLF001 (a model and its results are one unit)
        return wrapped(type(self)(model, fit))

    def _fit_state(self) -> dict[str, object]:
        optimiser = {"method": self.mle_settings["optimizer"], "details": self.mle_retvals}
        return {**super()._fit_state(), **optimiser, "accuracy": tuple(self._fit.accuracy)}

    @property
    def fittedvalues(self) -> Array:
        return self._fit.fitted_values - self._fit.spec.origin(self._fit.sample, "mean")

    @property
    def resid(self) -> Array:
        return np.asarray(self._fit.sample.y - self._fit.fitted_values)

    @property
    def resid_pearson(self) -> Array:
        """Residuals over each row's deviation; normal scores if truncated or with outliers."""
        return self._fit.standardised_residuals

    @property
    def ssr(self) -> float:
        return self._fit.ssr

    @property
    def llf(self) -> float:
        return self._fit.llf

    @property
    def df_modelwc(self) -> int:
        """The number of estimated parameters, the scale included."""
        return self._fit.n_estimated

    @property
    def aic(self) -> float:
        return self._fit.criteria["aic"]

    @property
    def aicc(self) -> float:
        return self._fit.criteria["aicc"]

    @property
    def bic(self) -> float:
        return self._fit.criteria["bic"]

    @property
    def bse(self) -> Array:
        return self._fit.bse.copy()

    @cached_property
    def normalized_cov_params(self) -> Array:
        return hypotheses.covariances(self._fit, self._fit.information.classical) / self.scale

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Array:
        """The covariance of ``params`` or of contrasts of them, as in statsmodels."""
        if cov_p is None:
            covariance = self._fit.estimate.covariance
            if scale is not None and self.cov_type == "nonrobust":
                covariance = covariance.scaled(scale / self.scale)
            if r_matrix is not None and column is None:
                result = hypotheses.covariances(self._fit, covariance, r_matrix, other)
                return result if np.ndim(r_matrix) > 1 else result[0, 0]
            cov_p = hypotheses.covariances(self._fit, covariance)
        return super().cov_params(r_matrix, column, None, cov_p, other)

    def conf_int(self, alpha: float = 0.05, method: str = "wald") -> Array | pd.DataFrame:
        """Confidence intervals for ``params``.

        Parameters
        ----------
        alpha : float
            0.05 for 95% intervals.
        method : {"wald", "profile"}
            ``"wald"`` is the estimate plus or minus so many standard errors. ``"profile"``
            follows the likelihood with a t cut-off, as R's ``confint`` does. Where a profile
            does not close, the limit is infinite, or is the parameter's bound if it has one.

        Returns
        -------
        DataFrame or ndarray
            Lower limits in column 0 and upper limits in column 1, as in statsmodels.

        See Also
        --------
        growth_table : Intervals for the derived quantities too.
        bootstrap : Intervals from resampling.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> res.conf_int(method="profile").loc["Linf"].round(1).tolist()
        [29.4, 30.7]
        """
        check_alpha(alpha)
        if method == "wald":
            return self._fit.wald_limits(alpha)
        if method != "profile":
            raise ValueError(
                f"Unknown method {method!r}. Choose 'wald' or 'profile', or use bootstrap()."
            )
        return profile_limits(self._fit, alpha)

    def profile(self, name: str, alpha: float = 0.01) -> pd.Series:
        """The signed t statistic of the profile of one of ``params``, out to level ``alpha``."""
        return profile_trace(self._fit, name, alpha)

    def plot_profile(self, params: Any = None, ax: Any = None, alpha: float = 0.05) -> Figure:
        """The profile of each named parameter (by default all), with one axis for each.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> figure = res.plot_profile("Linf")
        """
        from ..plots.inference import plot_profiles

        names = self._fit.names if params is None else list(np.atleast_1d(params))
        return plot_profiles(
            [self.profile(str(name), alpha / 5) for name in names], alpha, self.df_resid, ax
        )

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one, such as ``"K = 0.3"``, as in statsmodels."""
        return super().t_test(hypotheses.constraint(self._fit, r_matrix), cov_p=cov_p, use_t=use_t)

    def wald_test(
        self, r_matrix: Any, *args: Any, scalar: bool = True, **kwargs: Any
    ) -> ContrastResults:
        """Test linear hypotheses jointly, such as ``"K = 0.3, t0 = 0"``, as in statsmodels."""
        constraint = hypotheses.constraint(self._fit, r_matrix)
        if not args and kwargs.get("cov_p") is None and kwargs.get("invcov") is None:
            constraint = hypotheses.standardised(self._fit, *constraint)
        return super().wald_test(constraint, *args, scalar=scalar, **kwargs)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """A joint test for each parameter, or for each term of its formula, as in statsmodels."""
        terms = [term for term in hypotheses.terms(self._fit) if len(term[1]) > skip_single]
        return super().wald_test_terms(
            True, terms + list(extra_constraints or []), combine_terms, scalar
        )

    def compare_lr_test(self, restricted: Any) -> NestedTest:
        """The likelihood-ratio test against a nested fit: ``(statistic, pvalue, df_diff)``.

        The p-value is NaN if the models are not nested, or if the restriction leaves a parameter
        undefined. It is too large if the restriction lies on a bound. ``smg.bootstrap_lr_test``
        serves in the last two cases. The test of a random effect allows for its bound.

        Parameters
        ----------
        restricted : GrowthResults
            A fit to the same fish that is a special case of this one.

        Returns
        -------
        statistic, pvalue, df_diff

        See Also
        --------
        sm_growth.bootstrap_lr_test : The same test by simulation.
        sm_growth.compare : Rank fits that need not be nested.

        Examples
        --------
        Do the sexes differ in Linf?

        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> pooled = smg.Somers.from_formula("length ~ age", fish).fit()
        >>> model = smg.Somers.from_formula("length ~ age", fish, param_formulas={"Linf": "C(sex)"})
        >>> statistic, pvalue, df_diff = model.fit().compare_lr_test(pooled)
        >>> bool(pvalue < 0.001)
        True
        """
        smaller = hypotheses.as_restriction(self._fit, fit_of(restricted))
        return hypotheses.if_nested(hypotheses.lr_test(self._fit, smaller), self._fit, smaller)

    def compare_f_test(self, restricted: Any) -> NestedTest:
        """The F test against a nested least-squares fit: ``(statistic, pvalue, df_diff)``.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> through_zero = smg.VonBertalanffy.from_formula("length ~ age", fish, fixed={"t0": 0})
        >>> statistic, pvalue, df_diff = res.compare_f_test(through_zero.fit())
        """
        smaller = hypotheses.as_restriction(self._fit, fit_of(restricted))
        return hypotheses.if_nested(hypotheses.f_test(self._fit, smaller), self._fit, smaller)

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        which: str = "mean",
        *,
        level: str = "typical",
        **times: Any,
    ) -> Array | pd.Series:
        """The curve, for the fitted rows or for new ones.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            The columns that the fit used, or plain ages or release lengths. An incomplete row
            gives NaN.
        transform : bool
            False if an array holds the values of the formula's term rather than of its column.
        which : {"mean", "length", "increment"}
            The fitted quantity, the length or, for tagging models, the growth since release.
        level : {"typical", "group", "population"}
            With random effects: the fish whose effects are zero, the group that each row names,
            or the mean of all the groups' curves.
        **times
            For tagging models, times that are not columns of ``exog``.

        Returns
        -------
        Series or ndarray
            A value for each row.

        See Also
        --------
        get_prediction : The same with intervals.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> res.predict({"age": [1, 3]}).round(1).tolist()
        [17.4, 26.7]
        """
        return prediction.predict(self._fit, exog, transform, which, level, **times)

    def get_prediction(
        self,
        exog: Any = None,
        which: str = "mean",
        transform: bool = True,
        row_labels: Any = None,
        *,
        level: str = "typical",
        **columns: Any,
    ) -> Prediction:
        """The curve with intervals for it and for a new fish; see ``summary_frame()``.

        The arguments are those of :meth:`predict`. The new fish is one fish from the whole
        population, unless you pass ``weights=`` (a mean of so many) or ``min_length=`` and
        ``max_length=`` (one from a catch with those limits).

        Returns
        -------
        Prediction

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> table = res.get_prediction({"age": [3]}).summary_frame()
        >>> table[["obs_ci_lower", "obs_ci_upper"]].iloc[0].round(1).tolist()  # for one new fish
        [22.6, 30.8]
        """
        return prediction.get_prediction(
            self._fit, exog, which, transform, row_labels, level, **columns
        )

    def get_influence(self) -> Influence | GroupInfluence:
        """Leverage, studentised residuals and Cook's distance for each row.

        With random effects, the influence of each group.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> suspects = res.get_influence().summary_frame().nlargest(3, "cooks_d")
        """
        return self._fit.diagnostics().influence

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **cov_kwds: Any
    ) -> GrowthResults:
        """This fit with another covariance, as ``fit(cov_type=, cov_kwds=)`` would give it."""
        fit, kind = self._fit, check_cov_type(cov_type, cov_kwds)
        spec = fit.spec
        if kind == "cluster":
            spec, cov_kwds["groups"] = spec.clustered(cov_kwds["groups"])
            if len(spec.observations) < len(fit.observations):
                raise ValueError(
                    "Some fitted rows lack a cluster. Use fit(cov_type='cluster', ...), which "
                    "leaves them out."
                )
        choice = CovarianceChoice(kind, cov_kwds, self.use_t if use_t is None else use_t)
        robust = fit.at(spec, fit.estimate.theta, fit.converged, choice, fit.accuracy)
        robust.raise_warnings()
        method = self.mle_settings["optimizer"]
        return wrapped(type(self)(self.model, robust, method, self.mle_retvals))

    def info_criteria(self, crit: str, dk_params: int = 0) -> float:
        """``"aic"``, ``"aicc"``, ``"bic"`` or ``"hqic"``, with ``dk_params`` more parameters."""
        criteria = self._fit.information_criteria(dk_params)
        if crit.lower() not in criteria:
            raise ValueError(f"crit must be one of {', '.join(criteria)}; got {crit!r}.")
        return criteria[crit.lower()]

    def summary2(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> Summary:
        """statsmodels' second kind of summary, whose tables are DataFrames."""
        return second_summary(
            self, self.summary(alpha=alpha), yname, xname, title, alpha, float_format
        )

    def get_nlfun(self, fun: Any) -> None:
        """Not available: derived quantities are in ``growth_table()`` and ``bootstrap()``."""
        raise NotImplementedError(
            "Use growth_table(), or apply the function to bootstrap().params."
        )

    def summary(
        self,
        yname: str | None = None,
        xname: Any = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> GrowthSummary:
        """The fit, its parameters, the growth quantities and any caveats.

        Parameters
        ----------
        yname, xname, title : optional
            A name for the response, a list of names for the parameters, and a title.
        alpha : float
            0.05 for 95% intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Examples
        --------
        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
        >>> text = res.summary().as_text()  # or print(res.summary())
        """
        return nonlinear_summary(self._fit, yname, xname, title, alpha)


class GrowthResultsWrapper(WrapperMixin, LikelihoodResultsWrapper):
    _results: GrowthResults
    _attrs = {"resid_pearson": "rows", "bsejac": "columns", "bsejhj": "columns"}
    _wrap_attrs = wrapper.union_dicts(LikelihoodResultsWrapper._wrap_attrs, _attrs)  # noqa: SLF001 (statsmodels' recipe)
    _wrap_methods = {"conf_int": "columns"}

    def cov_params(self, *args: Any, **kwargs: Any) -> Array | pd.DataFrame:
        """The covariance of ``params`` or of contrasts of them, as in statsmodels."""
        result = self._results.cov_params(*args, **kwargs)
        whole = not any(
            a is not None for a in (*args[:2], kwargs.get("r_matrix"), kwargs.get("column"))
        )
        return self._results.model.data.wrap_output(result, "cov") if whole else result


def wrapped(results: GrowthResults) -> GrowthResults:
    """In statsmodels' wrapper, which adds labels and passes every other attribute on."""
    return cast(GrowthResults, GrowthResultsWrapper(results))


wrapper.populate_wrapper(GrowthResultsWrapper, GrowthResults)
