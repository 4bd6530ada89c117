"""What users do with any Bayesian model: list its priors, build its graph, and fit it."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesmort.compiler.jit import compiling_announced
from bayesmort.data.cells import observed_deaths
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.errors import DataError
from bayesmort.models.design import BoundDesign, Design
from bayesmort.models.model import Model, Years, excluding
from bayesmort.models.priors import Prior, Priors
from bayesmort.models.setting import Setting, saved_defaults, with_priors_of
from bayesmort.models.usable import notes_on_one_population, usable_data
from bayesmort.results.fits.bayesian import BayesianFit, warn_of_cautions, warn_unless_converged
from bayesmort.results.fits.provenance import Provenance, seed_or_new
from bayesmort.results.fits.storage import Saved
from bayesmort.results.streams import stream
from bayesmort.sampling import laplace
from bayesmort.sampling.compat import groups_of, to_idata, unlogged
from bayesmort.sampling.names import is_free
from bayesmort.sampling.pymc_hooks import show_free_variables
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_count, check_method, check_seed
from bayesmort.support.garbage import collector_paused

AnyFit = TypeVar("AnyFit", bound=BayesianFit, covariant=True)


@dataclass(frozen=True)
class FitSettings:
    """How to sample, as `BayesianModel.fit` explains."""

    draws: int | None = None
    tune: int | None = None
    chains: int = 4
    cores: int | None = None
    target_accept: float | None = None
    engine: str = Sampler.engine
    method: str = "nuts"

    def __post_init__(self) -> None:
        check_method(self.method, self.choices)

    @property
    def choices(self) -> dict[str, Any]:
        """Those that the user has set in place of the model's own."""
        optional = {"draws": self.draws, "tune": self.tune, "target_accept": self.target_accept}
        choices: dict[str, Any] = {key: v for key, v in optional.items() if v is not None}
        if self.engine != Sampler.engine:
            choices["engine"] = self.engine
        return choices


