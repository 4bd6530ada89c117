"""Making a model from its name. Its module is imported when it is first asked for."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, overload

from bayesmort.models.catalogue import HYBRID_FORMS, MODELS, USERS_MODELS
from bayesmort.support.arguments import check_choice
from bayesmort.support.garbage import imported

if TYPE_CHECKING:
    from bayesmort.models.bayesian import BayesianModel
    from bayesmort.models.classical.base import ClassicalModel
    from bayesmort.models.dynamic.model import DynamicModel
    from bayesmort.models.hybrid.model import HybridModel
    from bayesmort.results.fits.adaptive import AdaptiveFit
    from bayesmort.results.fits.bayesian import BayesianFit
    from bayesmort.results.fits.dynamic import DynamicFit, SquareRootFit
    from bayesmort.results.fits.hybrid import HybridFit, SquareRootHybridFit
    from bayesmort.results.fits.joint_bayesian import JointAdaptiveFit, JointBayesianFit

# The names by the kind of model that they give, for editors and type checkers.
NameOfAdaptiveModel = Literal["adaptive-lc", "adaptive-fuzzy-lc"]
NameOfJointAdaptiveModel = Literal["joint-adaptive-lc", "joint-adaptive-fuzzy-lc"]
NameOfJointModel = Literal["li-lee", "common-age-effect"]
NameOfTermModel = Literal[
    "fuzzy-random-lc",
    "lc",
    "fuzzy-lc",
    "eflc",
    "mflc",
    "cflc",
    "qvlc",
    "cnmm",
    "apc",
    "apci",
    "rh",
    "lc2",
    "cbd",
    "m6",
    "m7",
    "m8",
    "plat",
]
NameOfDynamicModel = Literal["dynamic-lc", "vasicek", "mp", "gob", "modified-mp"]
NameOfHybridModel = Literal[
    "hybrid-lc", "hybrid-vasicek", "hybrid-mp", "hybrid-gob", "hybrid-modified-mp"
]
NameOfClassicalModel = Literal[
    "classical-fuzzy-random-lc",
    "classical-lc",
    "classical-li-lee",
    "classical-apc",
    "classical-apci",
    "classical-rh",
    "classical-lc2",
    "classical-cbd",
    "classical-m6",
    "classical-m7",
    "classical-m8",
    "classical-plat",
    "classical-dynamic-lc",
    "classical-vasicek",
    "classical-cir",
    "classical-mp",
    "classical-gob",
    "classical-modified-mp",
    "classical-hybrid-lc",
    "classical-hybrid-vasicek",
    "classical-hybrid-cir",
    "classical-hybrid-mp",
    "classical-hybrid-gob",
    "classical-hybrid-modified-mp",
    "classical-fuzzy-lc",
    "classical-eflc",
    "classical-mflc",
    "classical-cflc",
    "classical-qvlc",
    "classical-cnmm",
]


@overload
def model(name: NameOfAdaptiveModel, /, **options: Any) -> BayesianModel[AdaptiveFit]: ...
@overload
def model(name: NameOfJointAdaptiveModel, /, **options: Any) -> BayesianModel[JointAdaptiveFit]: ...
@overload
def model(name: NameOfJointModel, /, **options: Any) -> BayesianModel[JointBayesianFit]: ...
@overload
def model(name: NameOfTermModel, /, **options: Any) -> BayesianModel[BayesianFit]: ...
@overload
def model(name: NameOfDynamicModel, /, **options: Any) -> DynamicModel[DynamicFit]: ...
@overload
def model(name: Literal["cir"], /, **options: Any) -> DynamicModel[SquareRootFit]: ...
@overload
def model(name: NameOfHybridModel, /, **options: Any) -> HybridModel[HybridFit]: ...
@overload
def model(name: Literal["hybrid-cir"], /, **options: Any) -> HybridModel[SquareRootHybridFit]: ...
@overload
def model(name: NameOfClassicalModel, /, **options: Any) -> ClassicalModel: ...
@overload
def model(name: str, /, **options: Any) -> BayesianModel[BayesianFit] | ClassicalModel: ...


def model(name: str, /, **options: Any) -> BayesianModel[BayesianFit] | ClassicalModel:
    """Make the model of this name.

    Parameters
    ----------
    name : str
        One of `model_names()`. A model built from `bayesmort.parts` is found too, once its class
        has been defined.
    **options
        The model's options, which `help` on the result lists. All take `exclude_years`, and the
        Bayesian ones take `priors`. `switches` turns a model that has a hybrid form into that.

    Returns
    -------
    BayesianModel or ClassicalModel
        A specification, which never changes. Its `fit` takes the data.

    Raises
    ------
    ValueError
        If the name or an option is unknown, or an option's value is not allowed.

    Examples
    --------
    >>> import bayesmort as bm
    >>> bm.model("lc", likelihood="poisson", arima=(1, 1, 0))
    LeeCarter(exclude_years=(), priors={}, arima=(1, 1, 0), likelihood='poisson')
    >>> bm.model("mp", switches=[1966, 1991]).name
    'hybrid-mp'
    """
    check_choice("model", name, MODELS | USERS_MODELS)
    if "switches" in options:
        name = HYBRID_FORMS.get(name, name)
    if name in MODELS:
        entry = MODELS[name]
        model_class = getattr(imported(f"bayesmort.models.{entry.module}"), entry.class_name)
    else:
        model_class = USERS_MODELS[name]
    for option in options:
        check_choice(f"option of {name}:", option, [field.name for field in fields(model_class)])
    return model_class(**options)


def model_names() -> list[str]:
    """List the package's models.

    Returns
    -------
    list of str
        The names that `model` takes. The command `bayesmort models` adds a line on each.

    Examples
    --------
    >>> import bayesmort as bm
    >>> bm.model_names()[:4]
    ['adaptive-lc', 'adaptive-fuzzy-lc', 'fuzzy-random-lc', 'lc']
    """
    return list(MODELS)
