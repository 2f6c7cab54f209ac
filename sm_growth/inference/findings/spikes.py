"""Fits that rest on a few lengths that the curve hits exactly."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...curves.base import Tags
from ...data.columns import name_rows
from ...likelihood.density import Density
from ...likelihood.error_models import SCALE
from ...numerics import Array
from . import Findings

if TYPE_CHECKING:
    from ..likelihood_fit import LikelihoodFit


def examine_spike(fit: LikelihoodFit, findings: Findings) -> Findings:
    """Say so if the scatter has collapsed to the step in which the lengths were recorded."""
    fit = fit.plotted
    sample, errors, labels = fit.sample, fit.likelihood.errors, fit.observations.rows.labels
    if not errors.resolution or not isinstance(density := fit.predictive(sample), Density):
        return findings
    step = errors.resolution
    root = 1.0 if sample.weights is None else np.sqrt(sample.weights)
    sd: Array = np.broadcast_to(density.sd * root, (1, len(sample)))[0]
    least = sd < 1.001 * errors.least_sd
    if isinstance(sample.x, Tags):
        still = (np.abs(sample.y - sample.x.length) < step / 2) & (sample.x.elapsed > 0)
        # Coarse lengths give zeros too, so ask whether the model accounts for their number.
        probability = np.exp(density.derivatives(sample.x.length).log_density[0]) * step
        expected = np.minimum(probability, 1)[sample.x.elapsed > 0].sum()
        heaped = still.sum() > expected + 3 * np.sqrt(expected) + 1
        sharp = sd < 0.1 * np.std(sample.y - sample.x.length)
        if (still & sharp & (sd < step)).any() and (heaped or still.mean() > 0.2):
            findings = findings.with_warning(
                f"The growth is exactly zero in {name_rows(labels, still)}, and the fit has "
                "collapsed onto those zeros: its scatter there is below the step in which lengths "
                f"were recorded ({step:.3g}). Neither its standard errors nor its AIC can be "
                "trusted. If shrinkage or slight growth was written down as none, use "
                "errors='normal', or fix s at the known measurement error."
            )
            return replace(findings.hiding(True), collapsed=True)
    if least.any():
        text = (
            f"The scatter in {name_rows(labels, least)} is held at the least that rounding the "
            f"lengths to {step:.3g} would cause."
        )
        if SCALE in sample.designs and errors.least_sd < 0.1 * np.median(sd):
            findings = replace(findings, collapsed=True)
            findings = findings.hiding(fit.scheme.touched_rows().T @ ~least == 0)
            findings = findings.with_warning(
                f"{text} Their group has too few fish for a curve and a sigma of its own, so it "
                "has no standard errors, and the AIC is not to be trusted. Merge it with another."
            )
        elif least.mean() < 0.5:
            findings = findings.with_note(text)
        else:
            findings = replace(findings, collapsed=True)
            findings = findings.with_warning(
                f"{text} The curve hits many lengths exactly, so the standard errors and the AIC "
                "are not to be trusted. Check for repeated values, or use errors='normal'."
            )
    return findings
