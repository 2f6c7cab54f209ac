"""What a fit can find out about itself, and must tell its user."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...data.columns import SHOWN_ROWS
from ...numerics import Array

if TYPE_CHECKING:
    from ..fit import Fit


@dataclass(frozen=True, eq=False)
class Findings:
    """``warnings`` are raised and printed; ``notes`` are only printed.

    A check takes a fit and the findings so far, and returns them with its own added.
    """

    #: The anchors that get no standard error.
    undetermined: Array
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    #: Whether the likelihood owes its height to the rounding of lengths, and so ranks nothing.
    collapsed: bool = False

    def with_warning(self, text: str) -> Findings:
        return replace(self, warnings=(*self.warnings, text))

    def with_note(self, text: str) -> Findings:
        return replace(self, notes=(*self.notes, text))

    def hiding(self, anchors: Array | bool) -> Findings:
        return replace(self, undetermined=self.undetermined | anchors)


def name_groups(fit: Fit, anchors: Array) -> str:
    """A sentence that says whose parameters some anchors are; empty if they are all fish's."""
    layout, observations = fit.estimate.layout, fit.observations
    labels: dict[str, None] = {}
    for name, design in observations.designs.items():
        if layout is None or name not in layout.blocks or not design.columns:
            continue
        chosen = np.flatnonzero(anchors[layout.blocks[name]])
        # An anchor is the parameter's value in the rows that depend on it alone.
        weights = design.values.anchored[:, chosen].tocoo()
        own = np.abs(weights.data - 1) < 1e-9
        rows = weights.row[own][np.unique(weights.col[own], return_index=True)[1]]
        for values in observations.rows.frame[design.columns].iloc[rows].astype(str).to_numpy():
            labels[", ".join(f"{c} = {v}" for c, v in zip(design.columns, values))] = None
    if not labels:
        return ""
    more = f" and {len(labels) - SHOWN_ROWS} more" if len(labels) > SHOWN_ROWS else ""
    return f" This concerns the fish with {'; '.join(list(labels)[:SHOWN_ROWS])}{more}."
