"""A PyMC model as a sampler sees it: a density on one unconstrained vector, the position."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_expression

from bayesmort.compiler.graphs import Shape, Tensor, end_to_end, interpreted, split
from bayesmort.compiler.reference import (
    NEAR,
    mismatch,
    passes_quick_check,
    reference_density,
    stabilised,
)
from bayesmort.compiler.tape.program import Program
from bayesmort.compiler.tape.recording import Addresses, Tape
from bayesmort.compiler.tape.translation import translate
from bayesmort.errors import CompilationError


class DensityRows(NamedTuple):
    """The log density and its gradient at several positions, with a row for each."""

    log_densities: np.ndarray
    gradients: np.ndarray


class Density:
    """A function from a position to the log density and its gradient.

    The density is -inf where either is not finite. The results of its `program` are the log density
    and then the gradient.
    """

    def __init__(self, program: Program) -> None:
        self.program = program

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        results = self.program(position)
        log_density = float(results[0]) if np.isfinite(results).all() else -np.inf
        gradient = results[1:]
        return log_density, gradient

    def at_each(self, positions: np.ndarray) -> DensityRows:
        """Both at each row of `positions`. Numbers that are not finite are left as they are."""
        results = self.program.at_each(positions)
        return DensityRows(log_densities=results[:, 0], gradients=results[:, 1:])


class _Reporting(NamedTuple):
    """A program whose results are the reported variables end to end, and their shapes."""

    program: Program
    shapes: list[Shape]


class Target:
    """What a sampler needs of a model: its density, a start, and its variables at any position.

    Attributes
    ----------
    inputs, shapes
        The model's unconstrained variables, which lie end to end in a position.
    start
        The position of the model's initial point.
    """

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        start_graphs = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        start_values = interpreted([], start_graphs)()
        self.inputs = [model.rvs_to_values[variable] for variable in model.free_RVs]
        self.shapes = [np.shape(value) for value in start_values]
        self.start = end_to_end(start_values)

    @cached_property
    def density(self) -> Density:
        """The posterior's density on the tape's machine, once it has agreed with PyTensor's own."""
        logp = pt.add(*self._log_density_terms)
        density = self._density_of(logp)
        if passes_quick_check(density, logp, self.inputs, self.shapes, self.start):
            return density
        reference = reference_density(logp, self.inputs, self.shapes)
        if mismatch(density, reference, self.start, NEAR) is None:
            return density

        # A formula that overflows as it is written may not once PyTensor has rewritten it.
        density = self._density_of(stabilised(logp))
        fault = mismatch(density, reference, self.start, NEAR)
        if fault:
            raise CompilationError(
                f"The machine code for this model is wrong, so nothing was sampled: {fault}. "
                'Try engine="pymc", and check any Op of your own.'
            )
        return density

    def variables(
        self,
        points: np.ndarray | list[np.ndarray],
        position_of: Callable[[np.ndarray], np.ndarray] = np.asarray,
    ) -> xr.Dataset:
        """The free and the deterministic variables at points over (chain, draw).

        The points are positions, or else `position_of` makes them so. It gets a chain at a time,
        which saves memory.
        """
        chains, draws = len(points), len(points[0])
        program = self._reporting.program
        results = np.empty((chains * draws, program.result_count))
        for of_chain, out in zip(points, np.split(results, chains), strict=True):
            program.at_each(position_of(of_chain), out)
        arrays = {}
        for variable, rows in zip(
            self._reported_variables, split(results, self._reporting.shapes), strict=True
        ):
            by_chain = rows.reshape(chains, draws, *rows.shape[1:])
            dims = ("chain", "draw", *self._dims_of(variable))
            arrays[variable.name] = (dims, by_chain.astype(variable.dtype, copy=False))
        posterior = xr.Dataset(arrays)
        labels = {dim: self._labels_of(str(dim), size) for dim, size in posterior.sizes.items()}
        return posterior.assign_coords(labels)

    def is_allowed(self, positions: np.ndarray) -> np.ndarray:
        """For each row, whether the priors give it any density."""
        (log_priors,) = self._log_prior.at_each(positions).T
        return np.isfinite(log_priors)

    def _dims_of(self, variable: Tensor) -> Sequence[str]:
        """The model's names for a variable's axes, or else names like `x_dim_0`."""
        dims = self.model.named_vars_to_dims.get(variable.name)
        return dims if dims else [f"{variable.name}_dim_{axis}" for axis in range(variable.ndim)]

    def _labels_of(self, dim: str, size: int) -> np.ndarray:
        """The model's labels along a dimension, or else numbers from 0."""
        labels = self.model.coords.get(dim)
        return np.array(labels if labels else range(size))

    @cached_property
    def _log_density_terms(self) -> list[Tensor]:
        """First each input's log prior, and then the log-likelihood and any potentials."""
        return [term.sum() for term in self.model.logp(sum=False)]

    @cached_property
    def _log_prior(self) -> Program:
        tape = Tape()
        position = tape.new(self.start.shape)
        prior_terms = self._log_density_terms[: len(self.inputs)]
        (log_prior,) = self._record(tape, position, [pt.add(*prior_terms)])
        return Program(tape, log_prior)

    @property
    def _reported_variables(self) -> list[Tensor]:
        return [*self.model.free_RVs, *self.model.deterministics]

    @cached_property
    def _reporting(self) -> _Reporting:
        tape = Tape()
        position = tape.new(self.start.shape)
        graphs = self.model.replace_rvs_by_values(self._reported_variables)
        arrays = self._record(tape, position, graphs)
        return _Reporting(Program(tape, end_to_end(arrays)), [array.shape for array in arrays])

    def _density_of(self, logp: Tensor) -> Density:
        tape = Tape()
        position = tape.new(self.start.shape)
        (log_density,) = self._record(tape, position, [logp])
        gradient = tape.gradient(log_density, position)
        return Density(Program(tape, np.r_[log_density, gradient]))

    def _record(
        self, tape: Tape, position: Addresses, outputs: Sequence[Tensor]
    ) -> list[Addresses]:
        """Record graphs of the model's variables, which are read from `position`."""
        inputs = dict(zip(self.inputs, split(position, self.shapes), strict=True))
        return translate(tape, outputs, inputs, split(self.start, self.shapes))
