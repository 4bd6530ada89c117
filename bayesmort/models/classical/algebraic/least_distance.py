"""The least L2 distance between Ã + B̃ K̃ and the fuzzified rates, in any algebra of pairs."""

from collections.abc import Callable, Collection

import numpy as np

from bayesmort.models.classical.algebraic.table import Curves, Table, crossed, is_by_year

# From crossed curves to orthonormal coordinates over (coordinate, age, year).
Form = Callable[[Curves], np.ndarray]


class Distance:
    """The sum of squares between a form and the observed coordinates, over the cells with data.

    The form must be affine in the curves by age, and in those by year. Its values at unit curves
    then determine it, so the algebra is called once and the gradient is exact.
    """

    def __init__(
        self, form: Form, names: Collection[str], observed: np.ndarray, table: Table
    ) -> None:
        self._by_age = [name for name in names if not is_by_year(name)]
        self._by_year = [name for name in names if is_by_year(name)]
        units: Curves = {}
        for group in (self._by_age, self._by_year):
            units |= dict(zip(group, np.eye(len(group) + 1)[1:], strict=True))
        products = np.array(form(crossed(units)))
        products[:, 1:] -= products[:, :1]
        products[:, :, 1:] -= products[:, :, :1]
        self._seen = table.seen
        observed = np.where(self._seen, observed, 0)
        used = products.any(axis=(1, 2)) | observed.any(axis=(1, 2))
        self._products, self._observed = products[used], observed[used]

    def __call__(self, curves: Curves) -> tuple[float, Curves]:
        """The value and the gradient."""
        by_age = _with_ones(curves, self._by_age) @ self._products
        by_year = _with_ones(curves, self._by_year)
        gaps = (by_age @ by_year.T - self._observed) * self._seen
        age_slopes = 2 * (gaps @ by_year @ self._products.transpose(0, 2, 1)).sum(axis=0)
        year_slopes = 2 * (gaps.transpose(0, 2, 1) @ by_age).sum(axis=0)
        slopes = [*age_slopes.T[1:], *year_slopes.T[1:]]
        names = self._by_age + self._by_year
        return float(np.vdot(gaps, gaps)), dict(zip(names, slopes, strict=True))

    def best_by_age(self, by_year: Curves) -> Curves:
        """With the curves by year given, each age is a linear regression."""
        design = _with_ones(by_year, self._by_year) @ self._products.transpose(0, 2, 1)
        found = []
        for age, seen in enumerate(self._seen):
            rows = design[:, seen].reshape(-1, design.shape[-1])
            wanted = self._observed[:, age, seen].ravel() - rows[:, 0]
            found.append(np.linalg.lstsq(rows[:, 1:], wanted, rcond=None)[0])
        return dict(zip(self._by_age, np.transpose(found), strict=True))


def _with_ones(curves: Curves, names: list[str]) -> np.ndarray:
    return np.column_stack([np.ones(len(curves[names[0]])), *(curves[name] for name in names)])
