"""What a Bayesian fit holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayesmort.data.cells import cell_array, observed_deaths
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.protocol import BoundBayesianModel
from bayesmort.results.streams import stream
from bayesmort.sampling.compat import groups_of, to_idata
from bayesmort.sampling.densities import OtherCoordinatesError, prior_densities
from bayesmort.sampling.diagnostics import Diagnostics, diagnose
from bayesmort.sampling.pymc_hooks import hide_free_variables
from bayesmort.sampling.sampler import reported

# Groups of `idata` that follow from the others, and so are not saved.
_DERIVED = ("log_likelihood", "observed_data")


@dataclass(frozen=True, eq=False)
class Posterior(FitContents):
    """Posterior draws. `sampler_diagnostics` are theirs, if the sampler has worked them out."""

    bound: BoundBayesianModel
    sampler_diagnostics: Diagnostics | None = None
    has_known_parameters: ClassVar[bool] = False

    @property
    def by_chain(self) -> xr.Dataset:
        """The reported parameters, over (chain, draw, ...)."""
        return reported(self.groups["posterior"])

    @cached_property
    def draws(self) -> xr.Dataset:
        """The reported parameters, with the chains end to end along `draw`."""
        return chains_joined(self.by_chain)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        if self.sampler_diagnostics is not None:
            return self.sampler_diagnostics
        return diagnose(self.by_chain, self.groups.get("sample_stats"))

    @property
    def is_approximate(self) -> bool:
        return self._sampler_attrs.get("method") == "laplace"

    @property
    def takeover(self) -> str | None:
        return self._sampler_attrs.get("note")

    @property
    def refit_warning(self) -> str | None:
        if self.bound.model.prior_table().equals(self.bound.description.prior_table):
            return None
        return "This fit has earlier default priors than its refits. Fit the model again first."

    @property
    def cautions(self) -> tuple[str, ...]:
        return self.bound.cautions

    @property
    def all_groups(self) -> dict[str, xr.Dataset]:
        """The `groups`, with any that are drawn after sampling."""
        return self.groups

    @cached_property
    def cell_groups(self) -> dict[str, xr.Dataset]:
        """The groups `log_likelihood` and `observed_data`, which lie over `cell`."""
        log_likelihood = self._cell_group(self.bound.pointwise_log_likelihood(self.draws))
        observed_data = observed_deaths(self.given_data)
        return {"log_likelihood": log_likelihood, "observed_data": observed_data}

    @cached_property
    def idata(self) -> Any:
        """All the groups, in the class that the installed ArviZ takes."""
        posterior = {"posterior": hide_free_variables(self.groups["posterior"])}
        return to_idata(self.all_groups | self._prior_groups | self.cell_groups | posterior)

    def posterior_predictive(self, seed: int | None) -> Any:
        """A copy of `idata` with replicated deaths in `posterior_predictive`."""
        deaths = self.bound.replicated_deaths(self.draws, stream(seed, self.data, "replicas"))
        replicas = {"posterior_predictive": self._cell_group(deaths.astype(float))}
        return to_idata(groups_of(self.idata) | replicas)

    def groups_to_save(self) -> dict[str, xr.Dataset]:
        """The groups that cannot be worked out again, with any that a user added to `idata`."""
        has_made_idata = "idata" in vars(self)  # which is where `cached_property` keeps it
        added = groups_of(self.idata) if has_made_idata else {}
        groups = self._prior_groups | added | self.all_groups
        return {name: group for name, group in groups.items() if name not in _DERIVED}

    @property
    def _sampler_attrs(self) -> dict[Any, Any]:
        return self.groups["sample_stats"].attrs if "sample_stats" in self.groups else {}

    @property
    def _chain_labels(self) -> dict[str, np.ndarray]:
        return {dim: self.groups["posterior"][dim].values for dim in ("chain", "draw")}

    @cached_property
    def _prior_groups(self) -> dict[str, xr.Dataset]:
        """The group `log_prior`, with a total for each stated prior.

        A trace without the sampler's own coordinates has none.
        """
        if "log_prior" in self.groups:
            return {"log_prior": self.groups["log_prior"]}
        try:
            totals = prior_densities(self.bound.build(), chains_joined(self.groups["posterior"]))
        except OtherCoordinatesError:
            return {}
        labels = self._chain_labels
        shape = tuple(map(len, labels.values()))
        by_chain = {name: (tuple(labels), total.reshape(shape)) for name, total in totals.items()}
        return {"log_prior": xr.Dataset(by_chain, labels)}

    def _cell_group(self, values: np.ndarray) -> xr.Dataset:
        """Values over (cell, draw), as a group with `deaths` over (chain, draw, cell)."""
        labels = self._chain_labels
        by_chain = values.T.reshape(*map(len, labels.values()), -1)
        return cell_array(self.given_data, by_chain, labels).to_dataset()


def chains_joined(group: xr.Dataset) -> xr.Dataset:
    """A group with its chains end to end along the last dimension, `draw`."""
    draws_last = group.transpose(..., "chain", "draw")
    labels = group.drop_dims(["chain", "draw"]).drop_attrs().coords
    arrays = {}
    for name, variable in draws_last.items():
        # Surfaces inherit this order in memory, and are sorted and summed along the draws.
        values = np.array(variable.values, order="C").reshape(*variable.shape[:-2], -1)
        arrays[name] = ((*variable.dims[:-2], "draw"), values)
    return xr.Dataset(arrays, labels)
