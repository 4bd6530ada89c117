"""The pictures of a fuzzy sample: what each shows, worked out for `display.plots` to draw."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from bayesmort.display.labels import RATE_UNIT
from bayesmort.display.plots import fan, membership, ranking, sources
from bayesmort.display.plots.canvas import Panel
from bayesmort.maths.fuzzy.exponential import Exponential
from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.results.quantity.intervals import alpha_cut, interval
from bayesmort.results.quantity.populations import member_names, without_absent_labels
from bayesmort.results.quantity.sample import CRISP, MIXED, FuzzySample
from bayesmort.results.quantity.sources import sources as width_by_source
from bayesmort.results.quantity.units import POPULATION
from bayesmort.support.arguments import check_share

_MOST_FANS = 6
# By shape, the α-cuts that a membership function joins.
_CUT_COUNTS = {CRISP: 2, Triangular.shape: 7, Exponential.shape: 21, MIXED: 21}


def plot_fan(
    sample: FuzzySample, level: float, observed: xr.DataArray | None, target: Panel
) -> Axes:
    """Draw one fan, or over both ages and years a fan for each of a few ages.

    Several populations get a fan each, or a ranking if each has only one cell.
    """
    if observed is not None and not isinstance(observed, xr.DataArray):
        raise ValueError("observed must be a DataArray with ages and years, like data.rates.")
    if POPULATION in sample.centres.dims:
        return _plot_members(sample, level, observed, target)
    sample = without_absent_labels(sample)
    cells = sample.centres.isel(draw=0)
    if cells.ndim == 0:
        raise ValueError("A fan needs a range of years or of ages, and this is one cell.")
    if cells.ndim == 2 and cells.sizes.get("year") == 1 and observed is None:
        return plot_fan(sample.sel(year=cells["year"].item()), level, observed, target)
    if cells.ndim == 2:
        ages = _few_ages(cells["age"].values)
        fans = [_fan(f"Age {age}", sample.sel(age=age), level, observed) for age in ages]
    else:
        fans = [_fan("Median", sample, level, observed)]
    return fan.plot_fans(
        fans,
        level,
        target,
        name=sample.title,
        unit=sample.scale.unit,
        log_axis=sample.scale.log_axis,
        warning=sample.warning,
    )


def plot_ranking(
    sample: FuzzySample, level: float, observed: xr.DataArray | None, target: Panel
) -> Axes:
    """Draw the populations in the order of their medians, each with its interval."""
    if POPULATION not in sample.centres.dims:
        raise ValueError(f"A ranking is of several populations, and this {sample.name} is of one.")
    long_dims = _long_dims(sample)
    if long_dims:
        raise ValueError(
            "A ranking is of one cell for each population. Choose it, as in "
            f".sel({_example(sample, long_dims)}).plot_ranking()."
        )
    sample = _squeezed(sample, but=[POPULATION])
    members = _fan("Median", sample, level, observed)
    if members.observed is not None:
        members = members._replace(observed=_for_each_member(members.observed, members.median))
    return ranking.plot_ranking(
        members,
        member_names(sample),
        level,
        target,
        name=sample.title,
        unit=sample.scale.unit,
        log_axis=sample.scale.log_axis,
        warning=sample.warning,
    )


def plot_sources(sample: FuzzySample, level: float, paths: int, target: Panel) -> Axes:
    """Draw the interval's width by its sources.

    Rates differ by orders of magnitude between ages, so their widths are shares of the estimate.
    """
    sizes = sample.centres.isel(draw=0).sizes
    if sizes.get(POPULATION, 1) > 1:
        example = _example(sample, [POPULATION])
        raise ValueError(f"Choose one population to draw, as in .sel({example}).plot_sources().")
    if sum(size > 1 for size in sizes.values()) > 1:
        raise ValueError("Choose one age or one year to draw, as in .sel(age=65).plot_sources().")
    sample = without_absent_labels(_squeezed(sample))
    widths = width_by_source(sample, level, paths)
    unit = sample.scale.unit
    if unit == RATE_UNIT:
        estimate = sample.centres.median("draw")
        if not (estimate <= 0).any():  # as a difference of rates may be
            widths = 100 * widths / estimate
            unit = "% of the rate"
    return sources.plot_sources(
        widths, level, target, title=sample.title, unit=unit, warning=sample.warning
    )


def plot_membership(sample: FuzzySample, level: float, target: Panel) -> Axes:
    """Draw the membership functions of one cell's median and bounds.

    The curves join exact α-cuts, so a life expectancy's sides need not be straight.
    """
    check_share("level", level)
    cell = sample.centres.isel(draw=0)
    if cell.size > 1:
        example = _example(sample, cell.dims)
        raise ValueError(f"A membership function is of one cell. Choose it, as in .sel({example}).")
    sample = _squeezed(sample)
    numbers = _memberships(sample, level)
    bounds = interval(sample, level)
    return membership.plot_memberships(
        numbers,
        (bounds["lower"].item(), bounds["upper"].item()),
        level,
        target,
        name=sample.title,
        unit=sample.scale.unit,
        shape=sample.shape,
        warning=sample.warning,
    )


def _plot_members(
    sample: FuzzySample, level: float, observed: xr.DataArray | None, target: Panel
) -> Axes:
    """Draw a fan for each population. Of many, three get fans, and the others only lines."""
    labels = sample.centres[POPULATION].values.tolist()
    long_dims = _long_dims(sample)
    observed_dims = () if observed is None else observed.dims
    if not long_dims and "year" in sample.centres.dims and "year" in observed_dims:
        long_dims = ["year"]  # the observed years lead up to the only one of the forecast
    if not long_dims:
        return plot_ranking(sample, level, observed, target)
    if len(long_dims) > 1 and len(labels) == 1:
        return plot_fan(sample.sel(population=labels[0]), level, observed, target)
    if len(long_dims) > 1:
        choices = " or ".join(
            f".sel({_example(sample, [dim])})" for dim in [*long_dims, POPULATION]
        )
        raise ValueError(
            f"One picture cannot show populations by {' and by '.join(long_dims)}. "
            f"Select first, as in {choices}."
        )
    sample = _squeezed(sample, but=[POPULATION, *long_dims])
    names = dict(zip(labels, member_names(sample), strict=True))
    other_medians = []
    if len(labels) > _MOST_FANS:
        medians = alpha_cut(sample, 1)["lower"]
        names = {label: f"{names[label]} ({place})" for label, place in _marks(medians).items()}
        other_medians = [
            median.dropna(long_dims[0]) for median in medians.drop_sel(population=list(names))
        ]
    fans = [
        _fan(name, without_absent_labels(sample.sel(population=label)), level, observed)
        for label, name in names.items()
    ]
    return fan.plot_fans(
        fans,
        level,
        target,
        name=sample.title,
        unit=sample.scale.unit,
        log_axis=sample.scale.log_axis,
        warning=sample.warning,
        is_first_on_top=True,
        other_medians=other_medians,
    )


def _marks(medians: xr.DataArray) -> dict[str, str]:
    """The places of the highest, the middle and the lowest member, by their mean ranks."""
    mean_ranks = pd.DataFrame(medians.to_pandas()).rank(pct=True).mean(axis=1)
    order = mean_ranks.dropna().sort_values(ascending=False, kind="stable").index
    if order.empty:
        raise ValueError("No population has values in these cells.")
    return {order[0]: "highest", order[len(order) // 2]: "middle", order[-1]: "lowest"}


def _for_each_member(observed: xr.DataArray, medians: xr.DataArray) -> xr.DataArray:
    """One observed value for each of the medians' populations, in their order."""
    other_dims = [str(dim) for dim in observed.dims if dim != POPULATION]
    if other_dims:
        raise ValueError(
            f"A ranking takes one observed value for each population. Select its {other_dims[0]}."
        )
    return observed.reindex_like(medians).broadcast_like(medians)


