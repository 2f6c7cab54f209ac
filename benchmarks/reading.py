"""The time and memory of read_table, as multiples of those of pandas.read_csv.

Run ``python -m benchmarks.reading [ROWS]``. The files are simulated. Each reading has a process
of its own, and its memory is the rise in that process's peak resident size (Linux only).
"""

import multiprocessing
import re
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sm_growth as smg

REPEATS = 3


def survey(rows):
    rng = np.random.default_rng(0)
    age = rng.integers(1, 15, rows)
    length = 55 * (1 - np.exp(-0.3 * age)) * rng.lognormal(0, 0.08, rows)
    days = pd.date_range("2015-01-01", periods=2000).strftime("%Y-%m-%d")
    return pd.DataFrame(
        {
            "fish": np.arange(rows),
            "age": age,
            "length": length.round(1),
            "weight": (0.01 * length**3).round(2),
            "sex": rng.choice(["F", "M"], rows),
            "date": rng.choice(days, rows),
        }
    )


def files(table):
    """For each kind of file, its text and what pandas has to be told about it."""
    yield "clean", table.to_csv(index=False), {}
    tagged = table.assign(fish="T" + table["fish"].astype(str))
    yield "a text tag for each fish", tagged.to_csv(index=False), {}
    style = {"sep": ";", "decimal": ","}
    text = f"Survey\n\n{table.to_csv(index=False, **style)}Mean;7,5;44,1;900,2;;\n"
    yield "title, decimal commas, mean", text, {**style, "skiprows": 2, "nrows": len(table)}


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def measure(reader, path, options):
    warnings.simplefilter("ignore")
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before, start = peak_megabytes(), time.perf_counter()
    rows = len(reader(path, **options))
    return time.perf_counter() - start, peak_megabytes() - before, rows


def main(rows=1_000_000):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sm_growth"])
    print(f"{rows:,} rows; read_table / pandas.read_csv, the best of {REPEATS}")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder) / "fish.csv"
        for name, text, options in files(survey(rows)):
            path.write_text(text)
            calls = (smg.read_table, path, {}), (pd.read_csv, path, options)
            runs = [[pool.apply(measure, call) for call in calls] for _ in range(REPEATS)]
            ours, theirs = np.min(runs, axis=0)
            assert ours[2] == theirs[2] == rows
            print(
                f"{name:28} time {ours[0]:.2f} / {theirs[0]:.2f} s = {ours[0] / theirs[0]:.1f}   "
                f"memory {ours[1]:.0f} / {theirs[1]:.0f} MB = {ours[1] / theirs[1]:.1f}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
