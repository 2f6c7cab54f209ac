"""The package's warnings, and how they reach the caller."""

import inspect
import warnings
from types import FrameType


class IdentificationWarning(UserWarning):
    """The data cannot pin down part of the model. The message says which part and what to do.

    Examples
    --------
    In a batch of fits, make it an error so that no doubtful fit passes unseen:

    >>> import warnings
    >>> import sm_growth as smg
    >>> fish = smg.datasets.load("simulated_seasonal")
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smg.IdentificationWarning)
    ...     res = smg.VonBertalanffy.from_formula("length ~ age", fish).fit()
    """


class MisfitWarning(UserWarning):
    """The model does not suit the data, and that changes the answer. The message says what to do.

    Examples
    --------
    >>> import sm_growth as smg
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smg.MisfitWarning)  # stop a script at a misfit
    """


def caller_frame() -> tuple[FrameType, int]:
    """The innermost frame outside this package and statsmodels, and how far up it is."""
    frame = inspect.currentframe()
    if frame is None:
        raise RuntimeError("This Python does not expose its call stack.")
    depth = 0
    while frame.f_back is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("sm_growth", "statsmodels"):
            break
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the user's own line."""
    warnings.warn(message, category, stacklevel=caller_frame()[1])
