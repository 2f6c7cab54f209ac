"""How often do 95% intervals hold the truth, and how often does a 5% test reject a true null?

python -m benchmarks.coverage [--samples 1000] [--nrep 999] [--only Fabens linearised]
"""

import argparse
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd

import sm_growth as smg

from . import laslett, reference, sampling
from . import simulated as sim
from .intervals import profile_limits


def aged(rng, cv, errors="normal"):
    """200 fish aged 1 to 10, with an error of 5 or a CV."""
    truth, age = {"Linf": 100, "K": 0.3, "t0": -0.5}, np.repeat(np.arange(1.0, 11), 20)
    mean = sim.von_bertalanffy(age, **truth)
    length = mean + (cv * mean if cv else 5) * rng.standard_normal(len(age))
    data = pd.DataFrame({"length": length, "age": age})
    return partial(smg.VonBertalanffy.from_formula, "length ~ age", errors=errors), data, truth


def bonito(rng):
    """The bonito's 251 ages, with the curve and the error that Somers' model fits to them."""
    truth = {"Linf": 71.859, "K": 0.26683, "t0": -1.9171, "C": 1.0, "ts": 0.08527}
    age = reference.read("Bonito")["age"].to_numpy()
    length = sim.somers(age, **truth) + 4.168 * rng.standard_normal(len(age))
    data = pd.DataFrame({"length": length, "age": age})
    return partial(smg.Somers.from_formula, "length ~ age"), data, truth


def tagged(rng):
    """100 tags, with an error of 3."""
    truth, x = {"Linf": 100, "K": 0.3}, sim.releases(rng, 100)
    data = sim.tag_frame(x, sim.fabens(x, **truth) + 3 * rng.standard_normal(100))
    return partial(smg.Fabens.from_formula, "L2 ~ L1", time_at_large="dt"), data, truth


DESIGNS = {
    "VonBertalanffy": partial(aged, cv=0),
    "Somers on the bonito's ages": bonito,
    "Fabens": tagged,
    "CV of 10%, fitted with cv errors": partial(aged, cv=0.1, errors="cv"),
    "CV of 10%, fitted with normal errors": partial(aged, cv=0.1),
}


def holds(limits, truth):
    """Whether each interval holds the truth. An interval without limits does not."""
    found = {}
    for name, value in truth.items():
        lower, upper = limits.loc[name]
        if name == "ts" and np.isfinite(lower + upper):
            value += np.rint((lower + upper) / 2 - value)
        found[name] = lower <= value <= upper
    return found


def trial(design, seed, nrep):
    """For one sample: which intervals hold each parameter, and which group tests reject."""
    rng = np.random.default_rng([list(DESIGNS).index(design), seed])
    model, data, truth = DESIGNS[design](rng)
    warnings.simplefilter("ignore")
    fit = model(data).fit()
    limits = {
        "Wald": fit.conf_int(),
        "Wald, HC3": model(data).fit(cov_type="HC3").conf_int(),
        "profile": fit.conf_int(method="profile"),
    }
    for method in ("residual", "case", "wild", "parametric") if nrep else ():
        boot = fit.bootstrap(nrep, method, rng=rng)
        limits[f"{method}, percentile"] = boot.conf_int()
        limits[f"{method}, BCa"] = boot.conf_int(method="bca")

    # These are the rows "Linf" and "all separate" of compare_groups, without the rows between.
    data["group"] = rng.permutation(len(data)) % 2
    rejects = {}
    for label, names in (("Linf", ["Linf"]), ("all", truth)):
        separate = model(data, param_formulas=dict.fromkeys(names, "C(group)")).fit()
        rejects[f"LR, {label}"] = separate.compare_lr_test(fit).pvalue < 0.05
        if "cv errors" not in design:
            rejects[f"F, {label}"] = separate.compare_f_test(fit).pvalue < 0.05
    return pd.DataFrame({kind: holds(found, truth) for kind, found in limits.items()}).T, rejects


def linearised_trial(seed, nrep):
    """150 tags with Linf 100, K 0.3, C 0.6 (0 for the methods without a season) and error 1.5."""
    rng = np.random.default_rng([99, seed])
    x, errors, truth = (
        sim.releases(rng, 150),
        1.5 * rng.standard_normal(150),
        {"Linf": 100, "K": 0.3},
    )
    warnings.simplefilter("ignore")
    limits = {}
    for model in (smg.SorianoPauly, smg.Appeldoorn, smg.MonthlyK, smg.Munro, smg.GullandHolt):
        amplitude = 0 if model in (smg.Munro, smg.GullandHolt) else 0.6
        data = sim.tag_frame(x, sim.appeldoorn(x, 100, 0.3, amplitude, 0.3) + errors)
        fit = model.from_formula("L2 ~ L1", data, release_time="t1", time_at_large="dt").fit()
        limits[f"{model.__name__}, growth_table()"] = fit.growth_table()[["lower", "upper"]]
        if model is smg.SorianoPauly:
            ordinary = {"Linf": [np.nan] * 2, "K": sorted(-fit.conf_int().loc["b1"])}
            limits["SorianoPauly, the regression's own"] = pd.DataFrame(ordinary).T
            for method in ("residual", "case") if nrep else ():
                boot = fit.bootstrap(nrep, method, rng=rng)
                limits[f"SorianoPauly, {method}, percentile"] = boot.conf_int()
                limits[f"SorianoPauly, {method}, BCa"] = boot.conf_int(method="bca")
    return pd.DataFrame({kind: holds(found, truth) for kind, found in limits.items()}).T, {}


def individuals_trial(groups, seed, nrep):
    """Fish with their own Linf and K, at six ages each: random effects beside the pooled fit."""
    data, truth = (
        sim.individuals(np.random.default_rng([groups, seed]), groups),
        {"Linf": 100, "K": 0.3},
    )
    warnings.simplefilter("ignore")
    model = partial(smg.VonBertalanffy.from_formula, "length ~ age", data)
    fit, pooled = model(groups="fish", re_params=["Linf", "K"]).fit(), model().fit()
    limits = {
        "random effects, profile": profile_limits(fit),
        "random effects, Wald": fit.conf_int(),
        "pooled, profile": profile_limits(pooled),
    }
    return pd.DataFrame({kind: holds(found, truth) for kind, found in limits.items()}).T, {}


def print_table(title, table):
    print(f"\n| {title} | {' | '.join(table.columns)} |\n|{'---|' * (1 + table.shape[1])}")
    for label, row in table.iterrows():
        print(f"| {label} | {' | '.join(f'{100 * value:.1f}' for value in row)} |", flush=True)


def main():
    jobs = {**{name: partial(trial, name) for name in DESIGNS}, "linearised": linearised_trial}
    jobs.update({f"{n} fish that differ": partial(individuals_trial, n) for n in (10, 30, 100)})
    jobs["tagged fish that differ"] = laslett.trial
    jobs.update({name: partial(sampling.trial, name) for name in sampling.DESIGNS})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--nrep", type=int, default=999, help="0 leaves the bootstraps out")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", nargs="*", default=list(jobs), choices=list(jobs))
    options = parser.parse_args()
    for name in options.only:
        calls = (joblib.delayed(jobs[name])(seed, options.nrep) for seed in range(options.samples))
        covered, rejected = zip(*joblib.Parallel(n_jobs=options.jobs)(calls))
        print_table(name, sum(table.astype(float) for table in covered) / len(covered))
        if rejected[0]:
            print_table("group test", pd.DataFrame(rejected).mean().to_frame("rejected").T)


if __name__ == "__main__":
    main()
