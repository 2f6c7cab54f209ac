"""A fit with random effects as that of known groups, or as the mean of all fish."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg

from ...data.columns import refuse
from ...data.rows import Rows, as_frame
from ...design.inverse import Covariance
from ...design.matrices import Coding, DesignMatrix, Designs, indicators
from ...design.sample import Sample
from ...inference.estimate import Estimate
from ...inference.fit import Diagnostics, Fit
from ...inference.likelihood_fit import LikelihoodFit
from ...inference.misfit.residuals import QuantileResiduals
from ...inference.schemes import Scheme
from ...likelihood.density import Density
from ...numerics import Array, Values, central_differences, quiet
from .population import with_effects
from .quadrature import rule
from .variance_components import VarianceComponents, cholesky

if TYPE_CHECKING:
    from .fit import MixedFit

#: Each row's group travels as one more design, and so stays in step with the others.
GROUP = "the group"


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationEstimate(Estimate):
    """Its curves and quantities are means over all fish."""

    components: VarianceComponents

    def over_fish(self, function: Callable[[Values], Array], values: Values) -> Array:
        effects = len(self.components.names)
        points, log_weights = rule(13 if effects < 3 else 9, effects)
        weights = np.exp(log_weights - (points**2).sum(axis=0) / 2)
        factor, total = self.components.factor(values), np.zeros(1)
        for point, weight in zip(points.T, weights / weights.sum()):
            effect = np.einsum("ijb,j->ib", factor, point)[..., None]
            total = total + weight * function(with_effects(self.components, values, effect))
        return total


@quiet
def group_estimate(fit: MixedFit) -> Estimate:
    """The groups' own parameters, in doubt from the estimates and from each group's few lengths.

    Its vector is the working anchors in their natural sizes, and then a group's standardised doubt.
    """
    information, problem = fit.information, fit.problem
    regular, size = information.problem, len(information.anchors)

    def coefficients(shift: Array) -> Array:
        anchors = information.anchors + shift * information.magnitudes
        return problem.from_working(regular.layout.from_anchors(anchors), regular)

    def modes(shift: Array) -> Array:
        return fit.likelihood.effects(problem.layout, coefficients(shift[None])[0], False).modes

    by_estimates = central_differences(modes, np.zeros(size), 10 * np.eye(size)) / 10
    by_doubt = cholesky(fit.effects.covariances.transpose(1, 2, 0)).transpose(2, 0, 1)
    derivatives = np.concatenate([by_estimates, by_doubt], axis=-1)

    def values(theta: Array, designs: Designs) -> Values:
        if GROUP not in designs:
            raise _no_groups(fit)
        effects = fit.effects.modes.T[:, None] + np.einsum("gej,bj->ebg", derivatives, theta)
        of_rows = np.array([designs[GROUP].times(effect) for effect in effects])
        typical = problem.layout.values(coefficients(theta[:, :size]), designs)
        return with_effects(fit.components, typical, of_rows)

    covariance, own = information.covariance(fit.choice, fit.df_resid), np.eye(by_doubt.shape[1])
    undetermined = fit.estimate.undetermined & ~fit.estimate.of_errors
    return replace(
        fit.estimate,
        theta=np.zeros(size + len(own)),
        values=values,
        magnitudes=np.ones(size + len(own)),
        covariance=Covariance(
            linalg.block_diag(covariance.core, own), linalg.block_diag(covariance.lead, own)
        ),
        undetermined=np.append(undetermined, np.zeros(len(own), dtype=bool)),
        layout=None,
    )


def _no_groups(fit: LikelihoodFit) -> ValueError:
    labels = fit.observations.group_labels
    example = {labels.name: labels[:1].tolist()}
    return ValueError(f"level='group' needs to know which groups: pass data={example}.")


@dataclass(frozen=True, eq=False)
class GroupLevel(Fit):
    """A fit whose every row follows the curve of the group that it names."""

    whole: LikelihoodFit

    def _with_groups(self, designs: Designs, column: pd.Series) -> Designs:
        labels = self.observations.group_labels
        codes = labels.get_indexer(column)
        remedy = "For a fish that was not fitted, use level='typical' or 'population'."
        refuse(column, (codes < 0) & column.notna(), "has a group that was not fitted", remedy)
        each = indicators(np.arange(len(labels)), len(labels))
        design = DesignMatrix(indicators(codes, len(labels)), Coding(each, each, each, True))
        return {**designs, GROUP: design.without(codes < 0)}

    def designs_at(self, data: Any) -> tuple[Designs, pd.Index | None]:
        if data is None:
            raise _no_groups(self.whole)
        designs, labels = self.whole.designs_at(data)
        column = Rows(as_frame(data), True).column(
            str(self.observations.group_labels.name), "groups"
        )
        return self._with_groups(designs, column), labels

    def rows_for(self, exog: Any, transform: bool, given: Mapping[str, Any]) -> tuple[Sample, Rows]:
        sample, rows = self.whole.rows_for(exog, transform, given)
        named = self.observations.groups if exog is None else given.get("groups")
        column = rows.column(
            str(self.observations.group_labels.name) if named is None else named, "groups"
        )
        return replace(sample, designs=self._with_groups(sample.designs, column)), rows

    @cached_property
    def fitted_length(self) -> Array:
        return self.whole.fitted_values

    def predictive(self, rows: Sample) -> Density:
        """Of one more length from each row's group."""
        return Density.about(
            self.whole.likelihood.errors, self.curve, self.estimate.at(rows.designs), rows
        )

    def quantile_residuals(self) -> QuantileResiduals:
        return self.whole.quantile_residuals()

    def diagnostics(self) -> Diagnostics:
        return self.whole.diagnostics()

    @property
    def scheme(self) -> Scheme:
        return self.whole.scheme
