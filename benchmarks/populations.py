"""What joint fits gain, and what they cost.

    python benchmarks/populations.py sexes HMD_FOLDER STUDY MODEL [MODEL ...]
    python benchmarks/populations.py book HMD_FOLDER LAST_YEAR [SMALL/REFERENCE ...]
    python benchmarks/populations.py areas COUNTIES_FILE
    python benchmarks/populations.py scale [COUNT ...]

docs/results.md describes each. STUDY is one of those in `accuracy.py`. COUNTIES_FILE is a table of
deaths and exposures by `area`, `sex`, `age` and `year`.
"""

import multiprocessing
import resource
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from accuracy import STUDIES
from scipy.special import kl_div

import bayesmort as bm

FIT = {"seed": 1, "progress": False}
JOINT = "joint-adaptive-lc"
PAIRS = "BEL/FRATNP NLD/DEUTW PRT/ESP CZE/AUT NOR/DNK FIN/NOR AUT/ITA NZL_NP/AUS"


def scores(rates: bm.Quantity, truth: xr.DataArray, floor: xr.DataArray | float = 0) -> dict:
    """Those of the 90% intervals, on log rates that are first raised to the floor."""
    bounds = np.log(np.maximum(rates.interval(), floor))
    truth = np.log(np.maximum(truth, floor))
    miss = (bounds["lower"] - truth).clip(min=0) + (truth - bounds["upper"]).clip(min=0)
    return {
        "rmse": float(np.sqrt(((bounds["estimate"] - truth) ** 2).mean("age")).mean()),
        "coverage": float((miss == 0).mean()),
        "interval_score": float((bounds["upper"] - bounds["lower"] + 20 * miss).mean()),
    }


def print_with_mean(rows: dict) -> None:
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string(), flush=True)


def thinned(data: bm.MortalityData, share: float, rng: np.random.Generator) -> bm.MortalityData:
    """A random share of a population's people."""
    deaths = rng.binomial(data.deaths.fillna(0).values.round().astype(int), share)
    return bm.MortalityData.from_arrays(deaths, share * data.exposure, data.age_groups.labels)


def of_sexes(name: str, both: bm.Populations, origin: int) -> dict:
    model = bm.model(name)
    past = both.select(years=(both.years[0], origin))
    future = both.select(years=(origin + 1, both.years[-1]))
    started = time.perf_counter()
    fits = [model.fit(data, **FIT) for data in ([past] if model.is_joint else past.values())]
    seconds = time.perf_counter() - started
    if model.is_joint:
        ahead = fits[0].forecast(50, seed=1)
    else:
        ahead = {sex: fit.forecast(50, seed=1) for sex, fit in zip(past, fits, strict=True)}

    by_sex = [
        scores(ahead[sex].observed_rates().sel(year=data.years), data.rates, 0.5 / data.exposure)
        for sex, data in future.items()
    ]
    age = both.ages[0]
    men, women = (ahead[sex].life_expectancy(age, year=future.years) for sex in ("male", "female"))
    gap = (women - men).interval()
    of_men, of_women = (bm.life_table(future[sex])["e"].sel(age=age) for sex in ("male", "female"))
    observed = of_women - of_men
    medians = {
        sex: ahead[sex].rates.sel(year=origin + 50, age=slice(20, 85)).interval()["estimate"]
        for sex in both
    }
    return pd.DataFrame(by_sex).mean().to_dict() | {
        "gap_coverage": float(((gap["lower"] <= observed) & (observed <= gap["upper"])).mean()),
        "gap_width": float((gap["upper"] - gap["lower"]).mean()),
        "least_ratio": float((medians["male"] / medians["female"]).min()),
        "converged": float(not any(fit.warning for fit in fits)),
        "seconds": seconds,
    }


def sexes(hmd: str, study: str, *models: str) -> None:
    countries, (first, origin, last), is_abridged, ages = STUDIES[study]
    for name in models:
        rows = {}
        for code in countries.split():
            both = bm.read_populations(Path(hmd) / code, by="sex").select(ages, (first, last))
            rows[code] = of_sexes(name, both.abridge() if is_abridged else both, origin)
        print(name)
        print_with_mean(rows)
    print(f"{peak_gigabytes():.1f} GB")


