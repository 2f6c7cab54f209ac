"""The statsmodels model class for the linearised tagging methods."""

from __future__ import annotations

import inspect
from typing import Any, ClassVar, cast

import numpy as np
from statsmodels.regression.linear_model import OLS, RegressionModel

from ...base.model import GrowthModelBase
from ...base.signatures import keyword
from ...curves.increments import ExposureCurve
from ...curves.months import inseparable
from ...data.columns import name_rows
from ...data.constraints import finite_number
from ...data.observations import Observations
from ...data.reading import read_observations
from ...data.times import refuse_no_time
from ...inference.fit import Fit, fit_of
from ...numerics import Array, quiet
from .fit import RegressionSpecification, Solved, cluster_columns
from .regressions import Regression, orthonormal
from .results import LinearizedResults, LinearizedResultsWrapper


class LinearizedGrowthModel(GrowthModelBase, RegressionModel):
    """A tagging method that turns growth into a linear regression.

    The model's ``endog`` and ``exog`` are those of that regression, at the given Linf or at the
    one found by the method's search.

    Parameters
    ----------
    endog : array_like
        Lengths at recapture.
    exog : array_like
        Lengths at release.
    Linf : float, optional
        Take Linf as known. It must be above every fish.
    release_time, recapture_time : str or array_like, optional
        Dates, decimal years, or the names of year, month and day columns.
    time_at_large : str or array_like, optional
        Years or timedeltas. Any two of the three times give the third.
    time_unit : {"years", "months", "weeks", "days"}, optional
        The unit of ``time_at_large``, in new rows too. Rates such as K stay per year.
    dayfirst : bool, optional
        Whether dates such as 01/02/2019 start with the day. Needed only if no date shows it.
    missing : {"drop", "raise"}
        What to do about rows that lack a value. The summary counts those dropped.
    data : DataFrame, optional
        With arrays, the table in which column names are looked up.
    **options
        Those of the particular method.

    Examples
    --------
    Use a subclass, such as :class:`GullandHolt`:

    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("jones_example")
    >>> formula = "length_recapture ~ length_release"
    >>> res = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large").fit()
    >>> res.growth_params[["Linf", "K"]].round(2).to_dict()
    {'Linf': 90.93, 'K': 0.2}
    """

    curve_class: ClassVar[type[ExposureCurve]]
    _spec: RegressionSpecification
    #: The method's own options, with their defaults.
    _defaults: ClassVar[dict[str, Any]] = {}
    _if_inseparable: ClassVar[str] = "The fish need to differ in {length}."
    #: The nonlinear model to which warnings point.
    _twin: ClassVar[str]
    _results_class: ClassVar[type[LinearizedResults]] = LinearizedResults

    def __new__(cls, endog: Any = None, exog: Any = None, **options: Any) -> Any:
        # statsmodels' diagnostics refit `type(model)(endog, wider_exog)` and expect a regression.
        if not options and np.ndim(exog) == 2 and np.shape(exog)[1] > 1:
            return OLS(endog, exog)
        return super().__new__(cls)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        Linf: float | None = None,
        release_time: Any = None,
        recapture_time: Any = None,
        time_at_large: Any = None,
        time_unit: str | None = None,
        dayfirst: bool | None = None,
        response: str = "length",
        missing: str = "drop",
        data: Any = None,
        **options: Any,
    ) -> None:
        if not hasattr(self, "curve_class"):
            raise TypeError("Use a subclass: GullandHolt, Munro, SorianoPauly or MonthlyK.")
        if unknown := set(options) - set(self._defaults):
            name = min(unknown)
            hint = f" Its nonlinear twin {self._twin} does." if name in _NONLINEAR_ONLY else ""
            raise TypeError(f"{type(self).__name__} takes no argument {name!r}.{hint}")
        times = {
            "release_time": release_time,
            "recapture_time": recapture_time,
            "time_at_large": time_at_large,
        }
        observations = read_observations(
            endog,
            exog,
            data=data,
            tagging=True,
            calendar=self.curve_class.seasonal,
            extras=times,
            dayfirst=dayfirst,
            time_unit=time_unit,
            missing=missing,
            param_formulas={},
            example="Linf",
            response_kind=response,
        )
        given = None if Linf is None else finite_number(Linf, "Linf")
        self._setup(self._specify(observations, {**self._defaults, **options, "Linf": given}))

    @classmethod
    def _specify(
        cls, observations: Observations, options: dict[str, Any]
    ) -> RegressionSpecification:
        fields = RegressionSpecification.restored_fields(options)
        return RegressionSpecification(
            name=cls.__name__, curve_class=cls.curve_class, observations=observations, **fields
        )

    @classmethod
    def _keywords(cls) -> dict[str, inspect.Parameter]:
        return {**super()._keywords(), **{key: keyword(key, v) for key, v in cls._defaults.items()}}

    def _make_regression(self, curve: ExposureCurve) -> Regression:
        raise NotImplementedError

    def _names(self) -> tuple[str, list[str]]:
        """The names of the regression's response and of its terms."""
        raise NotImplementedError

    @quiet
    def _setup(self, spec: RegressionSpecification, saved: dict[str, Any] | None = None) -> None:
        """A ``saved`` estimate takes the place of the search."""
        self._adopt(spec)
        regression = self._make_regression(cast(ExposureCurve, spec.curve))
        (yname, xnames), sample = self._names(), spec.sample
        spec.require_rows(len(xnames) + regression.searched)
        self._check_rows(regression)
        if saved is None:
            solution = regression(None, None)
            saved = {"theta": solution.theta[0], "converged": bool(solution.converged[0])}
        theta = saved["theta"]
        response, design = regression.variables(theta, sample.tags, sample.y)
        gram = design.T @ design
        if regression.per_year:  # otherwise the terms share a unit, and one of mere rounding shows
            gram = gram / np.sqrt(np.outer(np.diag(gram), np.diag(gram)))
        tangled = inseparable(gram)
        if tangled.any():
            raise ValueError(
                f"The data cannot separate {', '.join(np.array(xnames)[tangled])}. "
                + self._if_inseparable.format(length=repr(spec.observations.names[1]))
            )
        if not np.isfinite(theta).all() or not np.isfinite(response).all():
            raise ValueError(f"{spec.name} finds no solution for these data. Fit {self._twin}.")
        self._solved = Solved(
            spec, regression, theta, saved["converged"], self._twin, yname, xnames, response, design
        )
        # statsmodels would take three singular value decompositions of the design for all this.
        basis, inverse = orthonormal(design)
        spans_constant = bool(np.abs(basis @ basis.sum(axis=0) - 1).max() < 1e-10)
        arrays = self._statsmodels_data(response, design, yname, xnames)
        RegressionModel.__init__(self, *arrays, hasconst=spans_constant)
        self.pinv_wexog, self.normalized_cov_params = inverse @ basis.T, inverse @ inverse.T
        self.wexog_singular_values = 1 / np.linalg.svd(inverse, compute_uv=False)[::-1]
        self.rank, self.weights = len(xnames), np.ones(len(response))
        self.data.xnames = xnames
        self.data.ynames = yname
        self.data.frame = spec.observations.rows.frame
        self.df_resid = self.nobs - len(theta)

    def _check_rows(self, regression: Regression) -> None:
        tags, Linf = self._spec.observations, regression.Linf
        if regression.per_year and tags.times is not None:
            refuse_no_time(tags.times, tags.rows.labels, type(self).__name__)
        for name, lengths in zip(tags.names, (tags.length, tags.predictor)):
            if Linf is not None and (lengths >= Linf).any():
                raise ValueError(
                    f"Linf={Linf:g} must be above every fish, but {name!r} reaches it in "
                    f"{name_rows(tags.rows.labels, lengths >= Linf, lengths)}. Raise Linf, or fit "
                    f"{self._twin} with fixed={{'Linf': {Linf:g}}}, which allows longer fish."
                )

    def whiten(self, x: Any) -> Any:
        """The regression is unweighted, so this changes nothing."""
        return x

    def loglike(self, params: Any, scale: float | None = None) -> float:
        """The log-likelihood of the regression's response, not of the lengths."""
        residuals = self.endog - self.exog @ np.asarray(params)
        squares = residuals @ residuals
        with np.errstate(all="ignore"):
            if scale is None:
                return float(-self.nobs / 2 * (np.log(2 * np.pi * squares / self.nobs) + 1))
            return float(-self.nobs / 2 * np.log(2 * np.pi * scale) - squares / (2 * scale))

    def score(self, params: Any) -> Array:
        """The gradient of ``loglike``."""
        residuals = self.endog - self.exog @ np.asarray(params)
        return np.asarray(self.nobs * (residuals @ self.exog) / (residuals @ residuals))

    def hessian(self, params: Any) -> Array:
        """The second derivatives of ``loglike``."""
        residuals, score = self.endog - self.exog @ np.asarray(params), self.score(params)
        information = self.nobs * self.exog.T @ self.exog / (residuals @ residuals)
        return np.asarray(2 * np.outer(score, score) / self.nobs - information)

    def fit(
        self,
        method: str = "pinv",
        cov_type: str = "nonrobust",
        cov_kwds: Any = None,
        use_t: bool | None = None,
        *,
        disp: object = None,
    ) -> LinearizedResults:
        """Fit the regression. The arguments are those of ``statsmodels.OLS.fit``.

        Cluster ``groups`` may also be a column name, and rows that lack one are dropped.
        ``disp`` is accepted and has nothing to show.

        Returns
        -------
        LinearizedResults

        Examples
        --------
        >>> import sm_growth as smg
        >>> tags = smg.datasets.load("jones_example")
        >>> formula = "length_recapture ~ length_release"
        >>> model = smg.GullandHolt.from_formula(formula, tags, time_at_large="years_at_large")
        >>> model.fit().growth_params[["Linf", "K"]].round(2).to_dict()
        {'Linf': 90.93, 'K': 0.2}
        """
        if method not in ("pinv", "qr"):
            raise ValueError(f"method must be 'pinv' or 'qr', which agree here; got {method!r}.")
        model, keywords = self, dict(cov_kwds or {})
        if cov_type.lower() == "cluster" and "groups" not in keywords:
            raise ValueError("cov_type='cluster' needs cov_kwds={'groups': ...}.")
        if cov_type.lower() == "cluster" and len(cluster_columns(keywords["groups"])) == 1:
            spec, keywords["groups"] = self._spec.clustered(*cluster_columns(keywords["groups"]))
            model = self if spec is self._spec else self._specified(spec)
        results = self._fitted(model, cov_type, keywords, use_t)
        cast(Fit, fit_of(results)).raise_warnings()
        return results

    @classmethod
    @quiet
    def _fitted(
        cls,
        model: LinearizedGrowthModel,
        cov_type: str,
        keywords: dict[str, Any],
        use_t: bool | None,
    ) -> LinearizedResults:
        params, covariance = model.pinv_wexog @ model.endog, model.normalized_cov_params
        results = cls._results_class(
            model, params, covariance, cov_type=cov_type, cov_kwds=keywords, use_t=use_t
        )
        return cast(LinearizedResults, LinearizedResultsWrapper(results))

    @classmethod
    def _specified(
        cls, spec: RegressionSpecification, saved: dict[str, Any] | None = None
    ) -> LinearizedGrowthModel:
        model = cls.__new__(cls)
        model._setup(spec, saved)  # noqa: SLF001 (its own class)
        return model

    @classmethod
    def _restored(
        cls, observations: Observations, options: dict[str, Any], fit: dict[str, Any] | None
    ) -> object:
        model = cls._specified(cls._specify(observations, options), fit)
        return (
            model
            if fit is None
            else cls._fitted(model, fit["cov_type"], fit["cov_kwds"], fit["use_t"])
        )


_NONLINEAR_ONLY = (
    "param_formulas",
    "fixed",
    "bounds",
    "errors",
    "weights",
    "min_length",
    "max_length",
    "selectivity",
    "sampling",
    "freq_weights",
    "sampling_weights",
    "priors",
    "groups",
    "re_params",
)
