"""The default engine: nutpie's NUTS, on the tape's machine.

Each chain is a sampler of its own, which is asked for more draws than it will probably need, and
is paused when it has enough. So it can go on later, with its tuning.
"""

import time
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pymc as pm
import xarray as xr
from numba.types import CPointer, double, int64, uint64

from bayesmort.compiler.graphs import split
from bayesmort.compiler.jit import c_function
from bayesmort.compiler.tape import machine, slots
from bayesmort.compiler.tape.pointers import floats_from, shifted
from bayesmort.compiler.tape.program import Program
from bayesmort.compiler.target import Target
from bayesmort.display.progress import progress_bar
from bayesmort.sampling.compat import has_normal_steps, import_nutpie, nutpie_model
from bayesmort.sampling.diagnostics import STATISTICS
from bayesmort.sampling.frames import Frame, jittered, refitted

if TYPE_CHECKING:
    from bayesmort.sampling.sampler import Sampler

# nutpie passes one array of integers to both the machine and `_record`. After the machine's header
# come a chain's count of draws, and the address and size of their table.
_DRAW_COUNT, _TABLE_POINTER, _TABLE_ROWS, _TABLE_COLUMNS = range(
    slots.HEADER_LENGTH, slots.HEADER_LENGTH + 4
)
_PILOT_TUNE = 30
# Steps that are exact for a standard normal pay where there are many coordinates. Near a normal
# they would grow to π, which only mirrors a point.
_NORMAL_STEPS = {"exact_normal_trajectory": True, "max_step_size": 1.0}
_MANY_COORDINATES = 30
_POLL_SECONDS = 0.004  # between looks at the chains
_REPORT_SECONDS = 0.2  # between progress reports


class NutpieChains:
    """A model's chains under nutpie. `sampler.Chains` says what the methods do."""

    def __init__(self, sampler: "Sampler", model: pm.Model, progress: bool) -> None:
        self._target = Target(model)
        self._progress = progress
        self._density = self._target.density
        start_values = split(self._target.start, self._target.shapes)
        self._frame = sampler.frame(model, self._density, start_values)
        self._rng = np.random.default_rng(sampler.seed)
        # In the frame's coordinates, as all draws are until `sample` returns them.
        self._chain_starts = [
            jittered(self._density, self._frame, self._rng) for _ in range(sampler.chains)
        ]
        self._chains: list[_Chain] = []
        if sampler.refit_draws:
            self._refit_frame(sampler)
        self.tune_again(sampler)

    def tune_again(self, sampler: "Sampler") -> None:
        self.close()
        self._sampler = sampler
        seeds = self._rng.integers(1, 2**63, sampler.chains).tolist()
        self._chains = [
            _Chain(sampler, self._density.program.for_another_thread(), self._frame, start, seed)
            for start, seed in zip(self._chain_starts, seeds, strict=True)
        ]

    def sample(self, draws: int) -> dict[str, xr.Dataset]:
        self._advance(self._sampler.tune + draws, "Sampling")
        kept = slice(self._sampler.tune, self._sampler.tune + draws)
        statistics_by_chain = [chain.statistics(kept) for chain in self._chains]
        self._chain_starts = [chain.draws[kept][-1].copy() for chain in self._chains]

        coordinates = [chain.draws[kept] for chain in self._chains]
        posterior = self._target.variables(coordinates, self._frame.position_of)

        dims = ("chain", "draw")
        statistics = {
            name: (dims, np.stack([of_chain[name] for of_chain in statistics_by_chain]))
            for name in STATISTICS
        }
        labels = {dim: posterior[dim] for dim in dims}
        return {"posterior": posterior, "sample_stats": xr.Dataset(statistics, labels)}

    def close(self) -> None:
        for chain in self._chains:
            chain.stop()

    def _refit_frame(self, sampler: "Sampler") -> None:
        """Fit the frame to the draws of a short pilot run, which is a first part of the warm-up."""
        tune = min(sampler.tune, _PILOT_TUNE)
        draws = sampler.refit_draws
        self.tune_again(replace(sampler, tune=tune, draws=draws, chosen=frozenset(["draws"])))
        with closing(self):
            self._advance(tune + draws, "Warming up")
            kept = slice(tune, tune + draws)
            coordinates = np.concatenate([chain.draws[kept] for chain in self._chains])
        gradients = self._density.at_each(self._frame.position_of(coordinates)).gradients
        refit = refitted(self._frame, coordinates, gradients)
        self._frame = refit.frame
        last_of_each_chain = refit.coordinates[draws - 1 :: draws]
        self._chain_starts = list(last_of_each_chain)

    def _advance(self, goal: int, title: str) -> None:
        """Run the chains, as many at once as there are cores, until each has made `goal` draws."""

        def draws_done() -> int:
            return sum(min(chain.count, goal) for chain in self._chains)

        waiting = [chain for chain in self._chains if chain.count < goal]
        running: list[_Chain] = []
        total = goal * len(self._chains)
        next_report = 0.0
        with progress_bar(title, draws_done(), total, shown=self._progress) as show_done:
            while waiting or running:
                while waiting and len(running) < self._sampler.parallel_chains:
                    next_chain = waiting.pop(0)
                    next_chain.run()
                    running.append(next_chain)
                running = [chain for chain in running if not chain.pauses_at(goal)]
                if time.monotonic() > next_report:
                    next_report = time.monotonic() + _REPORT_SECONDS
                    show_done(draws_done())
            show_done(total)


