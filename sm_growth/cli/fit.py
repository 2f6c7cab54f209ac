"""``sm-growth fit``: from the flags to fits, comparisons and a figure."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..comparison.groups import compare_groups
from ..comparison.models import compare
from ..curves.base import create_curve, takes_tags
from ..files.table import read_table
from ..inputs.times import TIME_KEYWORDS
from ..likelihoods.error_names import error_model
from ..linearized.model import LinearizedGrowthModel
from .arguments import models
from .columns import column, columns, match
from .output import FORMATS, Report
from .page import page
from .prepare import prepare
from .script import Script

Value = TypeVar("Value")

#: Flags that name a column, and flags that may give a number instead.
COLUMN_FLAGS = ("weights", "freq_weights", "sampling_weights")
LIMIT_FLAGS = ("min_length", "max_length")


def _parameters(model: Any, options: Namespace) -> list[str]:
    if issubclass(model, LinearizedGrowthModel):
        return ["Linf"]
    errors = error_model(options.errors or "normal")
    return [*create_curve(model.curve_class).parameters, *errors.parameters()]


def _own(given: list[tuple[str, Value]], model: Any, options: Namespace) -> dict[str, Value]:
    """Those of the values that this model has a parameter for."""
    known = _parameters(model, options)
    return {found: value for name, value in given if (found := match(name, known))}


def _times(model: Any, data: pd.DataFrame, options: Namespace) -> dict[str, object]:
    found: dict[str, object] = {
        key: columns([name], data) for key in TIME_KEYWORDS if (name := getattr(options, key))
    }
    if options.tag:
        found.update(release_time="date_release", recapture_time="date_recapture")
    if takes_tags(model.curve_class):
        return {**found, "dayfirst": options.dayfirst, "time_unit": options.time_unit}
    if found:
        raise ValueError(
            f"{model.__name__} fits length at age and takes no times. For tags, try --model Fabens."
        )
    if options.time_unit not in (None, "years"):
        raise ValueError(
            "--time-unit is for --time-at-large. Convert ages in the formula, as in "
            "'length ~ I(months / 12)'."
        )
    return {}


def _keywords(model: Any, data: pd.DataFrame, options: Namespace) -> dict[str, Any]:
    """None stands for a keyword that is left out."""
    found = _times(model, data, options)
    found.update(
        {key: column(name, data) for key in COLUMN_FLAGS if (name := getattr(options, key))}
    )
    for key in LIMIT_FLAGS:
        if text := getattr(options, key):
            try:
                found[key] = float(text)
            except ValueError:
                found[key] = column(text, data)
    found["errors"] = None if options.errors == "normal" else options.errors
    found["sampling"] = None if options.sampling == "random" else options.sampling
    found.update(response=options.response, priors=_own(options.prior, model, options) or None)
    if options.random:
        known = _parameters(model, options)
        found["re_params"] = [match(name, known) or name for name in options.random]
        found["groups"] = column(options.random_by, data)
    fixed = _own(options.fixed, model, options)
    return {
        **found,
        **(fixed if issubclass(model, LinearizedGrowthModel) else {"fixed": fixed or None}),
    }


def _selectivity(path: str, script: Script) -> pd.Series:
    table = script.call("gear", "smg.read_table", read_table, path)
    if table.shape[1] != 2:
        raise ValueError(f"{path} must have two columns: a length, and the selectivity there.")
    script.lines.append("gear = gear.set_index(gear.columns[0]).iloc[:, 0]")
    return script.name("gear", table.set_index(table.columns[0]).iloc[:, 0])


def _check_flags(options: Namespace, chosen: dict[str, Any]) -> None:
    for flag, given in (("--fixed", options.fixed), ("--prior", options.prior)):
        usable = {
            name.casefold() for model in chosen.values() for name in _own(given, model, options)
        }
        for name, _ in given:
            if name.casefold() not in usable:
                verb = "be fixed" if flag == "--fixed" else "take a prior"
                raise ValueError(
                    f"{flag} names {name!r}, which cannot {verb} in {' or '.join(chosen)}."
                )
    if options.vary and not options.by:
        raise ValueError("--vary needs --by.")
    if bool(options.random) != bool(options.random_by):
        raise ValueError(
            "--random and --random-by go together, as in --random Linf --random-by fish."
        )
    if options.profile and all(
        issubclass(model, LinearizedGrowthModel) for model in chosen.values()
    ):
        raise ValueError("--profile needs a nonlinear model, such as Fabens.")
    if options.report:
        if Path(options.report).suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"--report writes a web page, so end {options.report!r} in .html.")
        if not Path(options.report).parent.is_dir():
            raise ValueError(
                f"There is no folder {str(Path(options.report).parent)!r} for the report."
            )


def _new_figure(path: str) -> Any:
    """A figure that needs no screen. It is made first, so that a bad path fails before the work."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    if Path(path).suffix[1:].lower() not in set(figure.canvas.get_supported_filetypes()) - {"pgf"}:
        raise ValueError(
            f"Cannot tell an image format from {path!r}. End it in .png, .pdf or .svg."
        )
    if not Path(path).parent.is_dir():
        raise ValueError(f"There is no folder {str(Path(path).parent)!r} for the plot.")
    figure.add_subplot().spines[["top", "right"]].set_visible(False)
    return figure


