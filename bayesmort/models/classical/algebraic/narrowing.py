"""MFLC's own estimator: least squares for the centres, and then spreads that narrow with time.

The log rate has the spread sA - sB sK, where sK is in proportion to time and has the mean 1.
"""

import numpy as np

from bayesmort.maths.fuzzy.fuzzification import least_fuzziness
from bayesmort.maths.fuzzy.pairs import Modified
from bayesmort.models.classical.algebraic.descent import Solution, descend
from bayesmort.models.classical.algebraic.fuzzifications import Spreads
from bayesmort.models.classical.algebraic.least_distance import Distance, SymmetricTriangles
from bayesmort.models.classical.algebraic.table import CENTRES, Curves, Table
from bayesmort.models.lee_carter import fuzzy_surfaces


def fuzzify(table: Table, h: float) -> Spreads:
    """The observations' spreads, which are the fitted model's own."""
    surface = fuzzy_surfaces.modified(_narrowest(table, h).curves)
    return Spreads(surface.left, surface.right)


def solve(table: Table, spreads: Spreads, h: float) -> Solution:
    """The curves. They do not depend on the observations' spreads, which follow from them."""
    return _narrowest(table, h)


def _narrowest(table: Table, h: float) -> Solution:
    """The book's least squares (5.3.15), and then at each age its linear programme (5.3.22).

    Every observation gets a grade of at least h, which in the book is 0.
    """
    sum_of_squares = Distance(_crisp_form, CENTRES, table.log_rates[None], table)
    centres = descend(sum_of_squares, table.centres("svd"), table)

    k_spread = table.time / table.time.mean()
    basis = _spread_basis(k_spread)
    # The membership's sides are monotone if sA ≥ 2 sB sK, and sK is largest in the last year.
    monotone = np.array([[1, -2 * k_spread[-1]]])
    needed_spreads = np.abs(table.residuals(centres.curves)) / (1 - h)
    by_age = [least_fuzziness(needed, basis, monotone) for needed in needed_spreads]
    a_spread, b_spread = np.transpose(by_age)

    spreads = {"a_spread": a_spread, "b_spread": b_spread, "k_spread": k_spread}
    return centres._replace(curves=centres.curves | spreads)


def _crisp_form(curves: Curves) -> np.ndarray:
    """a + b k, as the only coordinate."""
    return (curves["a"] + curves["b"] * curves["k"])[None]


def _spread_basis(k_spread: np.ndarray) -> np.ndarray:
    """Over (year, 2): the coefficients of sA and of sB in the log rate's spread.

    Each is the right end of the support, when that spread alone is 1 and the centres are 0.
    """
    curves = dict.fromkeys(CENTRES, np.zeros(1))
    curves["a_spread"] = np.array([1.0, 0.0])
    curves["b_spread"] = np.array([0.0, 1.0])
    curves["k_spread"] = k_spread[:, None]
    return SymmetricTriangles(Modified).pair(curves).g(1)
