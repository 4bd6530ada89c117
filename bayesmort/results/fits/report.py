"""One self-contained page on a fit and its forecast: what goes into each of its sections."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bayesmort.data import pictures as data_pictures
from bayesmort.data.improvement import DEFAULT_WINDOW
from bayesmort.data.mortality import MortalityData, history_of
from bayesmort.data.summaries import data_summary
from bayesmort.display.html import report as page
from bayesmort.display.html.report import Picture, new_picture, reused_picture
from bayesmort.display.html.tables import TextTable, evenly_spaced
from bayesmort.display.labels import percent
from bayesmort.results.exporting.tables import Part
from bayesmort.results.fits import pictures as fit_pictures
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.model_summary import model_paragraphs, model_summary
from bayesmort.results.fits.provenance import versions
from bayesmort.results.fits.recipe import needs_saved_fit, recipe
from bayesmort.results.fits.summaries import scalar_table
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.summaries import extrapolations_as_notes
from bayesmort.results.lifetable.period import life_table
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.quantity import pictures as quantity_pictures
from bayesmort.results.quantity.excerpt import excerpted
from bayesmort.results.quantity.sources import DEFAULT_PATHS
from bayesmort.results.quantity.summaries import (
    interval_table,
    interval_table_of_frame,
    sources_table_of_frame,
)
from bayesmort.sampling.diagnostics import (
    MAX_DIVERGENT_SHARE,
    MAX_RHAT,
    MIN_ESS,
    Diagnostics,
    diagnostics_summary,
)
from bayesmort.support.atomic import replacing

PENSION_AGE = 65  # life expectancy is shown there too
_MOST_YEARS = 6


class Prepared(NamedTuple):
    """What the report's caller has already made at the same level, and so need not be made again.

    `expectancy` is at the `shown_ages`. Each figure has been through `png_of`.
    """

    expectancy: FuzzySample | None = None
    parameters_figure: Figure | None = None
    rates_figure: Figure | None = None
    expectancy_figure: Figure | None = None


class Sections(NamedTuple):
    """The fields of a `page.Report` that are made alike for one population and for several."""

    level: float
    model: page.ModelSection
    checks: page.SamplerChecks | None
    warning: str | None
    forecast: page.ForecastSection
    sources: page.SourcesSection | None
    reproduction: page.ReproductionSection


class _Expectancies(NamedTuple):
    """The life expectancies that the report shows, and notes on any extrapolation in them."""

    youngest: FuzzySample  # at the youngest age, in every year
    last: FuzzySample  # at that age, in the last year
    tabulated: list[FuzzySample]  # at each of the `shown_ages`, in a few years
    observed: xr.DataArray  # in the data
    notes: list[str]


_NOTHING = Prepared()


def shown_ages(data: MortalityData) -> np.ndarray:
    """The ages at which the report gives life expectancy."""
    return np.unique([data.ages[0], *data.ages[data.ages == PENSION_AGE]])


def check_reportable(forecast: object, fit: FitContents) -> None:
    """Refuse a forecast that the page's recipe would not make again from this fit."""
    if not isinstance(forecast, Forecast) or setup_of(forecast).fit_digest != fit.digest:
        raise ValueError("forecast must come from this fit's own forecast method.")
    if setup_of(forecast).calls[0].keywords["seed"] is None:
        raise ValueError("Give the forecast a seed, so that the report can say how to repeat it.")


def write_report(
    path: str | Path,
    fit: FitContents,
    forecast: Forecast,
    level: float,
    extras: Sequence[Part] = (),
    prepared: Prepared = _NOTHING,
) -> None:
    """Write the page. The forecast is of this fit, and `extras` are further quantities of it."""
    sections = sections_of(fit, forecast, level, extras, prepared)
    data = _data_section(fit.data)
    write_page(
        path, page.Report(**sections._asdict(), data=data, residuals=_residual_pictures(fit))
    )


