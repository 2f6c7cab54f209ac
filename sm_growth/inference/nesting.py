"""Whether one model is a special case of another, found by asking it to reproduce the other."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..likelihood.base import Likelihood
from ..likelihood.error_models import SCALE, Normal
from ..likelihood.protocols import Nesting, may_be_singular
from ..likelihood.rows import LeastSquares
from ..numerics import Array, Values, quiet
from ..optimize.problem import Problem
from ..optimize.refit import tolerance
from ..optimize.search import search
from .covariance import Information
from .findings.identification import HOPELESS
from .likelihood_fit import LikelihoodFit

NOT_NESTED = (
    "The two models are not nested: the larger one cannot give the {} of the smaller one. So this "
    "test has no p-value. Rank them with smg.compare."
)
UNDEFINED = (
    "The smaller model is nested in the larger one only where {} is undefined, so the usual "
    "p-value would be too small. Use smg.bootstrap_lr_test."
)
#: A misfit to the smaller model's curve, in units of deviance, that could not move a p-value.
NEGLIGIBLE = 0.01


@quiet
def why_not_nested(full: LikelihoodFit, restricted: LikelihoodFit) -> str | None:
    """The reason why the chi-square and F distributions do not hold for this pair, if any."""
    if full.findings.collapsed or restricted.findings.collapsed:
        return "The scatter of one fit has collapsed, so its likelihood gives no p-value."
    if restricted.llf > full.llf + slack(full, restricted):
        return NOT_NESTED.format("fit")
    if not _errors_nest(full, restricted):
        return NOT_NESTED.format("error model, the weights or the random effects")
    full, restricted = full.plotted, restricted.plotted
    mine = full.problem
    target = restricted.problem.layout.mean(restricted.estimate.theta[None], restricted.sample)[0]
    likelihood = LeastSquares(Normal(), replace(full.sample, y=target, weights=None, groups=None))
    problem = replace(mine, likelihood=likelihood, priors=())
    # The smaller model's own values are the answer wherever the two share a curve.
    own = full.estimate.at(full.sample.designs)
    shared = {**own, **restricted.estimate.at(restricted.sample.designs)}
    starts = np.vstack([problem.layout.pack(v, full.sample.designs) for v in (shared, own)])
    variance, theta = restricted.ssr_length / full.sample.fish, starts[0]
    cost = problem.cost(theta[None])[0] if _allowed(problem, theta) else np.inf
    if not 2 * cost <= NEGLIGIBLE * variance:
        solution = search(problem, starts)
        theta, cost = solution.theta[0], solution.cost[0]
    if not 2 * cost <= NEGLIGIBLE * variance + problem.cost_scale.negligible:
        return NOT_NESTED.format("curve")
    if restricted.findings.undetermined.any():
        return None
    # A phase without an amplitude does no harm: the pair is one regular vector.
    information, layout = Information(problem, theta, variance), problem.layout
    lost = information.singular | (information.relative_errors > HOPELESS)
    lost &= np.not_equal(layout.kinds, "phase")
    names = [n for n in compress(layout.owners, lost) if n not in restricted.curve.parameters]
    return UNDEFINED.format(names[0]) if names else None


def slack(*fits: LikelihoodFit) -> float:
    """How far two log-likelihoods that are equal in truth may lie apart."""
    return 1e-4 + sum(4 * tolerance(fit.problem) for fit in fits if fit.accuracy.error)


def component_vanishes(full: LikelihoodFit, restricted: LikelihoodFit) -> bool:
    """Whether the restriction sets a variance component to zero, the edge of its range."""
    theirs = restricted.estimate.at(restricted.sample.cells)
    freed = set(full.problem.layout.blocks) - set(restricted.problem.layout.blocks)
    sds = [name for name in may_be_singular(full.likelihood) if not name.startswith("corr_")]
    return any(name in freed and not np.any(theirs.get(name, 0)) for name in sds)


def _allowed(problem: Problem, theta: Array) -> bool:
    values = problem.layout.values(theta[None], problem.sample.cells)
    return not any(problem.out_of_range(name, value).any() for name, value in values.items())


def _to_become(full: Likelihood, restricted: Likelihood) -> Values | None:
    if isinstance(full, Nesting):
        return full.to_become(restricted)
    same_units = np.array_equal(np.asarray(full.units), np.asarray(restricted.units))
    alike = type(full) is type(restricted) and same_units
    return full.errors.to_become(restricted.errors) if alike else None


def _errors_nest(full: LikelihoodFit, restricted: LikelihoodFit) -> bool:
    given = full.sample.weights, restricted.sample.weights
    weights = [np.ones(1) if each is None else each / each[0] for each in given]
    implied = _to_become(full.likelihood, restricted.likelihood)
    if implied is None or not np.allclose(weights[0], weights[1]):
        return False
    layout, designs = full.problem.layout, full.sample.designs
    theirs = restricted.estimate.at(restricted.sample.designs)
    wanted = {**full.estimate.at(designs), **theirs, **implied}
    reached = layout.values(layout.pack(wanted, designs), designs)
    if SCALE in restricted.sample.designs:  # only its pattern between rows need be reached
        if SCALE not in designs:
            return False
    elif SCALE in theirs:
        del theirs[SCALE]
    for name in set(full.likelihood.parameters) & {*theirs, *implied}:
        lower, upper = full.problem.bounds.get(name, (-np.inf, np.inf))
        slack = 1e-6 * layout.sizes[name]
        inside = np.all((reached[name] >= lower - slack) & (reached[name] <= upper + slack))
        if not (inside and np.allclose(reached[name], wanted[name], rtol=1e-6, atol=slack)):
            return False
    return True
