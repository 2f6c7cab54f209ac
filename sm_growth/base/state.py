"""The saved form of models and fits: one versioned state of plain data.

Every key is written out here rather than taken from a class, so that renaming an attribute
cannot change the format. A change of format raises FORMAT and adds a migration to ``restore``.
"""

from __future__ import annotations

import importlib
from typing import Any

from ..inputs.designs import Design
from ..inputs.formulas import Scope, reference_to
from ..inputs.observations import Observations
from ..inputs.rows import Rows
from ..inputs.times import Times
from .plain import from_plain, to_plain

FORMAT = 1


def _package() -> Any:
    return importlib.import_module("sm_growth")


def reduce(model: Any, fit: dict[str, Any] | None) -> tuple[Any, ...]:
    """What ``__reduce__`` returns for a model, or for a fit of it."""
    name = type(model).__name__
    # A user's own model class is pickled as usual; ours go by their public names.
    kind = name if getattr(_package(), name, None) is type(model) else type(model)
    contents = {
        "options": model._options,
        "data": _observations_state(model._observations),
        "fit": fit,
    }
    return _package()._restore, ({"format": FORMAT, "model": kind, "contents": to_plain(contents)},)


def restore(state: dict[str, Any]) -> Any:
    if state["format"] != FORMAT:
        raise ValueError(
            f"This fit was saved in format {state['format']}, by a newer sm_growth than this one, "
            f"which reads format {FORMAT}. Upgrade sm_growth to open it."
        )
    kind, contents = state["model"], from_plain(state["contents"])
    kind = getattr(_package(), kind) if isinstance(kind, str) else kind
    return kind._restored(_observations(contents["data"]), contents["options"], contents["fit"])


def _observations_state(found: Observations) -> dict[str, Any]:
    values, references, times = {}, dict(found.scope.references), found.times
    for name, value in found.scope.values.items():
        try:
            to_plain(value)
            values[name] = value
        except TypeError:
            references[name] = reference_to(value)
    return {
        "frame": found.rows.frame,
        "labelled": found.rows.labelled,
        "stages": found.rows.stages,
        "length": found.length,
        "predictor": found.predictor,
        "names": found.names,
        "formula": found.formula,
        "variables": values,
        "references": references,
        "times": times
        and (times.elapsed, times.release, times.dated, times.source, times.dayfirst),
        "weights": found.weights,
        "min_length": found.min_length,
        "sources": found.sources,
        "designs": {n: (d.formula, d.names, d.matrix, d.terms) for n, d in found.designs.items()},
        "n_dropped": found.n_dropped,
    }


def _observations(state: dict[str, Any]) -> Observations:
    frame, scope = state["frame"], Scope(state["variables"], state["references"])
    return Observations(
        rows=Rows(frame, state["labelled"], state["stages"]),
        length=state["length"],
        predictor=state["predictor"],
        names=state["names"],
        formula=state["formula"],
        scope=scope,
        times=state["times"] and Times(*state["times"]),
        weights=state["weights"],
        min_length=state["min_length"],
        sources=state["sources"],
        designs={
            name: Design(formula, names, matrix, terms, frame, scope)
            for name, (formula, names, matrix, terms) in state["designs"].items()
        },
        n_dropped=state["n_dropped"],
    )
