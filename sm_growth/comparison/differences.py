"""The growth quantities of each group, and their differences between groups."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..data.columns import sorted_levels
from ..data.formula.designs import Design
from ..design.matrices import DesignMatrix, Designs, indicators
from ..inference.estimate import Statistic
from ..inference.fit import Fit
from ..numerics import Array


def _as_if_in_each(
    design: Design, frame: pd.DataFrame, by: str, levels: list[object], fish: Array | None
) -> DesignMatrix:
    """A row for each group: the mean of the design if every fish were in that group."""
    if design.columns == [by]:
        return design.evaluate(pd.DataFrame({by: levels}))
    if by not in design.columns:
        return design.values.mean(fish).take(np.zeros(len(levels), dtype=int))
    rows = [design.evaluate(frame.assign(**{by: level})).mean(fish).matrix for level in levels]
    return replace(design.values, matrix=sparse.vstack(rows, format="csr"))


def group_designs(fit: Fit, by: str) -> tuple[list[object], Designs]:
    frame, designs = fit.observations.rows.frame, fit.observations.designs
    levels = sorted_levels(frame[by])
    return levels, {
        name: _as_if_in_each(design, frame, by, levels, fit.sample.counts)
        for name, design in designs.items()
    }


def differences(fit: Fit, by: str) -> tuple[Statistic, pd.Index]:
    """For each pair of groups, the difference in every growth quantity that is not shared."""
    estimate, curve, (levels, designs) = fit.estimate, fit.curve, group_designs(fit, by)
    statistic = estimate.growth(designs, pd.RangeIndex(len(levels)))[0]
    point = pd.DataFrame(
        {n: v[0] for n, v in estimate.quantities(estimate.at(designs), designs).items()}
    )
    varying = np.flatnonzero(point.nunique() > 1)
    names = point.columns[varying]

    earlier, later = np.triu_indices(len(levels), 1)
    first, second = (
        indicators((groups[:, None] * point.shape[1] + varying).ravel(), point.size)
        for groups in (earlier, later)
    )
    contrast = second - first
    # December and January are a month apart, not eleven.
    phases = np.tile(names.isin([*curve.named("phase"), *curve.derived_phases]), len(later))
    years = np.where(phases, np.rint(contrast @ point.to_numpy().ravel()), 0)
    pairs = [f"{levels[b]} - {levels[a]}" for a, b in zip(earlier, later)]
    index = pd.MultiIndex.from_product([pairs, names], names=[by, "quantity"])
    return statistic._replace(contrast=contrast, offset=years), index
