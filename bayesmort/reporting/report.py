"""One self-contained page on a fit and its forecast."""

import base64
import inspect
import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bayesmort.atomic import replacing
from bayesmort.inference.diagnostics import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS
from bayesmort.lifetable.period import life_table
from bayesmort.quantity import Quantity
from bayesmort.reporting import summaries, tables
from bayesmort.reporting.pages import render
from bayesmort.reporting.recipe import recipe
from bayesmort.results.provenance import versions

if TYPE_CHECKING:
    from bayesmort.exporting.parts import Part
    from bayesmort.results.fit import Fit
    from bayesmort.results.forecast import Forecast

PENSION_AGE = 65  # life expectancy is shown there too
_MOST_YEARS = 6
_DPI, _SHOWN_DPI = 120, 90


class Picture(NamedTuple):
    about: str
    png: str  # in Base64
    width: int  # in the page's pixels


def write_report(
    path: str | Path,
    fit: "Fit",
    forecast: "Forecast",
    level: float,
    settings: dict[str, Any],
    extras: Sequence["Part"] = (),
) -> None:
    """`settings` are the keywords that made the forecast, and `extras` its further results."""
    page = render(
        "report.html",
        fit=fit,
        level=level,
        data=_data(fit),
        model=_model(fit, level),
        checks=_checks(fit),
        forecast=_forecast(fit, forecast, level),
        extras=[tables.intervals(p.about["holds"].capitalize(), p.frame, level) for p in extras],
        settings=settings,
        recipe=recipe(fit, forecast, settings),
        versions=_versions(fit),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _data(fit: "Fit") -> dict[str, Any]:
    data = fit.data
    rates = "Death rates by age and year. Grey cells are unknown or have no deaths."
    change = "The rates' yearly fall, pooled over five years of age and of time."
    pictures = [_picture(rates, data.plot), _picture(change, data.plot_improvement)]
    return {"summary": summaries.of_data(data), "pictures": pictures}


def _model(fit: "Fit", level: float) -> dict[str, Any]:
    about = "The parameters by age and by year"
    about += "." if fit.diagnostics is None else f": means and {100 * level:g}% intervals."
    pictures = []
    if {"age", "year"} & set(fit._draws.dims):
        pictures.append(_picture(about, lambda ax: fit.plot_parameters(level, axes=ax)))
    if hasattr(fit, "plot_switches"):
        pictures.append(_picture("The years in which a regime may have ended.", fit.plot_switches))
    described = (inspect.getdoc(fit.model) or "").replace("`", "").split("\nParameters\n")[0]
    return {
        "paragraphs": [text for text in described.rstrip().split("\n\n") if text],
        "summary": replace(summaries.of_model(fit._model_as_fitted), notes=(), folded=False),
        "scalars": tables.scalars(fit, level),
        "notes": [*fit.notes, *fit._findings],
        "pictures": pictures,
    }


def _checks(fit: "Fit") -> dict[str, Any]:
    about = (
        "Deviance residuals, in units of the noise of counting deaths. Patches and diagonals are "
        "patterns that the model misses."
    )
    summary = fit.diagnostics and summaries.of_diagnostics(fit.diagnostics)
    return {
        "summary": summary and replace(summary, notes=(), warning=None, folded=False),
        "limits": {"rhat": MAX_RHAT, "ess": MIN_ESS, "divergent": f"{MAX_DIVERGENT_SHARE:.1%}"},
        "picture": _picture(about, fit.plot_residuals),
    }


def _forecast(fit: "Fit", forecast: "Forecast", level: float) -> dict[str, Any]:
    data, years = fit.data, tables.spaced(forecast.years, _MOST_YEARS)
    ages = np.unique([data.ages[0], *data.ages[data.ages == PENSION_AGE]])
    with summaries.extrapolations() as remarks:
        expectancy = _remembering(forecast.life_expectancy(ages))
        observed = life_table(data, **vars(forecast._rules))["e"]
    first, chosen = expectancy.sel(age=ages[0]), [expectancy.sel(age=a, year=years) for a in ages]
    last = first.sel(year=years[-1])

    def fan(about: str, quantity: Quantity, points: Any) -> Picture:
        return _picture(about, partial(quantity.plot, level, observed=points))

    caption = f"Width of the interval of life expectancy at age {ages[0]} (years)"
    split = [_picture(f"{caption}, by its sources.", partial(first.plot_sources, level))]
    if last.is_fuzzy:
        about = f"The median and the bounds in {years[-1]}, each of which is a fuzzy number."
        split.append(_picture(about, partial(last.plot_membership, level)))
    return {
        "years": forecast.years,
        "age": ages[0],
        "is_fuzzy": first.is_fuzzy,
        "headline": summaries.intervals_of(last, level).rows[0],
        "notes": [*forecast.notes, *remarks],
        "tables": [summaries.intervals_of(each, level) for each in chosen],
        "pictures": [
            fan(f"Period life expectancy at age {ages[0]}.", first, observed),
            fan(
                "Death rates, without the noise of counting deaths.",
                _remembering(forecast.rates),
                data.rates,
            ),
        ],
        "sources": tables.sources(caption, chosen[0].sources(level).drop(columns="age")),
        "source_pictures": split,
    }


def _remembering(quantity: Quantity) -> "Quantity":
    """The tables and pictures ask for the same cuts and branches many times."""
    ends, branches = quantity._ends, quantity._branches
    return replace(quantity, _ends=ends and cache(ends), _branches=branches and cache(branches))


def _versions(fit: "Fit") -> tables.Grid:
    then = fit._provenance.versions
    rows = [[name, then.get(name, "not recorded"), now] for name, now in versions().items()]
    return tables.Grid("Versions", ["Software", "The fit", "This report"], rows, labels=3)


def _picture(about: str, draw: Callable[..., Any]) -> Picture:
    """Drawn without pyplot, so no window opens and a notebook shows nothing.

    The titles are left to the page, whose fonts have more letters than Matplotlib's.
    """
    figure, buffer = Figure(), io.BytesIO()
    drawn = draw(ax=figure)
    (figure.suptitle if drawn is figure else drawn.set_title)("")
    figure.savefig(buffer, format="png", dpi=_DPI, facecolor="white")
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return Picture(about, encoded, round(_SHOWN_DPI * figure.get_figwidth()))
