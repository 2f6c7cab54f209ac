"""Whether there are enough independent fish or clusters to judge a coefficient by their spread.

Robust covariances and most bootstraps learn a group's uncertainty from that group alone. With
next to nothing left over after fitting, they see next to no uncertainty.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...design.layout import Layout
from ...design.matrices import indicators, scale_rows
from ...design.sample import Sample
from ...numerics import Array

#: Rows that must be left over after fitting a group's own coefficients.
LEAST_SPARE_ROWS = 4.5
#: Clusters that a group needs for a sandwich, and for a bootstrap.
LEAST_CLUSTERS, LEAST_RESAMPLED_CLUSTERS = 3, 5


def touched_rows(layout: Layout, sample: Sample) -> csr_array:
    """Rows by anchors, with the row's number of fish where it depends on the anchor."""
    every = csr_array(np.ones((len(sample), 1)))
    designs = {name: sample.designs[key].anchored for name, key in layout.formulas.items()}
    blocks = [designs[name] != 0 if name in designs else every for name in layout.blocks]
    found = csr_array(sparse.hstack(blocks, format="csr"), dtype=float)
    return found if sample.counts is None else scale_rows(found, sample.counts)


def count_units(touched: csr_array, codes: Array) -> Array:
    """For each anchor, how many of the units that ``codes`` number depend on it."""
    return np.asarray((indicators(codes, codes.max() + 1).T @ touched != 0).sum(axis=0))


def few_rows(touched: csr_array, leverage: Callable[[], Array]) -> Array:
    """The anchors whose rows leave too few residuals."""
    rows = touched.sum(axis=0)
    if rows.min() >= LEAST_SPARE_ROWS + touched.shape[1]:
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(rows - leverage() @ touched < LEAST_SPARE_ROWS)