def sections_of(
    fit: FitContents,
    forecast: Forecast,
    level: float,
    extras: Sequence[Part],
    prepared: Prepared = _NOTHING,
) -> Sections:
    """`write_report` explains the arguments."""
    expectancies = _expectancies(forecast, prepared.expectancy)
    return Sections(
        level=level,
        model=_model_section(fit, level, prepared.parameters_figure),
        checks=None if fit.diagnostics is None else _sampler_checks(fit.diagnostics),
        warning=fit.warning,
        forecast=_forecast_section(forecast, expectancies, level, extras, prepared),
        sources=_sources_section(forecast, expectancies, level),
        reproduction=page.ReproductionSection(
            needs_saved_fit(fit), recipe(fit, forecast), _version_table(fit)
        ),
    )


def write_page(path: str | Path, report: page.Report) -> None:
    """Write it whole, or not at all."""
    html = report.html()
    with replacing(path) as scratch:
        scratch.write_text(html, encoding="utf-8")


def _data_section(data: MortalityData) -> page.DataSection:
    rates = new_picture(
        "Death rates by age and year. Grey cells are unknown or have no deaths.",
        partial(data_pictures.plot_rates, data),
    )
    improvement = new_picture(
        "The rates' yearly fall, pooled over five years of age and of time.",
        partial(data_pictures.plot_improvement, data, DEFAULT_WINDOW),
    )
    summary = data_summary(data, history_of(data).columns)
    return page.DataSection(data.title, summary, [rates, improvement])


def _model_section(fit: FitContents, level: float, figure: Figure | None) -> page.ModelSection:
    pictures = []
    if fit_pictures.drawable_curves(fit):
        bands = "" if fit.diagnostics is None else f": means and {percent(level)} intervals"
        draw = partial(fit_pictures.plot_parameters, fit, level, None)
        pictures.append(_picture(f"The parameters by age and by year{bands}.", draw, figure))
    if fit_pictures.name_of_cohort_effect(fit) is not None:
        caption = "The cohort effect: how each year of birth stands out from its ages and years."
        pictures.append(new_picture(caption, partial(fit_pictures.plot_cohorts, fit, level)))
    switches = fit.switches
    if switches is not None:
        caption = "The years in which a regime may have ended."
        pictures.append(new_picture(caption, partial(fit_pictures.plot_switches, fit, switches)))
    crisis_excess = fit.median_crisis_excess
    if crisis_excess is not None:
        caption = "How far pandemics, wars and bad winters raised the death rates."
        pictures.append(new_picture(caption, partial(fit_pictures.plot_crises, fit, crisis_excess)))
    description = fit.bound.description
    return page.ModelSection(
        name=description.name,
        paragraphs=[
            page.Paragraph(text, is_equations=text.startswith("    "))  # they are indented
            for text in model_paragraphs(description)
        ],
        summary=replace(model_summary(description), notes=(), is_folded=False),
        scalars=scalar_table(fit, level),
        notes=[*fit.notes, *fit.findings],
        pictures=pictures,
    )


def _residual_pictures(fit: FitContents) -> list[Picture]:
    by_cell = new_picture(
        "Deviance residuals, in units of the noise of counting deaths. Patches and diagonals are "
        "patterns that the model misses.",
        partial(fit_pictures.plot_residuals, fit, None),
    )
    by_cohort = new_picture(
        "The same by year of birth. Spikes and waves in their mean are cohort effects that the "
        "model misses.",
        partial(fit_pictures.plot_residuals, fit, "cohort"),
    )
    return [by_cell, by_cohort]


def _sampler_checks(diagnostics: Diagnostics) -> page.SamplerChecks:
    """The page gives the warning and the advice at its head, so the summary goes without."""
    return page.SamplerChecks(
        is_approximate=diagnostics.is_approximate,
        warning=diagnostics.warning,
        advice=diagnostics.advice,
        summary=replace(diagnostics_summary(diagnostics), notes=(), warning=None, is_folded=False),
        max_rhat=MAX_RHAT,
        min_ess=MIN_ESS,
        max_divergent_share=MAX_DIVERGENT_SHARE,
    )


