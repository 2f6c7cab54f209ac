"""Francis' errors for growth increments."""

from dataclasses import dataclass

import numpy as np

from ..curves.base import Tags
from ..curves.public import Parameter
from ..design.sample import Sample
from ..numerics import Array, Number, Values, grid
from .error_models import ErrorModel, LogSd, Normal, rough_sds


@dataclass
class Grotag(ErrorModel):
    """Francis' (1988b) likelihood for growth increments, for any tagging model. ``"grotag"``.

    With mean increment g, an increment has density
    ``(1 - p) Normal(g + m, s**2 + v(g)**2) + p / R``, where R is the range of the observed
    increments. The measurement deviation ``s`` is always estimated.

    Parameters
    ----------
    variability : bool or str
        The growth deviation v(g): ``True`` or ``"linear"`` for ``nu g``, ``"capped"`` for
        ``min(nu g, tau)``, ``"saturating"`` for ``tau (1 - exp(-nu g))``, ``"power"`` for
        ``nu g**tau``, and ``False`` for none.
    bias : bool
        Whether to estimate the mean measurement error ``m``.
    outliers : bool
        Whether to estimate the share ``p`` of outliers.

    Examples
    --------
    >>> import sm_growth as smg
    >>> tags = smg.datasets.load("yellowtail_tags")
    >>> formula = "length_recapture ~ length_release"
    >>> options = {"time_at_large": "years_at_large", "errors": smg.errors.Grotag(variability=True)}
    >>> list(smg.Francis.from_formula(formula, tags, **options).fit().params.index)
    ['g_alpha', 'g_beta', 'nu', 's']
    """

    variability: bool | str = True
    bias: bool = False
    outliers: bool = False
    name = "grotag"
    floor_parameter = "s"

    def __post_init__(self) -> None:
        self._form = "linear" if self.variability is True else self.variability
        if self._form not in (False, "linear", "capped", "saturating", "power"):
            raise ValueError(
                "variability must be True, False, 'linear', 'capped', 'saturating' or 'power'; "
                f"got {self.variability!r}."
            )

    def parameters(self) -> dict[str, Parameter]:
        positive = Parameter("positive")
        forms: dict[bool | str, dict[str, Parameter]] = {
            False: {},
            "linear": {"nu": Parameter("relative_spread")},
            "capped": {"nu": positive, "tau": Parameter("size")},
            "saturating": {"nu": positive, "tau": Parameter("size")},
            "power": {"nu": positive, "tau": Parameter(lower=0, upper=10)},
        }
        parameters = {**forms[self._form], "s": Parameter("spread")}
        if self.bias:
            parameters["m"] = Parameter("length")
        if self.outliers:
            parameters["p"] = Parameter(lower=0, upper=0.99)
        return parameters

    def prepared(self, sample: Sample, shown: bool = False) -> ErrorModel:
        if not isinstance(sample.x, Tags):
            raise ValueError("GROTAG errors describe growth increments: use a tagging model.")
        if self.outliers and sample.limits:
            limit = "max_length" if sample.min_length is None else "min_length"
            raise ValueError(f"{limit} cannot be combined with Grotag(outliers=True).")
        prepared, growth = super().prepared(sample), sample.y - sample.baseline
        prepared.outlier_range = (float(growth.min()), float(growth.max()))
        return prepared

    def to_become(self, other: ErrorModel) -> Values | None:
        mine, theirs = self.parameters(), other.parameters()
        if isinstance(other, Grotag):
            curved = "tau" in theirs and other.variability != self.variability
            if curved or not set(theirs) <= set(mine):
                return None
        elif not isinstance(other, Normal):
            return None
        return {name: 0.0 for name in ("nu", "m", "p") if name in mine and name not in theirs}

    @property
    def normal_shape(self) -> bool:
        return not self.outliers

    def mean_error(self, values: Values) -> Array | None:
        return values["m"] if self.bias else None

    def outlier_share(self, values: Values) -> Array | None:
        return values["p"] if self.outliers else None

    def _growth_deviation(
        self, growth: Array, nu: Array, tau: Array
    ) -> tuple[Array, Array, Values]:
        """v(g), and its derivatives by g and by the parameters."""
        if self._form == "capped":
            below = nu * growth < tau
            return np.minimum(nu * growth, tau), nu * below, {"nu": growth * below, "tau": ~below}
        if self._form == "saturating":
            share = -np.expm1(-nu * growth)
            rest = tau * (1 - share)
            return tau * share, rest * nu, {"nu": rest * growth, "tau": share}
        if self._form == "power":
            growth = np.maximum(growth, 1e-100)
            value = nu * growth**tau
            return value, value * tau / growth, {"nu": value / nu, "tau": value * np.log(growth)}
        return nu * growth, nu, {"nu": growth}

    def growth_sd(self, growth: Array, values: Values) -> Array:
        """v(g), for a batch of mean increments."""
        if not self._form:
            return np.zeros(growth.shape)
        tau = values["tau" if "tau" in values else "s"]
        return self._growth_deviation(np.abs(growth), values["nu"], tau)[0]

    def log_sd(self, mean: Array, baseline: Number, values: Values) -> LogSd:
        s: Array = values["s"]
        if not self._form:
            return np.log(s), 0.0, {"s": 1 / s}
        growth = mean - baseline
        # A fish above Linf is expected to shrink, and varies with the size of that change.
        v, by_growth, derivatives = self._growth_deviation(
            np.abs(growth), values["nu"], values.get("tau", s)
        )
        variance = s * s + v * v
        by_v = v / variance
        derivatives = {
            "s": s / variance,
            **{name: by_v * derivative for name, derivative in derivatives.items()},
        }
        return np.log(variance) / 2, by_v * by_growth * np.sign(growth), derivatives

    def starts(self, mean: Array, sample: Sample) -> Values:
        growth = np.abs(mean - sample.baseline).mean()
        candidates = grid(
            total=rough_sds(sample.y - mean, sample),
            share=[0.3, 0.9] if self._form else [0.0],
            shape=[0.5, 1.0, 3.0] if "tau" in self.parameters() else [1.0],
        )
        total, share, shape = candidates.values()
        v = total * share
        forms: dict[bool | str, Values] = {
            "capped": {"nu": v / growth / np.minimum(shape, 1), "tau": v * shape},
            "saturating": {"nu": 1 / (growth * shape), "tau": v / -np.expm1(-1 / shape)},
            "power": {"nu": v / growth ** (shape / 2), "tau": shape / 2},
        }
        terms = forms.get(self._form, {"nu": v / growth})
        outliers = np.where(total == total[0], 0.002, 0.05)
        return {**terms, "s": total * np.sqrt(1 - share**2), "m": 0 * total, "p": outliers}
