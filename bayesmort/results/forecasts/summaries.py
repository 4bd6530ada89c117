"""A forecast in words and a short table, for notebooks and the report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from bayesmort.data.summaries import extent
from bayesmort.display.html.summary import LEVEL, MOST_COLUMNS, MOST_ROWS, Summary
from bayesmort.display.html.tables import evenly_spaced
from bayesmort.errors import ExtrapolationWarning
from bayesmort.results.quantity import FuzzySample, sample_of
from bayesmort.results.quantity.stacking import stacked
from bayesmort.results.quantity.summaries import interval_table, outline

if TYPE_CHECKING:
    from bayesmort.results.forecasts.forecast import Forecast
    from bayesmort.results.forecasts.joint import JointForecast


def forecast_summary(forecast: "Forecast", title: str) -> Summary:
    """What a notebook shows: life expectancy at the youngest age, in a few of the years."""
    years = evenly_spaced(forecast.years, MOST_COLUMNS)
    with extrapolations_as_notes() as extrapolations:
        expectancy = forecast.life_expectancy(forecast.data.ages[0], year=years)
    facts = {**outline(sample_of(forecast.rates)).facts, "Ages": extent(forecast.data)["Ages"]}
    table = interval_table(sample_of(expectancy), LEVEL)
    notes = [*forecast.notes, *extrapolations]
    return Summary(f"Forecast: {title}", facts, table, notes, forecast.warning)


def joint_forecast_summary(forecast: "JointForecast", title: str) -> Summary:
    """What a notebook shows: each member's life expectancy in the last year."""
    years = forecast.years
    with extrapolations_as_notes() as extrapolations:
        expectancy = youngest_expectancies(forecast, years[-1])
    facts = extent(forecast.data) | {"Years": f"{years[0]} to {years[-1]} ({len(years)})"}
    table = interval_table(expectancy, LEVEL)
    notes = [*forecast.notes, *extrapolations]
    is_long = len(table.rows) > MOST_ROWS
    return Summary(f"JointForecast: {title}", facts, table, notes, forecast.warning, is_long)


def youngest_expectancies(forecast: "JointForecast", year: Any = None) -> FuzzySample:
    """Life expectancy by population, at the youngest age that all have, or else at each one's."""
    shared_age = max(data.ages[0] for data in forecast.data.values())
    is_shared = all(shared_age in data.ages for data in forecast.data.values())
    samples = {}
    for label in forecast.data.labels:
        age = shared_age if is_shared else forecast.data[label].ages[0]
        samples[label] = sample_of(forecast[label].life_expectancy(age, year=year))
    return stacked(samples)


def latest_expectancies(fitted: "JointForecast") -> FuzzySample:
    """Those of the last fitted year, which rank the members.

    In a future year, the doubt about the trend that they share would hide their differences.
    """
    return youngest_expectancies(fitted, year=int(fitted.years[-1]))


@contextmanager
def extrapolations_as_notes() -> Iterator[list[str]]:
    """Yield a list, which after the block holds its warnings of extrapolation, to show as notes.

    Any other warnings are given again as they were.
    """
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ExtrapolationWarning)
        yield notes
    for warning in caught:
        if warning.category is not ExtrapolationWarning:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
        elif str(warning.message) not in notes:
            notes.append(str(warning.message))
