"""Ageing by length class, corrected by weights that are worked out from the unaged fish."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...data.checks import check_data
from ...data.checks.report import Report
from ...data.columns import name_rows
from ...data.observations import Observations
from ...data.rows import Rows
from ...design.inverse import Covariance
from ...design.matrices import dense, identity
from ...design.sample import Sample, Selectivity, reach_of, row_codes
from ...inference.covariance import CovarianceChoice, Information
from ...inference.likelihood_fit import LikelihoodFit
from ...inference.misfit.questions import remedies
from ...inference.misfit.residuals import QuantileResiduals
from ...inference.resampling import Cases
from ...inference.schemes import LikelihoodScheme
from ...inference.specification import LikelihoodSpecification
from ...likelihood.protocols import ProfiledScale
from ...likelihood.rows import LeastSquares
from ...numerics import Array, quiet
from ...optimize.search import search
from .classes import NO_UNAGED, LengthClasses, Measured

TWO_PHASE = "two-phase"
#: Standard errors that are too small by this factor get a note.
UNDERSTATED = 1.2


def split_phases(every: Observations, formulas: Mapping[str, str]) -> tuple[Observations, Measured]:
    """The aged fish with their designs, and all the measured ones."""
    counts = np.ones(len(every)) if every.counts is None else every.counts
    placed = replace(every, designs={}, columns={"measured_row": np.arange(len(every))})
    aged = placed.take(~np.isnan(every.predictor)).with_formulas(formulas)
    return aged, Measured(every.rows, every.length, counts)


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSpecification(LikelihoodSpecification):
    """Its observations are the aged fish."""

    measured: Measured
    length_classes: float | list[float] | None = None

    def saved_options(self) -> dict[str, object]:
        rows, length, counts, clusters = self.measured
        measured = (rows.frame, rows.labelled, rows.stages), length, counts, clusters
        return {
            **super().saved_options(),
            "weighted": measured,
            "length_classes": self.length_classes,
        }

    @classmethod
    def restored_fields(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        rows, *columns = options["weighted"]
        own = {
            "measured": Measured(Rows(*rows), *columns),
            "length_classes": options["length_classes"],
        }
        return {**super().restored_fields(options), **own}

    @cached_property
    def group_columns(self) -> list[str]:
        observations = self.observations
        columns = [*observations.grouping_columns(observations.designs), *self.compared.values()]
        return [c for c in dict.fromkeys(columns) if c not in observations.predictor_in_formulas]

    @cached_property
    def unknown_groups(self) -> dict[str, Array]:
        """For each of those columns, the measured rows outside the aged fish's groups."""
        frame, aged = self.measured.rows.frame, self.observations.rows.frame
        nowhere = np.ones(len(frame), dtype=bool)
        return {
            c: ~frame[c].isin(aged[c]).to_numpy() if c in frame else nowhere
            for c in self.group_columns
        }

    @cached_property
    def classes(self) -> LengthClasses:
        frame, aged = self.measured.rows.frame, self.observations.columns["measured_row"]
        strata = np.zeros(len(frame), dtype=int)
        for column, unknown in self.unknown_groups.items():
            split = (
                row_codes([strata, pd.factorize(frame[column])[0]]) if not unknown.any() else strata
            )
            # A combination of groups in which no fish was aged would have no weights.
            strata = split if len(np.unique(split[aged])) > split.max() else strata
        return LengthClasses(self.measured, aged, strata, self.length_classes)

    @cached_property
    def sample(self) -> Sample:
        return self._sample_of(replace(self.observations, sampling_weights=self.classes.weights))

    @property
    def df_resid(self) -> int:
        """A class whose fish were all aged has no mean to estimate."""
        measured, aged = self.classes.sizes
        return max(super().df_resid - int(np.count_nonzero(measured > aged)), 1)

    def with_clusters(self, groups: Any) -> WeightedSpecification:
        """The unaged fish need their clusters too, since they set the weights."""
        clusters = self.measured.rows.group_codes(groups, "groups")
        return replace(self, measured=self.measured._replace(clusters=clusters))

    def clustered(self, groups: Any) -> tuple[WeightedSpecification, Array]:
        return self.with_clusters(groups), super().clustered(groups)[1]

    def covariance_choice(self, choice: CovarianceChoice) -> CovarianceChoice:
        if choice.kind not in ("nonrobust", "HC0", "HC1", "cluster", TWO_PHASE):
            raise ValueError(
                f"sampling='length_weighted' has two-phase standard errors, and no cov_type="
                f"{choice.kind!r}. Leave it out, or use 'cluster'."
            )
        if choice.kind != "cluster" or self.measured.clusters is None:
            return replace(choice, kind=TWO_PHASE)
        groups = self.measured.clusters[self.classes.aged]
        return replace(choice, keywords={**choice.keywords, "groups": groups})

    def classes_for(self, choice: CovarianceChoice) -> LengthClasses:
        """With clusters only if they were asked for."""
        if choice.kind == "cluster" or self.measured.clusters is None:
            return self.classes
        return replace(self.classes, measured=self.measured._replace(clusters=None))

    def score_covariance(self, information: Information, choice: CovarianceChoice) -> Array:
        problem = information.problem
        scores = dense(problem.evaluator.unit_scores(problem.layout, information.theta))
        return self.classes_for(choice).variance(scores * information.magnitudes)[0]

    def covariance(self, information: Information, choice: CovarianceChoice) -> Covariance:
        return information.bread.around(self.score_covariance(information, choice))


