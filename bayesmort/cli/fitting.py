"""The options that choose a model and its sampler, which several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayesmort.arguments import check_seed


def option(text: str, panel: str = "Model") -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


Spec = Annotated[Path | None, option("A TOML file with a model, options, priors and sampler.")]
Draws = Annotated[int | None, option("Kept draws of each chain.")]
Tune = Annotated[int | None, option("Warm-up draws of each chain.")]
Chains = Annotated[int | None, option("The number of chains.")]
TargetAccept = Annotated[float | None, option("Nearer 1 for smaller steps.")]
Seed = Annotated[int | None, option("For all that is random; by default 1.")]
Progress = Annotated[bool, typer.Option(help="Show a progress bar.")]


def model_and_settings(
    name: str | None, spec: Path | None, flags: dict[str, Any], default: str = ""
) -> tuple[Any, dict[str, Any]]:
    """Flags take precedence over a specification's sampler."""
    from bayesmort.models.registry import model
    from bayesmort.models.specification import fit_settings, read_specification

    check_seed(flags.get("seed"))
    if name is not None and spec is not None:
        raise ValueError("Give --model or --spec, not both.")
    chosen, settings = read_specification(spec) if spec else (model(name or default), {})
    given = {key: value for key, value in flags.items() if value is not None}
    for key in given.keys() - fit_settings(chosen):
        raise ValueError(f"{chosen.name} is not sampled, so it takes no --{key.replace('_', '-')}.")
    return chosen, {"seed": 1} | settings | given


def fitted(chosen: Any, data: Any, settings: dict[str, Any], progress: bool) -> Any:
    """Fit, and say so."""
    compiles = " A first fit also compiles it." * hasattr(chosen, "build")
    print(f"Fitting {chosen.name}.{compiles}", flush=True)
    fit = chosen.fit(data, **settings, progress=progress)
    print(fit)
    return fit
