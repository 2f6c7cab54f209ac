"""The constructor of the nonlinear models, and the table of what its options select."""

import inspect
from dataclasses import replace
from typing import Any, cast

from ..base.likelihood_model import Family, LikelihoodModelBase
from ..base.likelihood_results import GrowthResults
from ..base.signatures import keyword, keywords_of
from ..curves.base import create_curve, curve_variants, takes_tags
from ..data.constraints import named_constraints, named_dict
from ..data.reading import read_observations
from ..data.times import TIME_KEYWORDS
from ..errors import error_model
from ..inference.likelihood_fit import LikelihoodFit
from ..inference.priors import read_priors
from ..inference.specification import LikelihoodSpecification
from ..likelihood.error_models import SCALE, Normal
from ..numerics import Values
from .mixed.fit import MixedFit
from .mixed.results import MixedResults
from .mixed.serial import RHO, Correlation
from .mixed.serial_fit import SerialFit, SerialMixedFit
from .mixed.specification import (
    MixedSpecification,
    SerialMixedSpecification,
    SerialSpecification,
    check_correlation,
    components_of,
    random_options,
)
from .options import (
    OF_CURVE,
    RANDOM,
    SERIAL,
    SIGMA,
    STRATIFIED,
    TAGS,
    WEIGHTED,
    check_combination,
    curve_keywords_first,
)
from .stratified.classes import read_length_classes
from .stratified.fit import StratifiedFit
from .stratified.likelihood import StratifiedSpecification
from .stratified.results import StratifiedResults
from .stratified.weighted import WeightedFit, WeightedSpecification, split_phases
from .stratified.weighted_results import WeightedResults

#: Which classes each option selects. Nothing else knows.
FAMILIES = {
    "stratified": Family(StratifiedSpecification, StratifiedFit, StratifiedResults),
    "weighted": Family(WeightedSpecification, WeightedFit, WeightedResults),
    "serial_random": Family(SerialMixedSpecification, SerialMixedFit, MixedResults),
    "serial": Family(SerialSpecification, SerialFit, GrowthResults),
    "random": Family(MixedSpecification, MixedFit, MixedResults),
    "": Family(LikelihoodSpecification, LikelihoodFit, GrowthResults),
}


