"""What a user would write without this package: loops over scipy, statsmodels and R."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, stats

from . import simulated as sim


def curve_fit_loop(curve, samples, start):
    """Refit each (x, y) from the estimate. A refit that fails gives NaN."""
    fits = np.full((len(samples), len(start)), np.nan)
    for row, (x, y) in enumerate(samples):
        try:
            fits[row] = optimize.curve_fit(curve, x, y, p0=start)[0]
        except RuntimeError:
            continue
    return fits


def nls_loop(name, samples, start):
    """The same in R. Returns the fits, and the seconds of the loop alone."""
    with tempfile.TemporaryDirectory() as directory:
        folder = Path(directory)
        np.savetxt(folder / "age.csv", samples[0][0])
        np.savetxt(folder / "lengths.csv", [y for _, y in samples], delimiter=",")
        pd.DataFrame([start]).to_csv(folder / "start.csv", index=False)
        command = ["Rscript", str(Path(__file__).with_name("nls_loop.R")), name, directory]
        seconds = float(subprocess.run(command, check=True, capture_output=True).stdout)
        return np.loadtxt(folder / "fits.csv", delimiter=","), seconds


def nlme_fit(data):
    """Linf, K and t0 from R's nlme, and the seconds of the fit alone."""
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "fish.csv"
        data.to_csv(path, index=False)
        command = ["Rscript", str(Path(__file__).with_name("nlme_fit.R")), str(path)]
        printed = subprocess.run(command, check=True, capture_output=True).stdout
    seconds, log_Linf, log_K, t0 = map(float, printed.split())
    return [np.exp(log_Linf), np.exp(log_K), t0], seconds


def monthly_ols_loop(samples):
    """For each resample, a scalar search for the Linf of best centred R² over sm.OLS."""
    fits = []
    for x, y in samples:
        design = sim.years_in_seasons(x, 12)

        def regression(Linf, x=x, y=y, design=design):
            return sm.OLS(np.log((Linf - x[0]) / (Linf - y)), design).fit()

        def unexplained(Linf, regression=regression):
            fit = regression(Linf)
            return fit.ssr / fit.centered_tss

        Linf = optimize.minimize_scalar(unexplained, bounds=(1.0001 * y.max(), 3 * y.max())).x
        fits.append([*regression(Linf).params, Linf])
    return np.array(fits)


def grotag_cost(params, x, y, spread):
    """Minus Francis' log-likelihood with a season and every term; ``spread`` is his R."""
    *curve, nu, s, m, p = params
    growth = sim.francis(x, *curve, lengths=(35, 55)) - x[0]
    density = stats.norm.pdf(y - x[0], growth + m, np.hypot(s, nu * growth))
    return -np.log((1 - p) * density + p / spread).sum()


def grotag_loop(samples, start, spread):
    """L-BFGS-B from ``start``, which is how fishmethods' grotag optimises."""
    bounds = [
        (0, 40),
        (0, 19),
        (0, None),
        (None, None),
        (0, None),
        (1e-3, None),
        (None, None),
        (0, 0.99),
    ]
    fits = [
        optimize.minimize(grotag_cost, start, (x, y, spread), "L-BFGS-B", bounds=bounds).x
        for x, y in samples
    ]
    return np.array(fits)
