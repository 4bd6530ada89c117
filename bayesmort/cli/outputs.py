"""The tables, pictures and summary of `bayesmort forecast`."""

from pathlib import Path
from typing import Any

import pandas as pd

from bayesmort.cli.files import save_fit, write_files
from bayesmort.lifetable.period import life_table
from bayesmort.plots.canvas import literal
from bayesmort.results.fit import Fit
from bayesmort.results.forecast import Forecast

_MOST_ROWS = 10
_PENSION_AGE = 65


def write_outputs(fit: Fit, forecast: Forecast, level: float, folder: Path) -> None:
    save_fit(folder, fit)
    data, expectancy = fit.data, forecast.life_expectancy()
    tables = {
        "rates": forecast.rates.to_frame(level),
        "life_expectancy": expectancy.to_frame(level),
    }
    fans = {
        "rates": forecast.rates.plot(level, observed=data.rates),
        "life_expectancy": expectancy.sel(age=data.ages[0]).plot(
            level, observed=life_table(data)["e"]
        ),
    }
    figures: dict[str, Any] = {"parameters": fit.plot_parameters(level)}
    for name, ax in fans.items():
        ax.set_title(literal(f"{data.title}: {fit.model.name}"))
        figures[name] = ax.figure
    print(*forecast.notes, f"Life expectancy, with {100 * level:g}% intervals:", sep="\n")
    print(_summary(tables["life_expectancy"]))
    write_files(folder, tables, figures, fit.warning)


def _summary(table: pd.DataFrame) -> str:
    """The youngest age and 65, in some of the years."""
    years = table["year"].unique()
    shown = {years[0], *years[:: -(len(years) // (_MOST_ROWS + 1) + 1)]}
    rows = table[table["year"].isin(shown) & table["age"].isin([table["age"].min(), _PENSION_AGE])]
    cells = rows.apply(
        lambda row: "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row), axis=1
    )
    wide = rows.assign(cell=cells).pivot(index="year", columns="age", values="cell")
    return wide.rename(columns="at age {}".format).reset_index().to_string(index=False)
