"""The adaptive model on data that end in or after the pandemic, and its excess deaths.

python benchmarks/pandemic.py HMD_FOLDER [recent] [excess]
"""

import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import bayesmort as bm

FIRST_YEAR = 1985
WEST = ("AUT", "BEL", "ESP", "FRATNP", "GBR_NP", "ITA", "NLD", "PRT")


def populations(hmd: Path, codes: tuple[str, ...]) -> Iterator[tuple[str, bm.MortalityData]]:
    for code in codes:
        for sex in ("male", "female"):
            yield f"{code} {sex}", bm.read_hmd(hmd / code, sex=sex).select((0, 99)).abridge()


def fitted(data: bm.MortalityData, last: int) -> bm.Fit:
    return bm.model("adaptive-lc").fit(
        data.select(years=(FIRST_YEAR, last)), seed=1, progress=False
    )


def recent(hmd: Path) -> None:
    """Convergence, and life expectancy at birth, in every population that reaches 2021."""
    codes = tuple(sorted(folder.name for folder in hmd.iterdir() if folder.is_dir()))
    rows = []
    for name, data in populations(hmd, codes):
        if data.years[0] > FIRST_YEAR or data.years[-1] < 2021:
            continue
        for last in sorted({2019, 2021, data.years[-1]}):
            started = time.perf_counter()
            fit = fitted(data, last)
            seconds = time.perf_counter() - started
            e0 = fit.forecast(2030 - last, seed=1).life_expectancy(0).interval()
            rows.append(
                {
                    "population": name,
                    "last": last,
                    "converged": fit.warning is None,
                    "went on": bool(fit.notes),
                    "seconds": seconds,
                    "persistence": fit.parameters["crisis_persistence"].item(),
                    "upper in 2022": e0["upper"].reindex(year=[2022]).item(),
                    "median in 2030": e0["estimate"][-1].item(),
                }
            )
    table = pd.DataFrame(rows).set_index(["population", "last"])
    print(table.round(2).to_string())
    since_2021 = table.query("last >= 2021")
    print(f"Of the {len(since_2021)} fits to 2021 or later:")
    print(since_2021[["converged", "went on"]].sum().to_string())
    changes = table.xs(2021, level="last").iloc[:, -2:] - table.xs(2019, level="last").iloc[:, -2:]
    print("From the fit to 2019 to the fit to 2021:")
    print(changes.agg(["min", "median", "max"]).round(2).to_string())


def excess(hmd: Path) -> None:
    """Whether the 90% interval holds zero in three calm years, and in 2020."""
    rows = []
    for name, data in populations(hmd, WEST):
        for last, horizon in [(2016, 3), (2019, 1)]:
            fit = fitted(data, last)
            for new_crises in (True, False):
                baseline = fit.forecast(horizon, seed=1, new_crises=new_crises)
                frame = baseline.excess_deaths(data).to_frame()[
                    ["year", "estimate", "lower", "upper"]
                ]
                rows.append(frame.assign(population=name, new_crises=new_crises))
    table = pd.concat(rows).set_index(["new_crises", "population", "year"]).sort_index()
    table["holds zero"] = (table["lower"] <= 0) & (table["upper"] >= 0)
    print(table.round().to_string())
    print(table.groupby(["new_crises", "year"])["holds zero"].agg(["sum", "count"]).to_string())


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", bm.ConvergenceWarning)  # the table tells of them
    studies = {"recent": recent, "excess": excess}
    for study in sys.argv[2:] or studies:
        studies[study](Path(sys.argv[1]))
