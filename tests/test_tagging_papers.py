"""The pages on the tagging papers run without a warning, and print what they show."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

PAPERS = Path(__file__).parents[1] / "docs" / "papers"
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", ["soriano-pauly", "stamatopoulos-caddy", "walsh-morgan"])
def test_the_output_shown(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, shown in EXAMPLE.findall((PAPERS / f"{name}.md").read_text("utf-8")):
        exec(code, namespace)
        assert capsys.readouterr().out.split() == shown.split()
    assert (tmp_path / f"{name}.png").exists()
    plt.close("all")
