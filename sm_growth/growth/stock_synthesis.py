"""A fit as the growth inputs of Stock Synthesis, which takes mean lengths and not medians."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..curves.von_bertalanffy import VonBertalanffyCurve
from ..data.constraints import finite_number
from ..data.rows import as_frame
from ..design.matrices import design_rows
from ..exceptions import warn
from ..inference.estimate import Statistic, interval_frame
from ..inference.fit import Fit
from ..inference.likelihood_fit import KEEP_SCATTER, NO_SCATTER, LikelihoodFit
from ..likelihood.error_models import SCALE
from ..numerics import Array, Values, quiet
from .ages import designs_for
from .matrices import check_group, new_rows

#: That program takes this second age to mean Linf.
ENDLESS = 999
NAMES = pd.Index(
    ["L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old", "SD_young", "SD_old"]
)
#: By so much may the standard deviation that it rebuilds miss the fitted one, and the mean.
SD_TOLERANCE, MEAN_TOLERANCE = 0.1, 0.02


def _check_rebuilt(fit: LikelihoodFit, inputs: Array, A1: float, A2: float, data: Any) -> None:
    """It draws the CV, or the deviation, as a line in mean length that is level beyond A2."""
    young, old, K = inputs[:3]
    fitted = fit.spec.known_ages
    ages = np.unique(np.quantile(fitted, np.linspace(0, 1, 30), method="nearest"))
    ages = ages[ages >= A1]
    if not len(ages) or np.isnan(inputs).any() or (data is not None and len(as_frame(data)) > 1):
        return
    designs = designs_for(fit, data, len(ages), None if fit.curve.tagging else ages)
    fish = fit.predictive(new_rows(fit.spec.at_ages(ages), len(ages), designs))
    mean, sd = fish.mean()[0], np.sqrt(fish.variance()[0])
    reached = np.expm1(-K * (ages - A1)) / (-1 if A2 == ENDLESS else np.expm1(-K * (A2 - A1)))
    rebuilt = young + (old - young) * reached
    by_cvs = rebuilt * np.interp(rebuilt, [young, old], inputs[3:5])
    by_sds = np.interp(rebuilt, [young, old], inputs[5:])

    worst = np.abs(rebuilt / mean - 1).argmax()
    if abs(rebuilt[worst] / mean[worst] - 1) > MEAN_TOLERANCE:
        warn(
            f"The fitted mean lengths follow no single von Bertalanffy curve: at age "
            f"{ages[worst]:g}, Stock Synthesis would rebuild {rebuilt[worst]:.4g} for a fitted "
            f"{mean[worst]:.4g}. Choose A1 and A2 within the data, or fit a simpler model.",
            ValueWarning,
        )
    worst = np.abs(by_cvs / sd - 1).argmax()
    if abs(by_cvs[worst] / sd[worst] - 1) > SD_TOLERANCE:
        remedy = "Give it SD_young and SD_old instead, with CV_Growth_Pattern 2."
        if np.abs(by_sds / sd - 1).max() > SD_TOLERANCE:
            remedy = (
                "Nor can two deviations. Fit errors='linear_cv', which is its own model, with an "
                "A1 and an A2 that span the ages."
            )
        warn(
            f"Two CVs cannot state this fit's scatter: at age {ages[worst]:g}, Stock Synthesis "
            f"would rebuild a deviation of {by_cvs[worst]:.3g} for a fitted {sd[worst]:.3g}. "
            + remedy,
            ValueWarning,
        )


@quiet
def stock_synthesis(fit: Fit, A1: float, A2: float, data: Any, alpha: float) -> pd.DataFrame:
    curve, young, old = fit.curve, finite_number(A1, "A1"), finite_number(A2, "A2")
    von_bertalanffy = VonBertalanffyCurve.variants().values()
    if not isinstance(fit, LikelihoodFit) or type(curve.of_age) not in von_bertalanffy:
        raise ValueError(
            "These inputs of Stock Synthesis describe a von Bertalanffy curve of length at age. "
            "Fit VonBertalanffy, or Laslett with aged=."
        )
    if not young < old:
        raise ValueError(f"A1 must be below A2; got {A1!r} and {A2!r}.")
    rows = new_rows(fit.spec.at_ages(np.array([young, 1e12 if old == ENDLESS else old])), 2, {})
    check_group(fit, data)
    # Linf has no age, so a formula in age is then read at the oldest fish.
    oldest = fit.spec.known_ages.max() if old == ENDLESS else old
    designs = designs_for(fit, data, 2, None if curve.tagging else np.array([young, oldest]))
    sigma, estimate, likelihood = np.sqrt(fit.scale), fit.estimate, fit.likelihood

    def inputs(values: Values, sigma: float = sigma) -> Array:
        members, count = [], max(map(len, values.values()))
        for member in range(count):
            own = {name: value[[member % len(value)]] for name, value in values.items()}
            own.setdefault(SCALE, np.full((1, 1), sigma))
            fish = likelihood.predictive(curve, own, rows)
            mean, sd = fish.mean()[0], np.sqrt(fish.variance()[0])
            members.append([*mean, curve.quantities(own)["K"][0, -1], *(sd / mean), *sd])
        return np.array(members)

    statistic = Statistic(inputs, designs, np.array([0, 1, 1, 0, 1, 0, 1]) % design_rows(designs))
    value, error = estimate.delta(statistic, hide=False)
    if not (value[0] > 0 and curve.mean(rows.x, **curve.own(estimate.at(designs)))[0, 0] > 0):
        raise ValueError(f"The curve has no length yet at A1 = {young:g}. Choose an older A1.")
    if np.isnan(value[3:]).any():
        warn(f"{NO_SCATTER} at A1 or A2, so that CV is NaN. {KEEP_SCATTER}", ValueWarning)
    _check_rebuilt(fit, value, young, old, data)
    # K and Linf may be undetermined while the lengths within the data are well known.
    beyond_data = NAMES.isin(["VonBert_K", "L_at_Amax"] if old == ENDLESS else ["VonBert_K"])
    open_ended = np.isnan(estimate.delta(statistic)[1]) & beyond_data
    if SCALE not in fit.problem.layout.parameters:  # least squares solves for sigma on its own
        derivative = (inputs(estimate.at(designs), sigma * (1 + 1e-6))[0] - value) / 1e-6
        error = np.hypot(error, derivative / np.sqrt(2 * fit.df_resid))
    error[open_ended] = np.nan
    return interval_frame(value, error, estimate.critical_value(alpha), NAMES)
