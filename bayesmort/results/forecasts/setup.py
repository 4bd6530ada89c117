"""What a forecast holds besides its rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bayesmort.results.lifetable.rules import Rules
from bayesmort.results.quantity import FuzzySample


class Call(NamedTuple):
    """A method's name and its keywords, as plain values whose `repr` is Python."""

    method: str
    keywords: Mapping[str, Any]


@dataclass(frozen=True)
class ForecastSetup:
    """What a forecast holds besides its rates.

    Attributes
    ----------
    model_name
        For titles.
    noise_seed
        Seeds the noise of counting deaths and the other futures, so that each is always the same.
    notes
        What the model assumed in making the rates. What the user assumed is in the rates' `notes`.
    rules
        How rates become life tables.
    jump_off_rates
        Over (age, draw): the crisp rates of the data's last year, from which each path sets out.
        Fitted years have none.
    stress
        Over (age, year): the product of the factors of any stresses, which the rates already have.
    fit_digest
        Tells the fit that made it from other fits. It is None for a stack, and for fitted years.
    calls
        Those that made it from that fit, of which the first is `forecast`.
    """

    model_name: str
    noise_seed: int
    notes: tuple[str, ...] = ()
    rules: Rules = field(default_factory=Rules)
    jump_off_rates: FuzzySample | None = None
    stress: np.ndarray | None = None
    fit_digest: str | None = None
    calls: tuple[Call, ...] = ()
