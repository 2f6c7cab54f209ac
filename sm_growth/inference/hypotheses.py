"""Tests of a fit: against a restricted fit, and of linear constraints on its parameters."""

from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import patsy
from scipy import linalg, stats
from statsmodels.tools.sm_exceptions import InvalidTestWarning

from ..design.inverse import Covariance
from ..design.matrices import Matrix, dense
from ..exceptions import warn
from ..likelihood.rows import LeastSquares
from ..numerics import Array, Number
from .estimate import Statistic
from .fit import Fit
from .likelihood_fit import LikelihoodFit
from .nesting import component_vanishes, why_not_nested


class NestedTest(NamedTuple):
    """A test of a fit against a restricted one. It unpacks as statsmodels' does."""

    statistic: float
    pvalue: float
    df_diff: int


def require_same_rows(one: Fit, other: Fit, names: str = "The two fits") -> None:
    if reason := one.why_not_comparable(other) or other.why_not_comparable(one):
        raise ValueError(f"{names} cannot be compared: {reason}")
    mine, theirs = one.observations, other.observations
    labelled = mine.rows.labelled and theirs.rows.labelled
    if len(mine) != len(theirs):
        problem = f"different rows ({len(mine)} and {len(theirs)}; missing values may differ)"
    elif labelled and not mine.rows.labels.equals(theirs.rows.labels):
        problem = "different rows, or the same in another order"
    elif not np.allclose(mine.length, theirs.length, rtol=1e-12, atol=0):
        problem = f"different responses ({mine.names[0]!r} and {theirs.names[0]!r} differ)"
    else:
        _require_same_sampling(one, other, names)
        return
    raise ValueError(
        f"{names} cannot be compared: they were fitted to {problem}. Fit both to the same "
        "lengths of the same fish."
    )


def _require_same_sampling(one: Fit, other: Fit, names: str) -> None:
    """A narrower range of possible lengths always raises the likelihood, whether true or not."""
    if not (isinstance(one, LikelihoodFit) and isinstance(other, LikelihoodFit)):
        return
    if one.design_aic is None or other.design_aic is None:
        for fit in (one, other):
            fit.require_likelihood("AIC or likelihood-ratio test")
    mine, theirs = _sampling(one), _sampling(other)
    for key, value in mine.items():
        if not np.allclose(value, theirs[key], rtol=1e-4):
            raise ValueError(
                f"{names} cannot be compared: they differ in {key}. That is a fact about the "
                "sampling, which the likelihood cannot choose. Give both the same."
            )
    if one.spec.priors != other.spec.priors:
        raise ValueError(
            f"{names} cannot be compared: they have different priors, which are part of the "
            "likelihood that would be ranked. Give both the same."
        )
    if doubt := one.doubt_in_comparing(other) or other.doubt_in_comparing(one):
        warn(f"{names} {doubt}", InvalidTestWarning)


def _sampling(fit: LikelihoodFit) -> dict[str, Number]:
    sample, gear = fit.sample, fit.sample.selectivity
    weights = sample.sampling_weights
    return {
        "min_length": 0.0 if sample.min_length is None else sample.min_length,
        "max_length": np.inf if sample.max_length is None else sample.max_length,
        "selectivity": 1.0 if gear is None else gear(np.linspace(*gear.reach, 200)),
        "length_classes or the unaged fish": 1.0 if weights is None else weights,
        "freq_weights": sample.row_weights,
    }


def if_nested(test: NestedTest, full: LikelihoodFit, restricted: LikelihoodFit) -> NestedTest:
    """The test, without its p-value if the two models do not allow one."""
    reason = why_not_nested(full, restricted)
    if reason is None:
        return test
    warn(reason, InvalidTestWarning)
    return test._replace(pvalue=np.nan)


def as_restriction(full: LikelihoodFit, restricted: Fit | None) -> LikelihoodFit:
    """``restricted``, once it is seen to be a smaller model of the same lengths."""
    if restricted is None:
        raise ValueError("The two fits must both be results of sm_growth's fit().")
    require_same_rows(full, restricted)
    full.require_likelihood("likelihood-ratio or F test")
    if not isinstance(restricted, LikelihoodFit):
        raise ValueError("A linearised fit has no likelihood of the lengths to test against.")
    if full.n_estimated <= restricted.n_estimated:
        raise ValueError(
            "The restricted fit must have fewer parameters. Call this on the larger model, or "
            "use smg.compare for models that are not nested."
        )
    if not (full.choice.model_based and restricted.choice.model_based):
        message = "This test trusts the error model and ignores cov_type. wald_test honours it."
        warn(message, InvalidTestWarning)
    return restricted


