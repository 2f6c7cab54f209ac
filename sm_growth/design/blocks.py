"""How a batch of Hessians is stored, and the linear algebra on each kind of storage."""

from typing import NamedTuple

import numpy as np

from ..numerics import Array, Number
from .matrices import indicators


class Blocks(NamedTuple):
    """A matrix as each group's own block, its border with the shared coefficients, and theirs."""

    own: Array
    border: Array
    shared: Array


def solve_stack(matrix: Array, targets: Array) -> Array:
    try:
        return np.linalg.solve(matrix, targets)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(np.nan_to_num(matrix)) @ targets


class MatrixStructure:
    """Full matrices: batch by coefficient by coefficient."""

    def __init__(self, size: int) -> None:
        self.size = size
        #: The coefficients that are each group's own, padded with ``size``, and all the others.
        self.own, self.shared = np.empty((0, 0), dtype=int), np.arange(size)

    @property
    def slots(self) -> list[Array]:
        """Sets of coefficients that no row touches twice, and which can so be moved together."""
        return [column[column < self.size] for column in self.own.T] + list(self.shared[:, None])

    def diagonal(self, matrix: Array) -> Array:
        return np.einsum("bii->bi", matrix)

    def scaled(self, matrix: Array, factors: Array, damping: Number | None = None) -> Array:
        """The matrices with rows and columns times ``factors``, and ``damping`` on the diagonal."""
        scaled = matrix * factors[:, :, None] * factors[:, None, :]
        if damping is not None:
            np.einsum("bii->bi", scaled)[:] += np.reshape(damping, (-1, 1))
        return scaled

    def times(self, matrix: Array, vector: Array) -> Array:
        return np.einsum("bij,bj->bi", matrix, vector)

    def solve(self, matrix: Array, target: Array, pinned: Array, moves: Number) -> Array:
        """Solve for the free coordinates, while the pinned ones make the given moves."""
        if pinned.any():
            matrix = np.where(pinned[:, :, None], np.eye(self.size), matrix)
            target = np.where(pinned, moves, target)
        if len(matrix) > 40 * self.size:
            return _eliminate(matrix, target)
        return solve_stack(matrix, target[..., None])[..., 0]

    def least(self, values: Array) -> Array:
        """Marks the least finite value among the shared coefficients, and within each group."""
        return (values == values.min(axis=1, keepdims=True)) & np.isfinite(values)

    def corrected(self, matrix: Array, step: Array, change: Array) -> Array:
        """The matrices after learning the ``change`` in gradient that a ``step`` met."""
        return secant_update(matrix, step, change)

    def from_differences(self, changes: Array) -> Array:
        """One matrix, as a batch, from the gradient's derivative along each of the ``slots``."""
        return ((changes + changes.T) / 2)[None]

    def parts(self, matrix: Array) -> Blocks:
        no_groups = len(matrix), 0, 0
        return Blocks(np.empty((*no_groups, 0)), np.empty((*no_groups, self.size)), matrix)


