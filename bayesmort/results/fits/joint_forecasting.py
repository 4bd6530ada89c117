"""From a joint fit's draws to each member's rates, whose draws are aligned."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.maths.shared_past import Branch
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.forecasting import Request, along_paths, recorded, with_scatter
from bayesmort.results.fits.protocol import MemberLogRates
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.joint import JointForecast, JointSetup
from bayesmort.results.quantity.sample import JointPaths
from bayesmort.results.streams import stream


def fitted_members(fit: JointContents) -> JointForecast:
    """Each member's rates, from its own first year to the last year of any member."""
    rng = fit.fitted_rng()
    paths = _Paths.of(fit, fit.bound.fitted_members(fit.draws, rng), rng)
    return JointForecast(fit.given_data, JointSetup(fit.model_name, paths.fitted))


def future_members(fit: JointContents, request: Request) -> JointForecast:
    """Each member's rates in the periods after the last of any member."""
    rng = stream(request.seed, fit.given_data, "forecast")
    paths = _Paths.of(fit, fit.bound.projected_members(fit.draws, request.horizon, rng), rng)
    others = _OtherFutures(fit, request, paths.seed)
    setup = JointSetup(fit.model_name, partial(paths.future, request, others), (request.call,))
    return JointForecast(fit.given_data, setup)


@dataclass(frozen=True, eq=False)
class _Paths:
    """All the members' log rates. `seed` gives each member its own scatter and noise."""

    fit: JointContents
    log_rates: MemberLogRates
    seed: int

    @classmethod
    def of(
        cls, fit: JointContents, log_rates: MemberLogRates, rng: np.random.Generator
    ) -> "_Paths":
        return cls(fit, log_rates, int(rng.integers(2**63)))

    def fitted(self, position: int) -> Forecast:
        subject = self.fit.subject(position)
        years = subject.data.years
        log_rates = self._of_member(position)[:, -len(years) :]
        return with_scatter(self.fit, subject, log_rates, years, self._rng(position))

    def future(self, request: Request, others: "_OtherFutures", position: int) -> Forecast:
        forecast = self.along(self._of_member(position), request, position)
        branches = partial(others.centres, position)
        paths = JointPaths(self.fit.digest, self.seed)
        return recorded(forecast, self.fit, request, branches, paths)

    def centres(self, request: Request, position: int) -> xr.DataArray:
        log_rates = self._of_member(position).without_spreads()
        return self.along(log_rates, request, position).rates.draws

    def along(self, log_rates: FuzzyNumber, request: Request, position: int) -> Forecast:
        subject = self.fit.subject(position)
        return along_paths(self.fit, subject, log_rates, request, self._rng(position))

    def _of_member(self, position: int) -> FuzzyNumber:
        return self.log_rates.of(position)[self.fit.subject(position).rows]

    def _rng(self, position: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, position])


@dataclass(frozen=True, eq=False)
class _OtherFutures:
    """A forecast's branches, each of which is the same future for all the members.

    The latest is kept, since a total asks every member for it in turn.
    """

    fit: JointContents
    request: Request
    seed: int
    _latest: dict[int, _Paths] = field(default_factory=dict)

    def centres(self, position: int, number: int) -> xr.DataArray:
        paths = self._latest.get(number)
        if paths is None:
            self._latest.clear()
            rng = Branch(self.seed, number)
            log_rates = self.fit.bound.projected_members(self.fit.draws, self.request.horizon, rng)
            paths = self._latest[number] = _Paths.of(self.fit, log_rates, rng)
        return paths.centres(self.request, position)
