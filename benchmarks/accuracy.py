"""Forecasts scored against years that the fits have not seen.

    python benchmarks/accuracy.py HMD_FOLDER STUDY MODEL [MODEL ...]

docs/results.md describes the studies and the scores.
"""

import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesmort as bm

LEVEL = 0.9


class Study(NamedTuple):
    countries: str
    fitted: tuple[int, int]
    horizon: int
    oldest: int
    abridged: bool


STUDIES = {
    "west": Study("AUT BEL FRATNP ITA NLD PRT ESP GBR_NP", (1970, 2000), 12, 99, abridged=True),
    "poland-2000": Study("POL", (1958, 2000), 14, 100, abridged=False),
}


def score(name: str, data: bm.MortalityData, study: Study) -> dict[str, float]:
    started = time.perf_counter()
    fit = bm.model(name).fit(data.select(years=study.fitted), seed=1, progress=False)
    costs = {"converged": not fit.warning, "seconds": time.perf_counter() - started}
    forecast = fit.forecast(study.horizon, seed=1)
    future = data.select(years=(forecast.years[0], forecast.years[-1]))
    half_a_death = 0.5 / future.exposure
    truth = np.log(np.maximum(future.rates, half_a_death))
    bounds = np.log(np.maximum(forecast.observed_rates().interval(LEVEL), half_a_death))
    miss = (bounds["lower"] - truth).clip(min=0) + (truth - bounds["upper"]).clip(min=0)
    e0, true_e0 = forecast.life_expectancy(0).interval(LEVEL), bm.life_table(future)["e"].sel(age=0)
    scores = {
        "rmse": np.sqrt(((bounds["estimate"] - truth) ** 2).mean("age")),
        "coverage": miss == 0,
        "interval_score": bounds["upper"] - bounds["lower"] + 2 / (1 - LEVEL) * miss,
        "e0_coverage": (e0["lower"] <= true_e0) & (true_e0 <= e0["upper"]),
    }
    return {key: float(v.mean()) for key, v in scores.items()} | costs


def main(hmd: str, study_name: str, *models: str) -> None:
    study = STUDIES[study_name]
    for name in models:
        rows = {}
        for country in study.countries.split():
            for sex in ("male", "female"):
                data = bm.read_hmd(Path(hmd) / country, sex=sex).select(ages=(0, study.oldest))
                rows[f"{country} {sex}"] = score(
                    name, data.abridge() if study.abridged else data, study
                )
        table = pd.DataFrame(rows).T.astype(float)
        table.loc["mean"] = table.mean()
        print(name, table.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 3 else sys.exit(__doc__)
