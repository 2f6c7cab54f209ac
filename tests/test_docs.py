"""The code in the README and the manual runs, without a warning."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

import sm_growth as smg
from benchmarks import reference
from sm_growth.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code(page):
    text = page.read_text("utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)
    return blocks, re.findall(r"^sm-growth (.*)$", text, flags=re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(code(page))], ids=lambda page: page.name
)
def test_the_code_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)
    blocks, commands = code(page)
    namespace = {}
    for block in blocks:
        exec(compile(block, str(page), "exec"), namespace)
    if page.name == "from-r.md":
        for call in re.findall(
            r"\| `((?:res|boot|smg)\.[^`]*)` \|$", page.read_text("utf-8"), flags=re.MULTILINE
        ):
            eval(call, namespace)
    for command in commands:
        assert main(shlex.split(command)) == 0
    assert capsys.readouterr().err == ""
    plt.close("all")


def test_every_export_is_in_the_api_page():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in smg.__all__ if not re.search(rf"sm_growth\.{name}\b", text)] == []


@pytest.mark.filterwarnings("ignore::sm_growth.IdentificationWarning")
def test_ogles_table(public, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["script", str(reference.FOLDER / "length_at_age")])
    runpy.run_path(str(ROOT / "docs" / "ogle_2016_table_1.py"))
    lines = capsys.readouterr().out.splitlines()
    rows = {
        (i > 9, line.split()[0]): [float(n) for n in re.findall(r"-?\d+\.\d+", line)]
        for i, line in enumerate(lines)
        if line
    }
    assert rows[False, "AIC"] == [1435.9, 4159.4, 4070.6, 4995.8]
    assert rows[True, "AIC"] == [1435.4, 4175.4, 4059.9, 5018.4]
    # The printed estimates and limits of the three mosquitofish sites.
    assert_allclose(
        rows[False, "C"][3:], [1.95, 1.82, 2.05, 1.28, 1.13, 1.44, 0.62, 0.46, 0.80], atol=0.03
    )
    assert_allclose(
        rows[True, "NGT"][3:], [0.43, 0.37, 0.48, 0.26, 0.16, 0.45, 0, 0, 0.26], atol=0.04
    )
