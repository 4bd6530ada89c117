"""Lee-Carter by least squares."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from bayesmort.arguments import check_choice
from bayesmort.data.labels import listing
from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.fuzzy.triangular import Triangular
from bayesmort.models.base import MIN_YEARS
from bayesmort.models.classical import period_index
from bayesmort.models.classical.base import ClassicalModel
from bayesmort.models.parts.arima import checked_order
from bayesmort.models.parts.pilot import constraint_for, constraint_notes
from bayesmort.models.parts.surface import surface_of_draws

_MOST_ROUNDS = 200


@dataclass(frozen=True, kw_only=True)
class ClassicalLeeCarter(ClassicalModel):
    """Lee and Carter's (1992) estimator: `a` is the mean log rate, and b k fits what remains.

    Parameters
    ----------
    method
        `svd` takes the first singular vectors. `sums` takes k as the sum over the ages and b by
        regression on it, which is (3a) to (3c) of Andrés-Sánchez and Puchades (2019).
    arima
        The order (p, 1, q) of k, fitted by maximum likelihood. Forecasts resample its residuals.
    replicates
        The number of forecast paths.
    """

    name: ClassVar[str] = "classical-lc"
    method: str = "svd"
    arima: tuple[int, int, int] = (0, 1, 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, ("svd", "sums"))
        object.__setattr__(self, "arima", checked_order(self.arima))

    def _years_needed(self) -> int:
        return MIN_YEARS + self.arima[0] + self.arima[2]

    def _estimate(self, data: MortalityData) -> tuple[xr.Dataset, tuple[str, ...]]:
        y, notes = raw_log_rates(data)
        years = data.observed.any("age").values
        # An age seen in few years would take a wild b, so it borrows its neighbours'.
        ages = data.observed.sum("year").values >= min(MIN_YEARS, data.observed.sum("year").max())
        b, k = self._factors(y[ages][:, years])
        b, k = np.interp(data.ages, data.ages[ages], b), _through_gaps(k, years)
        constraint = constraint_for(b)
        b, k = b / (constraint @ b), (k - k.mean()) * (constraint @ b)
        seen = data.observed.any("year").values
        a = np.interp(data.ages, data.ages[seen], np.nanmean((y - np.outer(b, k))[seen], axis=1))

        filled = {
            "Ages with too few years, which take b from their neighbours": data.ages[~ages],
            "Years without data, where k follows a straight line": data.years[~years],
        }
        notes += tuple(f"{kind}: {listing(at)}." for kind, at in filled.items() if len(at))
        coords = {"age": data.ages, "year": data.years}
        centres = xr.Dataset({"a": ("age", a), "b": ("age", b), "k": ("year", k)}, coords)
        process = period_index.estimate(k, years, self.arima)
        return centres.merge(process), notes + constraint_notes(constraint)

    def _factors(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """b and k, at any scale. Missing cells take their fitted values until those settle."""
        missing = np.isnan(y)
        y = np.where(missing, np.nanmean(y, axis=1, keepdims=True), y)
        for _ in range(_MOST_ROUNDS):
            a = y.mean(axis=1, keepdims=True)
            if self.method == "svd":
                k = np.linalg.svd(y - a, full_matrices=False)[2][0]
            else:
                k = (y - a).sum(axis=0)
            if np.abs(y - a).max() < 1e-12 or not k.any():
                return np.ones(len(y)), np.zeros_like(k)
            b = (y - a) @ k / (k @ k)
            change = np.where(missing, a + np.outer(b, k) - y, 0)
            if np.abs(change).max() < 1e-9:
                break
            y = y + change
        return b, k

    def _fitted(
        self, data: MortalityData, draws: xr.Dataset, rng: np.random.Generator
    ) -> Triangular:
        return surface_of_draws(draws, draws["k"].values.repeat(self.replicates, axis=1))

    def _projected(
        self, data: MortalityData, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Triangular:
        known = data.observed.any("age").values
        stop = np.flatnonzero(known)[-1] + 1
        gap, past = len(known) - stop, draws.isel(year=slice(stop))
        paths = period_index.bootstrap(past, known[:stop], (gap + horizon, self.replicates), rng)
        return surface_of_draws(draws, paths[gap:])


def _through_gaps(k: np.ndarray, known: np.ndarray) -> np.ndarray:
    """k in all years: straight across gaps, and along the drift beyond the ends."""
    at, everywhere = np.flatnonzero(known), np.arange(len(known))
    drift = (k[-1] - k[0]) / (at[-1] - at[0])
    return np.interp(everywhere, at, k - drift * at) + drift * everywhere
