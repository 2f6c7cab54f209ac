"""Writes simulated_individuals.csv: back-calculated lengths of fish with curves of their own."""

from pathlib import Path

import numpy as np
import pandas as pd

FISH = 80


def simulate():
    rng = np.random.default_rng(2002)
    sex, age_at_capture = rng.choice(["F", "M"], FISH), rng.integers(2, 11, FISH)
    covariance = np.outer([0.10, 0.18], [0.10, 0.18]) * [[1, -0.6], [-0.6, 1]]
    effects = rng.standard_normal((FISH, 2)) @ np.linalg.cholesky(covariance).T
    Linf, K = np.where(sex == "F", 64, 58) * np.exp(effects[:, 0]), 0.28 * np.exp(effects[:, 1])

    fish = np.repeat(np.arange(FISH), age_at_capture)
    age = np.concatenate([np.arange(1, oldest + 1) for oldest in age_at_capture])
    length = Linf[fish] * (1 - np.exp(-K[fish] * (age + 0.4))) + rng.normal(0, 0.8, len(age))
    return pd.DataFrame({"fish": fish + 1, "sex": sex[fish], "age": age, "length": length.round(1)})


if __name__ == "__main__":
    simulate().to_csv(Path(__file__).with_name("simulated_individuals.csv"), index=False)
