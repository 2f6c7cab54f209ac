"""Write simulated_tags_and_ages.csv: python datasets/simulate_tags_and_ages.py"""

from pathlib import Path

import numpy as np
import pandas as pd

LINF = {"F": 104.0, "M": 96.0}
SD_LINF, K, T0, DEVIATION = 8.0, 0.3, -0.5, 2.0
TAGGED, AGED = 300, 100


def simulate() -> pd.DataFrame:
    """Tagged and aged fish of one stock, in which every fish has its own Linf."""
    rng = np.random.Generator(np.random.PCG64(2002))

    def new_fish(count: int, source: str) -> tuple[pd.DataFrame, np.ndarray]:
        sex = np.where(rng.random(count) < 0.5, "F", "M")
        limit = rng.normal(np.where(sex == "F", LINF["F"], LINF["M"]), SD_LINF)
        return pd.DataFrame({"source": source, "sex": sex}), limit

    def measured(limit: np.ndarray, age: np.ndarray) -> np.ndarray:
        return rng.normal(limit * (1 - np.exp(-K * (age - T0))), DEVIATION).round(1)

    tags, limit = new_fish(TAGGED, "tag")
    age = T0 + rng.lognormal(np.log(2.5), 0.35, TAGGED)
    years = (0.1 + rng.gamma(2, 0.7, TAGGED)).round(2)
    tags["length_release"] = measured(limit, age)
    tags["length_recapture"] = measured(limit, age + years)
    tags["years_at_large"] = years

    otoliths, limit = new_fish(AGED, "otolith")
    otoliths["age"] = np.sort(rng.uniform(0.5, 10, AGED)).round(1)
    otoliths["length"] = measured(limit, otoliths["age"].to_numpy())
    return pd.concat([tags, otoliths], ignore_index=True)


if __name__ == "__main__":
    simulate().to_csv(Path(__file__).with_name("simulated_tags_and_ages.csv"), index=False)
