"""A fit in words and a short table, for `repr`, notebooks and the report."""

import numpy as np

from bayesmort.data.summaries import extent
from bayesmort.display.html.summary import LEVEL, MOST_ROWS, Summary
from bayesmort.display.html.tables import TextTable, format_alike
from bayesmort.display.labels import percent
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.sampling.diagnostics import diagnostics_line

_DIGITS = 3


def fit_text(fit: FitContents) -> str:
    """What `repr` shows."""
    ages = fit.data.age_groups.labels
    years = fit.data.periods.labels
    cells = f"ages {ages[0]} to {ages[-1]}, years {years[0]} to {years[-1]}"
    checks = [fit.warning] if fit.warning else []
    if fit.diagnostics is not None:
        checks = repr(fit.diagnostics).splitlines()
    return "\n  ".join([f"Fit: {fit.title}", cells, *fit.remarks, *checks, *fit.findings])


def fit_summary(fit: FitContents) -> Summary:
    """What a notebook shows."""
    facts = extent(fit.data)
    notes = [*fit.remarks, *fit.findings]
    if fit.diagnostics is not None:
        facts["Sampler"] = diagnostics_line(fit.diagnostics)
        notes = [*fit.diagnostics.advice, *notes]
    if fit.seed is not None:
        facts["Seed"] = str(fit.seed)
    table = scalar_table(fit, LEVEL)
    is_long = table is not None and len(table.rows) > MOST_ROWS
    return Summary(f"Fit: {fit.title}", facts, table, notes, fit.warning, is_folded=is_long)


def scalar_table(fit: FitContents, level: float) -> TextTable | None:
    """The parameters that are one number each, or one for each grouping. None without any."""
    scalars = {str(name): draws.values for name, draws in fit.draws.items() if draws.ndim == 1}
    for name, draws in fit.draws.items():
        if draws.dims == ("grouping", "draw"):
            scalars |= {f"{name}, {row['grouping'].item()}": row.values for row in draws}
    if not scalars:
        return None
    if fit.diagnostics is None:
        rows = [[name, *format_alike(estimate, _DIGITS)] for name, estimate in scalars.items()]
        return TextTable("Estimates", ["Parameter", "Estimate"], rows)
    tails = [(1 - level) / 2, (1 + level) / 2]
    rows = [
        [name, *format_alike([draws.mean(), *np.quantile(draws, tails)], _DIGITS)]
        for name, draws in scalars.items()
    ]
    caption = f"Posterior means, with {percent(level)} intervals"
    return TextTable(caption, ["Parameter", "Mean", "Lower", "Upper"], rows)
