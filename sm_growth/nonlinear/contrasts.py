"""Linear combinations of a nonlinear fit's ``params``, for statsmodels' Wald tests."""

from __future__ import annotations

from typing import Any

import numpy as np
import patsy

from ..arrays.design import Matrix
from ..curves.numerics import Array
from ..inference.inverse import Covariance
from ..inference.likelihood_fit import LikelihoodFit


def _gradient(fit: LikelihoodFit, rows: Any) -> Matrix:
    directions = fit.estimate.directions[: len(fit.names)]
    return directions if rows is None else np.atleast_2d(rows) @ directions


def covariances(
    fit: LikelihoodFit, covariance: Covariance, left: Any = None, right: Any = None
) -> Array:
    """The covariance of contrasts, by default of ``params``; NaN for what the data leave open."""
    one = _gradient(fit, left)
    return fit.estimate.covariances(
        one, one if right is None else _gradient(fit, right), covariance
    )


def constraint(fit: LikelihoodFit, hypothesis: Any) -> tuple[Array, Array]:
    # Always by patsy: formulaic cannot read a name such as Linf.C(sex)[T.M].
    try:
        found = patsy.DesignInfo(fit.names).linear_constraint(hypothesis)
    except patsy.PatsyError as error:
        raise ValueError(
            f"Cannot read the hypothesis {hypothesis!r}: {error.message}. The parameters are "
            f"{', '.join(fit.names)}."
        ) from error
    return found.coefs, found.constants.ravel()


def standardised(fit: LikelihoodFit, rows: Array, constants: Array) -> tuple[Array, Array]:
    """A constraint in units of its standard errors, so that micrometres do not look singular."""
    errors = fit.estimate.errors(_gradient(fit, rows))
    if np.isnan(errors).any():
        raise ValueError(
            "This hypothesis involves a parameter that has no standard error. Use "
            "compare_lr_test against a fit with fixed=."
        )
    errors[errors == 0] = 1
    return rows / errors[:, None], constants / errors


def terms(fit: LikelihoodFit) -> list[tuple[str, Array]]:
    """Each parameter, or each term of its formula, with the rows that pick out its coefficients."""
    designs, identity, found = fit.observations.designs, np.eye(len(fit.names)), []
    for name, block in fit.problem.layout.blocks.items():
        spans = designs[name].terms if name in designs else {"": (0, 1)}
        for term, span in spans.items():
            found.append((f"{name}.{term}".rstrip("."), identity[block][slice(*span)]))
    return found
