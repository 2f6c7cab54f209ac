"""Error models, to pass as ``errors=`` to any nonlinear model."""

from .likelihoods.error_models import (
    ConstantCV,
    LinearCV,
    Lognormal,
    Normal,
    Power,
    Student,
)
from .likelihoods.grotag import Grotag

__all__ = ["ConstantCV", "Grotag", "LinearCV", "Lognormal", "Normal", "Power", "Student"]
