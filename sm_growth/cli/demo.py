"""``sm-growth demo``: the package's main job, on the data sets that it ships."""

from __future__ import annotations

import warnings
from typing import Any

import sm_growth as smg

TAGS = "length_recapture ~ length_release"


def demo() -> str:
    surgeonfish, flounder, simulated = map(
        smg.datasets.load, ("surgeonfish", "yellowtail_tags", "simulated_seasonal")
    )
    methods: list[Any] = [smg.GullandHolt, smg.Fabens, smg.Munro, smg.Appeldoorn, smg.SorianoPauly]
    dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smg.IdentificationWarning)  # the summaries repeat them
        sections: dict[str, Any] = {
            "Ocean surgeonfish: five methods, 11 returns (Soriano and Pauly 1989)": smg.compare(
                [method.from_formula(TAGS, surgeonfish, **dates).fit() for method in methods]
            ),
            "Yellowtail flounder: 90 tag returns (Walsh and Morgan 1999)": smg.Fabens.from_formula(
                TAGS, flounder, time_at_large="years_at_large"
            ).fit(),
            "Simulated fish: seasonal length at age, with Linf by sex": smg.Somers.from_formula(
                "length ~ age", simulated, param_formulas={"Linf": "C(sex)"}
            ).fit(),
        }
    return "\n\n\n".join(f"{title}\n\n{result.summary()}" for title, result in sections.items())
