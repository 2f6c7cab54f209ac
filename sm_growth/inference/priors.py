"""A user's priors: what they apply to, and what the fit says about them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..curves.public import Parameter
from ..data.constraints import finite_number, named_dict
from ..data.observations import Observations
from ..design.matrices import indicators
from ..optimize.priors import Prior
from .findings import Findings

if TYPE_CHECKING:
    from .likelihood_fit import LikelihoodFit

#: Standard errors between a prior and the data alone: for a note, and for a warning.
TENSION, CONFLICT = 2.0, 3.0
#: The data add nothing to a prior whose variance they leave above this fraction.
UNMOVED = 0.9


def read_priors(
    given: Any, parameters: Collection[str], observations: Observations
) -> dict[str, tuple[float, float]]:
    """Each prior's mean and standard deviation, by the name of a parameter or of a coefficient."""
    terms = [
        f"{name}.{term}" for name, design in observations.designs.items() for term in design.names
    ]
    priors = {}
    for name, pair in named_dict(given, "priors", [*parameters, *terms]).items():
        if np.ndim(pair) != 1 or len(pair) != 2:
            raise ValueError(f"The prior of {name} must be (mean, deviation); got {pair!r}.")
        mean, sd = (finite_number(value, f"The prior of {name}") for value in pair)
        if sd <= 0:
            raise ValueError(
                f"The prior of {name} needs a deviation above zero. To hold {name} at one value, "
                "use fixed=."
            )
        priors[name] = mean, sd
    return priors


def place_priors(
    priors: Mapping[str, tuple[float, float]],
    parameters: Mapping[str, Parameter],
    fixed: Collection[str],
    observations: Observations,
    compared: Mapping[str, str],
    merged: str | None = None,
) -> tuple[Prior, ...]:
    """A parameter with a formula gets its prior in each group, at the group's mean covariates.

    ``compared`` names a further column for some parameters, so that fits with and without it in
    their formulas have the same priors. To the same end, the groups of ``merged`` share one.
    """
    placed = []
    for label, (mean, sd) in priors.items():
        name, _, term = label.partition(".")
        design = observations.designs.get(name)
        if name in fixed:
            raise ValueError(f"{name} is both fixed and given a prior. Choose one.")
        if term:
            if design is None or term not in design.names:
                raise ValueError(
                    f"This fit has no coefficient {label!r} for the prior. Put the prior on {name}."
                )
            row = indicators(np.array([design.names.index(term)]), len(design.names))
            placed.append(Prior(label, name, mean, sd, replace(design.values, matrix=row), True))
            continue
        if not parameters[name].lower <= mean <= parameters[name].upper:
            raise ValueError(
                f"The prior's mean for {name} is {mean:g}, but {name} lies between "
                f"{parameters[name].lower:g} and {parameters[name].upper:g}."
            )
        further = [compared[name]] if name in compared else []
        columns = observations.grouping_columns([name]) + further
        for group, rows in observations.rows_by([c for c in columns if c != merged]).items():
            counts = None if observations.counts is None else observations.counts[rows]
            mean_row = None if design is None else design.values.take(rows).mean(counts)
            placed.append(Prior(f"{name} for {group}" if group else name, name, mean, sd, mean_row))
    return tuple(placed)


def examine_priors(fit: LikelihoodFit, findings: Findings) -> Findings:
    information = fit.information
    problem = information.problem
    if problem.penalty is None:
        return findings
    distances = problem.penalty.distances(information.anchors)
    left = information.classical.variances(problem.penalty.derivatives * information.magnitudes)
    # The estimate is a compromise. Its distance over this SD is that of the data alone.
    conflicts = np.abs(distances) / np.sqrt(np.maximum(1 - left, 0.05))
    for prior, distance, fraction, conflict in zip(problem.priors, distances, left, conflicts):
        if conflict > TENSION:
            add = findings.with_warning if conflict > CONFLICT else findings.with_note
            findings = add(
                f"The data conflict with the prior on {prior.label} ({prior.mean:g}, deviation "
                f"{prior.sd:g}): they put it {'higher' if distance > 0 else 'lower'}, by more "
                "than chance explains. The estimate is a compromise. Check the prior's unit and "
                "source, and fit without it too."
            )
        elif fraction > UNMOVED:
            findings = findings.with_note(
                f"The data add next to nothing to the prior on {prior.label}: its interval is the "
                "prior's own."
            )
    return findings
