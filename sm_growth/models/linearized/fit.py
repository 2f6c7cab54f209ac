"""A linearised method's solution, and the fit that it gives with a choice of covariance."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from statsmodels.stats import sandwich_covariance

from ...design.inverse import Covariance
from ...design.matrices import indicators
from ...design.sample import Sample, row_codes
from ...inference.covariance import CovarianceChoice
from ...inference.findings import Findings
from ...inference.fit import Diagnostics, Fit
from ...inference.influence import Influence, leverage
from ...inference.likelihood_fit import LikelihoodFit
from ...inference.misfit.opinions import growth_in_words, hausman, spanning_rows
from ...inference.misfit.questions import LEVEL
from ...inference.misfit.residuals import Answer, QuantileResiduals, quantile_residuals, variance_of
from ...inference.resampling import Residuals, Simulator
from ...inference.schemes import Scheme
from ...inference.specification import LikelihoodSpecification, Specification
from ...likelihood.density import Density
from ...likelihood.error_models import SCALE, Normal
from ...numerics import Array, Values, quiet
from ...optimize.search import search
from .regressions import Regression, RegressionEstimate, RegressionScatter, examine_growth


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionSpecification(Specification):
    #: If the user has given one.
    Linf: float | None
    iterate: bool

    def saved_options(self) -> dict[str, object]:
        own = {"Linf": self.Linf, "iterate": self.iterate, "inclusive": self.inclusive}
        return {**self.curve_options, **own}

    @classmethod
    def restored_fields(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        seasons = options.get("seasons")
        return {
            "curve_options": {} if seasons is None else {"seasons": seasons},
            "inclusive": options.get("inclusive", False),
            "Linf": options["Linf"],
            "iterate": bool(options.get("iterate")),
        }


@dataclass(frozen=True, eq=False)
class Solved:
    """The regression at its Linf, before any covariance is chosen."""

    spec: RegressionSpecification
    regression: Regression
    theta: Array
    converged: bool
    #: The nonlinear model to which warnings point.
    twin: str
    response_name: str
    names: list[str]
    response: Array
    design: Array

    @cached_property
    def leverage(self) -> Array:
        return leverage(self.design)


@dataclass(frozen=True, eq=False)
class RegressionFit(Fit):
    solved: Solved

    @classmethod
    @quiet
    def of(
        cls, solved: Solved, choice: CovarianceChoice, covariance: Array, df: float
    ) -> RegressionFit:
        """``covariance`` and ``df`` are those of the regression, which takes Linf as known."""
        regression, theta, spec = solved.regression, solved.theta, solved.spec
        df_resid = len(spec.sample) - len(theta)
        findings = Findings(np.zeros(len(theta), dtype=bool))
        findings = regression.examine(theta, np.sqrt(np.diag(covariance)), solved.twin, findings)
        if regression.searched:
            covariance = _with_search(solved, choice, covariance)
            kind = choice.kind.lower()
            if kind != "hac" and not kind.startswith(("nonrobust", "hc", "cluster")):
                findings = findings.with_warning(
                    f"cov_type={choice.kind!r} cannot be carried through the search for Linf, so "
                    "the growth quantities have no standard errors. Pass Linf=, or fit "
                    f"{solved.twin}."
                )
                findings = findings.hiding(True)
        sizes = np.abs(theta) + np.sqrt(np.diag(covariance)) + 1e-300
        estimate = RegressionEstimate(
            spec.curve,
            theta,
            regression.values,
            sizes,
            Covariance.full(covariance / np.outer(sizes, sizes)),
            findings.undetermined,
            # statsmodels would use normal limits, which are far too short with few clusters.
            df if choice.use_t or choice.kind.lower() == "cluster" else np.inf,
            spec.sample.longest,
        )
        estimate, findings = examine_growth(estimate, spec, solved.twin, findings)
        return cls(
            spec, solved.names, estimate, findings, solved.converged, df_resid, choice, solved
        )

    @property
    def nonlinear_name(self) -> str:
        return self.solved.twin

    def quantile_residuals(self) -> QuantileResiduals:
        def predictive(values: Values) -> Density:
            return Density.about(Normal(), self.curve, {**values, SCALE: sd}, self.sample)

        sd = np.sqrt(self.ssr_length / self.df_resid)
        return quantile_residuals(self, predictive, variance_of(self))

    def second_opinion(self) -> Answer | None:
        """The same curve, fitted to the lengths themselves."""
        given = self.solved.regression.Linf
        fields = {
            "errors": Normal(),
            "fixed": {} if given is None else {"Linf": given},
            "bounds": {},
            "priors": {},
        }
        fields.update(
            {f.name: getattr(self.spec, f.name) for f in dataclasses.fields(Specification)}
        )
        spec = LikelihoodSpecification(**cast(dict[str, Any], fields))
        clustered = (
            self.choice.kind.lower() == "cluster" and np.ndim(self.choice.keywords["groups"]) == 1
        )
        choice = (
            CovarianceChoice("cluster", self.choice.keywords)
            if clustered
            else CovarianceChoice("HC1")
        )
        twin = LikelihoodFit.finish(spec, search(spec.problem), choice)
        rows = spanning_rows(self.sample, self.sample.tags.length, [np.arange(len(self.sample))])
        statistic, pvalue = hausman(twin, self, rows)
        text = (
            f"{self.solved.twin}, which fits the lengths themselves, gives "
            f"{growth_in_words(twin.growth_params)}, against {growth_in_words(self.growth_params)} "
            "here."
        )
        return Answer(statistic, pvalue, text + (" Report that one." if pvalue < LEVEL else ""))

    @property
    def remedies(self) -> dict[str, str]:
        twin = self.solved.twin
        return {
            "spread": f"Use cov_type='HC3', or fit {twin} with errors='grotag'.",
            "shape": f"Look at get_influence() for wrong records, or fit {twin} with "
            "errors='student'.",
        }

    @property
    def scheme(self) -> RegressionScheme:
        return RegressionScheme(self)

    def predictive(self, rows: Sample) -> Density:
        mean = self.estimate.evaluate(self.estimate.mean(rows))
        return Density(Normal(), mean, {SCALE: np.sqrt(self.ssr_length / self.df_resid)}, rows)

    @quiet
    def diagnostics(self) -> Diagnostics:
        solved, labels = self.solved, self.observations.rows.labels
        fitted = solved.design @ solved.theta[: len(self.names)]
        residuals = solved.response - fitted
        scores = residuals / np.sqrt(residuals @ residuals / self.df_resid)
        influence = Influence(solved.leverage, scores, scores, self.df_resid, labels)
        return Diagnostics(solved.response_name, fitted, scores, influence)


class RegressionScheme(Scheme):
    fit: RegressionFit

    def refit(self) -> Regression:
        return self.fit.solved.regression

    def leverage(self) -> Array:
        return self.fit.solved.leverage

    def _scatter(self) -> tuple[RegressionScatter | Density, Array]:
        """The errors from which lengths are drawn, and the residuals on their scale."""
        fit, regression = self.fit, self.refit()
        theta = fit.solved.theta
        # Simulating from the biased estimate itself would put the bias in the draws twice.
        unbiased = theta - regression.bias(theta) if regression.searched else theta
        # Errors on the regression's scale could never take a fish past Linf, and that is what
        # upsets the search. But a length's error would swamp the rate of a quick recapture.
        if regression.per_year or not regression.searched:
            if regression.searched and unbiased[-1] > 1.001 * fit.sample.longest:
                theta = unbiased
            residuals = regression.residuals(theta)
            sd = np.sqrt(residuals @ residuals / fit.df_resid)
            return RegressionScatter(regression, theta, sd), residuals / sd
        means = fit.estimate.evaluate(fit.estimate.mean(fit.sample), np.array([theta, unbiased]))
        mean = means[np.nanargmin(((fit.sample.y - means) ** 2).sum(axis=1))]
        residuals = fit.sample.y - mean
        sd = np.sqrt(residuals @ residuals / fit.df_resid)
        return Density(Normal(), mean[None], {SCALE: sd}, fit.sample), residuals / sd

    def residuals(self) -> Residuals:
        scatter, residuals = self._scatter()
        return Residuals(np.nan_to_num(residuals), scatter.lengths, True)

    def simulator(self) -> Simulator:
        return self._scatter()[0].sample

    def notes(self) -> list[str]:
        if not self.refit().searched:
            return super().notes()
        return [
            *super().notes(),
            "Resampling shows the spread of this method but not its bias, so these limits can miss "
            f"the truth. The fit's own growth_table() allows for both, and {self.fit.solved.twin} "
            "is not biased.",
        ]

    def doubts_about(self, draws: Mapping[str, Array]) -> list[str]:
        if not self.refit().searched or self.fit.findings.warnings:
            return []
        for name in ("Linf", "K"):
            below = np.mean(draws[name] < self.fit.growth_params[name])
            if len(draws[name]) >= 40 and not 0.025 <= below <= 0.975:
                return [
                    f"Nearly all the resamples put {name} {'below' if below > 0.5 else 'above'} "
                    "its estimate, so the method is strongly biased on these data and the limits "
                    f"mean little. Fit {self.fit.solved.twin}."
                ]
        return []

    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.fit.names, *self.fit.growth_params.index]))

    def plotted_columns(self) -> list[str]:
        given = [] if self.refit().Linf is None else ["Linf"]
        names = [name for name in self.fit.curve.parameters if name not in given]
        return names if len(names) <= 6 else [name for name in ("Linf", "K") if name not in given]


def _with_search(solved: Solved, choice: CovarianceChoice, known_Linf: Array) -> Array:
    """A covariance that allows for the search for Linf, and for the method's bias."""
    regression, theta = solved.regression, solved.theta
    # A row with high leverage has a small residual of its own making, as in HC3.
    moves = regression.influences(theta) / np.maximum(1 - solved.leverage, 0.05)[:, None]
    covariance = _summed(moves, choice)
    # With few fish a sandwich is noisy, and searching for Linf cannot add certainty.
    least = np.append(np.diag(known_Linf), 0)
    covariance += np.diag(np.maximum(least - np.diag(covariance), 0))
    return np.asarray(covariance + np.outer(*[regression.bias(theta)] * 2))


