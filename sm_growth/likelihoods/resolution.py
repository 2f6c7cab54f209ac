"""The step to which lengths were recorded. No error model may claim less scatter than it causes."""

from __future__ import annotations

import numpy as np

from ..arrays.sample import Sample
from ..curves.base import Tags

#: Distinct lengths that are enough to show the step.
PROBE = 5000


def resolution(sample: Sample) -> float:
    """The largest step of which all differences in length are multiples, in whatever unit."""
    lengths = [sample.y, sample.x.length] if isinstance(sample.x, Tags) else [sample.y]
    gaps = np.diff(np.unique(np.concatenate([column[:PROBE] for column in lengths])))
    gaps = gaps[
        gaps > 1e-6 * sample.longest
    ]  # closer lengths differ only as floating-point numbers
    if len(gaps) < 4:
        return 0.0
    for parts in range(1, 51):
        steps = gaps / gaps.min() * parts
        if np.abs(steps - np.rint(steps)).max() < 1e-2:
            return float(gaps.min() / parts)
    return float(gaps.min() / 50)


def rounding_deviation(sample: Sample, step: float) -> float:
    """The deviation that rounding alone gives to a length, or to the difference of two."""
    return step / np.sqrt(6 if isinstance(sample.x, Tags) else 12)
