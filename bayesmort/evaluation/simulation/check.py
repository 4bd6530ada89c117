"""Fitting a model to data sets that were simulated from its own priors."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from bayesmort.compiler.reference import StartError
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.display.progress import progress_bar
from bayesmort.errors import APPROXIMATE, DataError
from bayesmort.evaluation.simulation.quantities import quantities
from bayesmort.evaluation.simulation.result import SimulationCheck
from bayesmort.evaluation.simulation.truths import Simulator, truths
from bayesmort.models import registry
from bayesmort.models.bayesian import BayesianModel, FitSettings, bind, sampled, usable_by
from bayesmort.models.model import Model
from bayesmort.results.fits.bayesian import posterior_of
from bayesmort.results.fits.provenance import seed_or_new
from bayesmort.results.streams import stream
from bayesmort.support.arguments import check_choice, check_count, check_flag, check_seed


def check_by_simulation(
    model: Model | str,
    data: MortalityData | Populations,
    *,
    datasets: int = 100,
    simulate: Simulator | None = None,
    horizon: int = 10,
    seed: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> SimulationCheck:
    """Check that a model's posteriors have the right place and width, on data like these.

    Each data set is simulated from parameters that are drawn from the priors, and is fitted. If all
    is right, a true value is as likely to have any rank among its posterior's draws as any other.
    That is tested for the parameters, the fitted rates and a forecast life expectancy.

    It checks the code, the sampler and the approximations. Whether the model suits real deaths is
    for `loo` and `backtest` to say.

    Parameters
    ----------
    model : model or str
        A Bayesian model, which may be your own, or its name.
    data : MortalityData or Populations
        Every data set has their cells and exposures, so keep them small. A default prior that
        adapts to data is adapted to these, and then stays fixed.
    datasets : int, default 100
        How many are simulated and fitted.
    simulate : callable, optional
        By default the model simulates the deaths itself, so a mistake that is in both its
        simulation and its likelihood goes unseen. `simulate(parameters, rng)` takes one draw from
        the priors as an `xarray.Dataset`, which also has the model's fixed arrays, and a NumPy
        generator. It returns a dictionary of arrays:

        - `deaths`, with the shape of `data.deaths`;
        - optionally `log_rates`, likewise: the surface, without each cell's own scatter;
        - optionally `future_rates`, by age: those of the forecast's last period, with scatter;
        - optionally a hybrid model's `switching_years`;
        - any parameter that it has drawn anew, like a path `k`, with those that follow from it.

        Of a fuzzy model's rates it gives the centres.
    horizon : int, default 10
        How many periods ahead the forecast is.
    seed : int, optional
        Makes the check repeatable.
    progress : bool, default True
        Whether to show a progress bar.
    **settings
        Those of each fit: `draws`, `tune`, `chains`, `cores`, `target_accept`, `engine`, `method`.

    Returns
    -------
    SimulationCheck
        With the verdict `ok`, a `table` of the quantities, the `ranks`, and a `plot`.

    Raises
    ------
    ValueError
        If the model is classical.
    DataError
        If the data are rates alone, or the model refuses them or every simulated data set.

    References
    ----------
    Talts and others (2018), for the method. Säilynoja, Bürkner and Vehtari (2022), for the band.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2003, 2012)).abridge()
    >>> check = bm.check_by_simulation("lc", data, datasets=3, method="laplace", progress=False)
    >>> check.table.columns.tolist()
    ['p_value', 'inside', 'coverage', 'bias']
    """
    model = _bayesian(model)
    check_count("datasets", datasets)
    check_count("horizon", horizon)
    check_seed(seed)
    check_flag("progress", progress)
    if simulate is not None and not callable(simulate):
        raise TypeError(f"simulate must be a function, not {simulate!r}.")
    for name in settings:
        check_choice("setting of the fits,", name, [field.name for field in fields(FitSettings)])
    fit_settings = FitSettings(**settings)
    data = usable_by(model, data)
    members = data.values() if isinstance(data, Populations) else [data]
    if not all(member.has_counts for member in members):
        raise DataError(f"{data.title}: rates alone have no exposures to simulate deaths with.")

    seed = seed_or_new(seed)
    rng = stream(seed, data, "simulation")
    template = bind(model, data).setting
    ranks = {}
    errors = {}
    varying: set[str] = set()
    refusals = []
    unconverged_count = 0
    with progress_bar("Simulated data sets", 0, datasets, shown=progress) as show_count:
        for number, truth in enumerate(
            truths(model, data, template.basis, datasets, simulate, rng)
        ):
            show_count(number)
            try:
                fit = sampled(model, truth.data, fit_settings, seed, False, template)
            except (DataError, StartError) as refusal:  # by the data alone, so no rank is biased
                refusals.append(refusal)
                continue
            unconverged_count += fit.warning is not None
            values = quantities(posterior_of(fit, "the check"), truth, horizon, rng)
            ranks[number] = {name: _rank(draws, rng) for name, draws in values.items()}
            errors[number] = {name: _error(draws) for name, draws in values.items()}
            varying |= {name for name, draws in values.items() if (draws != draws[0]).any()}
        show_count(datasets)

    if not ranks:
        raise DataError(f"The model refused every simulated data set. The first: {refusals[0]}")
    notes = [APPROXIMATE] if fit_settings.method == "laplace" else []
    if refusals:
        notes.append(f"Refused and left out: {len(refusals)} data sets. The first: {refusals[0]}")
    if unconverged_count:
        notes.append(f"Not converged, and kept: {unconverged_count} of {len(ranks)} fits.")
    rank_table = _by_dataset(ranks)
    rank_table = rank_table.loc[:, rank_table.columns.isin(varying)]  # not what the model fixes
    error_table = _by_dataset(errors)[rank_table.columns]
    return SimulationCheck(rank_table, error_table, tuple(notes), f"{model.name} on {data.title}")


def _bayesian(model: Model | str) -> BayesianModel:
    if isinstance(model, str):
        model = registry.model(model)
    if not isinstance(model, Model):
        raise TypeError(f"The check takes a model or its name, not a {type(model).__name__}.")
    if not isinstance(model, BayesianModel):
        raise ValueError(f"{model.name} has no priors and no posterior to check. Try backtest.")
    return model


def _rank(values: np.ndarray, rng: np.random.Generator) -> int:
    """That of the first value among the others. Ties fall at random."""
    truth, draws = values[0], values[1:]
    return int((draws < truth).sum() + rng.integers((draws == truth).sum() + 1))


def _error(values: np.ndarray) -> float:
    """The others' mean less the first value, in their deviations. NaN if they do not vary."""
    truth, draws = values[0], values[1:]
    return float((draws.mean() - truth) / draws.std()) if np.ptp(draws) > 0 else np.nan


def _by_dataset(rows: dict[int, Any]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("dataset")
