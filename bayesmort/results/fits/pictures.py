"""The pictures of a fit: what each shows, worked out for `display.plots` to draw."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from bayesmort.data.cohorts import central_cohorts
from bayesmort.data.pictures import cell_edges
from bayesmort.data.populations import Populations
from bayesmort.display.labels import percent
from bayesmort.display.plots import cohorts, parameters, regimes, surfaces
from bayesmort.display.plots.canvas import AxesOrFigure, Panel, Panels
from bayesmort.display.plots.parameters import CentrePanel, Estimate, SpreadsPanel, Support
from bayesmort.maths.quantiles import quantiles
from bayesmort.results.fits.contents.base import FitContents, Switches
from bayesmort.results.fits.protocol import Curve
from bayesmort.support.arguments import check_choice, check_share

_CURVE_DIMS = (("age",), ("year",), ("cohort",))
_REGIME_DIMS = ("regime", "age")
_MEMBER_DIMS = (("population", "age"), ("population", "year"))
_MOST_NAMED = 7  # populations in a legend, each with its band
_SIDES = ("left", "spread", "right")
# The regimes' parameters that are drawn, and whether each can take either sign.
_IS_SIGNED = {"trend": True, "long_run": False, "volatility": False, "reversion": False}


def plot_parameters(
    fit: FitContents, level: float, titles: str | Sequence[str] | None, target: Panels
) -> AxesOrFigure:
    """Draw a panel for each curve, and one more for the spreads of each fuzzy curve.

    `titles` chooses among those panels.
    """
    check_share("level", level)
    draws = fit.draws
    makers = _panel_makers(drawable_curves(fit), draws, level)
    if not makers:
        raise ValueError("This fit has no parameters by age or by year. See fit.parameters.")
    if titles is None:
        titles = list(makers)
    titles = [titles] if isinstance(titles, str) else list(titles)
    for title in titles or [""]:  # an empty list is refused like an unknown name
        check_choice("panel", title, makers)
    panels = [makers[title](title) for title in titles]
    return parameters.plot_parameters(panels, _heading(fit, level), fit.caveat, target)


def drawable_curves(fit: FitContents) -> dict[str, Curve]:
    """Those of the model's curves and spreads that this fit has, and not as single numbers.

    They are in the order of their names, and their spreads go from left to right.
    """
    has_regimes = "last_year" in fit.draws  # a user's term may call any dimension `regime`
    curve_dims: tuple[tuple[str, ...], ...] = (
        (*_CURVE_DIMS, _REGIME_DIMS) if has_regimes else _CURVE_DIMS
    )
    if isinstance(fit.given_data, Populations):
        curve_dims += _MEMBER_DIMS
    drawable = {name for name, draws in fit.draws.items() if draws.dims[:-1] in curve_dims}
    curves = {}
    for name, curve in sorted(fit.bound.curves.items()):
        if name in drawable:
            sides = [side for side in _SIDES if curve.spreads.get(side) in drawable]
            curves[name] = curve._replace(spreads={side: curve.spreads[side] for side in sides})
    return curves


def plot_residuals(fit: FitContents, by: str | None, target: Panel) -> Axes:
    """Draw the deviance residuals by age and year, or `by` the `cohort`, `age` or `year` alone."""
    return plot_cell_residuals(fit, fit.residuals, fit.title, by, target)


def plot_cell_residuals(
    fit: FitContents, residuals: xr.DataArray, title: str, by: str | None, target: Panel
) -> Axes:
    """Draw any residuals over the fit's ages and years, as `plot_residuals` does."""
    data = fit.data
    if by is None:
        return surfaces.plot_residuals(residuals, cell_edges(data), title, fit.caveat, target)
    by_cell = {
        "cohort": central_cohorts(data, data.years, data.periods.lengths).round(),
        "age": data.ages[:, None],
        "year": data.years,
    }
    check_choice("dimension", by, by_cell)
    values = residuals.transpose("age", "year").values
    labels = np.broadcast_to(by_cell[by], values.shape).ravel()
    series = pd.Series(values.ravel(), pd.Index(labels, name=by)).dropna()
    return cohorts.plot_residuals_by(series, title, fit.caveat, target)


def name_of_cohort_effect(fit: FitContents) -> str | None:
    """`g`, or else the first of the fit's curves by cohort, if it has any."""
    names = [name for name in drawable_curves(fit) if fit.draws[name].dims[0] == "cohort"]
    return "g" if "g" in names else next(iter(names), None)


def plot_cohorts(fit: FitContents, level: float, target: Panel) -> Axes:
    """Draw the cohort effect."""
    check_share("level", level)
    name = name_of_cohort_effect(fit)
    if name is None:
        raise ValueError(
            f"This fit of {fit.model_name} has no cohort effect. To see whether it needs one, "
            "use plot_residuals(by='cohort')."
        )
    estimate = _estimate(name, fit.draws[name], level)
    label = fit.bound.curves[name].label
    return cohorts.plot_effect(estimate, label, _heading(fit, level), fit.caveat, target)


