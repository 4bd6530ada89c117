"""The term for the adaptive models' cohort effect, whose form `cohort_basis` gives.

It is stationary, so its prior alone tells it from the trends of the paths. It needs no constraint.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.models.adaptive.cohort_basis import CohortBasis
from bayesmort.models.adaptive.guide import AdaptiveGuide
from bayesmort.models.adaptive.paths import batches, with_draws_first
from bayesmort.models.adaptive.priors import COHORT_SIZES
from bayesmort.models.coordinates import sample_normal
from bayesmort.models.graph import Graph, guide_of, setting_of
from bayesmort.models.lexis import Grid
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.setting import Setting
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values, Variable


@dataclass(frozen=True)
class AgeingCohorts(Term):
    """`g_own` by cohort and `g_waves` at the knots, with their sizes.

    It also reports `g`: each cohort's whole effect, averaged over the table's cells that hold it.
    """

    def variables(self) -> dict[str, Variable]:
        return {
            "g_own": Variable("cohort", label="Cohort's own part of the log rate"),
            "g_waves": Variable(("wave", "birth_knot")),
            "g": Variable("cohort", label="Cohort effect on the log rate"),
        }

    def priors(self) -> dict[str, DefaultPrior]:
        return dict(COHORT_SIZES)

    def build(self, graph: Graph) -> None:
        guide = guide_of(graph)
        assert isinstance(guide, AdaptiveGuide)
        evidence = guide.pilot.cohorts
        assert evidence is not None
        basis = basis_in(setting_of(graph))
        wave_count = basis.ageing.shape[1]
        graph.add_dimension("wave", np.arange(wave_count) + 1)
        graph.add_dimension("birth_knot", basis.knots)

        wave_size = graph.prior("cohort_waves")
        scores = sample_normal(evidence.on_waves, graph.name("g_waves"), wave_size)
        waves = graph.keep("g_waves", pt.dot(scores.reshape((wave_count, -1)), basis.knots_root.T))
        own_size = graph.prior("cohort_own")
        own_parts = sample_normal(evidence.on_own(scores), graph.name("g_own"), own_size)
        own_parts = graph.keep("g_own", own_parts)
        of_waves = (pt.dot(waves, basis.from_knots) * basis.mean_ageing).sum(axis=0)
        graph.keep("g", own_parts + of_waves)


def basis_in(setting: Setting) -> CohortBasis:
    """That of the data's own cohorts."""
    return CohortBasis(Grid.of(setting.data), setting.basis)


def fitted_effect(basis: CohortBasis, values: Values) -> Any:
    """Over (age, year) from one draw's values, or over (age, year, draw) from arrays of many."""
    if values["g_own"].ndim == 1:
        return basis.in_cells(values["g_own"], values["g_waves"] @ basis.from_knots)
    waves = np.moveaxis(values["g_waves"], -1, 0) @ basis.from_knots
    return _in_cells_of_draws(basis, values["g_own"].T, waves)


def projected_effect(
    basis: CohortBasis, draws: xr.Dataset, horizon: int, rng: np.random.Generator
) -> np.ndarray:
    """Over (age, year, draw), in the data's last period and in `horizon` more.

    Unborn cohorts take their own parts from the prior, and the waves go on from the knots.
    """
    by_draw = with_draws_first(draws)
    ahead = replace(basis, grid=basis.grid.ahead(horizon))
    new_count = ahead.grid.cohorts[-1] - basis.grid.cohorts[-1]
    draw_count, wave_count, _ = by_draw["g_waves"].shape

    new_own = by_draw["cohort_own"][:, None] * rng.standard_normal((draw_count, new_count))
    own_parts = np.hstack([by_draw["g_own"], new_own])[:, -len(ahead.grid.cohorts) :]
    waves = by_draw["g_waves"] @ ahead.from_knots
    scores = rng.standard_normal((draw_count, wave_count, new_count))
    departures = scores @ ahead.root_given_knots(new_count).T
    waves[..., -new_count:] += by_draw["cohort_waves"][:, None, None] * departures
    return _in_cells_of_draws(ahead, own_parts, waves)


def _in_cells_of_draws(basis: CohortBasis, own_parts: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """The draws are the first axis of the arguments, and the last of the result."""
    effects = [
        basis.in_cells(**batch) for batch in batches({"own_parts": own_parts, "waves": waves})
    ]
    return np.moveaxis(np.concatenate(effects), 0, -1)
