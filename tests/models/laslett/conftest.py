import pytest

from benchmarks.laslett import fit
from tests.helpers import AGED_FISH, BY_SEX, TAGGED_FISH


@pytest.fixture(scope="module")
def alone():
    return fit(TAGGED_FISH)


@pytest.fixture(scope="module")
def both():
    return fit(TAGGED_FISH, aged=AGED_FISH)


@pytest.fixture(scope="module")
def by_sex():
    return fit(TAGGED_FISH, aged=AGED_FISH, **BY_SEX)
