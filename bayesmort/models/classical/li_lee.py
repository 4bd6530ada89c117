"""Li and Lee's estimator for several populations."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations, places_of
from bayesmort.data.summaries import by_member
from bayesmort.data.sums import in_shared_cells, summed
from bayesmort.errors import DataError
from bayesmort.models.classical import bilinear
from bayesmort.models.classical.estimator import BoundEstimator, Estimates
from bayesmort.models.classical.lee_carter import LeeCarterEstimator
from bayesmort.models.joint.model import JointModel
from bayesmort.models.usable import MIN_YEARS
from bayesmort.models.variables import Variable, curves_of
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.joint import JointFit
from bayesmort.results.fits.protocol import Curve, MemberLogRates

MOST_PERSISTENCE = 0.98  # per year. At 1 or more, the members would drift apart.
_BY_AGE = ("population", "age")
_VARIABLES = {
    "own_level": Variable(_BY_AGE, label="Lasting departure of the log rate"),
    "own_b": Variable(_BY_AGE, label="Log rate per unit of own_k"),
    "own_k": Variable(("population", "year"), label="A member's own period index"),
}


@dataclass(frozen=True, kw_only=True)
class ClassicalLiLee(JointModel, bilinear.BilinearModel):
    """Li and Lee's (2005) estimator: Lee-Carter for the whole, and then for each member's rest.

        log m[p, x, t] = a[x] + b[x] k[t] + own_level[p, x] + own_b[p, x] own_k[p, t]
        k[t] = k[t-1] + drift + volatility ε[t]
        own_k[p, t] = own_intercept[p] + own_persistence[p] own_k[p, t-1] + own_volatility[p] ε

    a, b and k are those of `classical-lc` on the members' summed deaths and exposures. The paper's
    further adjustment of k to life expectancy is left out. own_b and own_k are the first singular
    vectors of what remains, with a mean square of 1 in own_b. Each autoregression is by least
    squares, with a persistence of at most 0.98 a year. Its future ε are independent normal.

    Parameters
    ----------
    reference : str or pair of str, optional
        The member that gives a, b and k, in place of the sum. It must have all the ages and years.
        Without one, every member must have them all.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of the common k.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Li, N. and Lee, R. (2005). Coherent mortality forecasts for a group of populations: an extension
    of the Lee-Carter method. Demography 42(3), 575-594.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").abridge()
    >>> fit = bm.model("classical-li-lee").fit(both)
    >>> fit.parameters["own_k"].dims
    ('population', 'year')
    """

    name: ClassVar[str] = "classical-li-lee"

    def _estimator(self) -> "LiLeeEstimator":
        return LiLeeEstimator(method="svd", arima=self.arima, reference=self.reference)


class _Autoregression(NamedTuple):
    """From one period to the next."""

    own_intercept: float
    own_persistence: float
    own_volatility: float


@dataclass(frozen=True, kw_only=True)
class LiLeeEstimator(LeeCarterEstimator):
    """For one population it is Lee and Carter's."""

    reference: str | None

    def bind(self, model: Any, data: Any, replicates: int) -> BoundEstimator:
        if not isinstance(data, Populations):
            return super().bind(model, data, replicates)
        return BoundLiLee(model, self, self._common_data(data), replicates, data)

    def _common_data(self, populations: Populations) -> MortalityData:
        members = dict(zip(populations.labels, populations.values(), strict=True))
        if self.reference is not None:
            members = {self.reference: members[self.reference]}
        whole_shape = len(populations.ages), len(populations.years)
        partial_members = [
            name for name, data in members.items() if data.rates.shape != whole_shape
        ]
        if partial_members:
            raise DataError(
                f"The common factor needs all the ages and years, which these lack: "
                f"{listing(partial_members)}. Select those that all have, give a reference that "
                "has them all, or use li-lee."
            )
        if self.reference is not None:
            return replace(members[self.reference], name=populations.title, sex=None)
        named = [replace(data, name=data.name or label) for label, data in members.items()]
        total = summed(in_shared_cells(named, "The common factor"), populations.title)
        return replace(total, sex=None)


