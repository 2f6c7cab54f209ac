"""Holding the growth quantities of a regression to the limits that nonlinear fits are held to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...design.matrices import Designs, dense
from ...inference.estimate import Estimate
from ...inference.findings import Findings
from ...inference.findings.identification import HOPELESS_RATE, LOPSIDED, SLOWEST
from ...inference.specification import Specification

#: With a larger error, two standard errors each way span the whole year.
HOPELESS_PHASE = 0.25
NO_SEASON = (
    "The phase ts and the winter point are undefined, because the amplitude C cannot be told from "
    "zero: these data show no season. Use a model without one, such as Fabens."
)


@dataclass(frozen=True, eq=False)
class RegressionEstimate(Estimate):
    #: Undefined times of year. They share their coefficients with C, which keeps its error.
    undefined: tuple[str, ...] = ()

    def growth_table(self, designs: Designs, labels: pd.Index | None, alpha: float) -> pd.DataFrame:
        table = super().growth_table(designs, labels, alpha)
        hidden = table.index.get_level_values(-1).isin(self.undefined)
        table.loc[hidden, ["std_err", "lower", "upper"]] = np.nan
        return table


def examine_growth(
    estimate: RegressionEstimate, spec: Specification, twin: str, findings: Findings
) -> tuple[RegressionEstimate, Findings]:
    """Add the doubts about Linf, K and the season, and withhold the errors that mean nothing."""
    if findings.warnings:  # the method's own, which already say not to use the estimates
        return estimate, findings
    statistic, names = estimate.growth({}, None)
    values, gradient = estimate.linearised(statistic)
    value = dict(zip(names, values))
    error = dict(zip(names, estimate.errors(gradient, False)))

    K = value["K"]
    pace = value["K"] * spec.curve.time_scale(spec.sample.x)
    if pace < SLOWEST or error["K"] > HOPELESS_RATE * K:
        finding = "is not above zero" if pace < SLOWEST else "could be almost anything"
        remedy = (
            "Check the lengths and the times, or tag more fish for longer."
            if error["Linf"] == 0
            else f"Fit {twin}, pass Linf= from other knowledge, or tag a wider range of sizes."
        )
        findings = findings.with_warning(
            f"The rate K ({K:.3g}, standard error {error['K']:.3g}) {finding}: these data do not "
            f"determine it by this method. Do not use K or what goes with it. {remedy}"
        )
        derivatives = np.abs(dense(gradient)[names.get_indexer(["Linf", "K"])])
        findings = findings.hiding((derivatives > 0).any(axis=0))
    else:
        limits = {"Linf": LOPSIDED["asymptote"], "K": LOPSIDED["rate"]}
        if loose := [name for name, limit in limits.items() if error[name] > limit * value[name]]:
            findings = findings.with_note(
                f"Loosely determined: {', '.join(loose)}. The truth may lie far outside the "
                f"symmetric intervals above. Fit {twin} and use conf_int(method='profile')."
            )
    if "C" in value:
        findings = examine_season(value["C"], error["C"], error["ts"], findings)
        if NO_SEASON in findings.warnings:
            estimate = replace(estimate, undefined=("ts", "WP"))
    return replace(estimate, undetermined=findings.undetermined), findings


def examine_season(C: float, error_of_C: float, error_of_ts: float, findings: Findings) -> Findings:
    """Add any doubt about a season."""
    if not error_of_ts <= HOPELESS_PHASE or C < 1e-8:
        return findings.with_warning(NO_SEASON)
    if 2 * error_of_C > C:
        findings = findings.with_note(
            "The amplitude C is within two standard errors of zero, so the season is in doubt "
            "and ts is less certain than its interval shows."
        )
    return findings
