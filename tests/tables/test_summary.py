import csv
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

import sm_growth as smg
from tests.helpers import fit_ages, simulated_ages

LABELS = {"F": "<script>alert(1)</script>", "M": r"=cmd|'x',\input{y} 5% $a_b$ & #"}


@pytest.fixture
def summaries(fish):
    data = fish.assign(sex=fish.sex.map(LABELS)).rename(columns={"length": "=A1<b>"})
    res = smg.VonBertalanffy.from_formula(
        "Q('=A1<b>') ~ age", data, param_formulas={"Linf": "0 + sex"}
    ).fit()
    others = [
        res.bootstrap(20, rng=1),
        smg.compare_groups(res, "sex", vary="Linf"),
        smg.compare(dict.fromkeys(LABELS.values(), res)),
    ]
    return [each.summary() for each in (res, *others)]


def test_the_summary_gives_the_cv_of_the_fitted_fish():
    data = pd.concat([simulated_ages(cv=0.08), pd.DataFrame({"age": [13], "length": [120]})])
    res = fit_ages(data, errors="linear_cv")
    ends = [data.length[data.age == 1].mean(), 120]
    cv = np.polyval(np.polyfit(ends, res.params[["cv_young", "cv_old"]], 1), res.fittedvalues)
    assert f"between {cv.min():.3g} and {cv.max():.3g}." in " ".join(res.summary().notes)


def test_labels_stay_text_in_every_format(summaries):
    for summary in summaries:
        assert isinstance(summary, Summary) and LABELS["M"] in summary.as_text()
        for page in (
            summary.as_html(),
            summary._repr_html_(),
            "".join(t.as_html() for t in summary.tables),
        ):
            assert "&lt;script&gt;" in page and "<script" not in page and "<b>" not in page
        latex = summary.as_latex()
        assert latex.count(r"\begin{tabular}") == len(summary.tables)
        assert r"\textbackslash{}input\{y\} 5\% \$a\_b\$ \& \#" in latex and r"\input" not in latex
        cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
        assert any(LABELS["M"] in cell for cell in cells)
        assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_numbers_stay_numbers_and_keep_their_digits(fish):
    res = fit_ages(fish.assign(length=fish.length / 1e5))
    rows = {row[0]: row for row in csv.reader(io.StringIO(res.summary().tables[1].as_csv()))}
    for name in ("Linf", "t0"):
        assert [float(cell) for cell in rows[name][1:3]] == pytest.approx(
            [res.params[name], res.bse[name]], rel=1e-4
        )
