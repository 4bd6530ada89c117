"""`bayesmort switches`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesmort.cli import fitting, selection
from bayesmort.cli.flags import option, with_groups
from bayesmort.cli.messages import NOT_CONVERGED, plain_messages

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from bayesmort.data.mortality import MortalityData
    from bayesmort.models.model import Model
    from bayesmort.results.fits.hybrid import HybridFit

_LEAST_SHOWN = 0.02  # the least probability of a year that is listed for that alone
_SIGNIFICANCE = 0.05


@with_groups
def switches(
    source: selection.Source = None,
    sex: selection.Sex = None,
    selected: selection.Selection = selection.EVERYTHING,
    model: Annotated[str | None, option("A hybrid model. The default is hybrid-lc.")] = None,
    spec: fitting.Spec = None,
    how: fitting.Fitting = fitting.AS_SPECIFIED,
    posterior: Annotated[bool, option("Fit the model, or only test.")] = True,
    out: Annotated[
        Path | None, typer.Option(help="A folder for tables, pictures and the fit.")
    ] = None,
    progress: fitting.Progress = True,
) -> None:
    """Find the years in which mortality changed its trend: the JL test beside the posterior."""
    with plain_messages():
        from bayesmort.cli.files import check_folder
        from bayesmort.models.hybrid.model import HybridModel

        if out is not None:
            check_folder(out)
        members = selection.members_in(selected.read(source, sex))
        hybrid, settings = how.one_model(model, spec, "hybrid-lc")
        if not isinstance(hybrid, HybridModel):
            raise ValueError(f"{hybrid.name} has no posterior for switching years. Try hybrid-lc.")
        fits = []
        for number, (label, data) in enumerate(members.items(), start=1):
            folder = out
            if out is not None and label:
                folder = out / re.sub(r"\W+", "-", f"{number} {label}")
            fits.append(_study(hybrid, data, settings, folder, posterior, progress))
    if any(fit is not None and fit.warning for fit in fits):
        raise typer.Exit(NOT_CONVERGED)


def _study(
    hybrid: "Model",
    data: "MortalityData",
    settings: dict[str, Any],
    folder: Path | None,
    posterior: bool,
    progress: bool,
) -> "HybridFit | None":
    """Test one population, fit it if the `posterior` is wanted, and report both."""
    from bayesmort.models.exclusion import without_years
    from bayesmort.models.switching.jl import jl_test
    from bayesmort.results.fits.hybrid import HybridFit

    data = without_years(data, hybrid.exclude_years)
    tests = jl_test(data, seed=settings["seed"])
    by_age = tests.to_string(float_format="{:.3f}".format)
    print(data, "The JL test at each age:", by_age, *tests.attrs["notes"], sep="\n")
    fit = fitting.fitted(hybrid, data, settings, progress) if posterior else None
    assert fit is None or isinstance(fit, HybridFit)
    by_year = _by_year(tests, data.years, fit)
    shown_years = by_year[(by_year >= _LEAST_SHOWN).any(axis=1)]
    print("By the last year of a regime:")
    print(shown_years.to_string(float_format="{:.2f}".format))
    if folder is not None:
        _write(folder, {"switches": by_year.reset_index(), "jl_test": tests.reset_index()}, fit)
    return fit


def _by_year(tests: "pd.DataFrame", years: "np.ndarray", fit: "HybridFit | None") -> "pd.DataFrame":
    """The probability of a switch, and how many ages' tests choose the year."""
    is_significant = tests["p_adjusted"] < _SIGNIFICANCE
    votes = tests.assign(jl_ages=1, jl_significant=is_significant.astype(int))
    table = votes.groupby("year")[["jl_ages", "jl_significant"]].sum().reindex(years, fill_value=0)
    if fit is not None:
        table.insert(0, "probability", fit.switch_probability.values)
    return table


def _write(folder: Path, tables: dict[str, "pd.DataFrame"], fit: "HybridFit | None") -> None:
    from bayesmort.cli.files import save_fit, write_files
    from bayesmort.results.fits.fit import contents_of

    if fit is None:
        write_files(folder, tables, {}, None)
        return
    save_fit(folder, fit)
    figures = {"switches": fit.plot_switches().figure, "regimes": fit.plot_regimes()}
    write_files(folder, tables, figures, contents_of(fit).caveat)
