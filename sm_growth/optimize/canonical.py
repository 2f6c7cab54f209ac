"""One way to write each fitted curve: phases within the year, or next to a reference."""

from __future__ import annotations

import numpy as np

from ..design.matrices import Designs
from ..numerics import Array, Values
from .problem import Problem


def canonical(problem: Problem, theta: Array, near: Array | None = None) -> Array:
    """Rewrite ``theta`` with its phases in [0, 1), or within half a year of those of ``near``.

    A rewriting that the formulas, fixed values or bounds cannot express is left undone.
    """
    layout, designs = problem.layout, problem.sample.cells
    theta = problem.unmirror(theta)
    values = layout.values(theta, designs)
    own = problem.curve.own(values)
    preferred = problem.curve.canonical(**own)
    if any(preferred[name] is not own[name] for name in own):
        theta = _if_expressible(problem, theta, {**values, **preferred}, designs)

    for name, block in layout.blocks.items():
        if layout.parameters[name].kind != "phase":
            continue
        values = layout.values(theta, designs)
        phase, separate = values[name], name not in layout.codings or layout.codings[name].saturated
        if near is not None:
            offset = phase - layout.values(near[None], designs)[name]
            years = -np.rint(offset if separate else offset.mean(axis=1, keepdims=True))
        elif separate:
            # The first coefficient goes into the year, and every group to within half a year of it.
            first = theta[:, block][:, :1]
            years = -np.floor(first) - np.rint(phase - first)
        else:
            years = -np.floor(phase.mean(axis=1, keepdims=True))
        if years.any():
            theta = _if_expressible(
                problem, theta, problem.curve.turn(values, name, years), designs
            )
    return theta


def _if_expressible(problem: Problem, theta: Array, wanted: Values, designs: Designs) -> Array:
    packed = problem.layout.pack(wanted, designs)
    reached = problem.layout.values(packed, designs)
    usable = np.ones(len(theta), dtype=bool)
    for name, value in reached.items():
        slack = 1e-9 * (problem.layout.sizes[name] + np.abs(value))
        lower, upper = problem.limits[name]
        fine = (
            (np.abs(value - wanted[name]) <= slack)
            & (value >= lower - slack)
            & (value <= upper + slack)
        )
        usable &= fine.all(axis=1)
    return np.where(usable[:, None], packed, theta)
