"""Tests of hypotheses on a nonlinear fit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import patsy
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.tools.sm_exceptions import InvalidTestWarning

from ..exceptions import warn
from ..inference.covariance import MODEL_BASED


class NestedTest(NamedTuple):
    """A test of a fit against a restricted one. It unpacks as statsmodels' does."""

    statistic: float
    pvalue: float
    df_diff: int


class HypothesesMixin:
    model: Any

    def _constraint(self, r_matrix: Any) -> tuple[Any, Any]:
        # Always by patsy: formulaic cannot read a name such as Linf.C(sex)[T.M].
        names = self.model.exog_names
        try:
            found = patsy.DesignInfo(names).linear_constraint(r_matrix)
        except patsy.PatsyError as error:
            raise ValueError(
                f"Cannot read the hypothesis {r_matrix!r}: {error.message}. The parameters are "
                f"{', '.join(names)}."
            ) from error
        return found.coefs, found.constants.ravel()

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses one by one, such as ``"K = 0.3"``, as in statsmodels."""
        return LikelihoodModelResults.t_test(
            self, self._constraint(r_matrix), cov_p=cov_p, use_t=use_t
        )

    def wald_test(self, r_matrix: Any, *args: Any, scalar: bool = True, **kwargs: Any) -> Any:
        """Test linear hypotheses jointly, such as ``"K = 0.3, t0 = 0"``, as in statsmodels."""
        own: Any = self
        constraint = self._constraint(r_matrix)
        plain = not args and kwargs.get("cov_p") is None and kwargs.get("invcov") is None
        if plain and np.isnan(own.cov_params(constraint[0])).any():
            raise ValueError(
                "This hypothesis involves a parameter that has no standard error. Use "
                "compare_lr_test against a fit with fixed=."
            )
        if plain:
            # In units of their standard errors, so that micrometres do not look singular.
            errors = np.sqrt(np.diag(own.cov_params(constraint[0])))
            errors[errors == 0] = 1
            constraint = constraint[0] / errors[:, None], constraint[1] / errors
        return LikelihoodModelResults.wald_test(self, constraint, *args, scalar=scalar, **kwargs)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> Any:
        """A joint test for each parameter, or for each term of its formula, as in statsmodels."""
        layout, designs = self.model._problem.layout, self.model._observations.designs
        identity, terms = np.eye(self.model.nparams), []
        for name, block in layout.blocks.items():
            rows = identity[block]
            spans = designs[name].terms if name in designs else {"": (0, 1)}
            terms += [
                (f"{name}.{term}".rstrip("."), rows[slice(*span)]) for term, span in spans.items()
            ]
        terms = [(name, rows) for name, rows in terms if len(rows) > skip_single]
        return LikelihoodModelResults.wald_test_terms(
            self, True, terms + list(extra_constraints or []), combine_terms, scalar
        )

    def _extra_parameters(self, restricted: Any) -> int:
        """How many more parameters this fit has, once the two are seen to be comparable."""
        own: Any = self
        own._require_same_rows(restricted)
        if not hasattr(restricted, "_problem"):
            raise ValueError("A linearised fit has no likelihood of the lengths to test against.")
        extra = own.df_modelwc - restricted.df_modelwc
        if extra <= 0:
            raise ValueError(
                "The restricted fit must have fewer parameters. Call this on the larger model, or "
                "use smg.compare for models that are not nested."
            )
        if restricted.llf > own.llf + 1e-4:
            warn("The restricted model fits better, so the two are not nested.", InvalidTestWarning)
        if {own.cov_type, restricted.cov_type} - MODEL_BASED:
            message = "This test trusts the error model and ignores cov_type. wald_test honours it."
            warn(message, InvalidTestWarning)
        return int(extra)

    def compare_lr_test(self, restricted: Any) -> NestedTest:
        """The likelihood-ratio test against a nested fit: ``(statistic, pvalue, df_diff)``.

        The chi-square p-value does not hold if the restriction lies on a bound, or leaves a
        parameter undefined. Use ``smg.bootstrap_lr_test`` then.
        """
        own: Any = self
        extra = self._extra_parameters(restricted)
        statistic = 2 * (own.llf - restricted.llf)
        return NestedTest(statistic, float(stats.chi2.sf(statistic, extra)), extra)

    def compare_f_test(self, restricted: Any) -> NestedTest:
        """The F test against a nested least-squares fit: ``(statistic, pvalue, df_diff)``."""
        own: Any = self
        extra = self._extra_parameters(restricted)
        mine, theirs = own._problem, restricted._problem
        weights = [1.0 if p.sample.weights is None else p.sample.weights for p in (mine, theirs)]
        alike = mine.errors == theirs.errors and np.all(weights[0] == weights[1])
        if not (alike and mine.least_squares and theirs.least_squares):
            raise ValueError(
                "The F test needs two least-squares fits (normal or lognormal errors, no "
                "min_length) with the same errors and weights. Use compare_lr_test."
            )
        statistic = float(np.divide((restricted.ssr - own.ssr) / extra, own.scale))
        return NestedTest(statistic, float(stats.f.sf(statistic, extra, own.df_resid)), extra)
