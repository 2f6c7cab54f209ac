"""What every fit offers, written once against the curve and its estimate."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import load_pickle, save_pickle
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..curves.numerics import Array, quiet
from ..estimation.density import Density
from ..estimation.sample import Sample
from ..exceptions import IdentificationWarning, warn
from ..inference.bootstrap import BootstrapResults
from ..inference.estimate import Designs, Estimate, Statistic
from ..inference.parallel import check_nrep, generator
from ..inference.prediction import Prediction
from ..inference.resampling import Cases, Noise, Refit, Resampler
from ..inputs.rows import Rows, as_frame
from ..reporting.summary import GrowthSummary, Table, frame_table, interval_headers
from . import state


class GrowthResultsMixin:
    """Growth quantities, resampling, saving and the frame of the summary."""

    model: Any
    converged: bool
    _estimate: Estimate
    #: The identification warnings, which the summary repeats.
    _warnings: list[str]

    def _refit(self) -> Refit:
        raise NotImplementedError

    def _noise(self) -> Noise:
        raise NotImplementedError

    def _density(self, rows: Sample) -> Density:
        """The distribution of lengths at some rows."""
        raise NotImplementedError

    def _fit_state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _bootstrap_notes(self) -> list[str]:
        return list(self._warnings)

    def _bootstrap_columns(self) -> list[str]:
        return list(self.model.data.param_names)

    def _plotted_draws(self) -> list[str]:
        return self._bootstrap_columns()[:6]

    def _convergence_notes(self) -> list[str]:
        if self.converged:
            return []
        return [
            "The fit did not converge, so these estimates are not the best fit. Raise maxiter, "
            "leave out start_params, or simplify the model."
        ]

    def _raise_warnings(self) -> None:
        for message in self._convergence_notes():
            warn(message, ConvergenceWarning)
        for message in self._warnings:
            warn(message, IdentificationWarning)

    def _designs_at(self, data: Any) -> tuple[Designs, pd.Index | None]:
        """The designs for rows of covariates, or at their mean."""
        designs = self.model._observations.designs
        if data is None:
            return {name: d.matrix.mean(axis=0, keepdims=True) for name, d in designs.items()}, None
        frame = as_frame(data)
        return {name: design.evaluate(frame) for name, design in designs.items()}, frame.index

    def _growth_statistic(self, data: Any) -> tuple[Statistic, pd.Index]:
        return self._estimate.quantity_statistic(*self._designs_at(data))

    def _mean_statistic(self, rows: Sample) -> Statistic:
        return lambda theta: self._estimate.mean(theta, rows.x, rows.designs)

    @property
    def growth_params(self) -> pd.Series:
        """The biological quantities, estimated and derived; with formulas, at the mean design."""
        statistic, names = self._growth_statistic(None)
        return pd.Series(statistic(self._estimate.theta[None])[0], names)

    def growth_table(self, data: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The growth quantities with standard errors and intervals, by the delta method.

        Parameters
        ----------
        data : DataFrame, optional
            Values of the columns in ``param_formulas``. Each row gives a block of the table,
            under that row's label.
        alpha : float
            0.05 for 95% intervals.

        Returns
        -------
        DataFrame
            ``estimate, std_err, lower, upper``. What the data do not determine has no standard
            error (NaN), and what was fixed has one of zero.
        """
        return self._estimate.growth_table(*self._designs_at(data), alpha)

    @cached_property
    def _fitted_length(self) -> Array:
        return np.array(self._mean_statistic(self.model._sample)(self._estimate.theta[None])[0])

    @property
    def ssr_length(self) -> float:
        """The plain sum of squared residuals in length, comparable between any two methods."""
        residuals = self.model._sample.y - self._fitted_length
        return float(residuals @ residuals)

    def _origin(self, rows: Sample, which: str) -> Any:
        """What to take from a length to get the quantity that ``which`` names."""
        known = ["mean", "length", *["increment"] * self._estimate.curve._tagging]
        if which not in known:
            raise ValueError(f"which must be one of {', '.join(map(repr, known))}; got {which!r}.")
        return rows.baseline if which == "increment" else 0.0

    def _predict_length(
        self, exog: Any, transform: bool, which: str, given: Mapping[str, Any]
    ) -> Any:
        sample, rows = self.model._rows_for(exog, transform, given)
        mean = self._mean_statistic(sample)(self._estimate.theta[None])[0]
        return labelled(mean - self._origin(sample, which), rows)

    @quiet
    def _length_prediction(
        self, exog: Any, transform: bool, which: str, row_labels: Any, given: Mapping[str, Any]
    ) -> Prediction:
        sample, rows = self.model._rows_for(exog, transform, given)
        if exog is None:
            sample = replace(sample, min_length=None)
        mean, error = self._estimate.delta(self._mean_statistic(sample), hide=False)
        labels = rows.labels if row_labels is None else row_labels
        return Prediction(
            self._estimate, mean, error, self._density(sample), self._origin(sample, which), labels
        )

    @quiet
    def simulate(
        self, exog: Any = None, nrep: int | None = None, rng: Any = None, **columns: Any
    ) -> Any:
        """Simulated lengths from the fitted curve and error model.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            Rows as for ``predict``. The default is the fitted rows, with their weights and
            ``min_length``.
        nrep : int, optional
            The number of data sets, one in each column. Without it, one Series or flat array.
        rng : int or Generator, optional
        **columns
            For new rows: times, ``weights`` and ``min_length``.
        """
        sample, rows = self.model._rows_for(exog, True, columns)
        density = self._density(sample)
        count = 1 if nrep is None else check_nrep(nrep, 1)
        lengths = density.lengths(density.random_scores(generator(rng), (count, len(sample))))
        return labelled(lengths[0] if nrep is None else lengths.T, rows)

    @quiet
    def bootstrap(
        self,
        nrep: int = 999,
        method: str = "residual",
        rng: Any = None,
        strata: Any = None,
        groups: Any = None,
        n_jobs: int | None = None,
    ) -> BootstrapResults:
        """Refit the model, with all its settings, to resampled data.

        Parameters
        ----------
        nrep : int
            The number of resamples.
        method : {"residual", "case", "wild", "parametric"}
            Exchange residuals between fish, draw whole rows, flip the sign of each fish's own
            residual, or simulate from the fit. ``"case"`` and ``"wild"`` stay valid when the
            error model has the wrong spread.
        rng : int or Generator, optional
            One seed gives one answer, whatever ``n_jobs`` is.
        strata : str or array_like, optional
            Draw rows or residuals within these groups.
        groups : str or array_like, optional
            Keep these clusters together (``"case"`` and ``"wild"``).
        n_jobs : int, optional
            Worker processes, through joblib. ``joblib.parallel_config`` is honoured.
        """
        resampler = Resampler(method, self._refit(), self._cases(strata, groups), self._noise)
        return BootstrapResults(self, resampler, nrep, rng, n_jobs)

    def _cases(self, strata: Any, groups: Any) -> Cases:
        strata, groups = (
            None if value is None else self.model._group_codes(value, role)
            for role, value in (("strata", strata), ("groups", groups))
        )
        return Cases(len(self.model._sample), strata, groups)

    def _require_same_rows(self, other: Any, names: str = "The two fits") -> None:
        if not hasattr(other, "_estimate"):
            raise ValueError(f"{names} must both be results of sm_growth's fit().")
        mine, theirs = self.model._observations, other.model._observations
        if len(mine) != len(theirs):
            problem = f"different rows ({len(mine)} and {len(theirs)}; missing values may differ)"
        elif (
            mine.rows.labelled
            and theirs.rows.labelled
            and not mine.rows.labels.equals(theirs.rows.labels)
        ):
            problem = "different rows, or the same in another order"
        elif not np.allclose(mine.length, theirs.length, rtol=1e-12, atol=0):
            problem = f"different responses ({mine.names[0]!r} and {theirs.names[0]!r} differ)"
        else:
            return
        raise ValueError(
            f"{names} cannot be compared: they were fitted to {problem}. Fit both to the same "
            "lengths of the same fish."
        )

    def _facts(self, yname: str | None, method: str) -> dict[str, Any]:
        found = self.model._observations
        return {
            "Dep. Variable": yname or self.model.endog_names,
            "Model": type(self.model).__name__,
            "Method": method,
            "No. Observations": len(found),
            "Rows dropped": found.n_dropped,
        }

    def _summary(
        self, tables: list[Table], xname: Any, alpha: float, notes: list[str]
    ) -> GrowthSummary:
        """Put the coefficients and the growth quantities after the first of ``tables``."""
        own: Any = self
        names = self.model.data.param_names if xname is None else list(xname)
        letter = "t" if own.use_t else "z"
        coefficients = pd.DataFrame({"coef": own.params, "std err": own.bse}, index=names)
        coefficients[letter] = [f"{value:.3f}" for value in own.tvalues]
        coefficients[f"P>|{letter}|"] = [f"{value:.3f}" for value in own.pvalues]
        coefficients[interval_headers(alpha)] = own.conf_int(alpha)
        growth = self.growth_table(alpha=alpha)
        growth.columns = ["estimate", "std err", *interval_headers(alpha)]
        found = self.model._observations
        title = "Growth quantities" + (" at the mean of the design" if found.designs else "")

        caveats = [f"WARNING: {text}" for text in [*self._convergence_notes(), *self._warnings]]
        if found.n_dropped:
            verb = "row was" if found.n_dropped == 1 else "rows were"
            notes = [f"{found.n_dropped} {verb} dropped for missing values.", *notes]
        for name, value in self._estimate.curve._settings().items():
            notes = [*notes, f"{name}: {', '.join(f'{v:.6g}' for v in np.atleast_1d(value))}."]
        ordered = [tables[0], frame_table(coefficients), frame_table(growth, title), *tables[1:]]
        return GrowthSummary(ordered, caveats + notes)

    def __reduce__(self) -> tuple[Any, ...]:
        return state.reduce(self.model, self._fit_state())

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the fit and its data to a pickle that later releases can open with ``load``."""
        if remove_data:
            self.remove_data()
        pickle.dumps(self)  # fail before an existing file is overwritten
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: Any) -> Any:
        """Open a saved fit. Like any pickle, the file must come from someone you trust."""
        return load_pickle(fname)

    def remove_data(self) -> None:
        """Not available: a growth fit needs its data for nearly everything."""
        raise NotImplementedError(
            "A growth fit cannot drop its data, which its intervals and checks are computed from. "
            "To share estimates alone, write growth_table() to a file."
        )

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> None:
        """Not available: use ``smg.compare_groups``, or ``t_test`` with a contrast."""
        raise NotImplementedError(
            "t_test_pairwise does not apply to growth models. Use smg.compare_groups(res, by), "
            "or t_test with a contrast."
        )


class WrapperMixin:
    """Makes statsmodels' results wrapper save itself as the results do."""

    _results: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple(self._results.__reduce__())

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the fit and its data to a pickle that later releases can open with ``load``."""
        self._results.save(fname, remove_data)


def labelled(values: Array, rows: Rows) -> Any:
    """Per-row values under their labels, if the rows came with any."""
    if not rows.labelled:
        return values
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, rows.labels)
