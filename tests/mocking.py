"""A stand-in for NUTS, for tests of what happens after sampling."""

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


def short_mock_run(sampler, model, progress):
    return mock_run(replace(sampler, draws=50), model, progress)
