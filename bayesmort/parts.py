"""Parts from which to build a model of your own.

Subclass `Model`, list its terms, and write its log rates. It then fits, forecasts, saves and is
compared like the package's own Bayesian models.

`AgeLevel`, `LeeCarterTerm`, `RandomWalk`, `CorrelatedWalks`, `CohortEffect` and `Parameter` are
ready-made terms. For another, subclass `Term`. It declares each `Variable` and `DefaultPrior`, and
gets a `Graph` and a `Future`.
"""

from bayesmort.models.formula.model import Model
from bayesmort.models.graph import Graph
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.terms.cohort_effect import CohortEffect
from bayesmort.models.terms.correlated_walks import CorrelatedWalks
from bayesmort.models.terms.future import Future
from bayesmort.models.terms.lee_carter import LeeCarterTerm
from bayesmort.models.terms.level import AgeLevel
from bayesmort.models.terms.parameter import Parameter
from bayesmort.models.terms.term import Term
from bayesmort.models.terms.walk import RandomWalk
from bayesmort.models.variables import Variable

__all__ = [
    "AgeLevel",
    "CohortEffect",
    "CorrelatedWalks",
    "DefaultPrior",
    "Future",
    "Graph",
    "LeeCarterTerm",
    "Model",
    "Parameter",
    "RandomWalk",
    "Term",
    "Variable",
]
