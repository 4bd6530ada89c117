"""Time and memory of `read_table` against the number of rows.

    python benchmarks/reading.py [NAME ...]

Each table has 101 ages, 50 years, two sexes and as many regions as it takes. One region's men are
read, in a fresh process, and checked against the numbers that were written. The memory is the
growth of that process's peak. NAME picks the forms that contain it.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from bayesmort import read_table

REGIONS = (10, 100)


def write_workbook(table: pd.DataFrame, path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(list(table))
    for row in table.itertuples(index=False):
        sheet.append(row)
    book.save(path)


FORMS = {
    "plain.csv": partial(pd.DataFrame.to_csv, index=False),
    "utf16-semicolons.csv": partial(
        pd.DataFrame.to_csv, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "table.parquet": pd.DataFrame.to_parquet,
    "workbook.xlsx": write_workbook,
}


def write(path: Path, regions: int) -> tuple[int, int]:
    """The number of rows, and the deaths of the men in region 0."""
    axes = {"region": range(regions), "sex": ["female", "male"], "year": range(1970, 2020)}
    axes["age"] = [*map(str, range(100)), "100+"]
    table = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    rng = np.random.default_rng(0)
    table["exposure"] = rng.uniform(5e4, 1e5, len(table)).round(2)
    ages = table["age"].str.rstrip("+").astype(int)
    table["deaths"] = rng.poisson(3e-5 * np.exp(0.095 * ages) * table["exposure"])
    FORMS[path.name](table, path)
    return len(table), table.query("region == 0 and sex == 'male'")["deaths"].sum()


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def read(path: Path) -> tuple[float, float, float]:
    before, started = peak_megabytes(), time.perf_counter()
    data = read_table(path, sex="male", where={"region": 0})
    return time.perf_counter() - started, peak_megabytes() - before, data.deaths.sum().item()


def main(*names: str) -> None:
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with fresh, tempfile.TemporaryDirectory() as folder:
        for form in (form for form in FORMS if not names or any(name in form for name in names)):
            for regions in REGIONS:
                path = Path(folder) / form
                rows, written = fresh.submit(write, path, regions).result()
                seconds, megabytes, deaths = fresh.submit(read, path).result()
                if deaths != written:
                    raise SystemExit(f"{form}: read {deaths} deaths, but wrote {written}.")
                print(
                    f"{form:21} {rows:9,} rows  {path.stat().st_size / 1e6:4.0f} MB file  "
                    f"{seconds:5.1f} s  {megabytes:4.0f} MB memory",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
