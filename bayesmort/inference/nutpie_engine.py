"""The default engine: nutpie's NUTS, on the tape's machine.

Each chain is a sampler of its own, which is asked for more draws than it will probably need, and
is paused when it has enough. So it can go on later, with its tuning.
"""

import time
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numba.types import CPointer, double, int64, uint64

from bayesmort.inference.compat import has_normal_steps, import_nutpie, nutpie_model
from bayesmort.inference.diagnostics import STATISTICS
from bayesmort.inference.frames import jittered, refitted
from bayesmort.inference.graphs import split
from bayesmort.inference.jit import c_function
from bayesmort.inference.tape import machine
from bayesmort.inference.target import Density, Target
from bayesmort.reporting.progress import progress_bar

if TYPE_CHECKING:
    from bayesmort.inference.sampling import Sampler

_COUNTER = machine.HEADER_LENGTH  # the entry after the machine's header counts a chain's draws
_PILOT_TUNE = 30
# Steps that are exact for a standard normal pay where there are many coordinates. Near a normal
# they would grow to π, which only mirrors a point.
_NORMAL_STEPS, _MANY = {"exact_normal_trajectory": True, "max_step_size": 1.0}, 30
_POLL, _REFRESH = 0.004, 0.2  # seconds between looks at the chains, and between progress reports


class NutpieChains:
    """See `sampling.Chains`."""

    def __init__(self, sampler: "Sampler", model: pm.Model, progress: bool) -> None:
        self._target, self._progress = Target(model), progress
        density = self._target.density
        self._frame = sampler.frame(model, density, split(self._target.start, self._target.shapes))
        self._density = self._target.density_in(self._frame)
        self._rng = np.random.default_rng(sampler.seed)
        self._positions = [jittered(density, self._frame, self._rng) for _ in range(sampler.chains)]
        self._chains: list[_Chain] = []
        if sampler.pilot_draws:
            self._refit_frame(sampler)
        self.tune_again(sampler)

    def tune_again(self, sampler: "Sampler") -> None:
        self.close()
        self._sampler = sampler
        seeds = self._rng.integers(1, 2**63, sampler.chains).tolist()
        self._chains = [
            _Chain(sampler, self._density.for_another_thread(), start, seed)
            for start, seed in zip(self._positions, seeds, strict=True)
        ]

    def sample(self, draws: int) -> dict[str, xr.Dataset]:
        self._advance(self._sampler.tune + draws, "Sampling")
        traces = [chain.trace(self._sampler.tune, draws) for chain in self._chains]
        positions = np.stack([trace.pop("position") for trace in traces])
        self._positions = list(positions[:, -1].copy())
        posterior = self._target.variables(self._frame.position_of(positions))
        statistics = {
            name: (("chain", "draw"), np.stack([trace[name] for trace in traces]))
            for name in STATISTICS
        }
        labels = {dim: posterior[dim] for dim in ("chain", "draw")}
        return {"posterior": posterior, "sample_stats": xr.Dataset(statistics, labels)}

    def close(self) -> None:
        for chain in self._chains:
            chain.stop()

    def _refit_frame(self, sampler: "Sampler") -> None:
        """To the draws of a short run, which is a first part of the warm-up."""
        tune, draws = min(sampler.tune, _PILOT_TUNE), sampler.pilot_draws
        self.tune_again(replace(sampler, tune=tune, draws=draws, chosen=frozenset(["draws"])))
        with closing(self):
            self._advance(tune + draws, "Warming up")
            rows = np.concatenate([chain.trace(tune, draws)["position"] for chain in self._chains])
        gradients = self._density.program.at_each(rows)[:, 1:]
        self._frame, rows = refitted(self._frame, rows, gradients)
        self._density = self._target.density_in(self._frame)
        self._positions = list(rows[draws - 1 :: draws])

    def _advance(self, goal: int, title: str) -> None:
        """Run the chains, as many at once as there are cores, until each has made `goal` draws."""

        def done() -> int:
            return sum(min(chain.count, goal) for chain in self._chains)

        waiting = [chain for chain in self._chains if chain.count < goal]
        running: list[_Chain] = []
        total, next_report = goal * len(self._chains), 0.0
        with progress_bar(title, done(), total, shown=self._progress) as show_done:
            while waiting or running:
                while waiting and len(running) < self._sampler.parallel_chains:
                    running.append(waiting.pop(0))
                    running[-1].run()
                running = [chain for chain in running if not chain.pauses_at(goal)]
                if time.monotonic() > next_report:
                    next_report = time.monotonic() + _REFRESH
                    show_done(done())
            show_done(total)


