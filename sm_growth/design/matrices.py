"""Sparse design matrices, and the anchor rows by which their coefficients are optimised.

A parameter with a formula is represented by its values at a few *anchor* rows of its design: one
for each group, or the two ends of a covariate. Anchors have the parameter's own units and
bounds, whatever the coding of the formula, and a group's rows depend on its own anchor alone.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ..numerics import Array

#: Dense where it is small, and sparse where it has a column for each group.
Matrix: TypeAlias = Array | csr_array
#: Cells beyond which a design is not made dense to choose its anchors.
MOST_DENSE_CELLS = 4_000_000


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def scale_rows(matrix: Matrix, factors: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    matrix = csr_array(matrix)
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def scale_columns(matrix: Matrix, factors: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    matrix = csr_array(matrix)
    data = matrix.data * factors[matrix.indices]
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def indicators(codes: Array, count: int) -> csr_array:
    """A row for each code, with a one in that column. A negative code gives an empty row."""
    known = codes >= 0
    pointers = np.append(0, np.cumsum(known))
    return csr_array((np.ones(pointers[-1]), codes[known], pointers), shape=(len(codes), count))


def identity(size: int) -> Matrix:
    return np.eye(size) if size <= 100 else indicators(np.arange(size), size)


def _column_sizes(matrix: csr_array) -> Array:
    sizes = np.zeros(matrix.shape[1])
    np.maximum.at(sizes, matrix.indices, np.abs(matrix.data))
    return np.where(sizes > 0, sizes, 1)


def _row_keys(matrix: csr_array) -> Array:
    """One number for each row, equal only where the rows are."""
    mixture = np.random.default_rng(0).uniform(1, 2, matrix.shape[1])
    return np.asarray(matrix @ (mixture / _column_sizes(matrix)))


def _without_rounding(matrix: Matrix, least: float) -> csr_array:
    cleaned = csr_array(matrix)
    cleaned.data[np.abs(cleaned.data) < least] = 0
    cleaned.eliminate_zeros()
    return cleaned


def _anchor_rows(distinct: csr_array) -> Array:
    """As many rows as there are columns, as far apart as possible."""
    count, width = distinct.shape
    if count < width:
        raise np.linalg.LinAlgError("fewer distinct rows than columns")
    rows = np.arange(count)
    if count == width:
        return rows
    if count * width > MOST_DENSE_CELLS:
        rows = np.union1d(distinct.argmax(axis=0), distinct.argmin(axis=0))
    while True:
        basis, triangle = np.linalg.qr(distinct[rows].toarray())
        unseen = linalg.null_space(triangle, rcond=len(rows) * np.finfo(float).eps)
        if not unseen.size:
            return rows[np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][:width])]
        # Add the rows that reach furthest in the directions that those so far do not span.
        reach = np.abs(distinct @ unseen[:, :100])
        more = np.union1d(rows, reach.argmax(axis=0))
        if reach.max() < 1e-9 or len(more) == len(rows):
            raise np.linalg.LinAlgError("the columns are not independent")
        rows = more


def _inverse(square: csr_array) -> csr_array:
    try:
        factors = splu(square.tocsc())
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    size = square.shape[0]
    pieces = [
        _without_rounding(factors.solve(np.eye(size, min(128, size - first), -first)), 1e-13)
        for first in range(0, size, 128)
    ]
    inverse = sparse.hstack(pieces, format="csr")
    if not np.abs(inverse.data).max() < 1e13:
        raise np.linalg.LinAlgError("the columns are not independent")
    return inverse


@dataclass(frozen=True, eq=False)
class Coding:
    """The anchors of a fitted design."""

    distinct: csr_array
    #: Anchor values are ``anchors @ coefficients``, and ``basis`` is the inverse.
    anchors: csr_array
    basis: csr_array
    #: Whether every distinct row is an anchor, as when a formula only forms groups.
    saturated: bool

    @classmethod
    def of(cls, matrix: csr_array) -> Coding:
        """Raises LinAlgError if the design's columns cannot be told apart."""
        distinct = matrix[np.sort(np.unique(_row_keys(matrix), return_index=True)[1])]
        shrink = 1 / _column_sizes(distinct)
        rows = _anchor_rows(scale_columns(distinct, shrink))
        basis = scale_rows(_inverse(scale_columns(distinct[rows], shrink)), shrink)
        return cls(distinct, distinct[rows], basis, len(rows) == distinct.shape[0])

    @property
    def width(self) -> int:
        return int(self.basis.shape[0])

    def anchored(self, matrix: csr_array) -> csr_array:
        """Rows of the design as combinations of the anchors."""
        return _without_rounding(matrix @ self.basis, 1e-11)

    def exposing(self, coefficient: int) -> tuple[Coding, int, float]:
        """Put a coefficient in the place of the anchor that weighs most in it, so it can be held.

        Returns the new coding, that place, and that weight.
        """
        weights = self.basis[[coefficient]].toarray()[0]
        place = int(np.abs(weights).argmax())
        if np.count_nonzero(weights) == 1 and np.isclose(weights[place], 1, rtol=1e-12):
            return self, place, 1.0  # it is that anchor already

        def with_row(matrix: csr_array, row: Array) -> csr_array:
            return sparse.vstack([matrix[:place], row[None], matrix[place + 1 :]], format="csr")

        unit, replaced = np.eye(1, self.width, coefficient)[0], -weights / weights[place]
        replaced[place] = 1 / weights[place]
        basis = self.basis @ with_row(sparse.eye_array(self.width, format="csr"), replaced)
        coding = Coding(self.distinct, with_row(self.anchors, unit), basis, False)
        return coding, place, float(abs(weights[place]))


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """Some rows of one parameter's design, with the coding of the rows that were fitted."""

    matrix: csr_array
    coding: Coding

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def take(self, rows: Array | slice) -> DesignMatrix:
        return replace(self, matrix=self.matrix[rows])

    def mean(self, weights: Array | None = None) -> DesignMatrix:
        """The mean row."""
        if weights is not None:
            return replace(self, matrix=csr_array((weights @ self.matrix)[None] / weights.sum()))
        return replace(self, matrix=csr_array(self.matrix.sum(axis=0)[None] / len(self)))

    def without(self, rows: Array) -> DesignMatrix:
        """With the rows under a mask made missing."""
        gaps = indicators(np.where(rows, 0, -1), self.coding.width) * np.nan
        return replace(self, matrix=self.matrix + gaps)

    def times(self, coefficients: Array) -> Array:
        """The parameter's values: batch by rows."""
        return np.asarray(self.matrix @ coefficients.T).T

    @cached_property
    def keys(self) -> Array:
        return _row_keys(self.matrix)

    @cached_property
    def anchored(self) -> csr_array:
        return self.coding.anchored(self.matrix)

    @cached_property
    def _normal_equations(self) -> Callable[[Array], Array]:
        # The ridge only matters for an anchor that none of these rows depends on.
        gram = self.anchored.T @ self.anchored + 1e-200 * sparse.eye_array(self.coding.width)
        return splu(gram.tocsc()).solve

    def closest(self, values: Array) -> Array:
        """The coefficients that come closest to a batch of values: the inverse of ``times``."""
        rows = np.broadcast_to(values, (len(values), len(self)))
        return np.asarray(self.coding.basis @ self._normal_equations(self.anchored.T @ rows.T)).T

    def spanned_by(self, present: Array) -> Array:
        """For a batch of masks, whether those rows alone determine every coefficient."""
        rows = self.anchored
        spanned = ((present @ abs(rows)) > 0).all(axis=1)
        if self.coding.saturated:
            return np.asarray(spanned)
        for member in np.flatnonzero(spanned):
            gram = (rows.T @ scale_rows(rows, present[member])).toarray()
            sizes = np.linalg.eigvalsh(gram)
            spanned[member] = sizes[0] > 1e-12 * sizes[-1]
        return np.asarray(spanned)

    def __getstate__(self) -> dict[str, object]:
        return {"matrix": self.matrix, "coding": self.coding}  # the factors cannot be pickled


Designs = Mapping[str, DesignMatrix]


def take_designs(designs: Designs, rows: Array | slice) -> dict[str, DesignMatrix]:
    """Some rows of each design. Parameters that share a design go on sharing it."""
    taken = {design: design.take(rows) for design in set(designs.values())}
    return {name: taken[design] for name, design in designs.items()}


def design_rows(designs: Designs) -> int:
    return max(map(len, designs.values()), default=1)


def repeated_designs(designs: Designs, count: int) -> dict[str, DesignMatrix]:
    """Designs of one row, or of ``count`` already, with ``count`` rows."""
    return take_designs(designs, np.arange(count) % design_rows(designs))
