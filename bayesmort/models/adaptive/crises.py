"""Crises: pandemics, wars and bad winters, whose excess is mostly upward and fades.

In mode j and year t the excess log rate is normal, given the year's size (`crisis_sizes`):

    mean      = shock rise[t] (usual_crisis[j] + pattern[j, t])
    variance  = shock² crisis[t]

The mean makes it mostly upward. The variance is a part of `Modes.variances`, so the Kalman filter
integrates out how far each year departs from that mean, in size and in age pattern.

`pattern` lets a war strike other ages than a pandemic. In the first few modes it has independent
values, `crisis_pattern`, at the *eras*. Those are evenly spaced back from the last year, and it
turns from each to the next.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.adaptive.crisis_sizes import Fading, rise_of
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.onset_coordinates import OnsetCoordinates
from bayesmort.models.adaptive.pilot import AdaptivePilot
from bayesmort.models.adaptive.priors import CRISIS_PATTERN, CRISIS_PERSISTENCE
from bayesmort.models.coordinates import Law, sample_in
from bayesmort.models.graph import Graph, prior_distribution
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.terms.future import Future
from bayesmort.models.variables import Values, Variable
from bayesmort.sampling.densities import Stated, record_for_log_prior

CRISIS = Variable("year", label="Added variance / shock²", log_axis=True)
_ORDINARY_ONSET = 1.0  # the most without a new crisis: it doubles the variance of a calm shock
# For the chains' start alone: a guess of the persistence, and the share of the pilot's variance
# that a crisis needs once it also has a mean.
_USUAL_PERSISTENCE = 0.5
_SHARE_OF_PILOT = 0.25


class Crises(ABC):
    """What `AdaptivePaths` needs of its crises. Arrays of draws have the draws first."""

    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """`crisis`, and any others."""

    @abstractmethod
    def priors(self) -> dict[str, DefaultPrior]:
        """Those besides that of `crisis_onset`."""

    @abstractmethod
    def add(self, graph: Graph, modes: Modes, pilot: AdaptivePilot) -> Values:
        """Add the parameters, and give the `variables`."""

    @abstractmethod
    def continued(self, modes: Modes, fitted: Values, future: Future, may_begin: bool) -> Values:
        """The `variables` over the fitted years and the new ones, in which a crisis `may_begin`."""

    @abstractmethod
    def mean_excess(self, modes: Modes, parameters: Values, horizon: int) -> Any:
        """Over (mode, time), for graphs or for arrays of draws."""


@dataclass(frozen=True)
class FadingCrises(Crises):
    """The module's equations. `persistence` is learnt if it is None."""

    persistence: float | None

    def variables(self) -> dict[str, Variable]:
        return {"crisis": CRISIS, "crisis_pattern": Variable(("crisis_mode", "era"))}

    def priors(self) -> dict[str, DefaultPrior]:
        learnt = {"crisis_persistence": CRISIS_PERSISTENCE} if self.persistence is None else {}
        return learnt | {"crisis_pattern": CRISIS_PATTERN}

    def add(self, graph: Graph, modes: Modes, pilot: AdaptivePilot) -> Values:
        year_count = len(graph.data.years)
        parameters = {}
        if self.persistence is None:
            parameters["crisis_persistence"] = graph.prior("crisis_persistence")
        fading = self._fading(modes, parameters)

        guess = self._fading(modes, {"crisis_persistence": _USUAL_PERSISTENCE})
        of_crises = guess.onsets_from(_SHARE_OF_PILOT * pilot.crisis, year_count)
        start = np.maximum(of_crises, np.minimum(pilot.crisis, np.median(pilot.crisis)))
        crisis = add_crisis(
            graph,
            OnsetCoordinates(pilot, start),
            fading.crises_from,
            lambda crises: fading.onsets_from(crises, year_count),
        )

        mode_count = int(modes.constant("pattern_modes"))
        graph.add_dimension("crisis_mode", np.arange(mode_count) + 1)
        graph.add_dimension("era", _eras(modes, horizon=0))
        return {"crisis": crisis, "crisis_pattern": graph.prior("crisis_pattern")}

    def continued(self, modes: Modes, fitted: Values, future: Future, may_begin: bool) -> Values:
        """Later eras' patterns come from their prior."""
        onsets = new_onsets(future, may_begin)
        fading = self._fading(modes, fitted)
        if not may_begin:
            fading = fading._replace(relapse=0)
        crises = fading.continued(fitted["crisis"][:, -1], onsets, modes.constant("highest_rise"))
        draw_count, mode_count, era_count = fitted["crisis_pattern"].shape
        new_era_count = len(_eras(modes, horizon=onsets.shape[1])) - era_count
        patterns = future.from_prior("crisis_pattern", (draw_count, mode_count, new_era_count))
        return {
            "crisis": np.concatenate([fitted["crisis"], crises], axis=-1),
            "crisis_pattern": np.concatenate([fitted["crisis_pattern"], patterns], axis=-1),
        }

    def mean_excess(self, modes: Modes, parameters: Values, horizon: int) -> Any:
        pattern = parameters["crisis_pattern"] @ _era_weights(modes, horizon)
        first_modes = np.eye(len(modes.usual_crisis), int(modes.constant("pattern_modes")))
        by_mode = modes.usual_crisis[:, None] + first_modes @ pattern
        shock = parameters["shock"] / math.sqrt(modes.data.periods.step)
        size = shock[..., None] * rise_of(parameters["crisis"])
        return size[..., None, :] * by_mode

    def _fading(self, modes: Modes, parameters: Values) -> Fading:
        persistence = self.persistence
        if persistence is None:
            persistence = parameters["crisis_persistence"]
        return Fading(persistence**modes.data.periods.step, modes.constant("relapse"))


