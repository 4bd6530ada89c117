"""Bayesian fuzzy-random mortality models.

The names in `__all__`, and those in `bayesmort.parts`, are the public interface. Each is imported
on first use, so that `import bayesmort` does not wait for PyMC.
"""

from typing import TYPE_CHECKING, Any

from bayesmort.support.caches import replace_unwritable_caches as _replace_unwritable_caches
from bayesmort.support.garbage import imported as _imported
from bayesmort.version import __version__ as __version__

if TYPE_CHECKING:
    from bayesmort import parts as parts
    from bayesmort.data.example import load_example
    from bayesmort.data.hmd import read_hmd
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations
    from bayesmort.data.splitting import read_populations
    from bayesmort.data.table import read_table
    from bayesmort.errors import ConvergenceWarning, DataError, DataWarning
    from bayesmort.evaluation.backtesting.membership_tests import membership_tests
    from bayesmort.evaluation.backtesting.multiple_sign import multiple_sign_test
    from bayesmort.evaluation.backtesting.rank_tests import rank_tests
    from bayesmort.evaluation.backtesting.study import backtest
    from bayesmort.evaluation.backtesting.summaries import plot_backtest
    from bayesmort.evaluation.comparison.compare import compare, plot_comparison
    from bayesmort.evaluation.comparison.loo import loo
    from bayesmort.evaluation.comparison.sensitivity import prior_sensitivity
    from bayesmort.evaluation.comparison.stacking import stack
    from bayesmort.evaluation.index_tests import index_tests
    from bayesmort.evaluation.simulation.check import check_by_simulation
    from bayesmort.models.lee_carter.crisp import LeeCarter
    from bayesmort.models.lee_carter.fuzzy_random import FuzzyRandomLeeCarter
    from bayesmort.models.priors import Prior
    from bayesmort.models.registry import model, model_names
    from bayesmort.models.specification import load, read_specification
    from bayesmort.models.switching.jl import jl_test
    from bayesmort.results.exporting.export import export
    from bayesmort.results.fits.fit import Fit
    from bayesmort.results.forecasts.forecast import Forecast
    from bayesmort.results.lifetable.law_fit import fit_law
    from bayesmort.results.lifetable.period import life_table
    from bayesmort.results.quantity import Quantity

_replace_unwritable_caches()

_HOMES = {
    "ConvergenceWarning": "errors",
    "DataError": "errors",
    "DataWarning": "errors",
    "Fit": "results.fits.fit",
    "Forecast": "results.forecasts.forecast",
    "FuzzyRandomLeeCarter": "models.lee_carter.fuzzy_random",
    "LeeCarter": "models.lee_carter.crisp",
    "MortalityData": "data.mortality",
    "Populations": "data.populations",
    "Prior": "models.priors",
    "Quantity": "results.quantity",
    "backtest": "evaluation.backtesting.study",
    "check_by_simulation": "evaluation.simulation.check",
    "compare": "evaluation.comparison.compare",
    "export": "results.exporting.export",
    "fit_law": "results.lifetable.law_fit",
    "index_tests": "evaluation.index_tests",
    "jl_test": "models.switching.jl",
    "life_table": "results.lifetable.period",
    "load": "models.specification",
    "load_example": "data.example",
    "loo": "evaluation.comparison.loo",
    "membership_tests": "evaluation.backtesting.membership_tests",
    "model": "models.registry",
    "model_names": "models.registry",
    "multiple_sign_test": "evaluation.backtesting.multiple_sign",
    "plot_backtest": "evaluation.backtesting.summaries",
    "plot_comparison": "evaluation.comparison.compare",
    "prior_sensitivity": "evaluation.comparison.sensitivity",
    "rank_tests": "evaluation.backtesting.rank_tests",
    "read_hmd": "data.hmd",
    "read_populations": "data.splitting",
    "read_specification": "models.specification",
    "read_table": "data.table",
    "stack": "evaluation.comparison.stacking",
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
    "Populations",
    "Prior",
    "Quantity",
    "backtest",
    "check_by_simulation",
    "compare",
    "export",
    "fit_law",
    "index_tests",
    "jl_test",
    "life_table",
    "load",
    "load_example",
    "loo",
    "membership_tests",
    "model",
    "model_names",
    "multiple_sign_test",
    "plot_backtest",
    "plot_comparison",
    "prior_sensitivity",
    "rank_tests",
    "read_hmd",
    "read_populations",
    "read_specification",
    "read_table",
    "stack",
]


def _lazy_attribute(name: str) -> Any:
    if name == "parts":
        return _imported("bayesmort.parts")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesmort' has no attribute '{name}'")
    return getattr(_imported(f"bayesmort.{_HOMES[name]}"), name)


if not TYPE_CHECKING:  # or a checker would take any misspelt name for one of ours
    __getattr__ = _lazy_attribute


def __dir__() -> list[str]:
    return [*__all__, "__version__", "parts"]