class TwoPhaseCases(Cases):
    def __init__(self, classes: LengthClasses, counts: Array | None) -> None:
        clusters = classes.measured.clusters
        super().__init__(
            len(classes.aged),
            None,
            None if clusters is None else row_codes([clusters[classes.aged]]),
            counts,
        )
        self._classes = classes

    def counts(self, rng: np.random.Generator, count: int) -> Array:
        return self._classes.resample(rng, count)


class WeightedScheme(LikelihoodScheme):
    """The measured fish are drawn again, and then the aged ones within each class."""

    fit: WeightedFit

    def choose(self, method: str | None, strata: Any, groups: Any) -> tuple[str, Any]:
        if strata is not None:
            raise ValueError(
                "sampling='length_weighted' takes no strata=: its classes are the strata."
            )
        clustered = groups is None and self.fit.choice.kind == "cluster"
        return method or "case", self.fit.spec.measured.clusters if clustered else groups

    def for_method(self, method: str) -> WeightedScheme:
        if method in ("residual", "wild", "parametric"):
            raise ValueError(
                "With sampling='length_weighted' only method='case' draws both the measured and "
                "the aged fish again."
            )
        return self

    def cases(self, strata: Any = None, groups: Any = None) -> Cases:
        fit = self.fit
        classes = fit.classes if groups is None else fit.spec.with_clusters(groups).classes
        return TwoPhaseCases(classes, fit.sample.counts)


def selected_residuals(fit: LikelihoodFit, classes: LengthClasses) -> Array:
    """Quantile residuals of aged fish, with each class's aged share as a selectivity."""
    residuals, sample = np.empty(len(fit.sample)), fit.sample
    strata = classes.strata[classes.aged]
    for stratum in np.unique(strata):
        rows = sample.take(strata == stratum)
        lengths, first = np.unique(rows.y, return_index=True)
        share = 1 / classes.weights[strata == stratum][first]
        if rows.selectivity is not None:
            share = share * rows.selectivity(lengths)
        limits = [
            -np.inf if rows.min_length is None else rows.min_length.min(),
            np.inf if rows.max_length is None else rows.max_length.max(),
        ]
        ageing = Selectivity(lengths, share, reach_of(lengths), (limits[0], limits[1]))
        residuals[strata == stratum] = fit.density(replace(rows, selectivity=ageing)).residuals(
            rows.y[None]
        )[0]
    return residuals


