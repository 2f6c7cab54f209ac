"""How often do the checks of the data warn, on clean simulated samples and after a slip?

python -m benchmarks.checks [--samples 200] [--show]
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from sm_growth.data.checks import check_data
from sm_growth.inference.fit import fit_of
from sm_growth.inference.influence import dominance_notes

from . import simulated as sim


def log_uniform(rng, least, most):
    return np.exp(rng.uniform(np.log(least), np.log(most)))


def scatter(rng, mean, errors):
    """Lengths around their means. The few that would be zero or less are drawn again."""
    cv = rng.uniform(0.03, 0.25 if errors == "lognormal" else 0.15)
    length, redo = mean.copy(), np.ones(len(mean), dtype=bool)
    while redo.any():
        noise = rng.standard_t(3, len(mean)) / 1.5 if errors == "t" else rng.normal(size=len(mean))
        size = mean if errors == "cv" else 0.7 * np.median(mean)
        drawn = mean * np.exp(cv * noise) if errors == "lognormal" else mean + cv * size * noise
        length[redo] = drawn[redo]
        redo = length <= 0
    return length


def recorded(rng, *lengths):
    """In centimetres or millimetres, and rounded or not."""
    unit, decimals = rng.choice([1, 10]), rng.choice([0, 1, 6])
    return [np.maximum((each * unit).round(decimals), 10.0**-decimals) for each in lengths]


def population(rng, n):
    """Even or dwindling ages, whole or not, and their mean lengths."""
    K = log_uniform(rng, 0.06, 1.2)
    oldest = max(rng.uniform(1.5, 5) / K, 4)
    age = (
        rng.uniform(0.3, oldest, n) if rng.random() < 0.5 else 0.3 + rng.exponential(oldest / 4, n)
    )
    age = np.ceil(age) if rng.random() < 0.6 else age
    return age, sim.von_bertalanffy(age, rng.uniform(25, 150), K, -rng.uniform(0, 0.2) / K)


def aged(errors, sizes=(30, 1000), per_year=1):
    def design(rng):
        age, mean = population(rng, round(log_uniform(rng, *sizes)))
        (length,) = recorded(rng, scatter(rng, mean, errors or rng.choice(["normal", "cv"])))
        return smg.VonBertalanffy, pd.DataFrame({"y": length, "x": age * per_year}), {}

    return design


def grouped(rng):
    """Up to four groups, whose sizes differ up to threefold if the model knows of them."""
    age, mean = population(rng, round(log_uniform(rng, 60, 1000)))
    group, known = rng.choice(4, len(age), p=[0.5, 0.3, 0.1, 0.1]), rng.random() < 0.6
    sizes = np.exp(rng.uniform(0, np.log(3 if known else 1.6), 4))
    (length,) = recorded(rng, scatter(rng, mean * sizes[group], "cv"))
    data = pd.DataFrame({"y": length, "x": age, "g": np.array(list("abcd"))[group]})
    return smg.VonBertalanffy, data, {"param_formulas": {"Linf": "C(g)"}} if known else {}


def means(rng):
    age, mean = population(rng, round(log_uniform(rng, 10, 500)))
    counts = np.ceil(np.exp(rng.uniform(-0.5, rng.uniform(1, 5), len(age))))
    (length,) = recorded(rng, mean + (scatter(rng, mean, "cv") - mean) / np.sqrt(counts))
    return smg.VonBertalanffy, pd.DataFrame({"y": length, "x": age, "n": counts}), {"weights": "n"}


def seasonal(rng):
    K = log_uniform(rng, 0.1, 1.5)
    age = rng.uniform(0.3, max(2, rng.uniform(1.5, 3.5) / K), round(log_uniform(rng, 40, 600)))
    mean = sim.somers(age, 60, K, -0.3, rng.uniform(0, 1), rng.random())
    (length,) = recorded(rng, scatter(rng, mean, "cv"))
    return smg.Somers, pd.DataFrame({"y": length, "x": age}), {}


def tagged(heavy):
    """Fish differ in their growth, and both lengths are measured with error."""

    def design(rng):
        n, Linf = round(log_uniform(rng, 12, 1000)), rng.uniform(40, 150)
        release = Linf * rng.uniform(rng.uniform(0.15, 0.5), rng.uniform(0.6, 1), n)
        elapsed = 0.03 + rng.exponential(log_uniform(rng, 0.2, 2.5), n)
        gain = sim.fabens((release, elapsed), Linf, log_uniform(rng, 0.08, 0.9)) - release
        gain *= np.exp(rng.uniform(0, 0.35) * rng.normal(size=n))
        noise = rng.standard_t(3, (2, n)) if heavy else rng.normal(size=(2, n))
        noise *= Linf * rng.uniform(0.002, 0.015)
        before, after = recorded(rng, release + noise[0], release + gain + noise[1])
        model = smg.Fabens if rng.random() < 0.7 else smg.GullandHolt
        return (
            model,
            pd.DataFrame({"y": after, "x": before, "dt": elapsed}),
            {"time_at_large": "dt"},
        )

    return design


def fish_weights(rng):
    """In grams or kilograms."""
    age, mean = population(rng, round(log_uniform(rng, 30, 1000)))
    weight = rng.choice([1e-2, 1e-5]) * scatter(rng, mean, "cv") ** 3
    model = smg.Gompertz if rng.random() < 0.5 else smg.Logistic
    return model, pd.DataFrame({"y": weight, "x": age}), {"errors": "lognormal"}


def chicks(rng):
    """Weighed daily to weekly, in grams or kilograms, and only until they grow fastest."""
    days = np.repeat(
        np.arange(0.0, rng.integers(36, 64), rng.choice([1, 2, 7])), rng.integers(3, 20)
    )
    mean = rng.choice([5.5, 5500]) * np.exp(-4.85 * np.exp(-rng.uniform(0.03, 0.055) * days))
    data = pd.DataFrame({"y": scatter(rng, mean, "cv").round(3), "x": days})
    return smg.Gompertz, data, {"errors": rng.choice(["normal", "cv", "lognormal"])}


def one_animal(rng):
    age = np.arange(float(rng.integers(5, 16))) + rng.integers(2)
    mean = sim.von_bertalanffy(age, 50, rng.uniform(1.5, 7) / len(age), -rng.uniform(0.3, 1.5))
    (length,) = recorded(rng, mean + rng.normal(0, rng.uniform(0.2, 1), len(age)))
    return smg.VonBertalanffy, pd.DataFrame({"y": length, "x": age}), {}


def sigmoid(days, sizes):
    """Logistic growth by day, followed to between 60% and 99% of the final size."""

    def design(rng):
        last = rng.integers(*days)
        age = rng.integers(1, last + 1, round(log_uniform(rng, 30, 500))).astype(float)
        mean = log_uniform(rng, *sizes) / (1 + np.exp(3 - rng.uniform(3.4, 7.6) * age / last))
        (size,) = recorded(rng, scatter(rng, mean, "cv"))
        model = smg.Logistic if rng.random() < 0.7 else smg.Gompertz
        return model, pd.DataFrame({"y": size, "x": age}), {"errors": rng.choice(["normal", "cv"])}

    return design


CLEAN = {
    "8 to 30 aged fish": aged(None, (8, 30)),
    "30 to 1,000, constant error": aged("normal"),
    "30 to 1,000, constant CV": aged("cv"),
    "30 to 1,000, lognormal": aged("lognormal"),
    "30 to 1,000, Student's t with 3 df": aged("t"),
    "2,000 to 50,000": aged(None, (2000, 50_000)),
    "ages in days, no season": aged(None, per_year=365),
    "groups": grouped,
    "means with weights": means,
    "seasonal": seasonal,
    "tags": tagged(False),
    "tags, Student's t with 3 df": tagged(True),
    "weights of fish": fish_weights,
    "weights of chicks, by day": chicks,
    "one animal, 5 to 15 lengths": one_animal,
    "nestling birds": sigmoid((12, 45), (10, 500)),
    "plants": sigmoid((40, 160), (15, 250)),
}


def in_some_rows(columns, change):
    """A slip in 2% to 15% of the rows, and at least three."""

    def slip(rng, data, options):
        rows = rng.choice(len(data), max(3, int(rng.uniform(0.02, 0.15) * len(data))), False)
        data.loc[rows, columns] = change(rng, data.loc[rows, columns])
        return data, options

    return slip


def coded(rng, values):
    return rng.choice([99.0, 999.0, 9999.0][rng.integers(3) :], values.shape)


def converted(factor):
    return lambda rng, values: values * factor ** rng.choice([-1, 1])


def swapped(rng, data, options):
    return data.rename(columns={"x": "y", "y": "x"}), options


def increments(rng, data, options):
    return data.assign(y=data.y - data.x).query("y > 0"), options


def in_units(per_year):
    return lambda rng, data, options: (data.assign(x=data.x * per_year), options)


def counted(rng, data, options):
    step = data.y.max() / 30
    classes = pd.DataFrame({"x": np.ceil(data.x), "y": np.ceil(data.y / step) * step})
    return classes.value_counts().rename("n").reset_index(), {"weights": "n"}


FISH, TAGS = aged(None), tagged(False)
SLIPS = {
    "codes as ages": (FISH, in_some_rows(["x"], coded)),
    "codes as lengths": (FISH, in_some_rows(["y"], coded)),
    "codes as times at large": (TAGS, in_some_rows(["dt"], coded)),
    "some lengths off by 10": (FISH, in_some_rows(["y"], converted(10.0))),
    "some lengths off by 2.54": (FISH, in_some_rows(["y"], converted(2.54))),
    "some ages in months": (FISH, in_some_rows(["x"], lambda rng, ages: 12 * ages)),
    "some recapture lengths off by 10": (TAGS, in_some_rows(["y"], converted(10.0))),
    "some release lengths off by 10": (TAGS, in_some_rows(["x"], converted(10.0))),
    "both lengths of some tags off by 10": (TAGS, in_some_rows(["x", "y"], converted(10.0))),
    "increment as recapture length": (TAGS, increments),
    "release and recapture swapped": (TAGS, swapped),
    "length and age swapped, unnamed": (FISH, swapped),
    "seasonal, ages in months": (seasonal, in_units(12)),
    "seasonal, ages in weeks": (seasonal, in_units(52.18)),
    "seasonal, ages in days": (seasonal, in_units(365.25)),
    "counts as weights": (aged(None, (200, 5000)), counted),
}


def trial(design, seed, slip=None):
    """The warnings about the data and the notes on them, or None if the model refuses the data."""
    rng = np.random.default_rng(seed)
    model, data, options = design(rng)
    if slip:
        data, options = slip(rng, data, options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            res = model.from_formula("y ~ x", data, **options).fit()
        except ValueError:
            return None
    said = [str(each.message) for each in caught if each.category is ValueWarning]
    fit = fit_of(res)
    dominance = dominance_notes(fit.diagnostics().influence)
    return said, fit.data_checks.notes + [note for note in dominance if "typing error" in note]


def row(name, trials, show=False):
    fitted = {seed: each for seed, each in enumerate(trials) if each is not None}
    warned = np.mean([bool(said) for said, _ in fitted.values()])
    noted = np.mean([bool(notes) and not said for said, notes in fitted.values()])
    print(f"| {name} | {len(fitted)} | {100 * warned:.1f} | {100 * noted:.1f} |", flush=True)
    for seed, (said, notes) in fitted.items():
        if show and (said or notes):
            print(f"    seed {seed}: {(said + notes)[0][:170]}")


def milliseconds(design, n):
    """The least time that the checks of a new fit take."""
    rng = np.random.default_rng(0)
    if design == "tags":
        x = sim.releases(rng, n)
        length = sim.fabens(x, 100, 0.3) + rng.normal(0, 2, n)
        model = smg.Fabens(length, x[0], time_at_large=x[1])
    else:
        age = rng.uniform(1, 12, n)
        length = sim.von_bertalanffy(age, 100, 0.3, -0.5) * rng.normal(1, 0.08, n)
        model = smg.VonBertalanffy(length, age)
    fit, times = fit_of(model.fit()), []
    for _ in range(15):
        vars(fit).pop("fitted_length", None)
        start = time.perf_counter()
        check_data(fit)
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--show", action="store_true", help="print the false alarms")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.samples)
    header = "| samples | warning, % | only a note, % |\n|---|---|---|---|"
    print("| clean design", header)
    for i, (name, design) in enumerate(CLEAN.items()):
        row(name, (trial(design, [i, seed]) for seed in seeds), options.show)
    print("\n| slip", header)
    for name, (design, slip) in SLIPS.items():
        row(name, (trial(design, seed, slip) for seed in seeds[: len(seeds) // 5]))
    for design in ("ages", "tags"):
        for n in (1000, 1_000_000):
            print(f"{n:,} {design}: {milliseconds(design, n):.1f} ms")


if __name__ == "__main__":
    main()
