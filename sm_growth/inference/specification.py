"""A model before it is fitted: its observations, its options, and what follows from them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..curves.base import AnyCurve, Predictor, Tags, create_curve
from ..curves.public import Curve
from ..data.checks.labels import warn_of_spellings
from ..data.constraints import check_bounds, check_coefficients, check_fixed
from ..data.new_rows import NewRows
from ..data.observations import Observations
from ..data.rows import Rows, as_frame
from ..data.times import TIME_KEYWORDS
from ..design.inverse import Covariance
from ..design.matrices import Designs
from ..design.sample import Sample, Selectivity, reach_of, row_codes, take_columns
from ..errors import ERROR_MODELS
from ..likelihood.base import Likelihood
from ..likelihood.error_models import SCALE, ErrorModel
from ..likelihood.rows import row_likelihood
from ..numerics import Array, quiet
from ..optimize.problem import Problem
from .covariance import CovarianceChoice, Information
from .priors import place_priors

Same = TypeVar("Same", bound="Specification")


def _tag_table(sample: Sample) -> bool:
    return isinstance(sample.x, Tags) and sample.counts is not None


def _selectivity(observations: Observations) -> Selectivity | None:
    if observations.selectivity is None:
        return None
    limits = [-np.inf, np.inf]
    for side, limit in enumerate((observations.min_length, observations.max_length)):
        if limit is not None and np.ptp(limit) > 0:
            raise ValueError(
                "selectivity cannot be combined with a size limit that differs between rows. "
                "Give one min_length and one max_length for all."
            )
        limits[side] = limits[side] if limit is None else float(limit[0])
    lengths, values = observations.selectivity
    return Selectivity(lengths, values, reach_of(observations.length), (limits[0], limits[1]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Specification:
    #: The model's public name.
    name: str
    curve_class: type[Curve]
    observations: Observations
    #: The keywords of the curve, as the user gave them.
    curve_options: Mapping[str, Any]
    #: Whether the day of recapture counts as a day at large.
    inclusive: bool = False

    def saved_options(self) -> dict[str, object]:
        """The user's settings as built-in types, under the keys of the saved format."""
        return {"curve": self.curve_options, "inclusive": self.inclusive}

    @classmethod
    def restored_fields(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """The reverse of ``saved_options``."""
        return {"curve_options": options["curve"], "inclusive": options.get("inclusive", False)}

    @cached_property
    def curve(self) -> AnyCurve:
        return create_curve(self.curve_class, **self.curve_options)

    @cached_property
    def sample(self) -> Sample:
        return self._sample_of(self.observations)

    def _sample_of(self, observations: Observations) -> Sample:
        x: Predictor = observations.predictor
        if observations.times is not None:
            monthly = self.curve.monthly
            x = observations.times.predictors(observations.predictor, monthly, self.inclusive)
        designs = {name: design.values for name, design in observations.designs.items()}
        groups = None
        if observations.groups is not None:
            groups = observations.group_labels.get_indexer(observations.groups)
            # A new row that names no group is a fish of its own.
            groups = np.where(groups < 0, len(groups) + np.arange(len(groups)), groups)
        columns = take_columns(observations, slice(None))
        if (raising := observations.sampling_weights) is not None:
            columns["sampling_weights"] = raising / np.average(raising, weights=observations.counts)
        gear = _selectivity(observations)
        return Sample(
            x, observations.length, designs=designs, groups=groups, selectivity=gear, **columns
        )

    def require_rows(self, parameters: int) -> None:
        rows, dropped = self.observations.fish, self.observations.n_dropped
        if rows <= parameters:
            raise ValueError(
                f"Too few rows: {self.observations.names[0]!r} has {rows} complete rows"
                + (f" ({dropped} more have missing values)" if dropped else "")
                + f", and {self.name} needs more than its {parameters} parameters. "
                "Add fish, fix a parameter, or choose a simpler model."
            )

    def rows_for(self, exog: Any, transform: bool, given: Mapping[str, Any]) -> tuple[Sample, Rows]:
        """The fitted rows, or new ones with the columns that are ``given`` beside them."""
        allowed = ["weights", "min_length", "max_length"]
        if self.curve.tagging:
            allowed += [*TIME_KEYWORDS, "dayfirst", "time_unit"]
        if self.observations.groups is not None:
            allowed.append("groups")
        for key, value in given.items():
            if key not in allowed:
                raise TypeError(f"Unknown argument {key!r}.")
            if exog is None and value is not None:
                raise ValueError(f"{key}= describes new rows, so pass those rows too.")
        if exog is None:
            return self.sample, self.observations.rows
        new = NewRows(self.observations, exog, transform, given).observations(self.curve.seasonal)
        return self._sample_of(new), new.rows

    @property
    def known_ages(self) -> Array:
        """Those of the fitted fish that have one."""
        return self.sample.aged.ages

    def at_ages(self, age: Array) -> Predictor:
        """The predictors of fish of these ages."""
        if self.curve.tagging:
            raise ValueError(
                "Tags alone do not tell how the fish of one age differ in length. Fit length at "
                "age, or Laslett with aged=. For a length-based assessment, use "
                "transition_matrix()."
            )
        return age

    def designs_at(self, data: Any) -> tuple[Designs, pd.Index | None]:
        """The designs for rows of covariates, or at their mean."""
        if data is None:
            weights = None if self.sample.multiplicity() is None else self.sample.row_weights
            return {name: d.mean(weights) for name, d in self.sample.designs.items()}, None
        frame, designs = as_frame(data), self.observations.designs
        return {name: design.evaluate(frame) for name, design in designs.items()}, frame.index

    def origin(self, rows: Sample, which: str) -> Array:
        """What to take from a length to get the quantity that ``which`` names."""
        known = ["mean", "length", "increment"] if self.curve.tagging else ["mean", "length"]
        if which not in known:
            raise ValueError(f"which must be one of {', '.join(map(repr, known))}; got {which!r}.")
        growth = which == "increment" or (which == "mean" and self.observations.increment)
        return np.asarray(rows.baseline if growth else 0.0)

    def clustered(self: Same, groups: Any) -> tuple[Same, Array]:
        """This model without the rows whose cluster is missing, and the other rows' clusters."""
        warn_of_spellings(self.observations.rows, groups, "groups")
        codes = self.observations.rows.group_codes(groups, "groups", complete=False)
        if codes.max() < 1:
            raise ValueError("Clustered standard errors need at least two groups.")
        known = codes >= 0
        if known.all():
            return self, codes
        return replace(self, observations=self.observations.keep(known)), codes[known]


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodSpecification(Specification):
    """A model that is fitted to the lengths themselves."""

    errors: ErrorModel
    fixed: Mapping[str, float]
    bounds: Mapping[str, tuple[float | None, float | None]]
    #: Each prior's mean and standard deviation.
    priors: Mapping[str, tuple[float, float]]
    #: In a comparison of groups: the column that each parameter may differ by, in any of its fits.
    compared: Mapping[str, str] = field(default_factory=dict)
    #: A column whose groups share one prior.
    merged: str | None = None
    #: The model class's own likelihood, if it names one.
    likelihood_class: type[Likelihood] | None = None

    def saved_options(self) -> dict[str, object]:
        return {
            **super().saved_options(),
            "errors": (self.errors.name, asdict(self.errors)),
            "fixed": self.fixed,
            "bounds": self.bounds,
            "priors": self.priors,
            "compared": self.compared,
            "merged": self.merged,
        }

    @classmethod
    def restored_fields(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        name, settings = options["errors"]
        return {
            **super().restored_fields(options),
            "errors": ERROR_MODELS[name](**settings),
            "fixed": options["fixed"],
            "bounds": options["bounds"],
            "priors": options.get("priors", {}),
            "compared": options.get("compared", {}),
            "merged": options.get("merged"),
        }

    def likelihood(self, errors: ErrorModel) -> Likelihood:
        if self.likelihood_class is not None:
            return self.likelihood_class(errors, self.sample)
        return row_likelihood(errors, self.sample, bool(self.priors) or self.states_scale)

    def with_implied(self, fixed: dict[str, float]) -> dict[str, float]:
        """The fixed values, and those of any parameters that they leave without a meaning."""
        return fixed

    @property
    def states_scale(self) -> bool:
        """Whether the user has fixed the error model's scale, or given it a formula or a prior."""
        return SCALE in {*self.sample.designs, *self.fixed, *self.priors}

    @cached_property
    @quiet
    def problem(self) -> Problem:
        curve, sample = self.curve, self.sample
        widths = {name: design.coding.width for name, design in sample.designs.items()}
        check_coefficients(sum(widths.values()))
        free = [name for name in curve.parameters if name not in self.fixed]
        self._check_design(sum(widths.get(name, 1) for name in free))
        # A tagging curve may take a mean over the fish.
        by_fish = self._sample_of(self.observations.each_fish()) if _tag_table(sample) else sample
        curve.prepare(by_fish.aged.x, free)

        errors = self.errors.prepared(sample, self.states_scale)
        likelihood = self.likelihood(errors)
        parameters = {**curve.parameters, **likelihood.parameters, **errors.parameters()}
        fixed = self.with_implied(check_fixed(self.fixed, parameters))
        bounds = check_bounds(self.bounds, parameters, fixed)
        scales = sample.longest, curve.time_scale(by_fish.aged.x)
        placed = place_priors(
            self.priors, parameters, fixed, self.observations, self.compared, self.merged
        )
        return Problem(curve, likelihood, scales, fixed, bounds, placed)

    @cached_property
    def names(self) -> list[str]:
        """The names of ``params``, which are the first coefficients of ``theta``."""
        names = []
        for name in self.problem.layout.blocks:
            design = self.observations.designs.get(name)
            if design is not None:
                names += [f"{name}.{term}" for term in design.names]
            elif name != SCALE:
                names.append(name)
        if not names:
            raise ValueError("Every parameter is fixed, so there is nothing to estimate.")
        self.require_rows(len(names))
        return names

    @property
    def df_resid(self) -> int:
        likelihood = self.problem.likelihood
        if likelihood.units is None:
            return self.sample.fish - len(self.names)
        # Only the units are independent, and a formula may spend its coefficients between them.
        widest = max((design.coding.width for design in self.sample.designs.values()), default=1)
        return max(likelihood.n_units - widest, 1)

    def covariance_choice(self, choice: CovarianceChoice) -> CovarianceChoice:
        """What the user's choice becomes under the way in which the sample was taken."""
        return choice if self.sample.sampling_weights is None else choice.design_based()

    def covariance(self, information: Information, choice: CovarianceChoice) -> Covariance:
        return information.covariance(choice, self.df_resid)

    def _growth_times(self) -> Array:
        """For how long each row of a tagging model was seen to grow."""
        return self.sample.tags.elapsed

    def _check_design(self, coefficients: int) -> None:
        self.require_rows(coefficients)
        sample, times = self.sample.aged, self.observations.times
        coefficients -= len(self.priors)
        if times is not None:
            at_large = (self._growth_times() > 0) * (1 if sample.counts is None else sample.counts)
            if at_large.sum() < max(coefficients, 1):
                raise ValueError(
                    f"Too few fish were at large: {times.source} is above zero in only "
                    f"{at_large.sum():.0f} rows. Check the times."
                )
        # With few ties in a large sample, there are plenty of distinct rows.
        if sample.ties is None and len(sample) > 2 * coefficients:
            return
        distinct = (sample.ties.codes if sample.ties else row_codes(sample.predictors)).max() + 1
        if distinct < coefficients:
            what = "ages" if times is None else "pairs of length and time"
            raise ValueError(
                f"Too few distinct {what}: {self.observations.names[1]!r} gives {distinct}, but "
                f"{self.name} has {coefficients} parameters to estimate. Sample a wider "
                "range, fix a parameter, or choose a simpler model."
            )
