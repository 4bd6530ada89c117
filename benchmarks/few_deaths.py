"""The bias of the likelihoods that take sampling noise as normal, by the deaths in a cell.

    python benchmarks/few_deaths.py

docs/results.md describes the table.
"""

import numpy as np
import pandas as pd

import bayesmort as bm
from bayesmort.models.likelihoods import working

AGES = np.arange(60, 90)
YEARS = np.arange(1990, 2020)
RATES = np.exp(-4.5 + 0.1 * (AGES[:, None] - AGES[0]) - 0.02 * (YEARS - YEARS[0]))
MEAN_DEATHS = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)
TABLES = 200


def biases(mean_deaths: float, rng: np.random.Generator) -> dict[str, float]:
    """In one table: each likelihood's estimate of the overall level, over the exact one's.

    Each weights the cells by its own sampling precision. The rates have no scatter.
    """
    exposure = mean_deaths / RATES
    deaths = rng.poisson(mean_deaths, RATES.shape)
    data = bm.MortalityData.from_arrays(deaths, exposure, AGES, YEARS)
    expected = working.expected_deaths(data)
    log_rates = working.log_rates(data, expected)
    of_logs = np.exp(np.average(log_rates.value - np.log(RATES), weights=log_rates.precision))
    of_rates = np.average(deaths / mean_deaths, weights=1 / expected)
    exact = deaths.mean() / mean_deaths
    return {"log rates": of_logs / exact - 1, "rates": of_rates / exact - 1}


def main() -> None:
    rng = np.random.default_rng(1)
    rows = {}
    for mean_deaths in MEAN_DEATHS:
        by_table = pd.DataFrame([biases(mean_deaths, rng) for _ in range(TABLES)])
        rows[mean_deaths] = pd.concat([by_table.mean(), by_table.sem().add_suffix(", error")])
    print((100 * pd.DataFrame(rows)).round(2).to_string())


if __name__ == "__main__":
    main()
