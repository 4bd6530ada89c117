"""`bayesmort forecast`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayesmort.arguments import check_choice, check_count, check_seed, check_share
from bayesmort.cli import selection
from bayesmort.cli.reporting import NOT_CONVERGED, plain_messages

DEFAULT_MODEL = "fuzzy-random-lc"


def _option(panel: str, text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def forecast(
    source: selection.Source = None,
    sex: selection.Sex = None,
    ages: selection.Ages = None,
    years: selection.Years = None,
    abridge: selection.Abridge = False,
    close_at: selection.CloseAt = None,
    model: Annotated[
        str | None, _option("Model", f"See 'bayesmort models'. The default is {DEFAULT_MODEL}.")
    ] = None,
    spec: Annotated[
        Path | None, _option("Model", "A TOML file with a model, options, priors and sampler.")
    ] = None,
    draws: Annotated[int | None, _option("Model", "Kept draws of each chain.")] = None,
    tune: Annotated[int | None, _option("Model", "Warm-up draws of each chain.")] = None,
    chains: Annotated[int | None, _option("Model", "The number of chains.")] = None,
    target_accept: Annotated[float | None, _option("Model", "Nearer 1 for smaller steps.")] = None,
    seed: Annotated[int | None, _option("Model", "For the fit and forecast; by default 1.")] = None,
    horizon: Annotated[int, _option("Forecast", "Years ahead, or periods.")] = 20,
    level: Annotated[float, _option("Forecast", "The intervals' probability.")] = 0.9,
    jump_off: Annotated[
        str, _option("Forecast", "Start from fitted or observed rates.")
    ] = "fitted",
    out: Annotated[Path, _option("Forecast", "The folder for the files.")] = Path("forecast"),
    progress: Annotated[bool, typer.Option(help="Show a progress bar.")] = True,
) -> None:
    """Fit a model, and write forecasts of death rates and life expectancy."""
    with plain_messages():
        from bayesmort.cli.outputs import check_folder, write_outputs
        from bayesmort.results.fit import JUMP_OFFS

        check_count("--horizon", horizon)
        check_share("--level", level)
        check_choice("--jump-off", jump_off, JUMP_OFFS)
        check_seed(seed)
        out = out.expanduser()
        check_folder(out)
        data = selection.read_selection(source, sex, ages, years, abridge, close_at)
        flags = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept}
        chosen, settings = _model_and_settings(model, spec, flags | {"seed": seed})
        compiles = " A first fit also compiles it." * hasattr(chosen, "build")
        print(data, f"Fitting {chosen.name}.{compiles}", sep="\n", flush=True)
        fit = chosen.fit(data, **settings, progress=progress)
        print(fit)
        projected = fit.forecast(horizon, seed=settings["seed"], jump_off=jump_off)
        write_outputs(fit, projected, level, out)
    if fit.warning:
        raise typer.Exit(NOT_CONVERGED)


def _model_and_settings(
    name: str | None, spec: Path | None, flags: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Flags take precedence over a specification's sampler."""
    from bayesmort.models.registry import model
    from bayesmort.models.specification import fit_settings, read_specification

    if name is not None and spec is not None:
        raise ValueError("Give --model or --spec, not both.")
    chosen, settings = read_specification(spec) if spec else (model(name or DEFAULT_MODEL), {})
    given = {key: value for key, value in flags.items() if value is not None}
    for key in given.keys() - fit_settings(chosen):
        raise ValueError(f"{chosen.name} is not sampled, so it takes no --{key.replace('_', '-')}.")
    return chosen, {"seed": 1} | settings | given
