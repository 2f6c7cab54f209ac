"""Everything that a model is fitted to, under one row mask."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..design.matrices import take_designs
from ..design.sample import take_columns
from ..numerics import Array
from .columns import sorted_levels
from .constraints import check_expansion
from .formula.designs import Design
from .formula.formulas import Scope, names_in, split_formula
from .rows import Rows
from .sampling import lost_unaged_warning
from .times import Times

#: A numeric column with no more values than this forms groups, as a code for sex or year does.
FEW_VALUES = 12


@dataclass(frozen=True, eq=False)
class Observations:
    """The complete rows of a model's inputs, and what is needed to read new rows alike."""

    rows: Rows
    length: Array
    #: Age, or the length at release.
    predictor: Array
    #: The names of ``length`` and ``predictor``.
    names: tuple[str, str]
    formula: str | None = None
    scope: Scope = field(default_factory=Scope)
    times: Times | None = None
    weights: Array | None = None
    min_length: Array | None = None
    #: For the times, weights and least length: the column's name, or the one value given.
    sources: dict[str, Any] = field(default_factory=dict)
    designs: dict[str, Design] = field(default_factory=dict)
    n_dropped: int = 0
    #: With random effects, each row's group.
    groups: pd.Series | None = None
    max_length: Array | None = None
    #: Lengths, and the gear's relative selectivity at each.
    selectivity: Array | None = None
    #: How many like fish each row stands for.
    counts: Array | None = None
    sampling_weights: Array | None = None
    #: A warning about the rows that were dropped.
    dropped_warning: str | None = None
    #: The name of the response, if that was the growth since release and not ``length``.
    increment: str | None = None
    #: Further numbers for each row, which only one kind of model reads.
    columns: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.length)

    @property
    def response_name(self) -> str:
        return self.increment or self.names[0]

    @property
    def param_formulas(self) -> dict[str, str]:
        return {name: design.formula for name, design in self.designs.items()}

    @cached_property
    def group_labels(self) -> pd.Index:
        groups = pd.Series(self.groups)
        return pd.Index(sorted_levels(groups.dropna()), name=groups.name, tupleize_cols=False)

    @property
    def fish(self) -> int:
        return len(self) if self.counts is None else int(self.counts.sum())

    def take(self, chosen: Array) -> Observations:
        """The rows at some positions or under a mask, with the designs coded as they are."""
        values = take_designs({name: d.values for name, d in self.designs.items()}, chosen)
        return replace(
            self,
            rows=self.rows.take(chosen),
            length=self.length[chosen],
            predictor=self.predictor[chosen],
            times=None if self.times is None else self.times.take(chosen),
            designs={name: d.showing(values[name]) for name, d in self.designs.items()},
            groups=None if self.groups is None else self.groups.iloc[chosen],
            columns={name: column[chosen] for name, column in self.columns.items()},
            **take_columns(self, chosen),
        )

    def keep(self, complete: Array) -> Observations:
        """Without the rows that have turned out to be incomplete."""
        if complete.all():
            return self
        dropped = self.n_dropped + int((~complete).sum())
        kept = replace(self, designs={}, n_dropped=dropped).take(complete)
        if self.times is None and np.isnan(self.predictor[complete]).any():
            unaged = np.isnan(self.predictor) & ~np.isnan(self.length)
            lost = lost_unaged_warning(self.rows.labels, unaged, ~complete, self.counts)
            kept = replace(kept, dropped_warning=lost or self.dropped_warning)
        return kept.with_formulas(self.param_formulas)

    def each_fish(self) -> Observations:
        """A table of counts with a row for every fish."""
        if self.counts is None:
            return self
        check_expansion(self.fish)
        return replace(self.take(np.arange(len(self)).repeat(self.counts.astype(int))), counts=None)

    @property
    def predictor_in_formulas(self) -> list[str]:
        """The columns behind the age or the release length that a parameter's formula uses too."""
        own = {self.names[1], *(names_in(split_formula(self.formula)[1]) if self.formula else ())}
        return sorted(own & {name for design in self.designs.values() for name in design.columns})

    def grouping_columns(self, parameters: Iterable[str], most: int = FEW_VALUES) -> list[str]:
        """The columns that form groups in the formulas of these parameters."""
        designs = [self.designs[name] for name in parameters if name in self.designs]
        names = [
            name
            for design in designs
            for name in design.columns
            if name in design.categorical or self.rows.frame[name].nunique() <= most
        ]
        return list(dict.fromkeys(names))

    def rows_by(self, columns: list[str]) -> dict[str, Array]:
        """The positions of each group that these columns form, by its label."""
        if not columns:
            return {"": np.arange(len(self))}
        frame = self.rows.frame.reset_index(drop=True)  # the index may share a column's name
        groups = frame.groupby(list(dict.fromkeys(columns)), observed=True, dropna=False)
        positions: dict[str, Array] = {}
        for key, rows in groups.indices.items():
            label = ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)
            positions[f"{label} ({len(positions) + 1})" if label in positions else label] = rows
        return positions

    def with_column(self, name: str, column: pd.Series) -> Observations:
        frame = self.rows.frame.assign(**{name: column.array})
        return replace(self, rows=replace(self.rows, frame=frame))

    def with_formulas(self, formulas: Mapping[str, str]) -> Observations:
        """With these designs in place of its own. Parameters with one formula share its design."""
        built = {design.formula: design for design in self.designs.values()}
        for name, formula in formulas.items():
            if formula not in built:
                built[formula] = Design.build(name, formula, self.rows.frame, self.scope)
        return replace(self, designs={name: built[formula] for name, formula in formulas.items()})
