"""`bayesmort forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from bayesmort.arguments import check_choice, check_count, check_share
from bayesmort.cli import fitting, selection
from bayesmort.cli.fitting import option
from bayesmort.cli.reporting import NOT_CONVERGED, plain_messages

DEFAULT_MODEL = "fuzzy-random-lc"


@selection.with_flags
def forecast(
    source: selection.Source = None,
    sex: selection.Sex = None,
    wanted: selection.Selection = selection.EVERYTHING,
    model: Annotated[
        str | None, option(f"See 'bayesmort models'. The default is {DEFAULT_MODEL}.")
    ] = None,
    spec: fitting.Spec = None,
    exclude_years: Annotated[
        list[str] | None, option("Years to leave out, like 2020,2021.")
    ] = None,
    draws: fitting.Draws = None,
    tune: fitting.Tune = None,
    chains: fitting.Chains = None,
    target_accept: fitting.TargetAccept = None,
    seed: fitting.Seed = None,
    horizon: Annotated[int, option("Years ahead, or periods.", "Forecast")] = 20,
    level: Annotated[float, option("The intervals' probability.", "Forecast")] = 0.9,
    jump_off: Annotated[str, option("Start from fitted or observed rates.", "Forecast")] = "fitted",
    out: Annotated[Path, option("The folder for the files.", "Forecast")] = Path("forecast"),
    progress: fitting.Progress = True,
) -> None:
    """Fit a model, and write forecasts of death rates and life expectancy."""
    with plain_messages():
        from bayesmort.cli.files import check_folder
        from bayesmort.cli.outputs import write_outputs
        from bayesmort.results.fit import JUMP_OFFS

        check_count("--horizon", horizon)
        check_share("--level", level)
        check_choice("--jump-off", jump_off, JUMP_OFFS)
        check_folder(out)
        data = wanted.read(source, sex)
        flags = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept}
        chosen, settings = fitting.model_and_settings(
            model, spec, flags | {"seed": seed}, DEFAULT_MODEL
        )
        chosen = chosen._excluding(fitting.whole_numbers(exclude_years) or None)
        print(data)
        fit = fitting.fitted(chosen, data, settings, progress)
        projected = fit.forecast(horizon, seed=settings["seed"], jump_off=jump_off)
        write_outputs(fit, projected, level, out)
    if fit.warning:
        raise typer.Exit(NOT_CONVERGED)
