"""What users do with any classical model: set its options, and fit it."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass

import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import ConvergenceWarning
from bayesmort.models.classical.estimator import BoundEstimator, Estimator
from bayesmort.models.model import Model, Years, excluding
from bayesmort.models.usable import usable_data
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
        data: MortalityData,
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
        data : MortalityData
            The deaths and exposures, or the rates, by age and year.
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
        estimates = estimator.estimate(data)
        notes = estimates.notes + _notes_on_sparse_old_ages(data)
        groups = {"estimates": estimates.parameters}
        if estimates.criteria is not None:
            groups[CRITERIA] = estimates.criteria.as_group()
        return _fit_of(model._bound_to(data), groups, notes)

    def _restored(self, saved: Saved) -> Fit:
        bound = self._bound_to(saved.data)
        return _fit_of(bound, saved.groups, saved.notes, saved.provenance, stacklevel=5)

    def _bound_to(self, data: MortalityData) -> BoundEstimator:
        return BoundEstimator(self, self._estimator(), data, self.replicates)


def _fit_of(
    bound: BoundEstimator,
    groups: dict[str, xr.Dataset],
    notes: tuple[str, ...],
    provenance: Provenance | None = None,
    stacklevel: int = 3,
) -> Fit:
    """One whose search did not converge warns, at the user's line."""
    fit = (LikelihoodFit if CRITERIA in groups else Fit)(bound, groups, notes, provenance)
    if fit.warning is not None:
        warnings.warn(fit.warning, ConvergenceWarning, stacklevel=stacklevel)
    return fit


def _notes_on_sparse_old_ages(data: MortalityData) -> tuple[str, ...]:
    """A caution, if an old age has few deaths in any year."""
    has_few_deaths = (data.deaths.where(data.observed) < FEW_DEATHS).any("year").values
    sparse_ages = data.ages[has_few_deaths & (data.ages > GRADUATE_FROM)]
    if not sparse_ages.size:
        return ()
    return (
        f"Deaths are few from age {sparse_ages[0]}. This estimator takes their noise for change, "
        "which can distort the whole forecast: close the data earlier, with close_at or "
        "--close-at.",
    )