def _expectancies(forecast: Forecast, at_shown_ages: FuzzySample | None) -> _Expectancies:
    ages = shown_ages(forecast.data)
    years = evenly_spaced(forecast.years, _MOST_YEARS)
    with extrapolations_as_notes() as notes:
        if at_shown_ages is None:
            at_shown_ages = excerpted(sample_of(forecast.life_expectancy(ages))).excerpt
        last = sample_of(forecast.life_expectancy(ages[0], year=years[-1]))
        observed = life_table(forecast.data, **asdict(setup_of(forecast).rules))["e"]
    tabulated = [at_shown_ages.sel(age=age, year=years) for age in ages]
    return _Expectancies(at_shown_ages.sel(age=ages[0]), last, tabulated, observed, notes)


def _forecast_section(
    forecast: Forecast,
    expectancies: _Expectancies,
    level: float,
    extras: Sequence[Part],
    prepared: Prepared,
) -> page.ForecastSection:
    age = forecast.data.ages[0]
    assumptions = forecast.rates.notes
    ((estimate, lower, upper),) = interval_table(expectancies.last, level).rows
    tables = [interval_table(expectancy, level) for expectancy in expectancies.tabulated]
    tables += [
        interval_table_of_frame(extra.about["holds"].capitalize(), extra.frame, level)
        for extra in extras
    ]
    expectancy_fan = _picture(
        f"Period life expectancy at age {age}.",
        partial(quantity_pictures.plot_fan, expectancies.youngest, level, expectancies.observed),
        prepared.expectancy_figure,
    )
    rates_fan = _picture(
        "Death rates, without the noise of counting deaths.",
        partial(quantity_pictures.plot_fan, sample_of(forecast.rates), level, forecast.data.rates),
        prepared.rates_figure,
    )
    return page.ForecastSection(
        headline=page.Headline(age, forecast.years[-1], estimate, lower, upper),
        is_fuzzy=expectancies.youngest.is_fuzzy,
        jump_off=setup_of(forecast).calls[0].keywords["jump_off"],
        assumptions=assumptions,
        notes=[*(note for note in forecast.notes if note not in assumptions), *expectancies.notes],
        tables=tables,
        pictures=[expectancy_fan, rates_fan],
    )


def _sources_section(
    forecast: Forecast, expectancies: _Expectancies, level: float
) -> page.SourcesSection | None:
    """A forecast with a condition has none."""
    if expectancies.youngest.is_resampled:
        return None
    caption = f"Width of the interval of life expectancy at age {forecast.data.ages[0]} (years)"
    widths = Quantity(expectancies.tabulated[0]).sources(level).drop(columns="age")
    draw = partial(quantity_pictures.plot_sources, expectancies.youngest, level, DEFAULT_PATHS)
    pictures = [new_picture(f"{caption}, by its sources.", draw)]
    if expectancies.last.is_fuzzy:
        membership = new_picture(
            f"The median and the bounds in {forecast.years[-1]}, each of which is a fuzzy number.",
            partial(quantity_pictures.plot_membership, expectancies.last, level),
        )
        pictures.append(membership)
    return page.SourcesSection(sources_table_of_frame(caption, widths), pictures)


def _version_table(fit: FitContents) -> TextTable:
    rows = [
        [name, fit.provenance.versions.get(name, "not recorded"), installed]
        for name, installed in versions().items()
    ]
    return TextTable("Versions", ["Software", "The fit", "This report"], rows, label_count=3)


def _picture(caption: str, draw: Callable[[Figure], object], figure: Figure | None) -> Picture:
    """The figure that the caller has prepared, or else a new one."""
    return new_picture(caption, draw) if figure is None else reused_picture(caption, figure)
