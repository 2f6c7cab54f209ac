"""A sinusoid through the residuals of the Gulland-Holt line."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from ...curves.months import inseparable
from ...curves.seasonal_k import HarmonicK
from ...data.columns import name_rows
from ...exceptions import IdentificationWarning, warn
from ...inference.estimate import check_alpha, interval_frame
from ...inference.findings import Findings
from ...numerics import TWO_PI, Array, quiet
from .fit import RegressionFit
from .identification import NO_SEASON, examine_season


def _waves(fit: RegressionFit) -> Array:
    """The mean of the year's cosine and sine over each fish's time at large, as two columns."""
    times, tags = fit.observations.times, fit.sample.tags
    if times is None or times.release is None:
        raise ValueError(
            "A season needs the time of year. Fit again with release_time= or recapture_time=."
        )
    return np.asarray((HarmonicK(1).design(tags)[1:] / tags.elapsed).T)


def _variables(fit: RegressionFit, relative: bool) -> tuple[Array, Array]:
    """The residuals, and the terms of the season followed by those of the line."""
    solved = fit.solved
    waves = _waves(fit)
    fitted = solved.design @ solved.theta
    # The line may move too. It has taken up part of the season if size and season go together.
    design = np.column_stack([waves * fitted[:, None], solved.design])
    if len(design) <= design.shape[1]:
        raise ValueError(f"A line and a season need more than {design.shape[1]} fish.")
    sizes = np.append(np.full(2, np.linalg.norm(fitted)), np.linalg.norm(solved.design, axis=0))
    unit = np.nan_to_num(design / sizes)
    if inseparable(unit.T @ unit).any():
        raise ValueError(
            "The data cannot separate a season from the line. The fish need to grow, and to "
            "differ in the times of year that they were at large."
        )
    if relative and (fitted <= 0).any():
        rows = name_rows(fit.observations.rows.labels, fitted <= 0)
        raise ValueError(
            f"The line gives no growth in {rows}, so a residual cannot be a share of it. Leave "
            "out relative=True."
        )
    scale = fitted if relative else np.ones(len(fitted))
    return (solved.response - fitted) / scale, design / scale[:, None]


@quiet
def residual_season(fit: RegressionFit, relative: bool, alpha: float) -> pd.DataFrame:
    check_alpha(alpha)
    choice = fit.choice
    kind = "HC3" if choice.kind == "nonrobust" else choice.kind
    wave = OLS(*_variables(fit, relative)).fit(cov_type=kind, cov_kwds=dict(choice.keywords))
    cosine, sine = wave.params[:2]
    C = np.hypot(cosine, sine)
    ts = np.arctan2(sine, cosine) / TWO_PI
    jacobian = np.array([[cosine, sine] / C, [-sine, cosine] / (TWO_PI * C**2)])
    error_of_C, error_of_ts = np.sqrt(np.diag(jacobian @ wave.cov_params()[:2, :2] @ jacobian.T))

    if examine_season(C, error_of_C, error_of_ts, Findings(np.zeros(0, dtype=bool))).warnings:
        warn(NO_SEASON, IdentificationWarning)
        error_of_ts = np.nan
    return interval_frame(
        np.array([C, ts % 1, (ts + 0.5) % 1]),
        np.array([error_of_C, error_of_ts, error_of_ts]),
        stats.t.isf(alpha / 2, min(wave.df_resid, fit.estimate.df)),
        pd.Index(["C", "ts", "WP"]),
    )
