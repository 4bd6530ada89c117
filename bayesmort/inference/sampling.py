"""NUTS, by nutpie."""

import math
import os
import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import nutpie
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesmort.arguments import check_count, check_seed, check_share
from bayesmort.inference.compat import groups_of
from bayesmort.inference.target import Target

FREE = "_free"  # ends the names of the coordinates that NUTS moves in, which are not reported
_STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth", "maxdepth_reached")
_DEEPEST = 10


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """The settings of `BayesianModel.fit`, which explains them."""

    draws: int = 1000
    tune: int
    chains: int = 4
    cores: int | None = None
    target_accept: float
    seed: int | None = None
    whitened: bool = False  # see `Target`
    max_depth: int = _DEEPEST  # a draw takes fewer than 2**max_depth steps

    def __post_init__(self) -> None:
        check_count("draws", self.draws, least=4)
        check_count("tune", self.tune)
        check_count("chains", self.chains)
        check_count("cores", 1 if self.cores is None else self.cores)
        check_share("target_accept", self.target_accept)
        check_seed(self.seed)

    def changed(self, **settings: Any) -> Self:
        """A higher target gives smaller steps, so a cap on their number rises with it."""
        room = (1 - self.target_accept) / (1 - replace(self, **settings).target_accept)
        depth = min(self.max_depth + max(round(math.log2(room) / 3), 0), _DEEPEST)
        return replace(self, max_depth=depth, **settings)

    def run(self, model: pm.Model, progress: bool) -> dict[str, xr.Dataset]:
        """The groups `posterior` and `sample_stats`."""
        target = Target(model, whitened=self.whitened, progress=progress)
        with threadpool_limits(1), warnings.catch_warnings():
            # It concerns PyTensor's C code, which is not used.
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
            groups = self._chains(target, progress)
        posterior, statistics = groups["posterior"], groups["sample_stats"]
        kept = statistics[[name for name in _STATISTICS if name in statistics]]
        return {
            "posterior": target.variables(posterior["position"].values),
            "sample_stats": kept.assign_attrs(target_accept=self.target_accept),
        }

    def _chains(self, target: Target, progress: bool) -> dict[str, xr.Dataset]:
        running = nutpie.sample(
            target.for_nutpie(),
            draws=int(self.draws),
            tune=int(self.tune),
            chains=int(self.chains),
            cores=int(min(self.chains, self.cores or _usable_cores())),
            seed=int(np.random.default_rng(self.seed).integers(1, 2**63)),
            target_accept=self.target_accept,
            maxdepth=self.max_depth,
            save_warmup=False,
            progress_bar=progress,
            blocking=False,  # the blocking call hides an interrupt, and returns short chains
        )
        try:
            return groups_of(running.wait())
        except KeyboardInterrupt:
            running.cancel()
            raise


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
