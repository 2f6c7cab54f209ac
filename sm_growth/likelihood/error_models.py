"""How lengths scatter about the curve."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from ..curves.base import Tags, reference_pair
from ..curves.public import Parameter
from ..design.sample import Sample
from ..numerics import Array, Number, Values

#: Distinct lengths that are enough to show the step.
PROBE = 5000


def resolution(sample: Sample) -> float:
    """The largest step of which all differences in length are multiples, in whatever unit."""
    lengths = [sample.y, sample.x.length] if isinstance(sample.x, Tags) else [sample.y]
    return step_of(np.concatenate([column[:PROBE] for column in lengths]), sample.longest)


def step_of(lengths: Array, longest: float) -> float:
    gaps = np.diff(np.unique(lengths))
    gaps = gaps[gaps > 1e-6 * longest]  # closer lengths differ only as floating-point numbers
    if len(gaps) < 4:
        return 0.0
    for parts in range(1, 51):
        steps = gaps / gaps.min() * parts
        if np.abs(steps - np.rint(steps)).max() < 1e-2:
            return float(gaps.min() / parts)
    return float(gaps.min() / 50)


def rounding_sd(sample: Sample, step: float) -> float:
    """The deviation that rounding alone gives to a length, or to the difference of two."""
    return step / np.sqrt(6 if isinstance(sample.x, Tags) else 12)


#: The log of the deviation, its derivative by the mean, and those by the model's own parameters.
LogSd = tuple[Number, Number, Values]

#: The name of an error model's single scale, which is estimated but is not among ``params``.
SCALE = "sigma"


@dataclass
class ErrorModel:
    """A deviation for every row, and a shape (normal or Student) for the errors."""

    name: ClassVar[str]
    #: Whether errors are added to the logarithm of length.
    logarithmic: ClassVar[bool] = False
    #: The least and the greatest increment of an outlier.
    outlier_range = (0.0, 1.0)
    #: The step in which lengths were recorded, and the deviation that this alone causes.
    resolution, least_sd = 0.0, 0.0
    #: The parameter that is the least deviation of any fish, if there is one.
    floor_parameter: ClassVar[str | None] = None

    @property
    def normal_shape(self) -> bool:
        """Whether the density sees the lengths only through their mean and their squares."""
        return self.shape_df == np.inf

    def transform(self, length: Array) -> Array:
        """Lengths on the scale on which the errors add."""
        return np.log(length) if self.logarithmic else length

    @property
    def shape_df(self) -> float:
        """Degrees of freedom of the Student shape; infinite for the normal."""
        return np.inf

    def mean_error(self, values: Values) -> Array | None:
        """The mean error, or None if the model has none."""
        return None

    def outlier_share(self, values: Values) -> Array | None:
        """The share of outliers, or None if the model has none."""
        return None

    def parameters(self) -> dict[str, Parameter]:
        return {SCALE: Parameter("positive")}

    def floored_parameters(self) -> dict[str, Parameter]:
        """Likewise, but kept from a smaller standard deviation than rounding causes."""
        parameters, name = self.parameters(), self.floor_parameter
        if name is not None:
            parameters[name] = replace(parameters[name], lower=self.least_sd)
        return parameters

    def prepared(self, sample: Sample, shown: bool = False) -> ErrorModel:
        """A copy that holds whatever the model takes from the fitted data.

        ``shown`` says that the user has stated something about the scale itself.
        """
        prepared = copy.copy(self)
        # Least squares cannot narrow its scatter for some fish at the cost of the others.
        if shown or not isinstance(self, Normal | Lognormal):
            prepared.resolution = resolution(sample)
            prepared.least_sd = rounding_sd(sample, prepared.resolution)
        return prepared

    def to_become(self, other: ErrorModel) -> Values | None:
        """The values of its own parameters at which it is ``other``; None if it never is."""
        return {} if other == self else None

    def log_sd(self, mean: Array, baseline: Number, values: Values) -> LogSd:
        return np.log(values[SCALE]), 0.0, {SCALE: 1 / values[SCALE]}

    def starts(self, mean: Array, sample: Sample) -> Values:
        """Candidates for the model's own parameters, given one fitted mean."""
        return {
            SCALE: rough_sds(
                np.log(sample.y / mean) if self.logarithmic else sample.y - mean, sample
            )
        }

    def reported_scale(self, values: Values) -> Array:
        """The single scale as the equations in the manual define it."""
        return values[SCALE]


def rough_sds(residuals: Array, sample: Sample) -> Array:
    """The plain and an outlier-proof estimate of the deviation at unit weight."""
    size = np.abs(residuals) * (1.0 if sample.weights is None else np.sqrt(sample.weights))
    plain = np.sqrt(np.average(size**2, weights=sample.row_weights))
    return np.array([plain, max(1.48 * np.median(size), 0.05 * plain)])


@dataclass
class Normal(ErrorModel):
    """Normal errors of constant deviation: least squares, as in R's ``nls``. ``"normal"``.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.Somers.from_formula("length ~ age", fish, errors=smg.errors.Normal()).fit()
    >>> round(float(res.scale**0.5), 1)  # the deviation, in cm
    2.0
    """

    name = "normal"


@dataclass
class Lognormal(ErrorModel):
    """Normal errors in the logarithm of length. The curve is the median. ``"lognormal"``.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.Somers.from_formula("length ~ age", fish, errors=smg.errors.Lognormal()).fit()
    >>> res.params.round(2).to_dict()
    {'Linf': 29.76, 'K': 0.71, 't0': -0.09, 'C': 0.77, 'ts': 0.2}
    """

    name = "lognormal"
    logarithmic = True


