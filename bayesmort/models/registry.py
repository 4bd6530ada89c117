"""The models by name. A model's module is imported when it is first asked for."""

from dataclasses import fields
from importlib import import_module
from typing import Any, NamedTuple

from bayesmort.arguments import check_choice


class Entry(NamedTuple):
    module: str
    factory: str
    summary: str


MODELS = {
    "fuzzy-random-lc": Entry(
        "fuzzy_random", "FuzzyRandomLeeCarter", "Lee-Carter with triangular fuzzy a and b"
    ),
    "lc": Entry("lee_carter", "LeeCarter", "Lee-Carter: normal, Poisson or negative binomial"),
    "dynamic-lc": Entry(
        "dynamic.lee_carter", "DynamicLeeCarter", "A random walk with drift at each age"
    ),
    "vasicek": Entry("dynamic.vasicek", "Vasicek", "Rates that revert to a long-run level"),
    "cir": Entry(
        "dynamic.cir", "CoxIngersollRoss", "The same, with noise that keeps them positive"
    ),
    "mp": Entry(
        "dynamic.milevsky_promislow", "MilevskyPromislow", "A trend and mean-reverting filters"
    ),
    "gob": Entry(
        "dynamic.gob", "GiacomettiOrtobelliBertocchi", "mp with a trend in its volatility"
    ),
    "modified-mp": Entry(
        "dynamic.modified_mp", "ModifiedMilevskyPromislow", "mp that reverts to a shifted level"
    ),
    "classical-fuzzy-random-lc": Entry(
        "classical.fuzzy_random",
        "ClassicalFuzzyRandomLeeCarter",
        "Spreads by linear programming, and a bootstrapped k",
    ),
    "classical-lc": Entry(
        "classical.lee_carter", "ClassicalLeeCarter", "Least squares, and a bootstrapped k"
    ),
    "classical-dynamic-lc": Entry(
        "classical.log_linear", "ClassicalDynamicLeeCarter", "Moments of each age's steps"
    ),
    "classical-vasicek": Entry("classical.short_rate", "ClassicalVasicek", "Moments at each age"),
    "classical-cir": Entry(
        "classical.short_rate", "ClassicalCoxIngersollRoss", "Moments at each age"
    ),
    "classical-mp": Entry(
        "classical.log_linear", "ClassicalMilevskyPromislow", "Least squares at each age"
    ),
    "classical-gob": Entry(
        "classical.log_linear",
        "ClassicalGiacomettiOrtobelliBertocchi",
        "Least squares, then moments",
    ),
    "classical-modified-mp": Entry(
        "classical.log_linear", "ClassicalModifiedMilevskyPromislow", "Least squares at each age"
    ),
}


def model_names() -> list[str]:
    """The names that `model` takes."""
    return list(MODELS)


def model(name: str, /, **options: Any) -> Any:
    """The model of this name, with its options and `priors`.

    Examples
    --------
    >>> model("lc", likelihood="poisson", arima=(1, 1, 0))
    """
    check_choice("model", name, MODELS)
    entry = MODELS[name]
    factory = getattr(import_module(f"bayesmort.models.{entry.module}"), entry.factory)
    for option in options:
        check_choice(f"option of {name}:", option, [field.name for field in fields(factory)])
    return factory(**options)
