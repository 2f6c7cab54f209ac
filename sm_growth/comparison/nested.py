"""A likelihood-ratio test whose null distribution is simulated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning, InvalidTestWarning

from ..data.codec import Saveable
from ..data.constraints import check_nrep
from ..design.sample import Sample
from ..exceptions import warn
from ..inference.bootstrap import failure_note
from ..inference.fit import fit_of
from ..inference.hypotheses import as_restriction, lr_test
from ..inference.likelihood_fit import LikelihoodFit
from ..inference.nesting import slack
from ..inference.parallel import Streams, replicate
from ..inference.resampling import Simulator
from ..numerics import Array, quiet
from ..optimize.problem import Problem
from ..optimize.search import search


@dataclass(frozen=True)
class BootstrapTest(Saveable, kind="bootstrap test"):
    """What :func:`bootstrap_lr_test` returns.

    Attributes
    ----------
    statistic : float
        Twice the difference in log-likelihood.
    pvalue : float
        ``(1 + draws at least as large) / (1 + draws)``.
    draws : ndarray
        The statistic in each simulated data set.
    n_failed : int
        Data sets that could not be fitted, and are not among the draws.

    Examples
    --------
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
    >>> seasonal = smg.Somers.from_formula("length ~ age", fish).fit()
    >>> test = smg.bootstrap_lr_test(seasonal, res, nrep=9, rng=1)  # use 999 for a report
    >>> len(test.draws), test.n_failed
    (9, 0)
    """

    statistic: float
    pvalue: float
    draws: Array
    n_failed: int

    def _state(self) -> tuple[dict[str, object], list[object]]:
        return {key: getattr(self, key) for key in ("statistic", "pvalue", "draws", "n_failed")}, []

    def _restore(self, state: dict[str, Any], results: list[Any]) -> None:
        vars(self).update(state)

    def __repr__(self) -> str:
        return (
            f"<Bootstrap LR test: statistic={self.statistic:.4g}, pvalue={self.pvalue:.4g}, "
            f"draws={len(self.draws)}, failed={self.n_failed}>"
        )


@dataclass(frozen=True)
class _NullStatistics:
    """Simulates from the restricted fit, and searches for both fits as for the real data.

    A refit from the estimate would not do: under the null hypothesis the extra parameters may
    have their optimum anywhere, and missing it would make the test too eager.
    """

    full: Problem
    restricted: Problem
    simulate: Simulator
    simulated_sample: Callable[[Sample, Array], Sample]

    @quiet
    def __call__(self, streams: Streams) -> list[float]:
        ((rng, count),) = streams
        return [
            2 * (self._loglike(self.full, y) - self._loglike(self.restricted, y))
            for y in self.simulate(rng, count)
        ]

    def _loglike(self, problem: Problem, y: Array) -> float:
        return _best_loglike(problem.on(self.simulated_sample(problem.sample, y)))


def _best_loglike(simulated: Problem) -> float:
    try:
        solution = search(simulated)
    except ValueError:  # no finite likelihood, as for a length below zero with lognormal errors
        return np.nan
    return (
        float(simulated.cost_scale.loglike(solution.cost)[0]) if solution.converged[0] else np.nan
    )


def bootstrap_lr_test(
    full: Any, restricted: Any, nrep: int = 999, rng: Any = None, n_jobs: int | None = None
) -> BootstrapTest:
    """Test a fit against a nested one, where the chi-square distribution does not hold.

    That is so when the restriction lies on a bound (NGT = 0) or leaves a parameter undefined (one
    growth phase against two, no season against a season).

    Parameters
    ----------
    full, restricted : GrowthResults
        Nonlinear fits to the same fish.
    nrep : int
        Data sets simulated from ``restricted``. Each gets a global search for both models.
    rng : int or Generator, optional
    n_jobs : int, optional

    Returns
    -------
    BootstrapTest

    Examples
    --------
    Is growth seasonal? With 19 data sets the p-value cannot fall below 0.05, so use more.

    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
    >>> seasonal = smg.Somers.from_formula("length ~ age", fish).fit()
    >>> float(smg.bootstrap_lr_test(seasonal, res, nrep=19, rng=1).pvalue)
    0.05
    """
    larger = fit_of(full)
    if not isinstance(larger, LikelihoodFit):
        raise ValueError("bootstrap_lr_test needs the results of two nonlinear models.")
    smaller = as_restriction(larger, fit_of(restricted))
    if smaller.llf > larger.llf + slack(larger, smaller):
        warn("The restricted model fits better, so the two are not nested.", InvalidTestWarning)
    statistic = max(lr_test(larger, smaller).statistic, 0.0)
    of_full, null = (fit.scheme.for_method("parametric") for fit in (larger, smaller))
    task = _NullStatistics(
        of_full.fit.problem, null.fit.problem, quiet(null.simulator)(), null.simulated_sample
    )
    draws = np.concatenate(replicate(task, check_nrep(nrep, 1), 10, rng, n_jobs, "LR test"))
    draws = np.maximum(draws[np.isfinite(draws)], 0)
    if len(draws) < nrep:
        warn(failure_note(nrep - len(draws), nrep), ConvergenceWarning)
    pvalue = (1 + np.sum(draws >= statistic - 1e-6)) / (1 + len(draws))
    return BootstrapTest(statistic, float(pvalue), draws, nrep - len(draws))
