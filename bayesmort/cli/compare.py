"""`bayesmort compare`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from bayesmort.cli import fitting, selection
from bayesmort.cli.flags import option, with_groups
from bayesmort.cli.messages import NOT_CONVERGED, plain_messages

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations
    from bayesmort.evaluation.comparison.compare import Check
    from bayesmort.models.specification import Specification
    from bayesmort.results.fits.fit import Fit

DEFAULT_MODELS = ("lc", "fuzzy-random-lc", "dynamic-lc")
DEFAULT_MODELS_OF_SEVERAL = ("adaptive-lc", "joint-adaptive-lc")
_MOST_CELLS = 10  # that are listed for a high Pareto k


class _Candidate(NamedTuple):
    """A fit or the members' separate fits, and the keywords that would fit the model again."""

    fit: "Fit | dict[Any, Fit]"
    settings: dict[str, Any]


@with_groups
def compare(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DATA | FIT.nc ...]",
            help="Data to fit, or saved fits. Without either, the Danish example.",
            show_default=False,
        ),
    ] = None,
    sex: selection.Sex = None,
    selected: selection.Selection = selection.EVERYTHING,
    model: Annotated[
        list[str] | None, fitting.models_option(DEFAULT_MODELS, DEFAULT_MODELS_OF_SEVERAL)
    ] = None,
    spec: fitting.Specs = None,
    how: fitting.Fitting = fitting.AS_SPECIFIED,
    refit: Annotated[bool, option("Refit each cell that has a high Pareto k.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="A folder for tables, pictures and the fits.")
    ] = None,
    progress: fitting.Progress = True,
) -> None:
    """Rank Bayesian models of the same data by leave-one-out cross-validation."""
    with plain_messages():
        from bayesmort.cli.files import check_folder
        from bayesmort.evaluation.comparison.compare import loos
        from bayesmort.evaluation.comparison.loo import convergence_failure

        if out is not None:
            check_folder(out)
        paths = sources or []
        if any(path.suffix == ".nc" for path in paths):
            if (
                any([sex, model, spec, how.exclude_years, how.reference])
                or selected != selection.EVERYTHING
            ):
                raise ValueError("Saved fits have their own data and models, so give no others.")
            candidates = _loaded(paths, how)
        elif len(paths) > 1:
            raise ValueError("compare takes one population, or saved fits. Try backtest.")
        else:
            data = selected.read(paths[0] if paths else None, sex)
            defaults = DEFAULT_MODELS_OF_SEVERAL if selected.by else DEFAULT_MODELS
            specifications = how.several_models(model, spec, defaults)
            candidates = _fitted(specifications, data, how, out, progress)
        loo_by_name = loos({name: candidate.fit for name, candidate in candidates.items()})
        if refit:
            for name, check in loo_by_name.items():
                print(f"Cells to refit in {name}: {len(check.high_k)}.", flush=True)
                loo_by_name[name] = check.refit(**candidates[name].settings, progress=progress)
        _report(loo_by_name, out)
    if any(map(convergence_failure, loo_by_name.values())):
        raise typer.Exit(NOT_CONVERGED)


def _loaded(paths: list[Path], how: fitting.Fitting) -> dict[str, _Candidate]:
    """Saved fits under their files' names, or under their whole paths if two names are alike."""
    from bayesmort.models.specification import load

    are_distinct = len({path.stem for path in paths}) == len(paths)
    return {
        path.stem if are_distinct else str(path): _Candidate(load(path), how.settings({}))
        for path in paths
    }


def _fitted(
    specifications: dict[str, "Specification"],
    data: "MortalityData | Populations",
    how: fitting.Fitting,
    out: Path | None,
    progress: bool,
) -> dict[str, _Candidate]:
    """Fit each model and save it at once. A classical one is refused before any is fitted."""
    from bayesmort.cli.files import save_fit
    from bayesmort.data.populations import Populations
    from bayesmort.models.bayesian import BayesianModel

    for name, specification in specifications.items():
        if not isinstance(specification.model, BayesianModel):
            raise ValueError(f"{name} has no posterior, which LOO needs. Try backtest.")
    candidates = {}
    for name, specification in specifications.items():
        settings = how.settings(specification.sampler)
        is_separate = isinstance(data, Populations) and not specification.model.is_joint
        by_label = selection.members_in(data) if is_separate else {"": data}
        fits = []
        for number, its_data in enumerate(by_label.values(), start=1):
            fits.append(fitting.fitted(specification.model, its_data, settings, progress))
            if out is not None:
                save_fit(out, fits[-1], f"{name}-{number}" if is_separate else name)
        fit = dict(zip(by_label, fits, strict=True)) if is_separate else fits[0]
        candidates[name] = _Candidate(fit, settings)
    return candidates


def _report(loo_by_name: dict[str, "Check"], out: Path | None) -> None:
    """Print the ranking and each fit's doubtful cells, and write the files if there is a folder."""
    import pandas as pd

    from bayesmort.cli.files import write_files
    from bayesmort.evaluation.comparison.compare import compare, plot_comparison
    from bayesmort.evaluation.comparison.loo import Loo

    table = compare(loo_by_name)
    print(table.drop(columns="warning", errors="ignore").to_string(float_format="{:.2f}".format))
    tables = {"comparison": table.reset_index()}
    is_of_several = "population" in next(iter(loo_by_name.values())).cells
    if is_of_several:
        by_population = compare(loo_by_name, by="population")
        print(by_population[["elpd", "elpd_diff", "dse"]].to_string(float_format="{:.2f}".format))
        tables["comparison_by_population"] = by_population.reset_index()
    for name, check in loo_by_name.items():
        if check.warning:
            print(f"{name}: {check.warning}")
        if len(check.high_k):
            worst = check.high_k.filter(["population", "age", "year", "pareto_k"])
            worst = worst.head(_MOST_CELLS).round(2)
            print(f"The worst cells of {name}, which --refit mends:")
            print(worst.to_string(index=False))
    if out is None:
        return
    cells = pd.concat({name: check.cells for name, check in loo_by_name.items()}, names=["model"])
    tables["cells"] = cells.reset_index("model")
    figures = {"comparison": plot_comparison(loo_by_name)}
    for name, check in loo_by_name.items():
        if isinstance(check, Loo) and not is_of_several:
            file_name = re.sub(r"[^\w.]+", "-", name)
            figures[f"loo-{file_name}"] = check.plot()
    write_files(out, tables, figures, None)