def plot_crises(fit: FitContents, excess: xr.DataArray, target: Panel) -> Axes:
    """Draw the share by which crises raised a fit's rates."""
    return surfaces.plot_crises(excess, cell_edges(fit.data), fit.title, fit.caveat, target)


def plot_switches(fit: FitContents, switches: Switches, target: Panel) -> Axes:
    """Draw the probabilities of a fit's switches."""
    return regimes.plot_switches(switches.by_year, switches.by_count, fit.title, fit.caveat, target)


def plot_regimes(
    fit: FitContents, intervals: xr.Dataset, level: float, target: Panels
) -> AxesOrFigure:
    """Draw each regime's curves by age, from the `intervals` that `HybridFit.regimes` gives."""
    model_curves = fit.bound.curves
    curves = {name: model_curves.get(name, Curve(name)) for name in _IS_SIGNED if name in intervals}
    # Where the rate itself spans orders of magnitude over the ages, so does its volatility.
    has_log_axes = any(curve.log_axis for curve in curves.values())
    panels = [
        regimes.RegimePanel(
            curve.label,
            intervals[name].broadcast_like(intervals["volatility"]),  # it may be one for all ages
            log_axis=has_log_axes and not _IS_SIGNED[name],
            has_zero_line=_IS_SIGNED[name],
        )
        for name, curve in curves.items()
    ]
    ends = intervals["last_year"].sel(bound="estimate").values
    starts = [fit.data.years[0], *ends[:-1]]
    names = [f"Regime of {start}-{end}" for start, end in zip(starts, ends, strict=True)]
    title = f"{fit.title}: medians and {percent(level)} intervals"
    return regimes.plot_regimes(panels, names, title, fit.caveat, target)


def _heading(fit: FitContents, level: float) -> str:
    has_intervals = fit.draws.sizes["draw"] > 1
    return f"{fit.title}: means and {percent(level)} intervals" if has_intervals else fit.title


def _panel_makers(
    curves: Mapping[str, Curve], draws: xr.Dataset, level: float
) -> dict[str, Callable[[str], CentrePanel | SpreadsPanel]]:
    """By title, a function that takes the title and makes that panel, if it is asked for."""
    makers: dict[str, Callable[[str], CentrePanel | SpreadsPanel]] = {}
    for name, curve in curves.items():
        makers[name] = partial(_centre_panel, curve, draws, level)
    for name, curve in curves.items():
        if curve.spreads:
            makers[f"spreads of {name}"] = partial(_spreads_panel, curve, draws, level)
    return makers


def _centre_panel(curve: Curve, draws: xr.Dataset, level: float, name: str) -> CentrePanel:
    centre = draws[name]
    has_regimes = "regime" in centre.dims
    if has_regimes:
        estimates = [
            _estimate(f"to {last_year.item()}", of_regime, level)
            for of_regime, last_year in zip(centre, draws["last_year"], strict=True)
        ]
    elif "population" in centre.dims:
        labels = centre["population"].values.tolist()
        estimates = list(map(partial(_estimate, level=level), labels, centre))
    else:
        estimates = [_estimate("centre", centre, level)]
    has_bands = has_regimes or len(estimates) <= _MOST_NAMED
    has_legend = has_regimes or (has_bands and len(estimates) > 1)
    title = name if has_bands else f"{name}: {len(estimates)} means"
    support = None
    # Spreads that only multiply each other are not in the centre's unit, so they get no band.
    if curve.spreads and not curve.spreads_are_factors:
        mean = centre.mean("draw")
        spreads = [draws[spread].mean("draw") for spread in curve.spreads.values()]
        support = Support(lower=mean - spreads[0], upper=mean + spreads[-1])
    log_axis = curve.log_axis and bool((centre > 0).all())
    return CentrePanel(title, curve.label, estimates, has_legend, log_axis, support, has_bands)


def _spreads_panel(curve: Curve, draws: xr.Dataset, level: float, title: str) -> SpreadsPanel:
    label = "Factor of the log rate's spread" if curve.spreads_are_factors else curve.label
    estimates = [_estimate(side, draws[spread], level) for side, spread in curve.spreads.items()]
    return SpreadsPanel(title, label, estimates)


def _estimate(label: str, draws: xr.DataArray, level: float) -> Estimate:
    tails = [(1 - level) / 2, (1 + level) / 2]
    if np.isnan(draws.values).any():  # xarray's quantiles are slower, but skip the gaps
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All-NaN slice")  # at an age that a member lacks
            lower, upper = draws.quantile(tails, "draw").values
    else:
        lower, upper = quantiles(draws.values, tails)
    return Estimate(label, draws.mean("draw"), lower, upper)