def _analyse(options: Namespace, chosen: dict[str, Any]) -> Report:
    script = Script()
    found = prepare(options, script)
    data, nrep, seed = found.data, options.bootstrap, options.seed
    report = Report({}, steps=found.steps, labels=data.index)
    by = options.by and columns(options.by, data)
    gear = _selectivity(options.selectivity, script) if options.selectivity else None
    for name, model in chosen.items():
        keywords = {**_keywords(model, data, options), "selectivity": gear}
        build = partial(model.from_formula, eval_env={"np": np})
        script.lines.append("")
        built = script.call(
            "model", f"smg.{name}.from_formula", build, found.formula, data, **keywords
        )
        own = name.lower()
        fit = report.fits[name] = script.call(own, "model.fit", built.fit)
        script.lines.append(f"print({own}.summary())")
        if options.profile and not issubclass(model, LinearizedGrowthModel):
            limits = script.call("limits", f"{own}.conf_int", fit.conf_int, method="profile")
            report.profiles[name] = limits.set_axis(["lower", "upper"], axis=1)
            script.lines.append("print(limits)")
        if by:
            known = [*fit.growth_params.index, *_parameters(model, options)]
            vary = options.vary and [
                match(p, list(dict.fromkeys(known))) or p for p in options.vary
            ]
            report.groups[name] = script.call(
                "groups",
                "smg.compare_groups",
                compare_groups,
                fit,
                by,
                nrep=nrep or None,
                rng=seed,
                vary=vary,
            )
            script.lines.append("print(groups.summary())")
        if nrep:
            report.bootstraps[name] = script.call(
                "boot", f"{own}.bootstrap", fit.bootstrap, nrep, rng=seed
            )
            script.lines.append("print(boot.summary())")
    if len(chosen) > 1 and not options.sampling_weights:
        ranked = not all(issubclass(model, LinearizedGrowthModel) for model in chosen.values())
        report.comparison = script.call(
            "ranking", "smg.compare", compare, report.fits, nrep=nrep * ranked or None, rng=seed
        )
        script.lines.append("print(ranking.summary())")
    report.script = str(script)
    return report


def fit_file(options: Namespace, warned: Callable[[], list[str]]) -> str:
    """``warned`` gives the warnings so far, for the report."""
    tagged = options.tag or any(getattr(options, key) for key in TIME_KEYWORDS)
    chosen = {
        name: models()[name] for name in options.model or ["Fabens" if tagged else "VonBertalanffy"]
    }
    _check_flags(options, chosen)
    figure = _new_figure(options.plot) if options.plot else None
    report = _analyse(options, chosen)
    if figure is not None:
        _draw(report, figure.axes[0])
        figure.savefig(options.plot, dpi=200)
    output = FORMATS[options.format](report)
    if options.report:
        Path(options.report).write_text(page(report, Path(options.file).name, warned()), "utf-8")
    return output


def _draw(report: Report, ax: Any) -> None:
    """With groups, the best grouping of the best model; otherwise every model."""
    name = next(iter(report.fits if report.comparison is None else report.comparison.table.index))
    if report.groups:
        report.groups[name].fits[report.groups[name].best].plot(ax)
    elif report.comparison is not None:
        report.comparison.plot(ax)
    else:
        report.fits[name].plot(ax, bootstrap=report.bootstraps.get(name))
