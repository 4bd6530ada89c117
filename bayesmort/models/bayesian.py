"""What every Bayesian model shares: priors, sampling and prior predictive draws."""

import json
from abc import abstractmethod
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayesmort.arguments import check_count, check_seed
from bayesmort.data.cells import observed_deaths
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.inference.compat import groups_of, to_idata, unlogged
from bayesmort.inference.pymc_hooks import install_hooks, show_free_variables
from bayesmort.inference.sampling import FREE, Sampler
from bayesmort.models.base import Model
from bayesmort.models.parts import working
from bayesmort.models.parts.observation import Cells
from bayesmort.models.priors import Default, Prior, Priors
from bayesmort.results.bayesian import BayesianFit
from bayesmort.results.provenance import Provenance, seed_or_new
from bayesmort.results.streams import stream


@dataclass(frozen=True, kw_only=True)
class BayesianModel(Model):
    """A PyMC model factory. `priors` overrides any of those that `prior_table` lists."""

    priors: Mapping[str, Prior] = field(default_factory=dict)
    _fit_class: ClassVar[type[BayesianFit]] = BayesianFit
    _fit_basis: ClassVar[xr.Dataset | None] = None  # `_with_basis` sets it on a copy

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", Priors(self.priors, self._defaults()))
        super().__post_init__()

    def _sampler(self, data: MortalityData) -> Sampler:
        return Sampler(tune=500, target_accept=0.9)

    @abstractmethod
    def _defaults(self) -> dict[str, Default]:
        """The parameters that take a prior under this model's options."""

    @abstractmethod
    def _define(self, data: MortalityData, priors: Priors) -> None:
        """Add the model's variables to the current PyMC model."""

    @abstractmethod
    def _log_likelihood(self, data: MortalityData, draws: xr.Dataset) -> np.ndarray: ...

    def _basis_arrays(self, data: MortalityData) -> dict[str, Any]:
        """The fixed arrays by which the parameters give rates, as variables of a Dataset.

        They come from constants that may be tuned, so a fit keeps them. Read them from `_basis`.
        """
        return {}

    def _basis(self, data: MortalityData) -> xr.Dataset:
        """What results need besides the data, the options and the draws: a fit's, or today's."""
        if self._fit_basis is not None:
            return self._fit_basis
        defaults = {name: default.prior for name, default in self._defaults().items()}
        described = {name: prior._described() for name, prior in defaults.items() if prior}
        attrs = {"default_priors": json.dumps(described)}
        arrays = self._basis_arrays(data)
        arrays["expected_deaths"] = (("age", "year"), working.expected_deaths(data))
        return xr.Dataset(arrays, {"age": data.ages, "year": data.years}, attrs)

    def _expected_deaths(self, data: MortalityData) -> np.ndarray:
        """Those about which the likelihood is expanded. A fit has none for a cell it lacked."""
        expected = self._basis(data)["expected_deaths"].values
        covers_the_data = (expected[data.observed.values] > 0).all()
        return expected if covers_the_data else working.expected_deaths(data)

    def _cells(self, data: MortalityData) -> Cells:
        return Cells.of(data, self._expected_deaths(data))

    def _with_basis(self, basis: xr.Dataset | None) -> Self:
        if basis is None:
            return self
        assert isinstance(self.priors, Priors)
        described = json.loads(basis.attrs["default_priors"])
        priors = {name: Prior._from_described(table) for name, table in described.items()}
        model = copy(self)
        object.__setattr__(model, "_fit_basis", basis)
        object.__setattr__(model, "priors", self.priors.with_defaults(priors))
        return model

    def _replicated(
        self, data: MortalityData, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        """Crisp log rates of the data's years, as the likelihood would draw them."""
        centre = self._fitted(data, draws, rng).centre
        return np.nan_to_num(centre, nan=-np.inf) + self._scatter(draws, centre.shape, rng)

    def _replicated_deaths(
        self, data: MortalityData, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        rates = np.exp(self._replicated(data, draws, rng)[data.observed.values])
        return rng.poisson(rates * data.exposure.values[data.observed.values, None])

    def _probability_below(
        self, data: MortalityData, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        """A random share of each cell's ties counts, which makes the PIT of counts uniform."""
        deaths = data.deaths.values[data.observed.values, None].round()
        replicas = self._replicated_deaths(data, draws, rng)
        return (replicas < deaths) + rng.random(deaths.shape) * (replicas == deaths)

    def _notes(self, data: MortalityData) -> tuple[str, ...]:
        return ()

    def prior_table(self) -> pd.DataFrame:
        """Each parameter that takes a prior, with that prior and the parameter's meaning."""
        assert isinstance(self.priors, Priors)
        rows = {
            name: {"prior": str(self.priors.get(name, default)), "meaning": default.meaning}
            for name, default in self.priors.defaults.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def build(self, data: MortalityData) -> pm.Model:
        """The plain PyMC model, with the dimensions `age`, `year` and `cell`."""
        data = self._usable(data)
        specified = self._with_basis(self._basis(data))  # so that it is worked out once
        assert isinstance(specified.priors, Priors)
        install_hooks()
        cells = np.arange(int(data.observed.sum()))
        with pm.Model(coords={"age": data.ages, "year": data.years, "cell": cells}) as model:
            specified._define(data, specified.priors)
        return model

    def fit(
        self,
        data: MortalityData,
        *,
        exclude_years: Any = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        cores: int | None = None,
        target_accept: float | None = None,
        seed: int | None = None,
        progress: bool = True,
        engine: str = "nutpie",
    ) -> BayesianFit:
        """Sample the posterior with NUTS. A fit that does not converge warns.

        If it fails narrowly, it is first run once more, with 2½ times the draws or a target of
        0.98, unless you have set those.

        Parameters
        ----------
        exclude_years
            In place of the model's option of that name.
        draws, tune
            The kept and the warm-up draws of each chain: by default about 1,000, and a few hundred.
        chains, cores
            By default the chains run on all cores. The draws do not depend on `cores`.
        target_accept
            Nearer 1 gives smaller steps and fewer divergences. The default depends on the model.
        seed
            Makes the fit repeatable. Without one, a seed is drawn and kept as `fit.seed`.
            Other data get other random numbers from the same seed.
        progress
            Whether to show a progress bar.
        engine
            `nutpie` runs on the package's own compiled code. `pymc` samples through plain
            `pm.sample`, which is slower, and by default takes 1,000 warm-up draws.
        """
        given = {"draws": draws, "tune": tune, "target_accept": target_accept}
        chosen: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        model = self._excluding(exclude_years)
        data = model._usable(data)
        check_seed(seed)
        seed = seed_or_new(seed)
        chains_seed = int(stream(seed, data, "sampler").integers(2**63))
        sampler = model._sampler(data).changed(
            chains=chains, cores=cores, seed=chains_seed, engine=engine, **chosen
        )
        fit = model._sampled(data, sampler, chosen, progress)
        if (engine_used := fit._engine) != Sampler.engine:
            chosen["engine"] = engine_used
        return fit._with_provenance(Provenance.now(**chosen, chains=chains, seed=seed))._checked()

    def _sampled(
        self, data: MortalityData, sampler: Sampler, chosen: Collection[str], progress: bool
    ) -> BayesianFit:
        """One run, and a second if a setting that the user has not `chosen` may mend the first."""
        basis = self._basis(data)
        graph = self._with_basis(basis).build(data)

        def run(sampler: Sampler, notes: tuple[str, ...]) -> BayesianFit:
            fit = self._fit_class(
                self, data, sampler.run(graph, progress) | {"basis": basis}, notes
            )
            return replace(fit, notes=(*notes, fit._takeover)) if fit._takeover else fit

        fit = run(sampler, self._notes(data))
        changes = {key: v for key, v in fit.diagnostics._second_try.items() if key not in chosen}
        if not changes:
            return fit
        settings = " and ".join(f"{key}={value}" for key, value in changes.items())
        note = f"The first run fell short, so these draws are from a second, with {settings}."
        return run(sampler.changed(**changes), (*self._notes(data), note))

    def from_trace(self, data: MortalityData, idata: Any) -> BayesianFit:
        """The fit from your own sample of `build(data)`."""
        data = self._usable(data)
        model, groups = self.build(data), groups_of(idata)
        posterior = show_free_variables(groups.get("posterior", xr.Dataset()))
        names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        absent = [name for name in names if name not in posterior and not name.endswith(FREE)]
        if absent:
            raise DataError(f"The trace is not of {self.name}: it lacks {', '.join(absent)}.")
        for dim, labels in {"age": data.ages, "year": data.years}.items():
            if dim in posterior.dims and not np.array_equal(posterior[dim], labels):
                raise DataError(f"The trace is of other data: its {dim}s differ.")
        sampled = groups.get("observed_data", xr.Dataset()).get("deaths")
        if sampled is not None and not np.array_equal(sampled, observed_deaths(data)["deaths"]):
            raise DataError("The trace is of other data: its deaths differ.")
        groups["posterior"] = posterior[[name for name in names if name in posterior]]
        groups.setdefault("basis", self._basis(data))
        if all(variable.name in posterior for variable in model.free_RVs):
            groups.pop("log_prior", None)  # it may be of other draws or priors, and is made anew
        return self._fit_class(self, data, groups, self._notes(data))._checked()

    def prior_predictive(
        self, data: MortalityData, *, draws: int = 500, seed: int | None = None
    ) -> Any:
        """Parameters and deaths drawn from the priors, for ArviZ. Cells have their age and year."""
        check_count("draws", draws)
        check_seed(seed)
        data, plainly = self._usable(data), {"mode": "FAST_COMPILE"}
        with unlogged("pymc.sampling.forward"):  # it would list the sampler's own coordinates
            found = pm.sample_prior_predictive(
                draws, model=self.build(data), random_seed=seed, compile_kwargs=plainly
            )
        groups, cells = groups_of(found), observed_deaths(data).coords
        labelled = {n: g.assign_coords(cells) for n, g in groups.items() if "cell" in g.dims}
        return to_idata(groups | labelled)

    def _restore(
        self, data: MortalityData, groups: dict[str, xr.Dataset], notes: tuple[str, ...]
    ) -> BayesianFit:
        return self._fit_class(self, data, groups, notes)._checked()

    def _specification(self) -> dict[str, Any]:
        priors = {name: prior._described() for name, prior in self.priors.items()}
        return super()._specification() | {"priors": priors}
