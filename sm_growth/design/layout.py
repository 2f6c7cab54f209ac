"""Which parameters are free, fixed or have formulas, and where each sits in the vector."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ..curves.base import AnyCurve, Predictor
from ..curves.public import Derivatives, Parameter
from ..numerics import Array, Values
from .matrices import Coding, Designs, Matrix
from .sample import Sample


def at_rows(values: Values, rows: Array | slice) -> Values:
    """Some rows of each parameter that differs between rows."""
    return {name: v if v.shape[1] == 1 else v[:, rows] for name, v in values.items()}


class Layout:
    """The map between a batch of coefficient vectors and parameter values for every row.

    ``formulas`` says which of the ``designs`` each parameter with a formula uses. ``scales`` are a
    typical length and time. The coefficient at ``held`` becomes an anchor itself.
    """

    def __init__(
        self,
        curve: AnyCurve,
        others: Mapping[str, Parameter],
        fixed: Mapping[str, float],
        formulas: Mapping[str, str],
        designs: Designs,
        scales: tuple[float, float],
        held: int | None = None,
    ) -> None:
        # A parameter of the curve that is among the others too takes its place there.
        first = {name: p for name, p in curve.parameters.items() if name not in others}
        self.curve, self.parameters = curve, {**first, **others}
        self.fixed = {name: value for name, value in fixed.items() if name in self.parameters}
        self.formulas = {name: key for name, key in formulas.items() if name in self.parameters}
        self.codings: dict[str, Coding] = {n: designs[k].coding for n, k in self.formulas.items()}
        #: Each parameter's natural size.
        self.sizes = {name: p.size(*scales) for name, p in self.parameters.items()}
        self.blocks: dict[str, slice] = {}
        #: The parameter to which each coefficient belongs.
        self.owners: list[str] = []
        for name in self.parameters:
            if name not in fixed:
                width = self.codings[name].width if name in self.codings else 1
                self.blocks[name] = slice(len(self.owners), len(self.owners) + width)
                self.owners += [name] * width
        self.size = len(self.owners)
        self.kinds = [self.parameters[name].kind for name in self.owners]

        #: The anchor that is the held coefficient, and its size relative to its parameter's.
        self.exposed, self.exposed_size = held, 1.0
        #: Whether that is a difference or a slope, and not a value of its parameter.
        self.exposes_contrast = False
        if held is not None and (name := self.owners[held]) in self.codings:
            first = self.blocks[name].start
            coding, place, self.exposed_size = self.codings[name].exposing(held - first)
            self.exposes_contrast = coding is not self.codings[name]
            self.codings[name] = coding
            self.exposed = first + place

    def fixed_values(self) -> Values:
        return {name: np.full((1, 1), value) for name, value in self.fixed.items()}

    def values(self, theta: Array, designs: Designs) -> Values:
        """Every parameter by name: a column for the batch, or batch by rows with a formula."""
        values = self.fixed_values()
        for name, block in self.blocks.items():
            key = self.formulas.get(name)
            values[name] = theta[:, block] if key is None else designs[key].times(theta[:, block])
        return values

    def pack(self, values: Values, designs: Designs) -> Array:
        """The coefficients that come closest to ``values``: the inverse of :meth:`values`."""
        count = max(len(np.atleast_1d(value)) for value in values.values())
        theta = np.empty((count, self.size))
        for name, block in self.blocks.items():
            value = np.reshape(values[name], (len(np.atleast_1d(values[name])), -1))
            if name in self.formulas:
                theta[:, block] = designs[self.formulas[name]].closest(value)
            else:
                theta[:, block] = value.mean(axis=1, keepdims=True)
        return theta

    def to_anchors(self, theta: Array) -> Array:
        return self._recoded(theta, {name: c.anchors for name, c in self.codings.items()})

    def from_anchors(self, anchors: Array) -> Array:
        return self._recoded(anchors, {name: c.basis for name, c in self.codings.items()})

    def by_coefficient(self, by_anchor: Array) -> Array:
        """Derivatives by the anchors as those by the coefficients."""
        return self._recoded(by_anchor, {name: c.anchors.T for name, c in self.codings.items()})

    def _recoded(self, vectors: Array, matrices: Mapping[str, csr_array]) -> Array:
        recoded = vectors.copy()
        for name, matrix in matrices.items():
            recoded[..., self.blocks[name]] = (matrix @ vectors[..., self.blocks[name]].T).T
        return recoded

    def basis(self) -> Matrix:
        """The change in the coefficients for a unit change in each anchor, as columns."""
        if not self.codings:
            return np.eye(self.size)
        blocks = [self.codings[n].basis if n in self.codings else np.eye(1) for n in self.blocks]
        return csr_array(sparse.block_diag(blocks))

    def mean(self, theta: Array, rows: Sample) -> Array:
        """The curve at ``rows``: batch by rows."""
        values = self.curve.own(self.values(theta, rows.designs))
        return np.broadcast_to(self.curve.mean(rows.x, **values), (len(theta), len(rows)))

    def magnitude(self, name: str, value: Array) -> Array:
        """A change in a parameter that would count as large."""
        least = 0.0 if self.parameters[name].link == "log" else 0.1 * self.sizes[name]
        return np.maximum(np.abs(value), least)

    def mean_and_derivatives(
        self, values: Values, x: Predictor, also: Collection[str] = ()
    ) -> Derivatives:
        """The mean and its derivatives by the free parameters of the curve, and by ``also``."""
        own = self.curve.own(values)
        mean, derivatives = self.curve.derivatives(x, **own)
        for name, value in own.items():
            if name in derivatives or (name not in self.blocks and name not in also):
                continue
            step = 6e-6 * self.magnitude(name, value)
            up, down = (self.curve.mean(x, **{**own, name: value + s}) for s in (step, -step))
            derivative = (up - down) / (2 * step)
            if not np.isfinite(derivative).all():  # at the edge of the curve's domain
                one_sided = np.where(np.isfinite(up), up - mean, mean - down) / step
                derivative = np.where(np.isfinite(derivative), derivative, one_sided)
            derivatives[name] = derivative
        return mean, derivatives
