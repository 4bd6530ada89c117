"""Stand-ins for NUTS, for tests that need not wait for it."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import xarray as xr


def mock_run(sampler, model, progress):
    """Independent draws around the starting point. They pass the diagnostics if there are many."""
    from bayesmort.inference.target import Target

    target = Target(model)
    shape = (sampler.chains, sampler.draws)
    spread = 0.001 if sampler.whitened else 0.3  # the others' coordinates are standardised
    noise = np.random.default_rng(sampler.seed).normal(0, spread, (*shape, len(target.start)))
    posterior = target.variables(target.start + noise)
    statistics = xr.Dataset({"diverging": (("chain", "draw"), np.zeros(shape, bool))})
    return {"posterior": posterior, "sample_stats": statistics}


def mock_fit(model, data, draws=500, chains=4):
    with patch("bayesmort.inference.sampling.Sampler.run", mock_run):
        return model.fit(data, draws=draws, chains=chains, seed=0)


def shorten_sampling():
    """For the rest of this process NUTS takes few draws, with no second try, and in no other."""
    from bayesmort.backtesting import runners
    from bayesmort.inference.diagnostics import Diagnostics
    from bayesmort.inference.sampling import Sampler

    run, locally = Sampler.run, runners.locally
    few = {"draws": 60, "tune": 60, "chains": 2, "cores": 1}
    Sampler.run = lambda sampler, *given: run(replace(sampler, **few), *given)
    Diagnostics._second_try = property(lambda _: {})
    runners.locally = lambda jobs, _: locally(jobs, 1)


def laplace_run(sampler, model, progress):
    """Draws from the normal approximation at the mode, which needs no compiling."""
    from bayesmort.inference.laplace import laplace_frame
    from bayesmort.inference.reference import reference_density
    from bayesmort.inference.target import Target

    target = Target(model)
    density = reference_density(model.logp(), target.inputs, target.shapes)
    mode, axes = laplace_frame(density, target.start)
    # Independent draws pass R-hat wherever they lie. What can go wrong is the search for the mode.
    assert np.linalg.norm(density(mode)[1] @ axes) < 0.5, "No mode was found."
    shape = (sampler.chains, sampler.draws, len(mode))
    noise = np.random.default_rng(sampler.seed).standard_normal(shape)
    return {"posterior": target.variables(mode + noise @ axes.T)}


def laplace_fit(model, data, draws=200):
    with patch("bayesmort.inference.sampling.Sampler.run", laplace_run):
        return model.fit(data, draws=draws, chains=2, seed=0)
