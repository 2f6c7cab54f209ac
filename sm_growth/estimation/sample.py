"""The numbers that a fit works on, and their collapse to distinct rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..curves.numerics import Array

#: Rows looked at to decide whether a large sample has enough ties to be worth sorting.
TIE_PROBE = 20_000


@dataclass(frozen=True, eq=False)
class Sample:
    """Predictors (rows on the last axis), lengths, and whatever else belongs to each row."""

    x: Array
    y: Array
    weights: Array | None = None
    min_length: Array | None = None
    #: For each parameter with a formula, its design matrix (rows by coefficients).
    designs: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.x.shape[-1]

    def take(self, rows: Any) -> Sample:
        return Sample(
            self.x[..., rows],
            self.y[rows],
            None if self.weights is None else self.weights[rows],
            None if self.min_length is None else self.min_length[rows],
            {name: design[rows] for name, design in self.designs.items()},
        )

    @property
    def baseline(self) -> Array | float:
        """The length from which growth is measured: that at release, for tagged fish."""
        return self.x[0] if self.x.ndim == 2 else 0.0

    @property
    def longest(self) -> float:
        """The longest fish, at release or later."""
        return float(max(self.y.max(), np.max(self.baseline)))

    @property
    def predictors(self) -> list[Array]:
        """Every column on which a row's mean depends."""
        return [*np.atleast_2d(self.x), *design_columns(self.designs)]

    @cached_property
    def ties(self) -> Ties | None:
        """The groups of rows that share their predictors, if collapsing them saves work."""
        columns = self.predictors
        if len(self) > 2 * TIE_PROBE:
            probe = [column[:: len(self) // TIE_PROBE] for column in columns]
            if row_codes(probe).max() > 0.9 * len(probe[0]):
                return None
        codes = row_codes(columns)
        return Ties(codes) if codes.max() < 0.8 * len(self) else None


def row_codes(columns: list[Array]) -> Array:
    """Number the distinct rows of a table from 0, in sorted order."""
    codes = None
    for column in columns:
        levels = np.unique(column)
        place = np.searchsorted(levels, column)
        codes = place if codes is None else row_codes([codes * len(levels) + place])
    return np.asarray(codes)


def design_columns(designs: Mapping[str, Array]) -> list[Array]:
    return [column for design in designs.values() for column in design.T]


def distinct_designs(designs: Mapping[str, Array]) -> tuple[dict[str, Array], Array]:
    """The designs cut down to their joint distinct rows, and which of those each row is."""
    codes = row_codes(design_columns(designs))
    first = np.unique(codes, return_index=True)[1]
    return {name: design[first] for name, design in designs.items()}, codes


class Ties:
    """Groups of rows, with one representative of each."""

    def __init__(self, codes: Array) -> None:
        self.codes = codes
        self.representatives = np.empty(codes.max() + 1, dtype=np.intp)
        self.representatives[codes] = np.arange(len(codes))

    @cached_property
    def _membership(self) -> Any:
        rows = len(self.codes)
        matrix = sparse.csr_array((np.ones(rows), self.codes, np.arange(rows + 1)))
        # A small dense product is quicker than the copies that a sparse one makes.
        return matrix.toarray() if len(self.representatives) <= 64 and rows <= 20_000 else matrix

    def total(self, values: Array) -> Array:
        """Sum a batch of per-row values within the groups."""
        if len(values) == 1:
            return np.bincount(self.codes, values[0])[None]
        return np.ascontiguousarray(values @ self._membership)