@dataclass(frozen=True, eq=False)
class BoundLiLee(BoundEstimator):
    """A `results.fits.protocol.BoundJointModel`, whose `data` give the common factor."""

    fit_class: ClassVar[type[Fit]] = JointFit
    estimator: LiLeeEstimator
    populations: Populations

    @property
    def curves(self) -> dict[str, Curve]:
        return curves_of(self.estimator.variables() | _VARIABLES)

    def estimate(self) -> Estimates:
        if self.data.observed.any("age").sum() < self.estimator.years_needed:
            raise DataError(f"{self.data.title}: too few years have data for the common factor.")
        common = super().estimate()
        a, b, k = (common.parameters[name].values for name in "abk")
        surface = a[:, None] + np.outer(b, k)
        members = zip(self.populations.values(), places_of(self.populations), strict=True)
        by_label = {
            label: self._of_member(label, data, surface[place])
            for label, (data, place) in zip(self.populations.labels, members, strict=True)
        }
        arrays = [estimates.parameters for estimates in by_label.values()]
        labels = xr.DataArray(list(by_label), dims="population", name="population")
        parameters = common.parameters.merge(xr.concat(arrays, labels, join="outer"), join="left")
        notes = by_member({label: estimates.notes for label, estimates in by_label.items()})
        return Estimates(parameters, tuple(dict.fromkeys([*common.notes, *notes])))

    def fitted_members(self, draws: xr.Dataset, rng: np.random.Generator) -> MemberLogRates:
        expected = self._continued(
            draws, np.zeros((len(self.populations), len(self.data.years), 1))
        )
        paths = expected.repeat(self.replicates, axis=-1)
        return MemberLogRates(self.fitted(draws, rng), partial(_departure, draws, paths))

    def projected_members(
        self, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> MemberLogRates:
        shared = self.projected(draws, horizon, rng)
        shape = len(self.populations), len(self.data.years) + horizon, self.replicates
        paths = self._continued(draws, rng.standard_normal(shape))[:, -horizon - 1 :]
        return MemberLogRates(shared, partial(_departure, draws, paths))

    def _continued(self, draws: xr.Dataset, shocks: np.ndarray) -> np.ndarray:
        """own_k over the shocks' (population, year, draw). Years without one follow its process."""
        intercept, persistence, volatility = (
            draws[name].values for name in _Autoregression._fields
        )
        estimated = draws["own_k"].values
        paths = volatility[:, None] * shocks
        previous = intercept / (1 - persistence)
        for year, index in enumerate(paths.swapaxes(0, 1)):
            index += intercept + persistence * previous
            if year < estimated.shape[1]:
                np.copyto(index, estimated[:, year], where=~np.isnan(estimated[:, year]))
            previous = index
        return paths

    def _of_member(self, label: str, data: MortalityData, surface: np.ndarray) -> Estimates:
        """Its own terms, at its own ages and in its years with data."""
        if not data.deaths.where(data.observed).sum() > 0:
            raise DataError(f"The population {label} has no deaths. li-lee can fit it.")
        log_rates, notes = raw_log_rates(data)
        remainder = log_rates - surface
        estimable = bilinear.estimable(data)
        b = np.zeros(len(data.ages))
        k = np.where(estimable.has_k, 0, np.nan)
        level = np.zeros(len(data.ages))
        process = _Autoregression(0.0, 0.0, 0.0)
        if label != self.estimator.reference:
            has_pair = estimable.has_k[1:] & estimable.has_k[:-1]
            if has_pair.sum() < MIN_YEARS - 1:
                raise DataError(
                    f"The population {label} has too few successive years for its own index: it "
                    f"needs {MIN_YEARS}. li-lee can fit it."
                )
            factors = bilinear.factors(remainder[estimable.has_b][:, estimable.has_k], "svd")
            b = np.interp(data.ages, data.ages[estimable.has_b], factors.b)
            size = np.copysign(np.sqrt(np.mean(b**2)), b.sum())
            b = b / size
            k[estimable.has_k] = size * (factors.k - factors.k.mean())
            level = bilinear.levels(data, remainder, b, k)
            most = MOST_PERSISTENCE**data.periods.step
            process = _autoregression(k[:-1][has_pair], k[1:][has_pair], most)
            if abs(process.own_persistence) == most:
                notes += (
                    f"own_k hardly returns to a mean, so its persistence is held at {most:.2f}.",
                )
        curves = {"own_level": ("age", level), "own_b": ("age", b), "own_k": ("year", k)}
        labels = {"age": data.ages, "year": data.years}
        return Estimates(xr.Dataset(curves | process._asdict(), labels), notes)


def _autoregression(earlier: np.ndarray, later: np.ndarray, most: float) -> _Autoregression:
    """By least squares, with a persistence whose size is at `most` this."""
    centred = earlier - earlier.mean()
    slope = centred @ later / (centred @ centred) if centred.any() else 0.0
    persistence = np.clip(slope, -most, most)
    errors = later - persistence * earlier
    return _Autoregression(errors.mean(), persistence, errors.std(ddof=2))


def _departure(draws: xr.Dataset, paths: np.ndarray, position: int) -> np.ndarray:
    """Over (age, year, draw). It is 0 at the ages that the member lacks."""
    level, b = (np.nan_to_num(draws[name].values[position]) for name in ("own_level", "own_b"))
    return level[:, None] + b[:, None] * paths[position]
