"""Pickles and saved formulas name a class or a function by its module, and modules have moved."""

import sys
from types import ModuleType

#: Where releases up to 0.2 defined public classes and functions, within the package.
RELEASED_MODULES = """
    curves.parameter estimation estimation.error_models files files.table inputs inputs.ages
    inputs.captures likelihoods likelihoods.error_models likelihoods.grotag linearized
    linearized.methods linearized.model linearized.monthly nonlinear nonlinear.laslett
    nonlinear.length_at_age nonlinear.model nonlinear.tagging
""".split()  # noqa: SIM905 (a list would take a line for each)


def keep_released_addresses(*public: ModuleType) -> None:
    """Let each old module offer the public names. The package is imported before any of them."""
    names = {name: getattr(module, name) for module in public for name in module.__all__}
    for old in RELEASED_MODULES:
        module = sys.modules[f"{__package__}.{old}"] = ModuleType(f"{__package__}.{old}")
        vars(module).update(names)
