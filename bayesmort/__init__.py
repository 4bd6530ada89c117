"""Bayesian fuzzy-random mortality models.

The names in `__all__`, and those in `bayesmort.parts`, are the public interface. Each is imported
on first use, so that `import bayesmort` does not wait for PyMC.
"""

from typing import TYPE_CHECKING, Any

from bayesmort.caches import replace_unwritable_caches as _replace_unwritable_caches
from bayesmort.garbage import imported as _imported

if TYPE_CHECKING:
    from bayesmort import parts as parts
    from bayesmort.backtesting.rank_tests import rank_tests
    from bayesmort.backtesting.study import backtest
    from bayesmort.backtesting.summaries import plot_backtest
    from bayesmort.comparison.compare import compare, plot_comparison
    from bayesmort.comparison.loo import loo
    from bayesmort.comparison.sensitivity import prior_sensitivity
    from bayesmort.comparison.stacking import stack
    from bayesmort.data.example import load_example
    from bayesmort.data.hmd import read_hmd
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.table import read_table
    from bayesmort.errors import ConvergenceWarning, DataError, DataWarning
    from bayesmort.exporting.export import export
    from bayesmort.lifetable.law_fit import fit_law
    from bayesmort.lifetable.period import life_table
    from bayesmort.models.fuzzy_random import FuzzyRandomLeeCarter
    from bayesmort.models.lee_carter import LeeCarter
    from bayesmort.models.priors import Prior
    from bayesmort.models.registry import model, model_names
    from bayesmort.models.specification import load, read_specification
    from bayesmort.quantity import Quantity
    from bayesmort.results.fit import Fit
    from bayesmort.results.forecast import Forecast
    from bayesmort.switching.jl import jl_test

__version__ = "0.1.0"

_replace_unwritable_caches()

_HOMES = {
    "ConvergenceWarning": "errors",
    "DataError": "errors",
    "DataWarning": "errors",
    "Fit": "results.fit",
    "Forecast": "results.forecast",
    "FuzzyRandomLeeCarter": "models.fuzzy_random",
    "LeeCarter": "models.lee_carter",
    "MortalityData": "data.mortality",
    "Prior": "models.priors",
    "Quantity": "quantity",
    "backtest": "backtesting.study",
    "compare": "comparison.compare",
    "export": "exporting.export",
    "fit_law": "lifetable.law_fit",
    "jl_test": "switching.jl",
    "life_table": "lifetable.period",
    "load": "models.specification",
    "load_example": "data.example",
    "loo": "comparison.loo",
    "model": "models.registry",
    "model_names": "models.registry",
    "plot_backtest": "backtesting.summaries",
    "plot_comparison": "comparison.compare",
    "prior_sensitivity": "comparison.sensitivity",
    "rank_tests": "backtesting.rank_tests",
    "read_hmd": "data.hmd",
    "read_specification": "models.specification",
    "read_table": "data.table",
    "stack": "comparison.stacking",
}
__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Fit",
    "Forecast",
    "FuzzyRandomLeeCarter",
    "LeeCarter",
    "MortalityData",
    "Prior",
    "Quantity",
    "backtest",
    "compare",
    "export",
    "fit_law",
    "jl_test",
    "life_table",
    "load",
    "load_example",
    "loo",
    "model",
    "model_names",
    "plot_backtest",
    "plot_comparison",
    "prior_sensitivity",
    "rank_tests",
    "read_hmd",
    "read_specification",
    "read_table",
    "stack",
]


def __getattr__(name: str) -> Any:
    if name == "parts":
        return _imported("bayesmort.parts")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesmort' has no attribute '{name}'")
    return getattr(_imported(f"bayesmort.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "parts"]
