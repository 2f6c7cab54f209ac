"""What the way in which lengths were taken does to a fit: size limits, and rounding."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...curves.base import Tags
from ...data.columns import name_rows
from ...design.sample import Sample
from ...likelihood.density import Density
from ...likelihood.error_models import SCALE, resolution
from ...numerics import Array
from ..covariance import Information
from . import Findings

if TYPE_CHECKING:
    from ..likelihood_fit import LikelihoodFit

#: Standard errors by which half a step of length moves an estimate: for a note, for a warning.
NOTICEABLE, SERIOUS = 0.3, 1.5
#: Beyond this relative error, a Linf above the largest catchable fish is guesswork.
LOOSE_BEYOND_LIMIT = 0.1
#: Between inches, centimetres and millimetres.
UNIT_FACTORS = (2.54, 10, 25.4)
#: The side of each size limit on which the fish lie.
INWARD = {"min_length": 1, "max_length": -1}


def examine_limits(fit: LikelihoodFit, findings: Findings) -> Findings:
    findings = _examine_units(fit.sample, findings)
    if fit.sample.limits and not findings.undetermined.all():
        findings = _examine_reach(fit.information, _examine_rounding(fit.information, findings))
    return findings


def _examine_units(sample: Sample, findings: Findings) -> Findings:
    """Where a limit has cut a sample, the nearest fish lies right at it."""
    for name, side in INWARD.items():
        limit = getattr(sample, name)
        if limit is None or (limited := np.isfinite(limit) & (limit > 0)).sum() < 50:
            continue
        ratios = np.sort((sample.y[limited] / limit[limited]) ** side)
        # A natural tail is thin, whereas a cut leaves many fish at the edge.
        cut = ratios[len(ratios) // 50 + 1] < 1.05 * ratios[0]
        for factor in UNIT_FACTORS:
            if cut and factor <= ratios[0] * (1 + 1e-9) < 1.02 * factor:
                findings = findings.with_warning(
                    f"{name} lies a factor of {factor:g} from the nearest fish, so it corrects "
                    "nothing. It seems to be in another unit than the lengths: convert it."
                )
    if sample.selectivity is not None:
        probabilities = sample.selectivity(sample.y)
        if probabilities.min() > 0.99 * probabilities.max():
            findings = findings.with_note(
                "The selectivity is the same for all these fish, so it corrects next to nothing. "
                "Check that it takes lengths in their unit."
            )
    return findings


def _examine_rounding(information: Information, findings: Findings) -> Findings:
    """A fish written down as 18 may be 17.5 long, so a limit of 18 cuts half a step too much."""
    problem = information.problem
    sample, step = problem.sample, resolution(problem.sample)
    moved: dict[str, Any] = {}
    for name, side in INWARD.items():
        limit = getattr(sample, name)
        if limit is not None and (np.abs(sample.y - limit) < 1e-3 * step).any():
            moved[name] = limit - side * step / 2
    if not moved or sample.selectivity is not None:
        return findings
    wider = problem.on(replace(sample, **moved))
    anchors, every = information.anchors[None], np.eye(len(information.anchors))
    gradient_change = wider.evaluate(anchors).gradient - problem.evaluate(anchors).gradient
    change = information.bread.between(gradient_change * information.magnitudes, every)[0]
    shifts = np.abs(change / information.relative_errors)
    shift = np.nan_to_num(shifts[~findings.undetermined]).max()
    if shift > NOTICEABLE:
        advice = " and ".join(
            f"{name}={limit[0]:g}" if np.ptp(limit) == 0 else f"a {name} {step / 2:g} further out"
            for name, limit in moved.items()
        )
        add = findings.with_warning if shift > SERIOUS else findings.with_note
        findings = add(
            f"Lengths were recorded in steps of {step:g}, and some equal a size limit. The limit "
            f"then lies half a step further out, which moves an estimate by {shift:.1f} standard "
            f"errors. Pass {advice}."
        )
    return findings


def _examine_reach(information: Information, findings: Findings) -> Findings:
    problem = information.problem
    most = problem.sample.max_length
    if most is None:
        return findings
    beyond = np.equal(problem.layout.kinds, "asymptote") & (information.anchors > most.max())
    if (beyond & ~findings.undetermined & (information.relative_errors > LOOSE_BEYOND_LIMIT)).any():
        findings = findings.with_warning(
            f"Linf lies above max_length ({most.max():g}), and the fish within the limits hardly "
            "determine it: it tends to come out too high, and leans on the error model. Report "
            "conf_int(method='profile'), or give Linf a prior (priors=)."
        )
    return findings


def examine_spike(fit: LikelihoodFit, findings: Findings) -> Findings:
    """Say so if the scatter has collapsed to the step in which the lengths were recorded."""
    fit = fit.plotted
    sample, errors, labels = fit.sample, fit.likelihood.errors, fit.observations.rows.labels
    if not errors.resolution or not isinstance(density := fit.predictive(sample), Density):
        return findings
    step = errors.resolution
    root = 1.0 if sample.weights is None else np.sqrt(sample.weights)
    sd: Array = np.broadcast_to(density.sd / density.centre_by_mean * root, (1, len(sample)))[0]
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
