"""Whether there are enough independent fish or clusters to judge a coefficient by their spread.

Robust covariances and most bootstraps learn a group's uncertainty from that group alone. With
next to nothing left over after fitting, they see next to no uncertainty.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...design.layout import Layout
from ...design.matrices import indicators, scale_rows
from ...design.sample import Sample
from ...numerics import Array
from . import Findings, name_groups

if TYPE_CHECKING:
    from ..likelihood_fit import LikelihoodFit

#: Rows that must be left over after fitting a group's own coefficients.
LEAST_SPARE_ROWS = 4.5
#: Clusters that a group needs for a sandwich, and for a bootstrap.
LEAST_CLUSTERS, LEAST_RESAMPLED_CLUSTERS = 3, 5


def touched_rows(layout: Layout, sample: Sample) -> csr_array:
    """Rows by anchors, with the row's number of fish where it depends on the anchor."""
    every = csr_array(np.ones((len(sample), 1)))
    designs = {name: sample.designs[key].anchored for name, key in layout.formulas.items()}
    blocks = [designs[name] != 0 if name in designs else every for name in layout.blocks]
    touched = csr_array(sparse.hstack(blocks, format="csr"), dtype=float)
    return touched if sample.counts is None else scale_rows(touched, sample.counts)


def count_units(touched: csr_array, codes: Array) -> Array:
    """For each anchor, how many of the units that ``codes`` number depend on it."""
    return np.asarray((indicators(codes, codes.max() + 1).T @ touched != 0).sum(axis=0))


def few_rows(touched: csr_array, leverage: Callable[[], Array]) -> Array:
    """The anchors whose rows leave too few residuals."""
    rows = touched.sum(axis=0)
    if rows.min() >= LEAST_SPARE_ROWS + touched.shape[1]:
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(rows - leverage() @ touched < LEAST_SPARE_ROWS)


def examine_sandwich(fit: LikelihoodFit, findings: Findings) -> Findings:
    """A group with too few fish or clusters has residuals that cancel, and so no robust error."""
    information, choice, sample = fit.information, fit.choice, fit.sample
    layout = information.problem.layout
    if choice.model_based or not layout.formulas:
        return findings
    touched = touched_rows(layout, sample)
    if choice.kind == "cluster":
        clusters = count_units(touched, choice.keywords["groups"])
        thin = clusters < min(LEAST_CLUSTERS, choice.keywords["groups"].max() + 1)
        cause = "lies in one or two clusters, as when those are the formula's own groups"
        remedy = "Cluster by a smaller unit, such as the haul, or use re_params= for the groups."
    else:
        thin, cause = few_rows(touched, lambda: information.tangent[0]), "has too few fish"
        remedy = "Merge it with another group, or use the default covariance."
    if thin.any():
        names = ", ".join(dict.fromkeys(np.array(layout.owners)[thin]))
        findings = findings.with_warning(
            f"A group with its own {names} {cause}, so cov_type={choice.kind!r} gives it no "
            f"standard error. {remedy}{name_groups(fit, thin)}"
        )
        findings = findings.hiding(thin)
    return findings