class BorderedBlockDiagonal(MatrixStructure):
    """Matrices in which groups meet only through shared coefficients.

    They are stored as batch by group by slot by slot. Each group holds its own rows' part of the
    matrix, in its own slots and then the shared ones.
    """

    def __init__(self, size: int, own: Array, shared: Array) -> None:
        self.size, self.own, self.shared = size, own, shared
        self._mine, self._common = slice(own.shape[1]), slice(own.shape[1], None)
        #: The coefficient in each slot of each group.
        self.index = np.hstack([own, np.broadcast_to(shared, (len(own), len(shared)))])
        self._gather = indicators(np.where(self.index < size, self.index, -1).ravel(), size).T

    def by_group(self, vector: Array, padding: float = 0) -> Array:
        """Each group's part of a batch of vectors."""
        padded = np.hstack([vector, np.full((len(vector), 1), padding, dtype=vector.dtype)])
        return padded[:, self.index]

    def total(self, by_group: Array) -> Array:
        """The sum of the groups' parts, as a batch of vectors."""
        return np.asarray(self._gather @ by_group.reshape(len(by_group), self.index.size).T).T

    def diagonal(self, matrix: Array) -> Array:
        return self.total(np.einsum("bgii->bgi", matrix))

    def scaled(self, matrix: Array, factors: Array, damping: Number | None = None) -> Array:
        local = self.by_group(factors)
        scaled = matrix * local[..., :, None] * local[..., None, :]
        if damping is not None:
            diagonal = np.einsum("bgii->bgi", scaled)
            diagonal[:, :, self._mine] += np.reshape(damping, (-1, 1, 1))
            diagonal[:, 0, self._common] += np.reshape(damping, (-1, 1))
        return scaled

    def times(self, matrix: Array, vector: Array) -> Array:
        return self.total(np.einsum("bgij,bgj->bgi", matrix, self.by_group(vector)))

    def parts(self, matrix: Array) -> Blocks:
        mine, common = self._mine, self._common
        shared = matrix[..., common, common].sum(1)
        return Blocks(matrix[..., mine, mine], matrix[..., mine, common], shared)

    def solve(self, matrix: Array, target: Array, pinned: Array, moves: Number) -> Array:
        moved = np.where(pinned, moves, 0.0)
        if moved.any():
            target = target - self.times(matrix, moved)
        target, held = np.where(pinned, 0.0, target), self.by_group(pinned, True)
        own, border, shared = self.parts(matrix * ~(held[..., :, None] | held[..., None, :]))
        np.einsum("bgii->bgi", own)[:] += held[..., self._mine]
        np.einsum("bii->bi", shared)[:] += pinned[:, self.shared]

        # Eliminate each group's own coefficients, which leaves a small system in the shared ones.
        local = self.by_group(target)[..., self._mine, None]
        solved = solve_stack(own, np.concatenate([border, local], axis=-1))
        reduced = np.einsum("bgki,bgkj->bij", border, solved)
        rest = target[:, self.shared, None] - reduced[..., -1:]
        common = solve_stack(shared - reduced[..., :-1], rest)[..., 0]
        solution = np.empty((len(target), self.size + 1))
        through_shared = np.einsum("bgks,bs->bgk", solved[..., :-1], common)
        solution[:, self.own] = solved[..., -1] - through_shared
        solution[:, self.shared] = common
        return solution[:, :-1] + moved

    def least(self, values: Array) -> Array:
        local, marks = self.by_group(values, np.inf), np.zeros((len(values), self.size + 1), bool)
        own, shared = local[..., self._mine], values[:, self.shared]
        for part, index in ((own, self.own), (shared, self.shared)):
            marks[:, index] = part == part.min(axis=-1, keepdims=True, initial=np.inf)
        return marks[:, :-1] & np.isfinite(values)

    def corrected(self, matrix: Array, step: Array, change: Array) -> Array:
        own, border, _ = self.parts(matrix)
        through_shared = np.einsum("bgks,bs->bgk", border, step[:, self.shared])
        mine = self.by_group(step)[..., self._mine]
        # A group learns only where its own step, not the shared one, accounts for the change.
        by_shared = np.abs((mine * through_shared).sum(axis=-1, keepdims=True))
        alone = by_shared < 0.1 * np.einsum("bgi,bgij,bgj->bg", mine, own, mine)[..., None]
        updated = matrix.copy()
        own_change = self.by_group(change)[..., self._mine] - through_shared
        updated[..., self._mine, self._mine] = secant_update(own, mine * alone, own_change)
        return updated

    def from_differences(self, changes: Array) -> Array:
        mine, common = self._mine, self._common
        blocks = self.by_group(changes).transpose(1, 0, 2).copy()
        # Moving every group at once mixes their borders, so take those from the shared moves.
        blocks[:, mine, common] = blocks[:, common, mine].transpose(0, 2, 1)
        blocks[1:, common, common] = 0
        return ((blocks + blocks.transpose(0, 2, 1)) / 2)[None]


def _eliminate(matrix: Array, target: Array) -> Array:
    """Gaussian elimination across the batch, quicker than a LAPACK call for each small system.

    The systems are positive definite, so they need no pivoting.
    """
    rows, solution = matrix.transpose(1, 2, 0).copy(), target.T.copy()
    for i in range(len(rows) - 1):
        factors = rows[i + 1 :, i] / rows[i, i]
        rows[i + 1 :, i + 1 :] -= factors[:, None] * rows[i, i + 1 :]
        solution[i + 1 :] -= factors * solution[i]
    for i in reversed(range(len(rows))):
        solution[i] /= rows[i, i]
        solution[:i] -= rows[:i, i] * solution[i]
    return solution.T


def secant_update(hessian: Array, step: Array, change: Array) -> Array:
    """One BFGS update of the Gauss-Newton matrix, with the Hessian that the last step met.

    Gauss-Newton and Fisher scoring converge only linearly when residuals are large, nearly
    always along one direction. This corrects that direction at no cost in evaluations.
    """
    assumed_change = np.einsum("...ij,...j->...i", hessian, step)
    assumed, met = (
        np.einsum("...i,...i->...", step, v)[..., None] for v in (assumed_change, change)
    )
    usable = (met > 0.01 * assumed) & (assumed > 0)
    added = change[..., :, None] * (change / met)[..., None, :]
    removed = assumed_change[..., :, None] * (assumed_change / assumed)[..., None, :]
    return np.where(usable[..., None], hessian + added - removed, hessian)
