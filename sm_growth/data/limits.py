"""Sizes far above real use. They are checked before anything of that size is allocated."""

from __future__ import annotations

from typing import Any

import numpy as np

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