class _Chain:
    def __init__(self, sampler: "Sampler", density: Density, start: np.ndarray, seed: int) -> None:
        self._sampler, self._program, self._start, self._seed = (
            sampler,
            density.program,
            start,
            seed,
        )
        self._shared = np.r_[density.program.header, 0]
        self._nutpie: Any = None  # its sampler, from the first run until it ends
        self._whole_trace: Any = None

    @property
    def count(self) -> int:
        """The draws so far, with those of the warm-up."""
        return int(self._shared[_COUNTER])

    def run(self) -> None:
        if self._nutpie is not None:
            self._nutpie.resume()
            return
        steps = _NORMAL_STEPS if has_normal_steps() and len(self._start) >= _MANY else {}
        self._nutpie = import_nutpie().sample(
            self._model(),
            draws=int(self._sampler.most_draws),
            tune=int(self._sampler.tune),
            chains=1,
            cores=1,
            seed=self._seed,
            target_accept=self._sampler.target_accept,
            maxdepth=self._sampler.max_depth,
            progress_bar=False,
            return_raw_trace=True,
            blocking=False,
            **steps,
        )

    def pauses_at(self, goal: int) -> bool:
        """Wait a moment, and say whether it has enough.

        A draw is counted before it is stored, so the chain makes one more.
        """
        self._program.raise_any_failure()
        with suppress(TimeoutError):
            self._whole_trace = self._nutpie.wait(timeout=_POLL).get_arrow_trace()
            self._nutpie = None
            return True
        if self.count > goal:
            self._nutpie.pause()
            return True
        return False

    def trace(self, first: int, count: int) -> dict[str, np.ndarray]:
        """The `position` and the statistics of these draws."""
        (draws,), (statistics,) = self._whole_trace or self._nutpie.inspect().get_arrow_trace()
        columns = {"position": _column(draws, "position", first, count)}
        return columns | {name: _column(statistics, name, first, count) for name in STATISTICS}

    def stop(self) -> None:
        if self._nutpie is not None:
            self._nutpie.cancel()
            self._nutpie = None

    def _model(self) -> Any:
        size, start = len(self._start), self._start
        return nutpie_model(
            dims={"position": ("coordinate",)},
            compiled_logp_func=machine.entry(),
            compiled_expand_func=_recorder(),
            initial_point_func=lambda seed: start,
            shared_data={"program": self._program},  # its memory must outlast the sampler
            user_data=self._shared,
            n_expanded=size,
            shape_info=(["position"], [slice(0, size)], [(size,)]),
            _n_dim=size,
            _shapes={"position": (size,)},
            _coords={"coordinate": pd.RangeIndex(size)},
        )


def _column(batch: Any, name: str, first: int, count: int) -> np.ndarray:
    import pyarrow as pa

    column = pa.array(batch.column(name)).slice(first, count)
    if hasattr(column, "flatten"):
        return column.flatten().to_numpy().reshape(count, -1)
    return column.to_numpy(zero_copy_only=False)


@cache
def _recorder() -> Any:
    floats = CPointer(double)
    return c_function(_record, int64(uint64, uint64, floats, floats, CPointer(int64)))


def _record(size: int, _: int, position: Any, stored: Any, shared: Any) -> int:
    """nutpie calls it once for each draw, to get what it is to store."""
    for index in range(size):
        stored[index] = position[index]
    shared[_COUNTER] += 1
    return 0
