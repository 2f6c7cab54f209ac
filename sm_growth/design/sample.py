"""The numbers that a fit works on, the gear that selected them, and their distinct rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..curves.base import Predictor, Tags
from ..numerics import Array, Number
from .matrices import Designs, Matrix, indicators, take_designs

#: Each panel of the integral is so much longer than the last. It serves a CV down to about 1%.
PANEL_RATIO = 1.02
#: Rows looked at to decide whether a large sample has enough ties to be worth sorting.
TIE_PROBE = 20_000
#: The optional numbers that belong to each row, in a sample and in the observations behind it.
ROW_COLUMNS = ("weights", "min_length", "max_length", "counts", "sampling_weights")


def reach_of(lengths: Array) -> tuple[float, float]:
    """The lengths between which a selection curve is followed. Beyond them it counts as level."""
    return float(lengths.min() / 4), float(3 * lengths.max())


@dataclass(frozen=True, eq=False)
class Selectivity:
    """Straight lines between the points of a table, and zero outside the ``limits``."""

    lengths: Array
    values: Array
    reach: tuple[float, float]
    limits: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, length: Array) -> Array:
        inside = (length >= self.limits[0]) & (length <= self.limits[1])
        return np.asarray(np.interp(length, self.lengths, self.values) * inside)

    @cached_property
    def edges(self) -> Array:
        """Of the panels. None of them holds both lengths that are caught and some that are not."""
        low, high = max(self.reach[0], self.limits[0]), min(self.reach[1], self.limits[1])
        count = int(np.clip(np.log(high / low) / np.log(PANEL_RATIO), 40, 600))
        zero = self.values == 0
        borders = self.lengths[zero & ~(np.roll(zero, 1) & np.roll(zero, -1))]
        inside = borders[(borders > low) & (borders < high)]
        return np.union1d(np.geomspace(low, high, count + 1), inside)

    @cached_property
    def tails(self) -> Array:
        """The selectivity below the first edge and above the last."""
        return self(self.edges[[0, -1]] * [1 - 1e-9, 1 + 1e-9])

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        """Two nodes and weights in each panel: Gauss's rule with the selectivity as its weight.

        Only the density need be smooth, so steps and corners in the table cost no accuracy.
        """
        edges = self.edges
        inside = (self.lengths > edges[0]) & (self.lengths < edges[-1])
        cuts = np.union1d(edges, self.lengths[inside])
        places, gauss_weights = np.polynomial.legendre.leggauss(3)
        half = np.diff(cuts)[:, None] / 2
        x = (cuts[:-1, None] + half * (1 + places)).ravel()
        weight = (half * gauss_weights).ravel() * np.maximum(self(x), 1e-200)
        panel = np.repeat(np.searchsorted(edges, cuts[:-1], side="right") - 1, 3)
        mass = np.bincount(panel, weight)

        def average(values: Array) -> Array:
            return np.asarray(np.bincount(panel, weight * values) / mass)

        mean = average(x)
        sd = np.sqrt(average((x - mean[panel]) ** 2)) + 1e-15 * mean
        skew = average(((x - mean[panel]) / sd[panel]) ** 3) / 2
        scores = skew[:, None] + np.hypot(1, skew)[:, None] * [-1, 1]
        weights = mass[:, None] / (1 + scores**2)
        return (mean[:, None] + sd[:, None] * scores).ravel(), weights.ravel()


def slices(count: int, size: int) -> list[slice]:
    """Cut so many items into pieces of ``size``. A size of zero counts as one."""
    size = max(size, 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def take_columns(holder: object, rows: Array | slice) -> dict[str, Any]:
    """Some rows of each of ``ROW_COLUMNS`` that is there, as keywords."""
    columns = {name: getattr(holder, name) for name in ROW_COLUMNS}
    return {name: column[rows] for name, column in columns.items() if column is not None}


@dataclass(frozen=True, eq=False)
class Sample:
    """Predictors, lengths, and whatever else belongs to each row."""

    x: Predictor
    y: Array
    weights: Array | None = None
    min_length: Array | None = None
    #: The design of each parameter that has a formula.
    designs: Designs = field(default_factory=dict)
    #: The number of each row's group: for random effects, or for age proportions of its own.
    groups: Array | None = None
    max_length: Array | None = None
    selectivity: Selectivity | None = None
    #: How many like fish each row stands for.
    counts: Array | None = None
    #: What each of them counts for in a design-weighted fit, with a mean of one.
    sampling_weights: Array | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Array | slice) -> Sample:
        x = self.x
        return replace(
            self,
            x=x[rows] if isinstance(x, np.ndarray) else type(x)(*(column[rows] for column in x)),
            y=self.y[rows],
            designs=take_designs(self.designs, rows),
            groups=None if self.groups is None else self.groups[rows],
            **take_columns(self, rows),
        )

    @cached_property
    def fish(self) -> int:
        """The size of the sample, which for a table of counts is not its number of rows."""
        return len(self) if self.counts is None else int(self.counts.sum())

    def multiplicity(self, drawn: Array | None = None) -> Array | None:
        """How much each row counts in the likelihood, in a batch where it is ``drawn`` so often."""
        for factor in (self.counts, self.sampling_weights):
            if factor is not None:
                drawn = factor[None] if drawn is None else drawn * factor
        return drawn

    @cached_property
    def row_weights(self) -> Array:
        multiplicity = self.multiplicity()
        return np.ones(len(self)) if multiplicity is None else multiplicity[0]

    @property
    def limits(self) -> list[Array]:
        return [limit for limit in (self.min_length, self.max_length) if limit is not None]

    @property
    def selected(self) -> bool:
        """Whether a fish's length bore on its being caught."""
        return bool(self.limits) or self.selectivity is not None

    @cached_property
    def log_selectivity(self) -> Array:
        """The part of each row's log-likelihood that no parameter can change."""
        if self.selectivity is None:
            return np.zeros(1)
        return np.log(np.maximum(self.selectivity(self.y), 1e-300)) * self.row_weights

    @property
    def unselected(self) -> Sample:
        """The same rows, as if any fish could have been caught."""
        if not self.selected:
            return self
        return replace(self, min_length=None, max_length=None, selectivity=None)

    @cached_property
    def aged(self) -> Sample:
        """Without the fish of a length-stratified sample that were only measured."""
        if isinstance(self.x, tuple) or not np.isnan(self.x).any():
            return self
        return self.take(~np.isnan(self.x))

    @property
    def tags(self) -> Tags:
        if not isinstance(self.x, tuple):
            raise ValueError("This needs a tagging model, and the fit is of length at age.")
        return Tags(*self.x[:3])

    @property
    def ages(self) -> Array:
        if isinstance(self.x, tuple):
            raise ValueError("This needs a model of length at age, and the fit is of tags.")
        return self.x

    @property
    def baseline(self) -> Number:
        """The length from which growth is measured: that at release, for tagged fish."""
        if isinstance(self.x, Tags):
            return self.x.length
        return np.nan_to_num(self.tags.length) if isinstance(self.x, tuple) else 0.0

    @cached_property
    def longest(self) -> float:
        """The longest fish, at release or later."""
        return float(max(self.y.max(), np.max(self.baseline)))

    @property
    def predictors(self) -> list[Array]:
        """Every column on which a row's mean depends."""
        return [*(self.x if isinstance(self.x, tuple) else [self.x]), *design_keys(self.designs)]

    @cached_property
    def ties(self) -> Ties | None:
        """The rows that share their predictors."""
        return Ties.among(self.predictors)

    @cached_property
    def cell_codes(self) -> Array:
        """Which of the designs' joint distinct rows each row is."""
        return row_codes(design_keys(self.designs) or [np.zeros(len(self))])

    @cached_property
    def cells(self) -> Designs:
        """The designs cut down to their joint distinct rows."""
        if not self.designs:
            return {}
        return take_designs(self.designs, np.unique(self.cell_codes, return_index=True)[1])


