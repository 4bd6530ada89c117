"""The settings of NUTS, and the choice of the engine that runs it."""

import math
import os
import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesmort.arguments import ENGINES, check_choice, check_count, check_seed, check_share
from bayesmort.errors import CompilationError, EngineWarning
from bayesmort.inference import pymc_engine
from bayesmort.inference.diagnostics import DEEPEST, with_our_names
from bayesmort.inference.reference import StartError

FREE = "_free"  # ends the names of the coordinates that NUTS moves in, which are not reported
_STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth", "maxdepth_reached")
_PYMC_TUNE = 1000  # its adaptation is slower than nutpie's


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """The settings of `BayesianModel.fit`, which explains them."""

    draws: int = 1000
    tune: int
    chains: int = 4
    cores: int | None = None
    target_accept: float
    seed: int | None = None
    engine: str = "nutpie"
    whitened: bool = False  # see `Target`
    max_depth: int = DEEPEST  # a draw takes fewer than 2**max_depth steps
    tune_is_chosen: bool = False  # by the user, and so holds for either engine

    def __post_init__(self) -> None:
        check_count("draws", self.draws, least=4)
        check_count("tune", self.tune)
        check_count("chains", self.chains)
        check_count("cores", 1 if self.cores is None else self.cores)
        check_share("target_accept", self.target_accept)
        check_seed(self.seed)
        check_choice("engine", self.engine, ENGINES)

    @property
    def parallel_chains(self) -> int:
        return int(min(self.chains, self.cores or _usable_cores()))

    def changed(self, **settings: Any) -> Self:
        """A higher target gives smaller steps, so a cap on their number rises with it."""
        room = (1 - self.target_accept) / (1 - replace(self, **settings).target_accept)
        depth = min(self.max_depth + max(round(math.log2(room) / 3), 0), DEEPEST)
        tune_is_chosen = self.tune_is_chosen or "tune" in settings
        return replace(self, max_depth=depth, tune_is_chosen=tune_is_chosen, **settings)

    def run(self, model: pm.Model, progress: bool) -> dict[str, xr.Dataset]:
        """The groups `posterior` and `sample_stats`.

        The latter's attributes name the `engine` that ran, with a `note` if it had to take over.
        """
        with threadpool_limits(1), warnings.catch_warnings():
            # It concerns PyTensor's C code, which does little of the work.
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
            if self.engine == "pymc":
                return self._by_pymc(model, progress)
            try:
                return self._by_nutpie(model, progress)
            except (CompilationError, StartError, MemoryError, Warning):
                raise
            except Exception as cause:  # a changed private interface can raise anything
                reason = f"{type(cause).__name__}: {str(cause).strip().partition(chr(10))[0]}"
            note = (
                f"The default engine failed ({reason}), so PyMC's slower sampler took over. "
                "A library may have changed: reinstall bayesmort to get versions that suit it."
            )
            warnings.warn(note, EngineWarning, stacklevel=3)
            groups = self._by_pymc(model, progress)
        return groups | {"sample_stats": groups["sample_stats"].assign_attrs(note=note)}

    def _by_nutpie(self, model: pm.Model, progress: bool) -> dict[str, xr.Dataset]:
        # Imported here, since the import itself fails if a private name has gone.
        from bayesmort.inference import nutpie_engine

        return self._described(nutpie_engine.sample(self, model, progress))

    def _by_pymc(self, model: pm.Model, progress: bool) -> dict[str, xr.Dataset]:
        """The models' short warm-ups and caps on the depth were chosen for nutpie."""
        tune = self.tune if self.tune_is_chosen else _PYMC_TUNE
        sampler = replace(self, engine="pymc", tune=tune, max_depth=DEEPEST)
        return sampler._described(pymc_engine.sample(sampler, model, progress))

    def _described(self, groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
        statistics = with_our_names(groups["sample_stats"])
        kept = statistics[[name for name in _STATISTICS if name in statistics]]
        settings = {name: getattr(self, name) for name in ("engine", "target_accept", "max_depth")}
        return groups | {"sample_stats": kept.assign_attrs(settings)}


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
