"""The covariance of random effects: as users see it, and in forms that are easy to optimise.

Every form gives a lower triangular factor L, and the effects are L u with standard normal u.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...curves.public import KINDS, Parameter
from ...numerics import Array, Values

#: The kind of parameter that has given powers of length and time, and no link.
PLAIN_KINDS = {
    (0, 0): "number",
    (1, 0): "length",
    (1, -1): "speed",
    (0, -1): "signed_rate",
    (0, 1): "age",
}
CORRELATION = Parameter(lower=-1 + 1e-9, upper=1 - 1e-9)


def cholesky(matrix: Array) -> Array:
    """Lower factors of small matrices whose two axes come first. Singular ones are allowed."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        rest = matrix[j:, j] - (factor[j:, :j] * factor[j, :j]).sum(axis=1)
        alive = rest[0].real > 1e-14 * matrix[j, j].real
        factor[j:, j] = rest * alive / np.sqrt(np.where(alive, rest[0], 1))
    return factor


@dataclass(frozen=True, eq=False)
class VarianceComponents:
    """Standard deviations ``sd_X`` and correlations ``corr_X_Y``."""

    #: The random parameters, in the order in which they are reported.
    random: Mapping[str, Parameter]
    #: Those whose effect is on the logarithm.
    logged: Collection[str]
    correlated: bool
    #: The order of the rows of L.
    names: tuple[str, ...]

    def kind(self, name: str) -> str:
        kind = KINDS[self.random[name].kind]
        return "number" if name in self.logged else PLAIN_KINDS[kind.length_power, kind.time_power]

    @property
    def pairs(self) -> dict[str, tuple[str, str]]:
        return {f"corr_{a}_{b}": (a, b) for a, b in combinations(self.random, 2) if self.correlated}

    @property
    def parameters(self) -> dict[str, Parameter]:
        sds = {f"sd_{name}": Parameter(self.kind(name), lower=0) for name in self.random}
        return {**sds, **dict.fromkeys(self.pairs, CORRELATION)}

    @property
    def even(self) -> list[str]:
        """The parameters whose score can vanish at zero although the optimum lies elsewhere."""
        return [f"sd_{name}" for name in self.random]

    def correlations(self, values: Values) -> Array:
        """Effect by effect by batch, in ``names``."""
        columns = np.array(np.broadcast_arrays(*(values[name][:, 0] for name in self.parameters)))
        identity = np.eye(len(self.names), dtype=columns.dtype)
        matrix = identity[..., None].repeat(columns.shape[1], -1)
        for column, pair in zip(columns[len(self.names) :], self.pairs.values()):
            i, j = map(self.names.index, pair)
            matrix[i, j] = matrix[j, i] = column
        return matrix

    def factor(self, values: Values) -> Array:
        """L: effect by effect by batch."""
        sds = np.broadcast_arrays(*(values[f"sd_{name}"][:, 0] for name in self.names))
        return cholesky(self.correlations(values)) * np.array(sds)[:, None]

    def possible(self, values: Values) -> Array:
        """Three correlations cannot take just any values."""
        matrix = np.nan_to_num(self.correlations(values).transpose(2, 0, 1))
        return np.linalg.eigvalsh(matrix)[:, 0] > -1e-7

    def derivatives(self, values: Values) -> Values:
        """The derivative of L by each parameter. A complex step stays exact next to a bound."""
        return {
            name: self.factor({**values, name: values[name] + 1e-30j}).imag * 1e30
            for name in self.parameters
        }

    def from_public(self, values: Values) -> Values:
        return {}

    def to_public(self, values: Values) -> Values:
        return {}

    def restarts(self, values: Values) -> list[Values]:
        return []

    @property
    def public(self) -> VarianceComponents:
        return VarianceComponents(self.random, self.logged, self.correlated, self.names)

    def working_form(self, constrained: Collection[str]) -> VarianceComponents:
        """The freest form that keeps the parameters that are fixed, bounded or held."""
        fields = self.random, self.logged, self.correlated, self.names
        loose = [name for name in self.pairs if name not in constrained]
        if not any(name in constrained for name in self.parameters):
            return FreeFactor(*fields)
        return PartialCorrelation(*fields, loose[-1]) if len(self.pairs) == 3 and loose else self


@dataclass(frozen=True, eq=False)
class FreeFactor(VarianceComponents):
    """The entries of L themselves. A zero SD and a correlation of one are then ordinary points."""

    @property
    def _entries(self) -> dict[str, tuple[int, int]]:
        places = zip(*np.tril_indices(len(self.names)))
        return {f"factor {i} {j}": (int(i), int(j)) for i, j in places if self.correlated or i == j}

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: Parameter(self.kind(self.names[i])) for name, (i, _) in self._entries.items()}

    @property
    def even(self) -> list[str]:
        return [name for name, (i, j) in self._entries.items() if i == j]

    def factor(self, values: Values) -> Array:
        columns = np.array(np.broadcast_arrays(*(values[name][:, 0] for name in self._entries)))
        factor = np.zeros((len(self.names), len(self.names), columns.shape[1]), dtype=columns.dtype)
        factor[tuple(zip(*self._entries.values()))] = columns
        return factor

    def possible(self, values: Values) -> Array:
        return np.ones(1, dtype=bool)

    def restarts(self, values: Values) -> list[Values]:
        """A covariance that is nearly singular has mirror images, each with an optimum nearby."""
        factor = self.factor(values)[..., 0]
        if (np.abs(np.diag(factor)) > 0.2 * np.linalg.norm(factor, axis=1)).all():
            return []
        return [{name: -values[name]} for name, (i, j) in self._entries.items() if i > j]

    def from_public(self, values: Values) -> Values:
        factor = self.public.factor(values)
        return {name: factor[place][:, None] for name, place in self._entries.items()}

    def to_public(self, values: Values) -> Values:
        rows = dict(zip(self.names, self.factor(values)))
        public = {f"sd_{name}": np.linalg.norm(row, axis=0) for name, row in rows.items()}
        for name, (a, b) in self.pairs.items():
            product = np.maximum(public[f"sd_{a}"] * public[f"sd_{b}"], 1e-300)
            correlation = (rows[a] * rows[b]).sum(axis=0) / product
            public[name] = np.clip(correlation, CORRELATION.lower, CORRELATION.upper)
        return {name: value[:, None] for name, value in public.items()}


@dataclass(frozen=True, eq=False)
class PartialCorrelation(VarianceComponents):
    """One of three correlations given the other two, which may be anything from -1 to 1."""

    replaced: str

    @property
    def parameters(self) -> dict[str, Parameter]:
        own = self.public.parameters
        return {"partial" if name == self.replaced else name: p for name, p in own.items()}

    def _range(self, values: Values) -> tuple[Array, Array]:
        one, other = (values[name] for name in self.pairs if name != self.replaced)
        return one * other, np.sqrt((1 - one * one) * (1 - other * other))

    def correlations(self, values: Values) -> Array:
        return self.public.correlations({**values, **self.to_public(values)})

    def from_public(self, values: Values) -> Values:
        centre, reach = self._range(values)
        return {"partial": np.clip((values[self.replaced] - centre) / reach, -1, 1)}

    def to_public(self, values: Values) -> Values:
        centre, reach = self._range(values)
        return {self.replaced: centre + reach * values["partial"]}
