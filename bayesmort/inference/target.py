"""A PyMC model as the sampler sees it: a density on one unconstrained vector."""

from functools import cache, cached_property
from typing import Any

import numba
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numba.types import CPointer, double, int64, uint64, voidptr
from pymc.initial_point import make_initial_point_expression

from bayesmort.inference.compat import nutpie_model
from bayesmort.inference.compiled import Density, compile_density, split
from bayesmort.inference.graphs import BATCH, batched, interpreted
from bayesmort.inference.laplace import laplace_frame


class Target:
    """With `whitened`, the sampler moves in the frame of the posterior's Laplace approximation.

    That suits a model with up to a few hundred strongly correlated parameters.
    """

    def __init__(self, model: pm.Model, *, whitened: bool = False, progress: bool = False) -> None:
        self.model, self.whitened, self.progress = model, whitened, progress
        self.frame: tuple[np.ndarray, np.ndarray] | None = None
        start = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        values = interpreted([], start)()
        self.inputs = [model.rvs_to_values[variable] for variable in model.free_RVs]
        self.shapes = [np.shape(value) for value in values]
        self.start = np.concatenate([np.ravel(value) for value in values])

    @cached_property
    def density(self) -> Density:
        density = compile_density(
            self.model.logp(), self.inputs, self.shapes, progress=self.progress
        )
        if not self.whitened:
            return density
        self.frame = laplace_frame(density.at, self.start)
        self.start = np.zeros_like(self.start)
        return density.in_frame(*self.frame)

    def for_nutpie(self) -> Any:
        """Its trace has the one variable `position`."""
        size = len(self.start)
        return nutpie_model(
            dims={"position": ("coordinate",)},
            compiled_logp_func=self.density.function,
            compiled_expand_func=_copier(),
            initial_point_func=self._jittered,
            shared_data={},
            user_data=self.density.numbers,
            n_expanded=size,
            shape_info=(["position"], [slice(0, size)], [(size,)]),
            _n_dim=size,
            _shapes={"position": (size,)},
            _coords={"coordinate": pd.RangeIndex(size)},
        )

    def variables(self, positions: np.ndarray) -> xr.Dataset:
        """The free and the deterministic variables at positions over (chain, draw)."""
        model, (chains, draws, size) = self.model, positions.shape
        wanted = [*model.free_RVs, *model.deterministics]
        function = batched(self.inputs, model.replace_rvs_by_values(wanted))
        flat = positions.reshape(-1, size)
        if self.frame is not None:
            flat = self.frame[0] + flat @ self.frame[1].T
        batches = [
            function(*split(flat[at : at + BATCH], self.shapes))
            for at in range(0, len(flat), BATCH)
        ]
        found = {}
        for variable, parts in zip(wanted, zip(*batches, strict=True), strict=True):
            values = np.concatenate(parts).reshape(chains, draws, *parts[0].shape[1:])
            unnamed = [f"{variable.name}_dim_{axis}" for axis in range(variable.ndim)]
            dims = model.named_vars_to_dims.get(variable.name) or unnamed
            found[variable.name] = (("chain", "draw", *dims), values)
        posterior = xr.Dataset(found)
        labels = {dim: model.coords.get(dim) or range(n) for dim, n in posterior.sizes.items()}
        return posterior.assign_coords({dim: np.array(at) for dim, at in labels.items()})

    def _jittered(self, seed: int) -> np.ndarray:
        """Chains start apart, unless that takes them where the priors forbid."""
        rng = np.random.default_rng(seed)
        for reach in np.geomspace(1, 1e-3, 30):
            point = self.start + reach * rng.uniform(-1, 1, len(self.start))
            if np.isfinite(self.density.at(point)[0]):
                break
        return point


@cache
def _copier() -> Any:
    signature = int64(uint64, uint64, CPointer(double), CPointer(double), voidptr)
    return numba.cfunc(signature, cache=True)(_copy)


def _copy(size: int, _: int, position: Any, out: Any, numbers: Any) -> int:
    for at in range(size):
        out[at] = position[at]
    return 0
