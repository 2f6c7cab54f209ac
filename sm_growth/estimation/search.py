"""The global search: many starts, the best few refined, then a look around the winner."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..curves.numerics import Array, Values, concatenate
from .canonical import canonical
from .error_models import Lognormal, Normal
from .hops import hop
from .problem import Problem
from .sample import design_columns, distinct_designs
from .solver import Solution

#: Distinct rows beyond which the starts are explored on a thinned sample.
EXPLORED_ROWS = 3000
#: Groups beyond which they are not first fitted one by one.
MOST_GROUPS = 40
ROUGH = 1e-7
#: Iterations for every start, and further ones for the leading starts that have not arrived.
FIRST_STEPS, FURTHER_STEPS = 40, 200


def search(problem: Problem, extra_starts: Array | None = None, maxiter: int = 1000) -> Solution:
    """The best fit that can be found, as a batch of one. ``extra_starts`` are tried as well."""
    work = problem.working
    usual = extra_starts is None and maxiter >= FIRST_STEPS + FURTHER_STEPS
    found = local_optima(problem) if usual else explore(problem, extra_starts, maxiter)
    if not len(found.cost):
        raise ValueError(
            "No starting values give this model a finite likelihood. Check fixed= and bounds=: "
            "lognormal, cv and power errors need a mean length above zero for every row."
        )
    best = found.take([0])
    _look_around(work, best, True, maxiter)
    return _polish(problem, best.theta, maxiter)


def refine(problem: Problem, theta: Array, maxiter: int = 1000) -> Solution:
    """The optimum that lies downhill from one vector, as a batch of one."""
    work, start = problem.working, problem.to_working(theta[None])
    if work.breakpoints:
        found = work.descend(start, problem.responses, maxiter=maxiter)
        if maxiter:
            _look_around(work, found, False, maxiter)
        start = found.theta
    return _polish(problem, start, maxiter)


def _look_around(work: Problem, found: Solution, wide: bool, maxiter: int) -> None:
    observed = np.zeros(1, int)
    hop(work, found, work.responses, observed, wide=wide, tolerance=ROUGH, maxiter=min(maxiter, 60))


def _polish(problem: Problem, start: Array, maxiter: int) -> Solution:
    work = problem.working
    found = work.descend(start, problem.responses, confined=True, maxiter=maxiter, damping=1e-8)
    if not found.converged[0] and np.isfinite(found.cost[0]) and maxiter >= 1000:
        found = _without_derivatives(work, found)
    theta = canonical(problem, problem.from_working(found.theta))
    # What counts is the curve that the reported parameters give, should rounding have changed it.
    faithful = problem.cost(theta) <= found.cost + 1e-6 * problem.magnitude(found.cost)
    return Solution(theta, found.cost, found.converged & faithful)


def _without_derivatives(problem: Problem, found: Solution) -> Solution:
    """Finish with Nelder-Mead, for an optimum on a kink or against a row's bound."""
    space, objective = problem.space, replace(problem.anchored(), watched=problem.space.watched)
    unit = problem.magnitude(found.cost)[0]

    def cost(point: Array) -> float:
        value = objective(space.unlink(point[None])[0], np.zeros(1, int))[0][0]
        return float((value - found.cost[0]) / unit) if np.isfinite(value) else np.inf

    result = optimize.minimize(
        cost,
        space.link(found.theta @ space.anchors.T)[0],
        method="Nelder-Mead",
        bounds=optimize.Bounds(space.lower, space.upper),
        options={"xatol": 1e-6, "fatol": 1e-11, "adaptive": True, "maxfev": 300 * len(space.size)},
    )
    theta = space.unlink(result.x[None])[0] @ space.basis.T
    return Solution(theta, found.cost + unit * result.fun, np.array([result.success]))


def local_optima(problem: Problem) -> Solution:
    """What :func:`explore` finds by default, kept for the refits that follow a fit."""
    if not problem.optima:
        problem.optima.append(explore(problem))
    return problem.optima[0]


