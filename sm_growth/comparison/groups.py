"""Which parameters differ between groups."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import InvalidTestWarning

from ..curves.numerics import Array, quiet
from ..estimation.constraints import named_dict
from ..estimation.error_models import SCALE
from ..exceptions import IdentificationWarning, warn
from ..inference.covariance import MODEL_BASED
from ..inference.estimate import check_alpha
from ..inference.parallel import check_nrep, each
from ..inputs.designs import formula_names
from ..inputs.formulas import parse, quoted
from ..reporting.summary import GrowthSummary, frame_table, interval_headers
from .models import add_weights, caveats, fixed_point, likelihood_row

#: Parameters that may vary without being asked for by name: 64 models.
MOST_PARAMETERS = 6
POOLED = "pooled"


class GroupComparison:
    """What :func:`compare_groups` returns.

    Attributes
    ----------
    table : DataFrame
        A row for each set of separate parameters, from ``"pooled"`` to all of them, with ``k, llf,
        aic, aicc, bic``, and ``delta`` and ``weight`` by AICc. ``lr, df, lr_pvalue, f, f_pvalue``
        test the row against the pooled fit. ``lr_pvalue_vs_all`` and ``f_pvalue_vs_all`` test
        whether the row's shared parameters differ after all. F tests need least squares.
    fits : dict
        The fitted results, under the labels of ``table``.
    best : str
        The label with the lowest AICc.
    differences : DataFrame
        For each pair of groups, the difference in every growth quantity when all the parameters
        that may vary are separate: ``estimate, std_err, lower, upper``. The limits are bootstrap
        percentiles with ``nrep``, and by the delta method without.
    n_failed : int
        Resamples that could not be refitted.
    """

    def __init__(self, fits: dict[str, Any], by: str, alpha: float) -> None:
        self.fits, self._by, self._alpha, self.n_failed = fits, by, alpha, 0
        self._separate = list(fits.values())[-1]
        self.table = pd.DataFrame(
            [likelihood_row(fit) for fit in fits.values()], pd.Index(list(fits), name="separate")
        )
        add_weights(self.table, "aicc")
        tests = pd.DataFrame([self._tests(fit) for fit in fits.values()], self.table.index)
        columns = ["lr", "df", "lr_pvalue", "f", "f_pvalue", "lr_pvalue_vs_all", "f_pvalue_vs_all"]
        self.table[columns] = tests.reindex(columns=columns)
        self.best = str(self.table["aicc"].idxmin())
        self.differences = self._separate._estimate.table(*self._difference_statistic(), alpha)
        self._notes = caveats(fits)

    def _tests(self, fit: Any) -> dict[str, float]:
        pooled, found = self.fits[POOLED], {}
        least_squares = fit._problem.least_squares
        if fit is not pooled:
            found["lr"], found["lr_pvalue"], found["df"] = fit.compare_lr_test(pooled)
            if least_squares:
                found["f"], found["f_pvalue"], _ = fit.compare_f_test(pooled)
        if fit is not self._separate:
            found["lr_pvalue_vs_all"] = self._separate.compare_lr_test(fit).pvalue
            if least_squares:
                found["f_pvalue_vs_all"] = self._separate.compare_f_test(fit).pvalue
        return found

    def _difference_statistic(self) -> tuple[Any, pd.Index]:
        """Differences between groups, each evaluated as if every fish were in it."""
        observations, estimate = self._separate.model._observations, self._separate._estimate
        frame = observations.rows.frame
        levels = frame[self._by].drop_duplicates()
        levels = levels.sort_values(
            key=None if levels.dtype != object else lambda c: c.astype(str)
        ).tolist()
        designs = {
            name: np.array(
                [
                    design.evaluate(frame.assign(**{self._by: level})).mean(axis=0)
                    for level in levels
                ]
            )
            for name, design in observations.designs.items()
        }
        earlier, later = np.array(list(combinations(range(len(levels)), 2))).T
        curve, point = estimate.curve, estimate.quantities(estimate.theta[None], designs)
        phases = [n for n, p in curve.parameters.items() if p.kind == "phase"] + list(
            curve._derived_phases
        )
        names = [name for name, value in point.items() if len(np.unique(value)) > 1]

        @quiet
        def statistic(theta: Array) -> Array:
            found, gaps = estimate.quantities(theta, designs), []
            for name in names:
                # December and January are a month apart, not eleven.
                years = (
                    np.rint(point[name][:, later] - point[name][:, earlier])
                    if name in phases
                    else 0
                )
                gaps.append(found[name][:, later] - found[name][:, earlier] - years)
            return (
                np.stack(gaps, axis=-1).reshape(len(theta), -1)
                if gaps
                else np.empty((len(theta), 0))
            )

        pairs = [f"{levels[b]} - {levels[a]}" for a, b in zip(earlier, later)]
        return statistic, pd.MultiIndex.from_product([pairs, names], names=[self._by, "quantity"])

    def _resample(self, nrep: int, rng: Any, groups: Any, n_jobs: int | None) -> None:
        strata: str | None = self._by
        if groups is not None:
            model = self._separate.model
            clusters, levels = (
                model._group_codes(groups, "groups"),
                model._group_codes(self._by, "by"),
            )
            # A cluster that holds several of the groups, as a haul does both sexes, stays whole.
            if len(set(zip(clusters, levels))) > clusters.max() + 1:
                strata = None
        boot = self._separate.bootstrap(
            nrep, "case", rng, strata=strata, groups=groups, n_jobs=n_jobs
        )
        self.differences = boot._table(*self._difference_statistic(), self._alpha, "percentile")
        self.n_failed = boot.n_failed
        self._notes.append(
            f"The limits of differences come from {nrep} case resamples; {boot.n_failed} failed."
        )

    def summary(self) -> GrowthSummary:
        """The models, their tests, the differences between groups, and any caveats."""
        table = fixed_point(self.table.astype({"df": "Int64"}))
        pooled = table[["df", "lr", "lr_pvalue", "f", "f_pvalue"]].iloc[1:]
        separate = table[["lr_pvalue_vs_all", "f_pvalue_vs_all"]].iloc[:-1]
        headers = ["difference", "std err", *interval_headers(self._alpha)]
        tables = [
            frame_table(
                table[["k", "llf", "aicc", "delta", "weight"]], f"Parameters separate by {self._by}"
            ),
            frame_table(pooled, "Against the pooled fit", missing=""),
            frame_table(separate, "Against the fit with all separate", missing=""),
            frame_table(
                self.differences.set_axis(headers, axis=1), "Differences, with all separate"
            ),
        ]
        return GrowthSummary(tables, [f"Lowest AICc: {self.best}.", *self._notes])


def _without(formula: str, by: str) -> str:
    """A formula without its terms in ``by``; empty if only a constant is left."""
    if by not in formula_names(formula):
        return formula
    terms = [term.name() for term in parse(formula).rhs_termlist if term.factors]
    return " + ".join(term for term in terms if by not in formula_names(term))


def _fit_combinations(model: Any, observations: Any, by: str, chosen: list[str]) -> dict[str, Any]:
    """A fit for each set of separate parameters, each started from the smaller sets too."""
    shared = {
        name: _without(formula, by) if name in chosen else formula
        for name, formula in observations.param_formulas.items()
    }
    shared = {name: formula for name, formula in shared.items() if formula}
    term = f"C({quoted(by)})"
    crossed = {name: f"({shared[name]}) * {term}" if name in shared else term for name in chosen}
    sets = [names for size in range(len(chosen) + 1) for names in combinations(chosen, size)]
    fits: dict[tuple[str, ...], Any] = {}
    for names in each(sets, "groups"):
        formulas = {**shared, **{name: crossed[name] for name in names}}
        nested = [fits[smaller] for smaller in combinations(names, len(names) - 1)] if names else []
        variant = model._built(observations.with_formulas(formulas), model._options)
        fits[names] = variant._fit_above(nested)
    return {", ".join(names) or POOLED: fit for names, fit in fits.items()}


def compare_groups(
    res: Any,
    by: Any,
    nrep: int = 0,
    rng: Any = None,
    *,
    vary: Any = None,
    groups: Any = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
) -> GroupComparison:
    """Fit every combination of shared and separate parameters, and test them.

    The fits keep the curve, errors, fixed values, bounds and other formulas of ``res``. The tests
    assume that the groups share one error model and that fish are independent.

    Parameters
    ----------
    res : GrowthResults
        Any nonlinear fit.
    by : str or array_like
        The groups, as a column of the fitted data or as values. Rows that lack one are dropped
        from every fit.
    nrep : int
        Case resamples, within groups, for the intervals of the differences.
    rng : int or Generator, optional
    vary : list of str, optional
        The parameters that may differ; by default all the free ones of the curve.
    groups : str or array_like, optional
        Clusters to keep together in the resamples.
    alpha : float
    n_jobs : int, optional

    Returns
    -------
    GroupComparison
    """
    if not hasattr(res, "_problem"):
        twin = getattr(getattr(res, "model", None), "_twin", "Fabens")
        raise ValueError(f"compare_groups needs the results of a nonlinear model, such as {twin}.")
    check_alpha(alpha)
    check_nrep(nrep, 0)
    model = res.model
    chosen = _chosen_parameters(model, vary)
    column = model._observations.rows.column(by, "group")
    known = (codes := model._group_codes(by, "by", complete=False)) >= 0
    if codes.max() < 1:
        raise ValueError(f"{column.name!r} has only one group, so there is nothing to compare.")
    name, frame = str(column.name), model._observations.rows.frame
    while name in frame and not frame[name].equals(column):  # as with by=data["depth"] > 10
        name += "_group"
    observations = model._observations.with_column(name, column).keep(known)
    fits = _fit_combinations(model, observations, name, chosen)

    if res.cov_type not in MODEL_BASED:
        warn(
            f"The group tests trust the error model, and ignore cov_type={res.cov_type!r}.",
            InvalidTestWarning,
        )
    comparison = GroupComparison(fits, name, alpha)
    doubtful = [label for label, fit in fits.items() if fit._warnings or not fit.converged]
    if doubtful:
        warn(
            f"The data do not determine {len(doubtful)} of the {len(fits)} fits "
            f"({'; '.join(doubtful[:4])}), so tests that involve them are rough. summary() says "
            "why, and vary= can leave them out.",
            IdentificationWarning,
        )
    if not known.all():
        comparison._notes.append(f"{(~known).sum()} rows without {name} are left out of every fit.")
    if nrep:
        comparison._resample(nrep, rng, groups, n_jobs)
    return comparison


def _chosen_parameters(model: Any, vary: Any) -> list[str]:
    free = [name for name in model._problem.layout.blocks if name != SCALE]
    if vary is not None:
        chosen = named_dict(dict.fromkeys([vary] if isinstance(vary, str) else vary), "vary", free)
        if not chosen:
            raise ValueError(f"vary is empty. Choose from {', '.join(free)}.")
        return [name for name in free if name in chosen]
    free = [name for name in free if name in model._curve.parameters]
    if len(free) > MOST_PARAMETERS:
        raise ValueError(
            f"{len(free)} parameters give {2 ** len(free)} models. Choose those that may differ, "
            f"such as vary={free[:2]!r}."
        )
    return free
