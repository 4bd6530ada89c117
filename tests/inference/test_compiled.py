import numpy as np
import pymc as pm
import pytest
from scipy import stats

from bayesmort.inference import compiled
from bayesmort.inference.graphs import interpreted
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
        expected = plain(*compiled.split(point, target.shapes))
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
