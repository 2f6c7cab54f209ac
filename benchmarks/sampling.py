"""Samples that are not random, fitted with their design ignored and with it allowed for.

All are simulated from one stock: Linf 60, K 0.2, t0 -0.5, a CV of 0.1, and ages 1 to 15 whose
numbers fall off at 0.3 a year. The stratified sample is measured to the nearest 0.5.
"""

import warnings

import numpy as np
import pandas as pd

import sm_growth as smg

from . import simulated as sim
from .intervals import profile_limits

TRUTH = {"Linf": 60, "K": 0.2}


def stock(rng, fish):
    ages = np.arange(1.0, 16)
    age = rng.choice(ages, fish, p=np.exp(-0.3 * ages) / np.exp(-0.3 * ages).sum())
    mean = sim.von_bertalanffy(age, **TRUTH, t0=-0.5)
    return pd.DataFrame({"age": age, "length": mean * (1 + 0.1 * rng.standard_normal(fish))})


def aged_by_length(rng, measured, each=10):
    """So many fish are aged in each class of 2. `w` is the measured over the aged in a class."""
    classes = measured.groupby(measured.length // 2).length
    chosen = (
        measured.sample(frac=1, random_state=rng).groupby(measured.length // 2).cumcount() < each
    )
    size = classes.transform("size")
    return measured.assign(age=measured.age.where(chosen), w=size / np.minimum(size, each))


def gill_net(length):
    return np.exp(-0.5 * ((length - 35) / 8) ** 2)


def trawl(length):
    return 1 / (1 + 19 ** ((30 - length) / 8))


def caught(rng, chance, fish=500):
    every = stock(rng, 20 * fish)
    return every[rng.random(len(every)) < chance(every.length)].head(fish)


#: How each sample is drawn, and the keywords of the fits beside the one that ignores the design.
DESIGNS = {
    "stratified": (
        lambda rng: aged_by_length(rng, (2 * stock(rng, 5000)).round() / 2),
        {
            "sampling": {"sampling": "length_stratified"},
            "sampling_weights": {"sampling_weights": "w"},
        },
    ),
    "gill net": (lambda rng: caught(rng, gill_net), {"selectivity": {"selectivity": gill_net}}),
    "trawl": (lambda rng: caught(rng, trawl), {"selectivity": {"selectivity": trawl}}),
    "slot": (
        lambda rng: caught(rng, lambda length: length.between(25, 48)),
        {
            "min_length alone": {"min_length": 25},
            "both limits": {"min_length": 25, "max_length": 48},
        },
    ),
}


def trial(design, seed, nrep):
    """For each fit of one sample: its relative errors, whether its intervals hold, and warnings."""
    draw, corrections = DESIGNS[design]
    data, rows = draw(np.random.default_rng([list(DESIGNS).index(design), seed])), {}
    for label, keywords in {"ignored": {}, **corrections}.items():
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            fit = smg.VonBertalanffy.from_formula(
                "length ~ age", data, errors="cv", **keywords
            ).fit()
        warnings.simplefilter("ignore")
        limits = fit.conf_int() if "sampling_weights" in keywords else profile_limits(fit)
        rows[label] = {f"bias of {n}": fit.params[n] / value - 1 for n, value in TRUTH.items()}
        for name, value in TRUTH.items():
            rows[label][f"{name} covered"] = limits.loc[name, 0] <= value <= limits.loc[name, 1]
        rows[label]["warned"] = bool(raised)
    return pd.DataFrame(rows).T, {}
