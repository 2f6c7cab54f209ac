"""Results methods that read ages, lengths and seasonal rates off the fitted curve."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..curves.numerics import Array, quiet
from ..estimation.constraints import finite_number
from ..inference.ages import LifeCurve, best_t0
from ..inference.estimate import Designs, interval_frame
from ..inputs.columns import numbers, positive_numbers
from .results import GrowthResultsMixin


def _column(values: Any, name: str) -> pd.Series:
    if isinstance(values, pd.Series):
        return values.rename(values.name or name)
    values = np.atleast_1d(values)
    return pd.Series(values, pd.Index(values, name=name), name=name)


class LifeHistoryMixin(GrowthResultsMixin):
    def _designs_for(self, data: Any, count: int) -> Designs:
        designs, labels = self._designs_at(data)
        if labels is not None and len(labels) not in (1, count):
            raise ValueError(f"data must have one row, or one for each of the {count} values.")
        return designs

    def _life(
        self, data: Any, count: int, t0: Any, length_at_t0: float = 0.0, birth_time: Any = None
    ) -> LifeCurve:
        estimate, x, designs = self._estimate, self.model._sample.x, self._designs_for(data, count)
        scale = estimate.curve._time_scale(x)
        if not estimate.curve._tagging:
            if t0 is not None or birth_time is not None or length_at_t0:
                raise ValueError(
                    "t0, length_at_t0 and birth_time are for tagging fits, which know no ages."
                )
            return LifeCurve(estimate, designs, (float(x.min()), scale))
        if t0 is None:
            raise ValueError(
                "Tagging data hold no ages, so pass t0=, the age at length zero. estimate_t0() "
                "finds it from fish of known age."
            )
        t0 = finite_number(t0, "t0")
        if birth_time is not None:
            birth_time = finite_number(birth_time, "birth_time")
        life = LifeCurve(estimate, designs, (t0, 20 * scale), t0, length_at_t0, birth_time)
        later = life.length(estimate.theta[None], np.array([t0 + 20 * scale]))
        if np.any(later < 1e-3 * estimate.longest) or (
            not length_at_t0 and not life.starts_from_zero
        ):
            raise ValueError(
                f"This curve does not grow from a length of {length_at_t0:g}. Pass length_at_t0=, "
                "such as the length at birth, with t0 as the age at that length."
            )
        return life

    @quiet
    def length_at_age(
        self,
        age: Any,
        t0: float | None = None,
        *,
        data: Any = None,
        alpha: float = 0.05,
        length_at_t0: float = 0.0,
        birth_time: float | None = None,
    ) -> pd.DataFrame:
        """The mean length at each age, with its interval.

        Parameters
        ----------
        age : float or array_like
        t0 : float
            For tagging fits only, and required there: the age at ``length_at_t0``. The interval
            takes it as known.
        data : DataFrame, optional
            With parameter formulas, their columns: one row, or one for each age. The default is
            the mean of the design.
        alpha : float
        length_at_t0 : float
            For a tagging curve that never has length zero, such as Gompertz growth.
        birth_time : float, optional
            For seasonal tagging fits, the time of year at age zero, from 0 to 1. Without it the
            seasons are averaged out.

        Returns
        -------
        DataFrame
            ``estimate, std_err, lower, upper``.
        """
        column = _column(age, "age")
        ages, life = (
            numbers(column)[None],
            self._life(data, len(column), t0, length_at_t0, birth_time),
        )
        return self._estimate.table(
            lambda theta: life.length(theta, ages), column.index, alpha, hide=False
        )

    @quiet
    def age_at_length(
        self,
        length: Any,
        t0: float | None = None,
        *,
        data: Any = None,
        alpha: float = 0.05,
        length_at_t0: float = 0.0,
        birth_time: float | None = None,
    ) -> pd.DataFrame:
        """The age at which the curve first reaches each length, with its interval.

        This is the age of the curve, not the mean age of fish of that length. The limits are the
        ages at which the curve's confidence band reaches the length, so they are not symmetric,
        and the upper one is infinite near Linf. A length that is never reached has infinite age.
        The arguments are those of :meth:`length_at_age`.
        """
        column = _column(length, "length")
        lengths, life = numbers(column), self._life(data, len(column), t0, length_at_t0, birth_time)
        estimate = self._estimate
        age, error = estimate.delta(lambda theta: life.age(theta, lengths), hide=False)
        table = interval_frame(age, error, 0.0, column.index)
        table["lower"], table["upper"] = life.age_limits(lengths, estimate.critical_value(alpha))
        return table

    def estimate_t0(
        self,
        age: Any,
        length: Any,
        *,
        data: Any = None,
        length_at_t0: float = 0.0,
        birth_time: float | None = None,
    ) -> float:
        """For a tagging fit, the t0 that best fits some fish of known ``age`` and ``length``.

        It minimises the squared errors in length, so fish longer than Linf can take part. The
        keywords are those of :meth:`length_at_age`.
        """
        ages, lengths = _column(age, "age"), _column(length, "length")
        if len(ages) != len(lengths):
            raise ValueError(f"There are {len(ages)} ages but {len(lengths)} lengths.")
        life = self._life(data, len(ages), 0.0, length_at_t0, birth_time)
        return best_t0(life, numbers(ages), positive_numbers(lengths))

    def k_through_year(
        self, time: Any = None, *, data: Any = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The growth coefficient of a seasonal fit through the year, with its confidence band.

        Parameters
        ----------
        time : array_like, optional
            Fractions of the year; by default every fifth day. For length at age, the year starts
            on the birthday.
        data : DataFrame, optional
            With parameter formulas, one row of their columns.
        alpha : float

        Returns
        -------
        DataFrame
            ``estimate, std_err, lower, upper``.
        """
        column = _column((np.arange(73) + 0.5) / 73 if time is None else time, "time")
        times, estimate = numbers(column), self._estimate
        designs = self._designs_for(data, len(times))

        def rate(theta: Array) -> Array:
            return estimate.curve._rate(times, estimate.curve_values(theta, designs))

        return estimate.table(rate, column.index, alpha)
