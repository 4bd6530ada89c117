"""A fit that holds posterior draws."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayesmort.arguments import check_seed
from bayesmort.data.cells import cell_array, observed_deaths
from bayesmort.errors import ConvergenceWarning
from bayesmort.inference.compat import groups_of, to_idata
from bayesmort.inference.diagnostics import Diagnostics, diagnose
from bayesmort.inference.sampling import FREE
from bayesmort.results.fit import Fit
from bayesmort.results.protocol import Generative

# Groups of `idata` that follow from the others, and so are not saved.
_DERIVED = ("log_likelihood", "observed_data")


@dataclass(frozen=True, eq=False, repr=False)
class BayesianFit(Fit):
    model: Generative

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ, with each cell's log-likelihood, which is computed on first use."""
        pointwise = self.model._log_likelihood(self.data, self._draws)
        derived = {"log_likelihood": self._by_chain(pointwise)}
        return to_idata(self._all_groups | derived | {"observed_data": observed_deaths(self.data)})

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self._reported, self._groups.get("sample_stats"))

    @property
    def warning(self) -> str | None:
        return self.diagnostics.warning

    def posterior_predictive(self, *, seed: int | None = None) -> Any:
        """A copy of `idata` with replicated deaths in `posterior_predictive`."""
        check_seed(seed)
        deaths = self.model._replicated_deaths(self.data, self._draws, np.random.default_rng(seed))
        replicas = {"posterior_predictive": self._by_chain(deaths.astype(float))}
        return to_idata(groups_of(self.idata) | replicas)

    @property
    def _reported(self) -> xr.Dataset:
        posterior = self._groups["posterior"]
        return posterior[[name for name in posterior.data_vars if not str(name).endswith(FREE)]]

    @cached_property
    def _draws(self) -> xr.Dataset:
        return self._flat(self._reported)

    @property
    def _all_groups(self) -> dict[str, xr.Dataset]:
        """With any that are drawn after sampling."""
        return self._groups

    @staticmethod
    def _flat(group: xr.Dataset) -> xr.Dataset:
        """With the chains end to end along the last dimension, `draw`."""
        stacked = group.stack(sample=("chain", "draw"), create_index=False)
        plain = stacked.drop_vars(["chain", "draw"], errors="ignore").drop_attrs()
        return plain.rename_dims(sample="draw")

    def _by_chain(self, values: np.ndarray) -> xr.Dataset:
        posterior = self._groups["posterior"]
        labels = {dim: posterior[dim].values for dim in ("chain", "draw")}
        shaped = values.T.reshape(*map(len, labels.values()), -1)
        return cell_array(self.data, shaped, labels).to_dataset()

    def _groups_to_save(self) -> dict[str, xr.Dataset]:
        """With the groups that a user has added to `idata`."""
        groups = groups_of(self.idata) if "idata" in vars(self) else {}
        return {name: g for name, g in (groups | self._all_groups).items() if name not in _DERIVED}

    def _checked(self) -> Self:
        if self.warning:
            advice = " ".join(self.diagnostics.advice)
            warnings.warn(f"{self.warning} {advice}", ConvergenceWarning, stacklevel=3)
        return self


def posterior_of(fit: Any, purpose: str) -> BayesianFit:
    """Refuse what is not a Bayesian fit."""
    if not isinstance(fit, Fit):
        raise TypeError(f"{purpose} needs a fit, not a {type(fit).__name__}.")
    if not isinstance(fit, BayesianFit):
        raise ValueError(f"{fit.model.name} has no posterior, which {purpose} needs. Try backtest.")
    return fit
