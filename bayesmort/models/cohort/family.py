"""The Bayesian models of the age-period-cohort family. Their formulas are in `forms`."""

from dataclasses import dataclass
from typing import ClassVar

from bayesmort.data.mortality import MortalityData
from bayesmort.models.bayesian import BayesianModel
from bayesmort.models.cohort import forms
from bayesmort.models.cohort.design import CohortDesign, terms_of
from bayesmort.models.likelihoods.crisp import LIKELIHOODS
from bayesmort.models.likelihoods.membership import MEMBERSHIPS
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_choice

_LIKELIHOODS = LIKELIHOODS | MEMBERSHIPS


@dataclass(frozen=True, kw_only=True)
class Member(forms.Form, BayesianModel[BayesianFit]):
    """The likelihood and the sampler that all members have."""

    likelihood: str = "normal"

    def _design(self) -> CohortDesign:
        check_choice("likelihood", self.likelihood, _LIKELIHOODS)
        likelihood = _LIKELIHOODS[self.likelihood]
        structure = forms.structure_of(self)
        terms = terms_of(structure, likelihood, forms.cohort_arima_of(self))
        return CohortDesign(terms=terms, likelihood=likelihood, structure=structure, link=self.link)

    def _sampler(self, data: MortalityData) -> Sampler:
        """The parts can nearly stand in for one another, so it is whitened."""
        return Sampler(tune=200, target_accept=0.88, whitened=True)


@dataclass(frozen=True, kw_only=True)
class AgePeriodCohort(forms.ApcForm, Member):
    """The age-period-cohort model, with a posterior.

        η[x, t] = a[x] + k[t] + g[t-x],    Σk = 0, Σg = Σcg = 0

    k is a random walk with drift, and g is an ARIMA process over the year of birth c.

    Parameters
    ----------
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. North American Actuarial Journal 13(1), 1-35.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("apc").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "apc"


@dataclass(frozen=True, kw_only=True)
class AgePeriodCohortImprovement(forms.ApciForm, Member):
    """The age-period-cohort model with an improvement by age, with a posterior.

        η[x, t] = a[x] + trend[x] (t - t̄) + k[t] + g[t-x],    Σk = 0, Σg = Σcg = Σc²g = 0

    k is a random walk without drift, and g is an ARIMA process over the year of birth c. `trend` is
    a random walk over age.

    Parameters
    ----------
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Richards, S. J., Currie, I. D., Kleinow, T. and Ritchie, G. P. (2019). A stochastic
    implementation of the APCI model for mortality projections. British Actuarial Journal 24, e13.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("apci").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "apci"


@dataclass(frozen=True, kw_only=True)
class RenshawHaberman(forms.RenshawHabermanForm, Member):
    """Renshaw and Haberman's (2006) model, with a posterior.

        η[x, t] = a[x] + b[x] k[t] + b0[x] g[t-x],    Σb = 1, Σk = 0, Σg = Σcg = 0

    k is a random walk with drift, and g is an ARIMA process over the year of birth c. b is a random
    walk over age. Σcg = 0 is Hunt and Villegas's (2015) constraint: b k can so nearly stand in for
    a straight g that the two would wander together.

    Parameters
    ----------
    cohort_loading : {"constant", "free"}, default "constant"
        Whether b0 is 1 at all ages, or is estimated with Σb0 = 1.
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Renshaw, A. E. and Haberman, S. (2006). A cohort-based extension to the Lee-Carter model for
    mortality reduction factors. Insurance: Mathematics and Economics 38(3), 556-570.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("rh").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "rh"


@dataclass(frozen=True, kw_only=True)
class TwoFactorLeeCarter(forms.TwoFactorLeeCarterForm, Member):
    """Lee-Carter with two terms, with a posterior.

        η[x, t] = a[x] + b1[x] k1[t] + b2[x] k2[t],    Σb1 = 1, Σk1 = Σk2 = 0

    The k are correlated random walks with drift. Each b is a random walk over age, and Σb2 = 0. Any
    two blends of the b would give the same rates, so each also keeps the product with a rough
    estimate of b2 that it has in the rough fit.

    Parameters
    ----------
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Renshaw, A. E. and Haberman, S. (2003). Lee-Carter mortality forecasting with age-specific
    enhancement. Insurance: Mathematics and Economics 33(2), 255-272.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("lc2").fit(data, seed=1, progress=False)
    >>> fit.parameters["k2"].dims
    ('year',)
    """

    name: ClassVar[str] = "lc2"


@dataclass(frozen=True, kw_only=True)
class CairnsBlakeDowd(forms.CbdForm, Member):
    """Cairns, Blake and Dowd's (2006) model for pension ages, with a posterior.

        η[x, t] = k1[t] + (x - x̄) k2[t]

    The k are correlated random walks with drift. x̄ is the mean age.

    Parameters
    ----------
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0.
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Cairns, A. J. G., Blake, D. and Dowd, K. (2006). A two-factor model for stochastic mortality
    with parameter uncertainty: theory and calibration. Journal of Risk and Insurance 73(4),
    687-718.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("cbd").fit(data, seed=1, progress=False)
    >>> fit.parameters["k2"].dims
    ('year',)
    """

    name: ClassVar[str] = "cbd"


@dataclass(frozen=True, kw_only=True)
class M6(forms.M6Form, Member):
    """`cbd` with a cohort effect, with a posterior.

        η[x, t] = k1[t] + (x - x̄) k2[t] + g[t-x],    Σg = Σcg = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age.

    Parameters
    ----------
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0, and Σc²g = 0.
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. North American Actuarial Journal 13(1), 1-35.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("m6").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "m6"


@dataclass(frozen=True, kw_only=True)
class M7(forms.M7Form, Member):
    """`cbd` with a quadratic term in age and a cohort effect, with a posterior.

        η[x, t] = k1[t] + (x - x̄) k2[t] + ((x - x̄)² - σ²) k3[t] + g[t-x],    Σg = Σcg = Σc²g = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age, and σ² the ages' variance.

    Parameters
    ----------
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0, Σc³g = 0, and the quadratic term's index is k4.
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. North American Actuarial Journal 13(1), 1-35.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("m7").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "m7"


@dataclass(frozen=True, kw_only=True)
class M8(forms.M8Form, Member):
    """`cbd` with a cohort effect that changes with age, with a posterior.

        η[x, t] = k1[t] + (x - x̄) k2[t] + (xc - x) g[t-x],    Σg = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age.

    Parameters
    ----------
    xc : float, default 110
        The age at which the cohort effect has faded to 0.
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0, and Σcg = 0.
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. North American Actuarial Journal 13(1), 1-35.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("m8").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "m8"


@dataclass(frozen=True, kw_only=True)
class Plat(forms.PlatForm, Member):
    """Plat's (2009) model, with a posterior.

        η[x, t] = a[x] + k1[t] + (x̄ - x) k2[t] + g[t-x],    each Σk = 0, Σg = Σcg = Σc²g = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age.

    Parameters
    ----------
    period_terms : {2, 3}, default 2
        With 3 it also has (x̄ - x)⁺ k3[t], which serves data that include the young.
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with its mean on the formula.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        Whether η is log m, or the logit of q, the deaths over the initial exposure.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Plat, R. (2009). On stochastic mortality modeling. Insurance: Mathematics and Economics 45(3),
    393-404.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("plat").fit(data, seed=1, progress=False)
    >>> fit.parameters["g"].dims
    ('cohort',)
    """

    name: ClassVar[str] = "plat"
