"""A rough fit of a user's formula, which tells the sampler how to move the terms in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_expression

from bayesmort.compiler.graphs import Tensor, interpreted
from bayesmort.models.coordinates import Evidence
from bayesmort.models.formula.formula import Formula
from bayesmort.models.likelihoods import working
from bayesmort.models.likelihoods.likelihood import Likelihood
from bayesmort.models.likelihoods.membership import Membership
from bayesmort.models.scoring import Unknown
from bayesmort.models.setting import Setting
from bayesmort.models.terms import assembly
from bayesmort.models.terms.correlated_walks import unknown_walk
from bayesmort.models.terms.guide import PilotGuide
from bayesmort.models.terms.lee_carter import LeeCarterTerm
from bayesmort.models.terms.level import AgeLevel
from bayesmort.models.terms.pilot import Pilot, pilot_in
from bayesmort.models.terms.rough_fit import RoughFit, fit_roughly, unknown_level, unknowns_of
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values

_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class FormulaGuide(PilotGuide):
    """It has a pilot for each Lee-Carter term by its prefix, and for each walk by its name.

    It has a `rough_fit` if any term needs one.
    """

    formula: Formula
    likelihood: Likelihood
    products: Mapping[str, Pilot]
    walks: Mapping[str, Pilot]
    rough_fit: RoughFit | None

    def evidence(self, full_names: Sequence[str], built: Values) -> Evidence:
        assert self.rough_fit is not None
        return self.rough_fit.evidence(full_names, built)

    def pilot_of_product(self, prefix: str) -> Pilot:
        return self.products.get(prefix, self.pilot)

    def pilot_of_walk(self, full_name: str) -> Pilot:
        return self.walks[full_name]

    def mean_above_level(self, values: Values) -> Tensor:
        """It is the formula with every level that is still to come at 0."""
        no_levels = dict.fromkeys(self.formula.variables, np.zeros_like(self.pilot.a))
        log_rates = self.formula.graph(no_levels | dict(values))
        mean = (log_rates * self.pilot.year_shares).sum(axis=1)
        if isinstance(self.likelihood, Membership):
            return mean + self.likelihood.skew(values["a_left"], values["a_right"])
        return mean


def formula_guide(
    terms: Sequence[Term], formula: Formula, likelihood: Likelihood, setting: Setting
) -> FormulaGuide:
    """Make the guide. This also tries the formula once, and refuses one that cannot work."""
    pilot = pilot_in(setting, has_scatter=likelihood.has_scatter)
    products = lee_carter_pilots(terms, setting, likelihood)
    trial = _TrialGuide(pilot, products, unknowns_of(terms, formula.grid, units={}))
    start = _starting_values(terms, setting, trial)
    walks = _walk_pilots(trial.walk_names, formula, start, pilot)
    rough_fit = _rough_fit(terms, formula, start, trial, likelihood)
    return FormulaGuide(pilot, formula, likelihood, products, walks, rough_fit)


def lee_carter_pilots(
    terms: Sequence[Term], setting: Setting, likelihood: Likelihood
) -> dict[str, Pilot]:
    """The pilot of each `LeeCarterTerm`, by its prefix. Each fits what the one before it leaves."""
    pilots: dict[str, Pilot] = {}
    pilot = None
    for term in terms:
        if isinstance(term, LeeCarterTerm):
            if pilot is None:
                pilot = pilot_in(setting, has_scatter=likelihood.has_scatter)
            else:
                pilot = pilot.of_residuals(has_scatter=likelihood.has_scatter)
            pilots[term.prefix] = pilot
    return pilots


@dataclass(frozen=True, eq=False)
class _TrialGuide(PilotGuide):
    """It starts the level at the pilot's, and notes which walks ask for a pilot."""

    products: Mapping[str, Pilot]
    unknowns: Mapping[str, Unknown]
    walk_names: list[str] = field(default_factory=list)

    def mean_above_level(self, values: Values) -> np.ndarray:
        return self.pilot.mean_log_rate.mean - self.pilot.a

    def evidence(self, full_names: Sequence[str], built: Values) -> Evidence:
        size = sum(len(self.unknowns[name].moves) for name in full_names)
        return Evidence(np.zeros((size, size)), np.zeros(size))

    def pilot_of_product(self, prefix: str) -> Pilot:
        return self.products.get(prefix, self.pilot)

    def pilot_of_walk(self, full_name: str) -> Pilot:
        self.walk_names.append(full_name)
        return super().pilot_of_walk(full_name)


