"""Graphs share a key, and so their machine code, only if they are the same function."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Op
from pytensor.graph.replace import vectorize_graph

from bayesmort.inference.template import Template


def key_of(formula):
    x = pt.dvector("x", shape=(3,))
    return Template(formula(x).sum(), [x], [(3,)]).key


def recursion(lag):
    def formula(x):
        start = {"initial": x, "taps": [-3, -lag]}
        return pytensor.scan(
            lambda far, near: far + 2 * near, outputs_info=[start], n_steps=4, return_updates=False
        )

    return formula


def wrapped(inner):
    number = pt.dscalar()
    return lambda x: OpFromGraph([number], [inner(number)])(x[0])


def vectorised(inner):
    number = pt.dscalar()
    return lambda x: vectorize_graph(OpFromGraph([number], [inner(number)])(number), {number: x})


def weighted(middle):
    """Printing leaves out the middle of so long an array."""
    return wrapped(lambda number: number * np.r_[np.ones(2000), middle, np.ones(2000)])


@pytest.mark.parametrize(
    ("family", "one", "other"),
    [
        (recursion, 1, 2),
        (wrapped, pt.sin, pt.cos),
        (vectorised, pt.sin, pt.cos),
        (weighted, 1.0, 1.0 + 1e-12),
        (lambda text: lambda x: pt.einsum(text, x[:, None] * x**2, x), "ij,j->i", "ij,i->j"),
        (lambda kind: lambda x: x.astype(kind) * x, "int64", "float32"),
        (lambda function: function, pt.cumsum, pt.cumprod),
        (lambda factor: lambda x: pytensor.gradient.grad_scale(x, factor), 1, 2),
    ],
    ids=["scan", "inner graph", "vectorised", "constant", "einsum", "cast", "option", "undeclared"],
)
def test_a_key_repeats_and_tells_graphs_apart(family, one, other):
    assert key_of(family(one)) is not None
    assert key_of(family(one)) == key_of(family(one)) != key_of(family(other))


class Scaled(Op):
    def __init__(self, factor):
        self.factor = factor

    def make_node(self, x):
        return Apply(self, [x], [x.type()])

    def perform(self, node, inputs, outputs):
        outputs[0][0] = self.factor * inputs[0]


class ScaledWithProps(Scaled):
    """Its code may be edited between two processes, which no prop would show."""

    __props__ = ("factor",)


def with_own_gradient(x):
    number = pt.dscalar()
    keyword = "lop_overrides" if pytensor.__version__.startswith("2.") else "pullback"
    return OpFromGraph([number], [number**2], **{keyword: lambda i, o, seeds: seeds})(x[0])


@pytest.mark.parametrize(
    "formula",
    [Scaled(2), ScaledWithProps(2), wrapped(Scaled(2)), vectorised(Scaled(2)), with_own_gradient],
    ids=["no props", "props", "inside another", "vectorised", "own gradient"],
)
def test_what_a_key_cannot_describe_has_none(formula):
    assert key_of(formula) is None
