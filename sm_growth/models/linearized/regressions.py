"""What the regressions of the linearised methods share. Each fits a batch of resamples."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...curves.base import Tags
from ...curves.increments import ExposureCurve
from ...design.matrices import Designs, dense
from ...design.sample import Sample
from ...inference.estimate import Estimate
from ...inference.findings import Findings
from ...inference.findings.identification import HOPELESS_RATE, LOPSIDED, SLOWEST
from ...inference.specification import Specification
from ...numerics import Array, Values, away_from_zero
from ...optimize.solver import Solution


def orthonormal(design: Array) -> tuple[Array, Array]:
    """An orthonormal basis of a design's columns, and the matrix that makes it from them.

    The QR factorisation goes block by block, which keeps its time linear in the rows.
    """
    blocks = np.array_split(design, len(design) // 4096 + 1)
    triangle = np.linalg.qr(np.vstack([np.linalg.qr(block, "r") for block in blocks]), "r")
    norms = away_from_zero(np.linalg.norm(triangle, axis=0))
    inverse = np.linalg.pinv(triangle / norms) / norms[:, None]
    return design @ inverse, inverse


@dataclass(frozen=True, eq=False)
class Regression:
    """``theta`` holds the coefficients, and then Linf if it is searched for."""

    curve: ExposureCurve
    sample: Sample
    Linf: float | None
    #: Whether the response is a rate: divided by the time at large.
    per_year: bool = False
    #: Resamples in one task, few enough to stay in the processor's cache.
    per_stream = batch = 125

    @property
    def searched(self) -> bool:
        return False

    def __call__(self, y: Array | None, counts: Array | None) -> Solution:
        """Fit other lengths for the same rows, or the same rows in other numbers."""
        raise NotImplementedError

    def variables(self, theta: Array, tags: Tags, y: Array) -> tuple[Array, Array]:
        """The response and the design (rows by terms) at one estimate."""
        raise NotImplementedError

    def values(self, theta: Array, designs: Designs) -> Values:
        """The parameters of the curve that the coefficients stand for."""
        raise NotImplementedError

    def residuals(self, theta: Array) -> Array:
        """The residuals that :meth:`lengths` turns back into lengths."""
        response, design = self.variables(theta, self.sample.tags, self.sample.y)
        return np.asarray(response - design @ theta[: design.shape[1]])

    def lengths(self, theta: Array, residuals: Array) -> Array:
        raise NotImplementedError

    def examine(self, theta: Array, errors: Array, twin: str, findings: Findings) -> Findings:
        """Add the method's doubts about a fit whose coefficients have these standard errors."""
        raise NotImplementedError

    def influences(self, theta: Array) -> Array:
        """After a search, how much each row moves ``theta``."""
        raise NotImplementedError

    def bias(self, theta: Array) -> Array:
        """After a search, the error that the transformation brings."""
        raise NotImplementedError

    def data_sets(self, y: Array | None, counts: Array | None) -> list[Array]:
        y = self.sample.y[None] if y is None else y
        return list(np.broadcast_arrays(y, np.ones((1, 1)) if counts is None else counts))


@dataclass(frozen=True, eq=False)
class RegressionScatter:
    """Errors on a regression's own scale, carried back to lengths."""

    regression: Regression
    theta: Array
    deviation: float

    def lengths(self, scores: Array) -> Array:
        return self.regression.lengths(self.theta, self.deviation * scores)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.lengths(rng.standard_normal((count, len(self.regression.sample))))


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
