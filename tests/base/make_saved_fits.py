"""Write the fixtures of a new saved format: python tests/base/make_saved_fits.py

Run it once for each format. The fixtures of earlier formats must never be rewritten.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import sm_growth as smg
from sm_growth.base.state import FORMAT


def fits():
    fish, tags = (
        smg.datasets.load("simulated_seasonal")[::4],
        smg.datasets.load("monthly_k_example"),
    )
    fish = fish.assign(months=np.rint(fish.age * 12), haul=np.arange(100) % 10)
    model = smg.Somers.from_formula(
        "length ~ np.divide(months, 12)",
        fish,
        param_formulas={"Linf": "C(sex)"},
        fixed={"t0": -0.1},
        bounds={"C": (0, 1)},
        errors="power",
    )
    new = {"months": [7, 30], "sex": ["M", "F"]}
    yield "length_at_age", model.fit(cov_type="cluster", cov_kwds={"groups": "haul"}), new

    formula = "length_recapture ~ length_release"
    dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
    new = {"length_release": [40], "date_release": ["2010-03-05"], "date_recapture": ["2010-11-20"]}
    options = {"seasonal": True, "reference_lengths": (40, 80), "errors": smg.errors.Student(df=6)}
    yield "tagging", smg.Francis.from_formula(formula, tags, **dates, **options).fit(), new
    model = smg.MonthlyK.from_formula(formula, tags, seasons=4, inclusive=True, **dates)
    yield "linearised", model.fit(cov_type="HC1"), new


if __name__ == "__main__":
    folder = Path(__file__).with_name("saved") / f"format{FORMAT}"
    folder.mkdir(parents=True)
    for name, res, new in fits():
        res.save(folder / f"{name}.pickle")
        lengths = res.predict(pd.DataFrame(new), which="length").tolist()
        values = {"params": res.params.tolist(), "bse": res.bse.tolist(), "llf": res.llf}
        text = json.dumps({**values, "new": new, "lengths": lengths}, indent=1)
        (folder / f"{name}.json").write_text(text + "\n")
