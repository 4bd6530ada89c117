"""Stand-ins for NUTS, for tests that need not wait for it."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import xarray as xr


def mock_run(sampler, model, progress):
    """Independent draws around the starting point. They pass the diagnostics if there are many."""
    from bayesmort.compiler.target import Target
    from bayesmort.sampling.sampler import Run

    target = Target(model)
    shape = (sampler.chains, sampler.draws)
    spread = 0.001 if sampler.whitened and not sampler.standardised else 0.3
    noise = np.random.default_rng(sampler.seed).normal(0, spread, (*shape, len(target.start)))
    posterior = target.variables(target.start + noise)
    statistics = xr.Dataset({"diverging": (("chain", "draw"), np.zeros(shape, bool))})
    return Run({"posterior": posterior, "sample_stats": statistics})


def mock_fit(model, data, draws=500, chains=4):
    with patch("bayesmort.sampling.sampler.Sampler.run", mock_run):
        return model.fit(data, draws=draws, chains=chains, seed=0)


def shorten_sampling():
    """For the rest of this process NUTS takes few draws, does not go on, and in no other.

    So few draws give many cells a high Pareto k, of which LOO then refits only the first.
    """
    from bayesmort.evaluation.backtesting import runners
    from bayesmort.evaluation.comparison.loo import Loo
    from bayesmort.sampling.sampler import Sampler

    run, locally = Sampler.run, runners.locally
    few = {"draws": 60, "tune": 60, "chains": 2, "cores": 1, "chosen": {"draws", "target_accept"}}
    Sampler.run = lambda sampler, *given: run(replace(sampler, **few), *given)
    runners.locally = lambda jobs, _: locally(jobs, 1)

    refit = Loo.refit

    def refit_one(check, **options):
        return refit(check, check.high_k[check._cell_dims].values[:1], **options)

    Loo.refit = refit_one


def laplace_fit(model, data, draws=200):
    return model.fit(data, method="laplace", draws=draws, chains=2, seed=0)


def fit_from_groups(model, data, groups):
    """The fit that has these draws, with today's basis unless the groups hold one."""
    from bayesmort.models.bayesian import bind

    bound = bind(model, data, groups.get("basis"))
    return bound.design.fit_class(bound, groups)
