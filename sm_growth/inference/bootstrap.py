"""Bootstrap draws, and the intervals and bands that they give."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..data.constraints import check_nrep
from ..design.matrices import Matrix
from ..design.sample import slices
from ..exceptions import IdentificationWarning, warn
from ..numerics import Array, quiet
from .estimate import FAR_ASYMPTOTE, RUN_OFF, Statistic, check_alpha, touches
from .findings.small_groups import LEAST_RESAMPLED_CLUSTERS, count_units, few_rows
from .fit import Fit
from .parallel import replicate
from .resampling import Cases, Resampler, batching, jackknife
from .schemes import IGNORED_CLUSTERS, Scheme

SPREAD = ["std_err", "lower", "upper"]


def percentiles(draws: Array, levels: Array) -> Array:
    """Each column's quantiles at its own ``levels`` (2 by columns), by the (n + 1) rule.

    Unlike numpy's, these take infinite draws. A column with undefined draws has no quantiles.
    """
    ordered = np.sort(draws, axis=0)
    place = np.clip(np.nan_to_num(levels) * (len(draws) + 1) - 1, 0, len(draws) - 1)
    place = np.round(place, 9)
    low = np.take_along_axis(ordered, np.floor(place).astype(int), axis=0)
    high = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=0)
    between = np.where(low == high, low, low + (place % 1) * (high - low))
    between = np.where(np.isinf(low), low, between)
    return np.where(np.isnan(levels) | np.isnan(ordered[-1]), np.nan, between)


def failure_note(failed: int, nrep: int) -> str:
    return (
        f"{failed} of {nrep} refits failed, also from other starts, and are left out. The "
        "resamples that fail are the odd ones, so the results may look more certain than they are."
    )


class Draws:
    """The refits of one bootstrap."""

    @quiet
    def __init__(
        self,
        fit: Fit,
        nrep: int,
        method: str,
        strata: Any,
        groups: Any,
        rng: Any,
        n_jobs: int | None,
    ) -> None:
        scheme = fit.scheme.for_method(method)
        cases = (scheme.cases if method == "case" else scheme.given_cases)(strata, groups)
        self.fit, self.nrep = fit, check_nrep(nrep, 1, len(fit.estimate.theta))
        self.resampler = resampler = Resampler(method, scheme, cases)
        per_stream, together = batching(cases.rows, resampler.refit)
        pieces = replicate(resampler, self.nrep, per_stream, rng, n_jobs, "bootstrap", together)
        converged = np.concatenate([piece.converged for piece in pieces])
        self.theta = np.vstack([piece.theta for piece in pieces])[converged]
        self.numbers = pd.Index(np.flatnonzero(converged), name="resample")
        self.n_failed = self.nrep - len(self.theta)
        if not len(self.theta):
            raise ValueError(
                f"None of the {nrep} resamples could be refitted. The model is too rich for these "
                "data: fix a parameter, or choose a simpler model or another method."
            )
        self.notes = scheme.notes()
        if groups is None and fit.choice.kind.lower() == "cluster":
            self.notes.append(IGNORED_CLUSTERS)
        if self.nrep < 20:
            self.notes.append(f"{self.nrep} resamples are too few for limits. Use 999 or more.")
        if self.n_failed:
            self.notes.append(failure_note(self.n_failed, self.nrep))
            warn(self.notes[-1], ConvergenceWarning)
        self._note_far_asymptotes()
        for text in scheme.doubts_about(self.growth):
            self.notes.append(text)
            warn(text, IdentificationWarning)
        #: The anchors whose uncertainty these resamples cannot show, by the reason.
        self.blind = {why: mask for why, mask in _blind_spots(scheme, method, cases) if mask.any()}
        self.notes += list(self.blind)

    @cached_property
    def growth(self) -> dict[str, Array]:
        """The growth quantities of each refit, at the mean of the design."""
        estimate, designs = self.fit.estimate, self.fit.spec.designs_at(None)[0]
        quantities = estimate.quantities(estimate.values(self.theta, designs), designs)
        return {name: draws[:, 0] for name, draws in quantities.items()}

    def _note_far_asymptotes(self) -> None:
        if "Linf" not in self.growth or np.ptp(self.growth["Linf"]) == 0:
            return
        ratio = self.growth["Linf"] / self.fit.estimate.longest
        far, gone = int((ratio > FAR_ASYMPTOTE).sum()), int((ratio > RUN_OFF).sum())
        if far:
            self.notes.append(
                f"Linf is over three times the longest fish in {far} of {len(ratio)} refits, and "
                f"runs off in {gone}. Those draws are kept, so trust the limits rather than the "
                "standard error; an upper limit far beyond any fish means that there is none."
            )
        if gone > 0.025 * len(ratio) and self.fit.curve.expects_asymptote:
            warn(self.notes[-1], IdentificationWarning)

    @cached_property
    def _jackknife(self) -> Array:
        return jackknife(self.resampler.refit, self.resampler.cases)

    def parts(self, quantities: int) -> list[slice]:
        """Quantities in parts whose draws take little memory."""
        return slices(max(quantities, 1), 2**21 // len(self.theta))

    def table(self, statistic: Statistic, alpha: float, method: str = "percentile") -> pd.DataFrame:
        pieces, contrast = [statistic], statistic.contrast
        if contrast is not None:  # there can be a great many pairs of groups
            offset = np.broadcast_to(statistic.offset, contrast.shape[0])
            parts = self.parts(len(offset))
            pieces = [statistic._replace(contrast=contrast[p], offset=offset[p]) for p in parts]
        evaluate = self.fit.estimate.evaluate
        tables = [self.summarise(partial(evaluate, piece), alpha, method) for piece in pieces]
        table = pd.concat(tables, ignore_index=True)
        if self.blind:
            table.loc[self.unseen(self.fit.estimate.linearised(statistic)[1]), SPREAD] = np.nan
        return table

    def unseen(self, gradient: Matrix) -> Array:
        """Which quantities with these derivatives get no limits. Warns of the reason."""
        hidden = np.zeros(gradient.shape[0], dtype=bool)
        for reason, anchors in self.blind.items():
            affected = touches(gradient, anchors)
            if affected.any():
                warn(reason, IdentificationWarning)
            hidden |= affected
        return hidden

    @quiet
    def summarise(
        self, function: Callable[[Array], Array], alpha: float, method: str
    ) -> pd.DataFrame:
        """The estimate, standard error and limits of a function of a batch of vectors."""
        check_alpha(alpha)
        if method not in ("percentile", "bca"):
            raise ValueError(f"Unknown method {method!r}. Choose 'percentile' or 'bca'.")
        value, draws = function(self.fit.estimate.theta[None])[0], function(self.theta)
        levels = central_levels(alpha, len(value))
        if method == "bca":
            levels = _bca_levels(value, draws, function(self._jackknife), levels)
        lower, upper = percentiles(draws, levels)
        error = np.std(draws - draws[0], axis=0, ddof=1) if len(draws) > 1 else np.nan
        return pd.DataFrame({"estimate": value, "std_err": error, "lower": lower, "upper": upper})


def _blind_spots(scheme: Scheme, method: str, cases: Cases) -> Iterator[tuple[str, Array]]:
    if method == "wild":
        yield (
            "The wild bootstrap keeps the size of every residual, so it gives no limits for the "
            "error model's parameters. Use method='case' or 'parametric' for those.",
            scheme.fit.estimate.of_errors,
        )
    if method == "parametric" or (method == "residual" and cases.strata is None):
        return
    touched = scheme.touched_rows()
    units = count_units(touched, cases.per_row(np.arange(cases.units)[None])[0])
    if cases.clusters is None:
        units = touched.sum(axis=0)
        thin, what = few_rows(touched, scheme.leverage), "too few fish"
    else:
        thin = units < LEAST_RESAMPLED_CLUSTERS
        what = f"fewer than {LEAST_RESAMPLED_CLUSTERS} clusters"
    yield (
        f"The sample or one of its groups has {what} to resample, so what depends on it gets no "
        "limits. Merge groups, or use profile intervals or method='parametric'.",
        thin,
    )
    if cases.strata is not None:
        # Drawing n from a stratum of n shows (n - 1) / n of its variance.
        strata = count_units(touched, cases.per_row(cases.strata[None])[0])
        yield (
            "The strata are too small: resampling within them would hide much of the variance, so "
            "there are no limits. Merge strata until they hold four or more.",
            (strata > 0.3 * units) & ~thin,
        )


def central_levels(alpha: float, columns: int) -> Array:
    return np.tile([[alpha / 2], [1 - alpha / 2]], columns)


def _bca_levels(value: Array, draws: Array, left_out: Array, levels: Array) -> Array:
    """Efron's (1987) bias-corrected and accelerated levels."""
    # Draws that equal the estimate, as on a bound, count half.
    below = (draws < value).mean(axis=0) + (draws == value).mean(axis=0) / 2
    bias = special.ndtri(np.clip(below, 0.5 / len(draws), 1 - 0.5 / len(draws)))
    influence = left_out.mean(axis=0) - left_out
    squares, cubes = (influence**2).sum(axis=0), (influence**3).sum(axis=0)
    acceleration = np.nan_to_num(cubes / (6 * squares**1.5))
    shifted = bias + special.ndtri(levels)
    return np.asarray(special.ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 1e-9)))
