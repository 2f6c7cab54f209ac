"""Pickle public objects, for later releases to open. Run it with the release on the path:

PYTHONPATH=path/to/release python tests/base/make_saved_objects.py NAME
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import sm_growth as smg


def public_objects():
    errors = smg.errors
    models = [
        errors.Normal(),
        errors.Lognormal(),
        errors.ConstantCV(),
        errors.Power(),
        errors.Student(df=6),
        errors.Grotag(variability=False, bias=True),
    ]
    if hasattr(errors, "LinearCV"):
        models.append(errors.LinearCV(reference_lengths=(30, 90)))
    return {
        "errors": models,
        "parameter": smg.Parameter("amplitude", upper=1, phase="ts"),
        "classes": [smg.VonBertalanffy, smg.Fabens, smg.GullandHolt, smg.MonthlyK, smg.Curve],
    }


def save_fit(path):
    """A fit whose formula calls a function of the package."""
    from sm_growth import decimal_age  # noqa: F401 (the formula uses it)

    rng = np.random.default_rng(0)
    data = pd.DataFrame({"rings": rng.integers(1, 9, 40), "caught": 2020 + rng.random(40)})
    data["length"] = 100 * -np.expm1(-0.3 * (data.rings + data.caught % 1)) + rng.normal(0, 2, 40)
    res = smg.VonBertalanffy.from_formula("length ~ decimal_age(rings, caught)", data).fit()
    res.save(path)
    new = {"rings": [2, 5], "caught": [2021.25, 2022.75]}
    expected = {"new": new, "lengths": list(res.predict(pd.DataFrame(new)))}
    path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    folder = Path(__file__).with_name("saved") / "objects"
    folder.mkdir(exist_ok=True)
    (folder / f"public_{sys.argv[1]}.pickle").write_bytes(pickle.dumps(public_objects()))
    if hasattr(smg, "decimal_age"):
        save_fit(folder / f"decimal_age_{sys.argv[1]}.pickle")
