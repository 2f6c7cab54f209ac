"""The four ways to draw a new sample, and the jackknife."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..design.sample import slices
from ..numerics import Array, quiet
from ..optimize.solver import Solution
from .parallel import Streams, each

if TYPE_CHECKING:
    from .schemes import Scheme

METHODS = ("residual", "case", "wild", "parametric")
#: Resamples times rows held at once, which bounds the memory whatever ``nrep`` is.
CELLS = 2**20
#: Beyond this many rows or clusters, the jackknife leaves out groups of them.
JACKKNIFE_GROUPS = 1000


class Refit(Protocol):
    """Fits a batch of other lengths for the same rows, or of the same rows in other numbers."""

    #: Resamples that come from one seed. A change in it changes the draws.
    per_stream: int
    #: Resamples in one task: few enough that slow models show progress and share out well.
    batch: int

    def __call__(self, y: Array | None, counts: Array | None) -> Solution: ...


@runtime_checkable
class RefitWithPriors(Protocol):
    """Also moves the means of its priors, by so many of their standard deviations."""

    n_priors: int

    def __call__(self, y: Array | None, counts: Array | None, shifts: Array) -> Solution: ...


#: Draws so many data sets from a fitted model.
Simulator = Callable[[np.random.Generator, int], Array]


class Residuals(NamedTuple):
    """A fit's residuals in a form that can be drawn again."""

    #: They are exchangeable under the model.
    values: Array
    to_lengths: Callable[[Array], Array]
    #: Whether to centre them and restore the variance that fitting took from them.
    rescale: bool


class Cases:
    """Rows or whole clusters, drawn with replacement within strata.

    Where rows stand for several ``fish`` and there are no clusters, it is the fish that are drawn.
    """

    def __init__(
        self,
        rows: int,
        strata: Array | None = None,
        clusters: Array | None = None,
        fish: Array | None = None,
    ) -> None:
        self.rows, self.clusters, self.fish = rows, clusters, fish if clusters is None else None
        self.units = rows if clusters is None else int(clusters.max()) + 1
        if strata is not None and clusters is not None:
            of_cluster = np.zeros(self.units, dtype=int)
            of_cluster[clusters] = strata
            if (of_cluster[clusters] != strata).any():
                raise ValueError("Each of the groups must lie within one of the strata.")
            strata = of_cluster
        self.strata = strata
        sizes = np.bincount(np.zeros(self.units, int) if strata is None else strata, self.fish)
        if sizes.max() < 2:
            raise ValueError("There is nothing to resample: every stratum holds one row or group.")

    def positions(self, rng: np.random.Generator, count: int) -> Array:
        """For each unit, one drawn from its own stratum."""
        if self.strata is None:
            return rng.integers(self.units, size=(count, self.units))
        order, sizes = np.argsort(self.strata, kind="stable"), np.bincount(self.strata)
        first = (np.cumsum(sizes) - sizes)[self.strata]
        return order[first + (rng.random((count, self.units)) * sizes[self.strata]).astype(int)]

    def per_row(self, values: Array) -> Array:
        return values if self.clusters is None else values[:, self.clusters]

    def counts(self, rng: np.random.Generator, count: int) -> Array:
        """How often each row occurs in each resample, as a multiple of its fish."""
        if self.fish is not None:
            tally = np.empty((count, self.rows))
            strata = np.zeros(self.rows) if self.strata is None else self.strata
            for stratum in np.unique(strata):
                fish = self.fish[strata == stratum]
                tally[:, strata == stratum] = rng.multinomial(fish.sum(), fish / fish.sum(), count)
            return tally / self.fish
        drawn = self.positions(rng, count)
        drawn += self.units * np.arange(count)[:, None]
        occurrences = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        return self.per_row(occurrences.astype(float))


def batching(rows: int, *refits: Refit) -> tuple[int, int]:
    """The resamples in a stream, and the streams in a task."""
    per_stream = max(min(CELLS // rows, *(refit.per_stream for refit in refits)), 1)
    return per_stream, max(min(CELLS // rows, *(refit.batch for refit in refits)) // per_stream, 1)


class Resampler:
    """Draws a batch of samples and refits them. It is what a worker process receives."""

    def __init__(self, method: str, scheme: Scheme, cases: Cases) -> None:
        if method not in METHODS:
            raise ValueError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
        if cases.clusters is not None and method not in ("case", "wild"):
            raise ValueError(
                "groups= needs method='case' or 'wild', which keep a cluster together."
            )
        if cases.strata is not None and method not in ("case", "residual"):
            raise ValueError("strata= needs method='case' or 'residual'.")
        self.method, self.refit, self.cases = method, scheme.refit(), cases
        if method == "parametric":
            self._simulate = scheme.simulator()
        elif method != "case":
            self._residuals, self._to_lengths, rescale = scheme.residuals()
            if rescale:
                self._residuals = self._rescaled(scheme)

    def _rescaled(self, scheme: Scheme) -> Array:
        if self.method == "wild":
            return self._residuals / np.sqrt(np.maximum(1 - scheme.leverage(), 0.01))
        cases = self.cases
        strata = np.zeros(cases.rows, dtype=int) if cases.strata is None else cases.strata
        centres = np.bincount(strata, self._residuals) / np.bincount(strata)
        return (self._residuals - centres[strata]) * np.sqrt(cases.rows / scheme.fit.df_resid)

    def _draw_residuals(self, rng: np.random.Generator, count: int) -> Array:
        cases = self.cases
        if self.method == "residual":
            return self._residuals.take(cases.positions(rng, count))
        return self._residuals * cases.per_row(2 * rng.integers(2, size=(count, cases.units)) - 1)

    @quiet
    def __call__(self, streams: Streams) -> Solution:
        refit, y, counts = self.refit, None, None
        if self.method == "case":
            counts = drawn(self.cases.counts, streams)
        elif self.method == "parametric":
            y = drawn(self._simulate, streams)
        else:
            y = self._to_lengths(drawn(self._draw_residuals, streams))
        if isinstance(refit, RefitWithPriors) and (width := refit.n_priors):
            # A prior is one more observation. Were it not drawn again, it would seem certain.
            return refit(y, counts, drawn(lambda rng, n: rng.standard_normal((n, width)), streams))
        return refit(y, counts)


def drawn(draw: Callable[[np.random.Generator, int], Array], streams: Streams) -> Array:
    pieces = [draw(*stream) for stream in streams]
    return pieces[0] if len(pieces) == 1 else np.vstack(pieces)


def jackknife(refit: Refit, cases: Cases) -> Array:
    """The estimates without each row, cluster, or group of them in turn."""
    fish = cases.units if cases.fish is None else int(cases.fish.sum())
    groups = min(fish, JACKKNIFE_GROUPS if cases.rows <= 10_000 else 200)
    fish_in_unit = np.ones(cases.units) if cases.fish is None else cases.fish
    # The fish are dealt out to the groups in turn, shuffled so as not to follow a sorted table.
    shuffled = np.random.default_rng(0).permutation(cases.units)
    first_fish = shuffled.copy()
    if cases.fish is not None:
        first_fish[shuffled] = np.cumsum(cases.fish[shuffled]) - cases.fish[shuffled]
    size = math.prod(batching(cases.rows, refit))
    estimates = []
    for part in each(slices(groups, size), "jackknife"):
        left_out = np.arange(groups)[part, None]
        wait = (left_out - first_fish) % groups
        lost = np.ceil((fish_in_unit - wait) / groups)
        solution = refit(None, cases.per_row(1 - lost / fish_in_unit))
        estimates.append(solution.theta[solution.converged])
    return np.vstack(estimates)
