"""The options that choose a model and its sampler, which several commands take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesmort.cli.flags import flag, listed, option, whole_numbers
from bayesmort.support.arguments import check_seed, overridden

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations
    from bayesmort.models.model import Model
    from bayesmort.models.specification import Specification
    from bayesmort.results.fits.fit import Fit

Spec = Annotated[Path | None, option("A TOML file with a model, options, priors and sampler.")]
Specs = Annotated[list[Path] | None, option("A TOML file with a model. Repeat it.")]
Progress = Annotated[bool, typer.Option(help="Show a progress bar.")]


def models_option(defaults: Sequence[str], of_several: Sequence[str]) -> Any:
    """`--model`, for a command that takes many."""
    return option(
        f"Repeat it. By default {', '.join(defaults)}; with --by, {', '.join(of_several)}."
    )


@dataclass(frozen=True)
class Fitting:
    """Each field is a flag, and takes precedence over a specification."""

    exclude_years: Annotated[
        list[str] | None, option("Years to leave out of a fit, like 2020,2021.")
    ] = None
    reference: Annotated[
        str | None, option("With --by: the population from which the others depart.")
    ] = None
    draws: Annotated[int | None, option("Kept draws of each chain.")] = None
    tune: Annotated[int | None, option("Warm-up draws of each chain.")] = None
    chains: Annotated[int | None, option("The number of chains.")] = None
    target_accept: Annotated[float | None, option("Nearer 1 for smaller steps.")] = None
    engine: Annotated[str | None, option("nutpie, or pymc for plain pm.sample.")] = None
    method: Annotated[str | None, option("nuts, or laplace for a quick approximation.")] = None
    seed: Annotated[int | None, option("For all that is random; by default 1.")] = None

    @property
    def sampler(self) -> dict[str, Any]:
        """The sampler's settings that were given as flags."""
        flags = {name: value for name, value in vars(self).items() if value is not None}
        flags.pop("exclude_years", None)
        flags.pop("reference", None)
        return flags

    def settings(self, specified: dict[str, Any]) -> dict[str, Any]:
        """The keywords of `fit`: the flags, then a specification's, and then a seed of 1."""
        return {"seed": 1} | overridden(specified, self.sampler)

    def one_model(self, name: str | None, spec: Path | None, default: str) -> "Specification":
        """The model of `--model` or `--spec`, with the keywords of its `fit` as its `sampler`."""
        from bayesmort.models.specification import Specification, fit_settings

        check_seed(self.seed)
        if name is not None and spec is not None:
            raise ValueError("Give --model or --spec, not both.")
        if spec is None:
            (specification,) = self._specifications([name or default], []).values()
        else:
            (specification,) = self._specifications([], [spec]).values()
        model = specification.model
        for setting in self.sampler:
            if setting not in fit_settings(model):
                raise ValueError(f"{model.name} is not sampled, so it takes no {flag(setting)}.")
        return Specification(model, self.settings(specification.sampler))

    def several_models(
        self, names: list[str] | None, specs: list[Path] | None, default: Sequence[str]
    ) -> dict[str, "Specification"]:
        """The specifications of `--model` and `--spec`, under a model's name or a file's."""
        if not names and not specs:
            return self._specifications(default, [])
        return self._specifications(listed(names), specs or [])

    def _specifications(
        self, names: Sequence[str], specs: Sequence[Path]
    ) -> dict[str, "Specification"]:
        from bayesmort.models.model import excluding
        from bayesmort.models.registry import model
        from bayesmort.models.specification import Specification, read_specification

        specifications = {name: Specification(model(name), {}) for name in names}
        for path in specs:
            if path.stem in specifications:
                raise ValueError(f"Two models are called {path.stem}. Rename {path}.")
            specifications[path.stem] = read_specification(path)
        years = whole_numbers(self.exclude_years) or None
        has_joint = any(each.model.is_joint for each in specifications.values())
        if self.reference is not None and not has_joint:
            raise ValueError("--reference needs --by, and a joint model like joint-adaptive-lc.")
        return {
            name: specification._replace(
                model=self._referring(excluding(specification.model, years))
            )
            for name, specification in specifications.items()
        }

    def _referring(self, model: Any) -> "Model":
        has_reference = model.is_joint and self.reference is not None
        return replace(model, reference=self.reference) if has_reference else model


AS_SPECIFIED = Fitting()


def fitted(
    model: "Model", data: "MortalityData | Populations", settings: dict[str, Any], progress: bool
) -> "Fit":
    """Fit the model, and print what is being fitted and how it went."""
    from bayesmort.data.populations import Populations

    if isinstance(data, Populations) and not model.is_joint:
        raise ValueError(
            f"{model.name} fits one population. With --by, take a joint model like "
            "joint-adaptive-lc or li-lee."
        )
    print(f"Fitting {model.name}.", flush=True)
    fit = model.fit(data, **settings, progress=progress)
    print(fit)
    return fit
