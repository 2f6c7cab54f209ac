"""Checking a user's ``fixed`` and ``bounds``, and sizes before anything so large is allocated."""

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


MOST_COEFFICIENTS = 10_000
MOST_IN_ONE_FORMULA = 5_000
MOST_COMPARED_GROUPS = 1_000
#: Fish in a table of counts, for a method that draws each of them.
MOST_EXPANDED_FISH = 10_000_000
MOST_RESAMPLES = 10_000_000
#: Resamples times the numbers kept from each: 4 GB.
MOST_KEPT_NUMBERS = 500_000_000


def check_formula_width(columns: int, formula: str) -> None:
    if columns > MOST_IN_ONE_FORMULA:
        raise ValueError(
            f"The formula {formula!r} would have {columns:,} coefficients, and the limit is "
            f"{MOST_IN_ONE_FORMULA:,}. If its groups are fish numbers or measurements, choose "
            "another column; otherwise merge groups, or fit them apart."
        )


def check_coefficients(count: int) -> None:
    if count > MOST_COEFFICIENTS:
        raise ValueError(
            f"The formulas have {count:,} coefficients, and the limit is {MOST_COEFFICIENTS:,}. "
            "Share a parameter between the groups, merge groups, or fit them apart."
        )


def check_nrep(nrep: Any, least: int, kept: int = 1) -> int:
    """``kept`` is how many numbers are kept from each replicate."""
    if isinstance(nrep, bool) or not isinstance(nrep, int | np.integer) or nrep < least:
        raise ValueError(f"nrep must be a whole number from {least} up; got {nrep!r}.")
    most = min(MOST_RESAMPLES, MOST_KEPT_NUMBERS // max(kept, 1))
    if nrep > most:
        raise ValueError(
            f"nrep={nrep:,} is over the limit, which is {most:,} here. For intervals and tests, "
            "999 to 9,999 are enough."
        )
    return int(nrep)


def check_expansion(fish: int) -> None:
    if fish > MOST_EXPANDED_FISH:
        raise ValueError(
            f"This needs a row for each of the table's {fish:,} fish, and the limit is "
            f"{MOST_EXPANDED_FISH:,}. Use bootstrap(method='case'), which works on the table."
        )
