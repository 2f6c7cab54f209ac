"""Fits with correlation="ar1": the reference fits, their times, and the coverage of profiles.

python -m benchmarks.serial reference
python -m benchmarks.serial coverage [--samples 500]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from . import reference
from .intervals import profile_limits
from .misfit import RANDOM, back_calculated, by_age, seconds


def shortfall(known):
    """How far llf is below a reference fit's, the time over that without correlation, and whether
    the fit has anything to say."""
    data = pd.read_csv(reference.FOLDER / "mixed" / f"{known.data}.csv")
    effects = {"groups": "group", "re_params": known.re_params.split("+")}
    options = {"errors": known.errors, **({} if known.re_params == "none" else effects)}
    serial = {**options, "groups": "group", "correlation": "ar1"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        res, taken = seconds(lambda: by_age(data, **serial))
        without = seconds(lambda: by_age(data, **options))[1]
    findings = res._fit.findings
    return known.loglik - res.llf, taken / without, bool(findings.warnings or findings.notes)


def covered(seed):
    """Simulated, with Linf 60 and K 0.3."""
    fish = back_calculated(np.random.default_rng(seed), "AR(1)")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        res = by_age(fish, correlation="ar1", **RANDOM)
        limits = profile_limits(res)
    holds = {
        n: limits.loc[n, 0] <= true <= limits.loc[n, 1]
        for n, true in {"Linf": 60, "K": 0.3}.items()
    }
    return {**holds, "warned": bool(raised)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["reference", "coverage"])
    parser.add_argument("--samples", type=int, default=500)
    given = parser.parse_args()
    if given.part == "coverage":
        rows = Parallel(-1)(delayed(covered)(seed) for seed in range(given.samples))
        print(100 * pd.DataFrame(rows).mean())
        return
    known = pd.read_csv(reference.FOLDER / "mixed" / "serial_fits.csv")
    table = known[["data", "re_params", "errors", "status"]].copy()
    table[["shortfall", "time", "remark"]] = [shortfall(row) for row in known.itertuples()]
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
