import os
import subprocess
import sys
from pathlib import Path

import lagged
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as numba_backend
from scipy import special, stats

from bayesmort.errors import CompilationError, EngineWarning
from bayesmort.inference import compiled, template
from bayesmort.inference.graphs import interpreted, split
from bayesmort.inference.sampling import Sampler
from bayesmort.inference.target import Target


def mean_model(values, family=pm.Normal):
    with pm.Model() as model:
        family("y", pm.Normal("mean", 0, 1), 1.3, observed=np.array(values))
    return model


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """An empty store of machine code, and the list of graphs compiled since."""
    calls, compile_graph = [], compiled._with_gradient
    monkeypatch.setattr(compiled, "_folder", lambda: tmp_path)
    monkeypatch.setattr(compiled, "_loaded", {})
    monkeypatch.setattr(compiled, "_with_gradient", lambda *a: calls.append(a) or compile_graph(*a))
    return calls


def test_code_is_kept_on_disk_and_serves_other_data(compilations, tmp_path, capsys):
    def check(values):
        compiled._loaded.clear()
        density, slope = Target(mean_model(values), progress=True).density.at(np.array([0.4]))
        assert density == pytest.approx(
            stats.norm.logpdf(values, 0.4, 1.3).sum() + stats.norm.logpdf(0.4)
        )
        assert slope == pytest.approx(np.sum(np.array(values) - 0.4) / 1.69 - 0.4)

    check([0.1, 2.3, 1.7])
    check([-3.3, 0.6, 5.1])
    assert len(compilations) == capsys.readouterr().out.count("Compiling") == 1
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    check([0.1, 2.3, 1.7])
    assert len(compilations) == 2
    (code,) = tmp_path.rglob("*.nbc")
    content = bytearray(code.read_bytes())
    content[content.index(b"ELF") + 200] ^= 1  # it still unpickles
    code.write_bytes(content)
    check([0.1, 2.3, 1.7])
    check([0.1, 2.3, 1.7])
    assert len(compilations) == 3


def test_a_wrong_entry_is_caught_and_replaced(compilations, monkeypatch):
    """Every graph gets one key, so the second model finds the first one's code on disk."""
    values = [0.1, 2.3, 1.7]

    def logistic_density():
        compiled._loaded.clear()
        return Target(mean_model(values, pm.Logistic)).density.at(np.zeros(1))[0]

    monkeypatch.setattr(template, "fingerprint", lambda *_: "one key for all")
    Target(mean_model(values)).density.at(np.zeros(1))
    with pytest.warns(EngineWarning, match="was wrong, and has been replaced"):
        density = logistic_density()
    expected = stats.logistic.logpdf(values, 0, 1.3).sum() + stats.norm.logpdf(0)
    assert density == logistic_density() == pytest.approx(expected)
    assert len(compilations) == 2


class Scaled(Op):
    """A user's Op, whose Numba version and whose gradient's may have other factors."""

    def __init__(self, factor, compiled_factor=None, compiled_slope=None):
        self.factor, self.compiled_slope = factor, compiled_slope
        self.compiled_factor = compiled_factor or factor

    def make_node(self, x):
        return Apply(self, [x], [x.type()])

    def perform(self, node, inputs, outputs):
        outputs[0][0] = np.asarray(self.factor * inputs[0])

    def pullback(self, inputs, outputs, seeds):
        return [Scaled(self.factor, self.compiled_slope)(seeds[0])]

    L_op = pullback


@numba_backend.numba_funcify.register(Scaled)
def _compile_scaled(op, **_):
    factor = op.compiled_factor
    return numba_backend.numba_njit(lambda x: factor * x)


def scaled_model(op):
    with pm.Model() as model:
        pm.Normal("y", op(pm.Normal("x", shape=2)), 0.1, observed=[1.3, 0.7])
    return model


def test_an_op_of_ones_own_is_compiled_for_each_fit_and_never_kept(compilations, tmp_path):
    for factor in (2.0, 3.0):
        density, _ = Target(scaled_model(Scaled(factor))).density.at(np.ones(2))
        expected = stats.norm.logpdf([1.3, 0.7], factor, 0.1).sum() + 2 * stats.norm.logpdf(1)
        assert density == pytest.approx(expected)
    assert (len(compilations), list(tmp_path.iterdir())) == (2, [])


@pytest.mark.parametrize(
    ("op", "what"),
    [(Scaled(2.0, compiled_factor=2.5), "log density"), (Scaled(2.0, None, 2.01), "gradient")],
)
def test_nothing_is_sampled_from_code_that_compiles_wrongly(op, what, monkeypatch):
    for library in (nutpie, pm):
        monkeypatch.setattr(library, "sample", lambda *_, **__: pytest.fail("It sampled."))
    with pytest.raises(CompilationError, match=f"nothing was sampled: its {what}"):
        Sampler(tune=10, target_accept=0.8).run(scaled_model(op), progress=False)


