"""Pickles name classes and functions by the modules that held them when they were written."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.base.make_saved_objects import public_objects
from tests.helpers import fit_ages, fit_tags, simulated_ages, simulated_tags

OBJECTS = Path(__file__).with_name("saved") / "objects"
#: Each release, with the number of error models that it had.
RELEASES = {"456ea05": 6, "c5be9a4": 7}
OPEN = """
import pickle, sys
assert "sm_growth" not in sys.modules
with open(sys.argv[1], "rb") as file:
    opened = pickle.load(file)
"""


def in_a_new_process(path, script):
    """What a script writes, once unpickling ``path`` as ``opened`` has imported the package."""
    command = [sys.executable, "-c", OPEN + script, str(path)]
    return subprocess.check_output(command, cwd=Path(smg.__file__).parents[1])


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_public_objects_open_in_a_new_process(release):
    script = "pickle.dump(opened, sys.stdout.buffer)"
    opened = pickle.loads(in_a_new_process(OBJECTS / f"public_{release}.pickle", script))
    expected = public_objects()
    assert opened == {**expected, "errors": expected["errors"][: RELEASES[release]]}


@pytest.mark.parametrize("release", RELEASES)
def test_opened_error_models_fit_as_new_ones(release):
    opened = pickle.loads((OBJECTS / f"public_{release}.pickle").read_bytes())
    ages, tags = simulated_ages(cv=0.08), simulated_tags(C=0)
    for old, new in zip(opened["errors"], public_objects()["errors"]):
        fit, data = (fit_tags, tags) if isinstance(new, smg.errors.Grotag) else (fit_ages, ages)
        assert_allclose(fit(data, errors=old).params, fit(data, errors=new).params)


@pytest.mark.slow
def test_a_formula_finds_a_function_of_the_package_that_has_moved():
    path = OBJECTS / "decimal_age_c5be9a4.pickle"
    expected = json.loads(path.with_suffix(".json").read_text())
    assert b"sm_growth.inputs.ages" in path.read_bytes()
    lengths = in_a_new_process(path, f"print(*opened.predict({expected['new']}))")
    assert_allclose([float(length) for length in lengths.split()], expected["lengths"], rtol=1e-9)
