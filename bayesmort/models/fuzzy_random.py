"""The fuzzy-random Lee-Carter model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.models.lee_carter_family import FuzzyLeeCarterFamily
from bayesmort.models.parts.age_structure import level, sensitivity
from bayesmort.models.parts.membership import Membership, TriangularMembership
from bayesmort.models.parts.period_index import period_index
from bayesmort.models.parts.spreads import spread_defaults, spreads
from bayesmort.models.priors import Default, Prior, Priors

_A_SPREADS = spread_defaults("a", Prior("LogNormal", mu=np.log(0.08), sigma=1))
_B_SPREADS = spread_defaults("b", Prior("Gamma", mu=0.15, sigma=0.1), "× mean |b|")


@dataclass(frozen=True, kw_only=True)
class FuzzyRandomLeeCarter(FuzzyLeeCarterFamily):
    """Andrés-Sánchez and Puchades's (2019) model, with a posterior for centres and spreads.

        log m̃[x, t] = ã[x] + b̃[x] k[t],    Σb = 1, Σk = 0
        ã = (a, a_left, a_right),    b̃ = (b, b_left, b_right)
        k[t] = k[t-1] + drift + volatility ε[t]

    The log rate is a triangular fuzzy number. Its membership, normalised and blurred by the
    sampling noise, is the likelihood.

    Parameters
    ----------
    arima
        The order (p, 1, q) of k. The default is the random walk with drift.
    priors
        Overrides of those in `prior_table()`.
    """

    name: ClassVar[str] = "fuzzy-random-lc"

    @property
    def _observation(self) -> Membership:
        return TriangularMembership()

    def _defaults(self) -> dict[str, Default]:
        return super()._defaults() | _A_SPREADS | _B_SPREADS

    def _define(self, data: MortalityData, priors: Priors) -> None:
        pilot = self._pilot(data)
        a_left, a_right = spreads("a", priors, usual=0.16)
        b_left, b_right = spreads("b", priors, usual=0.3 / pilot.unit, scale=1 / pilot.unit)
        # The data fix a triangle's mean, which lies this far from its centre, far better than that.
        a_skew, b_skew = (a_right - a_left) / 3, (b_right - b_left) / 3
        b, stretch = sensitivity(pilot, priors, b_skew)
        k = period_index(pilot, priors, self.arima, stretch)
        level(pilot, priors, b + b_skew, k, a_skew)
        self._observe(data)
