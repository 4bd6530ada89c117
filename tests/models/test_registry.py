"""What a type checker is told of `bm.model`."""

import typing

import bayesmort as bm
from bayesmort.models import registry
from bayesmort.models.bayesian import BayesianModel
from bayesmort.models.classical.base import ClassicalModel
from bayesmort.models.dynamic.model import DynamicModel
from bayesmort.models.hybrid.model import HybridModel
from bayesmort.results.fits import adaptive, bayesian, dynamic, hybrid, joint_bayesian


def test_each_name_has_an_overload_that_gives_its_model_and_its_fit():
    models = (BayesianModel, ClassicalModel, DynamicModel, HybridModel)
    names = vars(adaptive) | vars(bayesian) | vars(dynamic) | vars(hybrid) | vars(joint_bayesian)
    names |= {kind.__name__: kind for kind in models}
    promised = {}
    for overload in typing.get_overloads(registry.model):
        hints = typing.get_type_hints(overload, localns=names)
        promised |= dict.fromkeys(typing.get_args(hints["name"]), hints["return"])
    assert set(promised) == set(bm.model_names())
    for name, kind in promised.items():
        model = bm.model(name)
        assert isinstance(model, typing.get_origin(kind) or kind)
        if kind is not ClassicalModel:
            assert typing.get_args(kind) == (model._design().fit_class,)