def _fan(label: str, sample: FuzzySample, level: float, observed: xr.DataArray | None) -> fan.Fan:
    if observed is not None and POPULATION in set(observed.dims) - set(sample.centres.coords):
        raise ValueError(
            f"observed is of several populations, and this {sample.name} is not. Select one, as in "
            "observed.sel(population=...)."
        )
    return fan.Fan(
        label,
        median=alpha_cut(sample, 1)["lower"],
        band=alpha_cut(sample, 1, level),
        fuzzy_band=alpha_cut(sample, 0, level) if sample.is_fuzzy else None,
        observed=None if observed is None else sample.at_single_labels(observed),
    )


def _few_ages(ages: np.ndarray) -> np.ndarray:
    """Ages near even multiples of 5, short of the oldest, where the data are thinnest."""
    if len(ages) <= _MOST_FANS:
        return ages
    even_ages = np.linspace(ages[0], ages[-1], _MOST_FANS + 1)[:-1]
    round_ages = 5 * np.round(even_ages / 5)
    nearest = np.abs(ages - round_ages[:, None]).argmin(axis=1)
    return np.unique(ages[nearest])


def _memberships(sample: FuzzySample, level: float) -> list[membership.Membership]:
    """The median and the two bounds of a single cell."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    labels = ["Median", *(f"{100 * tail:.4g}% quantile" for tail in tails)]
    number_class = sample.number_class
    grades = number_class.grade(np.linspace(number_class.reach(0), 0, _CUT_COUNTS[sample.shape]))
    quantiles_of = sample.quantiles_of_ends([0.5, *tails])
    lefts, rights = (
        np.transpose([quantiles_of(alpha, side) for alpha in grades]) for side in (LEFT, RIGHT)
    )
    return [
        membership.Membership(label, grades, left, right if sample.is_fuzzy else None)
        for label, left, right in zip(labels, lefts, rights, strict=True)
    ]


def _squeezed(sample: FuzzySample, but: Sequence[str] = ()) -> FuzzySample:
    """The sample without those dimensions of its cells that have only one label, `but` these."""
    cells = sample.centres.isel(draw=0)
    short_dims = [dim for dim in cells.dims if cells.sizes[dim] == 1 and dim not in but]
    return sample.sel(**{str(dim): cells[dim].item() for dim in short_dims})


def _long_dims(sample: FuzzySample) -> list[str]:
    """The dimensions along which each population has several cells."""
    sizes = sample.centres.isel(draw=0).sizes
    return [str(dim) for dim, size in sizes.items() if size > 1 and dim != POPULATION]


def _example(sample: FuzzySample, dims: Sequence[Hashable]) -> str:
    """The arguments of a selection along these dimensions, like `age=95, year=2030`."""
    return ", ".join(f"{dim}={sample.centres[dim].values.tolist()[-1]!r}" for dim in dims)
