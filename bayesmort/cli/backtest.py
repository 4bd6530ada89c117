"""`bayesmort backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesmort.cli import fitting, selection
from bayesmort.cli.flags import listed, option, whole_numbers, with_groups
from bayesmort.cli.messages import BAD_INPUT, NOT_CONVERGED, plain_messages

if TYPE_CHECKING:
    import pandas as pd

    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations

DEFAULT_MODELS = ("classical-lc", "classical-fuzzy-random-lc", "dynamic-lc")
DEFAULT_MODELS_OF_SEVERAL = ("adaptive-lc", "joint-adaptive-lc")
_DEFAULT_YEARS_AHEAD = 10
_STUDY = "Study"
_JOBS = "Jobs"


@with_groups
def backtest(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DATA ...]",
            help="Tables, or HMD folders. Without any, the Danish example.",
            show_default=False,
        ),
    ] = None,
    sex: Annotated[list[str] | None, option("male, female or total. Repeat it.", "Data")] = None,
    selected: selection.Selection = selection.EVERYTHING,
    model: Annotated[
        list[str] | None, fitting.models_option(DEFAULT_MODELS, DEFAULT_MODELS_OF_SEVERAL)
    ] = None,
    spec: fitting.Specs = None,
    how: fitting.Fitting = fitting.AS_SPECIFIED,
    origins: Annotated[
        list[str] | None,
        option("Last fitted years, like 1995,2000. By default the latest that fits.", _STUDY),
    ] = None,
    horizon: Annotated[
        int | None, option("Years ahead, or periods; by default ten years.", _STUDY)
    ] = None,
    window: Annotated[int | None, option("The most years in a fit.", _STUDY)] = None,
    level: Annotated[float, option("The intervals' probability.", _STUDY)] = 0.9,
    age: Annotated[
        str | None, option("Of the life expectancy, or all. By default the youngest.", _STUDY)
    ] = None,
    score: Annotated[str, option("The score for the rank tests.", _STUDY)] = "interval_score",
    workers: Annotated[int | None, option("Processes; by default one a core.", _JOBS)] = None,
    scheduler: Annotated[str | None, option("The address of a Dask scheduler.", _JOBS)] = None,
    cache: Annotated[Path | None, option("For finished jobs; by default OUT/jobs.", _JOBS)] = None,
    out: Annotated[Path, typer.Option(help="The folder for the files.")] = Path("backtest"),
    progress: fitting.Progress = True,
) -> None:
    """Score forecasts against years that the fits have not seen. Run it again to resume."""
    with plain_messages():
        from bayesmort.cli.files import check_folder
        from bayesmort.evaluation.backtesting import jobs, scores, study
        from bayesmort.support.arguments import check_choice

        check_choice("--score", score, scores.SCORES)
        check_folder(out)
        populations = _populations(sources, sex, selected)
        if horizon is None:
            longest_step = max(data.periods.step for data in populations.values())
            horizon = max(_DEFAULT_YEARS_AHEAD // longest_step, 1)
        latest_origin = min(
            data.years[-1] - horizon * data.periods.step for data in populations.values()
        )
        defaults = DEFAULT_MODELS_OF_SEVERAL if selected.by else DEFAULT_MODELS
        table = study.backtest(
            how.several_models(model, spec, defaults),
            next(iter(populations.values()))
            if selected.by and len(populations) == 1
            else populations,
            whole_numbers(origins) or [latest_origin],
            horizon,
            window=window,
            level=level,
            age=whole_numbers([age])[0] if age else age,
            workers=workers,
            client=scheduler,
            cache=cache or out / "jobs",
            progress=progress,
            **how.sampler,
        )
        _report(table, score, out)
    statuses = set(table["status"])
    if jobs.FAILED in statuses:
        raise typer.Exit(BAD_INPUT)
    if jobs.NOT_CONVERGED in statuses:
        raise typer.Exit(NOT_CONVERGED)


def _populations(
    sources: list[Path] | None, sexes: list[str] | None, selected: selection.Selection
) -> dict[str, "MortalityData | Populations"]:
    """Each sex of each source under its title, followed by the source if two titles are alike."""
    paths: list[Path | None] = [*dict.fromkeys(sources)] if sources else [None]
    read = [
        (path, selected.read(path, sex or None)) for path in paths for sex in listed(sexes) or [""]
    ]
    are_distinct = len({data.title for _, data in read}) == len(read)
    return {data.title if are_distinct else f"{data.title} ({path})": data for path, data in read}


def _report(table: "pd.DataFrame", score: str, out: Path) -> None:
    """Print and write the mean scores, the weights and the tests, after any jobs gone wrong."""
    import pandas as pd

    from bayesmort.cli.files import write_files
    from bayesmort.evaluation.backtesting.jobs import OK
    from bayesmort.evaluation.backtesting.rank_tests import rank_tests
    from bayesmort.evaluation.backtesting.summaries import (
        approximations,
        comparable,
        means,
        plot_backtest,
    )

    write_files(out, {"backtest": table}, {}, None)
    has_message = table["message"].fillna("") != ""
    unsound = table[(table["status"] != OK) | has_message].drop_duplicates(
        ["model", "population", "origin"]
    )
    for row in unsound.itertuples():
        print(f"{row.model} on {row.population} to {row.origin}, {row.status}. {row.message}")
    rows = comparable(table)
    averaged = means(rows, ["quantity", "model"])
    # The rates come before the life expectancy, and the models keep their order.
    averaged = averaged.sort_index(level="quantity", ascending=False, sort_remaining=False)
    weights = pd.Series(table.attrs["weights"], name="weight").rename_axis("model")
    print("Means over the cases in which all the models have scores. Rates are in logs.")
    print(averaged.to_string(float_format="{:.3g}".format))
    print("Stacking weights:", ", ".join(f"{name} {share:.2f}" for name, share in weights.items()))
    tables = {"means": averaged.reset_index(), "weights": weights.reset_index()}
    has_several_blocks = rows[["population", "year"]].nunique().max() > 1
    if len(weights) > 1 and has_several_blocks:
        tests = rank_tests(table, score)
        print(tests)
        tables["rank_tests"] = tests.pairs.reset_index()
    write_files(out, tables, {"backtest": plot_backtest(table)}, approximations(rows))
