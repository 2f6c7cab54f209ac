"""Inverses of information matrices, which stay small with many groups and survive singularity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..numerics import Array
from .blocks import Blocks, MatrixStructure
from .matrices import Matrix, dense

#: Eigenvalues of the information, scaled to a unit diagonal, below this are rounding error.
SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class Covariance:
    """``lead @ core @ lead.T + own``, where ``own`` holds a block for each group."""

    core: Array
    lead: Array
    own: csr_array | None = None

    @classmethod
    def full(cls, matrix: Array) -> Covariance:
        return cls(matrix, np.eye(len(matrix)))

    def scaled(self, factor: float) -> Covariance:
        own = None if self.own is None else self.own * factor
        return Covariance(self.core * factor, self.lead, own)

    def between(self, left: Matrix, right: Matrix) -> Array:
        """The covariances of two sets of linear combinations, given as rows."""
        shared = (left @ self.lead) @ self.core @ (right @ self.lead).T
        return shared if self.own is None else shared + dense(left @ self.own @ right.T)

    def variances(self, rows: Matrix) -> Array:
        """The diagonal of ``between(rows, rows)``."""
        shared = rows @ self.lead
        variances = ((shared @ self.core) * shared).sum(axis=1)
        if self.own is not None:
            variances += (csr_array(rows @ self.own) * csr_array(rows)).sum(axis=1)
        return np.maximum(variances, 0)

    def around(self, meat: Matrix) -> Covariance:
        """The sandwich with this as its bread."""
        inner = self.core @ (self.lead.T @ (meat @ self.lead)) @ self.core
        if self.own is None:
            return Covariance(inner, self.lead)
        core = np.block([[inner, self.core], [self.core, 0 * self.core]])
        lead = np.hstack([self.lead, self.own @ (meat @ self.lead)])
        return Covariance(core, lead, self.own @ csr_array(meat) @ self.own)


def _pseudo_inverse(matrix: Array, alive: Array) -> tuple[Array, Array]:
    """The inverses of a stack among the living coordinates, and the null vectors as columns."""
    matrix = np.nan_to_num(matrix)
    np.einsum("...ii->...i", matrix)[:] += ~alive
    values, vectors = np.linalg.eigh(matrix)
    kept = (values > SINGULAR)[..., None, :]
    scaled = np.where(kept, vectors / np.where(kept, values[..., None, :], 1), 0)
    return scaled @ np.swapaxes(vectors, -1, -2), vectors * ~kept


def careful_inverse(
    structure: MatrixStructure, parts: Blocks, used: Array, floor: float
) -> tuple[Covariance, Array]:
    """One matrix's inverse among the ``used`` directions, and those in which it is singular."""
    own, border, shared = (part[0] for part in parts)
    mine, common, size = structure.own, structure.shared, structure.size
    diagonal = np.zeros(size + 1)
    diagonal[mine], diagonal[common] = np.einsum("gii->gi", own), np.diag(shared)
    alive = np.append(used, False) & (diagonal > floor) & np.isfinite(diagonal)
    unit = alive / np.sqrt(np.where(alive, diagonal, 1))

    # Each group's own block is inverted alone; what it leaves of the shared block comes after.
    own_unit = unit[mine][:, :, None] * unit[mine][:, None, :]
    own_inverse, own_null = _pseudo_inverse(own * own_unit, alive[mine])
    border = np.nan_to_num(border * unit[mine][..., None] * unit[common])
    solved = own_inverse @ border
    rest = shared * np.outer(unit[common], unit[common]) - np.einsum("gki,gkj->ij", border, solved)
    core, null = _pseudo_inverse(rest, alive[common])
    lead = np.zeros((size + 1, len(common)))
    lead[mine], lead[common] = -solved, np.eye(len(common))

    doubt = ((lead @ null) ** 2).sum(axis=1)
    doubt[mine] += (own_null**2).sum(axis=-1)
    blocks = None
    if mine.size:
        places = [index.ravel() for index in np.broadcast_arrays(mine[:, :, None], mine[:, None])]
        entries = (own_inverse * own_unit).ravel()
        blocks = csr_array((entries, places), shape=(size + 1, size + 1))[:size, :size]
    singular = used & (~alive | (doubt > 1e-4))[:size]
    return Covariance(core, (lead * unit[:, None])[:size], blocks), singular


def grouped_leverage(structure: MatrixStructure, regressors: csr_array) -> Array:
    """The diagonal of the hat matrix of regressors whose cross-products have this structure."""
    regressors = csr_array(regressors, copy=True)
    regressors.data = np.nan_to_num(regressors.data)
    gram = csr_array(regressors.T @ regressors)
    gram.resize(structure.size + 1, structure.size + 1)  # for the padding

    def block(rows: Array, columns: Array) -> Array:
        rows, columns = np.broadcast_arrays(rows[..., :, None], columns[..., None, :])
        entries = gram[rows.flatten(), columns.flatten()] if rows.size else np.empty(0)
        return np.reshape(entries, (1, *rows.shape))

    mine, common = structure.own, structure.shared
    parts = Blocks(block(mine, mine), block(mine, common), block(common, common))
    inverse, _ = careful_inverse(structure, parts, np.ones(structure.size, bool), 0)
    return inverse.variances(regressors)
