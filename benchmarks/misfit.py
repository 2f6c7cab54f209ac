"""Whether a fit that is wrong says so, and whether one that is right keeps quiet.

    python -m benchmarks.misfit studies [--samples 500] [--only survey]
    python -m benchmarks.misfit calibration
    python -m benchmarks.misfit cost

All the data are simulated. A silent miss is a 95% interval that misses the truth with no warning.
"""

import argparse
import time
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sm_growth as smg

from . import simulated as sim
from .sampling import aged_by_length, caught, gill_net, stock

AGES, PAIRS = "length ~ age", "L2 ~ L1"
WEIGHTED = {"sampling": "length_weighted"}
MIXTURE = {"sampling": "length_stratified", "errors": "cv"}
DATED = {"release_time": "t1", "recapture_time": "t2"}
RANDOM = {"groups": "fish", "re_params": ["Linf", "K"]}


def survey(rng, scatter="cv", fish=5000):
    """Linf 60 and K 0.2. Ten fish are aged in each class of 2."""
    age = stock(rng, fish).age
    mean, deviate = sim.von_bertalanffy(age, 60, 0.2, -0.5), rng.standard_normal(fish)
    youngest, oldest = sim.von_bertalanffy(np.array([1, 15]), 60, 0.2, -0.5)
    if scatter == "lognormal":
        length = rng.lognormal(np.log(mean) - 0.15**2 / 2, 0.15)
    else:
        rising = np.interp(mean, [youngest, oldest], [0.06, 0.15])
        length = (
            mean + deviate * {"cv": 0.1 * mean, "rising": rising * mean, "constant": 3}[scatter]
        )
    return aged_by_length(rng, pd.DataFrame({"age": age, "length": length})).drop(columns="w")


def summer_tags(rng, C, fish=160):
    """Linf 190 and K 0.5. Fieldwork is in summer, and 65% of the fish return in the same one."""
    t1 = rng.uniform(0.4, 0.65, fish)
    next_summer = rng.uniform(1.38, 1.7, fish)
    t2 = np.where(rng.random(fish) < 0.65, rng.uniform(t1 + 0.02, 0.78), next_summer)
    birth, limit = t1 - rng.lognormal(0.8, 0.32, fish), rng.normal(190, 13.3, fish)
    L1, L2 = (rng.normal(sim.somers(t, limit, 0.5, birth, C, 0.55), 1.9) for t in (t1, t2))
    return pd.DataFrame({"L1": L1, "L2": L2, "t1": 2012 + t1, "t2": 2012 + t2, "dt": t2 - t1})


def back_calculated(rng, errors="independent", fish=60):
    """Linf 60 and K 0.3, which differ by 10% and 20%. Each fish has 3 to 12 yearly lengths."""
    noise = rng.normal(0, 1.2, (fish, 12))
    kept, fresh = {"independent": (0, 1), "AR(1)": (0.8, 0.6), "walk": (1, 1)}[errors]
    for year in range(1, 12):
        noise[:, year] = kept * noise[:, year - 1] + fresh * noise[:, year]
    number, year = np.nonzero(np.arange(12) < rng.integers(3, 13, (fish, 1)))
    Linf, K = rng.lognormal(np.log([[60], [0.3]]), [[0.1], [0.2]], (2, fish))[:, number]
    length = sim.von_bertalanffy(year + 1, Linf, K, -0.4) + noise[number, year]
    return pd.DataFrame({"fish": number, "age": year + 1.0, "length": length})


def by_age(data, clusters=None, **options):
    covariance = {"cov_type": "cluster", "cov_kwds": {"groups": clusters}} if clusters else {}
    return smg.VonBertalanffy.from_formula(AGES, data, **options).fit(**covariance)


def laslett(data, **options):
    return smg.Laslett.from_formula(PAIRS, data, **options).fit()


#: How a sample is drawn and fitted, its Linf and K, and its share of the samples.
STUDIES = {
    f"survey, {scatter}, {name}": (
        partial(survey, scatter=scatter),
        partial(by_age, **options),
        (60, 0.2),
        1,
    )
    for name, options in {"weighted": WEIGHTED, "mixture": MIXTURE}.items()
    for scatter in ("cv", "rising", "constant", "lognormal")
}
STUDIES |= {
    f"summer tags, C {C}, {name}": (
        partial(summer_tags, C=C),
        partial(laslett, **options),
        (190, 0.5),
        0.4,
    )
    for name, options in {"dates": DATED, "time at large": {"time_at_large": "dt"}}.items()
    for C in (0, 0.6, 1)
}
STUDIES |= {
    f"back-calculated, {errors}": (
        partial(back_calculated, errors=errors),
        partial(by_age, **RANDOM),
        (60, 0.3),
        1,
    )
    for errors in ("independent", "AR(1)", "walk")
}


