"""The paths of several models' forecasts of one population, as one forecast."""

from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.quantity.sample import Share, pooled


class Choice(NamedTuple):
    """By model, the positions of the paths that it gives. `order` then shuffles them all."""

    shares: pd.Series
    positions: list[np.ndarray]
    order: np.ndarray

    @classmethod
    def of(cls, shares: pd.Series, sizes: np.ndarray, rng: np.random.Generator) -> "Choice":
        """As many paths as the largest forecast has, or fewer if any would be used twice."""
        total = int(min(sizes.max(), (sizes / shares).min()))
        edges = (np.r_[0, shares.cumsum()] * total).round().astype(int)
        counts = np.diff(edges)
        positions = [
            rng.permutation(size)[:count] for size, count in zip(sizes, counts, strict=True)
        ]
        # In blocks by model, the draws of two populations' stacks would move together.
        return cls(shares, positions, rng.permutation(counts.sum()))


def pooled_forecast(forecasts: Mapping[str, Forecast], choice: Choice) -> Forecast:
    """The chosen paths of the models' forecasts, with all their notes and warnings."""
    warnings = [f"{name}: {each.warning}" for name, each in forecasts.items() if each.warning]
    rates = [sample_of(forecast.rates) for forecast in forecasts.values()]
    jump_off_rates = [setup_of(forecast).jump_off_rates for forecast in forecasts.values()]
    negative_share = sum(
        share * forecasts[str(name)].negative_share.values for name, share in choice.shares.items()
    )
    listed_shares = ", ".join(f"{name} {share:.3f}" for name, share in choice.shares.items())
    notes = [f"The weights are {listed_shares}."]
    for name, forecast in forecasts.items():
        notes += [f"{name}: {note}" for note in forecast.notes]

    first = next(iter(forecasts.values()))
    setup = ForecastSetup(
        "stack",
        setup_of(first).noise_seed,
        tuple(notes),
        jump_off_rates=_pooled(cast(list[FuzzySample], jump_off_rates), choice, None),
    )
    pooled_rates = Quantity(_pooled(rates, choice, " ".join(warnings) or None))
    return Forecast(pooled_rates, first.negative_share.copy(data=negative_share), first.data, setup)


def _pooled(samples: list[FuzzySample], choice: Choice, warning: str | None) -> FuzzySample:
    return pooled(list(map(Share, samples, choice.positions)), choice.order, warning)
