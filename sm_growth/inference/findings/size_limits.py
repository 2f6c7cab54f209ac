"""What a fit has to say about its size limits."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...design.sample import Sample
from ...likelihood.error_models import resolution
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


def examine_limits(fit: LikelihoodFit, findings: Findings) -> Findings:
    findings = _examine_units(fit.sample, findings)
    if fit.sample.limits and not findings.undetermined.all():
        findings = _examine_reach(fit.information, _examine_rounding(fit.information, findings))
    return findings


def _examine_units(sample: Sample, findings: Findings) -> Findings:
    """Where a limit has cut a sample, the nearest fish lies right at it."""
    for name, limit, side in (
        ("min_length", sample.min_length, 1),
        ("max_length", sample.max_length, -1),
    ):
        if limit is None or len(sample) < 50 or not (limit > 0).all():
            continue
        ratios = np.sort((sample.y / limit) ** side)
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
    moved: dict[str, Array] = {}
    for name, limit, side in (
        ("min_length", sample.min_length, -1),
        ("max_length", sample.max_length, 1),
    ):
        if limit is not None and (np.abs(sample.y - limit) < 1e-3 * step).sum() > 0:
            moved[name] = limit + side * step / 2
    if not moved or sample.selectivity is not None:
        return findings
    wider = replace(
        sample,
        min_length=moved.get("min_length", sample.min_length),
        max_length=moved.get("max_length", sample.max_length),
    )
    anchors, every = information.anchors[None], np.eye(len(information.anchors))
    gradient_change = (
        problem.on(wider).evaluate(anchors).gradient - problem.evaluate(anchors).gradient
    )
    change = information.bread.between(gradient_change * information.magnitudes, every)[0]
    shift = np.nan_to_num(
        np.abs(change / information.relative_errors)[~findings.undetermined]
    ).max()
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