class _FrameArrays(NamedTuple):
    """A frame as the machine reads it."""

    origin_and_moves: np.ndarray
    movers: np.ndarray


class _Chain:
    """One chain, which nutpie runs on a thread of its own.

    The first `count` rows of its `draws` hold their coordinates in the frame.
    """

    def __init__(
        self, sampler: "Sampler", program: Program, frame: Frame, start: np.ndarray, seed: int
    ) -> None:
        self._sampler = sampler
        self._program = program
        self._start = start
        self._seed = seed
        self._frame_arrays = _FrameArrays(
            origin_and_moves=np.ascontiguousarray(np.vstack([frame.origin, frame.moves])),
            movers=np.flatnonzero(frame.has_axis),
        )
        self.draws = np.empty((sampler.tune + sampler.most_draws, len(start)))
        header = program.header_in(*self._frame_arrays)
        draw_count = 0
        self._shared = np.r_[header, draw_count, self.draws.ctypes.data, self.draws.shape]
        self._nutpie: Any = None  # its sampler, from the first run until it ends
        self._final_trace: Any = None  # once it has ended

    @property
    def count(self) -> int:
        """The draws so far, with those of the warm-up."""
        return int(self._shared[_DRAW_COUNT])

    def run(self) -> None:
        """Start or resume the chain, without waiting for it."""
        if self._nutpie is not None:
            self._nutpie.resume()
            return
        takes_normal_steps = has_normal_steps() and len(self._start) >= _MANY_COORDINATES
        step_settings = _NORMAL_STEPS if takes_normal_steps else {}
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
            **step_settings,
        )

    def pauses_at(self, goal: int) -> bool:
        """Wait a moment, and say whether the chain has `goal` draws. If so, it is paused.

        A draw is counted before it is stored, so the chain makes one more.
        """
        self._program.raise_any_failure()
        with suppress(TimeoutError):  # it has not ended
            self._final_trace = self._nutpie.wait(timeout=_POLL_SECONDS).get_arrow_trace()
            self._nutpie = None
            return True
        if self.count > goal:
            self._nutpie.pause()
            return True
        return False

    def statistics(self, draws: slice) -> dict[str, np.ndarray]:
        """nutpie's statistics of these draws, such as `diverging`, by name."""
        trace = self._final_trace
        if trace is None:
            trace = self._nutpie.inspect().get_arrow_trace()
        _, tables_by_chain = trace
        (table,) = tables_by_chain
        columns = {name: pa.array(table.column(name))[draws] for name in STATISTICS}
        return {name: column.to_numpy(zero_copy_only=False) for name, column in columns.items()}

    def stop(self) -> None:
        """End the chain for good."""
        if self._nutpie is not None:
            self._nutpie.cancel()
            self._nutpie = None

    def _model(self) -> Any:
        """The machine, as nutpie takes a model.

        nutpie itself stores only each draw's number, since it copies all its draws to show any.
        `_record` keeps their coordinates.
        """
        start = self._start  # so that nutpie's function does not hold on to this chain
        return nutpie_model(
            dims={"number": ()},
            compiled_logp_func=machine.entry(),
            compiled_expand_func=_recorder(),
            initial_point_func=lambda seed: start,
            # Their memory must outlast the sampler.
            shared_data={"owners": (self._program, self._frame_arrays, self.draws)},
            user_data=self._shared,
            n_expanded=1,
            shape_info=(["number"], [slice(0, 1)], [()]),
            _n_dim=len(start),
            _shapes={"number": ()},
            _coords={},
        )


@cache
def _recorder() -> Any:
    """`_record`, as a C function."""
    floats = CPointer(double)
    return c_function(_record, int64(uint64, uint64, floats, floats, CPointer(int64)))


def _record(_size: int, _stored_size: int, coordinates: Any, stored: Any, shared: Any) -> int:
    """Copy a draw to its chain's table, and give nutpie the draw's number to store.

    nutpie calls it once for each draw. It takes 1 as a failure.
    """
    number = shared[_DRAW_COUNT]
    size = shared[_TABLE_COLUMNS]
    if number >= shared[_TABLE_ROWS]:
        return 1
    row = shifted(floats_from(shared[_TABLE_POINTER]), number * size)
    for index in range(size):
        row[index] = coordinates[index]
    stored[0] = number
    shared[_DRAW_COUNT] = number + 1
    return 0
