"""Regressions of a log ratio of lengths, with their search for Linf."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import elementwise

from ...curves.base import Tags
from ...curves.increments import log_ratio
from ...design.matrices import Designs
from ...inference.estimate import FAR_ASYMPTOTE
from ...inference.findings import Findings
from ...inference.findings.identification import far_asymptote_message
from ...numerics import Array, Number, Values, as_columns, central_differences, quiet
from ...optimize.solver import Solution
from .regressions import Regression, orthonormal

#: The search for Linf, as the logarithm of its relative excess over the longest fish.
EXCESS_GRID = np.linspace(np.log(1e-4), np.log(1e3), 29)


@dataclass(frozen=True, eq=False)
class LogRatioRegression(Regression):
    """Regresses ln((Linf - L1) / (Linf - L2)), times ``sign``, on the curve's design.

    Linf minimises the unexplained share of the centred sum of squares. ``per_year`` divides
    through by the time at large and leaves the sum uncentred, which minimises the CV instead.
    """

    sign: int = 1

    @property
    def searched(self) -> bool:
        return self.Linf is None

    def row_factor(self, tags: Tags) -> Number:
        return self.sign / tags.elapsed if self.per_year else self.sign

    def design(self, tags: Tags) -> Array:
        return self._own_design if tags is self.sample.tags else self._design(tags)

    @cached_property
    def _own_design(self) -> Array:
        return self._design(self.sample.tags)

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        return orthonormal(self._own_design)

    def _design(self, tags: Tags) -> Array:
        if self.per_year:
            return np.ones((len(tags.length), 1))
        return self.sign * self.curve.design(tags).T

    def _Linf(self, theta: Array) -> Number:
        return theta[..., -1] if self.Linf is None else self.Linf

    def variables(self, theta: Array, tags: Tags, y: Array) -> tuple[Array, Array]:
        response = log_ratio(self._Linf(theta), tags.length, y) * self.row_factor(tags)
        return response, self.design(tags)

    def values(self, theta: Array, designs: Designs) -> Values:
        coefficients = theta[:, :-1] if self.searched else theta
        others = self.curve.from_coefficients(coefficients.T)
        return as_columns({"Linf": self._Linf(theta), **others})

    def lengths(self, theta: Array, residuals: Array) -> Array:
        tags = self.sample.tags
        Linf = self._Linf(theta)
        design = self.design(tags)
        exponent = (design @ theta[: design.shape[1]] + residuals) / self.row_factor(tags)
        return np.asarray(tags.length - (Linf - tags.length) * np.expm1(-exponent))

    @quiet
    def __call__(self, y: Array | None, counts: Array | None) -> Solution:
        fits = _Fits(self, y, counts)
        members = np.arange(len(fits.longest))
        Linf = fits.best_Linf() if self.searched else np.full(len(members), self.Linf)
        coefficients, unexplained = fits.at(Linf, members)
        theta = np.column_stack([coefficients, Linf]) if self.searched else coefficients
        return Solution(theta, unexplained, fits.separable & np.isfinite(theta).all(axis=1))

    def examine(self, theta: Array, errors: Array, twin: str, findings: Findings) -> Findings:
        if not self.searched:
            return findings
        findings = findings.with_note(
            "The regression's standard errors take Linf as known, although it was searched "
            "for, and are far too confident. Those of the growth quantities allow for the "
            f"search and for the method's bias. {twin} has no such bias."
        )
        Linf, longest = theta[-1], self.sample.longest
        excess = np.log(Linf / longest - 1)
        if not EXCESS_GRID[0] + 1e-6 < excess < EXCESS_GRID[-1] - 1e-6:
            end = "down to the longest fish" if excess < 0 else "off towards infinity"
            findings = findings.with_warning(
                f"The search for Linf found no interior optimum: it ran {end}. Do not use "
                f"these estimates. Fit {twin}, or pass Linf= from other knowledge."
            )
        elif Linf > FAR_ASYMPTOTE * longest:
            findings = findings.with_warning(
                f"{far_asymptote_message(Linf, longest, True)} Try {twin} too."
            )
        return findings.hiding(bool(findings.warnings))

    @quiet
    def criterion(self, Linf: Array) -> Array:
        """The centred R², or the CV, of the observed data at each Linf."""
        fits = _Fits(self, None, None)
        unexplained = np.array([fits.at(value[None], np.zeros(1, int))[1][0] for value in Linf])
        if not self.per_year:
            return 1 - unexplained
        rows = len(self.sample)
        return np.sqrt(unexplained / (1 - unexplained) * rows / (rows - 1))

    @quiet
    def bias(self, theta: Array) -> Array:
        """An estimate of the error that the transformation brings, which more fish do not shrink.

        It is one Gauss-Newton step from ``theta`` towards the least-squares fit to the lengths.
        """

        def mean(point: Array) -> Array:
            return np.asarray(self.curve.mean(self.sample.tags, **self.values(point[None], {}))[0])

        sizes = np.append(np.full(len(theta) - 1, np.abs(theta[:-1]).max()), theta[-1])
        jacobian = np.nan_to_num(central_differences(mean, theta, np.diag(sizes)))
        residuals = np.nan_to_num(mean(theta) - self.sample.y)
        return np.asarray(sizes * np.linalg.lstsq(jacobian, residuals, rcond=None)[0])

    @quiet
    def influences(self, theta: Array) -> Array:
        """How much each row moves ``theta``, Linf included: the infinitesimal jackknife."""
        tags, y = self.sample.tags, self.sample.y
        design = self.design(tags)
        terms = design.shape[1]
        factor = self.row_factor(tags)

        def equations(point: Array) -> Array:
            """Normal equations, the criterion's gradient in Linf, and two sums that it needs."""
            Linf, unexplained, centre = point[terms:]
            response = log_ratio(Linf, tags.length, y) * factor
            by_Linf = (tags.length - y) / ((Linf - tags.length) * (Linf - y)) * factor
            residual = response - design @ point[:terms]
            centred = response if self.per_year else response - centre
            gradient = (residual - unexplained * centred) * by_Linf
            balance = residual**2 - unexplained * centred**2
            return np.column_stack(
                [design * residual[:, None], gradient, balance, response - centre]
            )

        response = self.variables(theta, tags, y)[0]
        total = np.mean(response**2) if self.per_year else response.var()
        point = np.append(theta, [np.mean(self.residuals(theta) ** 2) / total, response.mean()])
        excess = theta[-1] - self.sample.longest
        sizes = np.append(np.full(terms, np.abs(theta[:terms]).max()), [excess, 1, np.sqrt(total)])
        jacobian = central_differences(lambda p: equations(p).sum(axis=0), point, np.diag(sizes))
        norms = np.linalg.norm(jacobian, axis=1)
        inverse = np.linalg.pinv(np.nan_to_num(jacobian / norms[:, None]), rcond=1e-15) / norms
        return np.asarray((-equations(point) @ inverse.T * sizes)[:, : terms + 1])


