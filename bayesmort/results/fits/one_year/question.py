"""What a one-year view asks of a fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import HorizonError
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of

_USUAL_YEARS = 50


class Forecaster(Protocol):
    """The members of a `Fit` that the view uses."""

    @property
    def data(self) -> MortalityData: ...

    @property
    def model(self) -> Any: ...

    def forecast(self, horizon: int, *, seed: int) -> Forecast: ...


@dataclass(frozen=True, eq=False)
class Question:
    """A user's `function` of a fit's forecasts, which have this horizon and these `assumptions`."""

    fit: Forecaster
    function: Callable[[Forecast], Quantity]
    horizon: int
    assumptions: Mapping[str, Any]

    def forecast(self, rng: np.random.Generator) -> Forecast:
        """A new set of paths."""
        return self.fit.forecast(self.horizon, seed=int(rng.integers(2**63)), **self.assumptions)

    def answer(self, forecast: Forecast) -> FuzzySample:
        """The function's value on each of the forecast's paths, in their order."""
        try:
            quantity = self.function(forecast)
        except (KeyError, ValueError) as fault:
            fault.add_note(f"The view's forecasts have a horizon of {self.horizon}: see horizon=.")
            raise
        if not isinstance(quantity, Quantity):
            raise TypeError(
                "The function must take a forecast and return a Quantity, as in lambda forecast: "
                f"forecast.annuity(65, 0.03). It returned a {type(quantity).__name__}."
            )
        sample = sample_of(quantity)
        if sample.is_resampled:
            raise ValueError(
                "A one-year view cannot take a condition, since next year's deaths would change "
                "what it means. State long_run, or apply a stress."
            )
        if sample.centres.sizes.get("draw") != forecast.rates.draws.sizes["draw"]:
            raise ValueError("The function must keep every draw of the forecast that it is given.")
        return sample


def check_follows_forecast(draws: np.ndarray, other_draws: np.ndarray) -> None:
    """Refuse a function that gave the same uncertain values, draws last, for two forecasts."""
    if np.array_equal(draws, other_draws) and np.ptp(draws, axis=-1).any():
        raise ValueError(
            "The function gave the same draws for two forecasts. It must use the forecast that it "
            "is given, and not one of its own."
        )


class Posed(NamedTuple):
    """A question, and its answer from today's forecast."""

    question: Question
    run_off: FuzzySample


def posed(
    fit: Forecaster,
    function: Callable[[Forecast], Quantity],
    horizon: int | None,
    assumptions: Mapping[str, Any],
    rng: np.random.Generator,
) -> Posed:
    """The question. Without a `horizon` it takes 50 years, or as many more as its cohorts need."""
    usual_horizon = -(-_USUAL_YEARS // fit.data.periods.step)
    question = Question(fit, function, horizon or usual_horizon, assumptions)
    while True:
        try:
            return Posed(question, question.answer(question.forecast(rng)))
        except HorizonError as shortfall:
            if horizon is not None or shortfall.horizon <= question.horizon:
                raise
            question = replace(question, horizon=shortfall.horizon)
