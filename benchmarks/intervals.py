"""Profile intervals of only those parameters that a study looks at."""

import numpy as np
import pandas as pd

from sm_growth.inference.fit import fit_of
from sm_growth.inference.profile import Profile


def profile_limits(results, names=("Linf", "K")):
    """Those rows of `conf_int(method="profile")`, without the cost of the others."""
    fit = fit_of(results)
    with np.errstate(all="ignore"):
        return pd.DataFrame([Profile(fit, fit.names.index(n)).interval(0.05) for n in names], names)
