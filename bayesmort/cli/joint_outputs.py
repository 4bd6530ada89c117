"""The tables, pictures and summary of `bayesmort forecast --by`."""

from pathlib import Path

from matplotlib.figure import Figure

from bayesmort.cli.extras import Extras
from bayesmort.cli.outputs import print_cohorts, results_of, titled_figure, write_tables
from bayesmort.display.labels import percent
from bayesmort.errors import DataError
from bayesmort.results.exporting.tables import Result
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.fit import contents_of
from bayesmort.results.fits.joint import JointFit
from bayesmort.results.fits.joint_report import observed_expectancies, write_joint_report
from bayesmort.results.forecasts.joint import JointForecast
from bayesmort.results.forecasts.summaries import latest_expectancies, youngest_expectancies
from bayesmort.results.quantity import Quantity


def write_joint_outputs(
    fit: JointFit, forecast: JointForecast, level: float, folder: Path, extras: Extras
) -> None:
    """Write all that follows from the fit and its forecast, and print the main numbers."""
    main_results: dict[str, Result] = {
        "rates": forecast.rates,
        "life_expectancy": forecast.life_expectancy(),
        "relative_rates": fit.relative_rates,
    }
    try:
        total = forecast.total()
        main_results |= {
            "total_rates": total.rates,
            "total_life_expectancy": total.life_expectancy(),
        }
    except DataError as cause:
        print(f"There is no total. {cause}")
    parts, cohort_parts = results_of(fit, forecast, main_results, level, extras)

    title = f"{fit.data.title}: {fit.model.name}"
    expectancy = Quantity(youngest_expectancies(forecast))
    in_last_year = expectancy.sel(year=forecast.years[-1])
    expectancy_fan = expectancy.plot(level, observed=observed_expectancies(fit.data))
    latest = Quantity(latest_expectancies(fit.fitted))
    figures = {
        "parameters": fit.plot_parameters(level),
        "departures": titled_figure(fit.plot_departures(level), title),
        "life_expectancy": titled_figure(expectancy_fan, title),
        "ranking": titled_figure(latest.plot_ranking(level), title),
    }
    assert isinstance(figures["parameters"], Figure)

    print(*forecast.notes, f"Life expectancy, with {percent(level)} intervals:", sep="\n")
    shown = in_last_year.to_frame(level)[
        ["population", "year", "age", "estimate", "lower", "upper"]
    ]
    print(shown.to_string(index=False, float_format="{:.2f}".format))
    print_cohorts(cohort_parts)
    write_tables(folder, parts, figures, forecast, extras)
    if extras.report:
        contents = contents_of(fit)
        assert isinstance(contents, JointContents)
        write_joint_report(folder / "report.html", contents, forecast, level, cohort_parts)
        print(f"The report is {folder / 'report.html'}.")
