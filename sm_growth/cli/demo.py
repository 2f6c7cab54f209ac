"""``sm-growth demo``: the package's main job, on the data sets that it ships."""

import warnings

import sm_growth as smg

from ..tables.summary import frame_table
from ..tables.text import day_and_month
from .arguments import ModelClass

TAGS = "length_recapture ~ length_release"


def demo() -> str:
    surgeonfish = smg.datasets.load("surgeonfish")
    flounder = smg.datasets.load("yellowtail_tags")
    simulated = smg.datasets.load("simulated_seasonal")
    methods: list[ModelClass] = [
        smg.GullandHolt,
        smg.Fabens,
        smg.Munro,
        smg.Appeldoorn,
        smg.SorianoPauly,
    ]
    dates = {"release_time": "date_release", "recapture_time": "date_recapture"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smg.IdentificationWarning)  # the summaries repeat them
        fits = [method.from_formula(TAGS, surgeonfish, **dates).fit() for method in methods]
        season = fits[0].seasonality()
        fabens = smg.Fabens.from_formula(TAGS, flounder, time_at_large="years_at_large")
        somers = smg.Somers.from_formula(
            "length ~ age", simulated, param_formulas={"Linf": "C(sex)"}
        )
        winter = day_and_month(season.loc["WP", "estimate"])
        ranking = smg.compare(fits).summary()
        sections = {
            "Ocean surgeonfish: five methods, 11 returns (Soriano and Pauly 1989)": ranking,
            f"The same fish: a season in the Gulland-Holt residuals, slowest on {winter}": (
                frame_table(season)
            ),
            "Yellowtail flounder: 90 tag returns (Walsh and Morgan 1999)": fabens.fit().summary(),
            "Simulated fish: seasonal length at age, with Linf by sex": somers.fit().summary(),
        }
    return "\n\n\n".join(f"{title}\n\n{table}" for title, table in sections.items())
