"""The library's messages in the words of the command."""

from __future__ import annotations

import re


def in_flags(message: str) -> str:
    """The library's messages name keywords; a user of the command needs the flags."""
    flags = {
        "dayfirst=True": "--dayfirst",
        "dayfirst=False": "--monthfirst",
        "decimal='.'": "--decimal .",
        "decimal=','": "--decimal ,",
        "time_at_large=": "--time-at-large",
        "release_time=": "--release-time",
        "recapture_time=": "--recapture-time",
        "sampling='length_stratified'": "--sampling length_stratified",
        "sampling_weights=": "--sampling-weights ",
        "freq_weights=": "--freq-weights ",
        "min_length=": "--min-length ",
        "max_length=": "--max-length ",
        "time_unit=": "--time-unit ",
        "header=": "--header ",
        "sheet=": "--sheet ",
        "priors=": "--prior",
        "fixed=": "--fixed",
        "response='increment'": "--response increment",
        "conf_int(method='profile')": "--profile",
        "bootstrap()": "--bootstrap",
        "summary() says": "The notes say",
        "vary=": "--vary ",
        "re_params=": "--random ",
        "own parameters with param_formulas": "own parameters with --by",
    }
    for keyword, flag in flags.items():
        message = message.replace(keyword, flag)
    message = re.sub(r"(--(?!decimal)[a-z-]+) ([.,)]? )", r"\1\2", message + " ").strip()
    before, advice, _ = message.partition(" Other columns act on a parameter")
    return f"{before} For groups, use --by COLUMN." if advice else message