@dataclass(frozen=True, kw_only=True)
class BayesianModel(Model, Generic[AnyFit]):
    """A PyMC model factory: what `bayesmort.model` returns for any name without `classical-`."""

    priors: Mapping[str, Prior] = field(default_factory=dict)

    def __post_init__(self) -> None:
        design = self._design()
        priors = Priors(self.priors, design.default_priors())
        object.__setattr__(self, "priors", priors)
        super().__post_init__()
        design.check_priors(priors)

    # A model writes `_design`, and may write the other two. Only this module calls them.

    @abstractmethod
    def _design(self) -> Design:
        """What the model is made of, under its options."""

    def _sampler(self, data: Any) -> Sampler:
        """The settings of NUTS that suit the model on these data."""
        return Sampler(tune=500, target_accept=0.9)

    def _design_of_saved_fit(self, default_names: Collection[str]) -> Design:
        """The design of a fit whose default priors had these names, which may be an earlier one."""
        return self._design()

    def prior_table(self) -> pd.DataFrame:
        """List the parameters that take a prior.

        Returns
        -------
        pandas.DataFrame
            By the parameter's name, its `prior` and its `meaning`. The prior is your own if you
            set one in `priors`. Words after a default say how it is adapted to the data.

        Examples
        --------
        >>> import bayesmort as bm
        >>> bm.model("lc").prior_table().loc["sigma", "prior"]
        'LogNormal(mu=-3.22, sigma=1)'
        """
        return _priors_of(self).table()

    def build(self, data: MortalityData | Populations) -> pm.Model:
        """Make the plain PyMC model, to inspect it or to sample it yourself.

        Parameters
        ----------
        data : MortalityData or Populations
            As in `fit`.

        Returns
        -------
        pymc.Model
            It has the dimensions `age`, `year` and `cell`, and observes `deaths`. Variables that
            end in `_free` are the coordinates in which NUTS moves the parameters.

        See Also
        --------
        from_trace : Make a fit from your own sample of this model.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> sorted(variable.name for variable in bm.model("lc").build(data).deterministics)
        ['a', 'b', 'k']
        """
        return bind(self, usable_by(self, data)).build()

    def fit(
        self,
        data: MortalityData | Populations,
        *,
        exclude_years: Years | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        cores: int | None = None,
        target_accept: float | None = None,
        seed: int | None = None,
        progress: bool = True,
        engine: str = "nutpie",
        method: str = "nuts",
    ) -> AnyFit:
        """Sample the posterior with NUTS.

        If the chains fall short they first go on: to up to four times the draws, or with smaller
        or more steps. A setting that you have given is never changed.

        Parameters
        ----------
        data : MortalityData or Populations
            Several populations need a joint model, like `joint-adaptive-lc`.
        exclude_years : iterable of int, optional
            In place of the model's option of that name.
        draws : int, optional
            The kept draws of each chain. The default depends on the model, and is about 1,000.
        tune : int, optional
            The warm-up draws of each chain. The default depends on the model, from 50 to 1,000.
        chains : int, default 4
        cores : int, optional
            How many chains run at once: by default as many as there are cores. The draws do not
            depend on it.
        target_accept : float, optional
            Nearer 1 gives smaller steps and fewer divergences. The default depends on the model.
        seed : int, optional
            Makes the fit repeatable. Without one, a seed is drawn and kept as `fit.seed`.
            Other data get other random numbers from the same seed.
        progress : bool, default True
            Whether to show a progress bar.
        engine : {"nutpie", "pymc"}, default "nutpie"
            `nutpie` runs on the package's own compiled code. `pymc` samples through plain
            `pm.sample`, which is slower, and by default takes 1,000 warm-up draws.
        method : {"nuts", "laplace"}, default "nuts"
            `laplace` is a normal approximation at the posterior's mode. It is quick, for exploring
            and for large studies, and its results are marked as approximate. It makes 500
            independent draws in each chain, unless you set `draws`, and takes no `tune`,
            `target_accept` or `engine`.

        Returns
        -------
        BayesianFit
            An adaptive, a dynamic or a hybrid model gives a subclass, which has further results.
            Several populations give a `JointFit`.

        Raises
        ------
        DataError
            If the data have too few years, no deaths, or no counts where those are needed.

        Warns
        -----
        ConvergenceWarning
            If the chains did not converge. Every result of the fit then carries the warning.
        ModelWarning
            If deaths are too few for an approximate likelihood, or the number of switches piles up
            at `max_switches`. The fit's summary and report say so too.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("lc").fit(data, seed=1, progress=False)
        >>> fit.diagnostics.ok
        True
        """
        settings = FitSettings(draws, tune, chains, cores, target_accept, engine, method)
        fit = sampled(excluding(self, exclude_years), data, settings, seed, progress)
        warn_unless_converged(fit)
        warn_of_cautions(fit)
        return cast(AnyFit, fit)

    def from_trace(self, data: MortalityData | Populations, idata: Any) -> AnyFit:
        """Make a fit from your own sample of `build(data)`.

        Parameters
        ----------
        data : MortalityData or Populations
            Those that the PyMC model was built on.
        idata : xarray.DataTree or arviz.InferenceData
            What `pm.sample` returned.

        Returns
        -------
        BayesianFit

        Raises
        ------
        DataError
            If the trace is of another model or of other data.

        Examples
        --------
        >>> import bayesmort as bm
        >>> import pymc as pm
        >>> data = bm.load_example(sex="male").abridge()
        >>> model = bm.model("lc")
        >>> with model.build(data):
        ...     idata = pm.sample()
        >>> model.from_trace(data, idata).forecast(3, seed=1).years.tolist()
        [2013, 2014, 2015]
        """
        data = usable_by(self, data)
        groups = groups_of(idata)
        todays = bind(self, data)
        pymc_model = todays.build()
        posterior = show_free_variables(groups.get("posterior", xr.Dataset()))
        names = [variable.name for variable in (*pymc_model.free_RVs, *pymc_model.deterministics)]
        absent = [name for name in names if name not in posterior and not is_free(name)]
        if absent:
            raise DataError(f"The trace is not of {self.name}: it lacks {', '.join(absent)}.")
        _check_data_of_trace(data, posterior, groups.get("observed_data", xr.Dataset()))

        groups["posterior"] = posterior[[name for name in names if name in posterior]]
        if all(variable.name in posterior for variable in pymc_model.free_RVs):
            groups.pop("log_prior", None)  # it may be of other draws or priors, and is made anew
        bound = bind(self, data, groups.setdefault("basis", todays.setting.basis))
        fit = bound.design.fit_class(bound, groups, _notes(self, data, bound))
        warn_unless_converged(fit)
        warn_of_cautions(fit)
        return cast(AnyFit, fit)

    def prior_predictive(
        self, data: MortalityData | Populations, *, draws: int = 500, seed: int | None = None
    ) -> Any:
        """Draw parameters and deaths from the priors, to see what they allow.

        Parameters
        ----------
        data : MortalityData or Populations
            They give the ages, years and exposures, and the level of the priors that adapt.
        draws : int, default 500
        seed : int, optional
            Makes the draws repeatable.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Whichever the installed ArviZ takes, with the groups `prior` and `prior_predictive`.
            Each cell is labelled with its `cell_age` and `cell_year`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> idata = bm.model("lc").prior_predictive(data, draws=20, seed=1)
        >>> idata["prior_predictive"]["deaths"].shape
        (1, 20, 819)
        """
        check_count("draws", draws)
        check_seed(seed)
        data = usable_by(self, data)
        pymc_model = bind(self, data).build()
        with unlogged("pymc.sampling.forward"):  # it would list the sampler's own coordinates
            idata = pm.sample_prior_predictive(
                draws, model=pymc_model, random_seed=seed, compile_kwargs={"mode": "FAST_COMPILE"}
            )
        groups = groups_of(idata)
        cell_labels = observed_deaths(data).coords
        for name, group in groups.items():
            if "cell" in group.dims:
                groups[name] = group.assign_coords(cell_labels)
        return to_idata(groups)

    def _restored(self, saved: Saved) -> BayesianFit:
        bound = bind(self, saved.data, saved.groups.get("basis"))
        bound.design.check_saved(bound.setting, saved.groups.get("posterior", xr.Dataset()))
        fit = bound.design.fit_class(bound, saved.groups, saved.notes, saved.provenance)
        warn_unless_converged(fit, stacklevel=5)  # the line that called `load`
        return fit


