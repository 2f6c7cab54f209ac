"""What every model does alike: formulas, new rows, cluster groups and pickling."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..curves.base import Curve
from ..estimation.sample import Sample
from ..inputs.columns import blank, name_rows
from ..inputs.new_rows import NewRows
from ..inputs.observations import FormulaCall, Observations
from ..inputs.rows import Rows
from ..inputs.times import TIME_KEYWORDS
from . import state


class GrowthModelMixin:
    """A model is its observations and a dict of plain options; ``_setup`` builds the rest."""

    curve_class: ClassVar[type[Curve]]
    _curve: Curve
    _observations: Observations
    _options: dict[str, Any]
    _sample: Sample

    @classmethod
    def from_formula(cls, formula: str, data: Any, subset: Any = None, **options: Any) -> Any:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            ``"length ~ age"``, or ``"length_recapture ~ length_release"``: one numeric term on
            each side. Terms such as ``I(months / 12)`` and ``Q("Total length")`` are evaluated as
            Python in the caller's namespace, so a formula must come from someone you trust.
        data : DataFrame or dict
            It is copied, never changed.
        subset : array_like, optional
            A mask, or row labels.
        **options
            Any keyword of the model. Those that take a value per row also take a column name.
        """
        if options.pop("drop_cols", None):
            raise ValueError("drop_cols has no meaning here: the formula has one predictor.")
        call = FormulaCall(formula, subset, options.pop("eval_env", None))
        constructor: Any = cls
        return constructor(call, None, data=data, **options)

    def _setup(self, observations: Observations, options: dict[str, Any]) -> None:
        raise NotImplementedError

    @classmethod
    def _built(cls, observations: Observations, options: dict[str, Any]) -> Any:
        model = object.__new__(cls)
        model._setup(observations, options)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        return state.reduce(self, None)

    def _adopt(self, observations: Observations, options: dict[str, Any], curve: Curve) -> None:
        self._observations, self._options, self._curve = observations, options, curve
        self._sample = self._sample_of(observations)
        self.n_dropped = observations.n_dropped
        if observations.formula is not None:
            self.formula = observations.formula

    def _require_rows(self, parameters: int) -> None:
        rows, dropped = len(self._observations), self._observations.n_dropped
        if rows <= parameters:
            raise ValueError(
                f"Too few rows: {self._observations.names[0]!r} has {rows} complete rows"
                + (f" ({dropped} more have missing values)" if dropped else "")
                + f", and {type(self).__name__} needs more than its {parameters} parameters. "
                "Add fish, fix a parameter, or choose a simpler model."
            )

    def _sample_of(self, found: Observations) -> Sample:
        x = found.predictor
        if found.times is not None:
            monthly = getattr(self._curve, "_monthly", False)
            x = found.times.predictors(x, monthly, self._options.get("inclusive", False))
        designs = {name: design.matrix for name, design in found.designs.items()}
        return Sample(x, found.length, found.weights, found.min_length, designs)

    def _rows_for(
        self, exog: Any, transform: bool, given: Mapping[str, Any]
    ) -> tuple[Sample, Rows]:
        """The fitted rows, or new ones with the columns that are ``given`` beside them."""
        allowed = ["weights", "min_length", *([*TIME_KEYWORDS, "dayfirst"] * self._curve._tagging)]
        for key, value in given.items():
            if key not in allowed:
                raise TypeError(f"Unknown argument {key!r}.")
            if exog is None and value is not None:
                raise ValueError(f"{key}= describes new rows, so pass those rows too.")
        if exog is None:
            return self._sample, self._observations.rows
        new = NewRows(self._observations, exog, transform, given).observations(
            self._curve._seasonal
        )
        return self._sample_of(new), new.rows

    def _group_codes(self, value: Any, role: str, complete: bool = True) -> Any:
        """Each fitted row's group, numbered from 0. Unless ``complete``, -1 marks a missing one."""
        rows = self._observations.rows
        column = rows.column(value, role)
        gaps = blank(column) if column.dtype.kind == "O" else column.isna().to_numpy()
        if complete and gaps.any():
            raise ValueError(
                f"{column.name!r} is missing in {name_rows(rows.labels, gaps)}. Fill in those "
                "rows, or leave them out of the fit."
            )
        return pd.factorize(column.where(~gaps))[0]

    def _clustered(self, groups: Any) -> tuple[Any, Any]:
        """This model without the rows whose cluster is missing, and the other rows' clusters."""
        codes = self._group_codes(groups, "groups", complete=False)
        if codes.max() < 1:
            raise ValueError("Clustered standard errors need at least two groups.")
        known = codes >= 0
        if known.all():
            return self, codes
        return self._built(self._observations.keep(known), self._options), codes[known]

    def _statsmodels_data(
        self, endog: Any, exog: Any, yname: str, xnames: list[str]
    ) -> tuple[Any, Any]:
        """Arrays, or pandas objects if the user passed those, for statsmodels' own bookkeeping."""
        rows = self._observations.rows
        if not rows.labelled:
            return endog, exog
        return (
            pd.Series(endog, rows.labels, name=yname, copy=False),
            pd.DataFrame(exog, rows.labels, xnames, copy=False),
        )

    def information(self, params: Any) -> Any:
        """The observed information: minus the Hessian of the log-likelihood."""
        return -np.asarray(self.hessian(params))

    def hessian(self, params: Any) -> Any:
        raise NotImplementedError
