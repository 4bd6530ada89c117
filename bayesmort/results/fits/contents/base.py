"""What every fit holds."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData, history_of
from bayesmort.data.populations import Populations
from bayesmort.errors import APPROXIMATE
from bayesmort.results.fits.protocol import BoundModel
from bayesmort.results.fits.provenance import Provenance
from bayesmort.results.forecasts.rates import median_rates
from bayesmort.results.streams import stream
from bayesmort.sampling.diagnostics import Diagnostics
from bayesmort.support.caveats import warning_attrs


class Switches(NamedTuple):
    """The probability that a regime ends in each year, and that of each number of switches."""

    by_year: xr.DataArray
    by_count: xr.DataArray


@dataclass(frozen=True, eq=False)
class FitContents:
    """A model's parameters on some data. This class itself holds a classical fit's estimates.

    Attributes
    ----------
    bound
        The model on the fit's data.
    groups
        The arrays of the fit's file, by the names of its groups, like `estimates` or `posterior`.
    notes
        What the model assumed of these data.
    provenance
        The sampler's settings and the software's versions.
    """

    bound: BoundModel
    groups: dict[str, xr.Dataset]
    notes: tuple[str, ...]
    provenance: Provenance
    has_known_parameters: ClassVar[bool] = True  # its forecasts take them as certain

    @property
    def data(self) -> MortalityData:
        """The data that were fitted, in which any excluded years are missing."""
        return self.bound.data

    @property
    def given_data(self) -> MortalityData | Populations:
        """`data`, or in a joint fit the members of which those are the pool."""
        return self.data

    @property
    def model_name(self) -> str:
        """What `bayesmort.model` takes."""
        return self.bound.model.name

    @property
    def title(self) -> str:
        """Like `lc on Denmark, male`."""
        return f"{self.model_name} on {self.data.title}"

    @property
    def seed(self) -> int | None:
        """The sampler's seed. None if nothing was sampled, or it is unknown."""
        return self.provenance.settings.get("seed")

    @cached_property
    def digest(self) -> str:
        """A text that is the same for a fit and for its saved copy, and for no other fit."""
        digest = hashlib.sha256(f"{self.title} {self.bound.description.options}".encode())
        for _, variable in sorted(self.draws.items()):
            digest.update(variable.values[..., 0].tobytes())
        return digest.hexdigest()

    @property
    def draws(self) -> xr.Dataset:
        """The parameters with `draw` as their last dimension. Estimates are a single draw."""
        return self.groups["estimates"].expand_dims("draw").transpose(..., "draw")

    @property
    def parameters(self) -> xr.Dataset:
        """The means of the draws."""
        return self.draws.mean("draw", skipna=False).assign_attrs(self.caveat_attrs)

    @property
    def residuals(self) -> xr.DataArray:
        """Poisson deviance residuals of the deaths about the median fitted rates."""
        from scipy.special import kl_div

        data = self.given_data
        deaths = data.deaths.where(data.observed)
        expected = data.exposure * self._median_fitted_rates
        deviance = 2 * np.maximum(kl_div(deaths, expected), 0)
        residuals = np.sign(deaths - expected) * np.sqrt(deviance)
        return residuals.rename("residuals").assign_attrs(self.caveat_attrs)

    @property
    def diagnostics(self) -> Diagnostics | None:
        """The sampler's checks, or None if nothing was sampled."""
        return None

    @property
    def warning(self) -> str | None:
        """Why the fit failed those checks, if it did."""
        return None if self.diagnostics is None else self.diagnostics.warning

    @property
    def is_approximate(self) -> bool:
        """Whether the draws are from Laplace's method."""
        return False

    @property
    def takeover(self) -> str | None:
        """Why another engine sampled than the one that was asked for, if one did."""
        return None

    @property
    def caveat(self) -> str | None:
        """The warning of all that follows from this fit, which also says if it is approximate."""
        return caveat_of(self.is_approximate, self.warning)

    @property
    def caveat_attrs(self) -> dict[str, str]:
        """Any `caveat`, as the attributes of an array that follows from this fit."""
        return warning_attrs(self.caveat)

    @property
    def refit_warning(self) -> str | None:
        """Why a new fit of the same model object would be of another model, if it would."""
        return None

    @property
    def cautions(self) -> tuple[str, ...]:
        """Sentences on where the model's limits or approximations may mislead."""
        return ()

    @property
    def remarks(self) -> list[str]:
        """Sentences on what was left out of the data, what the fit assumed, and its `cautions`."""
        remarks = [*self._omissions, *self.notes, *self.cautions]
        if self.is_approximate:
            remarks.append(APPROXIMATE)
        return remarks

    @property
    def findings(self) -> list[str]:
        """Sentences on what is particular to this kind of fit."""
        return []

    @property
    def switches(self) -> Switches | None:
        """The posterior of the switching years, if the fit has one."""
        return None

    @property
    def median_crisis_excess(self) -> xr.DataArray | None:
        """Over (age, year), the share by which crises raised the rates, if the model has crises."""
        return None

    def groups_to_save(self) -> dict[str, xr.Dataset]:
        """The groups that go into the fit's file."""
        return self.groups

    def fitted_rng(self) -> np.random.Generator:
        """A new generator for the rates of the data's years, which so are always the same."""
        return stream(0, self.given_data, "fitted")

    @property
    def _omissions(self) -> list[str]:
        return omissions_of(self.data)

    @cached_property
    def _median_fitted_rates(self) -> np.ndarray:
        """Those of `Fit.fitted`, whose draws and spreads are too large to keep for this alone."""
        rng = self.fitted_rng()
        log_rates = self.bound.fitted(self.draws, rng).centre
        scatter = self.bound.scatter(self.draws, log_rates.shape, rng)
        return median_rates(log_rates, scatter, self.data)


def omissions_of(data: MortalityData) -> list[str]:
    """Those of the data's notes that say that something was left out."""
    omissions = history_of(data).omissions
    return [note for note in data.notes if note in omissions]


def caveat_of(is_approximate: bool, warning: str | None) -> str | None:
    """A result's warning, after a sentence that it is approximate if it is. None if neither."""
    if not is_approximate:
        return warning
    return f"{APPROXIMATE} {warning}" if warning else APPROXIMATE
