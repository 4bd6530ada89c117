"""The accuracy of present values, and the time and memory of a large forecast's outputs.

    python benchmarks/actuarial.py

The large forecast is of Danish men: 100 ages, 100 years and 4,000 fuzzy draws.
"""

import time
import tracemalloc
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr

import bayesmort as bm


def constant_force(forecast: bm.Forecast, force: float, rule: str) -> float:
    """The largest relative error against the geometric series."""
    rates = forecast.rates.transformed(lambda m: xr.full_like(m, force), "death rate")
    flat, errors = replace(forecast, rates=rates).with_rules(interpolation=rule), []
    for interest, deferral, term in product((-0.01, 0, 0.03), (0, 10), (None, 20)):
        p, v = np.exp(-force), 1 / (1 + interest)
        due = (v * p) ** deferral * (1 - (v * p) ** (term or np.inf)) / (1 - v * p)
        options = {"age": 65, "interest": interest, "term": term, "deferral": deferral}
        errors += [
            flat.annuity(**options).draws / due,
            flat.annuity(**options, timing="immediate").draws / (v * p * due),
            flat.insurance(**options).draws / (v * (1 - p) * due),
        ]
    return np.abs(np.array(errors) - 1).max()


def main() -> None:
    data = bm.load_example(sex="male")
    small = bm.model("classical-fuzzy-random-lc", replicates=10).fit(data).forecast(40, seed=1)
    for rule, force in product(("exponential", "standard"), (0.02, 0.1)):
        print(f"{rule}, force {force}: closed forms to {constant_force(small, force, rule):.1e}")

    forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(100, seed=1)
    annuity, insurance = (value(None, 0.03) for value in (forecast.annuity, forecast.insurance))
    gap = abs(insurance.draws - (1 - 0.03 / 1.03 * annuity.draws)).max().item()
    print(f"A = 1 - dä at every age in every draw, to {gap:.1e}")
    print(f"The rates take {forecast.rates.draws.nbytes / 1e6:.0f} MB.")
    outputs = {
        "annuity at 65": lambda: forecast.annuity(65, 0.03),
        "insurance at 65": lambda: forecast.insurance(65, 0.03),
        "cohort table from birth": lambda: forecast.life_table(cohort=True),
        "cohort e at all ages": lambda: forecast.life_expectancy(cohort=True),
        "period e at all ages and years": forecast.life_expectancy,
    }
    for name, output in outputs.items():
        tracemalloc.start()
        start = time.perf_counter()
        output().to_frame()
        seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{name:32} {seconds:5.1f} s  {peak / 1e6:6.0f} MB more")


if __name__ == "__main__":
    main()
