"""Leave-one-out cross-validation of one fit, cell by cell."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from bayesmort.data.mortality import without_cells
from bayesmort.data.populations import Populations, members_of
from bayesmort.errors import DataError, ModelWarning
from bayesmort.evaluation.comparison.cell_scores import CellScores, SeparateLoo
from bayesmort.evaluation.comparison.separate import data_of
from bayesmort.results.fits.bayesian import BayesianFit, posterior_of
from bayesmort.results.fits.contents.base import caveat_of
from bayesmort.results.fits.contents.posterior import Posterior
from bayesmort.support.arguments import check_seed
from bayesmort.support.caveats import with_warning_column

if TYPE_CHECKING:
    from bayesmort.display.plots.canvas import AxesOrFigure, Panels


@overload
def loo(fit: BayesianFit) -> "Loo": ...
@overload
def loo(fit: Mapping[Any, BayesianFit]) -> "SeparateLoo": ...


def loo(fit: BayesianFit | Mapping[Any, BayesianFit]) -> "Loo | SeparateLoo":
    """Leave-one-out cross-validation by ArviZ's Pareto-smoothed importance sampling (PSIS-LOO).

    Parameters
    ----------
    fit : BayesianFit or dict
        Its observed cells are left out one at a time. Nothing is refitted. A dict has separate fits
        of several populations by name, which are then taken together.

    Returns
    -------
    Loo or SeparateLoo
        The ELPD in all and by cell, with the checks of each cell's estimate.

    Raises
    ------
    ValueError
        If the fit is classical, and so has no posterior.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("lc").fit(data, method="laplace", seed=1, progress=False)
    >>> bm.loo(fit).cells.columns.tolist()
    ['age', 'year', 'elpd', 'pareto_k', 'exact', 'warning']
    """
    if isinstance(fit, Mapping):
        populations = data_of(fit)
        return SeparateLoo(
            populations, dict(zip(populations.labels, map(loo, fit.values()), strict=True))
        )
    elpd_data = _psis(posterior_of(fit, "LOO"))
    return Loo(fit, elpd_data, np.zeros(elpd_data.n_data_points, dtype=bool))


@dataclass(frozen=True, eq=False, repr=False)
class Loo(CellScores):
    """How well a fit predicts each cell from all the others, as `loo` returns it.

    The expected log predictive density (ELPD) is the sum of each cell's log probability of its
    deaths.

    Attributes
    ----------
    fit : BayesianFit
        The fit that was checked.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("lc").fit(data, method="laplace", seed=1, progress=False)
    >>> checked = bm.loo(fit)
    >>> checked.by_age.index.tolist()
    [60, 65, 70, 75, 80, 85]
    >>> bool(abs(checked.by_age.sum() - checked.elpd) < 1e-6)
    True
    """

    fit: BayesianFit
    _elpd_data: Any  # ArviZ's ELPDData
    _is_exact: np.ndarray  # by cell, whether it was refitted
    _refit_warning: str | None = None
    _has_approximate_refit: bool = False

    @property
    def elpd(self) -> float:
        """The expected log predictive density. Higher is better."""
        return float(self._elpd_data.elpd)

    @property
    def se(self) -> float:
        """The ELPD's standard error."""
        return float(self._elpd_data.se)

    @property
    def p(self) -> float:
        """The effective number of parameters."""
        return float(self._elpd_data.p)

    @property
    def warning(self) -> str | None:
        """The convergence warning of the fit or of a refit, and whether either is approximate."""
        is_approximate = self._posterior.is_approximate or self._has_approximate_refit
        return caveat_of(is_approximate, convergence_failure(self))

    @property
    def cells(self) -> pd.DataFrame:
        """Each observed cell's `elpd` and `pareto_k`, and whether it is `exact`, from a refit."""
        terms = self._elpd_data.elpd_i
        table = pd.DataFrame(
            {
                **{dim: terms[f"cell_{dim}"] for dim in self._cell_dims},
                "elpd": terms,
                "pareto_k": self._elpd_data.pareto_k,
                "exact": self._is_exact,
            }
        )
        return with_warning_column(table, self.warning)

    @property
    def high_k(self) -> pd.DataFrame:
        """The cells whose estimate cannot be trusted, worst first. `refit` mends them."""
        cells = self.cells
        is_trusted = (cells["pareto_k"] <= self._elpd_data.good_k) | cells["exact"]
        return cells[~is_trusted].drop(columns="exact").sort_values("pareto_k", ascending=False)

    @cached_property
    def pit(self) -> xr.DataArray:
        """LOO-PIT over (age, year): the probability of fewer deaths, given the other cells.

        The values of a calibrated model are uniform.
        """
        posterior = self._posterior
        data = posterior.given_data
        below = posterior.bound.probability_below(posterior.draws, np.random.default_rng(0))
        by_chain = self._elpd_data.log_weights.transpose("cell", "chain", "draw").values
        log_weights = by_chain.reshape(below.shape)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        pit = np.full(data.observed.shape, np.nan)
        pit[data.observed.values] = np.average(below, axis=1, weights=weights)
        return data.deaths.copy(data=pit).rename("pit").assign_attrs(posterior.caveat_attrs)

    def refit(
        self,
        cells: Iterable[tuple[Any, ...]] | None = None,
        *,
        seed: int | None = None,
        **sampler: Any,
    ) -> "Loo":
        """Replace some cells' estimates by exact values, each from a fit without that cell.

        Parameters
        ----------
        cells : list of pairs (age, year), optional
            In a joint fit each is (population, age, year). By default those of `high_k`.
        seed : int, optional
            Makes the fits repeatable.
        **sampler
            Further keywords of the model's `fit`. Its `method` is by default that of this fit.

        Returns
        -------
        Loo
            A new result, in which those cells are `exact`.

        Raises
        ------
        DataError
            If a cell was not observed.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> fit = bm.model("lc").fit(data, method="laplace", seed=1, progress=False)
        >>> cells = bm.loo(fit).refit([(60, 2005)], seed=1, progress=False).cells
        >>> cells.loc[cells["exact"], ["age", "year"]].values.tolist()
        [[60, 2005]]
        """
        check_seed(seed)
        data = self.fit.data
        sampler.setdefault("method", "laplace" if self._posterior.is_approximate else "nuts")
        dims = self._cell_dims
        positions = {tuple(cell): position for position, *cell in self.cells[dims].itertuples()}
        left_out = list(map(tuple, self.high_k[dims].values if cells is None else cells))
        if any(len(cell) != len(dims) for cell in left_out):
            raise ValueError(f"Each of the cells must be ({', '.join(dims)}).")
        if "population" in dims:
            left_out = [(self._label_of(name), *in_member) for name, *in_member in left_out]
        for cell in left_out:
            if cell not in positions:
                raise DataError(f"{data.title} has no observed cell at {_in_words(cell)}.")

        terms = self._elpd_data.elpd_i.copy()
        is_exact = self._is_exact.copy()
        warning = self._refit_warning
        if left_out and self._posterior.refit_warning:
            warnings.warn(self._posterior.refit_warning, ModelWarning, stacklevel=2)
        for cell in left_out:
            other_cells = _without_cell(data, cell)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModelWarning)  # the fit itself has given them
                refit = posterior_of(self.fit.model.fit(other_cells, seed=seed, **sampler), "LOO")
            position = positions[cell]
            by_draw = refit.bound.with_data(data).pointwise_log_likelihood(refit.draws)[position]
            terms[position] = logsumexp(by_draw) - np.log(len(by_draw))
            is_exact[position] = True
            if refit.warning:
                warning = f"Without {_in_words(cell)}: {refit.warning}"

        elpd = terms.sum().item()
        se = np.sqrt(len(terms) * terms.var().item())
        p = self.p + self.elpd - elpd
        elpd_data = replace(self._elpd_data, elpd_i=terms, elpd=elpd, se=se, p=p)
        is_approximate = sampler["method"] == "laplace" and bool(left_out)
        return Loo(
            self.fit, elpd_data, is_exact, warning, self._has_approximate_refit or is_approximate
        )

    def plot(self, *, population: Any = None, axes: "Panels" = None) -> "AxesOrFigure":
        """Draw Pareto k and LOO-PIT over age and year, and the PIT's histogram.

        Parameters
        ----------
        population : str or pair of str, optional
            The member to draw, which a joint fit needs.
        axes : sequence of matplotlib.axes.Axes, optional
            Three axes. By default they are those of a new figure.

        Returns
        -------
        matplotlib.figure.Figure or sequence of matplotlib.axes.Axes
            The new figure, or the `axes` that were given.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> fit = bm.model("lc").fit(data, method="laplace", seed=1, progress=False)
        >>> bm.loo(fit).plot().get_suptitle()
        'lc on Denmark, male'
        """
        from bayesmort.data.pictures import cell_edges
        from bayesmort.display.plots.loo import LooSurfaces, plot_loo

        data = self._posterior.data
        cells = self.cells
        pit = self.pit
        title = self._posterior.title
        if "population" in cells or population is not None:
            label = self._label_of(population)
            cells = cells[cells["population"] == label]
            pit = pit.sel(population=label)
            title += f": {label}"
        pareto_k = cells.set_index(["age", "year"])["pareto_k"].to_xarray()
        surfaces = LooSurfaces(
            pareto_k=pareto_k.reindex_like(pit),
            pit=pit,
            edges=cell_edges(data),
            middle_years=data.years + data.periods.lengths / 2,
            middle_ages=data.age_groups.middles,
            cell_count=len(cells),
        )
        return plot_loo(surfaces, self._elpd_data.good_k, title, self.warning, axes)

    def __repr__(self) -> str:
        figures = f"ELPD {self.elpd:,.1f} ± {self.se:.1f}, {self.p:.1f} effective parameters"
        counts = (
            f"Of {len(self._is_exact):,} cells, {len(self.high_k):,} have a Pareto k above "
            f"{self._elpd_data.good_k:.2f}, and {self._is_exact.sum():,} are refitted."
        )
        lines = [f"Loo: {self._posterior.title}", figures, counts, self.warning]
        return "\n  ".join(filter(None, lines))

    def _label_of(self, name: Any) -> str:
        populations = self._posterior.given_data
        if not isinstance(populations, Populations):
            raise ValueError(f"{populations.title} is one population, so there is none to choose.")
        if name is None:
            raise ValueError(f"Choose a member, like population={populations.labels[0]!r}.")
        return populations.labels[members_of(populations).position(name)]

    @property
    def _cell_dims(self) -> list[str]:
        return list(map(str, self._posterior.given_data.observed.dims))

    @property
    def _posterior(self) -> Posterior:
        return posterior_of(self.fit, "LOO")


def convergence_failure(check: Loo | SeparateLoo) -> str | None:
    """The convergence warning of the fit or of a refit. Being approximate is no failure."""
    if isinstance(check, SeparateLoo):
        return next(filter(None, map(convergence_failure, check.members.values())), None)
    return check.fit.warning or check._refit_warning


def _without_cell(data: Any, cell: tuple[Any, ...]) -> Any:
    """The data with the deaths of one cell unknown."""
    if isinstance(data, Populations):
        label, *in_member = cell
        name = list(data)[data.labels.index(label)]
        members = {**data, name: _without_cell(data[name], tuple(in_member))}
        return Populations(members, by=data.by, name=data.name)
    age, year = cell
    return without_cells(data, np.outer(data.ages == age, data.years == year))


def _in_words(cell: tuple[Any, ...]) -> str:
    *population, age, year = cell
    return " of ".join([f"age {age} in {year}", *population])


def _psis(posterior: Posterior) -> Any:
    import arviz_stats

    groups = {"posterior": posterior.by_chain} | posterior.cell_groups
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter")  # `high_k` says which
        return arviz_stats.loo(xr.DataTree.from_dict(groups), pointwise=True)
