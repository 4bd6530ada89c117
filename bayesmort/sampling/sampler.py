"""The settings of NUTS, the choice of its engine, and going on where a run falls short."""

import math
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayesmort.compiler.reference import DensityFunction, StartError
from bayesmort.errors import CompilationError, EngineWarning
from bayesmort.sampling import remedies
from bayesmort.sampling.compat import has_normal_steps
from bayesmort.sampling.diagnostics import (
    DEEPEST,
    MIN_ESS,
    STATISTICS,
    Diagnostics,
    diagnose,
    with_our_names,
)
from bayesmort.sampling.frames import Frame, laplace_frame
from bayesmort.sampling.modes import LEAST_CURVATURE
from bayesmort.sampling.names import FREE, is_free
from bayesmort.support.arguments import ENGINES, check_choice, check_count, check_seed, check_share
from bayesmort.support.garbage import collector_paused
from bayesmort.support.threads import usable_cores

_PYMC_TUNE = 1000  # its adaptation is slower than nutpie's
_LONGEST = 4  # a run goes on to at most this many times its draws
_CAREFUL_TARGET = 0.98
_UNSETTLED_RHAT = 1.03


class Run(NamedTuple):
    """A posterior's draws. `diagnostics` are those of the `groups`, if already worked out."""

    groups: dict[str, xr.Dataset]
    notes: tuple[str, ...] = ()
    diagnostics: Diagnostics | None = None


class _Retuning(NamedTuple):
    """Other settings with which to go on, and a clause for the fit's notes that says why."""

    sampler: "Sampler"
    cause: str


