"""What every model does alike: formulas, statsmodels' bookkeeping and pickling."""

import inspect
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ..curves.public import Curve
from ..data.codec import Reduced
from ..data.observations import Observations
from ..data.reading import FormulaCall
from ..inference.specification import Specification
from ..numerics import Array
from . import saving
from .signatures import keywords_of

Model = TypeVar("Model", bound="GrowthModelBase")


class GrowthModelBase:
    """The public face of a :class:`Specification`, beside a model class of statsmodels."""

    curve_class: ClassVar[type[Curve]]
    _spec: Specification

    @classmethod
    def from_formula(
        cls: type[Model], formula: str, data: Any, subset: Any = None, **options: Any
    ) -> Model:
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

        Returns
        -------
        model
            Not yet fitted: call its ``fit()``.

        Examples
        --------
        One curve with a Linf for each sex:

        >>> import sm_growth as smg
        >>> fish = smg.datasets.load("simulated_seasonal")
        >>> by_sex = {"Linf": "C(sex)"}
        >>> model = smg.VonBertalanffy.from_formula("length ~ age", fish, param_formulas=by_sex)
        >>> list(model.fit().params.index)
        ['Linf.Intercept', 'Linf.C(sex)[T.M]', 'K', 't0']
        """
        if options.pop("drop_cols", None):
            raise ValueError("drop_cols has no meaning here: the formula has one predictor.")
        call = FormulaCall(formula, subset, options.pop("eval_env", None))
        constructor: Any = cls
        return constructor(call, None, data=data, **options)

    @classmethod
    def _restored(
        cls, observations: Observations, options: dict[str, Any], fit: dict[str, Any] | None
    ) -> object:
        """A saved model, or with ``fit`` its results."""
        raise NotImplementedError

    @classmethod
    def _keywords(cls) -> dict[str, inspect.Parameter]:
        """Those that the constructor takes."""
        return keywords_of(cls.__init__)

    def __reduce__(self) -> Reduced:
        return saving.reduce(type(self), self._spec, None)

    def _adopt(self, spec: Specification) -> None:
        self._spec, self.n_dropped = spec, spec.observations.n_dropped
        if spec.observations.formula is not None:
            self.formula = spec.observations.formula

    def _statsmodels_data(
        self, endog: Array, exog: Array, yname: str, xnames: list[str]
    ) -> tuple[Array | pd.Series, Array | pd.DataFrame]:
        """Arrays, or pandas objects if the user passed those, for statsmodels' own bookkeeping."""
        rows = self._spec.observations.rows
        if not rows.labelled:
            return endog, exog
        return (
            pd.Series(endog, rows.labels, name=yname, copy=False),
            pd.DataFrame(exog, rows.labels, xnames, copy=False),
        )

    def information(self, params: Any) -> Array:
        """The observed information: minus the Hessian of the log-likelihood."""
        return -np.asarray(self.hessian(params))

    def hessian(self, params: Any) -> Array:
        raise NotImplementedError