def row_codes(columns: Sequence[Array]) -> Array:
    """Number the distinct rows of a table from 0, in sorted order."""
    codes = None
    for column in columns:
        levels = np.unique(column)
        place = np.searchsorted(levels, column)
        codes = place if codes is None else row_codes([codes * len(levels) + place])
    return np.asarray(codes)


def design_keys(designs: Designs) -> list[Array]:
    return [design.keys for design in dict.fromkeys(designs.values())]


class Ties:
    """Groups of rows, with one representative of each."""

    def __init__(self, codes: Array) -> None:
        self.codes = codes
        self.representatives = np.empty(codes.max() + 1, dtype=np.intp)
        self.representatives[codes] = np.arange(len(codes))

    @classmethod
    def among(cls, columns: Sequence[Array]) -> Ties | None:
        """The rows that are equal in all the columns, if collapsing them saves work."""
        rows = len(columns[0])
        if rows > 2 * TIE_PROBE:
            # One run of rows, since a sorted table keeps its ties together, and rows from all over.
            for part in (slice(TIE_PROBE), slice(None, None, rows // TIE_PROBE)):
                probe = [column[part] for column in columns]
                if row_codes(probe).max() <= 0.9 * len(probe[0]):
                    break
            else:
                return None
        codes = row_codes(columns)
        return cls(codes) if codes.max() < 0.8 * rows else None

    @cached_property
    def _membership(self) -> Matrix:
        count = len(self.representatives)
        matrix = indicators(self.codes, count)
        # A small dense product is quicker than the copies that a sparse one makes.
        return matrix.toarray() if count <= 64 and len(self.codes) <= 20_000 else matrix

    def total(self, values: Array) -> Array:
        """Sum a batch of per-row values within the groups."""
        if len(values) == 1:
            return np.bincount(self.codes, values[0])[None]
        return np.ascontiguousarray(values @ self._membership)