@dataclass(frozen=True, eq=False)
class WeightedFit(LikelihoodFit):
    spec: WeightedSpecification

    weighted_by = "sampling='length_weighted'"

    @cached_property
    def classes(self) -> LengthClasses:
        return self.spec.classes_for(self.choice)

    @property
    def scheme(self) -> WeightedScheme:
        return WeightedScheme(self)

    def sample_facts(self) -> dict[str, object]:
        return {
            "Measured fish": int(self.classes.measured.counts.sum()),
            "Length classes": len(self.classes.sizes[0]),
        }

    def method_notes(self) -> list[str]:
        weights, unknown = self.classes.weights, self.spec.unknown_groups
        own = [column for column in unknown if not unknown[column].any()]
        notes = [
            f"Each aged fish stands for {weights.min():.3g} to {weights.max():.3g} measured fish "
            f"of its {' and '.join(['length class', *own])}. The standard errors allow for that."
        ]
        if pooled := [column for column in unknown if column not in own]:
            notes.append(
                f"Unaged fish lack {' and '.join(pooled)}, so its groups share their length "
                "classes. That is right if fish were chosen for ageing by length alone."
            )
        if (factor := self._understatement()) > UNDERSTATED:
            notes.append(
                "The curve misses some ages by enough that the true standard errors may be "
                f"{factor:.1f} times these. Take limits from bootstrap(), and see check()."
            )
        return notes

    @cached_property
    def data_checks(self) -> Report:
        report, counts = check_data(self), self.classes.measured.counts
        unaged = np.ones(len(counts), dtype=bool)
        unaged[self.classes.aged] = False
        if not unaged.any():
            report.warnings.append(NO_UNAGED.format("length_weighted"))
        report.warnings += self.classes.doubts()
        for column, unknown in self.spec.unknown_groups.items():
            if unknown.any() and counts @ (unaged & ~unknown) > 0.1 * counts @ unaged:
                report.warnings.append(
                    f"{column!r} is missing, or is a group with no aged fish, in "
                    f"{name_rows(self.classes.measured.rows.labels, unknown)}. So all its groups "
                    "share their length classes, which biases them if each had a quota of its own "
                    "for ageing. In that case fill in those rows, or leave them out."
                )
        return report

    def quantile_residuals(self) -> QuantileResiduals:
        return self.residuals_with(self.classes.variance)

    @property
    def resid_quantile(self) -> Array:
        return selected_residuals(self, self.classes)

    @property
    def remedies(self) -> dict[str, str]:
        trend = "The standard errors may then be too small: take limits from bootstrap(). "
        trend += remedies(self)["trend"]
        if self.errors_name != "normal" or not isinstance(self.likelihood, LeastSquares):
            scatter = "That can bias this fit. It would not with errors='normal'."
            return {"trend": trend, "spread": scatter, "shape": scatter}
        harmless = "That does not bias the curve, but spoils the limits for one fish"
        return {
            "trend": trend,
            "spread": f"{harmless} and age_length_matrix(). For those alone, fit again with "
            "errors='linear_cv'.",
            "shape": f"{harmless}. Look at get_influence() for wrong records.",
        }

    @quiet
    def _understatement(self) -> float:
        """By what factor errors grow if the bend of a curve that misses the fish is allowed for."""
        information, every = self.information, identity(len(self.estimate.theta))
        middle = self.spec.score_covariance(information, self.choice)
        usual, full = (
            bread.around(middle).variances(every)
            for bread in (information.bread, information.observed()[0])
        )
        return float(np.sqrt(np.nanmax(full / usual, initial=1)))

    @cached_property
    @quiet
    def design_aic(self) -> float:
        """Lumley and Scott's (2015), with weights that have a mean of one."""
        problem, theta = self.problem, self.estimate.theta
        if isinstance(problem.likelihood, ProfiledScale):
            theta = np.append(theta, np.sqrt(2 * self.cost / self.sample.fish))
            problem = replace(problem, likelihood=problem.likelihood.explicit())
        information = Information(problem, theta, 1.0)
        scores = (
            dense(problem.evaluator.unit_scores(problem.layout, theta)) * information.magnitudes
        )
        every = np.eye(len(theta))
        effective = np.sum(
            information.expected.between(every, every) * self.classes.variance(scores)[0]
        )
        return float(
            2 * effective - 2 * problem.likelihood.loglike(problem.layout, theta[None]).sum()
        )

    def weighted_like(self, others: Iterable[LikelihoodFit]) -> LikelihoodFit:
        columns = [
            c for fit in others if isinstance(fit, WeightedFit) for c in fit.spec.group_columns
        ]
        frame = self.observations.rows.frame
        more = {c: c for c in columns if c in frame and c not in self.spec.group_columns}
        if not more:
            return self
        spec = replace(self.spec, compared={**self.spec.compared, **more})
        return self.finish(spec, search(spec.problem, self.estimate.theta[None]), self.choice)
