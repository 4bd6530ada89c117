"""Each public callable has a whole numpydoc docstring, and its example runs."""

import ast
import doctest
import inspect
import textwrap
from dataclasses import replace
from functools import cache
from importlib import import_module

import pymc as pm
import pytest
from mocking import mock_run
from numpydoc.docscrape import NumpyDocString

import bayesmort as bm
from bayesmort.evaluation.backtesting import runners
from bayesmort.sampling.compat import to_idata
from bayesmort.sampling.sampler import Sampler

# The classes that users get from a call, and never make themselves.
RETURNED = {
    "data.axes": ["AgeGroups", "Periods"],
    "data.mortality": ["MortalityData"],
    "evaluation.backtesting.rank_tests": ["RankTests"],
    "evaluation.comparison.cell_scores": ["SeparateLoo"],
    "evaluation.comparison.loo": ["Loo"],
    "evaluation.comparison.sensitivity": ["Sensitivity"],
    "evaluation.index_tests": ["IndexTests"],
    "evaluation.simulation.result": ["SimulationCheck"],
    "models.graph": ["Graph"],
    "models.terms.future": ["Future"],
    "results.actuarial.table": ["Table"],
    "results.fits.adaptive": ["AdaptiveFit"],
    "results.fits.bayesian": ["BayesianFit"],
    "results.fits.dynamic": ["DynamicFit", "SquareRootFit"],
    "results.fits.fit": ["Fit"],
    "results.fits.likelihood": ["LikelihoodFit"],
    "results.fits.hybrid": ["HybridFit", "SquareRootHybridFit"],
    "results.fits.joint": ["JointFit"],
    "results.fits.joint_bayesian": ["JointAdaptiveFit", "JointBayesianFit"],
    "results.forecasts.forecast": ["Forecast"],
    "results.forecasts.joint": ["JointForecast"],
    "results.quantity": ["Quantity"],
    "sampling.diagnostics": ["Diagnostics"],
}
RETURNED_CLASSES = [
    getattr(import_module(f"bayesmort.{module}"), name)
    for module, names in RETURNED.items()
    for name in names
]
MODEL_CLASSES = [type(bm.model(name)) for name in bm.model_names()]
EXPORTED = [getattr(module, name) for module in (bm, bm.parts) for name in module.__all__]


def public_members(kind):
    """By name, each member that the package defines, from the first class that documents it."""
    members = {}
    for base in kind.__mro__:
        if base.__module__.startswith("bayesmort"):
            for name, member in vars(base).items():
                member = getattr(member, "__func__", member)
                is_undocumented = name not in members or not members[name].__doc__
                if not name.startswith("_") and is_undocumented:
                    members[name] = member
    return members


def public_callables():
    callables = {}
    for thing in (*EXPORTED, *MODEL_CLASSES, *RETURNED_CLASSES):
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            continue
        callables[thing.__qualname__] = thing
        if inspect.isclass(thing):
            methods = filter(inspect.isfunction, public_members(thing).values())
            callables |= {method.__qualname__: method for method in methods}
    return callables


CALLABLES = public_callables()
every_callable = pytest.mark.parametrize("thing", CALLABLES.values(), ids=list(CALLABLES))


@cache
def docstring_in_source(thing):
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]) or ""


@every_callable
def test_the_docstring_is_whole_in_the_source(thing):
    text = docstring_in_source(thing)
    assert text == inspect.getdoc(thing)
    sections = NumpyDocString(text)
    assert sections["Summary"]
    assert doctest.DocTestParser().get_examples("\n".join(sections["Examples"]))
    if thing in MODEL_CLASSES:
        assert sections["References"]
    if thing in RETURNED_CLASSES:
        return

    signature = inspect.signature(thing)
    described = {
        name.strip(" *\\"): parameter
        for parameter in sections["Parameters"]
        for name in parameter.name.split(",")
    }
    assert set(described) == set(signature.parameters) - {"self", "cls"}
    if inspect.isfunction(thing) and signature.return_annotation not in (None, "None"):
        assert sections["Returns"]


@pytest.fixture
def no_waiting(monkeypatch):
    """NUTS is mocked, in this process, so an example shows nothing that depends on the draws."""

    def run(sampler, model, progress):
        return mock_run(replace(sampler, draws=min(sampler.draws, 400)), model, progress)

    def sample():
        sampler = Sampler(tune=1, target_accept=0.8, seed=0)
        return to_idata(run(sampler, pm.modelcontext(None), False).groups)

    locally = runners.locally
    monkeypatch.setattr(Sampler, "run", run)
    monkeypatch.setattr(pm, "sample", sample)
    monkeypatch.setattr(runners, "locally", lambda jobs, _: locally(jobs, 1))


@pytest.mark.slow
@pytest.mark.usefixtures("no_waiting")
@pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning", "ignore:Cells with a high")
@every_callable
def test_the_example_gives_what_it_shows(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = thing.__qualname__
    example = doctest.DocTestParser().get_doctest(
        docstring_in_source(thing), {"__name__": "__main__"}, name, inspect.getfile(thing), 0
    )
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    outcome = runner.run(example, out=report.append)
    assert (outcome.attempted > 0, outcome.failed) == (True, 0), "".join(report)
