"""The summary of a linearised fit."""

from __future__ import annotations

from collections.abc import Sequence

from statsmodels.regression.linear_model import OLSResults
from statsmodels.stats.stattools import durbin_watson, jarque_bera

from ..base.summary import coefficient_table, opening_facts, summarise
from ..curves.numerics import quiet
from ..reporting.summary import GrowthSummary, facts_table
from .fit import RegressionFit


@quiet
def regression_summary(
    fit: RegressionFit,
    ols: OLSResults,
    yname: str | None,
    xname: Sequence[str] | None,
    title: str | None,
    alpha: float,
    slim: bool,
) -> GrowthSummary:
    shares = {"R-squared": ols.rsquared}
    if not ols.k_constant:
        centred = 1 - ols.ssr / ols.centered_tss
        shares = {"R-squared (uncentered)": ols.rsquared, "R-squared (centered)": centred}
    right = {
        **{name: f"{share:.3f}" for name, share in shares.items()},
        "F-statistic": float(ols.fvalue),
        "Prob (F-statistic)": float(ols.f_pvalue),
        "Log-Likelihood": f"{ols.llf:.3f}",
        "AIC": f"{ols.aic:.3f}",
        "BIC": f"{ols.bic:.3f}",
        "SSR in length": fit.ssr_length,
    }
    left = opening_facts(fit, yname or fit.solved.response_name, "Least Squares")
    tables = [
        facts_table(title or f"{fit.spec.name} Regression Results", left, right),
        coefficient_table(fit, ols.params, ols.bse, ols.conf_int(alpha), xname, alpha),
    ]
    if not slim and ols.ssr > 1e-25 * ols.uncentered_tss:
        statistic, pvalue, skew, kurtosis = jarque_bera(ols.resid)
        shape = {"Skew": skew, "Kurtosis": kurtosis, "Cond. No.": ols.condition_number}
        tests = {
            "Durbin-Watson": durbin_watson(ols.resid),
            "Jarque-Bera (JB)": statistic,
            "Prob(JB)": pvalue,
        }
        tables.append(facts_table("", shape, tests))
    Linf = fit.solved.regression.Linf
    notes = [] if Linf is None else [f"Linf = {Linf:g} was given, and is taken as known."]
    notes.append(
        "AIC and BIC are those of a transformed response; do not compare them between methods."
    )
    return summarise(fit, tables, alpha, notes)
