"""The base class of a model of one's own."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, dataclass_transform

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.models.bayesian import BayesianModel
from bayesmort.models.catalogue import register
from bayesmort.models.formula.design import FormulaDesign
from bayesmort.models.likelihoods.crisp import LIKELIHOODS
from bayesmort.models.likelihoods.membership import MEMBERSHIPS
from bayesmort.models.priors import Prior
from bayesmort.models.terms import assembly
from bayesmort.models.terms.scatter import SCATTER_TERMS
from bayesmort.models.terms.spreads import FreeSpreads
from bayesmort.models.terms.term import Term
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_choice

_LIKELIHOODS = LIKELIHOODS | MEMBERSHIPS
_SPREADS = FreeSpreads(
    of="a", prior=Prior("LogNormal", mu=np.log(0.08), sigma=1), starting_width=0.16
)
_TERMS_OF_LIKELIHOOD: dict[str, list[Term]] = SCATTER_TERMS | {
    name: [_SPREADS] for name in MEMBERSHIPS
}


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True, kw_only=True)
class Model(BayesianModel[BayesianFit]):
    """The base class of a Bayesian model of your own. Write `parameters` and `log_rates`.

    A subclass needs no decorator. Its annotated attributes, like `pivot: float = 70`, become
    options, which are saved with a fit. Its `name`, by default that of the class, is how
    `bayesmort.model` and `bayesmort.load` find it once it has been defined.

    Parameters
    ----------
    likelihood : str, default "normal"
        `normal`, `poisson` or `negative-binomial`, as in `lc`. With `triangular` or `exponential`
        the log rate is a fuzzy number of that shape, with the spreads `a_left` and `a_right`.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    Examples
    --------
    >>> import bayesmort as bm
    >>> from bayesmort import parts
    >>> class Tilted(parts.Model):
    ...     def parameters(self):
    ...         return [parts.AgeLevel(), parts.RandomWalk("k"), parts.RandomWalk("tilt")]
    ...
    ...     def log_rates(self, p, ages, years):
    ...         return p["a"] + p["k"] + (70 - ages) / 30 * p["tilt"]
    >>> data = bm.load_example(sex="male").select(ages=(40, 99)).abridge()
    >>> fit = Tilted().fit(data, seed=1, progress=False)
    >>> fit.forecast(3, seed=1).years.tolist()
    [2013, 2014, 2015]
    """

    likelihood: str = "normal"

    @abstractmethod
    def parameters(self) -> Sequence[Term]:
        """List the model's terms.

        Returns
        -------
        list of Term
            Ready-made ones, like `AgeLevel`, `RandomWalk` and `CohortEffect`, or terms of your own.
            They are built in this order, except that an `AgeLevel` comes last.

        Examples
        --------
        >>> from bayesmort import parts
        >>> def parameters(self):
        ...     return [parts.AgeLevel(), parts.LeeCarterTerm()]
        """

    @abstractmethod
    def log_rates(self, p: Mapping[str, Any], ages: np.ndarray, years: np.ndarray) -> Any:
        """Give the log death rates, for one draw of the terms' variables.

        A forecast calls it with the data's years and the future ones together. So a year's rates
        may depend on earlier years, but not on later ones.

        Parameters
        ----------
        p : mapping of str to TensorVariable
            The variables by name, for arithmetic and `pymc.math`. They broadcast to (age, year):
            one by age is a column, one by year is a row, and one by cohort has each cell's value.
        ages : numpy.ndarray
            A column of the age groups' middles. An open group's is 2.5 years above its start.
        years : numpy.ndarray
            A row of the years, or of the periods' first years.

        Returns
        -------
        TensorVariable
            Over (age, year), or anything that broadcasts to that.

        Examples
        --------
        >>> def log_rates(self, p, ages, years):
        ...     return p["a"] + p["b"] * p["k"]
        """

    def __init_subclass__(cls) -> None:
        _check_annotations(cls)
        cls.name = vars(cls).get("name", cls.__name__)
        cls.__doc__ = cls.__doc__ or "A model built from bayesmort.parts."
        register(dataclass(frozen=True, kw_only=True)(cls))

    def __post_init__(self) -> None:
        for option in fields(self):
            if option.name not in ("priors", "exclude_years"):
                value = _plain(option.name, getattr(self, option.name))
                object.__setattr__(self, option.name, value)
        listed_terms = self._design().listed_terms
        assembly.check_default_priors(listed_terms)
        for term in listed_terms:
            assembly.warn_of_ignored_defaults(term)
        super().__post_init__()

    def _design(self) -> FormulaDesign:
        title = type(self).__name__
        check_choice("likelihood", self.likelihood, _LIKELIHOODS)
        listed = self.parameters()
        is_list = isinstance(listed, Sequence) and len(listed) > 0
        if not (is_list and all(isinstance(term, Term) for term in listed)):
            raise ValueError(
                f"{title}.parameters must return a list of parts, like "
                f"[AgeLevel(), RandomWalk('k')], not {listed!r}."
            )
        for term in listed:
            assembly.check_declarations(term)

        of_likelihood = _TERMS_OF_LIKELIHOOD[self.likelihood]
        terms = [*listed, *of_likelihood]
        repeated = assembly.repeated_names(terms)
        if repeated:
            likelihoods_names = ", ".join(assembly.priors_of(of_likelihood)) or "none"
            raise ValueError(
                f"{title} has two parameters called {repeated[0]}, counting the likelihood's "
                f"({likelihoods_names}). Give one of the terms a prefix."
            )
        return FormulaDesign(
            terms=terms,
            listed_terms=listed,
            likelihood=_LIKELIHOODS[self.likelihood],
            log_rates=self.log_rates,
            title=title,
        )

    def _sampler(self, data: MortalityData) -> Sampler:
        """Nothing is known of how the formula ties its parameters together, so it is whitened."""
        return Sampler(tune=500, target_accept=0.9, whitened=True)


def _check_annotations(cls: type[Model]) -> None:
    """Refuse the two mistakes by which a dataclass would quietly ignore what the user wrote."""
    annotations = inspect.get_annotations(cls)
    if "name" in annotations and "ClassVar" not in str(annotations["name"]):
        raise TypeError(f"In {cls.__name__}, name is not an option: write it without a type.")
    for option in fields(cls):
        if option.name in vars(cls) and option.name not in annotations:
            raise TypeError(
                f"In {cls.__name__}, the default of {option.name} needs a type, as in "
                f"{option.name}: {type(vars(cls)[option.name]).__name__} = ..."
            )


def _plain(name: str, value: Any) -> Any:
    """An option as it is after a file: hashable, with tuples for lists."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(_plain(name, entry) for entry in value)
    if not isinstance(value, str | int | float | None):
        raise ValueError(
            f"The option {name} is saved with a fit, so it must be a number, text, None or a list "
            f"of those, not a {type(value).__name__}."
        )
    return value
