"""Several fits of the same data, ranked by LOO."""

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmort.data.differences import difference
from bayesmort.errors import DataError
from bayesmort.evaluation.comparison.cell_scores import SeparateLoo
from bayesmort.evaluation.comparison.loo import Loo, loo
from bayesmort.evaluation.comparison.separate import data_of, name_of_separate
from bayesmort.evaluation.comparison.weights import log_score_weights
from bayesmort.results.fits.bayesian import posterior_of
from bayesmort.results.fits.fit import Fit
from bayesmort.support.arguments import by_name, check_choice

if TYPE_CHECKING:
    from bayesmort.display.plots.canvas import AxesOrFigure, Panels

Check = Loo | SeparateLoo
Candidate = Fit | Check | Mapping[Any, Fit]
Compared = Mapping[str, Candidate] | Iterable[Candidate]
_CELL_LABELS = ("population", "age", "year")


def compare(fits: Compared, *, by: str | None = None) -> pd.DataFrame:
    """Rank Bayesian fits of the same data by leave-one-out cross-validation (PSIS-LOO).

    Parameters
    ----------
    fits : dict or list of Fit or Loo
        By name, or else under their models' names. A `loo` result, such as one with refitted
        cells, may stand for its fit. Beside a joint fit, a dict by population has the separate
        fits of the same cells, as in `{"joint": fit, "separate": {"men": one, "women": other}}`.
    by : {"population"}, optional
        To rank the fits within each of several populations.

    Returns
    -------
    pandas.DataFrame
        Indexed by name, best first. The `rank`, from 0; `elpd` and its `se`; `elpd_diff`, the
        shortfall from the best, and its `dse`; `p`, the effective parameters; the stacking
        `weight`; the largest Pareto k, `max_k`; and `high_k`, the number of cells in `Loo.high_k`.
        A `warning` column marks any fit that did not converge, or is approximate. With `by`, the
        population is the index's first level, and there is no `p`.

    Raises
    ------
    DataError
        If the fits are of different data.
    ValueError
        If one is classical, and so has no posterior.

    Warns
    -----
    UserWarning
        If cells with a high Pareto k make a fit's ELPD too hopeful.

    References
    ----------
    Yao and others (2018), for the stacking weights.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> models = [bm.model("lc"), bm.model("dynamic-lc")]
    >>> fits = [model.fit(data, method="laplace", seed=1, progress=False) for model in models]
    >>> table = bm.compare(fits)
    >>> sorted(table.index), round(float(table["weight"].sum()), 6)
    (['dynamic-lc', 'lc'], 1.0)
    """
    if by is not None:
        check_choice("by", by, ["population"])
    loo_by_name = loos(fits)
    cells = _aligned_cells(loo_by_name)
    high_k = {name: check.high_k for name, check in loo_by_name.items()}
    if by is None:
        table = _ranking(cells, high_k)
        table.insert(5, "p", pd.Series({name: check.p for name, check in loo_by_name.items()}))
    else:
        labels = next(iter(loo_by_name.values())).by_population.index
        rankings = {label: _ranking(_of(label, cells), _of(label, high_k)) for label in labels}
        table = pd.concat(rankings, names=[by])
    if any(check.warning for check in loo_by_name.values()):
        names = table.index.get_level_values("model")
        table["warning"] = [loo_by_name[name].warning or "" for name in names]
    doubtful = [f"{name} ({len(rows)})" for name, rows in high_k.items() if len(rows)]
    if doubtful:
        warnings.warn(
            f"Cells with a high Pareto k make the ELPD too hopeful in {', '.join(doubtful)}. "
            "loo(fit).high_k lists them, and loo(fit).refit() refits them.",
            stacklevel=2,
        )
    return table


def plot_comparison(fits: Compared, *, axes: "Panels" = None) -> "AxesOrFigure":
    """Draw each fit's ELPD less the best one's: in all, by age and by year.

    Parameters
    ----------
    fits : dict or list of Fit or Loo
        As in `compare`.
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
    >>> models = [bm.model("lc"), bm.model("dynamic-lc")]
    >>> fits = [model.fit(data, method="laplace", seed=1, progress=False) for model in models]
    >>> figure = bm.plot_comparison(fits)
    >>> len(figure.axes)
    3
    """
    from bayesmort.display.plots.loo import plot_elpd

    loo_by_name = loos(fits)
    data = _data(next(iter(loo_by_name.values())))
    return plot_elpd(compare(loo_by_name), _aligned_cells(loo_by_name), data.title, axes)


def loos(fits: Compared) -> dict[str, Check]:
    """The LOO of each fit, by name. Fits of different data are refused before any is computed."""
    named = by_name("fits", fits, _name)
    data_by_name = {name: _data(fit) for name, fit in named.items()}
    first, *others = data_by_name
    for other in others:
        how_they_differ = difference(data_by_name[first], data_by_name[other])
        if how_they_differ:
            raise DataError(f"{first} and {other} are fits of different data: {how_they_differ}.")
    return {name: fit if isinstance(fit, Check) else loo(fit) for name, fit in named.items()}


def _ranking(cells: dict[str, pd.DataFrame], high_k: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """From each model's cells, and those of them that have a high Pareto k."""
    terms = pd.DataFrame({name: rows["elpd"] for name, rows in cells.items()})
    best_terms = terms[terms.sum().idxmax()]
    shortfalls = terms.rsub(best_terms, axis=0)
    table = pd.DataFrame(
        {
            "elpd": terms.sum(),
            "se": np.sqrt(len(terms)) * terms.std(ddof=0),
            "elpd_diff": shortfalls.sum(),
            "dse": np.sqrt(len(terms)) * shortfalls.std(ddof=0),
            "weight": log_score_weights(terms.values),
            "max_k": [rows.query("not exact")["pareto_k"].max() for rows in cells.values()],
            "high_k": list(map(len, high_k.values())),
        }
    )
    table = table.sort_values("elpd", ascending=False, kind="stable").rename_axis("model")
    table.insert(0, "rank", range(len(table)))
    return table


def _aligned_cells(loo_by_name: Mapping[str, Check]) -> dict[str, pd.DataFrame]:
    """Each model's cells in one order, though its members may come in another."""
    aligned = {}
    for name, check in loo_by_name.items():
        cells = check.cells
        labels = [label for label in _CELL_LABELS if label in cells]
        aligned[name] = cells.sort_values(labels, ignore_index=True)
    return aligned


def _of(label: str, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """One population's rows of each table."""
    return {name: rows[rows["population"] == label] for name, rows in tables.items()}


def _fits(candidate: Candidate) -> Any:
    """Its one fit, or its separate fits by name."""
    if isinstance(candidate, SeparateLoo):
        return dict(zip(candidate.data, map(_fits, candidate.members.values()), strict=True))
    return candidate.fit if isinstance(candidate, Loo) else candidate


def _name(candidate: Candidate) -> str:
    fits = _fits(candidate)
    if isinstance(fits, Mapping):
        return name_of_separate(fits)
    return posterior_of(fits, "LOO").model_name


def _data(candidate: Candidate) -> Any:
    return data_of(_fits(candidate))
