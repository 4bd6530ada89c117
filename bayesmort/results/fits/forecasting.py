"""From a fit's draws to the rates of its own years, and of future ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.maths.shared_past import Branch
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.protocol import Subject
from bayesmort.results.forecasts.branches import KeptBranches
from bayesmort.results.forecasts.building import forecast_from_log_rates
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.rates import positive_rates
from bayesmort.results.forecasts.setup import Call, ForecastSetup
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.quantity.sample import Branches, JointPaths
from bayesmort.results.streams import stream
from bayesmort.support.arguments import check_choice, check_count, check_seed

JUMP_OFFS = ("fitted", "observed")


class Assumptions(NamedTuple):
    """The keywords that one kind of fit's `forecast` was given, and any notes on them."""

    keywords: Mapping[str, Any]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request:
    """The arguments of `Fit.forecast`, which explains them.

    The fit's bound model has already taken up any `assumptions`, which are only recorded.
    """

    horizon: int
    seed: int | None
    jump_off: str
    assumptions: Assumptions = Assumptions({})  # noqa: RUF009

    def __post_init__(self) -> None:
        check_count("horizon", self.horizon)
        check_seed(self.seed)
        check_choice("jump_off", self.jump_off, JUMP_OFFS)

    @property
    def call(self) -> Call:
        """What a report's recipe repeats."""
        seed = None if self.seed is None else int(self.seed)
        keywords = {"seed": seed, "jump_off": self.jump_off}
        return Call("forecast", keywords | dict(self.assumptions.keywords))


class _Shifted(NamedTuple):
    log_rates: FuzzyNumber
    notes: tuple[str, ...]


def fitted_years(fit: FitContents) -> Forecast:
    """The model's rates in the data's own years."""
    rng = fit.fitted_rng()
    log_rates = fit.bound.fitted(fit.draws, rng)
    return with_scatter(fit, Subject(fit.data), log_rates, fit.data.years, rng)


def future_years(fit: FitContents, request: Request) -> Forecast:
    """The model's rates in the next periods."""
    rng = stream(request.seed, fit.data, "forecast")
    log_rates = fit.bound.projected(fit.draws, request.horizon, rng)
    forecast = along_paths(fit, Subject(fit.data), log_rates, request, rng)
    branches = partial(_branch, fit, request, setup_of(forecast).noise_seed)
    return recorded(forecast, fit, request, branches)


def along_paths(
    fit: FitContents,
    subject: Subject,
    log_rates: FuzzyNumber,
    request: Request,
    rng: np.random.Generator,
) -> Forecast:
    """The forecast of the subject's log rates, which begin in the data's last year."""
    data = subject.data
    notes: tuple[str, ...] = ()
    if request.jump_off == "observed":
        log_rates, notes = _from_observed(log_rates, data, fit.bound.has_noise_in_logs)
    jump_off_rates = _crisp_rates(log_rates.centre[:, :1], data)
    years = data.periods.following(request.horizon)
    return with_scatter(fit, subject, log_rates[:, 1:], years, rng, notes, jump_off_rates)


def recorded(
    forecast: Forecast,
    fit: FitContents,
    request: Request,
    branches: Branches,
    joint_paths: JointPaths | None = None,
) -> Forecast:
    """The forecast with its other futures, and with the record of how it was made."""
    rates = replace(
        sample_of(forecast.rates),
        branches=KeptBranches(branches),
        has_known_parameters=fit.has_known_parameters,
        notes=request.assumptions.notes,
        joint_paths=joint_paths,
    )
    setup = replace(setup_of(forecast), fit_digest=fit.digest, calls=(request.call,))
    return Forecast(Quantity(rates), forecast.negative_share, forecast.data, setup)


def with_scatter(
    fit: FitContents,
    subject: Subject,
    log_rates: FuzzyNumber,
    years: np.ndarray,
    rng: np.random.Generator,
    notes: tuple[str, ...] = (),
    jump_off_rates: FuzzySample | None = None,
) -> Forecast:
    """The forecast of the subject's log rates, with each cell's own departure from them."""
    at_all_ages = (len(fit.data.ages), *log_rates.centre.shape[1:])
    scatter = fit.bound.scatter(fit.draws, at_all_ages, rng)
    if isinstance(scatter, np.ndarray):
        scatter = scatter[subject.rows]
    noise_seed = int(rng.integers(2**63))
    setup = ForecastSetup(fit.model_name, noise_seed, notes, jump_off_rates=jump_off_rates)
    return forecast_from_log_rates(log_rates, scatter, years, subject.data, setup, fit.caveat)


def _crisp_rates(log_rates: np.ndarray, data: MortalityData) -> FuzzySample:
    """Over (age, draw), from the log rates of one year over (age, year, draw)."""
    rates = positive_rates(log_rates, 0.0, data).rates[:, 0]
    return FuzzySample(xr.DataArray(rates, {"age": data.ages}, ("age", "draw")), None, "death rate")


def _branch(fit: FitContents, request: Request, seed: int, number: int) -> xr.DataArray:
    """The centres of another future. All branches of one seed have the same past."""
    rng = Branch(seed, number)
    log_rates = fit.bound.projected(fit.draws, request.horizon, rng).without_spreads()
    return along_paths(fit, Subject(fit.data), log_rates, request, rng).rates.draws


def _from_observed(log_rates: FuzzyNumber, data: MortalityData, in_logs: bool) -> _Shifted:
    """Shift each path, on the model's own scale, to pass through the last observed rate."""
    last_observed = data.rates.values[:, -1, None, None]
    has_deaths = last_observed > 0
    centre = log_rates.centre
    with np.errstate(divide="ignore", invalid="ignore"):
        if in_logs:
            shifted = centre + np.log(last_observed) - centre[:, :1]
        else:
            last_fitted = np.nan_to_num(np.exp(centre[:, :1]))
            shifted = np.log(np.exp(centre) + last_observed - last_fitted)
    log_rates = replace(log_rates, centre=np.where(has_deaths, shifted, centre))
    if has_deaths.all():
        return _Shifted(log_rates, ())
    ages = listing(np.array(data.age_groups.labels)[~has_deaths.ravel()])
    note = f"Ages without known deaths in {data.periods.labels[-1]}, which are not shifted: {ages}."
    return _Shifted(log_rates, (note,))