@dataclass
class Student(ErrorModel):
    """Student's t errors, which a few wild lengths cannot pull far. ``"student"``.

    Parameters
    ----------
    df : float
        Degrees of freedom. They are not estimated.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.Somers.from_formula("length ~ age", fish, errors=smg.errors.Student(df=6)).fit()
    >>> res.params.round(2).to_dict()
    {'Linf': 29.68, 'K': 0.74, 't0': -0.03, 'C': 0.92, 'ts': 0.2}
    """

    df: float = 4
    name = "student"
    floor_parameter = SCALE

    def __post_init__(self) -> None:
        if not 0 < self.df < np.inf:
            raise ValueError(f"df must be a finite number above zero; got {self.df!r}.")

    @property
    def shape_df(self) -> float:
        return self.df


@dataclass
class ConstantCV(ErrorModel):
    """Normal errors with deviation ``sigma * mean``, so that sigma is the CV. ``"cv"``.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.Somers.from_formula("length ~ age", fish, errors=smg.errors.ConstantCV()).fit()
    >>> round(float(res.scale**0.5), 2)  # the CV
    0.09
    """

    name = "cv"

    def log_sd(self, mean: Array, baseline: Number, values: Values) -> LogSd:
        return np.log(values[SCALE] * mean), 1 / mean, {SCALE: 1 / values[SCALE]}

    def starts(self, mean: Array, sample: Sample) -> Values:
        return {SCALE: rough_sds(sample.y / mean - 1, sample)[:1]}


@dataclass
class LinearCV(ErrorModel):
    """Normal errors whose CV runs from ``cv_young`` to ``cv_old``. ``"linear_cv"``.

    The CV is a straight line in the mean length, as in Stock Synthesis.

    Parameters
    ----------
    reference_lengths : pair of float, optional
        The mean lengths at which the two apply; by default those at the youngest and oldest age.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.Somers.from_formula("length ~ age", fish, errors=smg.errors.LinearCV()).fit()
    >>> res.params[["cv_young", "cv_old"]].round(2).to_dict()
    {'cv_young': 0.11, 'cv_old': 0.08}
    """

    reference_lengths: tuple[float, float] | None = None
    name = "linear_cv"

    def __post_init__(self) -> None:
        self.reference_lengths = reference_pair(self.reference_lengths, "reference_lengths")
        self.ends = self.reference_lengths or (0.0, 1.0)

    def parameters(self) -> dict[str, Parameter]:
        return dict.fromkeys(["cv_young", "cv_old"], Parameter("positive"))

    def prepared(self, sample: Sample, shown: bool = False) -> ErrorModel:
        if isinstance(sample.x, Tags):
            raise ValueError("errors='linear_cv' is for length at age. For tags, try 'grotag'.")
        prepared, aged = cast(LinearCV, super().prepared(sample)), sample.aged
        young, old = (
            float(np.average(aged.y, weights=aged.row_weights * (aged.ages == age)))
            for age in (aged.ages.min(), aged.ages.max())
        )
        if not old > 1.2 * young:
            young, old = float(aged.y.min()), float(aged.y.max())
        prepared.ends = self.reference_lengths or (young, old)
        return prepared

    def log_sd(self, mean: Array, baseline: Number, values: Values) -> LogSd:
        (young, old), rise = self.ends, values["cv_old"] - values["cv_young"]
        share = (mean - young) / (old - young)
        cv = values["cv_young"] + share * rise
        derivatives = {"cv_young": (1 - share) / cv, "cv_old": share / cv}
        return np.log(cv) + np.log(mean), 1 / mean + rise / (old - young) / cv, derivatives

    def starts(self, mean: Array, sample: Sample) -> Values:
        return dict.fromkeys(self.parameters(), rough_sds(sample.y / mean - 1, sample)[:1])

    def to_become(self, other: ErrorModel) -> Values | None:
        return {} if isinstance(other, ConstantCV) else super().to_become(other)


@dataclass
class Power(ErrorModel):
    """Normal errors with deviation ``sigma * mean ** power``, both estimated. ``"power"``.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.Somers.from_formula("length ~ age", fish, errors=smg.errors.Power()).fit()
    >>> round(float(res.params["power"]), 1)
    0.6
    """

    name = "power"

    def parameters(self) -> dict[str, Parameter]:
        return {"power": Parameter(lower=-20, upper=20), SCALE: Parameter("positive")}

    def prepared(self, sample: Sample, shown: bool = False) -> ErrorModel:
        prepared = cast(Power, super().prepared(sample))
        # Inside the fit the scale is that of a typical fish, so it hardly moves with the power.
        prepared.typical_length = 1.0 if shown else float(np.exp(np.log(sample.y).mean()))
        return prepared

    def log_sd(self, mean: Array, baseline: Number, values: Values) -> LogSd:
        log_size = np.log(mean / self.typical_length)
        derivatives = {"power": log_size, SCALE: 1 / values[SCALE]}
        return (
            np.log(values[SCALE]) + values["power"] * log_size,
            values["power"] / mean,
            derivatives,
        )

    def starts(self, mean: Array, sample: Sample) -> Values:
        power, size = np.array([0.0, 1.0]), np.exp(np.log(sample.y).mean()) / self.typical_length
        return {"power": power, SCALE: rough_sds(sample.y - mean, sample)[0] / size**power}

    def to_become(self, other: ErrorModel) -> Values | None:
        powers = {Normal: {"power": 0.0}, ConstantCV: {"power": 1.0}}
        return powers.get(type(other), super().to_become(other))

    def reported_scale(self, values: Values) -> Array:
        return values[SCALE] / self.typical_length ** values["power"]

    def __post_init__(self) -> None:
        self.typical_length = 1.0