def test_the_check_lets_pass_what_only_a_rewrite_or_another_point_makes_finite():
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("hinge", -pt.log(1 + pt.exp(20.3 * (x + 40.7))))
        pm.Potential("no gradient above 0", pt.sqrt(pt.maximum(-x, 0) * 1.7))
    density, _ = Target(model).density.at(np.array([-1.0]))
    assert density == pytest.approx(stats.norm.logpdf(1) - 20.3 * 39.7 + 1.7**0.5)


def test_a_model_that_cannot_start_says_so():
    with pm.Model() as model:
        pm.Uniform("y", pm.Uniform("x"), 2, observed=5.3)
    with pytest.raises(ValueError, match="no probability, or has no gradient, anywhere near"):
        Sampler(tune=10, target_accept=0.8).run(model, progress=False)


@pytest.mark.slow
def test_two_lags_have_their_own_posteriors_in_one_process_and_in_two():
    (one, one_sd), (two, two_sd) = map(lagged.by_quadrature, (1, 2))
    assert abs(one - two) > 5 * (one_sd + two_sd)
    path = os.pathsep.join(
        [str(Path(lagged.__file__).parent), str(Path(compiled.__file__).parents[2])]
    )
    command = [sys.executable, "-W", "error:Machine code", lagged.__file__, "2"]
    assert lagged.by_nuts(1) == pytest.approx(one, abs=0.2 * one_sd)
    elsewhere = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path})
    assert [float(elsewhere), lagged.by_nuts(2)] == pytest.approx([two, two], abs=0.2 * two_sd)


def test_a_formula_may_take_log_gamma_of_negative_numbers():
    shifts = np.linspace(-20.4, 9.6, 31)
    with pm.Model() as model:
        pm.Potential("terms", pt.gammaln(0.1 * pm.Flat("x") + shifts).sum())
    density, slope = Target(model).density.at(np.array([1.5]))
    assert density == pytest.approx(special.gammaln(shifts + 0.15).sum())
    assert slope == pytest.approx(0.1 * special.digamma(shifts + 0.15).sum())


def by_group(groups, cells, seed):
    """It has each function that gets a loop of its own."""
    rng = np.random.default_rng(seed)
    with pm.Model() as model:
        level = pm.Normal("level", rng.normal(3, 1, groups), 1.3)
        share = pm.Beta("share", 2.3, 3.1, shape=groups)
        mean = pm.math.exp(level[:, None] + share[:, None] * rng.normal(size=cells))
        counts = rng.poisson(20, (groups, cells))
        pm.NegativeBinomial("y", mu=mean, alpha=pm.Gamma("alpha", 5.5, 0.7), observed=counts)
    return model


@pytest.mark.slow
def test_one_compilation_serves_other_shapes_and_equals_the_plain_graph(compilations):
    for seed, shape in enumerate([(7, 11), (40, 9), (13, 300)]):
        target = Target(model := by_group(*shape, seed))
        point = target.start + np.random.default_rng(seed).normal(0, 0.3, len(target.start))
        plain = interpreted(target.inputs, [model.logp(), model.dlogp()])
        expected = plain(*split(point, target.shapes))
        for found, wanted in zip(target.density.at(point), expected, strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-9)
    assert len(compilations) == 1


def test_another_graph_is_not_mistaken_for_the_first():
    values = [0.1, 2.3, 1.7]
    Target(mean_model(values)).density.at(np.zeros(1))
    density, _ = Target(mean_model(values, pm.Logistic)).density.at(np.zeros(1))
    assert density == pytest.approx(
        stats.logistic.logpdf(values, 0, 1.3).sum() + stats.norm.logpdf(0)
    )


def test_draws_have_the_conjugate_posterior_and_depend_on_the_seed_alone():
    def draws(seed, cores):
        sampler = Sampler(draws=2000, tune=300, chains=2, cores=cores, target_accept=0.8, seed=seed)
        return sampler.run(mean_model([0.1, 2.3, 1.7]), progress=False)["posterior"]["mean"]

    precision = 1 + 3 / 1.69
    assert draws(0, 1).mean() == pytest.approx(4.1 / 1.69 / precision, abs=0.06)
    assert draws(0, 1).std() == pytest.approx(precision**-0.5, abs=0.05)
    assert draws(0, 1).equals(draws(0, 2))
    assert not draws(0, 1).equals(draws(1, 1))
