"""The statsmodels model class for every curve that is fitted to the lengths themselves."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from ..base.likelihood_results import GrowthResults, GrowthResultsWrapper
from ..base.model import GrowthModelBase
from ..base.optimizers import as_vector, fit_with_statsmodels, start_vector
from ..base.published import PublishedCurve, split_options
from ..curves.base import create_curve, takes_tags
from ..data.constraints import named_dict
from ..data.observations import Observations
from ..data.reading import read_observations
from ..data.times import TIME_KEYWORDS
from ..errors import error_model
from ..inference.covariance import CovarianceChoice, check_cov_type
from ..inference.likelihood_fit import LikelihoodFit
from ..inference.loglike import LogLikelihood
from ..inference.priors import read_priors
from ..inference.specification import LikelihoodSpecification
from ..likelihood.error_models import SCALE
from ..numerics import Array, quiet
from ..optimize.quadrature_order import Accuracy
from ..optimize.search import refine, search
from .mixed.fit import MixedFit
from .mixed.results import MixedResults
from .mixed.specification import MixedSpecification, components_of, random_options
from .options import (
    OF_CURVE,
    RANDOM,
    SIGMA,
    STRATIFIED,
    TAGS,
    check_combination,
    curve_keywords_first,
)
from .stratified.fit import StratifiedFit
from .stratified.results import StratifiedResults
from .stratified.specification import StratifiedSpecification

RESULTS: dict[type, type[GrowthResults]] = {
    MixedFit: MixedResults,
    StratifiedFit: StratifiedResults,
}


class GrowthModel(GrowthModelBase, GenericLikelihoodModel):
    """A growth curve fitted by maximum likelihood, with no starting values needed.

    Use one of the subclasses, or make your own by setting ``curve_class`` to a :class:`Curve`.

    Parameters
    ----------
    endog : array_like
        Lengths (at recapture, for tagging models), in any unit.
    exog : array_like
        Ages, or lengths at release. Seasonal curves need ages in years.
    param_formulas : dict, optional
        A right-hand formula for any parameter, such as ``{"Linf": "C(sex)"}``, or for the
        error model's ``"sigma"``.
    fixed : dict, optional
        Values of parameters that are not estimated.
    bounds : dict, optional
        ``(lower, upper)`` for any parameter, with None for no limit. Bounds can only narrow a
        parameter's own range. With a formula, they hold for every row.
    errors : str or error model
        ``"normal"``, ``"lognormal"``, ``"cv"``, ``"linear_cv"``, ``"power"``, ``"student"``,
        ``"grotag"``, or an object from :mod:`sm_growth.errors`.
    weights : str or array_like, optional
        For rows that are means, the number of fish in each. A row's variance is divided by it.
    min_length : float, str or array_like, optional
        The length below which a fish could not enter the sample. The likelihood is truncated
        there, and the curve is that of all fish.
    max_length : float, str or array_like, optional
        Likewise the length above which it could not.
    selectivity : function or Series, optional
        The gear's known relative chance of catching a fish, by length.
    sampling : {"random", "length_stratified"}
        ``"length_stratified"`` says that fish were chosen for ageing by their length. The rows
        without an age are then fish that were only measured, and take part in the fit.
    freq_weights : str or array_like, optional
        For a table of counts, how many like fish each row stands for.
    sampling_weights : str or array_like, optional
        One over each fish's chance of being sampled. The fit has robust errors and no likelihood.
    priors : dict, optional
        ``(mean, deviation)`` of a normal prior for any parameter, such as ``{"Linf": (250, 20)}``.
    groups : str or array_like, optional
        For random effects: the fish, lake or cohort that each row belongs to.
    re_params : list of str, optional
        One to three parameters of the curve that differ between the groups.
    re_scale : {"log", "additive"}
        Whether the effects on positive parameters multiply them, or add to them.
    re_cov : {"full", "diagonal"}
        Whether the effects may be correlated.
    release_time, recapture_time : str or array_like, optional
        For tagging models: dates, decimal years, or the names of year, month and day columns.
    time_at_large : str or array_like, optional
        For tagging models: years or timedeltas. Any two of the three times give the third.
    response : {"length", "increment"}
        For tagging models: whether the first column is the length at recapture, or the growth
        since release. Fitted values, predictions and simulations are of the same quantity.
    time_unit : {"years", "months", "weeks", "days"}, optional
        The unit of ``time_at_large``, in new rows too. Rates such as K stay per year.
    dayfirst : bool, optional
        Whether dates such as 01/02/2019 start with the day. Needed only if no date shows it.
    missing : {"drop", "raise"}
        What to do about rows that lack a value. The summary counts those dropped.
    data : DataFrame, optional
        With arrays, the table in which column names and ``param_formulas`` are looked up.
    **options
        Those of the particular curve.
    """

    _spec: LikelihoodSpecification

    @curve_keywords_first
    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        param_formulas: Any = None,
        fixed: Any = None,
        bounds: Any = None,
        errors: Any = "normal",
        weights: Any = None,
        min_length: Any = None,
        max_length: Any = None,
        selectivity: Any = None,
        sampling: str | None = "random",
        freq_weights: Any = None,
        sampling_weights: Any = None,
        priors: Any = None,
        groups: Any = None,
        re_params: Any = None,
        re_scale: str = "log",
        re_cov: str = "full",
        response: str = "length",
        missing: str = "drop",
        data: Any = None,
        **options: Any,
    ) -> None:
        if not hasattr(self, "curve_class"):
            raise TypeError(
                "Use a subclass such as VonBertalanffy, or set curve_class on your own."
            )
        if sampling not in (None, "random", "length_stratified"):
            raise ValueError(f"sampling must be 'random' or 'length_stratified'; got {sampling!r}.")
        extras, dayfirst = {"weights": weights, "min_length": min_length, "groups": groups}, None
        extras.update(
            max_length=max_length, freq_weights=freq_weights, sampling_weights=sampling_weights
        )
        options.update(options.pop(OF_CURVE, {}))
        time_unit = None
        if takes_tags(self.curve_class):
            extras.update({key: options.pop(key, None) for key in TIME_KEYWORDS})
            dayfirst, time_unit = options.pop("dayfirst", None), options.pop("time_unit", None)
        curve, scatter = create_curve(self.curve_class, **options), error_model(errors)
        for name in set(curve.parameters) & {SCALE, *scatter.parameters()}:
            raise ValueError(
                f"The curve's parameter {name!r} has a name that the error model needs. Rename it."
            )
        known = [name for name in {**curve.parameters, **scatter.parameters()} if name != SCALE]
        scale = [SCALE] * (SCALE in scatter.parameters())
        formulas = named_dict(param_formulas, "param_formulas", known + scale)
        random = random_options(curve, groups, re_params, re_scale, re_cov)
        known += list(components_of(curve, random).parameters) if random else []
        stratified = sampling == "length_stratified"
        stated = [each for each in (formulas, fixed, priors) if hasattr(each, "keys")]
        given = {**extras, "selectivity": selectivity, "priors": priors, RANDOM: random or None}
        chosen = {
            STRATIFIED: stratified,
            TAGS: curve.tagging,
            SIGMA: any(SCALE in each for each in stated),
        }
        chosen.update({key: value is not None for key, value in given.items()})
        check_combination([key for key in chosen if chosen[key]])
        settings: dict[str, Any] = {
            "stratified": stratified,
            "random": random,
            "curve": options,
            "errors": (scatter.name, asdict(scatter)),
            "fixed": named_dict(fixed, "fixed", known + scale),
            "bounds": named_dict(bounds, "bounds", known),
        }
        for name in set(formulas) & set(settings["fixed"]):
            raise ValueError(f"{name} is both fixed and given a formula. Choose one.")
        observations = read_observations(
            endog,
            exog,
            data=data,
            tagging=curve.tagging,
            calendar=curve.seasonal,
            extras=extras,
            dayfirst=dayfirst,
            time_unit=time_unit,
            missing=missing,
            param_formulas=formulas,
            example=known[0],
            selectivity=selectivity,
            keep_unaged=stratified,
            response_kind=response,
        )
        settings["priors"] = read_priors(priors, known + scale, observations)
        self._setup(self._specify(observations, settings))

    @classmethod
    def from_params(cls, **params: Any) -> PublishedCurve:
        """A curve from published parameters, to evaluate or draw without any data.

        Give every parameter by name, with any options of the curve such as ``parameterization``.
        Constants that a fit would take from its data must be given too: ``reference_ages``,
        ``reference_lengths``, or for ``Wang`` the ``mean_release_length``.
        """
        return PublishedCurve(cls, params, *split_options(cls.curve_class, params))

    def _setup(self, spec: LikelihoodSpecification) -> None:
        self._adopt(spec)
        problem, found = spec.problem, spec.observations
        yname, xname = found.response_name, found.names[1]
        endog = found.length - spec.origin(spec.sample, "mean")
        self.errors, self.param_formulas = problem.likelihood.errors, found.param_formulas
        self.fixed, self.bounds = problem.fixed, problem.bounds
        arrays = self._statsmodels_data(endog, found.predictor[:, None], yname, [xname])
        GenericLikelihoodModel.__init__(self, *arrays, hasconst=False)
        self.data.xnames, self.data.ynames, self.data.frame = (
            list(spec.names),
            yname,
            found.rows.frame,
        )
        self.nparams = len(spec.names)

    def initialize(self) -> None:
        """Set the degrees of freedom."""
        spec = self._spec
        self.nobs, self.df_model, self.df_resid = spec.sample.fish, len(spec.names), spec.df_resid

    @cached_property
    def _loglike(self) -> LogLikelihood:
        return LogLikelihood(self._spec.problem)

    def _vector(self, params: Any) -> Array:
        return as_vector(params, self._spec.names)

    @quiet
    def loglikeobs(self, params: Any) -> Array:
        """Each length's log density, with a single error scale at its best value for ``params``.

        With random effects, that of each group's lengths together.
        """
        vector = self._vector(params)
        return self._loglike.settled(vector).by_unit(vector)

    def nloglikeobs(self, params: Any) -> Array:
        """Minus :meth:`loglikeobs`."""
        return -self.loglikeobs(params)

    @quiet
    def score(self, params: Any) -> Array:
        """The gradient of ``loglike``."""
        vector = self._vector(params)
        return self._loglike.settled(vector).score(vector)

    @quiet
    def score_obs(self, params: Any) -> Array:
        """The gradient of each element of :meth:`loglikeobs`."""
        vector = self._vector(params)
        return self._loglike.settled(vector).unit_scores(vector)

    @quiet
    def hessian(self, params: Any) -> Array:
        """The second derivatives of ``loglike``."""
        vector = self._vector(params)
        return self._loglike.settled(vector).hessian(vector)

    def hessian_factor(self, *args: Any, **kwargs: Any) -> None:
        """Not available: a nonlinear model's Hessian is no weighted product of ``exog``."""
        raise NotImplementedError("A nonlinear model has no hessian_factor. Use hessian(params).")

    def expandparams(self, params: Any) -> None:
        """Not available: pass ``fixed=``, and read all values from ``growth_params``."""
        raise NotImplementedError("Fix parameters with fixed=; growth_params lists them all.")

    reduceparams = expandparams

    @quiet
    def predict(self, params: Any, exog: Any = None, which: str = "mean", **times: Any) -> Array:
        """The curve at ``params``, for the fitted rows or for new ones."""
        rows, layout = self._spec.rows_for(exog, True, times)[0], self._spec.problem.layout
        theta = np.ones((1, layout.size))
        theta[0, : self.nparams] = self._vector(params)
        return layout.mean(theta, rows)[0] - self._spec.origin(rows, which)

    @quiet
    def fit(
        self,
        start_params: Any = None,
        method: str = "lm",
        maxiter: int = 1000,
        *,
        cov_type: str = "nonrobust",
        cov_kwds: Any = None,
        use_t: bool | None = None,
        **kwargs: Any,
    ) -> GrowthResultsWrapper:
        """Find the best fit.

        Parameters
        ----------
        start_params : array_like, dict or Series, optional
            Refine from here instead of searching. A dict may leave parameters out.
        method : str
            ``"lm"`` (Levenberg-Marquardt), or one of statsmodels' optimisers such as ``"bfgs"``
            or ``"nm"``. Where that optimiser converges, ``"lm"`` adds the last digits.
        maxiter : int
            The most iterations from any one start.
        cov_type : str
            ``"nonrobust"`` (Gauss-Newton for least squares, otherwise the observed information),
            ``"oim"``, ``"HC0"`` to ``"HC3"``, ``"cluster"`` or ``"HAC"``.
        cov_kwds : dict, optional
            ``{"groups": ...}`` for ``"cluster"``, as a column name or values. ``{"maxlags": ...}``
            for ``"HAC"``, with the rows in the order of time.
        use_t : bool, optional
            False for normal rather than t intervals.
        **kwargs
            Passed to a statsmodels optimiser.

        Returns
        -------
        GrowthResults
        """
        keywords = dict(cov_kwds or {})
        cov_type = check_cov_type(cov_type, keywords)
        spec = self._spec
        if cov_type == "cluster":
            spec, keywords["groups"] = spec.clustered(keywords["groups"])
        problem = spec.problem
        start = None if start_params is None else start_vector(spec, start_params)
        details: dict[str, object] = {}
        if method != "lm":
            found, details = fit_with_statsmodels(problem, start, method, maxiter, kwargs)
        elif unknown := set(kwargs) - {"disp", "full_output"}:
            raise TypeError(f"fit() with method='lm' takes no argument {min(unknown)!r}.")
        else:
            found = (
                search(problem, maxiter=maxiter)
                if start is None
                else refine(problem, start, maxiter)
            )
        if not np.isfinite(found.cost[0]) or not np.isfinite(found.theta).all():
            raise ValueError(
                "The likelihood is not finite at these starting values. Leave out start_params, "
                "or check fixed= and bounds=."
            )
        fit = spec.finish(found, CovarianceChoice(cov_type, keywords, use_t is not False), maxiter)
        fit.raise_warnings()
        return self._results(
            self if spec is self._spec else self._specified(spec), fit, method, details
        )

    @classmethod
    def _specify(
        cls, observations: Observations, options: dict[str, Any]
    ) -> LikelihoodSpecification:
        if options.get("stratified"):
            return StratifiedSpecification(
                cls.__name__, cls.curve_class, observations, options, StratifiedFit
            )
        if options.get("random"):
            return MixedSpecification(
                cls.__name__, cls.curve_class, observations, options, MixedFit
            )
        return LikelihoodSpecification(
            cls.__name__, cls.curve_class, observations, options, LikelihoodFit
        )

    @classmethod
    def _results(
        cls, model: GrowthModel, fit: LikelihoodFit, method: str, details: dict[str, object]
    ) -> GrowthResultsWrapper:
        kind = RESULTS.get(type(fit), GrowthResults)
        return GrowthResultsWrapper(kind(model, fit, method, details))

    @classmethod
    def _specified(cls, spec: LikelihoodSpecification) -> GrowthModel:
        model = cls.__new__(cls)
        model._setup(spec)  # noqa: SLF001 (its own class)
        return model

    @classmethod
    def _restored(
        cls, observations: Observations, options: dict[str, Any], fit: dict[str, Any] | None
    ) -> object:
        spec = cls._specify(observations, options)
        if fit is None:
            return cls._specified(spec)
        choice = CovarianceChoice(fit["cov_type"], fit["cov_kwds"], fit["use_t"])
        accuracy = Accuracy(*fit.get("accuracy", ()))  # format 1 had no approximations
        found = spec.fit_class.at(spec, fit["theta"], fit["converged"], choice, accuracy)
        return cls._results(cls._specified(spec), found, fit["method"], fit["details"])
