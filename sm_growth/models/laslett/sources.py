"""Whether tagged fish and aged fish follow one curve."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...comparison.differences import group_designs
from ...comparison.groups import fit_above
from ...inference.hypotheses import lr_test
from ...inference.likelihood_fit import LikelihoodFit
from ...numerics import quiet
from ...tables.summary import GrowthSummary, facts_table, frame_table, interval_headers
from .data import SOURCES
from .fit import LaslettFit

#: Below these p-values a summary says that the sources disagree, or that they may.
DISAGREE, MAY_DISAGREE = 0.01, 0.05


@quiet
def fit_apart(fit: LaslettFit) -> tuple[LikelihoodFit, str]:
    """The fit with a Linf and a rate for each source, and the column that tells them apart."""
    if not fit.likelihood.aged:
        raise ValueError("compare_sources() needs both kinds of fish. Fit the model with aged=.")
    by = "source"
    while by in fit.observations.rows.frame or by in fit.observations.scope.values:
        by += "_"
    source = pd.Series(pd.Categorical.from_codes(fit.spec.is_aged.astype(int), SOURCES))
    apart = together = fit.observations.with_column(by, source)
    for name in fit.curve.named("asymptote", "rate"):
        if name in fit.problem.fixed:
            continue
        own = together.param_formulas.get(name, "1")
        # If some group lacks one kind of fish, the sources differ by the same in every group.
        for formula in [f"({own}) * C({by})", f"{own} + C({by})"]:
            with suppress(ValueError):
                apart = apart.with_formulas({**apart.param_formulas, name: formula})
                break
    spec = replace(fit.spec, observations=apart, merged=by)
    if len(spec.names) == len(fit.names):
        raise ValueError(
            "compare_sources() has nothing to test: Linf and K are fixed, or their formulas tell "
            "the tagged fish from the aged ones already."
        )
    return fit_above(fit, spec, [fit]), by


class SourceComparison:
    """What ``compare_sources()`` returns.

    Attributes
    ----------
    statistic, pvalue, df_diff
        The likelihood-ratio test of one curve against a Linf and a K for each source. The p-value
        is NaN if either fit did not converge.
    table : DataFrame
        Each source's own growth quantities: ``estimate, std_err, lower, upper``.
    """

    def __init__(self, fit: LaslettFit, apart: LikelihoodFit, by: str, alpha: float) -> None:
        statistic, pvalue, self.df_diff = lr_test(apart, fit)
        self.statistic = max(statistic, 0.0)
        self.pvalue = pvalue if fit.converged and apart.converged else np.nan
        levels, designs = group_designs(apart, by)
        table = apart.estimate.growth_table(designs, pd.Index(levels, name="source"), alpha)
        self.table = table.drop(("tags", "t0"))
        self._alpha = alpha
        self._caveats = [f"With a curve for each source: {text}" for text in apart.warnings]

    @property
    def conclusion(self) -> str:
        """The outcome in words, as the fit's summary gives it."""
        test = f"p = {self.pvalue:.2g}" if not self.pvalue < 1e-4 else "p < 0.0001"
        if np.isnan(self.pvalue):
            return "Tags and ages could not be compared, because a fit did not converge."
        if self.pvalue >= MAY_DISAGREE:
            return f"There is no sign that tags and ages follow different curves ({test})."
        Linf = self.table["estimate"].xs("Linf", level="quantity")
        opening = "WARNING: Tags and ages" if self.pvalue < DISAGREE else "Tags and ages may"
        return (
            f"{opening} disagree ({test}): Linf is {Linf['tags']:.4g} for the tagged fish and "
            f"{Linf['aged']:.4g} for the aged ones. One curve for both is then a compromise, and "
            "its intervals are too narrow. See compare_sources(), and check the units, the ageing, "
            "and whether both samples come from one stock."
        )

    def summary(self) -> GrowthSummary:
        """The test, each source's curve, and any caveats."""
        left: dict[str, object] = {"LR statistic": f"{self.statistic:.3f}", "Df": self.df_diff}
        top = facts_table("Tags against ages", left, {"P-value": f"{self.pvalue:.3g}"})
        headers = ["estimate", "std err", *interval_headers(self._alpha)]
        table = frame_table(self.table.set_axis(headers, axis=1), "With a curve for each source")
        return GrowthSummary([top, table], [self.conclusion, *self._caveats])

    def __repr__(self) -> str:
        return (
            f"<Tags against ages: statistic={self.statistic:.4g}, pvalue={self.pvalue:.4g}, "
            f"df_diff={self.df_diff}>"
        )
