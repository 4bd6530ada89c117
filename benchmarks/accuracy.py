"""Forecasts scored against years that the fits have not seen.

    python benchmarks/accuracy.py HMD_FOLDER STUDY MODEL [MODEL ...] [--laplace]

A model is a name or a specification file. docs/results.md describes the studies and the scores.
An interrupted run resumes.
"""

import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import bayesmort as bm


class Study(NamedTuple):
    countries: str
    years: tuple[int, int, int]  # the first fitted, the last fitted and the last tested
    abridged: bool
    ages: tuple[int, int] = (0, 99)


WEST = "AUT BEL FRATNP ITA NLD PRT ESP GBR_NP"
WORLD = "AUS CZE DEUTE DEUTW DNK FIN LTU NOR NZL_NP POL SVK TWN"
STUDIES = {
    "west": Study(WEST, (1970, 2000, 2012), abridged=True),
    "west-2007": Study(WEST, (1977, 2007, 2019), abridged=True),
    "world": Study(WORLD, (1977, 2007, 2019), abridged=True),
    "pandemic": Study("ESP FIN NLD POL", (1985, 2021, 2023), abridged=True),
    "pandemic-others": Study("AUT BEL FRATNP NOR PRT", (1985, 2021, 2023), abridged=True),
    "pension": Study("GBR_NP NLD FRATNP ITA", (1961, 2004, 2019), abridged=False, ages=(55, 89)),
    "poland-2000": Study("POL", (1958, 2000, 2014), abridged=False, ages=(0, 100)),
    "poland-2013": Study("POL", (1965, 2013, 2019), abridged=False, ages=(0, 100)),
}


def model_of(name: str) -> object:
    return bm.read_specification(name).model if name.endswith(".toml") else bm.model(name)


def main(hmd: str, study: str, *arguments: str) -> None:
    models = [argument for argument in arguments if argument != "--laplace"]
    settings = {"method": "laplace"} if "--laplace" in arguments else {}
    countries, (first, origin, last), abridged, ages = STUDIES[study]
    populations = {}
    for code in countries.split():
        for sex in ("male", "female"):
            data = bm.read_hmd(Path(hmd) / code, sex=sex).select(ages, (first, last))
            populations[f"{code} {sex}"] = data.abridge() if abridged else data
    by_name = {Path(model).stem: model_of(model) for model in models}
    run = partial(bm.backtest, by_name, populations, origin, last - origin, **settings)
    table, cells = run(), run(by_age=True, progress=False).query("quantity == 'rates'")
    for name, rows in table.groupby("model", sort=False):
        rates, e0 = (rows[rows["quantity"] == kind] for kind in ("rates", "life_expectancy"))
        scores = rates.assign(e0_coverage=e0["coverage"].values, converged=rates["status"] == "ok")
        columns = ["rmse", "coverage", "interval_score", "e0_coverage", "converged"]
        means = scores.groupby("population")[columns].mean()
        means.loc["mean"] = means.mean()
        own = cells[cells["model"] == name]
        bands = pd.cut(own["age"], [0, 15, 40, 65, 85, 101], right=False)
        horizons = pd.cut(own["horizon"], [0, 2, 5, 8, 15])
        calibration = own.pivot_table("coverage", bands, horizons, observed=True)
        print(name, means.round(3).to_string(), calibration.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 3 else sys.exit(__doc__)
