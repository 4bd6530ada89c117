"""Adding named variables to the PyMC model that is being built.

`Graph` is public, for the terms that users write. The functions after it give the package's own
terms what else they need.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.mortality import MortalityData
from bayesmort.models.lexis import Grid
from bayesmort.models.setting import Setting
from bayesmort.models.variables import (
    SHARED_DIMENSIONS,
    Dimensions,
    Variable,
    as_dimensions,
    prefixed_dimensions,
)
from bayesmort.sampling.densities import record_as_latent
from bayesmort.sampling.names import FREE
from bayesmort.support.arguments import check_choice


@dataclass(frozen=True, eq=False)
class Scope:
    """What one `Graph` may add, and may see.

    Attributes
    ----------
    setting
        The data, priors and basis of the fit.
    variables
        Those that it may `keep`, without the prefix.
    prefix
        What starts each of its names in the whole model.
    earlier
        The variables of the terms that were built before, under their full names.
    guide
        A rough fit, from which some terms make the sampler's coordinates. See `terms.guide`.
    used_priors
        Those that have been asked for so far, without the prefix.
    """

    setting: Setting
    variables: Mapping[str, Variable]
    prefix: str = ""
    earlier: Mapping[str, Tensor] = field(default_factory=dict)
    guide: object = None
    used_priors: set[str] = field(default_factory=set)


class Graph:
    """The PyMC model that is being built, as one term sees it. `Term.build` is given one.

    A term uses its own names without its prefix, and the graph adds that. `graph["k"]` is a
    variable of an earlier term, under its full name.

    Examples
    --------
    >>> import bayesmort as bm
    >>> from bayesmort import parts
    >>> class Shocks(parts.Term):
    ...     def variables(self):
    ...         return {"shock": parts.Variable("year")}
    ...
    ...     def priors(self):
    ...         return {"size": parts.DefaultPrior("of a shock", bm.Prior("HalfNormal", sigma=0.1))}
    ...
    ...     def build(self, graph):
    ...         graph.keep("shock", graph.prior("size") * graph.standard_normal("shock", "year"))
    """

    def __init__(self, _scope: Scope) -> None:
        self._scope = _scope

    @property
    def data(self) -> MortalityData:
        """The data that are being fitted.

        In `check_by_simulation` they are always the data that it was given, so that a prior which
        adapts to them stays fixed.
        """
        return self._scope.setting.for_priors.data

    def name(self, name: str) -> str:
        """Give the full name of a variable or a dimension of the term's, for use with PyMC itself.

        Parameters
        ----------
        name : str
            Without the term's prefix.

        Returns
        -------
        str
            With the prefix.

        Examples
        --------
        >>> import pymc as pm
        >>> def build(self, graph):
        ...     pm.Normal(graph.name("shock"), 0, graph.prior("size"), dims="year")
        """
        return self._scope.prefix + name

    def labels(self, dimension: str) -> np.ndarray:
        """Give the labels along a dimension.

        Parameters
        ----------
        dimension : str
            `age` and `year` give the starts of the groups and periods, and `cohort` every year of
            birth that the data's cells span. It may also be `population`, or one of the term's.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> def build(self, graph):
        ...     is_old = graph.labels("age") >= 65
        ...     graph.keep("rise", graph.prior("size") * is_old)
        """
        (full_name,) = dimensions_in(self, dimension)
        return np.array(pm.modelcontext(None).coords[full_name])

    def add_dimension(self, name: str, labels: Sequence[Any] | np.ndarray) -> None:
        """Add a dimension of the term's own, such as a spline's knots.

        Parameters
        ----------
        name : str
            Without the term's prefix.
        labels : array_like
            One for each position.

        Examples
        --------
        >>> def build(self, graph):
        ...     graph.add_dimension("knot", [40, 60, 80])
        ...     graph.prior("weight", over="knot")
        """
        if name in SHARED_DIMENSIONS:
            raise ValueError(f"The dimension {name} comes from the data, and cannot be added.")
        pm.modelcontext(None).add_coord(self.name(name), labels)

    def prior(self, name: str, over: Dimensions | None = None) -> Tensor:
        """Add a parameter with one of the term's priors, or with the user's in its place.

        Parameters
        ----------
        name : str
            One of `Term.priors`. A fit reports the parameter under that name.
        over : str or tuple of str, optional
            Dimensions, along which the values are independent. By default they are those of the
            term's variable of that name, or else none.

        Returns
        -------
        TensorVariable

        Examples
        --------
        >>> def build(self, graph):
        ...     graph.keep("slope", graph.prior("mean") + graph.prior("departure", over="age"))
        """
        return adapted_prior(self, name, over)

    def standard_normal(self, name: str, over: Dimensions) -> Tensor:
        """Add independent standard normal scores, which a fit does not report.

        Scores times a scale sample well where the data say little of each value. Where they say
        much, a PyMC distribution with that scale is far quicker: see `name`.

        Parameters
        ----------
        name : str
            It tells the term's sets of scores apart, and may be that of one of its variables.
        over : str or tuple of str
            Their dimensions.

        Returns
        -------
        TensorVariable

        Examples
        --------
        >>> def build(self, graph):
        ...     graph.keep("shock", graph.prior("size") * graph.standard_normal("shock", "year"))
        """
        dims = dimensions_in(self, over)
        scores = pm.Normal(self.name(name) + FREE, dims=dims or None, shape=_shape(dims))
        record_as_latent(scores)  # even if a prior has the same name
        return scores

    def keep(self, name: str, value: Tensor) -> Tensor:
        """Give one of the term's variables its value, which a fit then reports.

        Parameters
        ----------
        name : str
            One of `Term.variables`.
        value : TensorVariable
            With an axis for each of that variable's dimensions, in their order.

        Returns
        -------
        TensorVariable
            The value, under its full name.

        Examples
        --------
        >>> def build(self, graph):
        ...     steps = graph.prior("volatility") * graph.standard_normal("steps", "year")
        ...     graph.keep("walk", steps.cumsum())
        """
        check_choice("variable to keep,", name, self._scope.variables)
        dims = dimensions_in(self, self._scope.variables[name].over)
        value = pt.as_tensor(value).astype("float64")
        check_shape(self.name(name), value.type.shape, dims)
        return pm.Deterministic(self.name(name), value, dims=dims or None)

    def __getitem__(self, full_name: str) -> Tensor:
        check_choice("variable of an earlier term,", full_name, self._scope.earlier)
        return self._scope.earlier[full_name]

    def __repr__(self) -> str:
        return f"Graph: {', '.join(map(self.name, self._scope.variables))} on {self.data.title}"


def setting_of(graph: Graph) -> Setting:
    """The data, priors and basis of the fit."""
    return graph._scope.setting


def earlier_values(graph: Graph) -> Mapping[str, Tensor]:
    """The variables of the terms that were built before, under their full names."""
    return graph._scope.earlier


def guide_of(graph: Graph) -> object:
    """The model's rough fit, whose kind depends on the family. See `terms.guide`."""
    return graph._scope.guide


