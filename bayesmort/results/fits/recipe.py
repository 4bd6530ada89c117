"""The Python that makes a report's numbers again."""

import textwrap
from collections.abc import Mapping
from typing import Any

from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.protocol import ModelDescription
from bayesmort.results.forecasts.forecast import Forecast, setup_of

_LONGEST_LINE = 88


def needs_saved_fit(fit: FitContents) -> bool:
    """Whether the fit cannot be made again, since it was sampled with an unknown seed."""
    return fit.diagnostics is not None and fit.seed is None


def recipe(fit: FitContents, forecast: Forecast) -> str:
    """Code that makes the forecast from `data`, or from the saved fit if it must."""
    lines = ["import bayesmort as bm", ""]
    if needs_saved_fit(fit):
        lines.append('fit = bm.load("fit.nc")  # the saved fit')
    else:
        lines.append(_model_line(fit.bound.description))
        lines.append(_call("fit = model.fit", ["data"], fit.provenance.settings))
    first, *later = setup_of(forecast).calls
    lines.append(_call("forecast = fit.forecast", [str(len(forecast.years))], first.keywords))
    lines += [_call(f"forecast = forecast.{method}", [], keywords) for method, keywords in later]
    return "\n".join(lines)


def _model_line(model: ModelDescription) -> str:
    """The line that makes the model. A user's own is in no registry, so its class is called."""
    options = [f"{name}={value!r}" for name, value in model.options.items()]
    priors = []
    for name, description in (model.chosen_priors or {}).items():
        keywords = dict(description)
        distribution = keywords.pop("distribution")
        priors.append(_call(f"{name!r}: bm.Prior", [repr(distribution)], keywords))
    if priors:
        options.append(f"priors={{{', '.join(priors)}}}")
    if model.class_name is None:
        return _call("model = bm.model", [repr(model.name), *options], {})
    return _call(f"model = {model.class_name}", options, {})


def _call(start: str, arguments: list[str], keywords: Mapping[str, Any]) -> str:
    """A call on one line, or if that is too long, with a line for each argument."""
    words = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{start}({', '.join(words)})"
    if len(line) <= _LONGEST_LINE:
        return line
    return f"{start}(\n" + textwrap.indent(",\n".join(words), "    ") + ",\n)"
