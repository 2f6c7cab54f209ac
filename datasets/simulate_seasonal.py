"""Write simulated_seasonal.csv: python datasets/simulate_seasonal.py"""

from pathlib import Path

import numpy as np
import pandas as pd

LINF = {"F": 32.0, "M": 28.0}
K, T0, C, TS, DEVIATION = 0.7, -0.1, 0.8, 0.2, 1.2


def simulate() -> pd.DataFrame:
    """Somers' curve with normal errors, for 400 fish of two sexes aged in whole months."""
    rng = np.random.Generator(np.random.PCG64(1988))
    age = np.sort(rng.integers(3, 61, 400)) / 12
    sex = np.where(rng.random(400) < 0.5, "F", "M")

    def season(time: np.ndarray | float) -> np.ndarray:
        return C * K * np.sin(2 * np.pi * (time - TS)) / (2 * np.pi)

    limit = np.where(sex == "F", LINF["F"], LINF["M"])
    mean = limit * (1 - np.exp(-K * (age - T0) - season(age) + season(T0)))
    length = mean + DEVIATION * rng.standard_normal(400)
    return pd.DataFrame({"age": age.round(4), "length": length.round(1), "sex": sex})


if __name__ == "__main__":
    simulate().to_csv(Path(__file__).with_name("simulated_seasonal.csv"), index=False)
