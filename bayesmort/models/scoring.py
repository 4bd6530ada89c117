"""Fitting a formula's variables by Fisher's scoring, under linear constraints.

It serves a formula in which a cell depends on a variable only through its own age, year or cohorts.
Classical models maximise their likelihood with it, and Bayesian ones make a rough fit.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from bayesmort.models.lexis import Grid

_NUDGE = 1e-4
_SETTLED = 1e-10  # the fall in the deviance, as a share of it, that an undamped step still promises
_DAMPINGS = np.geomspace(1e-12, 1e6, 19)

Arrays = Mapping[str, np.ndarray]
Surface = Callable[[Arrays], np.ndarray]  # from one value of each variable, over (age, year)


class Unknown(NamedTuple):
    """A variable that is to be fitted.

    Attributes
    ----------
    dimension
        `age`, `year` or `cohort`.
    moves
        Over (entry, any): the ways in which it may leave its starting value.
    roughness
        Over (any, entry): the squares of this matrix times the variable are added to the deviance.
    """

    dimension: str
    moves: np.ndarray
    roughness: np.ndarray | None = None


class Misfit(NamedTuple):
    """A deviance, and over (age, year) the log-likelihood's score and information by the cells."""

    deviance: float
    score: np.ndarray
    information: np.ndarray


class Solution(NamedTuple):
    """The values that were reached, and their deviance with any roughness."""

    values: dict[str, np.ndarray]
    deviance: float
    has_converged: bool


def moves_that_keep(constraints: np.ndarray) -> np.ndarray:
    """Orthonormal `Unknown.moves`, which leave `constraints` times the variable unchanged."""
    return linalg.null_space(constraints) if len(constraints) else np.eye(constraints.shape[1])


class Problem(NamedTuple):
    """A formula on a grid, and how far a surface is from the data."""

    surface: Surface
    grid: Grid
    misfit: Callable[[np.ndarray], Misfit]

    def normal_equations(
        self, values: Arrays, unknowns: Mapping[str, Unknown]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The information and the score by all the unknowns' moves, end to end."""
        surface = self.surface(values)
        misfit = self.misfit(surface)
        effects = self._effects(values, surface, unknowns)
        penalty = linalg.block_diag(*map(_penalty, unknowns.values()))
        weighted = sparse.diags_array(misfit.information.ravel()) @ effects
        information = (effects.T @ weighted).toarray() + penalty
        entries = np.concatenate([values[name] for name in unknowns])
        score = effects.T @ misfit.score.ravel() - penalty @ entries
        moves = linalg.block_diag(*(unknown.moves for unknown in unknowns.values()))
        return moves.T @ information @ moves, score @ moves

    def solved(self, start: Arrays, unknowns: Mapping[str, Unknown], most_rounds: int) -> Solution:
        """Go downhill from the `start`. A step that fails is damped, after Marquardt."""
        values = dict(start)
        deviance = self._deviance(values, unknowns)
        damping_index = 0
        for _ in range(most_rounds):
            information, score = self.normal_equations(values, unknowns)
            promise = score @ _damped_step(information, score, _DAMPINGS[0])
            if promise < _SETTLED * (deviance + 1):
                return Solution(values, deviance, has_converged=True)
            for damping_index in range(max(damping_index - 1, 0), len(_DAMPINGS)):  # noqa: B020
                step = _damped_step(information, score, _DAMPINGS[damping_index])
                trial = _moved(values, unknowns, step)
                trial_deviance = self._deviance(trial, unknowns)
                if trial_deviance < deviance:
                    values, deviance = trial, trial_deviance
                    break
            else:
                break
        return Solution(values, deviance, has_converged=False)

    def _effects(
        self, values: Arrays, surface: np.ndarray, unknowns: Mapping[str, Unknown]
    ) -> sparse.csr_array:
        """The `surface`'s derivatives by the unknowns, over (cell, entry), with cells age by age.

        They are exact where the surface is linear in each variable, as in b k.
        """
        effects = []
        for name, unknown in unknowns.items():
            nudged = self.surface({**values, name: values[name] + _NUDGE})
            by_cell = (nudged - surface).ravel() / _NUDGE
            effects.append(sparse.diags_array(by_cell) @ self.grid.incidence(unknown.dimension))
        return sparse.hstack(effects)

    def _deviance(self, values: Arrays, unknowns: Mapping[str, Unknown]) -> float:
        with np.errstate(all="ignore"):  # a trial may overshoot
            deviance = self.misfit(self.surface(values)).deviance
        for name, unknown in unknowns.items():
            deviance += values[name] @ _penalty(unknown) @ values[name]
        return deviance


def _penalty(unknown: Unknown) -> np.ndarray:
    if unknown.roughness is None:
        return np.zeros((len(unknown.moves),) * 2)
    return unknown.roughness.T @ unknown.roughness


def _damped_step(information: np.ndarray, score: np.ndarray, damping: float) -> np.ndarray:
    scale = np.sqrt(information.diagonal() + 1e-12)
    scaled = information / np.outer(scale, scale) + damping * np.eye(len(score))
    return np.linalg.solve(scaled, score / scale) / scale


def _moved(
    values: Arrays, unknowns: Mapping[str, Unknown], step: np.ndarray
) -> dict[str, np.ndarray]:
    ends = np.cumsum([unknown.moves.shape[1] for unknown in unknowns.values()])
    moved = dict(values)
    for (name, unknown), part in zip(unknowns.items(), np.split(step, ends[:-1]), strict=True):
        moved[name] = values[name] + unknown.moves @ part
    return moved
