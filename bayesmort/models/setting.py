"""What a Bayesian model works from in one fit: the data, the priors and the basis."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.models.likelihoods import working
from bayesmort.models.likelihoods.cells import Cells
from bayesmort.models.priors import DefaultPrior, Prior, Priors, as_table, from_table

# The arrays of a basis that stand for the deaths in the likelihood, and so enter no prior.
_OF_THE_DEATHS = ("expected_deaths", "pooled_exposure")


@dataclass(frozen=True, eq=False)
class Setting:
    """The data, priors and basis of one fit.

    Attributes
    ----------
    data
        Any excluded years are still on their grid, as missing cells.
    priors
        The user's, and the defaults that fill the rest.
    basis
        The fixed arrays by which the parameters give rates, such as patterns over age. They come
        from constants that a later version may tune, so a fit keeps them, and its results read
        them from here alone.
    template
        In a check by simulation, the setting of other deaths in the same cells. Whatever part of
        the priors adapts to data adapts to those, so that all the simulated data sets share it.
    """

    data: MortalityData
    priors: Priors
    basis: xr.Dataset
    template: "Setting | None" = field(default=None, kw_only=True)

    @property
    def for_priors(self) -> "Setting":
        """The setting to whose data the priors adapt."""
        return self.template or self

    @cached_property
    def expected_deaths(self) -> np.ndarray:
        """Over (age, year): those about which `likelihoods.working` expands the likelihood.

        A basis has none for a cell that its fit lacked. They are then worked out anew.
        """
        expected = self.basis["expected_deaths"].values
        covers_the_data = (expected[self.data.observed.values] > 0).all()
        return expected if covers_the_data else working.expected_deaths(self.data)

    @cached_property
    def cells(self) -> Cells:
        """The observed cells."""
        return Cells.of(self.data, self.expected_deaths)


def new_basis(
    data: MortalityData, arrays: Mapping[str, Any], defaults: Mapping[str, DefaultPrior]
) -> xr.Dataset:
    """The basis of a new fit: a design's own `arrays`, the expected deaths, and the defaults."""
    tables = {name: as_table(default.prior) for name, default in defaults.items() if default.prior}
    expected_deaths = (("age", "year"), working.expected_deaths(data))
    return xr.Dataset(
        {**arrays, "expected_deaths": expected_deaths},
        coords={"age": data.ages, "year": data.years},
        attrs={"default_priors": json.dumps(tables)},
    )


def with_priors_of(template: xr.Dataset, basis: xr.Dataset) -> xr.Dataset:
    """The basis, with the template's arrays wherever a prior may depend on them."""
    return template.assign({name: basis[name] for name in _OF_THE_DEATHS if name in basis})


def saved_defaults(basis: xr.Dataset) -> dict[str, Prior]:
    """The default priors of the fit that has this basis."""
    tables = json.loads(basis.attrs["default_priors"])
    return {name: from_table(table) for name, table in tables.items()}
