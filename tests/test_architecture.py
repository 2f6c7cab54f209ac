import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sm_growth

PACKAGE = Path(sm_growth.__file__).parent
LAYERS = [
    {"exceptions"},
    {"curves"},
    {"arrays"},
    {"inputs"},
    {"likelihoods", "errors"},
    {"estimation"},
    {"inference", "reporting"},
    {"graphics"},
    {"comparison"},
    {"base"},
    {"nonlinear", "linearized"},
    {"cli", "files", "datasets", "tagging"},
    {"__init__", "__main__"},
]
LEVEL = {room: level for level, rooms in enumerate(LAYERS) for room in rooms}
FORBIDDEN = dict.fromkeys(
    ["curves", "arrays", "likelihoods", "estimation"], {"pandas", "statsmodels"}
)


@pytest.mark.parametrize("room", sorted(LEVEL))
def test_imports_point_down(room):
    assert {
        path.stem
        for path in PACKAGE.iterdir()
        if path.suffix == ".py" or (path / "__init__.py").exists()
    } == set(LEVEL)
    for path in [*PACKAGE.glob(f"{room}.py"), *PACKAGE.glob(f"{room}/*.py")]:
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                outside = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                outside = [] if node.level else [node.module]
                if node.level == depth and node.module:
                    assert LEVEL[node.module.split(".")[0]] <= LEVEL[room], (path, node.module)
            else:
                continue
            for name in outside:
                assert name.split(".")[0] not in FORBIDDEN.get(room, ()), (path, name)
                assert not (name.startswith("statsmodels") and "._" in name), (path, name)


def test_every_package_is_installed():
    listed = (PACKAGE.parent / "setup.cfg").read_text().split()
    for marker in PACKAGE.rglob("__init__.py"):
        assert ".".join(marker.parent.relative_to(PACKAGE.parent).parts) in listed


def test_import_leaves_the_heavy_packages_alone():
    code = "import sm_growth, sys; print({'matplotlib', 'joblib', 'tqdm'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