def study(name, seed):
    draw, fit, truth, _ = STUDIES[name]
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        res = fit(draw(np.random.default_rng(seed)))
    row = {"warns": bool(raised)}
    for parameter, value in zip(("Linf", "K"), truth):
        lower, upper = res.conf_int().loc[parameter]
        row[f"bias {parameter}"] = res.params[parameter] / value - 1
        row[f"covered {parameter}"] = lower <= value <= upper
        row[f"silent {parameter}"] = not (raised or lower <= value <= upper)
    return row


def even_scatter(rng, fish=300):
    age = rng.uniform(0.5, 12, fish)
    return pd.DataFrame(
        {"age": age, "length": rng.normal(sim.von_bertalanffy(age, 60, 0.2, -1.5), 2.5)}
    )


def in_hauls(rng):
    """Each of 40 hauls has its own shift in length, and fish of like ages."""
    haul = np.arange(600) // 15
    age = rng.uniform(1, 9, 40)[haul] + rng.uniform(0, 3, 600)
    mean = sim.von_bertalanffy(age, 60, 0.2, -1.5) + rng.normal(0, 1.5, 40)[haul]
    return pd.DataFrame({"haul": haul, "age": age, "length": rng.normal(mean, 2)})


def counted(rng):
    fish = ((2 * stock(rng, 2000)).round() / 2).assign(lake=rng.choice(list("ABC"), 2000))
    return fish.value_counts().rename("n").reset_index()


def weighted_means(rng):
    fish = even_scatter(rng).assign(w=rng.integers(1, 10, 300))
    mean = sim.von_bertalanffy(fish.age, 60, 0.2, -1.5)
    return fish.assign(length=mean + (fish.length - mean) / np.sqrt(fish.w))


def small_ones_thinned(rng):
    fish = even_scatter(rng, 900)
    fish["w"] = np.where(fish.length < 35, 4.0, 1.0)
    return fish[rng.random(900) < 1 / fish.w]


def dated_tags(rng, fish=200):
    L1, dt, t1 = rng.uniform(20, 50, fish), rng.uniform(0.2, 3, fish), rng.uniform(2010, 2012, fish)
    return sim.tag_frame((L1, dt, t1), rng.normal(sim.fabens((L1, dt), 70, 0.3), 1.5))


def fabens(data):
    return smg.Fabens.from_formula(PAIRS, data, time_at_large="dt", release_time="t1").fit()


#: Samples for which the model is right, and their fits.
SOUND = {
    "30 fish": (partial(even_scatter, fish=30), by_age),
    "300 fish": (even_scatter, by_age),
    "clusters": (in_hauls, partial(by_age, clusters="haul")),
    "counts": (counted, partial(by_age, errors="cv", freq_weights="n")),
    "weights": (weighted_means, partial(by_age, weights="w")),
    "sampling weights": (small_ones_thinned, partial(by_age, sampling_weights="w")),
    "gill net": (
        partial(caught, chance=gill_net),
        partial(by_age, errors="cv", selectivity=gill_net),
    ),
    "length_weighted": (partial(survey, scatter="constant"), partial(by_age, **WEIGHTED)),
    "length_stratified": (partial(survey, fish=2000), partial(by_age, **MIXTURE)),
    "random effects": (back_calculated, partial(by_age, **RANDOM)),
    "AR(1)": (
        partial(back_calculated, errors="AR(1)"),
        partial(by_age, correlation="ar1", **RANDOM),
    ),
    "Fabens": (dated_tags, fabens),
    "Laslett": (partial(summer_tags, C=0), partial(laslett, **DATED)),
}


def failures(name, seed):
    draw, fit = SOUND[name]
    rng = np.random.default_rng(seed)
    data = draw(rng)
    if "lake" not in data:
        data = data.assign(lake=rng.choice(list("ABC"), len(data)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check = fit(data).check(by="lake")
    return (~check.table["passed"]).to_dict()


def seconds(task):
    start = time.process_time()
    return task(), time.process_time() - start


def cost(name, seed):
    """Times as multiples of a fit that does not check itself."""
    draw, fit = SOUND[name]
    data = draw(np.random.default_rng(seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with mock.patch.object(type(fit(data)._fit), "misfits", []):
            res, bare = seconds(lambda: fit(data))
        return {"fit": seconds(lambda: fit(data))[1] / bare, "check": seconds(res.check)[1] / bare}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["studies", "calibration", "cost"])
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a part of the names of the designs to run")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    trial = {"studies": study, "calibration": failures, "cost": cost}[given.part]
    for name in STUDIES if trial is study else SOUND:
        if given.only not in name:
            continue
        count = (
            7
            if trial is cost
            else round(given.samples * (STUDIES[name][3] if trial is study else 1))
        )
        seeds = range(given.first_seed, given.first_seed + count)
        jobs = 1 if trial is cost else given.jobs
        rows = pd.DataFrame(
            Parallel(jobs)(delayed(trial)(name, seed) for seed in seeds), dtype=float
        )
        figures = rows.median() if trial is cost else 100 * rows.mean()
        print(
            f"{name} ({count}):", "; ".join(f"{k} {v:.1f}" for k, v in figures.items()), flush=True
        )


if __name__ == "__main__":
    main()
