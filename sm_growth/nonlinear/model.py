"""The statsmodels model class for every curve that is fitted to the lengths themselves."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from ..base.model import GrowthModelMixin
from ..curves.numerics import Array, quiet
from ..estimation.constraints import check_bounds, check_fixed, named_dict
from ..estimation.error_models import ERROR_MODELS, SCALE, ErrorModel, error_model
from ..estimation.likelihood import Likelihood
from ..estimation.problem import Problem
from ..estimation.sample import row_codes
from ..estimation.search import refine, search
from ..inference.covariance import check_cov_type
from ..inputs.observations import Observations, read_observations
from ..inputs.times import TIME_KEYWORDS
from .optimizers import fit_with_statsmodels, start_vector
from .results import GrowthResults, GrowthResultsWrapper


class GrowthModel(GrowthModelMixin, GenericLikelihoodModel):
    """A growth curve fitted by maximum likelihood, with no starting values needed.

    Use one of the subclasses, or make your own by setting ``curve_class`` to a :class:`Curve`.

    Parameters
    ----------
    endog : array_like
        Lengths (at recapture, for tagging models), in any unit.
    exog : array_like
        Ages, or lengths at release. Seasonal curves need ages in years.
    param_formulas : dict, optional
        A right-hand formula for any parameter, such as ``{"Linf": "C(sex)"}``.
    fixed : dict, optional
        Values of parameters that are not estimated.
    bounds : dict, optional
        ``(lower, upper)`` for any parameter, with None for no limit. Bounds can only narrow a
        parameter's own range. With a formula, they hold for every row.
    errors : str or error model
        ``"normal"``, ``"lognormal"``, ``"cv"``, ``"power"``, ``"student"``, ``"grotag"``, or an
        object from :mod:`sm_growth.errors`.
    weights : str or array_like, optional
        For rows that are means, the number of fish in each. A row's variance is divided by it.
    min_length : float, str or array_like, optional
        The length below which a fish could not enter the sample. The likelihood is truncated
        there, and the curve is that of all fish.
    release_time, recapture_time : str or array_like, optional
        For tagging models: dates or decimal years.
    time_at_large : str or array_like, optional
        For tagging models: years or timedeltas. Any two of the three times give the third.
    dayfirst : bool, optional
        Whether dates such as 01/02/2019 start with the day. Needed only if no date shows it.
    missing : {"drop", "raise"}
        What to do about rows that lack a value. The summary counts those dropped.
    data : DataFrame, optional
        With arrays, the table in which column names and ``param_formulas`` are looked up.
    **options
        Those of the particular curve.
    """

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
        missing: str = "drop",
        data: Any = None,
        **options: Any,
    ) -> None:
        if not hasattr(self, "curve_class"):
            raise TypeError(
                "Use a subclass such as VonBertalanffy, or set curve_class on your own."
            )
        extras, dayfirst = {"weights": weights, "min_length": min_length}, None
        if self.curve_class._tagging:
            extras.update({key: options.pop(key, None) for key in TIME_KEYWORDS})
            dayfirst = options.pop("dayfirst", None)
        curve, scatter = self.curve_class._create(**options), error_model(errors)
        for name in set(curve.parameters) & {SCALE, *scatter._parameters()}:
            raise ValueError(
                f"The curve's parameter {name!r} has a name that the error model needs. Rename it."
            )
        known = [name for name in {**curve.parameters, **scatter._parameters()} if name != SCALE]
        formulas = named_dict(param_formulas, "param_formulas", known)
        settings = {
            "curve": options,
            "errors": (scatter._name, asdict(scatter)),
            "fixed": named_dict(fixed, "fixed", known),
            "bounds": named_dict(bounds, "bounds", known),
        }
        for name in set(formulas) & set(settings["fixed"]):
            raise ValueError(f"{name} is both fixed and given a formula. Choose one.")
        observations = read_observations(
            endog,
            exog,
            data=data,
            tagging=curve._tagging,
            calendar=curve._seasonal,
            extras=extras,
            dayfirst=dayfirst,
            missing=missing,
            param_formulas=formulas,
            example=known[0],
        )
        self._setup(observations, settings)

    @quiet
    def _setup(self, observations: Observations, options: dict[str, Any]) -> None:
        curve = self.curve_class._create(**options["curve"])
        self._adopt(observations, options, curve)
        sample = self._sample
        free = [name for name in curve.parameters if name not in options["fixed"]]
        widths = {name: design.shape[1] for name, design in sample.designs.items()}
        self._check_design(sum(widths.get(name, 1) for name in free))
        curve._prepare(sample.x, free)

        name, settings = options["errors"]
        self.errors: ErrorModel = ERROR_MODELS[name](**settings)._prepared(sample)
        parameters = {**curve.parameters, **self.errors._parameters()}
        self.fixed = check_fixed(options["fixed"], parameters)
        self.bounds = check_bounds(options["bounds"], parameters, self.fixed)
        self.param_formulas = observations.param_formulas
        scales = sample.longest, curve._time_scale(sample.x)
        self._problem = Problem(curve, self.errors, sample, scales, self.fixed, self.bounds)

        names = []
        for name in self._problem.layout.blocks:
            design = observations.designs.get(name)
            names += (
                [f"{name}.{term}" for term in design.names] if design else [name] * (name != SCALE)
            )
        if not names:
            raise ValueError("Every parameter is fixed, so there is nothing to estimate.")
        self._require_rows(len(names))
        yname, xname = observations.names
        arrays = self._statsmodels_data(sample.y, observations.predictor[:, None], yname, [xname])
        GenericLikelihoodModel.__init__(self, *arrays, hasconst=False)
        self.data.xnames, self.data.ynames, self.data.frame = names, yname, observations.rows.frame
        self.nparams = len(names)

    def _check_design(self, coefficients: int) -> None:
        self._require_rows(coefficients)
        sample, found = self._sample, self._observations
        if found.times is not None:
            at_large = sample.x[1] > 0
            if at_large.sum() < max(coefficients, 1):
                raise ValueError(
                    f"Too few fish were at large: {found.times.source} is above zero in only "
                    f"{at_large.sum()} rows. Check the times."
                )
        # With few ties in a large sample, there are plenty of distinct rows.
        if sample.ties is None and len(sample) > 2 * coefficients:
            return
        distinct = (sample.ties.codes if sample.ties else row_codes(sample.predictors)).max() + 1
        if distinct < coefficients:
            what = "ages" if found.times is None else "pairs of length and time"
            raise ValueError(
                f"Too few distinct {what}: {found.names[1]!r} gives {distinct}, but "
                f"{type(self).__name__} has {coefficients} parameters to estimate. Sample a wider "
                "range, fix a parameter, or choose a simpler model."
            )

    def initialize(self) -> None:
        """Set the degrees of freedom."""
        self.nobs = len(self._sample)
        self.df_model = sum(name != SCALE for name in self._problem.layout.owners)
        self.df_resid = self.nobs - self.df_model

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self._problem)

    def _vector(self, params: Any) -> Array:
        names = self.exog_names
        if hasattr(params, "keys") and set(params.keys()) == set(names):
            params = [params[name] for name in names]
        vector = np.asarray(params, dtype=float)
        if vector.shape != (len(names),):
            raise ValueError(
                f"Expected {len(names)} values, for {', '.join(names)}; got {params!r}."
            )
        return vector

    @quiet
    def loglikeobs(self, params: Any) -> Array:
        """Each length's log density, with a single error scale at its best value for ``params``."""
        return self._likelihood.log_densities(self._vector(params))

    def nloglikeobs(self, params: Any) -> Array:
        """Minus :meth:`loglikeobs`."""
        return -self.loglikeobs(params)

    @quiet
    def score(self, params: Any) -> Array:
        """The gradient of ``loglike``."""
        return self._likelihood.score(self._vector(params))

    @quiet
    def score_obs(self, params: Any) -> Array:
        """The gradient of each element of :meth:`loglikeobs`."""
        return self._likelihood.row_scores(self._vector(params))

    @quiet
    def hessian(self, params: Any) -> Array:
        """The second derivatives of ``loglike``."""
        return self._likelihood.hessian(self._vector(params))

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
        if which not in ("mean", "length") and not (which == "increment" and self._curve._tagging):
            raise ValueError(
                f"which must be 'mean' or, for a tagging model, 'increment'; got {which!r}."
            )
        rows = self._rows_for(exog, True, times)[0]
        theta = np.ones((1, self._problem.layout.size))
        theta[0, : self.nparams] = self._vector(params)
        return self._problem.mean(theta, rows)[0] - (rows.baseline if which == "increment" else 0)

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
        model = self
        if cov_type == "cluster":
            model, keywords["groups"] = self._clustered(keywords["groups"])
        problem = model._problem
        start = None if start_params is None else start_vector(model, start_params)
        details: dict[str, Any] = {}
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
        results = GrowthResults(
            model,
            found.theta[0],
            bool(found.converged[0]),
            cov_type,
            keywords,
            use_t is not False,
            method,
            details,
        )
        results._raise_warnings()
        return GrowthResultsWrapper(results)

    @quiet
    def _fit_above(self, nested: list[Any]) -> GrowthResultsWrapper:
        """The best fit, silently, and no worse than fits of this model with fewer terms."""
        problem = self._problem
        values = [
            fit._problem.layout.values(fit._theta[None], fit._problem.sample.designs)
            for fit in nested
        ]
        starts = [problem.layout.pack(each, problem.sample.designs) for each in values]
        found = search(problem, np.vstack(starts) if starts else None)
        return GrowthResultsWrapper(GrowthResults(self, found.theta[0], bool(found.converged[0])))

    @classmethod
    def _restored(cls, observations: Observations, options: dict[str, Any], fit: Any) -> Any:
        model = cls._built(observations, options)
        return model if fit is None else GrowthResultsWrapper(GrowthResults._from_state(model, fit))