def adapted_prior(
    graph: Graph,
    name: str,
    over: Dimensions | None = None,
    *,
    scale: Any = None,
    shift: Any = None,
    is_reported: bool = True,
) -> Tensor:
    """`Graph.prior`, with a default that is adapted to the data as `Priors.keywords` explains."""
    if over is None:
        over = graph._scope.variables.get(name, Variable()).over
    dims = dimensions_in(graph, over)
    shape = _shape(dims)
    size = shape[0] if len(shape) == 1 else None  # a list of values could not say along which
    mark_as_used(graph, name)
    family, keywords = setting_of(graph).priors.keywords(graph.name(name), size, scale, shift)
    full_name = graph.name(name) if is_reported else graph.name(name) + FREE
    return family(full_name, **keywords, dims=dims or None, shape=shape)


def prior_distribution(
    graph: Graph, name: str, size: int, *, scale: Any = None, shift: Any = None
) -> Tensor:
    """One of the term's priors as a distribution of `size` values, which adds nothing."""
    mark_as_used(graph, name)
    family, keywords = setting_of(graph).priors.keywords(graph.name(name), size, scale, shift)
    return family.dist(**keywords, shape=size)


def mark_as_used(graph: Graph, *names: str) -> None:
    """Say that the term has taken account of these priors."""
    graph._scope.used_priors.update(names)


def dimensions_in(graph: Graph, over: Dimensions) -> tuple[str, ...]:
    """The full names of a term's dimensions. `cohort` and `population` are added on first use."""
    pymc_model = pm.modelcontext(None)
    for dimension in as_dimensions(over):
        if dimension in SHARED_DIMENSIONS and dimension not in pymc_model.coords:
            pymc_model.add_coord(dimension, Grid.of(graph.data).labels(dimension))
    dims = prefixed_dimensions(over, graph._scope.prefix)
    for dimension in dims:
        check_choice(
            "dimension", dimension, dict.fromkeys([*SHARED_DIMENSIONS, *pymc_model.coords])
        )
    return dims


def check_shape(name: str, shape: tuple[int | None, ...], dims: tuple[str, ...]) -> None:
    """Refuse a value that does not lie over these dimensions. A length may be unknown, as None."""
    needed = _shape(dims)
    fits = len(shape) == len(needed) and all(
        length in (None, size) for length, size in zip(shape, needed, strict=True)
    )
    if not fits:
        raise ValueError(
            f"{name} is declared over ({', '.join(dims)}), which needs the shape {needed}, and "
            f"its value has the shape {shape}."
        )


def _shape(dims: tuple[str, ...]) -> tuple[int, ...]:
    coords = pm.modelcontext(None).coords
    return tuple(len(coords[dimension]) for dimension in dims)
