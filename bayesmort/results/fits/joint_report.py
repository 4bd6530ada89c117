"""The report on a joint fit. It is that on one population, with a section that has the members."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import xarray as xr

from bayesmort.data.populations import Populations
from bayesmort.data.summaries import populations_summary
from bayesmort.display.html import report as page
from bayesmort.display.html.report import new_picture
from bayesmort.display.html.tables import evenly_spaced
from bayesmort.errors import DataError
from bayesmort.results.exporting.tables import Part
from bayesmort.results.fits import joint_pictures, report
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.joint_forecasting import fitted_members
from bayesmort.results.forecasts.forecast import Forecast, for_single_use, setup_of
from bayesmort.results.forecasts.joint import JointForecast, calls_of
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.forecasts.summaries import (
    extrapolations_as_notes,
    latest_expectancies,
    youngest_expectancies,
)
from bayesmort.results.lifetable.period import life_table
from bayesmort.results.quantity import pictures as quantity_pictures
from bayesmort.results.quantity.summaries import interval_table

_MOST_YEARS = 2


def write_joint_report(
    path: str | Path,
    fit: JointContents,
    forecast: object,
    level: float,
    extras: Sequence[Part] = (),
) -> None:
    """Write the page. The forecast is of this fit, and `extras` are further quantities of it."""
    if not isinstance(forecast, JointForecast):
        raise ValueError("forecast must come from this fit's own forecast method.")
    first = next(iter(forecast.values()))
    report.check_reportable(first, fit)
    whose, lead = _lead(forecast)
    lead = Forecast(lead.rates, lead.negative_share, lead.data, _with_calls(lead, forecast))
    sections = report.sections_of(fit, for_single_use(lead), level, extras)
    headline = sections.forecast.headline._replace(whose=whose)
    sections = sections._replace(forecast=sections.forecast._replace(headline=headline))
    summary = replace(populations_summary(fit.given_data), is_folded=False)
    residuals = new_picture(
        "The members' deviance residuals together, in units of the noise of counting deaths. "
        "Patches and diagonals are patterns that the model misses in them all.",
        partial(joint_pictures.plot_residuals, fit, None, None),
    )
    report.write_page(
        path,
        page.Report(
            **sections._asdict(),
            data=page.DataSection(fit.given_data.title, summary, pictures=[]),
            residuals=[residuals],
            populations=_populations_section(fit, forecast, level),
        ),
    )


def observed_expectancies(populations: Populations) -> xr.DataArray:
    """Over (population, age, year): those of each member's own life table."""
    by_member = [life_table(data)["e"] for data in populations.values()]
    labels = xr.DataArray(populations.labels, dims="population", name="population")
    return xr.concat(by_member, labels, join="outer")


def _lead(forecast: JointForecast) -> tuple[str, Forecast]:
    """Whose forecast the page leads with: the total's, or if there is none the first member's."""
    try:
        return "all the populations together", forecast.total()
    except DataError:
        label = forecast.data.labels[0]
        return f"the population {label}", forecast[label]


def _with_calls(lead: Forecast, forecast: JointForecast) -> ForecastSetup:
    """So that the recipe makes the joint forecast."""
    return replace(setup_of(lead), calls=calls_of(forecast))


def _populations_section(
    fit: JointContents, forecast: JointForecast, level: float
) -> page.PopulationsSection:
    with extrapolations_as_notes() as notes:
        expectancy = youngest_expectancies(forecast)
        observed = observed_expectancies(forecast.data)
        latest = latest_expectancies(fitted_members(fit).select(forecast.data.labels))
    years = evenly_spaced(forecast.years, _MOST_YEARS)
    pictures = [
        new_picture(
            "Each population's period life expectancy.",
            partial(quantity_pictures.plot_fan, expectancy, level, observed),
        ),
        new_picture(
            "The same in the last fitted year, from the highest to the lowest.",
            partial(quantity_pictures.plot_ranking, latest, level, None),
        ),
        new_picture(
            "Each population's rates in the last fitted year, over those that they share.",
            partial(joint_pictures.plot_departures, fit, level, None, None),
        ),
    ]
    tables = [interval_table(expectancy.sel(year=year), level) for year in years]
    return page.PopulationsSection(tables, [*forecast.notes, *notes], pictures)
