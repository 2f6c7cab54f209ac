"""The command's results in each output format."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


@dataclass
class Report:
    """Everything that one command computed, by model name."""

    fits: dict[str, Any]
    bootstraps: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, Any] = field(default_factory=dict)
    comparison: Any = None

    def render(self, method: str) -> str:
        parts = [
            found[name]
            for name in self.fits
            for found in (self.fits, self.bootstraps, self.groups)
            if name in found
        ]
        parts += [] if self.comparison is None else [self.comparison]
        return "\n\n".join(getattr(part.summary(), method)() for part in parts)


def _jsonable(value: Any) -> Any:
    """Tables become nested objects. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, pd.DataFrame):
        nested: dict[str, Any] = {}
        for label, row in value.to_dict("index").items():
            *outer, last = label if isinstance(label, tuple) else (label,)
            (nested.setdefault(outer[0], {}) if outer else nested)[last] = row
        value = nested
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    return value


def _as_json(report: Report) -> str:
    models = {}
    for name, fit in report.fits.items():
        lower, upper = np.asarray(fit.conf_int()).T
        found = models[name] = {
            "nobs": int(fit.nobs),
            "n_dropped": fit.model.n_dropped,
            "converged": fit.converged,
            **{
                key: getattr(fit, key) if hasattr(fit, "aicc") else None
                for key in ("llf", "aic", "aicc", "bic")
            },
            "ssr_length": fit.ssr_length,
            "params": pd.DataFrame(
                {"estimate": fit.params, "std_err": fit.bse, "lower": lower, "upper": upper}
            ),
            "growth": fit.growth_table(),
            "notes": fit.summary().notes,
        }
        if name in report.bootstraps:
            boot = report.bootstraps[name]
            found["bootstrap"] = {
                "nrep": boot.nrep,
                "n_failed": boot.n_failed,
                "growth": boot.growth_table(),
                "notes": boot.summary().notes,
            }
        if name in report.groups:
            groups = report.groups[name]
            found["groups"] = {
                "table": groups.table,
                "differences": groups.differences,
                "notes": groups.summary().notes,
            }
    comparison = None if report.comparison is None else report.comparison.table
    return json.dumps(_jsonable({"models": models, "comparison": comparison}), indent=2)


def _as_html(report: Report) -> str:
    body = report.render("as_html").encode("ascii", "xmlcharrefreplace").decode()
    return f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Growth fits</title>\n{body}'


FORMATS: dict[str, Callable[[Report], str]] = {
    "text": lambda report: report.render("as_text"),
    "csv": lambda report: report.render("as_csv"),
    "json": _as_json,
    "html": _as_html,
    "latex": lambda report: report.render("as_latex"),
}
