"""The saved form of models and fits: one versioned state of plain data.

Every key is written out here rather than taken from a class, so that renaming an attribute
cannot change the format. A change of format raises FORMAT and adds a migration to ``restore``.
"""

import importlib
from functools import partial
from types import ModuleType
from typing import Any

from scipy.sparse import csr_array

from ..data.codec import FORMAT, Reduced, Saveable, from_plain, reduced, to_plain
from ..data.formula.designs import Design
from ..data.formula.formulas import Scope, find, reference_to
from ..data.observations import Observations
from ..data.rows import Rows
from ..data.times import Times
from ..design.matrices import Coding, DesignMatrix
from ..exceptions import caller_frame
from ..inference.specification import Specification
from ..numerics import Array

SAMPLING = ("max_length", "selectivity", "counts", "sampling_weights", "dropped_warning")


def _package() -> ModuleType:
    return importlib.import_module("sm_growth")


def _kind(model: type) -> type | str:
    """A user's own model class is pickled as usual; ours go by their public names."""
    return model.__name__ if getattr(_package(), model.__name__, None) is model else model


def reduce_published(model: type, keywords: dict[str, Any]) -> Reduced:
    """What ``__reduce__`` returns for a curve from published parameters."""
    contents = to_plain({"from_params": keywords})
    return reduced(model=_kind(model), contents=contents)


def reduce(model: type, spec: Specification, fit: dict[str, object] | None) -> Reduced:
    """What ``__reduce__`` returns for a model, or for a fit of it."""
    contents = {
        "options": spec.saved_options(),
        "data": _observations_state(spec.observations),
        "fit": fit,
    }
    state: dict[str, object] = {"model": _kind(model), "contents": to_plain(contents)}
    if _copier_takes_functions():
        state["carried"] = {
            name: value
            for name, value in spec.observations.scope.values.items()
            if not isinstance(value, ModuleType) and not _is_data(value)
        }
    return reduced(**state)


def _copier_takes_functions() -> bool:
    """Whether ``copy`` is asking, or cloudpickle, which takes work to joblib's and dask's workers.

    Both can take any function along. A file cannot, since code does not outlast a Python version.
    """
    asking = caller_frame()[0].f_globals.get("__name__", "")
    return asking == "copy" or "cloudpickle" in asking.split(".")


def restore(state: dict[str, Any]) -> object:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This file was saved in format {state['format']}, by a newer sm_growth than this one, "
            f"which reads formats up to {FORMAT}. Upgrade sm_growth to open it."
        )
    contents = from_plain(state["contents"])
    if "kind" in state:
        saved = object.__new__(Saveable.kinds[state["kind"]])
        saved._restore(contents, state["results"])
        return saved
    kind = state["model"]
    kind = getattr(_package(), kind) if isinstance(kind, str) else kind
    if "from_params" in contents:
        return kind.from_params(**contents["from_params"])
    if state["format"] == 1:
        _from_format_1(contents["data"])
    scope = _scope(contents["data"], state.get("carried", {}))
    restored = kind._restored  # noqa: SLF001 (each family's hook for this module)
    return restored(_observations(contents["data"], scope), contents["options"], contents["fit"])


def _from_format_1(data: dict[str, Any]) -> None:
    """Its designs were dense, and it had no partial functions, random effects or sampling."""
    data.update(dict.fromkeys(SAMPLING), partials={}, groups=None, increment=None)
    for name, (formula, names, matrix, terms) in data["designs"].items():
        data["designs"][name] = formula, names, _sparse_state(csr_array(matrix)), terms


def _sparse_state(matrix: csr_array) -> tuple[Array, Array, Array]:
    return matrix.data, matrix.indices, matrix.indptr


def _is_data(value: object) -> bool:
    """Whether a variable can be saved whole. A named tuple or a defaultdict would lose its ways."""
    if hasattr(value, "_fields") or hasattr(value, "__missing__"):
        return False
    try:
        to_plain(value)
    except TypeError:
        return False
    return True


def _scope_state(scope: Scope) -> dict[str, object]:
    values, references, partials = {}, dict(scope.references), {}
    for name, value in scope.values.items():
        if _is_data(value):
            values[name] = value
            continue
        references[name] = reference_to(value, name, scope.homes.get(name, ""))
        if isinstance(value, partial) and _is_data((value.args, value.keywords)):
            partials[name] = reference_to(value.func, "", ""), value.args, value.keywords
    return {"variables": values, "references": references, "partials": partials}


def _scope(state: dict[str, Any], carried: dict[str, object]) -> Scope:
    values = dict(state["variables"])
    for name, (reference, args, keywords) in state["partials"].items():
        if callable(function := find(*reference)):
            values[name] = partial(function, *args, **keywords)
    values.update(carried)
    references = state["references"]
    homes = {name: module for name, (module, _) in references.items()}
    return Scope(values, {n: place for n, place in references.items() if n not in values}, homes)


def _observations_state(observations: Observations) -> dict[str, Any]:
    times = observations.times
    return {
        "frame": observations.rows.frame,
        "labelled": observations.rows.labelled,
        "stages": observations.rows.stages,
        "length": observations.length,
        "predictor": observations.predictor,
        "names": observations.names,
        "formula": observations.formula,
        **_scope_state(observations.scope),
        "times": times
        and (times.elapsed, times.release, times.dated, times.source, times.dayfirst, times.unit),
        "weights": observations.weights,
        "min_length": observations.min_length,
        "sources": observations.sources,
        "designs": {
            n: (d.formula, d.names, _sparse_state(d.values.matrix), d.terms)
            for n, d in observations.designs.items()
        },
        "n_dropped": observations.n_dropped,
        "groups": None if observations.groups is None else observations.groups.to_frame(),
        "max_length": observations.max_length,
        "selectivity": observations.selectivity,
        "counts": observations.counts,
        "increment": observations.increment,
        "sampling_weights": observations.sampling_weights,
        "dropped_warning": observations.dropped_warning,
        "columns": observations.columns,
    }


def _observations(state: dict[str, Any], scope: Scope) -> Observations:
    frame = state["frame"]
    built, designs = {}, {}
    for name, (formula, names, entries, terms) in state["designs"].items():
        if formula not in built:
            matrix = csr_array(entries, shape=(len(frame), len(names)))
            values = DesignMatrix(matrix, Coding.of(matrix))
            built[formula] = Design(formula, names, values, terms, frame, scope)
        designs[name] = built[formula]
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
        designs=designs,
        n_dropped=state["n_dropped"],
        groups=None if state["groups"] is None else state["groups"].iloc[:, 0],
        max_length=state["max_length"],
        selectivity=state["selectivity"],
        counts=state["counts"],
        increment=state["increment"],
        sampling_weights=state["sampling_weights"],
        dropped_warning=state["dropped_warning"],
        columns=state.get("columns", {}),  # since format 3
    )
