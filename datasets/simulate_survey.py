"""Writes simulated_survey.csv: every fish was measured, and a few of each length class aged."""

from pathlib import Path

import numpy as np
import pandas as pd

FISH, AGED_PER_CLASS = 3000, 12


def simulate():
    rng = np.random.default_rng(1983)
    ages = np.arange(1, 16)
    age = rng.choice(ages, FISH, p=np.exp(-0.3 * ages) / np.exp(-0.3 * ages).sum())
    sex = rng.choice(["F", "M"], FISH)
    mean = np.where(sex == "F", 62, 56) * (1 - np.exp(-0.2 * (age + 0.5)))
    length = np.rint(mean * (1 + 0.1 * rng.standard_normal(FISH))).astype(int)
    chosen = pd.Series(length).groupby(length // 2).cumcount() < AGED_PER_CLASS
    aged = pd.Series(age, dtype="Int64").where(chosen)
    return pd.DataFrame({"sex": sex, "length": length, "age": aged})


if __name__ == "__main__":
    simulate().to_csv(Path(__file__).with_name("simulated_survey.csv"), index=False)
