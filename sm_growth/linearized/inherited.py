"""statsmodels' regression methods, guarded where a growth method would let them mislead."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS, OLSResults


class GuardedOLSResults(OLSResults):
    #: The keywords of a robust covariance, as they were passed.
    _cov_request: dict[str, Any] = {}

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **kwargs: Any
    ) -> Any:
        """These results with a robust covariance, as in statsmodels."""
        if "groups" in kwargs and np.ndim(kwargs["groups"]) < 2:
            kwargs["groups"] = self.model._group_codes(kwargs["groups"], "groups")
        results = super().get_robustcov_results(cov_type, use_t, **kwargs)
        results._cov_request = {key: value for key, value in kwargs.items() if key != "use_self"}
        return results

    def get_influence(self) -> Any:
        """statsmodels' ``OLSInfluence`` of the regression, at this fit's Linf."""
        influence = super().get_influence()
        influence.model_class = OLS
        return influence

    def conf_int(self, alpha: float = 0.05, method: str = "wald", **options: Any) -> Any:
        """The regression's own intervals, which take Linf as known."""
        if method != "wald":
            raise ValueError(
                "A linearised fit has no likelihood of the lengths to profile. Use growth_table() "
                f"or bootstrap(), or fit {self.model._twin}."
            )
        return super().conf_int(alpha, **options)

    def _nested(self, restricted: Any) -> Any:
        mine, theirs = self.model.endog, restricted.model.endog
        if mine.shape != theirs.shape or not np.allclose(mine, theirs, rtol=1e-9, atol=0):
            raise ValueError(
                "The two regressions have different responses, so they are not nested. Fit both "
                f"with the same Linf=, or test with {self.model._twin}."
            )
        return getattr(restricted, "_results", restricted)  # statsmodels expects plain arrays

    def compare_f_test(self, restricted: Any) -> Any:
        """statsmodels' F test against a regression of the same response."""
        return super().compare_f_test(self._nested(restricted))

    def compare_lr_test(self, restricted: Any, *args: Any, **kwargs: Any) -> Any:
        """statsmodels' likelihood-ratio test against a regression of the same response."""
        return super().compare_lr_test(self._nested(restricted), *args, **kwargs)

    def compare_lm_test(self, restricted: Any, *args: Any, **kwargs: Any) -> Any:
        """statsmodels' Lagrange multiplier test against a regression of the same response."""
        return super().compare_lm_test(self._nested(restricted), *args, **kwargs)
