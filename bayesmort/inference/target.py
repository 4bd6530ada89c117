"""A PyMC model as the sampler sees it: a density on one unconstrained vector."""

import warnings
from functools import cached_property

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_expression

from bayesmort.errors import CompilationError, EngineWarning
from bayesmort.inference.compiled import Density, compile_density
from bayesmort.inference.graphs import BATCH, batched, interpreted, split
from bayesmort.inference.laplace import in_frame, laplace_frame
from bayesmort.inference.reference import NEAR, mismatch, reference_density
from bayesmort.inference.template import Template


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
        """Machine code that has agreed with PyTensor's own values.

        With `whitened`, finding it also sets `frame`, and moves `start` to the mode.
        """
        logp = self.model.logp()
        template = Template(logp, self.inputs, self.shapes)
        reference = reference_density(logp, self.inputs, self.shapes)
        density = compile_density(template, progress=self.progress)
        if fault := mismatch(density.at, reference, self.start, NEAR):
            density = compile_density(template, fresh=True, progress=self.progress)
            _refuse(mismatch(density.at, reference, self.start, NEAR))
            message = f"Machine code from a cache was wrong, and has been replaced: {fault}."
            warnings.warn(message, EngineWarning, stacklevel=2)
        if self.whitened:
            self.frame = laplace_frame(density.at, self.start)
            self.start = np.zeros_like(self.start)
            density, reference = density.in_frame(*self.frame), in_frame(reference, *self.frame)
        _refuse(mismatch(density.at, reference, self.start, reach=1))  # where the chains start
        return density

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


def _refuse(fault: str | None) -> None:
    if fault:
        raise CompilationError(
            f"The machine code for this model is wrong, so nothing was sampled: {fault}. "
            'Try engine="pymc", and check the Numba version of any Op of your own.'
        )
