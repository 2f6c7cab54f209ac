"""The interface against which users write a curve of their own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .numerics import Array, Values
from .parameter import Parameter

Derivatives = tuple[Array, Values]
Starts = Mapping[str, Any] | Iterable[Mapping[str, Any]]


class Curve:
    """A mean length as a function of age. Subclass it to fit a curve of your own.

    Set ``parameters`` (a dict of :class:`Parameter` by name) and write ``mean`` and ``starts``.
    ``derived``, ``derivatives`` and ``canonical`` are optional. Parameter values arrive as
    arrays that broadcast against the ages, so use numpy's functions and no ``if``. Give the kind
    ``"breakpoint"`` to an age at which the curve has a corner.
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
    """

    #: Whether the curve reads ``tags.release_time``. A ``"phase"`` parameter implies it.
    seasonal = False
