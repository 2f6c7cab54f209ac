"""Table 1 of Ogle (2016): python docs/ogle_2016_table_1.py FOLDER

FOLDER holds Bonito.csv and Mosquitofish2.csv, 4 and 9, each with the columns age and length.
"""

import sys
from pathlib import Path

import pandas as pd

import sm_growth as smg

for model in (smg.Somers, smg.PaulyCessation):
    columns = {}
    for name in ("Bonito", "Mosquitofish2", "Mosquitofish4", "Mosquitofish9"):
        fish = pd.read_csv(Path(sys.argv[1]) / f"{name}.csv")
        bounds = {"C": (0, 1)} if (model, name) == (smg.Somers, "Bonito") else {}
        res = model.from_formula("length ~ age", fish, bounds=bounds).fit()
        table = res.bootstrap(999, rng=1).growth_table().loc[res.params.index]
        cells = table.apply(
            lambda row: "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row),
            axis=1,
        )
        columns[name] = {**cells, "AIC": f"{res.aic:.1f}"}
    print(f"\n{model.__name__}\n{pd.DataFrame(columns).to_string()}")
