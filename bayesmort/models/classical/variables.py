"""The classical models' parameters by age and by year, and how `Fit.plot_parameters` draws them.

They are labelled as the Bayesian models' are, whose modules would import PyMC.
"""

from bayesmort.models.variables import Spread, Variable

VARIABLES: dict[str, Variable] = {
    # The centres of a + b k.
    "a": Variable("age", label="Log death rate"),
    "b": Variable("age", label="Log rate per unit of k"),
    "k": Variable("year", label="Period index"),
    # Their spreads, if they are symmetric.
    "a_spread": Spread("age", of="a", side="spread"),
    "b_spread": Spread("age", of="b", side="spread"),
    "k_spread": Spread("year", of="k", side="spread"),
    # Their spreads, if they are not.
    "a_left": Spread("age", of="a", side="left"),
    "a_right": Spread("age", of="a", side="right"),
    "b_left": Spread("age", of="b", side="left"),
    "b_right": Spread("age", of="b", side="right"),
    "k_left": Spread("year", of="k", side="left"),
    "k_right": Spread("year", of="k", side="right"),
    "alpha": Variable("age", label="Least membership"),
    # The parameters of the recursions.
    "level": Variable("age", label="Log death rate at the start"),
    "trend": Variable("age", label="Change in the log rate (per year)"),
    "shift": Variable("age", label="Shift of the log rate"),
    "reversion": Variable("age", label="Speed of reversion (per year)"),
    "extra_reversion": Variable("age", label="Second filter's further speed (per year)"),
    "second_weight": Variable("age", label="Second filter's relative volatility", log_axis=True),
    "long_run": Variable("age", label="Long-run rate (per person-year)", log_axis=True),
    "volatility": Variable("age", label="Volatility (per √year)"),
    "volatility_trend": Variable("age", label="Change in log volatility (per year)"),
}


def variables_named(*names: str) -> dict[str, Variable]:
    """Those of `VARIABLES` that an estimator has."""
    return {name: VARIABLES[name] for name in names}
