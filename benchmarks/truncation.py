"""The bias that a legal size causes, with and without min_length.

python -m benchmarks.truncation
"""

import numpy as np

import sm_growth as smg

from . import simulated as sim

TRUTH, LEGAL_SIZE = np.array([100, 0.3, -0.5]), 55


def trial(seed):
    """Estimates and their standard errors, from those of 600 fish that are large enough."""
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 13, 600)
    length = sim.von_bertalanffy(age, *TRUTH) + 8 * rng.standard_normal(600)
    caught = length >= LEGAL_SIZE
    models = (
        smg.VonBertalanffy(length[caught], age[caught], min_length=m) for m in (None, LEGAL_SIZE)
    )
    return [(fit.params, fit.bse) for fit in (model.fit() for model in models)]


def main():
    estimates, errors = np.array([trial(seed) for seed in range(1000)]).transpose(2, 1, 0, 3)
    print("| fit | Linf | K | t0 | Wald coverage of K |\n|---|---|---|---|---|")
    for name, values, error in zip(("plain", "min_length"), estimates, errors):
        means = " | ".join(f"{mean:.4g}" for mean in values.mean(axis=0))
        covered = np.mean(np.abs(values - TRUTH) < 1.96 * error, axis=0)[1]
        print(f"| {name} | {means} | {covered:.1%} |")


if __name__ == "__main__":
    main()
