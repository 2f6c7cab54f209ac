"""The part of a summary that every fit has."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..curves.numerics import Array
from ..inference.fit import Fit
from ..inference.influence import dominance_notes
from ..reporting.summary import GrowthSummary, Table, frame_table, interval_headers


def opening_facts(fit: Fit, response: str, method: str) -> dict[str, object]:
    return {
        "Dep. Variable": response,
        "Model": fit.spec.name,
        "Method": method,
        "No. Observations": fit.observations.fish,
        "Rows dropped": fit.observations.n_dropped,
        "Df Residuals": int(fit.df_resid),
        "Covariance Type": fit.choice.kind,
    }


def coefficient_table(
    fit: Fit, params: Array, bse: Array, limits: Array, names: Sequence[str] | None, alpha: float
) -> Table:
    df = fit.estimate.df
    letter, distribution = ("t", stats.t(df)) if df < np.inf else ("z", stats.norm)
    table = pd.DataFrame(
        {"coef": params, "std err": bse}, fit.names if names is None else list(names)
    )
    table[letter] = [f"{value:.3f}" for value in params / bse]
    table[f"P>|{letter}|"] = [f"{value:.3f}" for value in 2 * distribution.sf(np.abs(params / bse))]
    table.iloc[np.isin(fit.names, fit.untested), 2:] = ""
    table[interval_headers(alpha)] = limits
    return frame_table(table)


def summarise(fit: Fit, tables: list[Table], alpha: float, notes: list[str]) -> GrowthSummary:
    """Put the growth quantities after two of ``tables``, and the caveats around ``notes``."""
    found = fit.observations
    growth = fit.estimate.growth_table(*fit.spec.designs_at(None), alpha)
    growth.columns = ["estimate", "std err", *interval_headers(alpha)]
    title = "Growth quantities" + (" at the mean of the design" if found.designs else "")

    checks = fit.data_checks
    caveats = [f"WARNING: {text}" for text in checks.earlier + checks.warnings + fit.warnings]
    if found.n_dropped:
        verb = "row was" if found.n_dropped == 1 else "rows were"
        caveats.append(f"{found.n_dropped} {verb} dropped for missing values.")
    caveats += checks.notes + fit.findings.notes
    caveats += dominance_notes(fit.diagnostics().influence)
    caveats += notes
    for name, value in fit.curve.settings().items():
        caveats.append(f"{name}: {', '.join(f'{v:.6g}' for v in np.atleast_1d(value))}.")
    return GrowthSummary([*tables[:2], frame_table(growth, title), *tables[2:]], caveats)