def sampled(
    model: BayesianModel,
    data: MortalityData | Populations,
    settings: FitSettings,
    seed: int | None,
    progress: bool,
    template: Setting | None = None,
) -> BayesianFit:
    """The work of `BayesianModel.fit`, without its warnings. `Setting` explains the `template`."""
    data = usable_by(model, data)
    check_seed(seed)
    seed = seed_or_new(seed)
    choices = settings.choices
    is_by_laplace = settings.method == "laplace"

    chains_seed = int(stream(seed, data, "sampler").integers(2**63))
    sampler = model._sampler(data)
    sampler = replace(sampler, chains=settings.chains, cores=settings.cores, seed=chains_seed)
    if is_by_laplace:
        sampler = replace(sampler, draws=laplace.DRAWS)
    sampler = sampler.with_choices(**choices)

    # More threads of BLAS would gain nothing, and their number would change the rounding.
    with threadpool_limits(1), compiling_announced(progress and settings.engine != "pymc"):
        bound = bind(model, data) if template is None else bind_like(template, model, data)
        with collector_paused():
            pymc_model = bound.build()
        if is_by_laplace:
            run = laplace.approximate(sampler, pymc_model)
            choices["method"] = settings.method
        else:
            run = sampler.run(pymc_model, progress)

    engine_that_ran = run.groups["sample_stats"].attrs.get("engine", settings.engine)
    if not is_by_laplace and engine_that_ran != settings.engine:
        choices["engine"] = engine_that_ran
    groups = run.groups | {"basis": bound.setting.basis}
    notes = (*_notes(model, data, bound), *run.notes)
    provenance = Provenance.now(**choices, chains=settings.chains, seed=seed)
    return bound.design.fit_class(bound, groups, notes, provenance, run.diagnostics)


def bind(
    model: BayesianModel, data: MortalityData | Populations, basis: xr.Dataset | None = None
) -> BoundDesign:
    """The model on these data, with a fit's own basis and default priors, or else with today's."""
    priors = _priors_of(model)
    if basis is None:
        design = model._design().for_data(data)
        basis = design.new_basis(data, priors.defaults)
    else:
        defaults = saved_defaults(basis)
        design = model._design_of_saved_fit(defaults)
        priors = priors.with_defaults(design.default_priors(), defaults)
        design = design.for_data(data)
    return design.bind(model, design.setting(data, priors, basis))


def bind_for_parameters(
    model: BayesianModel, data: MortalityData, names: Collection[str]
) -> BoundDesign:
    """The model on these data, in the form whose parameters have these names. It may be earlier."""
    design = model._design_of_saved_fit(names)
    basis = design.new_basis(data, design.default_priors())
    return design.bind(model, design.setting(data, _priors_of(model), basis))


def bind_like(
    template: Setting, model: BayesianModel, data: MortalityData | Populations
) -> BoundDesign:
    """The model on these data, with the priors that it has on the template's."""
    adapted = bind(model, data)
    basis = with_priors_of(template.basis, adapted.setting.basis)
    setting = adapted.design.setting(data, template.priors, basis)
    return adapted.design.bind(model, replace(setting, template=template))


def usable_by(model: BayesianModel, data: Any) -> MortalityData | Populations:
    """The data as the model fits them. Any that it cannot fit are refused."""
    design = model._design()
    data = usable_data(model, data, design.years_needed, design.count_likelihood)
    design.check_data(data, model.name)
    return data


def _notes(model: Model, data: MortalityData | Populations, bound: BoundDesign) -> tuple[str, ...]:
    return (*bound.design.notes(bound.setting), *notes_on_one_population(model, data))


def _priors_of(model: BayesianModel) -> Priors:
    """Users give any mapping as `priors`, and the model keeps it checked."""
    return cast(Priors, model.priors)


def _check_data_of_trace(
    data: MortalityData | Populations, posterior: xr.Dataset, observed: xr.Dataset
) -> None:
    for dim, labels in {"age": data.ages, "year": data.years}.items():
        if dim in posterior.dims and not np.array_equal(posterior[dim], labels):
            raise DataError(f"The trace is of other data: its {dim}s differ.")
    deaths = observed_deaths(data)["deaths"]
    if "deaths" in observed and not np.array_equal(observed["deaths"], deaths):
        raise DataError("The trace is of other data: its deaths differ.")
