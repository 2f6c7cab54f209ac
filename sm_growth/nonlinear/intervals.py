"""Covariances of contrasts, and Wald and profile intervals, for a nonlinear fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import (
    LikelihoodModelResults,
)
from statsmodels.tools.sm_exceptions import ConvergenceWarning, InvalidTestWarning

from ..curves.numerics import Array, quiet
from ..exceptions import warn
from ..inference.covariance import MODEL_BASED
from ..inference.estimate import Estimate, check_alpha
from ..inference.parallel import each
from ..inference.profile import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class IntervalsMixin(LikelihoodModelResults):
    _estimate: Estimate
    _theta: Array

    def _masked(self, covariance: Array, left: Any = None, right: Any = None) -> Array:
        """The covariance of contrasts of ``params``, NaN for those that the data leave open."""
        estimate = self._estimate
        directions = estimate.directions[: len(self.params)]
        one = directions if left is None else np.atleast_2d(left) @ directions
        other = one if right is None else np.atleast_2d(right) @ directions
        unknown = estimate.touches_undetermined(one)[:, None] | estimate.touches_undetermined(other)
        return np.where(unknown, np.nan, one @ covariance @ other.T)

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of ``params`` or of contrasts of them, as in statsmodels."""
        if cov_p is None:
            covariance = self._estimate.covariance
            if scale is not None and self.cov_type == "nonrobust":
                covariance = covariance * scale / self.scale
            if r_matrix is not None and column is None:
                found = self._masked(covariance, r_matrix, other)
                return found if np.ndim(r_matrix) > 1 else found[0, 0]
            cov_p = self._masked(covariance)
        return super().cov_params(r_matrix, column, None, cov_p, other)

    @quiet
    def conf_int(self, alpha: float = 0.05, method: str = "wald") -> Array:
        """Confidence intervals for ``params``.

        Parameters
        ----------
        alpha : float
            0.05 for 95% intervals.
        method : {"wald", "profile"}
            ``"wald"`` is the estimate plus or minus so many standard errors. ``"profile"``
            follows the likelihood with a t cut-off, as R's ``confint`` does. Where a profile
            does not close, the limit is infinite, or is the parameter's bound if it has one.
        """
        check_alpha(alpha)
        if method == "wald":
            return np.asarray(super().conf_int(alpha))
        if method != "profile":
            raise ValueError(
                f"Unknown method {method!r}. Choose 'wald' or 'profile', or use bootstrap()."
            )
        if self.cov_type not in MODEL_BASED:
            message = (
                f"Profile intervals trust the error model, and ignore cov_type={self.cov_type!r}."
            )
            warn(message, InvalidTestWarning)
        profiles = [self._profile(index) for index in range(len(self.params))]
        limits = np.array([profile.interval(alpha) for profile in each(profiles, "profiles")])
        if min(profile.improvement for profile in profiles) < -0.01:
            warn(
                "The profiles found a better fit than this one, so their limits are too wide.",
                ConvergenceWarning,
            )
        rough = [name for name, p in zip(self.model.exog_names, profiles) if not p.converged]
        if rough:
            warn(
                f"The fits at the profile limits of {', '.join(rough)} did not converge, so those "
                "intervals may be too narrow. Check them with bootstrap().",
                ConvergenceWarning,
            )
        return limits

    def _profile(self, index: int) -> Profile:
        return Profile(self._problem, self._theta, index, self.bse[index], self.df_resid)

    @quiet
    def profile(self, name: str, alpha: float = 0.01) -> pd.Series:
        """The signed t statistic of the profile of one of ``params``, out to level ``alpha``."""
        names = self.model.exog_names
        if name not in names:
            raise ValueError(f"Unknown parameter {name!r}. Choose from {', '.join(names)}.")
        check_alpha(alpha)
        values, statistic = self._profile(names.index(name)).trace(alpha)
        return pd.Series(statistic, pd.Index(values, name=name), name="t")

    def plot_profile(self, params: Any = None, ax: Any = None, alpha: float = 0.05) -> Figure:
        """The profile of each named parameter (by default all), with one axis for each."""
        from ..graphics.inference import plot_profiles

        names = self.model.exog_names if params is None else list(np.atleast_1d(params))
        return plot_profiles(
            [self.profile(str(name), alpha / 5) for name in names], alpha, self.df_resid, ax
        )
