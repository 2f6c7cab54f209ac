"""The interface against which users write a curve of their own: parameters and a mean."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array, Values


class Kind(NamedTuple):
    """The dimensions of a kind of parameter, and how the solver moves it.

    ``rails`` are multiples of the natural size. They are far outside anything biological and
    only keep a parameter that runs off finite.
    """

    length_power: int = 0
    time_power: int = 0
    link: str = "linear"
    rails: tuple[float, float] = (-1e9, 1e9)


KINDS = {
    "number": Kind(),
    "positive": Kind(link="log", rails=(1e-30, 1e30)),
    "asymptote": Kind(1, 0, "log", (1e-6, 1e9)),
    "size": Kind(1, 0, "log", (1e-12, 1e6)),
    "length": Kind(1, 0),
    "speed": Kind(1, -1),
    "rate": Kind(0, -1, "log", (1e-9, 1e4)),
    "signed_rate": Kind(0, -1),
    "age": Kind(0, 1),
    "breakpoint": Kind(0, 1),
    "amplitude": Kind(),
    "phase": Kind(),
    # Deviations that add in quadrature have a regular likelihood at zero only once squared.
    "spread": Kind(1, 0, "square", (1e-7, 1e3)),
    "relative_spread": Kind(0, 0, "square", (1e-7, 1e6)),
}


@dataclass(frozen=True)
class Parameter:
    """One parameter of a :class:`Curve`.

    Parameters
    ----------
    kind : str
        What the parameter measures. It makes the fit independent of units and selects the
        checks that apply. ``"asymptote"``, ``"size"`` (a length), ``"rate"`` (per unit of time)
        and ``"positive"`` (no units) are above zero. ``"length"``, ``"speed"`` (length per unit
        of time), ``"signed_rate"``, ``"age"`` and ``"number"`` take any sign. ``"phase"`` is a
        time of year, and ``"amplitude"`` the non-negative strength of a season.
        ``"breakpoint"`` is an age at which the curve has a corner.
    lower, upper : float
        Limits within those of the kind.
    phase : str, optional
        For an amplitude, the name of its phase.

    Examples
    --------
    >>> import sm_growth as smg
    >>> parameters = {"Linf": smg.Parameter("asymptote"), "K": smg.Parameter("rate", upper=2)}
    >>> parameters["K"].lower, parameters["K"].upper
    (0.0, 2)
    """

    kind: str = "number"
    lower: float = -np.inf
    upper: float = np.inf
    phase: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"Unknown kind {self.kind!r}. Choose from {', '.join(KINDS)}.")
        if self.link != "linear" or self.kind == "amplitude":
            object.__setattr__(self, "lower", max(self.lower, 0.0))

    @property
    def link(self) -> str:
        return KINDS[self.kind].link

    def size(self, length: float, time: float) -> float:
        """The natural size of this parameter for data of the given length and time scales."""
        kind = KINDS[self.kind]
        return float(length**kind.length_power * time**kind.time_power)


Derivatives = tuple[Array, Values]
Starts = Mapping[str, Any] | Iterable[Mapping[str, Any]]


class Curve:
    """A mean length as a function of age. Subclass it to fit a curve of your own.

    Set ``parameters`` (a dict of :class:`Parameter` by name) and write ``mean`` and ``starts``.
    ``derived``, ``derivatives`` and ``canonical`` are optional. Parameter values arrive as
    arrays that broadcast against the ages, so use numpy's functions and no ``if``. Give the kind
    ``"breakpoint"`` to an age at which the curve has a corner.

    See Also
    --------
    TaggingCurve : The same for tag returns.

    Examples
    --------
    Length as a power of age:

    >>> import sm_growth as smg
    >>> class PowerCurve(smg.Curve):
    ...     parameters = {"a": smg.Parameter("size"), "b": smg.Parameter("positive")}
    ...     def mean(self, age, a, b):
    ...         return a * age**b
    ...     def starts(self, age, length, weights):
    ...         return [{"a": length.mean(), "b": 0.5}]
    >>> class PowerGrowth(smg.GrowthModel):
    ...     curve_class = PowerCurve
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> PowerGrowth.from_formula("length ~ age", fish).fit().params.round(2).to_dict()
    {'a': 17.64, 'b': 0.35}
    """

    parameters: dict[str, Parameter] = {}

    def mean(self, x: Any, /, *args: Any, **params: Any) -> Array:
        """The mean length at the ages ``x``, with each parameter as a keyword."""
        raise NotImplementedError(f"{type(self).__name__} must define mean(age, ...).")

    def starts(self, x: Any, y: Array, weights: Array, /) -> Starts:
        """Rough candidates from ages, mean lengths and their weights: a list of dicts."""
        raise NotImplementedError(f"{type(self).__name__} must define starts(age, length, w).")

    def derived(self, *args: Any, **params: Any) -> Values:
        """Further quantities by name, which get standard errors and intervals too."""
        return {}

    def derivatives(self, x: Any, /, *args: Any, **params: Any) -> Derivatives:
        """The mean and a dict of its derivatives. Those left out are found numerically."""
        return self.mean(x, **params), {}

    def canonical(self, *args: Any, **params: Any) -> Values:
        """The preferred values, where several sets of values give the same curve."""
        return params


class TaggingCurve(Curve):
    """A mean length at recapture. Subclass it to fit a tagging curve of your own.

    It is written like a :class:`Curve`, but its methods get ``tags`` in place of ages:
    ``tags.length`` at release, ``tags.elapsed`` in years and, if the curve is seasonal,
    ``tags.release_time`` in years, whose fraction is the time of year.

    Examples
    --------
    The same growth every year, whatever the length:

    >>> import sm_growth as smg
    >>> class SteadyCurve(smg.TaggingCurve):
    ...     parameters = {"rate": smg.Parameter("speed")}
    ...     def mean(self, tags, rate):
    ...         return tags.length + rate * tags.elapsed
    ...     def starts(self, tags, length, weights):
    ...         return [{"rate": 1.0}]
    >>> class Steady(smg.GrowthModel):
    ...     curve_class = SteadyCurve
    >>> tags = smg.datasets.load("yellowtail_tags")
    >>> formula = "length_recapture ~ length_release"
    >>> res = Steady.from_formula(formula, tags, time_at_large="years_at_large").fit()
    >>> res.params.round(2).to_dict()
    {'rate': 1.57}
    """

    #: Whether the curve reads ``tags.release_time``. A ``"phase"`` parameter implies it.
    seasonal = False
