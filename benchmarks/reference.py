"""Where the third-party data sets are. They are read in place and never copied."""

import os
from pathlib import Path

import pandas as pd

DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "data" / "public"
FOLDER = Path(os.environ.get("SM_GROWTH_REFERENCE_DATA", DEFAULT))


def read(name):
    """A table by its name, whether it holds tags or lengths at age."""
    for path in (FOLDER / f"{name}.csv", FOLDER / "length_at_age" / f"{name}.csv"):
        if path.exists():
            return pd.read_csv(path)
    raise FileNotFoundError(f"{name}.csv is not in {FOLDER}. Set SM_GROWTH_REFERENCE_DATA.")
