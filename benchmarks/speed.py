"""Where the time of each model's default fit goes.

    python benchmarks/speed.py HMD_FOLDER [--data NAME ...] [--model NAME ...] [--cold]

HMD_FOLDER holds a folder for each country, named by HMD's code. Each fit has a new process. A model
is a name or a specification file. `--cold` starts each with nothing compiled.
"""

import argparse
import multiprocessing
import os
import resource
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import bayesmort as bm
from bayesmort.results.fits.fit import contents_of

DATA = {
    "france": ("FRATNP", (0, 99), (1970, 2019)),
    "france-20": ("FRATNP", (0, 99), (2000, 2019)),
    "france-200": ("FRATNP", (0, 99), (1820, 2019)),
    "france-whole": ("FRATNP", None, (1816, 2023)),
    "britain-pension": ("GBR_NP", (55, 89), (1962, 2011)),
    "poland": ("POL", (0, 100), (1965, 2013)),
    "poland-2000": ("POL", (0, 100), (1958, 2000)),
    "poland-groups": ("POL", (0, 99), (1958, 2000)),
    "finland-5x5": ("FIN", (0, 104), (1925, 2009)),
}
HEADER = (
    "| Model | Data | Set-up (s) | Fit (s) | Gradient (µs) | Steps a draw | Least ESS | ESS/s "
    "| Memory (GB) | Converged |"
)


def read(hmd: str, name: str, sex: str) -> bm.MortalityData:
    country, ages, years = DATA[name]
    data = bm.read_hmd(Path(hmd) / country, sex=sex).select(ages=ages, years=years)
    if name.endswith("5x5"):
        return five_years(data.abridge())
    return data.abridge() if name.endswith("groups") else data


def five_years(data: bm.MortalityData) -> bm.MortalityData:
    sums = [part.coarsen(year=5).sum().values for part in (data.deaths, data.exposure)]
    periods = [f"{year}-{year + 4}" for year in data.years[::5]]
    return bm.MortalityData.from_arrays(*sums, data.age_groups.labels, periods, sex=data.sex)


def measure(hmd: str, data_name: str, name: str, sex: str, cores: int | None) -> None:
    from bayesmort.compiler.target import Target

    warnings.simplefilter("ignore")
    data = read(hmd, data_name, sex)
    model = bm.read_specification(name).model if name.endswith(".toml") else bm.model(name)
    started = time.perf_counter()
    target = Target(model.build(data))
    density = target.density
    compiled = time.perf_counter()
    fit = model.fit(data, seed=1, cores=cores, progress=False)
    seconds = time.perf_counter() - compiled
    fit.forecast(horizon=10, seed=1).life_expectancy(age=data.ages[0]).interval()
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9

    gradient = min(timeit.repeat(lambda: density(target.start), number=10, repeat=20)) / 10
    steps = float(contents_of(fit).groups["sample_stats"]["n_steps"].mean())
    ess = fit.diagnostics.min_ess
    verdict = "went on" if any("went on" in note for note in fit.notes) else "yes"
    print(
        f"| `{Path(name).stem}` | {data_name} | {compiled - started:.0f} | {seconds:.0f} "
        f"| {gradient * 1e6:,.0f} | {steps:.0f} | {ess:,.0f} | {ess / seconds:,.1f} "
        f"| {gigabytes:.1f} | {fit.warning or verdict} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    bayesian = [name for name in bm.model_names() if not name.startswith("classical")]
    parser.add_argument("hmd")
    parser.add_argument("--data", nargs="+", default=["france"], choices=DATA)
    parser.add_argument("--model", nargs="+", default=bayesian)
    parser.add_argument("--sex", default="male")
    parser.add_argument("--cores", type=int)
    parser.add_argument("--cold", action="store_true")
    given = parser.parse_args()
    print(HEADER, "|---" * (HEADER.count("|") - 1) + "|", sep="\n", flush=True)
    for data in given.data:
        for name in given.model:
            with tempfile.TemporaryDirectory() as folder:
                if given.cold:
                    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={folder}"
                    os.environ["NUMBA_CACHE_DIR"] = f"{folder}/numba"
                process = multiprocessing.get_context("spawn").Process(
                    target=measure, args=(given.hmd, data, name, given.sex, given.cores)
                )
                process.start()
                process.join()


if __name__ == "__main__":
    main()
