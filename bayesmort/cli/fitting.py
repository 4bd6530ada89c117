"""The options that choose a model and its sampler, which several commands take."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesmort.arguments import check_seed


def option(text: str, panel: str = "Model") -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


Spec = Annotated[Path | None, option("A TOML file with a model, options, priors and sampler.")]
Specs = Annotated[list[Path] | None, option("A TOML file with a model. Repeat it.")]
Draws = Annotated[int | None, option("Kept draws of each chain.")]
Tune = Annotated[int | None, option("Warm-up draws of each chain.")]
Chains = Annotated[int | None, option("The number of chains.")]
TargetAccept = Annotated[float | None, option("Nearer 1 for smaller steps.")]
Seed = Annotated[int | None, option("For all that is random; by default 1.")]
Progress = Annotated[bool, typer.Option(help="Show a progress bar.")]


def model_and_settings(
    name: str | None, spec: Path | None, flags: dict[str, Any], default: str = ""
) -> tuple[Any, dict[str, Any]]:
    from bayesmort.models.registry import model
    from bayesmort.models.specification import fit_settings, read_specification

    check_seed(flags.get("seed"))
    if name is not None and spec is not None:
        raise ValueError("Give --model or --spec, not both.")
    chosen, settings = read_specification(spec) if spec else (model(name or default), {})
    for key in settings_from({}, flags).keys() - fit_settings(chosen):
        raise ValueError(f"{chosen.name} is not sampled, so it takes no --{key.replace('_', '-')}.")
    return chosen, settings_from(settings, flags)


def settings_from(specified: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags take precedence over a specification's sampler."""
    return {"seed": 1} | specified | {key: v for key, v in flags.items() if v is not None}


def several_models(
    names: list[str] | None, specs: list[Path] | None, default: Sequence[str]
) -> dict[str, Any]:
    """Specifications, under a model's name or a file's."""
    from bayesmort.models.registry import model
    from bayesmort.models.specification import Specification, read_specification

    wanted = listed(names) if names or specs else default
    chosen = {name: Specification(model(name), {}) for name in wanted}
    for path in specs or []:
        if path.stem in chosen:
            raise ValueError(f"Two models are called {path.stem}. Rename {path}.")
        chosen[path.stem] = read_specification(path)
    return chosen


def listed(values: list[str] | None) -> list[str]:
    """The values of a flag that may be repeated, or hold several with commas between."""
    return list(dict.fromkeys(word.strip() for value in values or [] for word in value.split(",")))


def whole_numbers(values: list[str] | None) -> list[Any]:
    """As `listed`. Other text is passed on, to be refused by name."""
    return [int(word) if word.isdecimal() else word for word in listed(values)]


def fitted(chosen: Any, data: Any, settings: dict[str, Any], progress: bool) -> Any:
    """Fit, and say so."""
    compiles = " A first fit also compiles it." * hasattr(chosen, "build")
    print(f"Fitting {chosen.name}.{compiles}", flush=True)
    fit = chosen.fit(data, **settings, progress=progress)
    print(fit)
    return fit
