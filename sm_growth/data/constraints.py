"""Checking a user's ``fixed``, ``bounds`` and ``param_formulas`` against the parameters."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ..curves.public import Parameter


def named_dict(value: Any, argument: str, known: Iterable[str]) -> dict[str, Any]:
    """A new dict of ``value``, whose keys must all be ``known`` parameters."""
    if value is None:
        return {}
    known = list(known)
    if not hasattr(value, "keys"):
        raise ValueError(
            f"{argument} must be a dict by parameter name, such as {{{known[0]!r}: ...}}."
        )
    by_name = dict(value)
    for name in by_name:
        if name not in known:
            raise ValueError(
                f"{argument} names {name!r}, which is not a parameter of this model. "
                f"Choose from {', '.join(known)}."
            )
    return by_name


def finite_number(value: Any, what: str) -> float:
    number = np.nan
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        number = float(value)
    if not np.isfinite(number):
        raise ValueError(f"{what} must be a finite number; got {value!r}.")
    return number


def check_fixed(fixed: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> dict[str, float]:
    values = {name: finite_number(value, f"The fixed {name}") for name, value in fixed.items()}
    for name, value in values.items():
        parameter = parameters[name]
        needs_size = parameter.kind in ("asymptote", "size") and value == 0
        if needs_size or not parameter.lower <= value <= parameter.upper:
            raise ValueError(
                f"{name} cannot be fixed at {value:g}: it lies between {parameter.lower:g} and "
                f"{parameter.upper:g}."
            )
    return values


def check_bounds(
    bounds: Mapping[str, Any], parameters: Mapping[str, Parameter], fixed: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """The bounds that narrow a free parameter's own range."""
    narrowed = {}
    for name, pair in bounds.items():
        parameter = parameters[name]
        try:
            lower, upper = (
                side if given is None else float(given)
                for given, side in zip(pair, (-np.inf, np.inf), strict=True)
            )
        except (TypeError, ValueError):
            lower = upper = np.nan
        if not lower < upper:
            raise ValueError(
                f"The bounds of {name} must be (lower, upper) with lower below upper, and None for "
                f"no limit; got {pair!r}. To hold {name} at one value, use fixed=."
            )
        if name in fixed and not lower <= fixed[name] <= upper:
            raise ValueError(f"{name} is fixed at {fixed[name]:g}, outside its bounds {pair!r}.")
        # A whole year restricts nothing, and would only cut the circle open.
        if name in fixed or (parameter.kind == "phase" and upper - lower >= 1):
            continue
        lower = max(lower, parameter.lower)
        upper = min(upper, parameter.upper)
        if not lower < upper:
            raise ValueError(
                f"The bounds {pair!r} leave {name} no room: it lies between {parameter.lower:g} "
                f"and {parameter.upper:g}."
            )
        if (lower, upper) != (parameter.lower, parameter.upper):
            narrowed[name] = lower, upper
    return narrowed


def named_constraints(
    formulas: Collection[str], fixed: Any, bounds: Any, known: list[str], scale: list[str]
) -> dict[str, Any]:
    """The user's ``fixed`` and ``bounds`` under checked names. The ``scale`` takes no bounds."""
    fixed = named_dict(fixed, "fixed", known + scale)
    if both := set(formulas) & set(fixed):
        raise ValueError(f"{min(both)} is both fixed and given a formula. Choose one.")
    return {"fixed": fixed, "bounds": named_dict(bounds, "bounds", known)}
