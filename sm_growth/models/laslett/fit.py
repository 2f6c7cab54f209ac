"""A fit of Laslett's model: its variance components, its expected lengths and its resampling."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ...curves.base import AnyCurve
from ...data.checks import check_data
from ...data.checks.labels import check_labels
from ...data.checks.report import Report
from ...data.constraints import finite_number
from ...data.observations import Observations
from ...design.layout import at_rows
from ...design.sample import Sample, row_codes
from ...growth.ages import life_curve
from ...inference.estimate import Statistic, check_alpha
from ...inference.findings import Findings, name_groups
from ...inference.findings.identification import HOPELESS, examine_identification, note_bounds
from ...inference.fit import Diagnostics, Fit
from ...inference.likelihood_fit import COMMON_CHECKS, LikelihoodFit
from ...inference.misfit.opinions import Opinion
from ...inference.misfit.residuals import Answer
from ...inference.resampling import Cases, Simulator
from ...inference.schemes import LikelihoodScheme
from ...numerics import Array, quiet
from .curve import Animals
from .likelihood import OF_AGED, OF_TAGS, RULES, LaslettLikelihood
from .misfit import against_season, against_sources, against_time_at_large, can_have_season
from .predictive import new_study
from .quadrature import pieces
from .specification import LaslettSpecification

if TYPE_CHECKING:
    from .plot import LaslettPainter

#: An amplitude above this has fish shrink for over a third of the year.
SHRINKING = 2.0
#: What it means when a standard deviation is as small as it can be.
AT_ZERO = {
    "sd_Linf": "the fish differ no more in Linf than chance explains",
    "log_age_sd": "the tagged fish seem to have been of one age at release",
    "s": "the fish's own limits and ages explain their lengths without errors of measurement",
    "s_aged": "the spread of Linf explains all the scatter of the aged fish",
}
#: Quantiles are read between the nodes, and so need more of them than an integral does.
LEAST_ORDER = 5


class Source(NamedTuple):
    """The tagged or the aged fish alone, for the checks of the data, which know only one kind."""

    observations: Observations
    sample: Sample
    curve: AnyCurve
    fitted_length: Array


class LaslettScheme(LikelihoodScheme):
    fit: LaslettFit

    no_residuals = (
        "{model} has no bootstrap by method={method!r}: it would hold the lengths at release "
        "fixed, and they are part of the data. Use 'case' or 'parametric'."
    )

    def cases(self, strata: Any = None, groups: Any = None) -> Cases:
        """Tagged and aged fish are drawn separately, unless a cluster holds both."""
        cases, aged = super().cases(strata, groups), self.fit.spec.is_aged
        clusters = cases.per_row(np.arange(cases.units)[None])[0]
        if not aged.any() or np.intersect1d(clusters[aged], clusters[~aged]).size:
            return cases
        within = [] if cases.strata is None else [cases.strata[clusters]]
        return Cases(cases.rows, row_codes([aged, *within]), cases.clusters)

    def simulator(self) -> Simulator:
        fit = self.fit
        values = fit.estimate.at(fit.sample.designs)
        return partial(new_study, fit.likelihood.shape, values, fit.spec.animals)

    @staticmethod
    def simulated_sample(sample: Sample, y: Array) -> Sample:
        last, released = np.split(y, 2)
        return replace(sample, x=Animals.of(sample.x)._replace(length=released), y=last)

    def touched_rows(self) -> csr_array:
        owners, aged = self.fit.problem.layout.owners, self.fit.spec.is_aged[:, None]
        unrelated = np.where(aged, np.isin(owners, list(OF_TAGS)), np.isin(owners, list(OF_AGED)))
        return csr_array(super().touched_rows().toarray() * ~unrelated)


@dataclass(frozen=True, eq=False)
class LaslettFit(LikelihoodFit):
    spec: LaslettSpecification

    @property
    def likelihood(self) -> LaslettLikelihood:
        return cast(LaslettLikelihood, self.problem.likelihood)

    @property
    def scheme(self) -> LaslettScheme:
        return LaslettScheme(self)

    def painter(self, t0: float | None) -> LaslettPainter:
        from .plot import LaslettPainter  # matplotlib is imported when a plot is first drawn

        return LaslettPainter(self, t0)

    def diagnostics(self) -> Diagnostics:
        if not self.likelihood.aged:
            return super().diagnostics()
        time = "Years at large, or of age", self.spec.animals.spans.elapsed
        return super().diagnostics()._replace(response="length", time=time)

    def sample_facts(self) -> dict[str, object]:
        aged = self.spec.is_aged
        return {"Tagged, aged fish": f"{(~aged).sum()}, {aged.sum()}"}

    def method_notes(self) -> list[str]:
        return [
            "Linf is the mean of the fish's own limits. The likelihood is that of both lengths of "
            "a tagged fish, so it cannot be ranked against that of another tagging model."
        ]

    def mean(self, rows: Sample) -> Statistic:
        """A long fish is likely to have a high limit, so this is not the curve's own mean."""
        predictive = partial(self.likelihood.predictive, self.curve, rows=rows)
        return Statistic(lambda values: predictive(values).mean(), rows.designs)

    def growth_variance(self, rows: Sample) -> Array:
        exact = {**self.estimate.at(rows.designs), "s": np.full((1, 1), self.likelihood.least_s)}
        return self.likelihood.predictive(self.curve, exact, rows).variance()

    def why_not_comparable(self, other: Fit) -> str | None:
        if not isinstance(other, LaslettFit):
            return (
                f"the likelihood of {self.spec.name} is that of both lengths of a tagged fish, and "
                f"{other.spec.name} models one length alone. Compare their growth_table() instead."
            )
        for kind, aged in (("aged", True), ("tagged", False)):
            mine, theirs = (fit.measurements(aged) for fit in (self, other))
            if mine.shape != theirs.shape or not np.allclose(mine, theirs, rtol=1e-12, atol=0):
                return (
                    f"they were fitted to different {kind} fish ({len(mine)} and {len(theirs)}), "
                    "or to other lengths of them. Fit both to the same tags and the same aged=. To "
                    "test whether tags and ages agree, use compare_sources()."
                )
        return None

    def measurements(self, aged: bool) -> Array:
        """The lengths of one kind of fish: fish by release and last length."""
        chosen = self.spec.is_aged == aged
        columns = [self.sample.y] if aged else [self.sample.tags.length, self.sample.y]
        return np.column_stack(columns)[chosen]

    def source(self, aged: bool) -> Source:
        spec, chosen = self.spec, self.spec.is_aged == aged
        sample, fitted = self.sample.take(chosen), self.fitted_length[chosen]
        if aged and spec.aged_fish is not None:
            ages = replace(sample, x=spec.aged_fish.predictor)
            return Source(_on_rows(spec.aged_fish, sample), ages, spec.curve.of_age, fitted)
        return Source(_on_rows(spec.tagged_fish, sample), sample, spec.curve, fitted)

    @cached_property
    def data_checks(self) -> Report:
        if not self.likelihood.aged:
            return check_data(self)
        report, aged = check_data(self.source(False)), check_data(self.source(True))
        report.warnings += self._ages_in_years()
        across = Report(self.observations)
        check_labels(across)
        named = set(report.warnings + aged.warnings)
        report.warnings += [f"In aged=: {text}" for text in aged.warnings]
        report.warnings += [text for text in across.warnings if text not in named]
        report.notes += [f"In aged=: {text}" for text in aged.notes]
        return report

    def _ages_in_years(self) -> list[str]:
        """Growth slows with age, so a fish's mean growth so far is no less than its present one."""
        released, time, _ = self.spec.animals.spans
        length, aged = self.sample.y, self.spec.is_aged
        tags, alike = ~aged & (time > 0), aged & (time > 0) & (length <= released.max())
        if np.quantile(length[aged], 0.25) > 2.3 * length[~aged].max():
            return [
                "Most aged fish are far longer than the longest tagged one "
                f"({length[~aged].max():g}). Check that the lengths of both tables are in one unit."
            ]
        if alike.sum() < 3 or not tags.any():
            return []
        now = np.median((length - released)[tags] / time[tags])
        so_far = np.median(length[alike] / time[alike])
        text = (
            f"The aged fish have grown {so_far:.3g} a year, but the tagged fish grow {now:.3g}"
            " a year. The ages must be in years, and the lengths in one unit: convert them."
        )
        return [text] if so_far < now / 4 else []

    def checks(self) -> list[Callable[[LaslettFit, Findings], Findings]]:
        return [
            examine_identification,
            LaslettFit.examine_components,
            LaslettFit.examine_winter,
            *COMMON_CHECKS,
        ]

    def examine_winter(self, findings: Findings) -> Findings:
        C = np.max(self.estimate.at(self.sample.cells).get("C", 0.0))
        if C <= SHRINKING or "C" in self.problem.fixed:
            return findings
        return findings.with_warning(
            f"The season's amplitude C is {C:.3g}, so that fish would shrink for months on end. "
            "That happens when they were caught at one time of year only, and nobody saw the rest "
            "of the season. Do not use C or the curve within the year, and compare K with a fit "
            "that has bounds={'C': (0, 1)}."
        )

    def examine_components(self, findings: Findings) -> Findings:
        owners, information = np.array(self.problem.layout.owners), self.information
        lowest = information.anchors <= 2.1 * information.problem.space.box[0]
        flat = information.at_bound & lowest & ~np.isin(owners, list(self.problem.bounds))
        is_sd = np.isin(owners, list(AT_ZERO))
        vague = is_sd & ~flat & (information.singular | (information.relative_errors > HOPELESS))
        # An error that dwarfs its estimate is no fault if that is as good as zero.
        small = information.anchors < 0.01 * information.problem.space.size
        flat = (flat & is_sd) | (vague & small)
        if (information.at_bound & ~flat).any():  # an SD of zero gets a note of its own
            findings = note_bounds(self, findings)
        findings = findings.hiding(flat | vague)
        if (vague & ~small).any():
            findings = findings.with_warning(
                f"The data do not determine {', '.join(dict.fromkeys(owners[vague & ~small]))}: "
                "other values fit as well. Fix it (fixed=), or drop its formula."
                + name_groups(self, vague & ~small)
            )
        for name in dict.fromkeys(owners[flat]):
            limit = f"{self.likelihood.least_s:.2g}, next to zero" if name == "s" else "zero"
            some = " for some fish" if name in self.sample.designs else ""
            findings = findings.with_note(
                f"The spread {name} is at its limit of {limit}{some}: {AT_ZERO[name]}. It has no "
                "standard error, but conf_int(method='profile') gives its upper limit."
                + name_groups(self, flat & (owners == name))
            )
        return findings

    @cached_property
    def _against_season(self) -> Opinion:
        return against_season(self)

    def second_opinion(self) -> Answer | None:
        """A curve for each source if there are two, and otherwise a season."""
        if can_have_season(self):
            return self._against_season.answer
        return against_sources(self) if self.likelihood.aged else None

    @property
    def remedies(self) -> dict[str, str]:
        season = "" if self.curve.seasonal else "seasonal=True with the dates, or "
        return {
            "trend": f"Try {season}curve=smg.VonBertalanffyLogK.",
            "spread": "Give s a formula if the measuring changed, and use cov_type='HC1'.",
            "shape": "Look at resid_quantile for wrong records, and use cov_type='HC1'.",
            "season": "Compare K with that of SeasonalK."
            if self.curve.seasonal
            else "Use seasonal=True.",
        }

    @cached_property
    def misfits(self) -> list[str]:
        if self.curve.seasonal or not self.converged:
            return []
        return (
            self._against_season if can_have_season(self) else against_time_at_large(self)
        ).misfits

    def wald_limits(self, alpha: float) -> Array:
        limits = super().wald_limits(alpha)
        is_sd = np.isin(self.names, self.likelihood.may_be_singular)
        limits[is_sd] = np.maximum(limits[is_sd], 0)
        return limits


