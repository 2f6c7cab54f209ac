"""Which parameters are free, fixed or have formulas, and where each sits in the vector."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..curves.numerics import Array, Values
from ..curves.parameter import Parameter


class Layout:
    """The map between a batch of coefficient vectors and parameter values for every row."""

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        fixed: Mapping[str, float],
        designs: Mapping[str, Array],
    ) -> None:
        self.parameters = dict(parameters)
        self.fixed = {name: value for name, value in fixed.items() if name in parameters}
        self.blocks: dict[str, slice] = {}
        #: The parameter to which each coefficient belongs.
        self.owners: list[str] = []
        for name in parameters:
            if name not in fixed:
                width = designs[name].shape[1] if name in designs else 1
                self.blocks[name] = slice(len(self.owners), len(self.owners) + width)
                self.owners += [name] * width
        self.size = len(self.owners)
        self.kinds = [self.parameters[name].kind for name in self.owners]

    def values(self, theta: Array, designs: Mapping[str, Array]) -> Values:
        """Every parameter by name: a column for the batch, or batch by rows with a formula."""
        found: Values = {name: np.full((1, 1), value) for name, value in self.fixed.items()}
        for name, block in self.blocks.items():
            found[name] = theta[:, block] @ designs[name].T if name in designs else theta[:, block]
        return found

    def pack(self, values: Values, designs: Mapping[str, Array]) -> Array:
        """The coefficients that come closest to ``values``: the inverse of :meth:`values`."""
        count = max(len(np.atleast_1d(value)) for value in values.values())
        theta = np.empty((count, self.size))
        for name, block in self.blocks.items():
            value = np.reshape(values[name], (len(np.atleast_1d(values[name])), -1))
            if name in designs:
                rows = np.broadcast_to(value, (len(value), len(designs[name])))
                value = rows @ np.linalg.pinv(designs[name]).T
            else:
                value = value.mean(axis=1, keepdims=True)
            theta[:, block] = value
        return theta

    def chain(self, slopes: Values, designs: Mapping[str, Array], out: Array) -> Array:
        """Turn derivatives by parameter into ``out``, of shape (batch, coefficient, row)."""
        for name, block in self.blocks.items():
            slope = slopes.get(name, 0.0)
            if name in designs:
                out[:, block] = np.atleast_2d(slope)[:, None, :] * designs[name].T
            else:
                out[:, block.start] = slope
        return out
