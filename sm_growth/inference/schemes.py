"""How each kind of fit is resampled: by which methods, in what units, and with what caveats."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.sparse import csr_array
from statsmodels.tools.sm_exceptions import InvalidTestWarning

from ..data.checks.labels import warn_of_spellings
from ..design.sample import Sample
from ..exceptions import warn
from ..likelihood.rows import RowLikelihood
from ..numerics import Array
from ..optimize.refit import Refitter
from .findings.small_groups import touched_rows
from .resampling import Cases, Refit, Residuals, Simulator

if TYPE_CHECKING:
    from .fit import Fit
    from .likelihood_fit import LikelihoodFit

IGNORED_CLUSTERS = (
    "These resamples ignore the clusters of the fit, so their limits may be too narrow. Use "
    "method='case' with groups=."
)


@dataclass(frozen=True, eq=False)
class Scheme(ABC):
    fit: Fit

    @abstractmethod
    def refit(self) -> Refit: ...

    @abstractmethod
    def residuals(self) -> Residuals: ...

    @abstractmethod
    def simulator(self) -> Simulator: ...

    @abstractmethod
    def leverage(self) -> Array: ...

    @property
    def default_method(self) -> str:
        return "residual" if self.fit.sample.multiplicity() is None else "case"

    def choose(self, method: str | None, strata: Any, groups: Any) -> tuple[str, Any]:
        """A bootstrap's method and clusters, where the user has left them open."""
        choice = self.fit.choice
        if groups is None and choice.kind.lower() == "cluster":
            own = choice.keywords["groups"]
            if method in (None, "case", "wild") and strata is None and np.ndim(own) == 1:
                return method or "case", own
            if method is None or strata is None:  # both are a choice of design, and get a note
                warn(IGNORED_CLUSTERS, InvalidTestWarning)
        return method or self.default_method, groups

    def for_method(self, method: str) -> Scheme:
        """The scheme on the rows that this method draws. It refuses a method that cannot work."""
        return self

    def given_cases(self, strata: Any, groups: Any) -> Cases:
        """The strata and clusters just as the user gave them."""
        rows, codes = self.fit.observations.rows, {}
        for role, value in (("strata", strata), ("groups", groups)):
            if value is not None:
                warn_of_spellings(rows, value, role)
                codes[role] = rows.group_codes(value, role)
        return Cases(len(rows), codes.get("strata"), codes.get("groups"), self.fit.sample.counts)

    def cases(self, strata: Any = None, groups: Any = None) -> Cases:
        """What a case bootstrap draws: those, and whatever the design of the study adds."""
        return self.given_cases(strata, groups)

    def touched_rows(self) -> csr_array:
        """Rows by anchors, with a one where the row depends on the anchor."""
        return csr_array(np.ones((len(self.fit.sample), len(self.fit.estimate.theta))))

    def notes(self) -> list[str]:
        return list(self.fit.findings.warnings)

    def doubts_about(self, draws: Mapping[str, Array]) -> list[str]:
        """What the draws of the growth quantities give reason to warn of."""
        return []

    def columns(self) -> list[str]:
        """Those of the table of draws."""
        return self.fit.names

    def plotted_columns(self) -> list[str]:
        return self.fit.names[:6]


@dataclass(frozen=True, eq=False)
class LikelihoodScheme(Scheme):
    """Whole units are drawn, and residuals are exchanged only between independent rows."""

    fit: LikelihoodFit

    no_residuals: ClassVar[str] = (
        "{model} has no bootstrap by method={method!r}, which takes the rows as independent "
        "errors about the curve. Use 'case' or 'parametric'."
    )

    @property
    def default_method(self) -> str:
        return super().default_method if isinstance(self.fit.likelihood, RowLikelihood) else "case"

    def for_method(self, method: str) -> LikelihoodScheme:
        fit = self.fit
        if method in ("residual", "wild") and not isinstance(fit.likelihood, RowLikelihood):
            raise ValueError(self.no_residuals.format(model=fit.spec.name, method=method))
        if method == "case" or fit.sample.multiplicity() is None:
            return self
        if fit.design_weighted:
            raise ValueError(
                "With sampling_weights only method='case' keeps each fish with its weight."
            )
        spec = replace(fit.spec, observations=fit.observations.each_fish())
        return fit.at(spec, fit.estimate.theta, fit.converged, None, fit.accuracy).scheme

    def cases(self, strata: Any = None, groups: Any = None) -> Cases:
        likelihood = self.fit.likelihood
        cases = self.given_cases(strata, likelihood.units if groups is None else groups)
        if cases.clusters is not None:
            likelihood.unit_clusters(cases.clusters)  # refuses clusters that split a unit
        return cases

    def refit(self) -> Refitter:
        return Refitter(self.fit.problem, self.fit.estimate.theta)

    def residuals(self) -> Residuals:
        density = self.fit.density(self.fit.sample)
        values = np.nan_to_num(self.fit.standardised_residuals)
        return Residuals(values, density.lengths, density.normal_residuals)

    def simulator(self) -> Simulator:
        return self.fit.predictive(self.fit.sample).sample

    @staticmethod
    def simulated_sample(sample: Sample, y: Array) -> Sample:
        """A sample with one of the simulator's data sets in place of its own lengths."""
        return replace(sample, y=y)

    def leverage(self) -> Array:
        return self.fit.information.tangent[0]

    def touched_rows(self) -> csr_array:
        return touched_rows(self.fit.problem.layout, self.fit.sample)
