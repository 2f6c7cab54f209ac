"""Small array helpers that the curves and everything above them share."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: One number for all, or one for each member of a batch or each row.
Number = float | Array
#: Parameter values by name. Each is a number, or an array that broadcasts against (batch, rows).
Values = dict[str, Any]

TWO_PI = 2 * np.pi

Function = TypeVar("Function", bound=Callable[..., Any])


def quiet(function: Function) -> Function:
    """Silence numpy's floating-point warnings: trial values overflow as a matter of course."""

    @functools.wraps(function)
    def silenced(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(Function, silenced)


def grid(**axes: Sequence[float] | Array) -> Values:
    """Every combination of the given values, as aligned flat arrays."""
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    return {name: np.ravel(values).astype(float) for name, values in zip(axes, mesh)}


def as_columns(values: Mapping[str, Any]) -> Values:
    """Turn a batch of flat arrays into columns, which broadcast against the rows of data."""
    return {name: np.reshape(value, (-1, 1)) for name, value in values.items()}


def concatenate(batches: Iterable[Mapping[str, Any]]) -> Values:
    """Join batches of parameter values end to end, broadcasting within each batch."""
    aligned = [dict(zip(batch, np.broadcast_arrays(*batch.values()))) for batch in batches]
    return {
        name: np.concatenate([np.ravel(batch[name]) for batch in aligned]).astype(float)
        for name in aligned[0]
    }


def away_from_zero(value: Number) -> Array:
    """Nudge an exact zero, so that ratios of expm1 or log1p take their limits there."""
    return np.where(np.abs(value) < 1e-100, 1e-100, value)


def saturation(rate: Number, time: Number) -> Array:
    """(1 - exp(-rate time)) / rate, which tends to ``time`` as the rate tends to zero."""
    rate = away_from_zero(rate)
    return np.expm1(-rate * time) / -rate


def power_mean(first: Array, second: Array, share: Array, power: Array) -> Array:
    """((1 - share) first^power + share second^power)^(1 / power), continuous through power 0."""
    power = away_from_zero(power)
    inside = share * np.expm1(power * np.log(second / first))
    return first * np.exp(np.log1p(np.maximum(inside, -1)) / power)


def fit_line(x: Array, y: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Intercept, slope and squared error of weighted lines of ``y`` on the last axis of ``x``."""
    share = weights / weights.sum()
    x_mean, y_mean = x @ share, y @ share
    centred = x - x_mean[..., None]
    covariance = centred @ (share * (y - y_mean))
    slope = covariance / ((centred * centred) @ share)
    return y_mean - slope * x_mean, slope, share @ (y - y_mean) ** 2 - slope * covariance


def central_differences(
    function: Callable[[Array], Array], point: Array, directions: Array
) -> Array:
    """Derivatives along each column of ``directions``, which should be changes of natural size."""
    step = 1e-5
    changes = [function(point + step * d) - function(point - step * d) for d in directions.T]
    return np.stack(changes, axis=-1) / (2 * step)


def bisect(function: Callable[[Array], Array], below: Array, above: Array) -> Array:
    """Roots of a whole array of equations, each negative at ``below`` and positive at ``above``.

    scipy's elementwise root finder costs more to set up than this takes to finish, and it
    cannot call a closure over the batch.
    """
    step = np.asarray(above - below, dtype=float)
    for _ in range(54):
        step = step / 2
        below = below + step * (function(below + step) < 0)
    return np.asarray(below)
