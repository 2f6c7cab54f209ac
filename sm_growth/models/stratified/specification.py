"""A model of a length-stratified sample before it is fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.columns import name_rows
from ...design.sample import Sample
from ...inference.specification import LikelihoodSpecification
from ...likelihood.error_models import ErrorModel
from ...numerics import Array
from .likelihood import Stratified

#: Each distinct age has a share to estimate, so there must be few, and several fish to each.
MOST_AGES, FEWEST_FISH_PER_AGE = 150, 2


@dataclass(frozen=True, eq=False)
class StratifiedSpecification(LikelihoodSpecification):
    def saved_options(self) -> dict[str, object]:
        return {**super().saved_options(), "stratified": True}

    @cached_property
    def stock_columns(self) -> list[str]:
        """The columns whose groups have age shares of their own."""
        observations = self.observations
        compared = self.compared.values()
        return list(
            dict.fromkeys([*observations.grouping_columns(observations.designs), *compared])
        )

    @cached_property
    def stocks(self) -> dict[str, Array]:
        return self.observations.rows_by(self.stock_columns)

    @cached_property
    def sample(self) -> Sample:
        groups = np.empty(len(self.observations), dtype=int)
        for number, rows in enumerate(self.stocks.values()):
            groups[rows] = number
        return replace(self._sample_of(self.observations), groups=groups)

    def likelihood(self, errors: ErrorModel) -> Stratified:
        sample, fish = self.sample, self.observations
        name, aged = fish.names[1], ~np.isnan(sample.ages)
        if fish.predictor_in_formulas:
            raise ValueError(
                "sampling='length_stratified' cannot be combined with a parameter's formula in "
                f"{name!r}, which the unaged fish lack. For scatter, use errors='linear_cv'."
            )
        for label, rows in self.stocks.items():
            if not aged[rows].any():
                where = name_rows(fish.rows.labels, np.isin(np.arange(len(aged)), rows))
                raise ValueError(
                    f"No fish was aged in the group {label!r} of {', '.join(self.stock_columns)}: "
                    f"{name!r} is missing in {where}. Merge it with another group, or leave it out."
                )
        ages, codes, rows = np.unique(sample.aged.ages, return_inverse=True, return_counts=True)
        crowded = len(ages) > max(30, sample.aged.fish / FEWEST_FISH_PER_AGE)
        if not aged.all() and (crowded or len(ages) > MOST_AGES):
            rare = aged.copy()
            rare[aged] = rows[codes] == rows.min()
            raise ValueError(
                f"{name!r} has {len(ages)} distinct ages among {sample.aged.fish} aged fish, such "
                f"as those in {name_rows(fish.rows.labels, rare, sample.ages)}. The stratified "
                "likelihood estimates the share of each age, so that is too many. Round the ages "
                "to age classes, or use sampling_weights=."
            )
        return Stratified(errors, sample)