def _summed(moves: Array, choice: CovarianceChoice) -> Array:
    """The covariance of the sum of the rows' moves, which may be related as ``choice`` says."""

    def clustered(codes: Array) -> Array:
        sums = indicators(codes, codes.max() + 1).T @ moves
        return np.asarray(sums.T @ sums * len(sums) / (len(sums) - 1))

    kind, keywords = choice.kind.lower(), choice.keywords
    if kind == "hac":
        weights = keywords.get("kernel", keywords.get("weights_func", "bartlett"))
        weights = sandwich_covariance.kernel_dict.get(weights, weights)
        return np.asarray(sandwich_covariance.S_hac_simple(moves, keywords["maxlags"], weights))
    if kind != "cluster":
        return moves.T @ moves
    if keywords["groups"].ndim == 1:
        return clustered(keywords["groups"])
    one, other = keywords["groups"].T
    return clustered(one) + clustered(other) - clustered(row_codes([one, other]))


def cluster_columns(groups: Any) -> list[Any]:
    """A user's cluster ``groups`` as one column, or as the two of a two-way clustering."""
    if isinstance(groups, pd.DataFrame):
        return [column for _, column in groups.items()]
    if isinstance(groups, list | tuple) and len(groups) <= 2:
        return list(groups)
    return list(np.asarray(groups).T) if np.ndim(groups) == 2 else [groups]
