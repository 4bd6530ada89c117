"""The plain engine: `pm.sample`, with PyMC's own NUTS and PyMC's own compiled code.

It must keep working when the default engine cannot, so it uses no library's private parts.
"""

import multiprocessing
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmort.errors import CompilationError
from bayesmort.inference.compat import groups_of, unlogged
from bayesmort.inference.graphs import split
from bayesmort.inference.laplace import in_frame, jittered, laplace_frame
from bayesmort.inference.reference import NEAR, mismatch, reference_density

if TYPE_CHECKING:
    from bayesmort.inference.sampling import Sampler


def sample(sampler: "Sampler", model: pm.Model, progress: bool) -> dict[str, xr.Dataset]:
    """The groups `posterior` and `sample_stats`."""
    variables, initial_point = model.continuous_value_vars, model.initial_point()
    values = [initial_point[variable.name] for variable in variables]
    shapes = [value.shape for value in values]
    start = np.concatenate([value.ravel() for value in values])
    compiled = model.logp_dlogp_function(ravel_inputs=True, initial_point=initial_point)
    compiled.set_extra_values({})

    def density(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = compiled(position)
        return float(value), np.array(gradient)

    if fault := mismatch(density, reference_density(model.logp(), variables, shapes), start, NEAR):
        raise CompilationError(
            f"PyMC's machine code for this model is wrong, so nothing was sampled: {fault}. Run "
            "`pytensor-cache purge`, and check the Numba and C versions of any Op of your own."
        )

    origin, axes, metric = start, np.eye(len(start)), {}
    if sampler.whitened:  # a dense mass matrix does what the default engine's rotation does
        origin, axes = laplace_frame(density, start)
        metric = {"scaling": axes @ axes.T, "is_cov": True}
    rng = np.random.default_rng(sampler.seed)

    def chain_start() -> dict[str, Any]:
        moved = jittered(in_frame(density, origin, axes), np.zeros_like(start), rng)
        parts = split(origin + axes @ moved, shapes)
        return {variable.name: part for variable, part in zip(variables, parts, strict=True)}

    step = pm.NUTS(
        model=model,
        target_accept=sampler.target_accept,
        max_treedepth=sampler.max_depth,
        logp_dlogp_func=compiled,
        initial_point=initial_point,
        **metric,
    )
    may_have_children = not multiprocessing.current_process().daemon  # Dask's workers may not
    with unlogged("pymc"):  # it would list the sampler's own coordinates
        idata = pm.sample(
            int(sampler.draws),
            tune=int(sampler.tune),
            chains=int(sampler.chains),
            cores=sampler.parallel_chains if may_have_children else 1,
            step=step,
            nuts_sampler="pymc",
            initvals=[chain_start() for _ in range(sampler.chains)],
            random_seed=int(rng.integers(2**32)),
            progressbar=progress,
            compute_convergence_checks=False,
            model=model,
        )
    groups = groups_of(idata)
    sizes = groups["posterior"].sizes
    if (sizes["chain"], sizes["draw"]) != (sampler.chains, sampler.draws):
        raise KeyboardInterrupt  # which pm.sample hides, to return what it has
    names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    posterior = groups["posterior"][names]  # in the default engine's order
    return {"posterior": posterior.drop_attrs(), "sample_stats": groups["sample_stats"]}
