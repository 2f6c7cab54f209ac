"""The Jacobian of some rows' parameters by the anchors, at a cost that groups do not raise."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..numerics import Array, Values
from .blocks import BorderedBlockDiagonal, MatrixStructure
from .layout import Layout
from .matrices import Matrix
from .sample import Sample, slices

#: Batch members times rows in one piece of work: small enough to stay in the processor's cache.
PIECE = 16_000
#: Up to this many coefficients, full matrices are the quicker.
FEW_COEFFICIENTS = 24
EVERY = slice(None)


class Jacobian:
    """Each row has a *slot* for every anchor.

    Derivatives are stacked as batch by slot by row, with one more slot for the residual.
    """

    def __init__(self, layout: Layout, rows: Sample, anchored: Mapping[str, csr_array]) -> None:
        self.layout, self.rows, self.width = layout, rows, layout.size
        self.structure = MatrixStructure(layout.size)
        #: For each parameter: its slots, and for a formula their weights (slots by rows).
        self.slots: list[tuple[str, slice, Array | None]] = [
            (name, block, anchored[name].T.toarray() if name in anchored else None)
            for name, block in layout.blocks.items()
        ]

    def pieces(self, count: int) -> Iterator[tuple[slice, slice, Sample]]:
        """Members of a batch and rows, in pieces of work."""
        for rows in slices(len(self.rows), PIECE):
            piece = self.rows if len(self.rows) <= PIECE else self.rows.take(rows)
            for batch in slices(count, PIECE // len(self.rows)):
                yield batch, rows, piece

    def values(self, anchors: Array, rows: slice = EVERY) -> Values:
        values = self.layout.fixed_values()
        for name, block, weights in self.slots:
            own = anchors[:, block]
            values[name] = own if weights is None else own @ weights[:, rows]
        return values

    def stack(self, derivatives: Values, shape: tuple[int, int], rows: slice = EVERY) -> Array:
        """Derivatives by parameter as those by slot. The last slot is left to be filled."""
        # Slots vary slowest in memory, so that each is written in one sweep.
        stacked = np.empty((self.width + 1, *shape)).transpose(1, 0, 2)
        for name, block, weights in self.slots:
            derivative = derivatives.get(name, 0.0)
            if weights is None:
                stacked[:, block.start] = derivative
            else:
                by_row = np.atleast_2d(derivative)[:, None]
                np.multiply(by_row, weights[:, rows], out=stacked[:, block])
        return stacked

    def empty_sums(self, count: int) -> Array:
        return np.zeros((count, self.width + 1, self.width + 1))

    def products(self, stacked: Array) -> Array:
        """The sums over rows of the products of every two slots."""
        # numpy sends a full square to BLAS's symmetric routine, which is slow for small matrices.
        products = np.empty((len(stacked), self.width + 1, self.width + 1))
        np.matmul(stacked, stacked[:, :-1].transpose(0, 2, 1), out=products[:, :, :-1])
        products[:, -1, -1] = np.einsum("bn,bn->b", stacked[:, -1], stacked[:, -1])
        return products

    def unpack(self, sums: Array) -> tuple[Array, Array, Array]:
        """From summed products: half the squared residuals, the gradient and the Hessian."""
        return sums[:, -1, -1] / 2, sums[:, -1, :-1], sums[:, :-1, :-1]

    def by_group(self, values: Array) -> Array:
        """Sum a batch of per-row values within the structure's groups."""
        return values.sum(axis=1, keepdims=True)

    def by_anchor(self, stacked: Array) -> Matrix:
        """One member's stack as rows by anchors."""
        return stacked[0, :-1].T


