"""Save a small fit of every family with a release, and record its results and its interface.

    git worktree add ../release COMMIT
    PYTHONPATH=../release python scripts/record_release.py COMMIT

Files that exist are never written again.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import bayesmort as bm

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))

import interface  # noqa: E402
import recording  # noqa: E402

RECORDED_PATHS = 20_000
SAMPLER = {"draws": 10, "tune": 150, "chains": 2, "cores": 1}


def cases() -> dict[str, tuple[Any, bm.MortalityData]]:
    """Every named model on all ages, and then the options and data that take other paths."""
    men = bm.load_example(sex="male")
    groups = men.select(years=(1999, 2012)).abridge()
    single_ages = men.select(ages=(0, 34), years=(2003, 2012))
    periods = in_periods(men.select(years=(1977, 2012)).abridge())
    table = groups.to_frame().eval("rate = deaths / exposure").drop(columns=["deaths", "exposure"])
    rates = bm.MortalityData.from_frame(table)
    gap = {"exclude_years": [2005]}
    negative_binomial = {"likelihood": "negative-binomial"}
    both = bm.load_example(by="sex").select(ages=(50, 89), years=(2001, 2012)).abridge()
    models = {name: bm.model(name) for name in bm.model_names()}
    return {name: (model, both if model.is_joint else groups) for name, model in models.items()} | {
        "adaptive-lc-single-ages": (bm.model("adaptive-lc", **gap), single_ages),
        "adaptive-lc-periods": (bm.model("adaptive-lc", **negative_binomial), periods),
        "adaptive-lc-rates": (bm.model("adaptive-lc"), rates),
        "lc-poisson": (bm.model("lc", likelihood="poisson", **gap), groups),
        "lc-arima": (bm.model("lc", arima=(1, 1, 1), **negative_binomial), groups),
        "cnmm-2017": (bm.model("cnmm", form=2017), groups),
        "dynamic-lc-single-ages": (bm.model("dynamic-lc", **gap), single_ages),
        "mp-vector-periods": (bm.model("mp", filters="vector"), periods),
        "hybrid-lc-given-years": (bm.model("hybrid-lc", switches=[2005]), groups),
        "own": (recording.ReleasedOwnModel(likelihood="triangular"), groups),
    }


def in_periods(data: bm.MortalityData, length: int = 3) -> bm.MortalityData:
    counts = (cells.coarsen(year=length).sum().values for cells in (data.deaths, data.exposure))
    labels = [f"{start}-{start + length - 1}" for start in data.years[::length]]
    return bm.MortalityData.from_arrays(*counts, data.age_groups.labels, labels, sex=data.sex)


def results_of(path: Path) -> dict[str, np.ndarray]:
    record = {f"exact: {k}": v for k, v in recording.exact_results(bm.load(path)).items()}
    with tempfile.TemporaryDirectory() as folder:
        simulated = recording.simulated_results(path, RECORDED_PATHS, folder)
    for name, draws in simulated.items():
        flat = draws.reshape(*draws.shape[:-2], -1)
        record[f"paths: {name}"] = np.array(flat.shape[-1])
        if name.startswith("fitted"):
            record[f"mean: {name}"] = flat.mean(axis=-1)
            record[f"noise: {name}"] = np.sqrt(draws.var(axis=-2).mean(axis=-1)).astype("float32")
        if name.startswith("forecast") or name.endswith("log rate"):
            quantiles = np.quantile(flat, recording.PROBABILITIES, -1, method="inverted_cdf")
            record[f"quantiles: {name}"] = quantiles.astype("float32")
    return record


def interface_as_json() -> str:
    """A line for each name."""
    tables = {
        "interface": interface.public_interface(),
        "default priors": interface.default_priors(),
    }
    blocks = []
    for title, table in tables.items():
        rows = ",\n".join(f"  {json.dumps(name)}: {json.dumps(row)}" for name, row in table.items())
        blocks.append(f'"{title}": {{\n{rows}\n}}')
    return "{" + ",\n".join(blocks) + "}\n"


def main(commit: str) -> None:
    if Path(bm.__file__).is_relative_to(ROOT):
        sys.exit("This would record today's code. Put a release's checkout on PYTHONPATH.")
    warnings.simplefilter("ignore")  # such short chains never converge
    folder = recording.SAVED / commit
    folder.mkdir(exist_ok=True)
    for name, (model, data) in cases().items():
        if not (path := folder / f"{name}.nc").exists():
            print("Fitting", name, flush=True)
            settings = SAMPLER if hasattr(model, "build") else {}
            model.fit(data, seed=1, progress=False, **settings).save(path)
    if not (path := folder / "interface.json").exists():
        path.write_text(interface_as_json(), "utf-8")
    recording.RECORDS.mkdir(exist_ok=True)
    for path in recording.saved_fits():
        if not recording.record_of(path).exists():
            print("Recording", path.name, flush=True)
            np.savez_compressed(recording.record_of(path), **results_of(path))


if __name__ == "__main__":
    main(*sys.argv[1:])
