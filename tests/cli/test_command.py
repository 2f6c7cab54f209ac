import json
import subprocess
import sys

import pytest

import sm_growth as smg
from sm_growth.cli import main
from tests.helpers import TAGS, fit_ages


@pytest.fixture
def run(tmp_path, capsys, monkeypatch, fish, surgeonfish):
    monkeypatch.chdir(tmp_path)
    fish.rename(columns={"length": "Total Length", "age": "AGE"}).to_csv(
        "ages.csv", sep=";", decimal=",", index=False
    )
    surgeonfish.to_csv("tags.csv", index=False, date_format="%d/%m/%y")
    (tmp_path / "typo.csv").write_text("Survey\nage,length\n1,10\n2,l9\n3,25\n")

    def run(*arguments):
        return main(["fit", *arguments]), *capsys.readouterr()

    return run


@pytest.mark.slow
def test_json_holds_the_librarys_numbers(run, fish, tmp_path):
    status, out, err = run(
        "ages.csv",
        "total length ~ age",
        "--model",
        "somers",
        "PaulyCessation",
        "--bootstrap",
        "50",
        "--seed",
        "1",
        "--fixed",
        "T0=-0.1",
        "--by",
        "Sex",
        "--vary",
        "linf",
        "--plot",
        "fit.png",
        "--format",
        "json",
    )
    assert (status, err) == (0, "")
    found, res = (
        json.loads(out, parse_constant=pytest.fail),
        fit_ages(fish, smg.Somers, fixed={"t0": -0.1}),
    )
    somers = found["models"]["Somers"]
    assert somers["params"]["K"]["std_err"] == pytest.approx(res.bse["K"])
    assert somers["bootstrap"]["growth"]["K"]["lower"] == pytest.approx(
        res.bootstrap(50, rng=1).conf_int().loc["K", 0]
    )
    assert somers["groups"]["differences"]["M - F"]["Linf"]["upper"] < 0
    assert found["comparison"]["Somers"]["aic"] == pytest.approx(res.aic)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "mark"),
    [("text", "====="), ("csv", "\nLinf,"), ("html", "<table"), ("latex", "tabular")],
)
def test_tags_in_each_format(run, name, mark):
    times = ["--release-time", "DATE_RELEASE", "--recapture-time", "date_recapture"]
    status, out, _ = run(
        "tags.csv", TAGS, "--model", "Fabens", "SorianoPauly", *times, "--format", name
    )
    assert status == 0 and mark in out and "20.679" in out and "25.870" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv", "length ~ age"], "nowhere.csv: No such file"),
        ([".", "length ~ age"], "directory"),
        (["typo.csv", "length ~ age"], "row 4 ('l9')"),
        (["ages.csv", "weight ~ age"], "no column 'weight'"),
        (["ages.csv", "total_length ~ age + sex"], "--by"),
        (["ages.csv", "total_length"], "one term on each side"),
        (["ages.csv", "total_length ~ I(age / 0 +)"], "Cannot read"),
        (["ages.csv", "total_length ~ age", "--model", "Bertalanffy"], "unknown model"),
        (["ages.csv", "total_length ~ age", "--model", "Fabens"], "--time-at-large"),
        (["ages.csv", "total_length ~ age", "--fixed", "q=1"], "'q'"),
        (["ages.csv", "total_length ~ age", "--fixed", "K"], "NAME=NUMBER"),
        (["ages.csv", "total_length ~ age", "--bootstrap", "-5"], "whole number"),
        (["ages.csv", "total_length ~ age", "--plot", "no/fit.png"], "no folder"),
        (["ages.csv", "total_length ~ age", "--plot", "fit.doc"], "image format"),
        (["ages.csv"], "required"),
    ],
)
def test_a_mistake_gets_one_line(run, arguments, message):
    status, out, err = run(*arguments)
    assert status == 2 and out == "" and err.count("\n") == 1 and message in err


@pytest.mark.slow
def test_the_demo_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "sm_growth", "demo"], capture_output=True, text=True, check=True
    )
    assert done.stderr == ""
    assert all(
        text in done.stdout
        for text in ("19.257", "25.870", "39.160", "Somers Growth Results", "Simulated")
    )
