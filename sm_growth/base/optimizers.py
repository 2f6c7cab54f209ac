"""Fitting from a user's starting values, and with statsmodels' own optimisers."""

from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.base import AnyCurve
from ..data.constraints import finite_number, named_dict
from ..exceptions import warn
from ..inference.specification import LikelihoodSpecification
from ..numerics import Array
from ..optimize.problem import Problem
from ..optimize.search import refine, search
from ..optimize.solver import Solution


def as_vector(params: Any, names: list[str]) -> Array:
    if hasattr(params, "keys") and set(params.keys()) == set(names):
        params = [params[name] for name in names]
    vector = np.asarray(params, dtype=float)
    if vector.shape != (len(names),):
        raise ValueError(f"Expected {len(names)} values, for {', '.join(names)}; got {params!r}.")
    return vector


def _without_derived(curve: AnyCurve, start_params: Any, known: list[str]) -> Any:
    """A fit's ``growth_params`` also list derived quantities, which start nothing."""
    others = [name for name in start_params.keys() if name not in known]  # noqa: SIM118 (a Series)
    if not others:
        return start_params
    quantities = curve.quantities({name: np.ones((1, 1)) for name in curve.parameters})
    derived = [name for name in others if name in {*quantities, "phi_prime"}]
    kept = {name: value for name, value in dict(start_params).items() if name not in derived}
    if not kept:
        warn(
            f"start_params holds only derived quantities ({', '.join(derived)}), so the fit "
            f"searches as if there were none. Its parameters are {', '.join(known)}.",
            ValueWarning,
        )
    return kept


def start_vector(spec: LikelihoodSpecification, start_params: Any) -> Array:
    """A whole vector from some starting values. A parameter's name sets it for every row."""
    problem, names = spec.problem, spec.names
    layout, designs = problem.layout, problem.sample.cells
    labels = start_params.keys() if hasattr(start_params, "keys") else ()
    if not any(isinstance(label, str) for label in labels):
        start_params = dict(zip(names, as_vector(start_params, names)))
    known = list(dict.fromkeys([*names, *layout.parameters]))
    given = named_dict(_without_derived(problem.curve, start_params, known), "start_params", known)
    theta = np.full(layout.size, np.nan)
    for name, value in given.items():
        number = finite_number(value, f"The start of {name}")
        if name in names:
            theta[names.index(name)] = number
        elif name in designs:
            theta[layout.blocks[name]] = designs[name].closest(np.full((1, 1), number))[0]

    of_curve = np.isin(layout.owners, list(problem.curve.parameters))
    if np.isnan(theta[of_curve]).any():
        theta = np.where(np.isnan(theta), search(problem).theta[0], theta)
    space, unknown = problem.space, np.isnan(theta)
    theta = layout.from_anchors(np.clip(layout.to_anchors(np.nan_to_num(theta)), *space.box))
    if unknown.any():
        mean = layout.mean(theta[None], problem.sample.aged)[0]
        values = layout.values(theta[None], designs)
        guesses = problem.likelihood.starts(mean, values, layout)
        packed = layout.pack({**values, **guesses}, designs)
        theta = np.where(unknown, packed[-1], theta)
    return np.asarray(theta)


class _Standardised(LikelihoodModel):
    """A problem in coordinates of similar Hessian, which general optimisers need."""

    def __init__(self, problem: Problem, theta: Array) -> None:
        self.problem, self.work = problem, problem.working
        self.space = self.work.space
        self.origin = self.space.point(problem.to_working(theta[None]))[0]
        self.reference = problem.cost(theta[None])[0]
        self.unit, self.rows = np.ones(len(theta)), problem.sample.fish
        hessian = np.diag(self._terms(0 * self.unit, True)[2]) / self.rows
        self.unit = np.clip(np.nan_to_num(hessian**-0.5, nan=1.0), 1e-6, 1.0)
        super().__init__(problem.sample.y)

    def _point(self, params: Array) -> tuple[Array, Array]:
        """The point within the bounds, and how far ``params`` lie outside them."""
        wanted = self.origin + self.unit * params
        point = np.clip(wanted, self.space.lower, self.space.upper)
        return point, (wanted - point) / self.unit

    def theta(self, params: Array) -> Array:
        return self.problem.from_working(self.space.theta(self._point(params)[0][None]))[0]

    def _terms(self, params: Array, with_hessian: bool = False) -> tuple[float, Array, Array]:
        """Minus the log-likelihood up to a constant, its gradient and its Hessian."""
        point, outside = self._point(params)
        cost, gradient, hessian = self.work.at_point(point, with_hessian)
        derivative, cost_scale = self.unit * (outside == 0), self.work.cost_scale
        lost = cost_scale.deviance(cost, self.reference)[0] / 2
        factor = self.rows / 2 / cost_scale.magnitude(cost)[0]
        # Beyond a bound, a bowl leads the optimiser back.
        return (
            float(np.nan_to_num(lost, nan=np.inf)) + self.rows * outside @ outside / 2,
            factor * gradient * derivative + self.rows * outside,
            factor * hessian * np.outer(derivative, derivative)
            + self.rows * np.diag(1e-10 + (outside != 0)),
        )

    def loglike(self, params: Array) -> float:
        return -self._terms(params)[0]

    def score(self, params: Array) -> Array:
        return -self._terms(params)[1]

    def hessian(self, params: Array) -> Array:
        return -self._terms(params, True)[2]


def fit_with_statsmodels(
    problem: Problem, start: Array | None, method: str, maxiter: int, options: dict[str, Any]
) -> tuple[Solution, dict[str, object]]:
    """Run one of statsmodels' optimisers from ``start``, or from the result of the search."""
    if refused := {"bounds", "constraints"} & set(options):
        key = min(refused)
        raise ValueError(
            f"The optimiser works in coordinates of its own, so {key}= would not mean what it "
            "says. Give the model bounds= by name, such as bounds={'Linf': (40, 55)}."
        )
    inner = _Standardised(problem, search(problem).theta[0] if start is None else start)
    options = {
        "disp": False,
        **options,
        "full_output": True,
        "skip_hessian": True,
        "warn_convergence": False,
    }
    callback, size = options.get("callback"), problem.layout.size
    if callback is not None:
        options["callback"] = lambda params, *_: callback(inner.theta(params))
    # Nelder-Mead sizes its first simplex by the start, so a start of zero would stall it.
    inner.origin = inner.origin - inner.unit
    fitted = inner.fit(start_params=np.ones(size), method=method, maxiter=maxiter, **options)
    details: dict[str, object] = {
        k: v for k, v in fitted.mle_retvals.items() if np.isscalar(v) and k != "fopt"
    }

    theta = inner.theta(fitted.params)
    stopped, polished = refine(problem, theta, maxiter=0), refine(problem, theta)
    close = stopped.cost - polished.cost < 1e-8 * problem.cost_scale.magnitude(polished.cost)
    return polished if details.get("converged") or close[0] else stopped, details