class _Fits:
    """A batch of log-ratio regressions whose designs are factored once for every Linf."""

    def __init__(
        self, regression: LogRatioRegression, y: Array | None, counts: Array | None
    ) -> None:
        tags, weighted = regression.sample.tags, counts is not None
        y, counts = regression.data_sets(y, counts)
        self.centred = not regression.per_year
        self.factor = regression.row_factor(tags)
        self.counts = counts if weighted else None
        self.rows = counts.sum(axis=1)
        # A fish that is not in a resample must not limit that resample's Linf.
        present = counts > 0
        self.growth, self.recaptured = (y - tags.length) * present, y * present
        self.longest = (np.maximum(y, tags.length) * present).max(axis=1)

        self.basis, self.to_coefficients = regression.factors
        identity = np.eye(len(self.to_coefficients))
        gram = identity
        self.separable = np.ones(len(y), dtype=bool)
        if weighted:
            columns = [counts @ (self.basis * each[:, None]) for each in self.basis.T]
            gram = np.stack(columns, axis=1)
            self.separable = np.linalg.eigvalsh(gram)[:, 0] > 1e-10
        self.inverse = np.linalg.inv(np.where(self.separable[:, None, None], gram, identity))

    def at(self, Linf: Array, members: Array) -> tuple[Array, Array]:
        """Coefficients, and the unexplained share of the sum of squares."""
        rows: Array | slice = slice(None) if len(members) == len(self.longest) else members
        response = Linf[:, None] - self.recaptured[rows]
        np.log1p(np.divide(self.growth[rows], response, out=response), out=response)
        response *= self.factor
        weighted = response if self.counts is None else response * self.counts[rows]
        moments = weighted @ self.basis
        solved = np.einsum("bij,bj->bi", self.inverse[rows], moments)
        squares = np.einsum("bn,bn->b", weighted, response)
        total = squares - self.centred * weighted.sum(axis=1) ** 2 / self.rows[rows]
        return solved @ self.to_coefficients.T, (squares - (solved * moments).sum(axis=1)) / total

    def best_Linf(self) -> Array:
        members = np.arange(len(self.longest))

        def unexplained(excess: Array, members: Array) -> Array:
            return self.at(self.longest[members] * (1 + np.exp(excess)), members)[1]

        on_grid = np.array([unexplained(excess, members) for excess in EXCESS_GRID])
        # Just above the longest fish, that one fish's response grows without limit and can
        # make any fit look good. So the lower end counts only if there is no other minimum.
        dips = np.zeros(on_grid.shape, dtype=bool)
        dips[1:] = on_grid[1:] < on_grid[:-1]
        dips[:-1] &= on_grid[:-1] <= on_grid[1:]
        best = np.where(dips, on_grid, np.inf).argmin(axis=0)
        excess = EXCESS_GRID[best]
        inner = np.flatnonzero((best > 0) & (best < len(EXCESS_GRID) - 1))
        if len(inner):
            bracket = tuple(EXCESS_GRID[best[inner] + shift] for shift in (-1, 0, 1))
            excess[inner] = elementwise.find_minimum(
                unexplained, bracket, args=(inner,), tolerances={"xatol": 1e-7, "xrtol": 0}
            ).x
        return np.asarray(self.longest * (1 + np.exp(excess)))
