"""Bootstraps and comparisons last as fits do."""

import copy
import pickletools
from pathlib import Path

import pandas as pd
import pytest

import sm_growth as smg
from tests.base.make_saved_fits import derived_results
from tests.test_docs import assert_same_output

SAVED = Path(__file__).with_name("saved")


@pytest.fixture(scope="module")
def results():
    return dict(derived_results())


def shown(result):
    return str(result.summary()) if hasattr(result, "summary") else repr(result)


@pytest.mark.slow
def test_each_comes_back_whole_and_names_one_function(results, tmp_path):
    for result in results.values():
        result.save(tmp_path / "saved.pickle")
        operations = [
            op.name for op, *_ in pickletools.genops((tmp_path / "saved.pickle").read_bytes())
        ]
        assert sum("GLOBAL" in name for name in operations) == 1
        for again in (smg.load(tmp_path / "saved.pickle"), copy.deepcopy(result)):
            assert type(again) is type(result) and shown(again) == shown(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("bootstrap", lambda boot: boot.conf_int(method="bca")),
        ("bootstrap", lambda boot: boot.curve_band({"age": [2], "sex": ["M"]})),
        ("linearised_bootstrap", lambda boot: boot.params),
        ("comparison", lambda models: models.prediction_table({"age": [2]})),
        ("group_comparison", lambda groups: groups.growth_table()),
        ("group_comparison", lambda groups: groups.fits[groups.best].conf_int()),
    ],
)
def test_a_loaded_one_still_works(results, name, table):
    pd.testing.assert_frame_equal(table(copy.deepcopy(results[name])), table(results[name]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("format*/derived/*.pickle")), ids=lambda p: p.stem
)
def test_those_of_earlier_releases_open(path):
    assert_same_output(shown(smg.load(path)), path.with_suffix(".txt").read_text())