def _starting_values(
    terms: Sequence[Term], setting: Setting, guide: _TrialGuide
) -> dict[str, np.ndarray]:
    """Plausible values of all the variables, at which the formula is examined.

    The terms are built in a model of their own, and take their values where PyMC would start, in
    the middle of their priors. But a product b k takes its pilot's values, and a walk is 0.
    """
    values: dict[str, Tensor] = {}
    coords = {"age": setting.data.ages, "year": setting.data.years}
    with pm.Model(coords=coords, model=None) as trial:
        for term in assembly.in_building_order(terms):
            values |= assembly.add_term(term, setting, dict(values), guide)

    middles = make_initial_point_expression(
        free_rvs=trial.free_RVs,
        rvs_to_transforms=trial.rvs_to_transforms,
        initval_strategies=trial.rvs_to_initial_values,
    )
    at_middles = interpreted(trial.free_RVs, list(values.values()))
    start = dict(zip(values, at_middles(*interpreted([], middles)()), strict=True))
    for prefix, pilot in guide.products.items():
        start |= {f"{prefix}b": pilot.b, f"{prefix}k": pilot.k}
    return start | {name: np.zeros_like(guide.pilot.k) for name in guide.walk_names}


def _rough_fit(
    terms: Sequence[Term],
    formula: Formula,
    start: Mapping[str, np.ndarray],
    trial: _TrialGuide,
    likelihood: Likelihood,
) -> RoughFit | None:
    """That of the terms that need one, with the levels and the walks. The rest stay at `start`."""
    grid = formula.grid
    unknowns = dict(trial.unknowns)
    if not unknowns:
        return None
    levels = [f"{term.prefix}a" for term in terms if isinstance(term, AgeLevel)]
    unknowns |= dict.fromkeys(levels, unknown_level(grid))
    unknowns |= dict.fromkeys(
        trial.walk_names, unknown_walk(grid, 1, has_level=False, has_drift=True)
    )
    log_rates = working.log_rates(grid.data)
    return fit_roughly(
        formula.function(start),
        grid,
        log_rates,
        start,
        unknowns,
        has_scatter=likelihood.has_scatter,
    )


def _walk_pilots(
    names: Sequence[str], formula: Formula, start: Mapping[str, np.ndarray], pilot: Pilot
) -> dict[str, Pilot]:
    """Each walk as the k of a Lee-Carter model, whose b is the walk's effect on the log rates.

    The paths are those of weighted least squares in each year.
    """
    at_start = formula.checked(start)
    if not names:
        return {}
    nudged = [formula.checked({**start, name: start[name] + _NUDGE}) for name in names]
    effects = np.array([(log_rates - at_start).mean(axis=1) / _NUDGE for log_rates in nudged])

    unexplained = pilot.log_rates - at_start
    unexplained -= (pilot.year_shares * unexplained).sum(axis=1, keepdims=True)
    information = np.einsum("ix,xt,jx->tij", effects, pilot.weight, effects)
    score = np.einsum("ix,xt->ti", effects, pilot.weight * unexplained)
    paths = np.einsum("tij,tj->it", np.linalg.pinv(information, rcond=1e-8), score)
    residual = unexplained - effects.T @ paths
    return {
        name: replace(pilot, b=effect, k=path, residual=residual)
        for name, effect, path in zip(names, effects, paths, strict=True)
    }