def explore(problem: Problem, extra_starts: Array | None = None, maxiter: int = 1000) -> Solution:
    """Distinct local optima, best first, roughly converged and in the working form."""
    work, responses = problem.working, problem.responses
    if len(responses.rows) > EXPLORED_ROWS:
        thinned = _thinned(problem)
        found = explore(thinned, None, maxiter)
        # Only optima that the thinned sample cannot tell from its best are worth the full data.
        lag = (found.cost - found.cost[:1]) / thinned.magnitude(found.cost[:1])
        starts = found.theta[lag * len(thinned.sample) < 20][:4]
    else:
        starts = candidates(problem)
    if extra_starts is not None:
        starts = np.vstack([starts, problem.to_working(extra_starts)])
    found = _distinct(
        work, work.descend(starts, responses, tolerance=ROUGH, maxiter=min(maxiter, FIRST_STEPS))
    )
    # A start that is still on its way may yet overtake the leader.
    late = np.flatnonzero(~found.converged[: max(3, problem.curve._n_starts // 4)])
    if len(late) and maxiter > FIRST_STEPS:
        found.put(
            late,
            work.descend(
                found.theta[late], responses, tolerance=ROUGH, maxiter=FURTHER_STEPS, damping=1e-6
            ),
        )
    return _distinct(work, found)


def _thinned(problem: Problem) -> Problem:
    """Evenly spread rows, with enough of each small group to keep every design whole."""
    sample = problem.sample
    # Steps of the golden ratio cannot fall in with a pattern in the order of the rows.
    places = np.arange(EXPLORED_ROWS * 2 // 3) * (np.sqrt(5) - 1) / 2 % 1
    rows = [(places * len(sample)).astype(int)]
    columns = design_columns(sample.designs)
    rows += [np.flatnonzero(column)[: EXPLORED_ROWS // 3 // len(columns)] for column in columns]
    thinned = replace(problem, sample=sample.take(np.unique(np.concatenate(rows))))
    # The same anchors as the full problem, even if these rows alone could not supply them.
    thinned.__dict__["space"] = problem.space
    return thinned


def _distinct(problem: Problem, found: Solution) -> Solution:
    found = found.take(np.argsort(found.cost)[: np.isfinite(found.cost).sum()])
    new = np.diff(found.cost, prepend=-np.inf) > 1e-6 * problem.magnitude(found.cost)
    return found.take(new)


def candidates(problem: Problem) -> Array:
    """Starts in the working form. A hard problem takes them from the optima of a simpler one."""
    if not problem.least_squares:
        return _likelihood_starts(problem)
    if problem.sample.designs:
        return _formula_starts(problem)
    starts = _curve_starts(problem)
    form = problem.curve._working_form()
    if form is not None and problem.working is problem:
        relaxed = replace(
            problem,
            fixed={name: v for name, v in problem.fixed.items() if name in form.parameters},
            bounds={name: v for name, v in problem.bounds.items() if name in form.parameters},
        )
        optima = relaxed.layout.values(_optima(relaxed, 3), {})
        starts = np.vstack([starts, _into_bounds(problem, problem.layout.pack(optima, {}))])
    return starts


def _optima(problem: Problem, count: int) -> Array:
    return canonical(problem, problem.from_working(explore(problem).theta[:count]))


def _into_bounds(problem: Problem, theta: Array) -> Array:
    """Move bounded phases by whole years to their bounds; the solver clips whatever is left."""
    values = problem.layout.values(theta, {})
    for name in problem.layout.blocks:
        if (
            problem.layout.parameters[name].kind == "phase"
            and np.isfinite(problem.limits[name]).all()
        ):
            years = np.rint(np.mean(problem.limits[name]) - values[name])
            values = problem.curve._turn(values, name, years)
    return problem.layout.pack(values, {})


def _curve_starts(problem: Problem) -> Array:
    """The most promising of the curve's own candidates."""
    work, responses = problem.working, problem.responses
    rows, target = responses.rows, responses.target[0]
    lengths = np.exp(target) if problem.errors._logarithmic else target
    weights = np.ones(len(rows)) if responses.weight is None else responses.weight[0] ** 2
    offered = work.curve.starts(rows.x, lengths, weights)
    values: Values = concatenate([offered] if isinstance(offered, Mapping) else offered)
    missing = [name for name in work.layout.blocks if name not in values]
    if missing:
        raise ValueError(f"The curve's starts() gives no value for {', '.join(missing)}.")
    theta = np.clip(_into_bounds(work, work.layout.pack(values, {})), *work.space.box)
    if len(theta) <= problem.curve._n_starts:
        return theta
    cost = work.cost(theta)
    # Fixed values can make candidates coincide, and twins would crowd the others out.
    order = np.unique(np.where(np.isfinite(cost), cost, np.inf), return_index=True)[1]
    chosen = order[: problem.curve._n_starts]
    for column in work.breakpoints:  # each place of a break has optima of its own
        chosen = np.union1d(chosen, order[np.unique(theta[order, column], return_index=True)[1]])
    return theta[chosen]


def _formula_starts(problem: Problem) -> Array:
    """The pooled optima, and each group's own optimum where the formulas only form groups."""
    layout, sample, designs = problem.layout, problem.sample, problem.sample.designs
    pooled = replace(problem, sample=replace(sample, designs={}))
    raw = pooled.from_working(_curve_starts(pooled)[:4])
    shared = np.vstack([_optima(pooled, 4), raw[np.isfinite(raw).all(axis=1)]])
    cells, groups = distinct_designs(designs)
    count = groups.max() + 1
    starts = [layout.pack(pooled.layout.values(shared, {}), cells)]
    if count > MOST_GROUPS or not len(shared):
        return starts[0]

    own = np.tile(shared[0], (count, 1))
    for group in range(count):
        part = replace(pooled, sample=pooled.sample.take(groups == group))
        if len(part.sample) <= 2 * part.layout.size:
            continue
        optimum = _optima(part, 1)
        if len(optimum) and np.isfinite(optimum).all():
            own[group] = canonical(pooled, optimum, near=shared[0])[0]
    # The shared parameters come from the pooled fit, or from one group after another.
    by_group = pooled.layout.values(own, {})
    common = pooled.layout.values(np.vstack([shared[:1], own[:8]]), {})
    starts.append(layout.pack({**common, **{name: by_group[name].T for name in designs}}, cells))
    return np.vstack(starts)


def _likelihood_starts(problem: Problem) -> Array:
    """Least-squares optima and raw candidates, each with the error model's own candidates."""
    work, sample = problem.working, problem.sample
    designs = {n: d for n, d in sample.designs.items() if n in problem.curve.parameters}
    plain = replace(
        problem,
        errors=Lognormal() if problem.errors._logarithmic else Normal(),
        sample=replace(sample, min_length=None, designs=designs),
    )
    optima = explore(plain)
    # An outlier, or a mean below zero, can make the least-squares optimum a poor start.
    logged = optima if plain.errors._logarithmic else explore(replace(plain, errors=Lognormal()))
    curves = np.vstack([optima.theta[:3], logged.theta[:1], candidates(plain)[:2]])
    starts = []
    for theta, mean in zip(curves, plain.working.mean(curves, plain.sample)):
        values = plain.working.layout.values(theta[None], designs)
        if np.isfinite(mean).all():
            starts.append(
                work.layout.pack({**problem.errors._starts(mean, sample), **values}, sample.designs)
            )
    return np.vstack(starts) if starts else np.empty((0, work.layout.size))
