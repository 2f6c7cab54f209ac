"""A fit of a likelihood to the lengths themselves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from statsmodels.tools.sm_exceptions import ValueWarning

from ..data.columns import name_rows
from ..design.inverse import Covariance
from ..design.matrices import Designs
from ..design.sample import Sample
from ..exceptions import warn
from ..likelihood.base import Likelihood, Predictive
from ..likelihood.density import Density
from ..likelihood.error_models import SCALE
from ..numerics import Array, Number, central_differences, quiet
from ..optimize.problem import Problem
from ..optimize.quadrature_order import Accuracy, at_order, tolerance
from ..optimize.refit import Refitter
from .covariance import CovarianceChoice, Information
from .estimate import Estimate
from .findings.identification import Findings, examine
from .findings.size_limits import examine_limits
from .findings.small_groups import LEAST_CLUSTERS, count_units, few_rows, touched_rows
from .findings.spikes import examine_spike
from .fit import Diagnostics, Fit
from .influence import Influence
from .priors import examine_priors
from .resampling import Noise
from .specification import LikelihoodSpecification

NO_SCATTER = "Carried beyond the fitted fish, the error model's scatter falls below zero"
KEEP_SCATTER = "Stay within the ages that were fitted, or use errors='cv'."


@dataclass(frozen=True, eq=False)
class LikelihoodFit(Fit):
    spec: LikelihoodSpecification
    information: Information
    cost: float
    #: Degrees of freedom for t intervals, which clusters lower.
    df_inference: float
    #: With the likelihood as fine as the estimate needed.
    problem: Problem
    accuracy: Accuracy

    #: What a quadrature runs over, and what to do if it does not settle.
    integral: ClassVar[tuple[str, str]] = "the groups' effects", "let fewer parameters vary"
    #: How much finer than the estimate's a quadrature must be for its second derivatives.
    spare_orders: ClassVar[int] = 0

    @classmethod
    @quiet
    def at(
        cls,
        spec: LikelihoodSpecification,
        theta: Array,
        converged: bool,
        choice: CovarianceChoice | None,
        accuracy: Accuracy,
    ) -> LikelihoodFit:
        """Everything that follows from an estimate."""
        problem, choice = at_order(spec.problem, accuracy.order), choice or CovarianceChoice()
        if spec.sample.sampling_weights is not None:
            choice = choice.design_based()
        layout, regular, df = problem.layout, problem.regular, spec.df_resid
        cost = float(problem.likelihood.unit_costs(layout, theta).sum() + problem.prior_cost(theta))
        dispersion = problem.likelihood.dispersion(cost, df)
        working = problem.to_working(theta[None], regular)[0]
        information = Information(at_order(regular, cls.spare_orders), working, dispersion)
        if choice.kind == "cluster" and choice.keywords.get("df_correction", True):
            df = int(choice.keywords["groups"].max())
        findings, magnitudes = (
            examine(information),
            problem.space.magnitudes(layout.to_anchors(theta)),
        )
        covariance = information.covariance(choice, spec.df_resid)
        if regular is not problem:
            covariance = _in_public(problem, information, magnitudes, covariance)
        estimate = Estimate(
            problem.curve,
            theta,
            layout.values,
            magnitudes,
            covariance,
            findings.undetermined,
            df if choice.use_t else np.inf,
            problem.longest_known,
            layout,
        )
        common = spec, spec.names, estimate, findings, converged, spec.df_resid, choice
        fit = cls(*common, information, cost, df, problem, accuracy)
        fit.examine(findings)
        examine_priors(information, findings)
        examine_limits(information, findings)
        _examine_derivatives(estimate, spec.sample.aged, findings)
        if not choice.model_based:
            _examine_sandwich(information, choice, findings)
        if accuracy.error > 4 * tolerance(problem):
            over, remedy = cls.integral
            findings.warnings.append(
                f"The integral over {over} has not settled: more nodes still moved the "
                f"log-likelihood by {accuracy.error:.2g}. Trust the fit no further than that, or "
                f"{remedy}."
            )
        return fit

    def examine(self, found: Findings) -> None:
        """Add what this kind of fit can find about itself."""
        errors, labels = self.likelihood.errors, self.observations.rows.labels
        if errors.resolution:
            density = self.density(self.sample)
            examine_spike(self.sample, errors, density, labels, self.touched_rows, found)

    @property
    def likelihood(self) -> Likelihood:
        return self.problem.likelihood

    @cached_property
    def scale(self) -> float:
        values = self.estimate.at(self.spec.designs_at(None)[0])
        return self.likelihood.scale(values, self.information.dispersion)

    @cached_property
    def bse(self) -> Array:
        return self.estimate.errors(self.estimate.directions[: len(self.names)])

    @cached_property
    def ssr(self) -> float:
        sample, transform = self.sample, self.likelihood.errors.transform
        residuals = transform(sample.y) - transform(self.fitted_values)
        weighted = residuals * sample.row_weights
        return float(
            residuals @ (weighted if sample.weights is None else weighted * sample.weights)
        )

    @property
    def plotted(self) -> LikelihoodFit:
        return self

    @property
    def has_one_scale(self) -> bool:
        """Whether a single sigma describes the scatter of the lengths."""
        return SCALE in self.likelihood.errors.parameters()

    def sample_facts(self) -> dict[str, object]:
        """What the head of a summary adds to the number of fish."""
        return {}

    def method_notes(self) -> list[str]:
        """What a reader of the summary must know about this kind of fit."""
        return []

    @property
    def design_weighted(self) -> bool:
        return self.sample.sampling_weights is not None

    def require_likelihood(self, wanted: str) -> None:
        if self.design_weighted:
            raise ValueError(
                f"A fit with sampling_weights has no likelihood, and so no {wanted}. Use "
                "wald_test, conf_int() or bootstrap(), which allow for the weights."
            )

    @cached_property
    @quiet
    def llf(self) -> float:
        self.require_likelihood("llf, AIC or likelihood-ratio test")
        return float(self.likelihood.loglike(np.array([self.cost]))[0])

    @property
    def n_estimated(self) -> int:
        """The number of estimated parameters, the scale included."""
        return len(self.estimate.theta) + self.likelihood.concentrated

    def information_criteria(self, extra: int = 0) -> dict[str, float]:
        k, n = self.n_estimated + extra, self.sample.fish
        aic = -2 * self.llf + 2 * k
        return {
            "aic": aic,
            "aicc": aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf,
            "bic": float(-2 * self.llf + np.log(n) * k),
            "hqic": float(-2 * self.llf + 2 * np.log(np.log(n)) * k),
        }

    @property
    def criteria(self) -> dict[str, float]:
        return {
            name: value for name, value in self.information_criteria().items() if name != "hqic"
        }

    def density(self, rows: Sample) -> Density:
        layout, dispersion = self.problem.layout, self.information.dispersion
        return self.likelihood.density(layout, self.estimate.theta, rows, dispersion)

    @property
    @quiet
    def standardised_residuals(self) -> Array:
        return self.density(self.sample).scores(self.sample.y)[0]

    def predictive(self, rows: Sample) -> Predictive:
        layout, dispersion = self.problem.layout, self.information.dispersion
        fish = self.likelihood.predictive(layout, self.estimate.theta, rows, dispersion)
        if isinstance(fish, Density) and (np.isnan(fish.sd) & (fish.centre > 0)).any():
            warn(
                f"{NO_SCATTER} at some of these sizes, so what depends on it is NaN there. "
                f"{KEEP_SCATTER}",
                ValueWarning,
            )
        return fish

    def wald_limits(self, alpha: float) -> Array:
        reach = self.estimate.critical_value(alpha) * np.outer(self.bse, [-1, 1])
        return self.estimate.theta[: len(self.names), None] + reach

    def touched_rows(self) -> csr_array:
        return touched_rows(self.problem.layout, self.sample)

    def leverage(self) -> Array:
        return self.information.tangent[0]

    def of_errors(self) -> Array:
        return ~np.isin(self.problem.layout.owners, list(self.curve.parameters))

    def in_range(self, designs: Designs, labels: pd.Index) -> Designs:
        kept, values = dict(designs), self.estimate.at(designs)
        for name, design in designs.items():
            outside = self.problem.out_of_range(name, values[name][0])
            if outside.any():
                lower, upper = self.problem.limits[name]
                warn(
                    f"The formula for {name} leaves its range ({lower:g} to {upper:g}) in "
                    f"{name_rows(labels, outside, values[name][0])}, so the results there are NaN. "
                    "Stay within the covariates that were fitted.",
                    ValueWarning,
                )
                kept[name] = design.without(outside)
        return kept

    def resampled_by(self, method: str) -> LikelihoodFit:
        if method == "case" or self.sample.multiplicity() is None:
            return self
        if self.design_weighted:
            raise ValueError(
                "With sampling_weights only method='case' keeps each fish with its weight."
            )
        spec = replace(self.spec, observations=self.observations.each_fish())
        return self.at(spec, self.estimate.theta, self.converged, None, self.accuracy)

    def refit(self) -> Refitter:
        return Refitter(self.problem, self.estimate.theta)

    def noise(self) -> Noise:
        density, scores = self.density(self.sample), np.nan_to_num(self.standardised_residuals)
        return Noise(
            density,
            scores,
            density.normal_residuals,
            self.df_resid,
            self.leverage,
        )

    def without_each_unit(self, stretch: Number = 1.0) -> tuple[Array, Array]:
        """One Newton step towards the fit without each unit, times ``stretch``.

        Returns the moves of the curve's anchors, and Cook's distance in those.
        """
        information = self.information
        regular, covariance = information.problem, information.classical
        scores = regular.likelihood.unit_scores(regular.layout, information.theta)
        curve = np.eye(len(information.theta))[~self.of_errors()]
        moves = covariance.between(scores * information.magnitudes, curve)
        moves = moves * np.reshape(stretch, (-1, 1))
        precision = np.linalg.pinv(covariance.between(curve, curve), hermitian=True)
        return moves, (moves @ precision * moves).sum(axis=1) / max(len(curve), 1)

    @quiet
    def diagnostics(self) -> Diagnostics:
        (leverage, working), residuals = self.information.tangent, self.standardised_residuals
        working = working / np.sqrt(self.information.dispersion)
        labels = self.observations.rows.labels
        influence = Influence(
            leverage, working, residuals, self.df_resid, labels, self.sample.counts
        )
        return Diagnostics(self.observations.names[0], self.fitted_length, residuals, influence)


def _in_public(
    problem: Problem, information: Information, magnitudes: Array, covariance: Covariance
) -> Covariance:
    """A covariance of the likelihood's working parameters, as one of those that users see."""
    regular = information.problem

    def public(anchors: Array) -> Array:
        theta = problem.from_working(regular.layout.from_anchors(anchors)[None], regular)
        return problem.layout.to_anchors(theta[0]) / magnitudes

    derivatives = central_differences(public, information.anchors, np.diag(information.magnitudes))
    return Covariance(covariance.core, np.nan_to_num(derivatives) @ covariance.lead)


