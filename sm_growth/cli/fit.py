"""``sm-growth fit``: from the flags to fits, comparisons and a figure."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..comparison.groups import compare_groups
from ..comparison.models import compare
from ..curves.base import create_curve, takes_tags
from ..files.table import read_by_line
from ..inputs.formulas import names_in, quoted, split_formula
from ..inputs.rows import no_such_column
from ..inputs.times import TIME_KEYWORDS
from ..likelihoods.error_models import error_model
from ..linearized.model import LinearizedGrowthModel
from .arguments import models
from .output import FORMATS, Report


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "_")


def _match(name: str, known: Any) -> str | None:
    """The one known name that differs from ``name`` at most in case, or by spaces for _."""
    if name in known:
        return name
    found = [each for each in known if _folded(each) == _folded(name)]
    if len(found) > 1:
        raise ValueError(f"{name!r} could be {' or '.join(map(repr, found))}. Type it exactly.")
    return found[0] if found else None


def _column(name: str, data: pd.DataFrame) -> str:
    found = _match(name.strip(), list(data.columns))
    if found is None:
        raise no_such_column(name, data)
    return found


def _formula(text: str, data: pd.DataFrame) -> str:
    """The formula in the file's own column names. Those inside a term are added as aliases."""
    sides = [side.strip() for side in text.split("~")]
    whole = [_match(side, list(data.columns)) for side in sides]
    formula = " ~ ".join(quoted(name) if name else side for name, side in zip(whole, sides))
    for code in split_formula(formula):
        for name in set(names_in(code)) - {"I", "Q", "np"}:
            found = _match(name, list(data.columns))
            if found not in (None, name):
                data[name] = data[found]
    return formula


def _fixed_for(model: Any, options: Namespace) -> dict[str, float]:
    """Those of the fixed values that this model has a parameter for."""
    known = ["Linf"]
    if not issubclass(model, LinearizedGrowthModel):
        known = [
            *create_curve(model.curve_class).parameters,
            *error_model(options.errors or "normal").parameters(),
        ]
    return {found: value for name, value in options.fixed if (found := _match(name, known))}


def _fit(model: Any, formula: str, data: pd.DataFrame, options: Namespace) -> Any:
    given = {key: getattr(options, key) for key in (*TIME_KEYWORDS, "weights")}
    keywords: dict[str, Any] = {key: _column(name, data) for key, name in given.items() if name}
    if takes_tags(model.curve_class):
        keywords["dayfirst"] = options.dayfirst
    elif set(keywords) & set(TIME_KEYWORDS):
        raise ValueError(
            f"{model.__name__} fits length at age and takes no times. For tags, try --model Fabens."
        )
    if options.errors not in (None, "normal"):
        keywords["errors"] = options.errors
    if options.min_length:
        try:
            keywords["min_length"] = float(options.min_length)
        except ValueError:
            keywords["min_length"] = _column(options.min_length, data)
    fixed = _fixed_for(model, options)
    keywords.update(fixed if issubclass(model, LinearizedGrowthModel) else {"fixed": fixed})
    return model.from_formula(formula, data, eval_env={"np": np}, **keywords).fit()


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


def fit_file(options: Namespace) -> str:
    tagged = any(getattr(options, key) for key in TIME_KEYWORDS)
    chosen = {
        name: models()[name] for name in options.model or ["Fabens" if tagged else "VonBertalanffy"]
    }
    usable = {name.casefold() for model in chosen.values() for name in _fixed_for(model, options)}
    for name, _ in options.fixed:
        if name.casefold() not in usable:
            raise ValueError(
                f"--fixed names {name!r}, which cannot be fixed in {' or '.join(chosen)}."
            )
    if options.vary and not options.by:
        raise ValueError("--vary needs --by.")
    figure = _new_figure(options.plot) if options.plot else None
    data = read_by_line(options.file, options.sheet, options.encoding, options.sep, options.decimal)
    formula, by = _formula(options.formula, data), options.by and _column(options.by, data)

    nrep, seed = options.bootstrap, options.seed
    report = Report({name: _fit(model, formula, data, options) for name, model in chosen.items()})
    for name, fit in report.fits.items():
        if by:
            vary = options.vary and [
                _match(p, list(fit.growth_params.index)) or p for p in options.vary
            ]
            report.groups[name] = compare_groups(fit, by, nrep, seed, vary=vary)
        if nrep:
            report.bootstraps[name] = fit.bootstrap(nrep, rng=seed)
    if len(chosen) > 1:
        ranked = not all(issubclass(model, LinearizedGrowthModel) for model in chosen.values())
        report.comparison = compare(report.fits, nrep * ranked, seed)
    if figure is not None:
        _draw(report, figure.axes[0])
        figure.savefig(options.plot, dpi=200)
    return FORMATS[options.format](report)


def _draw(report: Report, ax: Any) -> None:
    """With groups, the best grouping of the best model; otherwise every model."""
    name = next(iter(report.fits if report.comparison is None else report.comparison.table.index))
    if report.groups:
        report.groups[name].fits[report.groups[name].best].plot(ax)
    elif report.comparison is not None:
        report.comparison.plot(ax)
    else:
        report.fits[name].plot(ax, bootstrap=report.bootstraps.get(name))