def _on_rows(observations: Observations, sample: Sample) -> Observations:
    """With the designs of both tables cut down to the rows of one."""
    designs = {name: d.showing(sample.designs[name]) for name, d in observations.designs.items()}
    return replace(observations, designs=designs)


def _quantile(ages: Array, weights: Array, level: float) -> Array:
    """For each column. A node's weight lies half below it and half above."""
    below, fish = weights.cumsum(axis=0) - weights / 2, np.arange(ages.shape[1])
    node = np.clip((below < level).sum(axis=0), 1, len(ages) - 1)
    before, after = (node - 1, fish), (node, fish)
    share = np.clip((level - below[before]) / (below[after] - below[before]), 0, 1)
    return ages[before] + share * (ages[after] - ages[before])


@quiet
def release_ages(fit: LaslettFit, t0: float | None, alpha: float) -> pd.DataFrame:
    check_alpha(alpha)
    likelihood, tagged = fit.likelihood, np.flatnonzero(~fit.spec.is_aged)
    origin = 0.0 if t0 is None else finite_number(t0, "t0")
    if likelihood.aged:
        life_curve(fit, fit.designs_at(None)[0], t0)  # refuses a second t0
    values = at_rows(fit.estimate.at(fit.sample.designs), tagged)
    rule, table = RULES[max(likelihood.order, LEAST_ORDER)], np.empty((4, len(tagged)))
    for _, part, own in pieces(values, len(tagged), rule.nodes):
        posterior = likelihood.tagged(own, likelihood.observed.target, tagged[part]).posterior(rule)
        ages, weights = posterior.given.age[:, 0] + own.get("t0", origin), posterior.weights[:, 0]
        mean = (weights * ages).sum(axis=0)
        sd = np.sqrt((weights * (ages - mean) ** 2).sum(axis=0))
        limits = [_quantile(ages, weights, level) for level in (alpha / 2, 1 - alpha / 2)]
        table[:, part] = mean, sd, *limits
    columns = ["estimate", "std_err", "lower", "upper"]
    return pd.DataFrame(table.T, fit.spec.tagged_fish.rows.labels, columns)