def lr_test(full: LikelihoodFit, restricted: LikelihoodFit) -> NestedTest:
    statistic, extra = 2 * (full.llf - restricted.llf), full.n_estimated - restricted.n_estimated
    pvalue = stats.chi2.sf(statistic, extra)
    if component_vanishes(full, restricted):
        # Half the time its estimate is zero too, and adds nothing (Stram and Lee 1994).
        statistic = max(statistic, 0.0)
        fewer = stats.chi2.sf(statistic, extra - 1) if extra > 1 else float(statistic < 1e-4)
        pvalue = (pvalue + fewer) / 2
    return NestedTest(statistic, float(pvalue), extra)


def has_f_test(full: LikelihoodFit, restricted: LikelihoodFit) -> bool:
    mine, theirs = full.likelihood, restricted.likelihood
    given = mine.sample.weights, theirs.sample.weights
    weights = [1.0 if each is None else each for each in given]
    squares = isinstance(mine, LeastSquares) and isinstance(theirs, LeastSquares)
    return bool(squares and mine.errors == theirs.errors and np.all(weights[0] == weights[1]))


def f_test(full: LikelihoodFit, restricted: LikelihoodFit) -> NestedTest:
    if not has_f_test(full, restricted):
        raise ValueError(
            "The F test needs two least-squares fits (normal or lognormal errors, and no "
            "limits, selection or priors) with the same errors and weights. Use compare_lr_test."
        )
    extra = full.n_estimated - restricted.n_estimated
    statistic = float(np.divide((restricted.ssr - full.ssr) / extra, full.scale))
    return NestedTest(statistic, float(stats.f.sf(statistic, extra, full.df_resid)), extra)


def wald_test(full: LikelihoodFit, restricted: LikelihoodFit) -> NestedTest:
    """The F form of Wald's test of the terms that only the formulas of ``full`` have."""
    designs, contrasts, gradients = full.sample.designs, [], []
    for name, design in designs.items():
        values, gradient = full.estimate.linearised(Statistic(itemgetter(name), designs))
        smaller = restricted.sample.designs.get(name)
        kept = np.ones((len(values), 1)) if smaller is None else dense(smaller.anchored)
        every = linalg.orth(dense(design.anchored))
        extra = every @ linalg.null_space(linalg.orth(kept).T @ every, 1e-8)
        contrasts.append(extra.T @ values)
        gradients.append(extra.T @ gradient)
    gradient, count = np.vstack(gradients), sum(map(len, contrasts))
    covariance = full.estimate.covariances(gradient, gradient, full.estimate.covariance)
    errors, df = np.sqrt(np.diag(covariance)), full.df_inference - count + 1
    if not (errors > 0).all() or df < 1:
        return NestedTest(np.nan, np.nan, count)
    scores = np.concatenate(contrasts) / errors
    squared = scores @ np.linalg.pinv(covariance / np.outer(errors, errors)) @ scores
    statistic = float(squared / count * df / full.df_inference)
    return NestedTest(statistic, float(stats.f.sf(statistic, count, df)), count)


def _gradient(fit: LikelihoodFit, rows: Any) -> Matrix:
    directions = fit.estimate.directions[: len(fit.names)]
    return directions if rows is None else np.atleast_2d(rows) @ directions


def covariances(
    fit: LikelihoodFit, covariance: Covariance, left: Any = None, right: Any = None
) -> Array:
    """The covariance of contrasts, by default of ``params``; NaN for what the data leave open."""
    one = _gradient(fit, left)
    other = one if right is None else _gradient(fit, right)
    return fit.estimate.covariances(one, other, covariance)


def constraint(fit: LikelihoodFit, hypothesis: Any) -> tuple[Array, Array]:
    # Always by patsy: formulaic cannot read a name such as Linf.C(sex)[T.M].
    try:
        linear = patsy.DesignInfo(fit.names).linear_constraint(hypothesis)
    except patsy.PatsyError as error:
        raise ValueError(
            f"Cannot read the hypothesis {hypothesis!r}: {error.message}. The parameters are "
            f"{', '.join(fit.names)}."
        ) from error
    return linear.coefs, linear.constants.ravel()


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
    designs, identity, contrasts = fit.observations.designs, np.eye(len(fit.names)), []
    for name, block in fit.problem.layout.blocks.items():
        spans = designs[name].terms if name in designs else {"": (0, 1)}
        for term, span in spans.items():
            contrasts.append((f"{name}.{term}".rstrip("."), identity[block][slice(*span)]))
    return contrasts
