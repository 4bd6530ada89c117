"""What users have of every dynamic model: its options, and the moments of its equation."""

from dataclasses import dataclass
from typing import TypeVar

import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.models.bayesian import BayesianModel, bind_for_parameters
from bayesmort.models.dynamic.curves import NOISES
from bayesmort.models.dynamic.design import BoundDynamicDesign
from bayesmort.results.fits.dynamic import DynamicFit
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_choice, check_count, check_flag

AnyDynamicFit = TypeVar("AnyDynamicFit", bound=DynamicFit, covariant=True)
DYNAMIC_SAMPLER = Sampler(tune=100, target_accept=0.8, whitened=True, refit_draws=60)


@dataclass(frozen=True, kw_only=True)
class DynamicModel(BayesianModel[AnyDynamicFit]):
    """A Bayesian model that is a stochastic differential equation at each age."""

    noise: str = "correlated"
    knots: int = 24

    def __post_init__(self) -> None:
        check_choice("noise", self.noise, NOISES)
        check_count("knots", self.knots, least=2)
        object.__setattr__(self, "knots", int(self.knots))
        super().__post_init__()

    def moments(self, data: MortalityData, parameters: xr.Dataset, horizon: int = 0) -> xr.Dataset:
        """Give the mean and variance of the force of mortality, at parameters of your choice.

        Parameters
        ----------
        data : MortalityData
            They give the ages and the years.
        parameters : xarray.Dataset
            One value of each parameter, like a fit's `parameters`. A hybrid model also needs each
            regime's `last_year` and `slope`, as in `fit.idata.regimes`.
        horizon : int, default 0
            The number of steps beyond the data's years.

        Returns
        -------
        xarray.Dataset
            `mean` and `variance` over (age, year). A model of log rates adds `log_mean` and
            `log_variance`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> model = bm.model("dynamic-lc")
        >>> parameters = model.fit(data, seed=1, progress=False).parameters
        >>> calmer = parameters.assign(volatility=parameters["volatility"] / 2)
        >>> list(model.moments(data, calmer, horizon=10))
        ['mean', 'variance', 'log_mean', 'log_variance']
        """
        bound = bind_for_parameters(self, data, set(map(str, parameters)))
        assert isinstance(bound, BoundDynamicDesign)
        return bound.moments(parameters, horizon)

    def _sampler(self, data: MortalityData) -> Sampler:
        return DYNAMIC_SAMPLER


@dataclass(frozen=True, kw_only=True)
class RevertingModel(DynamicModel[AnyDynamicFit]):
    """A dynamic model whose equation pulls the value back, at some speed of reversion."""

    reversion_by_age: bool = False

    def __post_init__(self) -> None:
        check_flag("reversion_by_age", self.reversion_by_age)
        super().__post_init__()
