"""The default engine: nutpie's NUTS on our own machine code."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import xarray as xr
from numba.types import CPointer, double, int64, uint64, voidptr

from bayesmort.inference.compat import groups_of, nutpie_model
from bayesmort.inference.jit import c_function
from bayesmort.inference.laplace import jittered
from bayesmort.inference.target import Target

if TYPE_CHECKING:
    from bayesmort.inference.sampling import Sampler


def sample(sampler: "Sampler", model: pm.Model, progress: bool) -> dict[str, xr.Dataset]:
    """The groups `posterior` and `sample_stats`."""
    target = Target(model, whitened=sampler.whitened, progress=progress)
    running = nutpie.sample(
        _for_nutpie(target),
        draws=int(sampler.draws),
        tune=int(sampler.tune),
        chains=int(sampler.chains),
        cores=sampler.parallel_chains,
        seed=int(np.random.default_rng(sampler.seed).integers(1, 2**63)),
        target_accept=sampler.target_accept,
        maxdepth=sampler.max_depth,
        save_warmup=False,
        progress_bar=progress,
        blocking=False,  # the blocking call hides an interrupt, and returns short chains
    )
    try:
        groups = groups_of(running.wait())
    except KeyboardInterrupt:
        running.cancel()
        raise
    return {
        "posterior": target.variables(groups["posterior"]["position"].values),
        "sample_stats": groups["sample_stats"],
    }


def _for_nutpie(target: Target) -> Any:
    """Its trace has the one variable `position`."""
    density, size = target.density, len(target.start)
    return nutpie_model(
        dims={"position": ("coordinate",)},
        compiled_logp_func=density.function,
        compiled_expand_func=_copier(),
        initial_point_func=lambda seed: jittered(density.at, target.start, seed),
        shared_data={},
        user_data=density.numbers,
        n_expanded=size,
        shape_info=(["position"], [slice(0, size)], [(size,)]),
        _n_dim=size,
        _shapes={"position": (size,)},
        _coords={"coordinate": pd.RangeIndex(size)},
    )


@cache
def _copier() -> Any:
    return c_function(_copy, int64(uint64, uint64, CPointer(double), CPointer(double), voidptr))


def _copy(size: int, _: int, position: Any, out: Any, numbers: Any) -> int:
    for at in range(size):
        out[at] = position[at]
    return 0