def of_book(whole: bm.MortalityData, nation: bm.MortalityData, origin: int) -> dict:
    seen = whole.select(years=(origin - 7, origin))
    sample = thinned(seen, 0.005, np.random.default_rng(1))
    past = nation.select(years=(max(nation.years[0], origin - 37), origin))
    both = bm.Populations({"nation": past, "book": sample})
    alone = bm.model("adaptive-lc").fit(sample, **FIT)
    joint = bm.model(JOINT, reference="nation").fit(both, **FIT)
    ahead = joint.forecast(12, seed=1)

    of_whole, of_nation = (data.select(years=(origin + 1, origin + 12)) for data in (whole, nation))
    ratio = ahead["book"].observed_rates(of_whole.exposure)
    ratio = ratio / ahead["nation"].observed_rates(of_nation.exposure)
    of_alone = scores(alone.forecast(12, seed=1).rates, of_whole.rates)
    return scores(ahead["book"].rates, of_whole.rates) | {
        "ratio_coverage": scores(ratio, of_whole.rates / of_nation.rates)["coverage"],
        "alone_rmse": of_alone["rmse"],
        "alone_score": of_alone["interval_score"],
        "converged": float(not (alone.warning or joint.warning)),
    }


def book(hmd: str, origin: str, *pairs: str) -> None:
    rows = {}
    for pair in pairs or PAIRS.split():
        by_sex = []
        for sex in ("male", "female"):
            whole, nation = (
                bm.read_hmd(Path(hmd) / code, sex=sex).select(ages=(60, 94))
                for code in pair.split("/")
            )
            by_sex.append(of_book(whole, nation, int(origin)))
        rows[pair] = pd.DataFrame(by_sex).mean()
    print_with_mean(rows)


def areas(path: str) -> None:
    whole = bm.read_populations(path, by="area", sex="female").select(years=(1996, 2015))
    whole = whole.close_at(90).abridge()
    rng = np.random.default_rng(1)
    sample = bm.Populations({name: thinned(data, 0.1, rng) for name, data in whole.items()})
    started = time.perf_counter()
    fit = bm.model(JOINT).fit(sample, **FIT)
    print(f"{time.perf_counter() - started:.0f} s, {peak_gigabytes():.1f} GB. {fit.diagnostics}")

    pooled = (sample.deaths.sum("population") + 0.5) / sample.exposure.sum("population")
    cells = ("age", "year")
    ratios = sample.deaths.sum(cells) / (sample.exposure * pooled).sum(cells)
    estimates = {
        "pooled": pooled,
        "with ratios": ratios * pooled,
        JOINT: fit.fitted.rates.interval()["estimate"],
    }
    for name, rates in estimates.items():
        deviance = 2 * kl_div(whole.deaths - sample.deaths, 0.9 * whole.exposure * rates)
        print(f"{name}: {float(deviance.mean()):.3f}")


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def simulated_areas(count: int) -> bm.Populations:
    """Areas of 1% to 10% of Danish women, about their fitted rates by a level and a tilt."""
    nation = bm.load_example(sex="female").select(years=(1993, 2012)).close_at(90).abridge()
    fitted = bm.model("adaptive-lc").fit(nation, **FIT).fitted
    expected_deaths = nation.exposure * fitted.rates.interval()["estimate"]
    rng = np.random.default_rng(1)
    members = {}
    for number in range(count):
        level, tilt = rng.normal(0, 0.08, 2)
        departure = level + tilt * (70 - nation.ages[:, None]) / 70
        share = 10 ** rng.uniform(-2, -1)
        deaths = rng.poisson(share * expected_deaths * np.exp(departure))
        members[f"area {number}"] = bm.MortalityData.from_arrays(
            deaths, share * nation.exposure, nation.age_groups.labels
        )
    return bm.Populations(members)


def measure(populations: bm.Populations) -> None:
    from numba.core import event

    with event.install_recorder("numba:compile") as compilations:
        started = time.perf_counter()
        fit = bm.model(JOINT).fit(populations, **FIT)
        seconds = time.perf_counter() - started
    diagnostics = fit.diagnostics
    compiled_count = len(compilations.buffer) // 2  # each has a start and an end
    print(
        f"| {len(populations)} | {seconds:.0f} | {peak_gigabytes():.1f} | {diagnostics.draws:,} "
        f"| {diagnostics.min_ess:,.0f} | {compiled_count} | {fit.warning or 'yes'} |",
        flush=True,
    )


def scale(*counts: str) -> None:
    """Each fit has a new process. The first, of 3 populations, compiles for the others."""
    print("| Populations | Fit (s) | Memory (GB) | Draws | Least ESS | Compiled | Converged |")
    sys.stdout.flush()
    for count in [3, *map(int, counts or (10, 25, 50, 100))]:
        arguments = (simulated_areas(count),)
        process = multiprocessing.get_context("spawn").Process(target=measure, args=arguments)
        process.start()
        process.join()


if __name__ == "__main__":
    studies = {study.__name__: study for study in (sexes, book, areas, scale)}
    if len(sys.argv) < 2 or sys.argv[1] not in studies:
        sys.exit(__doc__)
    studies[sys.argv[1]](*sys.argv[2:])
