"""Models, populations and origins, from their jobs to one table."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.display.progress import progress_bar
from bayesmort.errors import DataError, EngineWarning
from bayesmort.evaluation.backtesting import cluster, runners
from bayesmort.evaluation.backtesting.jobs import OK, TAKEN_OVER, Job, Outcome, code_digest
from bayesmort.evaluation.backtesting.store import Store
from bayesmort.evaluation.backtesting.table import Label, study_table
from bayesmort.models.model import Model
from bayesmort.models.registry import model as model_named
from bayesmort.models.specification import Specification, fit_settings
from bayesmort.support.arguments import (
    ENGINES,
    METHODS,
    by_name,
    check_choice,
    check_count,
    check_flag,
    check_method,
    check_seed,
    check_share,
    overridden,
    whole_years,
)

if TYPE_CHECKING:
    from distributed import Client

AnyModel = str | Model | Specification
Models = AnyModel | Iterable[AnyModel] | Mapping[str, AnyModel]
AnyData = MortalityData | Populations
Data = AnyData | Iterable[AnyData] | Mapping[str, AnyData]


class _Tested(NamedTuple):
    """A population by itself, or one `member` of several, by its position."""

    data: Any
    member: int | None

    @property
    def alone(self) -> "_Tested":
        """The population without any others."""
        return self if self.member is None else _Tested([*self.data.values()][self.member], None)


_SAMPLER_CHECKS: dict[str, Callable[[str, Any], None]] = {
    "draws": check_count,
    "tune": check_count,
    "chains": check_count,
    "target_accept": check_share,
    "engine": partial(check_choice, choices=ENGINES),
    "method": partial(check_choice, choices=METHODS),
}


def backtest(
    models: Models,
    data: Data,
    origins: Iterable[int] | int,
    horizon: int = 10,
    *,
    window: int | None = None,
    level: float = 0.9,
    age: int | str | None = None,
    by_age: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    cache: str | Path | bool = True,
    progress: bool = True,
    **sampler: int | float | str,
) -> pd.DataFrame:
    """Fit each model to each population up to each origin, and score its forecast.

    Parameters
    ----------
    models : str, model or specification, or a list or dict of them
        The models to test. A dict gives their names in the table.
    data : MortalityData or Populations, or a list or dict of them
        The populations. A dict gives their names in the table. The members of `Populations` have
        rows of their own. A joint model fits them together, and any other fits each by itself.
    origins : int or list of int
        The last fitted years.
    horizon : int, default 10
        The steps ahead. Those beyond the data are left out.
    window : int, optional
        The most years, or periods, in a fit. By default a fit begins where the data do.
    level : float, default 0.9
        The intervals' probability.
    age : int or "all", optional
        That of the life expectancy. By default it is the youngest, and `all` takes the mean over
        the ages.
    by_age : bool, default False
        Whether to give a row for each age, in place of their mean.
    seed : int, optional
        That of every fit and forecast. The default is a specification's own, or else 1.
    workers : int, optional
        The local processes, by default one for each core. With 1, jobs run in this process.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, to run the jobs there.
    cache : str, pathlib.Path or bool, default True
        The folder for finished jobs; True for ~/.cache/bayesmort/jobs; or False to keep none.
    progress : bool, default True
        Whether to show a progress bar.
    **sampler
        `draws`, `tune`, `chains`, `target_accept`, `engine` and `method`, for the Bayesian models.

    Returns
    -------
    pandas.DataFrame
        A row of scores for each model, population, origin, quantity and horizon. `status` is `ok`,
        `not converged` or `failed`, and `message` says why. `attrs["weights"]` is for `stack`.
        With `method="laplace"`, a `warning` column marks the approximate rows.

    Raises
    ------
    DataError
        If an origin leaves no year to test in any population.

    Warns
    -----
    UserWarning
        If jobs failed or did not converge. The other jobs' rows are still returned.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> table = bm.backtest("classical-lc", data, 2009, 3, workers=1, cache=False, progress=False)
    >>> table[["quantity", "horizon", "year", "mae", "status"]].round(1)
              quantity  horizon  year  mae status
    0            rates        1  2010  0.1     ok
    1            rates        2  2011  0.1     ok
    2            rates        3  2012  0.2     ok
    3  life_expectancy        1  2010  0.1     ok
    4  life_expectancy        2  2011  0.3     ok
    5  life_expectancy        3  2012  0.5     ok
    """
    for name, count in {"window": window, "workers": workers}.items():
        if count is not None:
            check_count(name, count)
    check_seed(seed)
    check_count("horizon", horizon)
    check_share("level", level)
    check_flag("by_age", by_age)
    _check_sampler(sampler)
    overrides = sampler if seed is None else sampler | {"seed": seed}
    populations = _populations(data, age)
    years = _origins(origins)

    jobs = {}
    for model_name, specification in _specifications(models).items():
        settings = _settings(specification, overrides)
        for population_name, tested in populations.items():
            population, member = tested if specification.model.is_joint else tested.alone
            for origin in years:
                jobs[Label(model_name, population_name, origin)] = Job(
                    model=specification.model,
                    settings=settings,
                    data=population,
                    origin=origin,
                    horizon=horizon,
                    window=window,
                    level=level,
                    age=age,
                    code=code_digest(),
                    member=member,
                )
    _check_origins(jobs, years)

    outcomes = _outcomes(jobs, Store(cache), workers, client, progress)
    approximate_models = {label.model for label, job in jobs.items() if job.is_approximate}
    table = study_table(outcomes, approximate_models, level, by_age)
    _warn_of_trouble(outcomes)
    return table


def _check_sampler(sampler: Mapping[str, Any]) -> None:
    for name, value in sampler.items():
        check_choice("argument of backtest:", name, _SAMPLER_CHECKS)
        _SAMPLER_CHECKS[name](name, value)
    check_method(sampler.get("method", "nuts"), sampler)


def _specifications(models: Models) -> dict[str, Specification]:
    several = [models] if isinstance(models, str | Model | Specification) else models
    named = by_name("models", several, lambda model: _specification(model).model.name)
    return {name: _specification(model) for name, model in named.items()}


def _specification(model: AnyModel) -> Specification:
    if isinstance(model, Specification):
        return model
    if not isinstance(model, str | Model):
        raise TypeError(f"backtest takes models or their names, not a {type(model).__name__}.")
    return Specification(model_named(model) if isinstance(model, str) else model, {})


def _populations(data: Data, age: int | str | None) -> dict[str, _Tested]:
    """By the name that it has in the table. Members follow their group's, if there are others."""

    def checked_title(group: object) -> str:
        if not isinstance(group, MortalityData | Populations):
            raise TypeError(f"backtest takes MortalityData, not a {type(group).__name__}.")
        for population in group.values() if isinstance(group, Populations) else [group]:
            if age not in (None, "all", *population.ages):
                raise DataError(
                    f"{population.title}: age must be all or an age group's start, not {age!r}."
                )
        return (group.name if isinstance(group, Populations) else None) or group.title

    # A table or a path is iterable, but is to be refused as one wrong thing.
    is_one = isinstance(data, MortalityData | Populations | pd.DataFrame | str)
    groups = by_name("populations", [data] if is_one else data, checked_title)
    tested = []
    for name, group in groups.items():
        if isinstance(group, MortalityData):
            tested.append((name, _Tested(group, None)))
            continue
        start = "" if is_one else f"{name}, "
        tested += [(start + label, _Tested(group, p)) for p, label in enumerate(group.labels)]
    named = by_name("populations", tested, lambda pair: pair[0])
    return dict(named.values())