class Chains(Protocol):
    """What an engine makes of a sampler, a model, and whether to show its progress."""

    def sample(self, draws: int) -> dict[str, xr.Dataset]:
        """Go on until each chain has this many draws. It returns `posterior` and `sample_stats`."""

    def tune_again(self, sampler: "Sampler") -> None:
        """Go on from where the chains are, with other settings. Their draws become warm-up."""

    def close(self) -> None:
        """Release whatever the chains hold."""


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """The settings of `BayesianModel.fit`, which explains them.

    Attributes
    ----------
    whitened
        Whether to move in the frame of the posterior's Laplace approximation. That suits a model
        with up to a few hundred strongly correlated parameters.
    standardised
        The names of the free vectors that need no axes of their own in that frame.
    checked_by_laplace
        Those among them that some data leave far from standardised. The mode is then no guide to
        the other parameters, so Laplace's approximation must warn.
    least_curvature
        It bounds the length of that frame's axes.
    refit_draws
        The draws of each chain to which the default engine then refits that frame, if any. They
        suit a posterior that the curvature at its mode describes poorly.
    max_depth
        A draw takes fewer than 2**max_depth steps.
    chosen
        The names of the settings that the user gave, which are never changed.
    """

    draws: int = 1000
    tune: int
    chains: int = 4
    cores: int | None = None
    target_accept: float
    seed: int | None = None
    engine: str = "nutpie"
    whitened: bool = False
    standardised: tuple[str, ...] = ()
    checked_by_laplace: tuple[str, ...] = ()
    least_curvature: float = LEAST_CURVATURE
    refit_draws: int = 0
    max_depth: int = DEEPEST
    chosen: frozenset[str] = frozenset()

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
        """The number of chains that run at once."""
        return int(min(self.chains, self.cores or usable_cores()))

    @property
    def most_draws(self) -> int:
        """The most draws to which a chain may go on."""
        return self.draws if "draws" in self.chosen else _LONGEST * self.draws

    def frame(self, model: pm.Model, density: DensityFunction, values: list[np.ndarray]) -> Frame:
        """The coordinates that the chains move in. `values` are the free variables' first ones."""
        start = np.concatenate([np.ravel(value) for value in values])
        if not self.whitened:
            return Frame.about(start)
        has_axis = self.has_axis(model, list(map(np.shape, values)))
        return laplace_frame(density, start, has_axis, self.least_curvature)

    def has_axis(self, model: pm.Model, shapes: Sequence[tuple[int, ...]]) -> np.ndarray:
        """For each entry of a position, whether it is of a variable that is not `standardised`."""
        return ~is_entry_of(self.standardised, model, shapes)

    def changed(self, **settings: Any) -> Self:
        """The sampler with these settings.

        A higher `target_accept` gives smaller steps, so the cap on their number rises with it. It
        doubles each time that the share of rejections falls to an eighth.
        """
        sampler = replace(self, **settings)
        fall_in_rejections = (1 - self.target_accept) / (1 - sampler.target_accept)
        extra_depth = max(round(math.log2(fall_in_rejections) / 3), 0)
        return replace(sampler, max_depth=min(self.max_depth + extra_depth, DEEPEST))

    def with_choices(self, **settings: Any) -> Self:
        """The sampler with the user's own settings, which it will then never change.

        Chains of a set length cannot go on, so each of their draws may take more steps.
        """
        sampler = self.changed(**settings, chosen=frozenset(settings))
        return sampler._one_level_deeper() if "draws" in settings else sampler

    def run(self, model: pm.Model, progress: bool) -> Run:
        """Sample the model, into the groups `posterior` and `sample_stats`.

        The latter's attributes name the `engine` that ran, with a `note` if it had to take over.
        """
        with warnings.catch_warnings():
            # It concerns PyTensor's C code, which does little of the work.
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
            if self.engine == "pymc":
                return self._by_pymc(model, progress)
            try:
                return self._by_nutpie(model, progress)
            except (CompilationError, StartError, MemoryError, Warning):
                raise
            except Exception as cause:  # a changed private interface can raise anything
                first_line, _, _ = str(cause).strip().partition("\n")
                reason = f"{type(cause).__name__}: {first_line}"
            note = (
                f"The default engine failed ({reason}), so PyMC's slower sampler took over. "
                "Unless the model's own code is the cause, a library may have changed: reinstall "
                "bayesmort to get versions that suit it."
            )
            warnings.warn(note, EngineWarning, stacklevel=3)
            run = self._by_pymc(model, progress)
        run.groups["sample_stats"].attrs["note"] = note
        return run._replace(notes=(*run.notes, note))

    def _one_level_deeper(self) -> Self:
        return replace(self, max_depth=min(self.max_depth + 1, DEEPEST))

    def _by_nutpie(self, model: pm.Model, progress: bool) -> Run:
        # Imported here, since the import itself fails if a private name has gone.
        from bayesmort.sampling.nutpie_engine import NutpieChains

        sampler = self
        if self.standardised and not has_normal_steps():  # among so many, other steps are halved
            sampler = self._one_level_deeper()
        with collector_paused(), closing(NutpieChains(sampler, model, progress)) as chains:
            return sampler._until_converged(chains)

    def _by_pymc(self, model: pm.Model, progress: bool) -> Run:
        """Sample with PyMC, without the short warm-up and the cap that were chosen for nutpie."""
        from bayesmort.sampling.pymc_engine import PymcChains

        tune = self.tune if "tune" in self.chosen else _PYMC_TUNE
        sampler = replace(self, engine="pymc", tune=tune, max_depth=DEEPEST)
        return sampler._until_converged(PymcChains(sampler, model, progress))

    def _until_converged(self, chains: Chains) -> Run:
        """Sample until the checks pass, or nothing that the user has left open is likely to help.

        Each chain's draws from `first` to `stop` are kept.
        """
        sampler: Sampler = self
        notes = []
        first = 0
        stop = self.draws
        while True:
            groups = _from_draw(first, sampler._described(chains.sample(stop)))
            diagnostics = _diagnosed(groups)
            count = stop - first
            can_go_on = stop < self.most_draws
            retuning = sampler._retuning(diagnostics, can_go_on)
            if can_go_on and _settled_late(groups, diagnostics):
                first += count // 2
                stop = min(stop + count // 2, self.most_draws)
            elif retuning is not None:
                sampler = retuning.sampler
                first = 0
                stop = self.draws
                chains.tune_again(sampler)
                notes.append(f"{retuning.cause}, and the earlier draws count as warm-up.")
            elif can_go_on and remedies.needs_more_draws(diagnostics):
                needed_count = 100 * math.ceil(count * remedies.shortfall(diagnostics) / 100)
                stop = min(first + needed_count, self.most_draws)
            else:
                break
        if stop > self.draws:
            notes.append(f"{self.draws:,} draws fell short, so each chain went on to {stop:,}.")
        if first:
            notes.append(f"A chain settled late, so the first {first:,} draws count as warm-up.")
        return Run(groups, tuple(notes), diagnostics)

    def _retuning(self, diagnostics: Diagnostics, can_go_on: bool) -> _Retuning | None:
        """Other settings, if more draws alone would not mend the run."""
        if remedies.needs_deeper_trees(diagnostics, self.max_depth):
            cause = "The chains mixed slowly, so they went on with more steps in each draw"
            return _Retuning(replace(self, max_depth=DEEPEST), cause)
        can_take_care = "target_accept" not in self.chosen and self.target_accept < _CAREFUL_TARGET
        if remedies.needs_smaller_steps(diagnostics, can_go_on) and can_take_care:
            cause = (
                f"{diagnostics.divergences:,} draws diverged, so the chains went on with "
                f"target_accept={_CAREFUL_TARGET}"
            )
            return _Retuning(self.changed(target_accept=_CAREFUL_TARGET), cause)
        return None

    def _described(self, groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
        """The groups with only the STATISTICS that we keep, and with the settings that ran."""
        statistics = with_our_names(groups["sample_stats"])
        kept = statistics[[name for name in STATISTICS if name in statistics]]
        settings = {name: getattr(self, name) for name in ("engine", "target_accept", "max_depth")}
        return groups | {"sample_stats": kept.assign_attrs(settings)}


def is_entry_of(names: Sequence[str], model: pm.Model, shapes: Sequence[Any]) -> np.ndarray:
    """For each entry of a position, whether it is of a variable with one of these names."""
    all_names = [variable.name.removesuffix(FREE) for variable in model.free_RVs]
    return np.repeat(np.isin(all_names, names), list(map(math.prod, shapes)))


def reported(posterior: xr.Dataset) -> xr.Dataset:
    """The posterior without the sampler's own coordinates."""
    return posterior[[name for name in posterior.data_vars if not is_free(name)]]


def _diagnosed(groups: dict[str, xr.Dataset]) -> Diagnostics:
    return diagnose(reported(groups["posterior"]), groups["sample_stats"])


def _from_draw(first: int, groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The later draws, numbered from 0."""
    later = {name: group.isel(draw=slice(first, None)) for name, group in groups.items()}
    return {name: group.assign_coords(draw=group["draw"] - first) for name, group in later.items()}


def _settled_late(groups: dict[str, xr.Dataset], diagnostics: Diagnostics) -> bool:
    """Whether the chains disagree, and far less so in their second halves.

    Chains that are merely slow disagree about twice as much in a half.
    """
    if not diagnostics.max_rhat > _UNSETTLED_RHAT or diagnostics.draws < MIN_ESS:
        return False
    second_halves = _diagnosed(_from_draw(groups["posterior"].sizes["draw"] // 2, groups))
    return second_halves.max_rhat - 1 < (diagnostics.max_rhat - 1) / 2