def add_crisis(
    graph: Graph,
    coordinates: OnsetCoordinates,
    crises_from: Callable[[Tensor], Tensor],
    onsets_from: Callable[[Tensor], Tensor],
) -> Tensor:
    """Add each year's `crisis_onset`, and keep the `crisis` that follows from the onsets."""
    name = graph.name("crisis_onset")
    law = Law(lambda: prior_distribution(graph, "crisis_onset", coordinates.size))
    onsets = sample_in(coordinates, name, law)
    crisis = graph.keep("crisis", crises_from(onsets.value))
    record_for_log_prior(onsets.free, {name: Stated(law.distribution(), onsets_from(crisis))})
    return crisis


def new_onsets(future: Future, may_begin: bool) -> np.ndarray:
    """Over (draw, year to come), from their prior. If no crisis `may_begin`, all are ordinary."""
    horizon, draw_count = future.shape("year")
    onsets = future.from_prior("crisis_onset", (draw_count, horizon))
    return onsets if may_begin else np.minimum(onsets, _ORDINARY_ONSET)


def _years(modes: Modes, horizon: int) -> np.ndarray:
    """The fitted years, and the new ones."""
    return np.r_[modes.data.years, modes.data.periods.following(horizon)]


def _eras(modes: Modes, horizon: int) -> np.ndarray:
    """Evenly spaced years, of which one is the last fitted year. They span all the `_years`."""
    spacing = int(modes.constant("era_years"))
    last_fitted = modes.data.years[-1]
    first, last = (_years(modes, horizon)[[0, -1]] - last_fitted) / spacing
    return last_fitted + spacing * np.arange(math.floor(first), math.ceil(last) + 1)


def _era_weights(modes: Modes, horizon: int) -> np.ndarray:
    """Over (era, time). Two eras share each year, as a cosine and a sine, keeping its variance."""
    distances = np.abs(_eras(modes, horizon)[:, None] - _years(modes, horizon))
    return np.cos(np.pi / 2 * np.minimum(distances / modes.constant("era_years"), 1))
