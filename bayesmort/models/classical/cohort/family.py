"""The classical models of the age-period-cohort family. Their formulas are in `cohort.forms`."""

from dataclasses import dataclass, replace
from typing import ClassVar

from bayesmort.models.classical.base import ClassicalModel
from bayesmort.models.classical.cohort.estimator import CohortEstimator
from bayesmort.models.cohort import forms
from bayesmort.models.cohort.structure import Structure
from bayesmort.support.arguments import check_count, check_flag


@dataclass(frozen=True, kw_only=True)
class ClassicalMember(forms.Form, ClassicalModel):
    """The options and the estimator that all members have."""

    clip: int = 0

    def __post_init__(self) -> None:
        check_count("clip", self.clip, least=0)
        object.__setattr__(self, "clip", int(self.clip))
        super().__post_init__()

    def _estimator(self) -> CohortEstimator:
        return CohortEstimator(
            model_name=self.name,
            structure=forms.structure_of(self),
            link=self.link,
            clip=self.clip,
            cohort_arima=forms.cohort_arima_of(self),
        )


@dataclass(frozen=True, kw_only=True)
class ClassicalAgePeriodCohort(forms.ApcForm, ClassicalMember):
    """The age-period-cohort model, by maximum likelihood.

        η[x, t] = a[x] + k[t] + g[t-x],    Σk = 0, Σg = Σcg = 0

    k is a random walk with drift, and g is an ARIMA process over the year of birth c.

    Parameters
    ----------
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-apc", clip=3).fit(data).parameter_count
    76
    """

    name: ClassVar[str] = "classical-apc"


@dataclass(frozen=True, kw_only=True)
class ClassicalAgePeriodCohortImprovement(forms.ApciForm, ClassicalMember):
    """The age-period-cohort model with an improvement by age, by maximum likelihood.

        η[x, t] = a[x] + trend[x] (t - t̄) + k[t] + g[t-x],    Σk = 0, Σg = Σcg = Σc²g = 0

    k is a random walk with drift, and g is an ARIMA process over the year of birth c. Also Σtk = 0.

    Parameters
    ----------
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-apci", clip=3).fit(data).parameter_count
    94
    """

    name: ClassVar[str] = "classical-apci"


@dataclass(frozen=True, kw_only=True)
class ClassicalRenshawHaberman(forms.RenshawHabermanForm, ClassicalMember):
    """Renshaw and Haberman's (2006) model, by maximum likelihood.

        η[x, t] = a[x] + b[x] k[t] + b0[x] g[t-x],    Σb = 1, Σk = 0, Σg = 0

    k is a random walk with drift, and g is an ARIMA process over the year of birth c. b k can
    nearly stand in for a straight g, so on some data the likelihood has no maximum.

    Parameters
    ----------
    cohort_loading : {"constant", "free"}, default "constant"
        Whether b0 is 1 at all ages, or is estimated with Σb0 = 1.
    approximate_constraint : bool, default False
        Whether also Σcg = 0, as Hunt and Villegas (2015) propose. That steadies the fit.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-rh", clip=3).fit(data).parameter_count
    96
    """

    name: ClassVar[str] = "classical-rh"
    approximate_constraint: bool = False

    def _check_options(self) -> None:
        super()._check_options()
        check_flag("approximate_constraint", self.approximate_constraint)

    def _structure(self) -> Structure:
        structure = super()._structure()
        assert structure.cohort is not None
        degree = int(self.approximate_constraint)
        return replace(structure, cohort=replace(structure.cohort, degree=degree))


@dataclass(frozen=True, kw_only=True)
class ClassicalTwoFactorLeeCarter(forms.TwoFactorLeeCarterForm, ClassicalMember):
    """Lee-Carter with two terms, by maximum likelihood.

        η[x, t] = a[x] + b1[x] k1[t] + b2[x] k2[t],    Σb1 = 1, Σk1 = Σk2 = 0

    The k are correlated random walks with drift. The two b are orthogonal, and so are the two k.
    Σb2 = 1, or if its rises and falls cancel, Σ|b2| = 1.

    Parameters
    ----------
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-lc2", clip=3).fit(data).parameter_count
    100
    """

    name: ClassVar[str] = "classical-lc2"


@dataclass(frozen=True, kw_only=True)
class ClassicalCairnsBlakeDowd(forms.CbdForm, ClassicalMember):
    """Cairns, Blake and Dowd's (2006) model for pension ages, by maximum likelihood.

        η[x, t] = k1[t] + (x - x̄) k2[t]

    The k are correlated random walks with drift. x̄ is the mean age.

    Parameters
    ----------
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-cbd", clip=3).fit(data).parameter_count
    46
    """

    name: ClassVar[str] = "classical-cbd"


@dataclass(frozen=True, kw_only=True)
class ClassicalM6(forms.M6Form, ClassicalMember):
    """`cbd` with a cohort effect, by maximum likelihood.

        η[x, t] = k1[t] + (x - x̄) k2[t] + g[t-x],    Σg = Σcg = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age.

    Parameters
    ----------
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0, and Σc²g = 0.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-m6", clip=3).fit(data).parameter_count
    80
    """

    name: ClassVar[str] = "classical-m6"


@dataclass(frozen=True, kw_only=True)
class ClassicalM7(forms.M7Form, ClassicalMember):
    """`cbd` with a quadratic term in age and a cohort effect, by maximum likelihood.

        η[x, t] = k1[t] + (x - x̄) k2[t] + ((x - x̄)² - σ²) k3[t] + g[t-x],    Σg = Σcg = Σc²g = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age, and σ² the ages' variance.

    Parameters
    ----------
    starred : bool, default False
        Whether to add a[x] + (x̄ - x)⁺ k3[t], as Haberman and Renshaw's (2011) starred form
        does. Then each Σk = 0, Σc³g = 0, and the quadratic term's index is k4.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-m7", clip=3).fit(data).parameter_count
    102
    """

    name: ClassVar[str] = "classical-m7"


@dataclass(frozen=True, kw_only=True)
class ClassicalM8(forms.M8Form, ClassicalMember):
    """`cbd` with a cohort effect that changes with age, by maximum likelihood.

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
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-m8", clip=3).fit(data).parameter_count
    81
    """

    name: ClassVar[str] = "classical-m8"


@dataclass(frozen=True, kw_only=True)
class ClassicalPlat(forms.PlatForm, ClassicalMember):
    """Plat's (2009) model, by maximum likelihood.

        η[x, t] = a[x] + k1[t] + (x̄ - x) k2[t] + g[t-x],    each Σk = 0, Σg = Σcg = Σc²g = 0

    The k are correlated random walks with drift, and g is an ARIMA process over the year of birth
    c. x̄ is the mean age.

    Parameters
    ----------
    period_terms : {2, 3}, default 2
        With 3 it also has (x̄ - x)⁺ k3[t], which serves data that include the young.
    cohort_arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of g.
    link : {"log", "logit"}, default "log"
        With `log`, η is log m and the deaths are Poisson. With `logit`, it is the logit of q, and
        they are binomial on the initial exposure.
    clip : int, default 0
        So many of the oldest cohorts, and of the youngest, get no weight.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> bm.model("classical-plat", clip=3).fit(data).parameter_count
    97
    """

    name: ClassVar[str] = "classical-plat"
