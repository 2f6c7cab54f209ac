"""Tables with a row for each capture."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg


def test_tags_that_differ_only_in_case():
    captures = {
        "tag": ["B", "b", "B", "b"],
        "date": [2000, 2001, 2002, 2003],
        "length": [1, 2, 3, 4],
    }
    with pytest.warns(ValueWarning, match="tags 'B', 'b' differ only in case"):
        assert len(smg.tagging.pair_captures(captures)) == 2


def test_pairs_and_what_is_left_out():
    captures = pd.DataFrame(
        [
            ("A", "2020-01-01", 30, "late"),
            ("A ", "2018-01-01", 10, "first"),
            ("B", "2018-01-01", 11, ""),
            ("A", "2019-01-01", 20, "middle"),
            ("X", "2018-01-01", 12, ""),
            ("X", "2018-01-01", 13, ""),
            ("X", "2019-01-01", 14, ""),
            ("No Tag", "2018-01-01", 15, ""),
            ("No Tag", "2019-01-01", 16, ""),
            ("B", "2019-01-01", np.nan, ""),
        ],
        columns=["tag", "date", "length", "note"],
    )
    with pytest.warns(ValueWarning) as caught:
        ends = smg.tagging.pair_captures(captures)
        steps = smg.tagging.pair_captures(captures, pairs="successive")
    for warning, words in zip(caught, ["row 9", "'X', 'No Tag'", "single capture: tag 'B'"]):
        assert words in str(warning.message)
    dates = [pd.Timestamp("2018"), pd.Timestamp("2020")]
    assert ends.to_numpy().tolist() == [[10, 30, *dates, "A ", "first"]]
    assert steps.length_recapture.to_dict() == {1: 20, 3: 30}


def caught_twice(tags):
    tags = pd.concat([pd.Series(tags)] * 2, ignore_index=True)
    return pd.DataFrame({"tag": tags, "date": 2000.0 + tags.index, "length": 20.0 + tags.index})


@pytest.mark.parametrize(
    "tags",
    [
        ["9.82000E+14", "A1"],
        ["9,82E+14", "982000123456789"],
        [9.82008e14, 9.82e14],
        [982008000000000, 982000123456789],
        [900111000200300123.0, 5.0],
        np.array([123456789, 5], dtype="float32"),
    ],
)
def test_rounded_tags_are_refused(tags):
    with pytest.raises(ValueError, match="'tag' has tags that were rounded.*rows 0"):
        smg.tagging.pair_captures(caught_twice(tags))


@pytest.mark.parametrize(
    "tags",
    [
        ["4411E52210", "1e+05"],
        [982000123456789.0, 982000123456790.0],
        [982000000000000, 982000000000001],
        [900111000200300123, 900111000200300124],
    ],
)
def test_long_tags_that_are_whole(tags):
    assert len(smg.tagging.pair_captures(caught_twice(tags))) == 2


def test_tags_that_differ_only_in_unicode_form():
    with pytest.warns(ValueWarning, match="Unicode form"):
        smg.tagging.pair_captures(caught_twice(["\u00c51", "A\u030a1"]))
