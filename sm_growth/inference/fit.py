"""A finished fit as one value, which inference, plots and comparisons all take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from statsmodels.tools.sm_exceptions import ConvergenceWarning, InvalidTestWarning, ValueWarning

from ..curves.base import AnyCurve
from ..data.checks import check_data
from ..data.checks.labels import warn_of_spellings
from ..data.checks.report import Report
from ..data.columns import name_rows
from ..data.observations import Observations
from ..data.rows import Rows
from ..design.matrices import Designs
from ..design.sample import Sample
from ..exceptions import IdentificationWarning, warn
from ..likelihood.base import Predictive
from ..likelihood.density import Density
from ..numerics import Array
from .covariance import CovarianceChoice
from .estimate import Estimate, Statistic
from .findings.identification import Findings
from .influence import GroupInfluence, Influence
from .resampling import Cases, Noise, Refit
from .specification import Specification


class Diagnostics(NamedTuple):
    """What residual plots show, on the scale on which the model was fitted."""

    response: str
    fitted: Array
    residuals: Array
    influence: Influence | GroupInfluence


@dataclass(frozen=True, eq=False)
class Fit:
    spec: Specification
    #: The names of ``params``, which are the first coefficients of the estimate.
    names: list[str]
    estimate: Estimate
    findings: Findings
    converged: bool
    df_resid: float
    choice: CovarianceChoice

    @property
    def default_bootstrap(self) -> str:
        return "residual" if self.sample.multiplicity() is None else "case"

    @property
    def plotted(self) -> Fit:
        """The fit on the rows that have a place on the curve, for checks and plots."""
        return self

    @property
    def plotted_weights(self) -> Array:
        """How much of the sample each of those rows represents."""
        return self.sample.row_weights

    def resampling(self, method: str | None, strata: Any, groups: Any) -> tuple[str, Any]:
        """A bootstrap's method and clusters, where the user has left them open."""
        if groups is None and self.choice.kind.lower() == "cluster":
            own = self.choice.keywords["groups"]
            if method in (None, "case", "wild") and strata is None and np.ndim(own) == 1:
                return method or "case", own
            if method is None or strata is None:  # both are a choice of design, and get a note
                warn(IGNORED_CLUSTERS, InvalidTestWarning)
        return method or self.default_bootstrap, groups

    def resampled_by(self, method: str) -> Fit:
        """The fit whose rows a bootstrap by this method draws."""
        return self

    @property
    def observations(self) -> Observations:
        return self.spec.observations

    @property
    def sample(self) -> Sample:
        return self.spec.sample

    @property
    def curve(self) -> AnyCurve:
        return self.spec.curve

    @property
    def nonlinear_name(self) -> str:
        """The model that fits this curve to the lengths themselves."""
        return self.spec.name

    def mean(self, rows: Sample) -> Statistic:
        """The length that is expected at some rows, which as a rule is the curve itself."""
        return self.estimate.mean(rows)

    def why_not_comparable(self, other: Fit) -> str | None:
        """What keeps it from being ranked against another fit, even one of the same lengths."""
        return None

    def density(self, rows: Sample) -> Density:
        """The error model about the curve, at some rows."""
        raise NotImplementedError

    def predictive(self, rows: Sample) -> Predictive:
        return self.density(rows)

    @property
    def untested(self) -> list[str]:
        """Those of ``params`` for which a t test of zero means nothing."""
        return []

    def cases_for(self, method: str, strata: Any, groups: Any) -> Cases:
        """What a bootstrap by this method draws."""
        return self.cases(strata, groups)

    def refit(self) -> Refit:
        raise NotImplementedError

    def noise(self) -> Noise:
        raise NotImplementedError

    def diagnostics(self) -> Diagnostics:
        raise NotImplementedError

    def leverage(self) -> Array:
        raise NotImplementedError

    def touched_rows(self) -> csr_array:
        """Rows by anchors, with a one where the row depends on the anchor."""
        return csr_array(np.ones((len(self.sample), len(self.estimate.theta))))

    def of_errors(self) -> Array:
        """Which anchors belong to the error model."""
        return np.zeros(len(self.estimate.theta), dtype=bool)

    def in_range(self, designs: Designs, labels: pd.Index) -> Designs:
        """The designs of new rows, made missing where a parameter would leave its range."""
        return designs

    def rows_for(self, exog: Any, transform: bool, given: Mapping[str, Any]) -> tuple[Sample, Rows]:
        sample, rows = self.spec.rows_for(exog, transform, given)
        if exog is not None:
            sample = replace(sample, designs=self.in_range(sample.designs, rows.labels))
        return sample, rows

    def designs_at(self, data: Any) -> tuple[Designs, pd.Index | None]:
        designs, labels = self.spec.designs_at(data)
        return designs if labels is None else self.in_range(designs, labels), labels

    def impossible(self, lengths: Array, labels: pd.Index) -> Array:
        """Which lengths on the curve lie below zero, beyond any that were fitted. Warns of them."""
        below = lengths < -1e-6 * self.estimate.longest
        if below.any():
            below &= lengths < self.fitted_length.min() - 1e-6 * self.estimate.longest
        if below.any():
            warn(
                f"The curve gives a negative length in {name_rows(labels, below, lengths)}, so the "
                "results there are NaN. It describes only the ages and sizes that were fitted.",
                ValueWarning,
            )
        return below

    def bootstrap_notes(self) -> list[str]:
        return list(self.findings.warnings)

    def doubts_about(self, draws: Mapping[str, Array]) -> list[str]:
        """What a bootstrap's draws of the growth quantities give reason to warn of."""
        return []

    def bootstrap_columns(self) -> list[str]:
        return self.names

    def plotted_draws(self) -> list[str]:
        return self.names[:6]

    def cases(self, strata: Any = None, groups: Any = None) -> Cases:
        warn_of_spellings(self.observations.rows, strata, "strata")
        warn_of_spellings(self.observations.rows, groups, "groups")
        strata, groups = (
            None if value is None else self.observations.rows.group_codes(value, role)
            for role, value in (("strata", strata), ("groups", groups))
        )
        return Cases(len(self.sample), strata, groups, self.sample.counts)

    @cached_property
    def fitted_length(self) -> Array:
        return np.array(self.estimate.evaluate(self.mean(self.sample))[0])

    @property
    def fitted_values(self) -> Array:
        """Like ``fitted_length``, but on each row's own curve where fish have one."""
        return self.fitted_length

    @property
    def ssr_length(self) -> float:
        residuals = self.sample.y - self.fitted_values
        return float(residuals @ (residuals * self.sample.row_weights))

    @property
    def growth_params(self) -> pd.Series:
        statistic, names = self.estimate.growth(*self.spec.designs_at(None))
        return pd.Series(self.estimate.evaluate(statistic)[0], names)

    @property
    def warnings(self) -> list[str]:
        """Every reason to distrust the estimate, if the data are right."""
        return [NOT_CONVERGED] * (not self.converged) + self.findings.warnings

    @cached_property
    def data_checks(self) -> Report:
        """Signs that the data are not what the model takes them for. Refits never ask."""
        return check_data(self.plotted)

    def raise_warnings(self) -> None:
        # A slip in the data comes first, since it is often the cause of the rest.
        for text in self.data_checks.warnings:
            warn(text, ValueWarning)
        for text in self.warnings:
            warn(text, ConvergenceWarning if text == NOT_CONVERGED else IdentificationWarning)


IGNORED_CLUSTERS = (
    "These resamples ignore the clusters of the fit, so their limits may be too narrow. Use "
    "method='case' with groups=."
)
NOT_CONVERGED = (
    "The fit did not converge, so these estimates are not the best fit. Raise maxiter, "
    "leave out start_params, or simplify the model."
)


def fit_of(results: Any) -> Fit | None:
    """The fit behind something that a user passes, if that is the result of a growth model."""
    found = getattr(results, "_fit", None)
    return found if isinstance(found, Fit) else None


def results_like(results: Any, fit: Fit) -> object:
    """Another fit of the same kind of model, in the form that users see."""
    return results._presenting(fit)  # noqa: SLF001 (with fit_of, the one door to the public classes)
