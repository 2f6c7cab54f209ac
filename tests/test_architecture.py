"""The layers of the package. Each rule is also shown to catch source that breaks it."""

import ast
import re
import subprocess
import sys
from pathlib import Path, PurePosixPath

import pytest

import sm_growth

PACKAGE = Path(sm_growth.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8")
    for path in sorted(PACKAGE.rglob("*.py"))
}
#: Lowest first. A folder or module imports only from itself and from earlier layers.
LAYERS = [
    {"exceptions", "numerics", "_moved"},
    {"curves"},
    {"design"},
    {"data"},
    {"likelihood"},
    {"errors"},
    {"optimize"},
    {"inference"},
    {"growth"},
    {"tables"},
    {"plots"},
    {"comparison"},
    {"base"},
    {"models"},
    {"cli", "datasets", "tagging"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
#: The command uses the public interface as any user does, and __main__ starts it.
ALLOWED = {("cli", "__init__"), ("cli", "datasets"), ("cli", "tagging"), ("__main__", "__init__")}
MODEL_FOLDERS = {"linearized", "mixed", "stratified", "laslett"}
ARRAYS_ONLY = {"numerics", "curves", "design", "likelihood", "optimize"}
MODEL_NAMES = re.compile("Laslett|Lifelong|Mixed|Stratified|RandomEffects")


def part_of(file):
    return PurePosixPath(file).parts[0].removesuffix(".py")


def imports(file, source):
    """The absolute name of everything that a file imports, anywhere in it, split at the dots."""
    package = ["sm_growth", *PurePosixPath(file).parent.parts]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*start, *module, alias.name] for alias in node.names)


def upward_imports(file, source):
    own = part_of(file)
    for name in imports(file, source):
        if name[0] != "sm_growth":
            continue
        # A name that is no module of the package comes from its __init__.
        other = name[1] if len(name) > 1 and name[1] in LEVEL else "__init__"
        if other != own and LEVEL[other] >= LEVEL[own] and (own, other) not in ALLOWED:
            yield ".".join(name)


def imports_between_models(file, source):
    folders = PurePosixPath(file).parent.parts
    if len(folders) < 2 or folders[0] != "models":
        return
    own = folders[1]
    for name in imports(file, source):
        if name[:2] != ["sm_growth", "models"]:
            continue
        other = name[2] if len(name) > 2 else None
        # Laslett subclasses GrowthModel, so it may use the modules beside the folders.
        if other != own and (own != "laslett" or other in MODEL_FOLDERS):
            yield ".".join(name)


def tables_in_the_engine(file, source):
    for name in imports(file, source):
        if part_of(file) in ARRAYS_ONLY and name[0] in ("pandas", "statsmodels"):
            yield ".".join(name)


def private_statsmodels(file, source):
    for name in imports(file, source):
        if name[0] == "statsmodels" and any(re.match("_(?!_)", word) for word in name):
            yield ".".join(name)


def models_named_beneath(file, source):
    if LEVEL[part_of(file)] >= LEVEL["models"]:
        return
    for node in ast.walk(ast.parse(source)):
        for field in ("id", "attr", "name", "asname", "arg"):
            identifier = getattr(node, field, None)
            if isinstance(identifier, str) and MODEL_NAMES.search(identifier):
                yield identifier


PLANTED = {
    upward_imports: [
        ("curves/a.py", "from ..models.growth_model import GrowthModel"),
        ("data/checks/a.py", "from ...inference.fit import Fit"),
        ("data/checks/__init__.py", "from ...inference import fit"),
        ("curves/a.py", "import sm_growth.base.results"),
        ("curves/a.py", "from sm_growth.base import results"),
        ("curves/a.py", "from sm_growth import base"),
        ("curves/a.py", "import sm_growth as smg"),
        ("curves/a.py", "from .. import plots"),
        ("base/a.py", "from .. import VonBertalanffy"),
        ("errors.py", "from . import optimize"),
        ("numerics.py", "from .exceptions import warn"),
        ("tagging.py", "from . import load"),
        ("design/a.py", "def f():\n    from ..data import rows"),
        ("design/a.py", "if TYPE_CHECKING:\n    from ..data.rows import Rows"),
    ],
    imports_between_models: [
        ("models/mixed/a.py", "from ..stratified.fit import StratifiedFit"),
        ("models/mixed/a.py", "from .. import options"),
        ("models/linearized/a.py", "import sm_growth.models.growth_model"),
        ("models/stratified/a.py", "from ... import models"),
        ("models/laslett/a.py", "from .. import mixed"),
    ],
    tables_in_the_engine: [
        ("numerics.py", "import pandas as pd"),
        ("optimize/a.py", "def f():\n    from statsmodels.tools import numdiff"),
    ],
    private_statsmodels: [
        ("base/a.py", "import statsmodels.base._penalties"),
        ("base/a.py", "from statsmodels.base._penalties import L2"),
        ("base/a.py", "from statsmodels.base import _penalties"),
    ],
    models_named_beneath: [
        ("base/a.py", "isinstance(fit, MixedFit)"),
        ("plots/a.py", "painter = module.LaslettPainter"),
        ("curves/a.py", "class Lifelong: ..."),
        ("data/checks/a.py", "from x import RandomEffects as Effects"),
        ("inference/a.py", "def f(fit: StratifiedFit): ..."),
    ],
}
SOUND = [
    ("data/checks/a.py", "from ..rows import Rows\nfrom ...curves import base\nimport pandas"),
    ("data/a.py", "def stratified_warning():\n    return 'Use smg.Laslett.'"),
    ("cli/a.py", "from .. import __version__, datasets"),
    ("models/laslett/a.py", "from ..growth_model import GrowthModel\nfrom . import fit"),
    ("models/options.py", "from .mixed.fit import MixedFit"),
]


def test_every_part_of_the_package_has_a_layer():
    assert {part_of(file) for file in SOURCES} == set(LEVEL)
    assert {path.parent.name for path in PACKAGE.glob("models/*/*.py")} == MODEL_FOLDERS


@pytest.mark.parametrize("part", sorted(LEVEL))
def test_imports_point_down(part):
    files = [file for file in SOURCES if part_of(file) == part]
    assert [(file, name) for file in files for name in upward_imports(file, SOURCES[file])] == []


@pytest.mark.parametrize("rule", [rule for rule in PLANTED if rule is not upward_imports])
def test_the_package_keeps_the_rule(rule):
    assert [(file, name) for file, source in SOURCES.items() for name in rule(file, source)] == []


@pytest.mark.parametrize(
    "rule, file, source", [(rule, *case) for rule, cases in PLANTED.items() for case in cases]
)
def test_a_planted_violation_is_caught(rule, file, source):
    assert list(rule(file, source))


@pytest.mark.parametrize("file, source", SOUND)
def test_sound_source_passes(file, source):
    assert [name for rule in PLANTED for name in rule(file, source)] == []


def test_every_package_is_installed():
    listed = (PACKAGE.parent / "setup.cfg").read_text().split()
    for marker in PACKAGE.rglob("__init__.py"):
        assert ".".join(marker.parent.relative_to(PACKAGE.parent).parts) in listed


@pytest.mark.slow
def test_import_leaves_the_heavy_packages_alone():
    code = "import sm_growth, sys; print({'matplotlib', 'joblib', 'tqdm'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
