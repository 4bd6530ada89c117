"""What users do with any classical model: set its options, and fit it."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass

import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.errors import ConvergenceWarning
from bayesmort.models.classical.estimator import BoundEstimator, Estimator
from bayesmort.models.model import Model, Years, excluding
from bayesmort.models.usable import notes_on_one_population, usable_data
from bayesmort.results.fits.contents.likelihood import CRITERIA
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.likelihood import LikelihoodFit
from bayesmort.results.fits.provenance import Provenance
from bayesmort.results.fits.storage import Saved
from bayesmort.results.lifetable.period import FEW_DEATHS, GRADUATE_FROM
from bayesmort.support.arguments import check_count


@dataclass(frozen=True, kw_only=True)
class ClassicalModel(Model):
    """A paper's own estimator: what `bayesmort.model` returns for a name with `classical-`.

    It gives point estimates, from which a forecast simulates `replicates` paths.
    """

    replicates: int = 4000

    def __post_init__(self) -> None:
        check_count("replicates", self.replicates)
        object.__setattr__(self, "replicates", int(self.replicates))
        super().__post_init__()

    @abstractmethod
    def _estimator(self) -> Estimator:
        """What does the model's work, under its options. Only this module calls it."""

    def fit(
        self,
        data: MortalityData | Populations,
        *,
        exclude_years: Years | None = None,
        seed: int | None = None,
        progress: bool = True,
    ) -> Fit:
        """Estimate the parameters by the paper's method.

        Nothing is sampled. The fit's forecasts hold the parameters at their estimates, so their
        intervals leave out the error of estimation.

        Parameters
        ----------
        data : MortalityData or Populations
            The deaths and exposures, or the rates, by age and year. Several populations need a
            joint model, and give a `JointFit`.
        exclude_years : iterable of int, optional
            In place of the model's option of that name.
        seed : int, optional
            It has no effect, and is taken so that one call can fit any model.
        progress : bool, default True
            It has no effect either.

        Returns
        -------
        Fit
            Its `parameters` are the estimates, and its `notes` say what was assumed of the data.
            Its `idata` and `diagnostics` are None. A model that maximises a likelihood gives the
            subclass `LikelihoodFit`, which has the deviance, AIC and BIC.

        Raises
        ------
        DataError
            If the data have too few years or no deaths, or cannot hold the model's `switches`.
            Or if a likelihood that is to be maximised has no counts, or too few cells.

        Warns
        -----
        ConvergenceWarning
            If the search for a likelihood's maximum did not converge.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data, exclude_years=[1995])
        >>> list(fit.parameters)
        ['a', 'b', 'k', 'drift', 'volatility']
        >>> fit.notes
        ('Years without data, where k follows a straight line: 1995.',)
        """
        model = excluding(self, exclude_years)
        estimator = model._estimator()
        data = usable_data(model, data, estimator.years_needed)
        bound = model._bound_to(data)
        estimates = bound.estimate()
        notes = estimates.notes + _notes_on_sparse_old_ages(data)
        notes += notes_on_one_population(model, data)
        groups = {"estimates": estimates.parameters}
        if estimates.criteria is not None:
            groups[CRITERIA] = estimates.criteria.as_group()
        return _fit_of(bound, groups, notes)

    def _restored(self, saved: Saved) -> Fit:
        bound = self._bound_to(saved.data)
        return _fit_of(bound, saved.groups, saved.notes, saved.provenance, stacklevel=5)

    def _bound_to(self, data: MortalityData | Populations) -> BoundEstimator:
        return self._estimator().bind(self, data, self.replicates)


def _fit_of(
    bound: BoundEstimator,
    groups: dict[str, xr.Dataset],
    notes: tuple[str, ...],
    provenance: Provenance | None = None,
    stacklevel: int = 3,
) -> Fit:
    """One whose search did not converge warns, at the user's line."""
    fit = (LikelihoodFit if CRITERIA in groups else bound.fit_class)(
        bound, groups, notes, provenance
    )
    if fit.warning is not None:
        warnings.warn(fit.warning, ConvergenceWarning, stacklevel=stacklevel)
    return fit


def _notes_on_sparse_old_ages(data: MortalityData | Populations) -> tuple[str, ...]:
    """A caution, if an old age has few deaths in any year."""
    is_sparse = data.deaths.where(data.observed) < FEW_DEATHS
    has_few_deaths = is_sparse.any([dim for dim in is_sparse.dims if dim != "age"]).values
    sparse_ages = data.ages[has_few_deaths & (data.ages > GRADUATE_FROM)]
    if not sparse_ages.size:
        return ()
    return (
        f"Deaths are few from age {sparse_ages[0]}. This estimator takes their noise for change, "
        "which can distort the whole forecast: close the data earlier, with close_at or "
        "--close-at.",
    )
