"""The one definition of a curve, against which everything else is written."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .numerics import Array, Values
from .parameter import Parameter

Derivatives = tuple[Array, Values]


class Curve:
    """A mean length as a function of age. Subclass it to fit a curve of your own.

    Set ``parameters`` (a dict of :class:`Parameter` by name) and write ``mean`` and ``starts``.
    ``derived``, ``derivatives`` and ``canonical`` are optional. Parameter values arrive as
    arrays that broadcast against the ages, so use numpy's functions and no ``if``.
    """

    parameters: dict[str, Parameter] = {}

    #: Whether the predictors are (release length, time at large, release time), not ages.
    _tagging = False
    #: Whether it matters at which time of year a fish was measured.
    _seasonal = False
    #: How many of the best starting candidates are followed downhill.
    _n_starts = 12
    #: Shifts of a parameter that may lead from a local optimum to a better one.
    _hops: Mapping[str, tuple[float, ...]] = {}
    #: Further shifts, which only the global search can afford.
    _wide_hops: Mapping[str, tuple[float, ...]] = {}
    #: Derived quantities that are times of year.
    _derived_phases: tuple[str, ...] = ("WP",)
    #: Parameters that ``_turn`` changes along with a phase.
    _moved_by_phase: tuple[str, ...] = ()
    #: False for a curve that is meant to describe growth without a limit too.
    _expects_asymptote = True

    def mean(self, x: Array, /, *args: Any, **params: Any) -> Array:
        """The mean length at the ages ``x``, with each parameter as a keyword."""
        raise NotImplementedError(f"{type(self).__name__} must define mean(age, ...).")

    def starts(
        self, x: Array, y: Array, weights: Array, /
    ) -> Mapping[str, Any] | Iterable[Mapping[str, Any]]:
        """Rough candidates from ages, mean lengths and their weights: a list of dicts."""
        raise NotImplementedError(f"{type(self).__name__} must define starts(age, length, w).")

    def derived(self, *args: Any, **params: Any) -> Values:
        """Further quantities by name, which get standard errors and intervals too."""
        return {}

    def derivatives(self, x: Array, /, *args: Any, **params: Any) -> Derivatives:
        """The mean and a dict of its derivatives. Those left out are found numerically."""
        return self.mean(x, **params), {}

    def canonical(self, *args: Any, **params: Any) -> Values:
        """The preferred values, where several sets of values give the same curve."""
        return params

    @classmethod
    def _variants(cls) -> dict[str, Callable[..., Curve]]:
        """The curve's parameterisations by name."""
        return {"typical": cls}

    @classmethod
    def _create(cls, parameterization: str = "typical", **options: Any) -> Curve:
        variants = cls._variants()
        if parameterization not in variants:
            raise ValueError(
                f"Unknown parameterization {parameterization!r}. Choose from {', '.join(variants)}."
            )
        variant = variants[parameterization]
        accepted = inspect.signature(variant).parameters
        unknown = [name for name in options if name not in accepted]
        if unknown and not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
            raise TypeError(
                f"This model takes no argument {unknown[0]!r}"
                + (f" with parameterization={parameterization!r}." if len(variants) > 1 else ".")
            )
        return variant(**options)

    def _prepare(self, x: Array, free: Iterable[str]) -> None:
        """Take from the fitted data whatever the definition depends on, or refuse the data."""
        seasonal = [name for name in free if self.parameters[name].kind == "phase"]
        seasonal += [name for name in free if self.parameters[name].kind == "amplitude"]
        if seasonal and not self._tagging and np.abs(np.sin(np.pi * (x - x[0]))).max() < 1e-6:
            raise ValueError(
                "A seasonal curve cannot be estimated from whole-number ages, or from any ages "
                "that all fall at one time of year: the season never varies. Give decimal ages "
                "in years from several seasons, or fit VonBertalanffy."
            )

    def _time_scale(self, x: Array) -> float:
        return float(np.ptp(x)) or float(np.abs(x).max()) or 1.0

    def _settings(self) -> dict[str, Any]:
        """Constants of the curve that a reader of the estimates needs."""
        return {}

    def _kinks(self) -> Array:
        """The values of a breakpoint at which the objective is not smooth."""
        return np.empty(0)

    def _working_form(self) -> WorkingForm | None:
        """The same family of curves in parameters that are easier to optimise."""
        return None

    def _turn(self, params: Values, phase: str, years: Any) -> Values:
        """Add whole years to a phase and leave the curve as it is."""
        return {**params, phase: params[phase] + years}

    def _rate(self, time: Array, params: Values) -> Array:
        """The growth coefficient at each time of year."""
        raise ValueError("This model has no growth coefficient that repeats through the year.")

    def _pauses(self, params: Values) -> tuple[Any, Any] | None:
        """The start and the duration of the yearly period without growth."""
        return None

    def _quantities(self, params: Values) -> Values:
        """The parameters and everything derived from them."""
        own = {name: params[name] for name in self.parameters}
        found = {**own, **self.derived(**own)}
        if "Linf" in found and "K" in found:
            found.setdefault("phi_prime", np.log10(found["K"]) + 2 * np.log10(found["Linf"]))
        return found


class WorkingForm(Curve):
    """A curve's stand-in during optimisation. A name shared with the curve means the same."""

    def from_public(self, params: Values) -> Values:
        raise NotImplementedError

    def to_public(self, params: Values) -> Values:
        raise NotImplementedError


def reference_pair(values: Any, name: str) -> tuple[float, float] | None:
    """Check an optional pair of reference ages or lengths."""
    if values is None:
        return None
    pair = np.asarray(values, dtype=float)
    if pair.shape != (2,) or not np.isfinite(pair).all() or not pair[0] < pair[1]:
        raise ValueError(f"{name} must be two numbers, the smaller first; got {values!r}.")
    return float(pair[0]), float(pair[1])


class ReferenceAges(Curve):
    """A curve stated by its lengths at two ages, by default the youngest and the oldest."""

    def __init__(self, reference_ages: Any = None) -> None:
        self._given = reference_pair(reference_ages, "reference_ages")

    def _prepare(self, x: Array, free: Iterable[str]) -> None:
        super()._prepare(x, free)
        self.ages = self._given or (float(x.min()), float(x.max()))

    def _settings(self) -> dict[str, Any]:
        return {"reference_ages": self.ages}
