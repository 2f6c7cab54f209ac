"""The examples in the docstrings run as printed, and the public interface has them."""

import doctest
import importlib
import inspect
import pkgutil
import warnings

import pytest

import sm_growth as smg
from sm_growth.base.bootstrap import BootstrapResults
from sm_growth.base.likelihood_results import GrowthResults, GrowthResultsWrapper
from sm_growth.base.published import PublishedCurve
from sm_growth.base.start_months import StartMonthResults
from sm_growth.comparison.groups import GroupComparison
from sm_growth.comparison.models import Comparison
from sm_growth.comparison.nested import BootstrapTest
from sm_growth.inference.influence import GroupInfluence, Influence
from sm_growth.inference.prediction import Prediction
from sm_growth.models.laslett.results import LaslettResults, SourceComparison
from sm_growth.models.linearized.methods import GullandHoltResults, MonthlyKResults
from sm_growth.models.linearized.results import LinearizedResults
from sm_growth.models.mixed.results import MixedResults
from sm_growth.models.stratified.results import StratifiedResults

RESULTS = [
    BootstrapResults,
    BootstrapTest,
    Comparison,
    GroupComparison,
    GroupInfluence,
    GrowthResults,
    GullandHoltResults,
    Influence,
    LaslettResults,
    LinearizedResults,
    MixedResults,
    MonthlyKResults,
    Prediction,
    PublishedCurve,
    SourceComparison,
    StartMonthResults,
    StratifiedResults,
]
MODEL_METHODS = ["from_formula", "from_params", "fit"]
RESULT_METHODS = [
    "age_at_length",
    "age_composition",
    "age_length_matrix",
    "bootstrap",
    "compare_lr_test",
    "compare_sources",
    "conf_int",
    "curve_band",
    "get_prediction",
    "growth_rate",
    "growth_table",
    "length_at_age",
    "plot",
    "plot_pairs",
    "predict",
    "prediction_table",
    "release_ages",
    "save",
    "simulate",
    "stock_synthesis",
    "summary",
    "transition_matrix",
]


def docstrings_with_examples():
    names = [module.name for module in pkgutil.walk_packages(smg.__path__, "sm_growth.")]
    modules = [smg, *(importlib.import_module(n) for n in names if not n.endswith("__main__"))]
    finder = doctest.DocTestFinder()
    return [test for module in modules for test in finder.find(module, globs={}) if test.examples]


def public_objects():
    """By name. A method that several classes inherit is listed once."""
    exported = [
        getattr(module, name)
        for module in (smg, smg.errors, smg.tagging, smg.datasets)
        for name in module.__all__
    ]
    objects = [each for each in exported if not inspect.ismodule(each)]
    methods = [
        getattr(owner, name)
        for owners, names in ((objects, MODEL_METHODS), (RESULTS, RESULT_METHODS))
        for owner in owners
        for name in names
        if hasattr(owner, name)
    ]
    everything = [*objects, *RESULTS, *methods, GrowthResultsWrapper.save]
    return {f"{each.__module__}.{each.__qualname__}": each for each in everything}


PUBLIC = public_objects()


@pytest.mark.parametrize("test", docstrings_with_examples(), ids=lambda test: test.name)
def test_example_runs_as_printed(test, tmp_path, monkeypatch):
    # Each starts with no names defined, as for a reader who pastes it. conftest closes figures.
    monkeypatch.chdir(tmp_path)
    report = []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_object_has_an_example(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    examples = text.partition("\nExamples\n--------\n")[2]
    assert ">>> import sm_growth as smg" in examples


def test_every_listed_method_exists():
    assert set(MODEL_METHODS + RESULT_METHODS) <= {name.rpartition(".")[2] for name in PUBLIC}