def _examine_derivatives(estimate: Estimate, rows: Sample, found: Findings) -> None:
    values = estimate.curve.own(estimate.at(rows.designs))
    if wrong := estimate.curve.wrong_derivatives(rows.x, values):
        found.warnings.append(
            f"The curve's derivatives() for {', '.join(wrong)} do not agree with its mean(), so "
            "the standard errors are wrong, and the estimates may be. Correct them, or leave them "
            "out."
        )


def _examine_sandwich(information: Information, choice: CovarianceChoice, found: Findings) -> None:
    """A group with too few fish or clusters has residuals that cancel, and so no robust error."""
    layout, sample = information.problem.layout, information.problem.sample
    if not layout.formulas:
        return
    touched = touched_rows(layout, sample)
    if choice.kind == "cluster":
        clusters = count_units(touched, choice.keywords["groups"])
        thin = clusters < min(LEAST_CLUSTERS, choice.keywords["groups"].max() + 1)
        cause = "lies in one or two clusters, as when those are the formula's own groups"
        remedy = "Cluster by a smaller unit, such as the haul, or use re_params= for the groups."
    else:
        thin, cause = few_rows(touched, lambda: information.tangent[0]), "has too few fish"
        remedy = "Merge it with another group, or use the default covariance."
    if thin.any():
        names = ", ".join(dict.fromkeys(np.array(layout.owners)[thin]))
        found.warnings.append(
            f"A group with its own {names} {cause}, so cov_type={choice.kind!r} gives it no "
            f"standard error. {remedy}"
        )
        found.undetermined |= thin