class GroupedJacobian(Jacobian):
    """Each row has slots for its own group's anchors and for the shared ones."""

    def __init__(
        self, layout: Layout, rows: Sample, anchored: Mapping[str, csr_array], groups: Array
    ) -> None:
        """``groups`` numbers the group of each anchor, with -1 for a shared one."""
        self.layout, self.rows, self._anchored = layout, rows, anchored
        self._row_groups = np.zeros(len(rows), dtype=int)
        own, own_weights = [], {}
        shared_weights: dict[str, Array | None] = {}
        for name, block in layout.blocks.items():
            if name not in anchored:
                shared_weights[name] = None
                continue
            mine, entries = groups[block], anchored[name].tocoo()
            places = _places_within(mine)
            own.append(np.full((groups.max() + 1, places.max() + 1), layout.size))
            own[-1][mine[mine >= 0], places[mine >= 0]] = block.start + np.flatnonzero(mine >= 0)
            owned = mine[entries.col] >= 0
            row, column = entries.row[owned], entries.col[owned]
            self._row_groups[row] = mine[column]
            own_weights[name] = np.zeros((places.max() + 1, len(rows)))
            own_weights[name][places[column], row] = entries.data[owned]
            shared_weights[name] = anchored[name][:, np.flatnonzero(mine < 0)].T.toarray()

        self.structure: BorderedBlockDiagonal = BorderedBlockDiagonal(
            layout.size, np.hstack(own), np.flatnonzero(groups < 0)
        )
        self.slots, self.width = [], 0
        for name, weights in [*own_weights.items(), *shared_weights.items()]:
            count = 1 if weights is None else len(weights)
            self.slots.append((name, slice(self.width, self.width + count), weights))
            self.width += count
        self._order = np.argsort(self._row_groups, kind="stable")
        self._firsts = np.unique(self._row_groups[self._order], return_index=True)[1]

    def pieces(self, count: int) -> Iterator[tuple[slice, slice, Sample]]:
        return ((batch, EVERY, self.rows) for batch in slices(count, PIECE // len(self.rows)))

    def values(self, anchors: Array, rows: slice = EVERY) -> Values:
        values = self.layout.fixed_values()
        for name, block in self.layout.blocks.items():
            values[name] = anchors[:, block]
            if name in self._anchored:
                values[name] = np.ascontiguousarray((self._anchored[name] @ values[name].T).T)
        return values

    def empty_sums(self, count: int) -> Array:
        return np.zeros((count, len(self._firsts), self.width + 1, self.width + 1))

    def products(self, stacked: Array) -> Array:
        ordered, products = stacked.take(self._order, axis=-1), self.empty_sums(len(stacked))
        for slot in range(self.width + 1):
            sums = np.add.reduceat(ordered[:, slot, None] * ordered[:, slot:], self._firsts, -1)
            products[:, :, slot, slot:] = products[:, :, slot:, slot] = sums.transpose(0, 2, 1)
        return products

    def unpack(self, sums: Array) -> tuple[Array, Array, Array]:
        gradient = self.structure.total(sums[..., -1, :-1])
        return sums[..., -1, -1].sum(axis=1) / 2, gradient, sums[..., :-1, :-1]

    def by_group(self, values: Array) -> Array:
        return np.add.reduceat(values.take(self._order, axis=-1), self._firsts, axis=-1)

    def by_anchor(self, stacked: Array) -> Matrix:
        columns, size = self.structure.index[self._row_groups], self.layout.size
        pointers = np.arange(0, columns.size + 1, self.width)
        entries = (stacked[0, :-1].T.ravel(), columns.ravel(), pointers)
        return csr_array(entries, shape=(len(self.rows), size + 1))[:, :size]


def _places_within(groups: Array) -> Array:
    """For each member of a group, how many come before it in that group; -1 outside any."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), dtype=int)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return np.where(groups >= 0, places, -1)


def _anchor_groups(touched: csr_array) -> Array | None:
    """Set the busiest anchors aside as shared (-1), so that the rest fall into small groups.

    ``touched`` is rows by anchors. None if no such split leaves rows with far fewer slots.
    """
    links = csr_array(touched.T @ touched)
    size, reach = links.shape[0], np.diff(links.indptr)
    best, fewest = None, size / 3
    for most in np.unique(reach[reach > 0])[::-1]:
        own = np.flatnonzero((reach <= most) & (reach > 0))
        if size - len(own) >= fewest:
            break
        labels = connected_components(links[own][:, own], directed=False)[1]
        slots = size - len(own) + np.bincount(labels).max()
        if slots < fewest:
            best, fewest = np.full(size, -1), slots
            best[own] = labels
    return best


def jacobian_for(layout: Layout, rows: Sample, grouped: bool = True) -> Jacobian:
    """The quicker kind of Jacobian for these rows. Without ``grouped``, always the plain one."""
    anchored = {}
    for name, coding in layout.codings.items():
        design = rows.designs[layout.formulas[name]]
        usual = coding is design.coding
        anchored[name] = design.anchored if usual else coding.anchored(design.matrix)
    if not grouped or layout.size <= FEW_COEFFICIENTS or not anchored:
        return Jacobian(layout, rows, anchored)
    nothing = csr_array((len(rows), 1))  # a plain parameter is shared by every row
    blocks = [abs(anchored[name]) if name in anchored else nothing for name in layout.blocks]
    groups = _anchor_groups(sparse.hstack(blocks, format="csr"))
    if groups is None:
        return Jacobian(layout, rows, anchored)
    return GroupedJacobian(layout, rows, anchored, groups)
