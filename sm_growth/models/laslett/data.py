"""Aged fish beside tagged ones: two tables under one row mask.

The aged fish follow the tagged ones, as fish that were released at birth with a length of zero.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ...data.columns import refuse
from ...data.formula.designs import formula_names
from ...data.formula.formulas import Scope
from ...data.observations import Observations
from ...data.reading import FormulaCall, read_observations
from ...data.rows import Rows
from ...data.times import Times, date_parts, read_times, time_column
from ...exceptions import warn
from ...numerics import Array

SOURCES = ("tags", "aged")


def as_released(
    aged: Observations, caught: pd.Series | None, dayfirst: bool | None
) -> Observations:
    """Aged fish in the form of tags. ``caught`` gives the time of year, where that matters."""
    age, birth = aged.predictor, np.zeros(len(aged))
    if caught is not None:
        columns = {"recapture_time": caught, "time_at_large": pd.Series(age, caught.index)}
        birth = np.asarray(read_times(columns, dayfirst, True).release)
    times = Times(age, birth, False, repr(aged.names[1]), dayfirst)
    return replace(aged, predictor=np.zeros(len(aged)), times=times)


def _times(fish: Observations) -> tuple[Array, Array]:
    """The times at large and of release, the latter zero if unknown."""
    times = cast(Times, fish.times)
    return times.elapsed, np.zeros(len(fish)) if times.release is None else times.release


def read_aged(
    call: FormulaCall,
    data: Any,
    caught: Any,
    formulas: Mapping[str, str],
    dayfirst: bool | None,
    missing: str,
) -> Observations:
    """The complete rows of ``aged=``, in the form of tags and without designs."""
    try:
        found = read_observations(
            call,
            None,
            data=data,
            tagging=False,
            calendar=False,
            extras={},
            dayfirst=None,
            missing=missing,
            param_formulas=formulas,
            example="Linf",
            designs=False,
        )
        if caught is None:
            return as_released(found, None, None)
        column = time_column(found.rows, caught, "aged_time")
        found = as_released(found, column, dayfirst)
        known = column.dropna()
        if (
            known.dtype.kind in "iuf"
            and known.nunique() > 1
            and known.max() < 3000
            and not (known % 1).any()
        ):
            warn(
                f"In aged=: {column.name!r} holds whole years, so every fish counts as caught on 1 "
                "January. Give dates, or decimal years such as 2019.45.",
                ValueWarning,
            )
        undated = np.isnan(_times(found)[1])
        if missing != "drop" or undated.all():
            refuse(column, undated, "is missing", "Fill in those rows, or leave them out.")
        source = date_parts(caught, found.rows) or str(column.name)
        return replace(found, sources={"aged_time": source}).keep(~undated)
    except ValueError as error:
        error.args = (f"In aged=: {error}",)
        raise


def _shared_column(tags: pd.Series, aged: pd.Series) -> pd.Series:
    """One column of both tables. The order of categories, and so the reference group, is kept."""
    ordered = [c.cat.categories for c in (tags, aged) if isinstance(c.dtype, pd.CategoricalDtype)]
    if not ordered:
        return pd.concat([tags, aged], ignore_index=True)
    values = pd.concat([tags.astype(object), aged.astype(object)], ignore_index=True)
    levels = list(dict.fromkeys([*ordered[0], *ordered[-1], *values.dropna()]))
    return values.astype(pd.CategoricalDtype(levels))


def _check_columns(tags: pd.DataFrame, aged: pd.DataFrame, used: Collection[str]) -> None:
    for name in used:
        if (name in tags) != (name in aged):
            raise ValueError(
                f"param_formulas apply to both tables, but only the "
                f"{'tags' if name in tags else 'aged fish'} have a column {name!r}. Add it to the "
                "other table."
            )
        if (
            name in tags
            and len({pd.Series(t[name].tolist()).dtype.kind in "iufb" for t in (tags, aged)}) > 1
        ):
            raise ValueError(
                f"{name!r} holds numbers in one table and text in the other, so no group would "
                "have both tagged and aged fish. Code it alike in both."
            )


def _joint_frame(tags: pd.DataFrame, aged: pd.DataFrame) -> pd.DataFrame:
    source = np.repeat(SOURCES, [len(tags), len(aged)])
    labels = pd.Index([*tags.index, *aged.index], tupleize_cols=False)
    # A name that a table has twice can be in no formula.
    tags, aged = (t.loc[:, ~t.columns.duplicated(keep=False)] for t in (tags, aged))
    columns = {}
    for name in dict.fromkeys([*tags.columns, *aged.columns]):
        parts = [t[name].reset_index(drop=True) for t in (tags, aged) if name in t]
        present = [part for part in parts if part.notna().any()]
        if len(present) == 2:
            columns[name] = _shared_column(*present)
        elif present:
            later = name not in tags or tags[name].isna().all()
            columns[name] = present[0].set_axis(present[0].index + later * len(tags))
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(source)))
    return frame.set_axis(pd.MultiIndex.from_arrays([source, labels], names=["source", "row"]))


def joined(tags: Observations, aged: Observations, formulas: Mapping[str, str]) -> Observations:
    """Both tables as one, whose rows are labelled by their source and their own label."""
    one, other = tags.rows, aged.rows
    _check_columns(one.frame, other.frame, [n for f in formulas.values() for n in formula_names(f)])
    (passed, kept), (more, also_kept) = (
        rows.stages[0] if rows.stages else (len(rows), np.arange(len(rows)))
        for rows in (one, other)
    )
    stage = passed + more, np.append(kept, passed + also_kept)
    times, (elapsed, release) = cast(Times, tags.times), np.hstack([_times(tags), _times(aged)])
    scopes = tags.scope, aged.scope
    return replace(
        tags,
        rows=Rows(_joint_frame(one.frame, other.frame), one.labelled, (stage,)),
        length=np.append(tags.length, aged.length),
        predictor=np.append(tags.predictor, aged.predictor),
        times=replace(times, elapsed=elapsed, release=None if times.release is None else release),
        scope=Scope(scopes[0].values | scopes[1].values, {}, scopes[0].homes | scopes[1].homes),
        n_dropped=tags.n_dropped + aged.n_dropped,
    ).with_formulas(formulas)


def one_source(both: Observations, chosen: Array) -> Observations:
    """The rows of one table under their own labels. The designs stay those of both tables."""
    frame = both.rows.frame[chosen]
    return replace(
        both,
        rows=Rows(frame.droplevel(0).rename_axis(None), both.rows.labelled),
        length=both.length[chosen],
        predictor=both.predictor[chosen],
        times=both.times and both.times.take(chosen),
    )
