"""The tables, pictures and summary of `bayesmort forecast`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmort.cli.extras import Extras
from bayesmort.cli.files import write_files
from bayesmort.display.labels import percent
from bayesmort.display.plots.canvas import add_title
from bayesmort.results.exporting.export import write_parts
from bayesmort.results.exporting.tables import Part, Result, parts_of
from bayesmort.results.fits.adaptive import AdaptiveFit
from bayesmort.results.fits.fit import Fit, contents_of
from bayesmort.results.fits.report import PENSION_AGE, Prepared, shown_ages, write_report
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.joint import JointForecast
from bayesmort.results.lifetable.period import life_table
from bayesmort.results.quantity import Quantity, sample_of
from bayesmort.results.quantity.excerpt import excerpted

_MOST_ROWS = 10


class Results(NamedTuple):
    """The tables by the names of their files, and those among them that are of cohorts."""

    parts: dict[str, Part]
    of_cohorts: list[Part]


def write_outputs(
    fit: Fit,
    forecast: Forecast,
    level: float,
    folder: Path,
    extras: Extras,
) -> None:
    """Write all that follows from the fit and its forecast, and print the main numbers.

    The tables come first, since the pictures and the report then reuse their α-cuts.
    """
    data = fit.data
    expectancy = excerpted(sample_of(forecast.life_expectancy()), age=shown_ages(data))
    main_results: dict[str, Result] = {
        "rates": forecast.rates,
        "life_expectancy": Quantity(expectancy.whole),
    }
    parts, cohort_parts = results_of(fit, forecast, main_results, level, extras)

    title = f"{data.title}: {fit.model.name}"
    rates_fan = forecast.rates.plot(level, observed=data.rates)
    youngest = Quantity(expectancy.excerpt).sel(age=data.ages[0])
    expectancy_fan = youngest.plot(level, observed=life_table(data, **extras.rules)["e"])
    parameters_figure = fit.plot_parameters(level)
    assert isinstance(parameters_figure, Figure)
    figures = {
        "parameters": parameters_figure,
        "rates": titled_figure(rates_fan, title),
        "life_expectancy": titled_figure(expectancy_fan, title),
    }

    print(*forecast.notes, f"Life expectancy, with {percent(level)} intervals:", sep="\n")
    print(_expectancy_text(parts["life_expectancy"].frame))
    print_cohorts(cohort_parts)
    write_tables(folder, parts, figures, forecast, extras)
    if extras.report:
        path = folder / "report.html"
        prepared = Prepared(
            expectancy.excerpt, figures["parameters"], figures["rates"], figures["life_expectancy"]
        )
        write_report(path, contents_of(fit), forecast, level, cohort_parts, prepared)
        print(f"The report is {path}.")


def results_of(
    fit: Fit,
    forecast: Forecast | JointForecast,
    main_results: dict[str, Result],
    level: float,
    extras: Extras,
) -> Results:
    """The main results, and then all that the kind of fit and the flags add."""
    results = dict(main_results)
    extra_results = extras.results(forecast)
    if isinstance(fit, AdaptiveFit):
        results["crisis_excess"] = fit.crisis_excess
    if extras.improvement:
        results["improvement"] = forecast.improvement
        results["improvement_scale"] = forecast.improvement_scale()
    parts = parts_of(results | extra_results, level)
    of_cohorts = [name for name, content in extra_results.items() if isinstance(content, Quantity)]
    return Results(parts, [parts[name] for name in of_cohorts])


def write_tables(
    folder: Path,
    parts: dict[str, Part],
    figures: Mapping[str, Any],
    forecast: Forecast | JointForecast,
    extras: Extras,
) -> None:
    """Write a file for each table and each picture, and any that holds all the tables."""
    for suffix in extras.formats:
        write_parts(parts, folder / f"forecast.{suffix}", forecast.notes)
        print(f"Wrote all the tables to {folder / 'forecast'}.{suffix}.")
    tables = {name: part.frame for name, part in parts.items()}
    write_files(folder, tables, figures, forecast.warning)


def titled_figure(ax: Axes, title: str) -> Figure:
    """The figure of these axes, once they have the title."""
    add_title(ax, title)
    assert isinstance(ax.figure, Figure)
    return ax.figure


def print_cohorts(parts: Sequence[Part]) -> None:
    """Print each row of the cohorts' quantities."""
    for part in parts:
        print(f"{part.about['holds'].capitalize()}:")
        for row in part.frame.itertuples():
            numbers = f"{row.estimate:#.4g} ({row.lower:#.4g}, {row.upper:#.4g})"
            whose = f"{row.population}, " if "population" in part.frame else ""
            print(f"  {whose}aged {row.age} in {row.year}: {numbers}")


def _expectancy_text(table: pd.DataFrame) -> str:
    """Life expectancy at the youngest age and at 65, in some of the years."""
    years = table["year"].unique()
    step = len(years) // (_MOST_ROWS + 1) + 1
    is_shown_year = table["year"].isin({years[0], *years[::-step]})
    is_shown_age = table["age"].isin([table["age"].min(), PENSION_AGE])
    rows = table[is_shown_year & is_shown_age]
    cells = [f"{row.estimate:.2f} ({row.lower:.2f}, {row.upper:.2f})" for row in rows.itertuples()]
    wide = rows.assign(cell=cells).pivot(index="year", columns="age", values="cell")
    return wide.rename(columns="at age {}".format).reset_index().to_string(index=False)
