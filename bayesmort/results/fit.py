"""A model's parameters on some data, and what can be asked of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesmort.arguments import check_choice, check_count, check_seed
from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.fuzzy.number import FuzzyNumber
from bayesmort.results import storage
from bayesmort.results.forecast import Forecast
from bayesmort.results.protocol import Projector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesmort.inference.diagnostics import Diagnostics

JUMP_OFFS = ("fitted", "observed")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What a model's `fit` returns. A classical fit has None for `idata` and `diagnostics`.

    Attributes
    ----------
    model
        The specification that was fitted.
    data : MortalityData
    notes : tuple of str
        What the model assumed of these data.
    """

    model: Projector
    data: MortalityData
    _groups: dict[str, xr.Dataset]
    notes: tuple[str, ...] = ()

    @property
    def idata(self) -> Any:
        return None

    @property
    def diagnostics(self) -> "Diagnostics | None":
        return None

    @property
    def warning(self) -> str | None:
        """Why the results should not be trusted, if there is a reason."""
        return None

    @property
    def parameters(self) -> xr.Dataset:
        """Point estimates. In a Bayesian fit they are the posterior means."""
        means = self._draws.mean("draw", skipna=False)
        return means.assign_attrs(warning=self.warning) if self.warning else means

    @cached_property
    def fitted(self) -> Forecast:
        """The model's rates in the data's own years, missing cells included."""
        rng = np.random.default_rng(0)
        log_rates = self.model._fitted(self.data, self._draws, rng)
        return self._with_scatter(log_rates, self.data.years, rng)

    def forecast(
        self, horizon: int = 20, *, seed: int | None = None, jump_off: str = "fitted"
    ) -> Forecast:
        """Carry the draws into the future.

        Parameters
        ----------
        horizon
            The number of steps ahead: years, or periods if the data are in periods.
        seed
            Makes the forecast repeatable.
        jump_off
            Start from the last year's `fitted` rates, or from its `observed` ones.
        """
        check_count("horizon", horizon)
        check_seed(seed)
        check_choice("jump_off", jump_off, JUMP_OFFS)
        rng = np.random.default_rng(seed)
        log_rates = self.model._projected(self.data, self._draws, horizon, rng)
        notes: tuple[str, ...] = ()
        if jump_off == "observed":
            log_rates, notes = _from_observed(log_rates, self.data, self.model._in_logs)
        years = self.data.periods.following(horizon)
        return self._with_scatter(log_rates[:, 1:], years, rng, notes)

    def plot_parameters(self, level: float = 0.9) -> "Figure":
        """The parameters by age and by year, with their intervals and their spreads."""
        from bayesmort.plots.parameters import plot_parameters

        return plot_parameters(self._draws, level, self._title, self.warning)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `bayesmort.load` opens."""
        specification = self.model._specification()
        saved = storage.Saved(specification, self.data, self._groups_to_save(), self.notes)
        storage.write(path, saved, self.warning)

    def __repr__(self) -> str:
        ages, years = self.data.age_groups.labels, self.data.periods.labels
        cells = f"ages {ages[0]} to {ages[-1]}, years {years[0]} to {years[-1]}"
        left_out = [note for note in self.data.notes if note.startswith(("Left out", "Excluded"))]
        checks = str(self.diagnostics or "").splitlines()
        return "\n  ".join([f"Fit: {self._title}", cells, *left_out, *self.notes, *checks])

    @property
    def _title(self) -> str:
        return f"{self.model.name} on {self.data.title}"

    @property
    def _draws(self) -> xr.Dataset:
        return self._groups["estimates"].expand_dims("draw").transpose(..., "draw")

    def _groups_to_save(self) -> dict[str, xr.Dataset]:
        return self._groups

    def _with_scatter(
        self,
        log_rates: FuzzyNumber,
        years: np.ndarray,
        rng: np.random.Generator,
        notes: tuple[str, ...] = (),
    ) -> Forecast:
        scatter = self.model._scatter(self._draws, log_rates.centre.shape, rng)
        return Forecast._from_log_rates(
            replace(log_rates, centre=log_rates.centre + scatter),
            years,
            self.warning,
            data=self.data,
            _model_name=self.model.name,
            _noise_seed=int(rng.integers(2**63)),
            notes=notes,
        )


def _from_observed(
    log_rates: FuzzyNumber, data: MortalityData, in_logs: bool
) -> tuple[FuzzyNumber, tuple[str, ...]]:
    """Shift each path, on the model's own scale, to pass through the last observed rate."""
    last = data.rates.values[:, -1, None, None]
    usable, centre = last > 0, log_rates.centre
    with np.errstate(divide="ignore", invalid="ignore"):
        if in_logs:
            shifted = centre + np.log(last) - centre[:, :1]
        else:
            shifted = np.log(np.exp(centre) + last - np.nan_to_num(np.exp(centre[:, :1])))
    others = listing(np.array(data.age_groups.labels)[~usable.ravel()])
    note = (
        f"Ages without known deaths in {data.periods.labels[-1]}, which are not shifted: {others}."
    )
    moved = replace(log_rates, centre=np.where(usable, shifted, centre))
    return moved, () if usable.all() else (note,)
