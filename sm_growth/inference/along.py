"""Designs for given ages or release lengths, where a parameter's formula holds that column too."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from statsmodels.tools.sm_exceptions import ValueWarning

from ..arrays.design import Designs
from ..curves.numerics import Array
from ..exceptions import warn
from ..inputs.rows import as_frame
from .fit import Fit


def designs_for(fit: Fit, data: Any, count: int, at: Array | None = None) -> Designs:
    """For so many values. ``at`` are those values, if they are of the predictor itself."""
    found = fit.observations
    name, given = found.names[1], None if data is None else as_frame(data)
    if given is not None and len(given) not in (1, count):
        raise ValueError(f"data must have one row, or one for each of the {count} values.")
    held = [
        column for column in found.predictor_in_formulas if given is None or column not in given
    ]
    if held == [name] and at is not None:
        if given is None:
            return designs_along(fit, np.arange(len(found)), at)
        data = given.iloc[np.arange(count) % len(given)].assign(**{name: at})
    elif held and given is None:
        warn(
            f"A parameter's formula uses {held[0]!r}, which is held at its mean here, so these "
            "results do not follow the fitted curve. Use predict(), or give its value in data=.",
            ValueWarning,
        )
    return fit.designs_at(data)[0]


def designs_along(fit: Fit, rows: Array, values: Array) -> Designs:
    """The mean design of some fitted rows, if all had each of these values of the predictor."""
    found, designs = fit.observations, {}
    name, some = found.names[1], found.rows.frame.iloc[rows[:: len(rows) // 200 + 1]]
    for parameter, design in found.designs.items():
        if name not in design.columns:
            mean = design.values.take(rows).mean(fit.sample.row_weights[rows])
            designs[parameter] = mean.take(np.zeros(len(values), dtype=int))
            continue
        own = some[design.columns].iloc[: 1 if design.columns == [name] else None]
        every = own.iloc[np.tile(np.arange(len(own)), len(values))]
        matrix = design.evaluate(every.assign(**{name: np.repeat(values, len(own))})).matrix
        means = sparse.kron(sparse.eye_array(len(values)), np.full((1, len(own)), 1 / len(own)))
        designs[parameter] = replace(design.values, matrix=sparse.csr_array(means @ matrix))
    return designs
