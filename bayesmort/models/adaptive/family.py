"""Lee-Carter with an age pattern that drifts, crisp and fuzzy."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

from bayesmort.data.mortality import MortalityData
from bayesmort.models.adaptive.cohorts import AgeingCohorts
from bayesmort.models.adaptive.crises import Crises, FadingCrises
from bayesmort.models.adaptive.design import AdaptiveDesign
from bayesmort.models.adaptive.paths import AdaptivePaths
from bayesmort.models.adaptive.priors import DEFAULTS, DEFAULTS_BESIDE_COHORTS
from bayesmort.models.adaptive.scatter import CRISP_SCATTERS, Scatter, SmoothTriangle
from bayesmort.models.adaptive.symmetric_crises import SymmetricCrises
from bayesmort.models.bayesian import BayesianModel
from bayesmort.models.likelihoods.crisp import LIKELIHOODS
from bayesmort.models.likelihoods.likelihood import Likelihood
from bayesmort.models.likelihoods.membership import TriangularMembership
from bayesmort.models.terms.level import AgeLevel
from bayesmort.results.fits.adaptive import AdaptiveFit
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_choice, check_count, check_flag, check_share

_STANDARDISED = ("a", "k", "g_own", "g_waves")
_FEW_DEATHS = 100  # in a mean cell
_MANY_YEARS = 70


@dataclass(frozen=True, kw_only=True)
class AdaptiveModel(BayesianModel[AdaptiveFit]):
    """The options and the sampler that both adaptive models have."""

    persistence: float = 0.85
    modes: int = 21
    crisis_persistence: float | None = None
    cohorts: bool = False

    def __post_init__(self) -> None:
        check_share("persistence", self.persistence)
        check_count("modes", self.modes)
        object.__setattr__(self, "modes", int(self.modes))
        check_flag("cohorts", self.cohorts)
        if self.crisis_persistence is not None:
            object.__setattr__(self, "crisis_persistence", _checked_stated(self.crisis_persistence))
        super().__post_init__()

    @abstractmethod
    def _observation(self) -> tuple[Scatter, Likelihood]:
        """How the cells scatter about the surface, and the likelihood that goes with that."""

    def _design(self) -> AdaptiveDesign:
        return self._design_with(FadingCrises(self.crisis_persistence))

    def _design_of_saved_fit(self, default_names: Collection[str]) -> AdaptiveDesign:
        if "crisis_pattern" in default_names:
            return self._design()
        return self._design_with(SymmetricCrises())

    def _design_with(self, crises: Crises) -> AdaptiveDesign:
        scatter, likelihood = self._observation()
        cohorts = [AgeingCohorts()] if self.cohorts else []
        paths = AdaptivePaths(
            persistence=self.persistence,
            modes=self.modes,
            crises=crises,
            defaults=DEFAULTS_BESIDE_COHORTS if self.cohorts else DEFAULTS,
        )
        return AdaptiveDesign(terms=[AgeLevel(), scatter, *cohorts, paths], likelihood=likelihood)

    def _sampler(self, data: MortalityData) -> Sampler:
        """A few steps cross the standardised paths.

        With few deaths the posterior is nearest to normal, so the steps are longest. With very many
        years they are shortest. Under wider priors the variances can trade off along a bent ridge,
        which takes small steps and many.
        """
        has_own_variances = bool(set(self.priors) - {"a", "mean_trend"})
        if has_own_variances:
            return Sampler(tune=400, target_accept=0.9, whitened=True, standardised=_STANDARDISED)
        is_sparse = data.deaths.where(data.observed).mean() < _FEW_DEATHS
        max_depth = 2 if is_sparse else 3
        if len(data.years) > _MANY_YEARS:
            max_depth += 1
        return Sampler(
            tune=100,
            target_accept=0.7 if is_sparse else 0.75,
            whitened=True,
            standardised=_STANDARDISED,
            max_depth=max_depth,
        )


@dataclass(frozen=True, kw_only=True)
class AdaptiveLeeCarter(AdaptiveModel):
    """Lee-Carter with many terms, whose trends drift and return to a long-run improvement.

        log m[x, t] = a[x] + Σ b[x, j] k[j, t] + scatter[x, t]
        k[j, t] = level[j, t] + shock[j, t] + excess[j, t], centred so that each path sums to 0
        level[j, t+1] = level[j, t] + trend[j] + slope[j, t] + volatility[j] ε
        slope[j, t+1] = persistence slope[j, t] + noise

    The b are fixed, smooth patterns over age. The shocks last for one year. The excess is that of
    a `crisis`, such as a pandemic or a war. It is mostly upward, has its own age pattern, and
    fades.

    Parameters
    ----------
    likelihood : {"normal", "poisson", "negative-binomial"}, default "normal"
        As in `lc`, but the normal scatter's `sigma` is smooth over age.
    persistence : float, default 0.85
        The share of a departure from the long-run trend that is left after a year.
    modes : int, default 21
        The most age patterns.
    crisis_persistence : float, optional
        The share of a crisis's excess that is left after a year. By default it is learnt.
    cohorts : bool, default False
        Whether to add a cohort effect, which is partly each cohort's own and partly smooth over the
        year of birth, and which changes slowly as a cohort ages. The other parts' default priors
        are then smaller, and how far the population wanders at each age is estimated from its
        past. The fit reports the effect as `g`.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. The slope is the filter of section 1.8. The model is this package's own.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("adaptive-lc").fit(data, seed=1, progress=False)
    >>> fit.parameters["k"].dims
    ('mode', 'year')
    """

    name: ClassVar[str] = "adaptive-lc"
    likelihood: str = "normal"

    def _observation(self) -> tuple[Scatter, Likelihood]:
        check_choice("likelihood", self.likelihood, LIKELIHOODS)
        return CRISP_SCATTERS[self.likelihood], LIKELIHOODS[self.likelihood]


@dataclass(frozen=True, kw_only=True)
class AdaptiveFuzzyLeeCarter(AdaptiveModel):
    """`adaptive-lc` with a triangular fuzzy level, in place of the scatter.

        log m̃[x, t] = (a[x] + Σ b[x, j] k[j, t] - (a_right[x] - a_left[x])/3, a_left[x], a_right[x])

    So a + Σ b k is the triangle's mean. Its membership, normalised and blurred by the sampling
    noise, is the likelihood.

    Parameters
    ----------
    persistence : float, default 0.85
        The share of a departure from the long-run trend that is left after a year.
    modes : int, default 21
        The most age patterns.
    crisis_persistence : float, optional
        The share of a crisis's excess that is left after a year. By default it is learnt.
    cohorts : bool, default False
        Whether to add a cohort effect, which is partly each cohort's own and partly smooth over the
        year of birth, and which changes slowly as a cohort ages. The other parts' default priors
        are then smaller, and how far the population wanders at each age is estimated from its
        past. The fit reports the effect as `g`.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Andrés-Sánchez, J. and Puchades, L. G. (2019). A fuzzy-random extension of the Lee-Carter
    mortality prediction model. International Journal of Computational Intelligence Systems 12(2),
    775-794. The triangular log rate is theirs. The model is this package's own.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("adaptive-fuzzy-lc").fit(data, seed=1, progress=False)
    >>> fit.forecast(10, seed=1).life_expectancy(age=65).shape
    'triangular'
    """

    name: ClassVar[str] = "adaptive-fuzzy-lc"

    def _observation(self) -> tuple[Scatter, Likelihood]:
        return SmoothTriangle(), TriangularMembership()


def _checked_stated(persistence: object) -> float:
    """Unlike the trends' persistence, a crisis's may be 0."""
    if isinstance(persistence, Real) and 0 <= float(persistence) < 1 and persistence is not False:
        return float(persistence)
    raise ValueError(
        f"crisis_persistence must be at least 0 and under 1, like 0.5, not {persistence!r}."
    )
