"""A slice of the study of options in pairs."""

from itertools import combinations, product

import pytest

from benchmarks import pairs

CASES = pairs.cases(0)


# The first cases hold the most pairs.
@pytest.mark.slow
@pytest.mark.parametrize("case", CASES[:18], ids=pairs.label)
def test_options_in_combination(case):
    pairs.check(case, 0)


def test_the_cases_hold_every_allowed_pair():
    for one, other in combinations(pairs.OPTIONS, 2):
        seen = {(case[one], case[other]) for case in CASES}
        every = product(pairs.OPTIONS[one], pairs.OPTIONS[other])
        assert seen == {(a, b) for a, b in every if pairs.allowed({one: a, other: b})}
