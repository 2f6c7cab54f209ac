import os

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import settings

import sm_growth as smg
from benchmarks import reference
from tests.helpers import simulated_ages

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public():
    """Reads a third-party data set by name."""
    if not reference.FOLDER.is_dir():
        reason = f"no reference data in {reference.FOLDER}; set SM_GROWTH_REFERENCE_DATA"
        (pytest.fail if os.environ.get("SM_GROWTH_REQUIRE_DATA") else pytest.skip)(reason)
    return reference.read


@pytest.fixture
def fish():
    """Simulated seasonal lengths at age, for two sexes."""
    return smg.datasets.load("simulated_seasonal")


@pytest.fixture
def surgeonfish():
    return smg.datasets.load("surgeonfish")


@pytest.fixture
def rare_kind():
    return simulated_ages(203).assign(kind=["common"] * 200 + ["rare"] * 3, sex=np.arange(203) % 2)


@pytest.fixture
def surgeonfish_days():
    table = smg.datasets.load("surgeonfish")
    table["out"] = (table.date_recapture - table.date_release).dt.days
    return table


@pytest.fixture(scope="module")
def survey():
    return smg.datasets.load("simulated_survey")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