def _origins(origins: Iterable[int] | int) -> tuple[int, ...]:
    expected = "origins must be years, like [1995, 2000]"
    years = whole_years(origins, expected)
    if not years:
        raise ValueError(f"{expected}, not {origins!r}.")
    return years


def _settings(specification: Specification, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of this model's `fit`. `cores` is left to whoever runs the job."""
    settings = {"seed": 1} | overridden(specification.sampler, overrides)
    settings.pop("cores", None)
    return {name: settings[name] for name in fit_settings(specification.model) if name in settings}


def _check_origins(jobs: dict[Label, Job], origins: Iterable[int]) -> None:
    """Refuse an origin that no population has. If only some lack it, their jobs fail alone."""
    for origin in origins:
        problems = [job.problem() for job in jobs.values() if job.origin == origin]
        if all(problems):
            raise DataError(problems[0])


def _outcomes(
    jobs: dict[Label, Job],
    store: Store,
    workers: int | None,
    client: "Client | str | None",
    progress: bool,
) -> dict[Label, Outcome]:
    """Read the jobs that the store has, and run the others. Jobs with one key run once."""
    keys = {label: job.key for label, job in jobs.items()}
    finished = {}
    waiting = {}
    for label, key in keys.items():
        stored = store.read(key)
        if stored is None:
            waiting[key] = jobs[label]
        else:
            finished[key] = stored
    run = runners.locally(waiting, workers) if client is None else cluster.on_dask(waiting, client)
    bar = progress_bar("Backtest", len(finished), len(finished) + len(waiting), shown=progress)
    with bar as show_count, closing(run):
        for key, outcome in run:
            store.write(key, outcome)
            finished[key] = outcome
            show_count(len(finished))
    return {label: jobs[label].share_of(finished[key]) for label, key in keys.items()}


def _warn_of_trouble(outcomes: dict[Label, Outcome]) -> None:
    """Warn at the line that called `backtest`, since the jobs' own warnings are silenced."""
    unsound = [label for label, outcome in outcomes.items() if outcome.shown_status != OK]
    if unsound:
        first = unsound[0]
        warnings.warn(
            f"{len(unsound)} of {len(outcomes)} jobs failed or did not converge: see the column "
            f"status. The first is {' '.join(map(str, first))}. {outcomes[first].message}",
            stacklevel=3,
        )
    takeovers = [outcome.message for outcome in outcomes.values() if outcome.status == TAKEN_OVER]
    if takeovers:
        message = f"In {len(takeovers)} of {len(outcomes)} jobs: {takeovers[0]}"
        warnings.warn(message, EngineWarning, stacklevel=3)
