"""An editor offers each model the keywords that it takes, and no others."""

import inspect

import jedi
import pytest

import sm_growth as smg
from tests import make_stub
from tests.helpers import AGES, PAIRS, TIMES, simulated_ages, simulated_tags

MODELS = [name for name in smg.__all__ if hasattr(getattr(smg, name), "curve_class")]
OFFERED = {
    "VonBertalanffy": (
        {"parameterization", "reference_ages", "errors", "selectivity"},
        {"time_at_large"},
    ),
    "Porch": ({"seasonal", "param_formulas"}, {"parameterization"}),
    "Fabens": ({"time_at_large", "time_unit", "response", "fixed"}, {"selectivity", "sampling"}),
    "SeasonalK": ({"seasons", "harmonics", "inclusive", "release_time"}, {"selectivity"}),
    "Laslett": ({"aged", "seasonal", "priors", "time_at_large"}, {"errors", "weights"}),
    "GullandHolt": ({"iterate", "Linf", "time_at_large"}, {"fixed", "seasons"}),
}


def completions(code, live):
    if live:  # as in Jupyter
        editor = jedi.Interpreter(code, [{"smg": smg}])
    else:
        project = jedi.Project(make_stub.STUB.parents[1])
        code = f"import sm_growth as smg\n{code}"
        editor = jedi.Script(code, project=project, environment=jedi.InterpreterEnvironment())
    return {
        each.name.rstrip("=")
        for each in editor.complete()
        if each.name[-1] == "=" or code[-1] == "."
    }


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("call", ["(", ".from_formula("])
@pytest.mark.parametrize("name", OFFERED)
def test_jedi_offers_the_real_keywords(name, call, live):
    offered, (wanted, refused) = completions(f"smg.{name}{call}", live), OFFERED[name]
    assert wanted <= offered and not refused & offered


@pytest.mark.slow
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    "name, own", [("Somers", "profile"), ("Laslett", "release_ages"), ("GullandHolt", "first_k")]
)
def test_jedi_knows_the_results(name, own, live):
    offered = completions(f"smg.{name}.from_formula('y ~ x', None).fit().", live)
    assert {"summary", "params", "growth_table", "bootstrap"} <= offered
    # Live, Jedi reads the annotation of the shared fit() until the results exist.
    assert live or own in offered


@pytest.mark.parametrize("name", MODELS)
def test_every_keyword_that_is_offered_is_taken(name):
    model = getattr(smg, name)
    parameters = inspect.signature(model.from_formula).parameters
    assert list(parameters)[:3] == ["formula", "data", "subset"]
    assert list(inspect.signature(model).parameters)[:2] == ["endog", "exog"]
    keywords = {key: p.default for key, p in parameters.items() if p.kind is p.KEYWORD_ONLY}
    if name == "VonBertalanffy":
        keywords["parameterization"] = "schnute"  # one that has reference ages
    if "time_at_large" in keywords:
        built = model.from_formula(PAIRS, simulated_tags(), **{**keywords, **TIMES})
    else:
        built = model.from_formula(AGES, simulated_ages().eval("age = age + haul / 25"), **keywords)
    assert type(built) is model


def test_the_stub_is_up_to_date():
    assert make_stub.STUB.read_text() == make_stub.stub(), "run python -m tests.make_stub"