class GrowthModel(LikelihoodModelBase):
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
    sampling : {"random", "length_weighted", "length_stratified"}
        The last two say that fish were chosen for ageing by their length. The rows without an age
        are then fish that were only measured. ``"length_weighted"``, which we recommend, works out
        weights from them. ``"length_stratified"`` puts them in the likelihood, and is fragile.
    length_classes : float or array_like, optional
        For ``"length_weighted"``: the width, or the lower edges, of the classes within which fish
        were chosen. By default they are found from the data.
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
    correlation : {None, "ar1"}
        With ``groups``, lets the errors of a group's lengths at age run together. Their correlation
        is ``rho`` to the power of the difference in age.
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

    Examples
    --------
    Every subclass takes a formula and a table, or the lengths and the ages themselves:

    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.VonBertalanffy(fish["length"], fish["age"], fixed={"t0": 0}, errors="cv").fit()
    >>> res.params.round(2).to_dict()
    {'Linf': 27.12, 'K': 1.26}
    """

    _families = FAMILIES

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
        length_classes: Any = None,
        correlation: str | None = None,
        **options: Any,
    ) -> None:
        if not hasattr(self, "curve_class"):
            raise TypeError(
                "Use a subclass such as VonBertalanffy, or set curve_class on your own."
            )
        if sampling not in (None, "random", "length_weighted", "length_stratified"):
            raise ValueError(
                "sampling must be 'random', 'length_weighted' or 'length_stratified'; got "
                f"{sampling!r}."
            )
        stratified, weighted = sampling == "length_stratified", sampling == "length_weighted"
        if length_classes is not None and not weighted:
            raise ValueError("length_classes= needs sampling='length_weighted'.")
        columns = {
            "weights": weights,
            "min_length": min_length,
            "groups": groups,
            "max_length": max_length,
            "freq_weights": freq_weights,
            "sampling_weights": sampling_weights,
        }
        options.update(options.pop(OF_CURVE, {}))
        dayfirst = time_unit = None
        if takes_tags(self.curve_class):
            columns.update({key: options.pop(key, None) for key in TIME_KEYWORDS})
            dayfirst = options.pop("dayfirst", None)
            time_unit = options.pop("time_unit", None)
        curve = create_curve(self.curve_class, **options)
        scatter = replace(error_model(errors))
        own = self._likelihood_class
        of_errors = scatter.parameters() if own is None else cast(Values, own.parameters)
        if serial := check_correlation(correlation, groups):
            of_errors = {**of_errors, **Correlation().parameters}
        if clashes := set(curve.parameters) & {SCALE, *of_errors}:
            raise ValueError(
                f"The curve's parameter {min(clashes)!r} has a name that the error model needs. "
                "Rename it."
            )
        known = [name for name in {**curve.parameters, **of_errors} if name != SCALE]
        scale = [SCALE] if SCALE in of_errors else []
        formulas = named_dict(
            param_formulas,
            "param_formulas",
            [name for name in known + scale if not (serial and name == RHO)],
        )
        # A model's own likelihood takes groups= as its independent units.
        grouping = None if (own is not None or serial) and re_params is None else groups
        random = random_options(curve, grouping, re_params, re_scale, re_cov)
        if random is not None:
            known += components_of(curve, random).parameters

        given = {**columns, "selectivity": selectivity, "priors": priors, RANDOM: random}
        chosen = {key: value is not None for key, value in given.items()}
        chosen[STRATIFIED] = stratified
        chosen[WEIGHTED] = weighted
        chosen[SERIAL] = serial
        chosen[TAGS] = curve.tagging
        chosen[SIGMA] = SCALE in formulas
        chosen["errors"] = scatter != Normal()
        check_combination([key for key in chosen if chosen[key]], own)
        fields = named_constraints(formulas, fixed, bounds, known, scale)
        observations = read_observations(
            endog,
            exog,
            data=data,
            tagging=curve.tagging,
            calendar=curve.seasonal,
            extras=columns,
            dayfirst=dayfirst,
            time_unit=time_unit,
            missing=missing,
            param_formulas=formulas,
            example=known[0],
            selectivity=selectivity,
            keep_unaged=stratified or weighted,
            designs=not weighted,
            response_kind=response,
        )
        if weighted:
            observations, fields["measured"] = split_phases(observations, formulas)
            fields["length_classes"] = read_length_classes(length_classes)
        fields["priors"] = read_priors(priors, known + scale, observations)
        option = "stratified" if stratified else "weighted" if weighted else ""
        if random is not None:
            option, fields["random"] = "random", random
        if serial:
            option = "serial" if random is None else "serial_random"
        self._setup(
            self._specify(option, observations, curve_options=options, errors=scatter, **fields)
        )

    @classmethod
    def _keywords(cls) -> dict[str, inspect.Parameter]:
        variants = curve_variants(cls.curve_class)
        keywords = {}
        if len(variants) > 1:
            choices = f"Literal{list(variants)}"
            keywords["parameterization"] = keyword("parameterization", "typical", choices)
        for variant in variants.values():
            keywords.update(keywords_of(variant))
        refused = ["response"]
        if takes_tags(cls.curve_class):
            keywords.update(
                {key: keyword(key) for key in (*TIME_KEYWORDS, "time_unit", "dayfirst")}
            )
            refused = ["selectivity", "sampling", "length_classes", "correlation"]
        keywords.update({**keywords_of(GrowthModel.__init__), **super()._keywords()})
        return {name: each for name, each in keywords.items() if name not in refused}
