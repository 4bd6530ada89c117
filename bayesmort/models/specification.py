"""Models from their plain descriptions: a TOML file, or the one inside a saved fit."""

import inspect
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from bayesmort.data.mortality import MortalityData
from bayesmort.data.reading.files.text import read_text
from bayesmort.errors import DataError
from bayesmort.models import registry
from bayesmort.models.catalogue import MODELS, USERS_MODELS
from bayesmort.models.earlier_options import with_earlier_options
from bayesmort.models.migration import basis_before_format_3
from bayesmort.models.model import Model, restore
from bayesmort.models.priors import from_table
from bayesmort.results.fits import storage
from bayesmort.results.fits.fit import Fit
from bayesmort.support.arguments import check_choice

_TABLES = ("options", "priors", "sampler")


class Specification(NamedTuple):
    """A model, and the keywords of its `fit`."""

    model: Model
    sampler: dict[str, Any]


def read_specification(path: str | Path) -> Specification:
    """Read a model and its sampler's settings from a TOML file.

    Parameters
    ----------
    path : str or pathlib.Path
        A file with a line like `model = "lc"`, and any of the tables `options`, `priors` and
        `sampler`. The repository's folder `models/` has one for each model.

    Returns
    -------
    model : BayesianModel or ClassicalModel
    sampler : dict
        Keywords for the model's `fit`.

    Raises
    ------
    DataError
        If the file cannot be read, or names an unknown model, option, prior or setting.

    Examples
    --------
    >>> import bayesmort as bm
    >>> from pathlib import Path
    >>> lines = ['model = "lc"', "[options]", 'likelihood = "poisson"', "[sampler]", "draws = 2000"]
    >>> _ = Path("poisson.toml").write_text("\\n".join(lines))
    >>> model, sampler = bm.read_specification("poisson.toml")
    >>> model.likelihood, sampler
    ('poisson', {'draws': 2000})
    """
    text = read_text(Path(path).expanduser())
    try:
        specification = tomllib.loads(text)
        model = _model_from(specification)
        sampler = specification.get("sampler", {})
        for setting in sampler:
            check_choice("sampler setting", setting, fit_settings(model))
    except ValueError as cause:
        raise DataError(f"{path}: {cause}") from None
    return Specification(model, sampler)


def fit_settings(model: Model) -> list[str]:
    """The keywords of a model's `fit` that set the sampler."""
    keywords = inspect.signature(model.fit).parameters
    return [name for name in keywords if name not in ("data", "exclude_years", "progress")]


def load(path: str | Path) -> Fit:
    """Open a fit that `Fit.save` wrote, in this version or an earlier one.

    Parameters
    ----------
    path : str or pathlib.Path
        The netCDF file. For a model of your own, define or import its class first.

    Returns
    -------
    Fit
        Of the same kind as the one that was saved.

    Raises
    ------
    DataError
        If the file is not a whole saved fit, is from a later version, or is of a model of your own
        that is not defined or has changed.

    Warns
    -----
    ConvergenceWarning
        If the fit did not converge.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> bm.model("classical-lc").fit(data).save("fit.nc")
    >>> bm.load("fit.nc").data == data
    True
    """
    saved = storage.read(path)
    name = saved.specification.get("model")
    if isinstance(name, str) and name not in MODELS | USERS_MODELS:
        raise DataError(
            f"{path}: Unknown model {name!r}. If it is a model of your own, define or import its "
            "class first. If not, a later bayesmort may have saved it."
        )
    try:
        model = _model_from(with_earlier_options(saved.specification))
    except ValueError as cause:
        raise DataError(f"{path}: {cause} A later bayesmort may have saved it.") from None
    if not {"posterior", "estimates"} & set(saved.groups):
        raise DataError(f"{path}: the fit's parameters are missing.")
    if "posterior" in saved.groups and saved.format_version < 3:
        assert isinstance(saved.data, MortalityData)
        basis = basis_before_format_3(saved.specification, saved.data)
        saved = saved._replace(groups=saved.groups | {"basis": basis})
    elif "posterior" in saved.groups and "basis" not in saved.groups:
        raise DataError(f"{path}: the fit's basis is missing.")
    return restore(model, saved)


def _model_from(specification: dict[str, Any]) -> Model:
    for key, value in specification.items():
        check_choice("key", key, ("model", *_TABLES))
        if key in _TABLES and not isinstance(value, dict):
            raise ValueError(f"{key} must be a table, under [{key}].")
    if "model" not in specification:
        raise ValueError('There is no line like model = "lc".')

    priors = {}
    for name, table in specification.get("priors", {}).items():
        if not isinstance(table, dict) or "distribution" not in table:
            raise ValueError(f'The prior of {name} needs a line like distribution = "Normal".')
        priors[name] = from_table(table)
    options = dict(specification.get("options", {}))
    if priors:
        options["priors"] = priors
    return registry.model(specification["model"], **options)
