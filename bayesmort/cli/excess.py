"""`bayesmort excess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesmort.cli import fitting, selection
from bayesmort.cli.assumptions import Assumptions
from bayesmort.cli.flags import option, with_groups
from bayesmort.cli.messages import NOT_CONVERGED, plain_messages
from bayesmort.support.arguments import check_share

if TYPE_CHECKING:
    import pandas as pd

    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations
    from bayesmort.results.forecasts.excess import Excess

DEFAULT_MODEL = "adaptive-lc"
DEFAULT_JOINT_MODEL = "joint-adaptive-lc"
_PANEL = "Excess deaths"


@with_groups
def excess(
    source: selection.Source = None,
    sex: selection.Sex = None,
    selected: selection.Selection = selection.EVERYTHING,
    model: Annotated[
        str | None,
        option(
            f"The baseline's. The default is {DEFAULT_MODEL}; with --by, {DEFAULT_JOINT_MODEL}."
        ),
    ] = None,
    spec: fitting.Spec = None,
    how: fitting.Fitting = fitting.AS_SPECIFIED,
    *,
    baseline_to: Annotated[int, option("The last year that the baseline is fitted to.", _PANEL)],
    new_crises: Annotated[bool, option("Whether an adaptive baseline has crises.", _PANEL)] = True,
    level: Annotated[float, option("The intervals' probability.", _PANEL)] = 0.9,
    out: Annotated[Path, option("The folder for the files.", _PANEL)] = Path("excess"),
    progress: fitting.Progress = True,
) -> None:
    """Fit a baseline to the earlier years, and count the later years' deaths beyond it."""
    with plain_messages():
        from bayesmort.cli.files import check_folder, save_fit, write_files
        from bayesmort.display.labels import percent
        from bayesmort.results.fits.fit import contents_of
        from bayesmort.results.forecasts.excess import check_countable
        from bayesmort.results.forecasts.excess_picture import plot_excess
        from bayesmort.results.forecasts.forecast import excess_of

        check_share("--level", level)
        check_folder(out)
        data = selected.read(source, sex)
        earlier = _up_to(baseline_to, data)
        members = selection.members_in(data)
        for label, its_baseline in selection.members_in(earlier).items():
            check_countable(members[label], its_baseline)
        default = DEFAULT_JOINT_MODEL if selected.by else DEFAULT_MODEL
        baseline_model, settings = how.one_model(model, spec, default)
        horizon = len(data.years) - len(earlier.years)
        assumed = Assumptions(new_crises=new_crises).checked(baseline_model, earlier, horizon, {})
        print(data)
        fit = fitting.fitted(baseline_model, earlier, settings, progress)
        save_fit(out, fit)

        baseline: Any = fit.forecast(horizon, seed=settings["seed"], **assumed.of_forecast)
        title = contents_of(fit).title
        deaths = {
            label: excess_of(baseline[label] if label else baseline, member)
            for label, member in members.items()
        }
        tables = {
            "excess_deaths": _table(deaths, level, by_age=False),
            "excess_deaths_by_age": _table(deaths, level, by_age=True),
        }
        print(*baseline.notes, f"Excess deaths, with {percent(level)} intervals:", sep="\n")
        print(_text(tables["excess_deaths"]))
        if selected.by:
            shares = baseline.excess_deaths(data, cumulative=True, relative=True)
            figure = shares.sel(year=shares.draws["year"].values[-1]).plot_ranking(level).figure
        else:
            figure = plot_excess(deaths[""], level, title, None)
        write_files(out, tables, {"excess_deaths": figure}, baseline.warning)
    if fit.warning:
        raise typer.Exit(NOT_CONVERGED)


def _up_to(last_year: int, data: "MortalityData | Populations") -> "MortalityData | Populations":
    """The baseline's years, which must leave some later ones."""
    first = data.years[0]
    if not first <= last_year < data.years[-1]:
        raise ValueError(
            f"--baseline-to must lie from {first} to {data.years[-1] - 1}, so that later years are "
            f"left to count, not {last_year}."
        )
    return data.select(years=(first, last_year))


def _table(deaths: dict[str, "Excess"], level: float, by_age: bool) -> "pd.DataFrame":
    """One population's rows, or several populations' after a column that names them."""
    import pandas as pd

    frames = {label: excess.frame(level, by_age=by_age) for label, excess in deaths.items()}
    if "" in frames:
        return frames[""]
    return pd.concat(frames, names=["population"]).reset_index("population").reset_index(drop=True)


def _text(table: "pd.DataFrame") -> str:
    shown = table[["year", "observed", "expected"]].round().astype(int)
    shown["excess"] = [
        f"{row.estimate:,.0f} ({row.lower:,.0f} to {row.upper:,.0f})" for row in table.itertuples()
    ]
    shown["share"] = table["share"].map("{:.1%}".format)
    if "population" in table:
        shown.insert(0, "population", table["population"])
    counts = dict.fromkeys(["observed", "expected"], "{:,}".format)
    return shown.to_string(index=False, formatters=counts)
