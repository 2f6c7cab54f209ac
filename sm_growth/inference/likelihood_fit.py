"""A fit of a likelihood to the lengths themselves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays.sample import Sample
from ..curves.numerics import Array, quiet
from ..estimation.problem import Problem
from ..estimation.refit import Refitter
from ..likelihoods.base import Likelihood
from ..likelihoods.density import Density
from .covariance import CovarianceChoice, Information
from .estimate import Estimate
from .fit import Diagnostics, Fit
from .identification import examine
from .influence import Influence
from .resampling import Noise
from .specification import LikelihoodSpecification


@dataclass(frozen=True, eq=False)
class LikelihoodFit(Fit):
    spec: LikelihoodSpecification
    information: Information
    cost: float
    #: Degrees of freedom for t intervals, which clusters lower.
    df_inference: float

    @classmethod
    @quiet
    def at(
        cls,
        spec: LikelihoodSpecification,
        theta: Array,
        converged: bool,
        choice: CovarianceChoice | None = None,
    ) -> LikelihoodFit:
        """Everything that follows from an estimate."""
        problem, choice, df = spec.problem, choice or CovarianceChoice(), spec.df_resid
        layout = problem.layout
        cost = float(problem.likelihood.unit_costs(layout, theta).sum())
        information = Information(problem, theta, problem.likelihood.dispersion(cost, df))
        findings = examine(information)
        if choice.kind == "cluster" and choice.keywords.get("df_correction", True):
            df = int(choice.keywords["groups"].max())
        estimate = Estimate(
            problem.curve,
            theta,
            layout.values,
            information.magnitudes,
            information.covariance(choice, spec.df_resid),
            findings.undetermined,
            df if choice.use_t else np.inf,
            problem.scales[0],
            layout,
        )
        return cls(
            spec,
            spec.names,
            estimate,
            findings,
            converged,
            spec.df_resid,
            choice,
            information,
            cost,
            df,
        )

    @property
    def problem(self) -> Problem:
        return self.spec.problem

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
        residuals = transform(sample.y) - transform(self.fitted_length)
        return float(
            residuals @ (residuals if sample.weights is None else residuals * sample.weights)
        )

    @cached_property
    @quiet
    def llf(self) -> float:
        return float(self.likelihood.loglike(np.array([self.cost]))[0])

    @property
    def n_estimated(self) -> int:
        """The number of estimated parameters, the scale included."""
        return len(self.estimate.theta) + self.likelihood.concentrated

    @property
    def criteria(self) -> dict[str, float]:
        k, n = self.n_estimated, len(self.sample)
        aic = -2 * self.llf + 2 * k
        aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf
        return {"aic": aic, "aicc": aicc, "bic": float(-2 * self.llf + np.log(n) * k)}

    def density(self, rows: Sample) -> Density:
        layout, dispersion = self.problem.layout, self.information.dispersion
        return self.likelihood.density(layout, self.estimate.theta, rows, dispersion)

    @property
    @quiet
    def standardised_residuals(self) -> Array:
        return self.density(self.sample).scores(self.sample.y)[0]

    def refit(self) -> Refitter:
        return Refitter(self.problem, self.estimate.theta)

    def noise(self) -> Noise:
        density, scores = self.density(self.sample), np.nan_to_num(self.standardised_residuals)
        return Noise(
            density,
            scores,
            density.normal_scores,
            self.df_resid,
            lambda: self.information.tangent[0],
        )

    @quiet
    def diagnostics(self) -> Diagnostics:
        (leverage, working), residuals = self.information.tangent, self.standardised_residuals
        working = working / np.sqrt(self.information.dispersion)
        influence = Influence(
            leverage, working, residuals, self.df_resid, self.observations.rows.labels
        )
        return Diagnostics(self.observations.names[0], self.fitted_length, residuals, influence)
