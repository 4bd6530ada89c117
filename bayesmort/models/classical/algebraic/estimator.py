"""The estimator that fuzzifies the log rates, and fits Ã + B̃ K̃ to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.defuzzification import centroid
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.models.classical import bilinear, period_index
from bayesmort.models.classical.algebraic.descent import MOST_STEPS, Solution
from bayesmort.models.classical.algebraic.fuzzifications import Fuzzification, Spreads
from bayesmort.models.classical.algebraic.table import CENTRES, Curves, Table, is_by_year
from bayesmort.models.classical.estimator import Estimates, Estimator
from bayesmort.models.classical.variables import VARIABLES, variables_named
from bayesmort.models.constraint import constraint_for, constraint_notes
from bayesmort.models.variables import Variable

Solver = Callable[[Table, Spreads], Solution]
_UNSETTLED = f"The objective was still falling after {MOST_STEPS:,} steps: this is not its minimum."


@dataclass(frozen=True, kw_only=True)
class AlgebraicEstimator(Estimator):
    """One paper's way to fit Ã + B̃ K̃, and then the ARIMA process of k.

    Attributes
    ----------
    spread_names
        The curves that it estimates besides a, b and k.
    fuzzify
        Gives the observed log rates their spreads.
    solve
        Finds the curves at the minimum of the paper's objective, with b at any scale.
    surface
        Gives the curves' fuzzy log rates over (age, year).
    arima, defuzzify
        The model's options of those names.
    held_spreads
        The spreads by year that a forecast holds at their last value. The others follow their
        mean drift.
    product_multiple
        How many times b k enters the log rates' centre. The `surface` gives their spreads.
    cautions
        Notes that every fit carries.
    """

    spread_names: tuple[str, ...]
    fuzzify: Fuzzification
    solve: Solver
    surface: Callable[[Curves], FuzzyNumber]
    arima: tuple[int, int, int]
    defuzzify: bool
    held_spreads: tuple[str, ...] = ()
    product_multiple: int = 1
    cautions: tuple[str, ...] = ()

    def variables(self) -> dict[str, Variable]:
        return variables_named(*CENTRES, *self.spread_names)

    @property
    def years_needed(self) -> int:
        return period_index.years_needed(self.arima)

    def estimate(self, data: MortalityData) -> Estimates:
        log_rates, notes = raw_log_rates(data)
        estimable = bilinear.estimable(data)
        has_b = estimable.has_b
        has_k = estimable.has_k
        table = Table(log_rates[has_b][:, has_k], data, has_b, has_k)
        spreads = self.fuzzify(table)
        solution = self.solve(table, spreads)

        curves = table.completed(solution.curves)
        constraint = _constraint_keeping_signs(curves["b"])
        curves = _rescaled(curves, constraint @ curves["b"])
        # An age that borrows its b still has its own level, if it has any data.
        levels = bilinear.levels(data, log_rates, self.product_multiple * curves["b"], curves["k"])
        curves["a"] = np.where(has_b, curves["a"], levels)

        parameters = xr.Dataset(
            {name: (VARIABLES[name].over, curve) for name, curve in curves.items()},
            {"age": data.ages, "year": data.years},
        )
        parameters["fuzzified_left"] = table.labelled(spreads.left)
        parameters["fuzzified_right"] = table.labelled(spreads.right)
        parameters["objective"] = solution.value
        process = period_index.estimate(curves["k"], has_k, self.arima)

        notes += estimable.notes + spreads.notes + constraint_notes(constraint)
        if not solution.is_settled:
            notes += (_UNSETTLED,)
        return Estimates(parameters.merge(process), notes + self.cautions)

    def fitted(
        self, data: MortalityData, draws: xr.Dataset, replicates: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        paths = period_index.fitted_paths(draws, replicates)
        return self._log_rates(self._curves_in(draws), paths)

    def projected(
        self,
        data: MortalityData,
        draws: xr.Dataset,
        horizon: int,
        replicates: int,
        rng: np.random.Generator,
    ) -> FuzzyNumber:
        has_k = bilinear.years_with_data(data)
        curves = self._curves_in(draws)
        for name in filter(is_by_year, curves):
            curves[name] = self._continued(name, curves[name], has_k, horizon)
        paths = period_index.projected_paths(draws, has_k, horizon, replicates, rng)
        return self._log_rates(curves, paths)

    def _curves_in(self, draws: xr.Dataset) -> Curves:
        return {name: draws[name].values[:, 0] for name in self.variables()}

    def _continued(
        self, name: str, curve: np.ndarray, is_known: np.ndarray, horizon: int
    ) -> np.ndarray:
        """A curve by year, in the data's last year and in `horizon` more.

        Unless it is held, it is the mean of a random walk with drift.
        """
        if name in self.held_spreads:
            return np.full(horizon + 1, curve[is_known][-1])
        extended = bilinear.through_gaps(curve[is_known], np.pad(is_known, (0, horizon)))
        return extended[-horizon - 1 :]

    def _log_rates(self, curves: Curves, paths: np.ndarray) -> FuzzyNumber:
        """The curves' fuzzy log rates, along each path of k. All paths share the spreads."""
        surface = self.surface(curves)
        product = curves["b"][:, None, None] * paths
        centre = curves["a"][:, None, None] + self.product_multiple * product
        # Least squares can take a spread below 0, in a forecast above all.
        left = np.maximum(surface.left, 0)[..., None]
        right = np.maximum(surface.right, 0)[..., None]
        kind = type(surface)
        log_rates = kind(*np.broadcast_arrays(centre, left, right))
        return kind(centroid(log_rates)) if self.defuzzify else log_rates


def _constraint_keeping_signs(b: np.ndarray) -> np.ndarray:
    """The c of c·b = 1, such that c·b is positive as it stands.

    That is Σb = 1 where it can be. Rescaling by a negative sum would change the spreads' signs.
    """
    constraint = constraint_for(b)
    return np.where(b < 0, -1.0, 1.0) if constraint @ b < 0 else constraint


def _rescaled(curves: Curves, scale: float) -> Curves:
    """With B̃ divided by the scale and K̃ multiplied by it, which changes no log rate.

    The left and right spreads of CNMM's 2021 form multiply only each other, and stay as they are.
    """
    factors = {"b": 1 / scale, "b_spread": 1 / scale, "k": scale, "k_spread": scale}
    return {name: curve * factors.get(name, 1) for name, curve in curves.items()}
