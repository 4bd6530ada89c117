"""What users have of every model of fuzzified log rates: the options for their spreads."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from bayesmort.maths.fuzzy.fuzzification import check_least_grade
from bayesmort.models.classical.algebraic.fuzzifications import (
    FUZZIFICATIONS,
    Fuzzification,
    at_level,
    between_switches,
)
from bayesmort.models.classical.bilinear import BilinearModel
from bayesmort.support.arguments import check_choice, check_flag, whole_years


@dataclass(frozen=True, kw_only=True)
class AlgebraicModel(BilinearModel):
    """A classical model that fits Ã + B̃ K̃ to fuzzified log rates.

    The papers differ in their fuzzifications, so each model calls `settle_fuzzification`.
    """

    fuzzification: str | None = None
    switches: tuple[int, ...] | None = None
    defuzzify: bool = False
    h: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("defuzzify", self.defuzzify)
        check_least_grade("h", self.h)
        object.__setattr__(self, "h", float(self.h))
        if self.switches is not None:
            expected = "switches must be a list of years like [1966, 1991]"
            object.__setattr__(self, "switches", whole_years(self.switches, expected, single=False))


def settle_fuzzification(model: AlgebraicModel, default: str, choices: Collection[str]) -> None:
    """Give a new model its fuzzification if the user named none, and refuse one it cannot have.

    Switching years imply the fuzzification `switches`, whatever the paper's `default`.
    """
    if model.fuzzification is None:
        implied = default if model.switches is None else "switches"
        object.__setattr__(model, "fuzzification", implied)
    check_choice(f"fuzzification of {model.name}:", model.fuzzification, choices)
    if model.switches is not None and model.fuzzification != "switches":
        raise ValueError(f"The fuzzification {model.fuzzification} takes no switches.")
    if model.h and model.fuzzification == "nasibov-peker":
        raise ValueError("The fuzzification nasibov-peker takes no h, since it fits no band.")


def fuzzification_of(model: AlgebraicModel) -> Fuzzification:
    """The one of `FUZZIFICATIONS` that the options name, with any switching years and their h."""
    fuzzify = FUZZIFICATIONS[str(model.fuzzification)]
    if model.switches is not None:
        fuzzify = partial(between_switches, switches=model.switches)
    return partial(at_level, fuzzify=fuzzify, h=model.h)
