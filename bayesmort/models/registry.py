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
    "classical-fuzzy-random-lc": Entry(
        "classical.fuzzy_random",
        "ClassicalFuzzyRandomLeeCarter",
        "Spreads by linear programming, and a bootstrapped k",
    ),
    "classical-lc": Entry(
        "classical.lee_carter", "ClassicalLeeCarter", "Least squares, and a bootstrapped k"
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
