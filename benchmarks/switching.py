"""Whether `hybrid-lc` finds switching years, and the cost of its sum over them.

    python benchmarks/switching.py HMD_FOLDER [CASE ...] [--laplace]

A case is `cost`, a country of COUNTRIES, or `turn-N` or `calm-N` with any seed N. docs/results.md
describes them.
"""

import sys
import timeit
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bayesmort as bm
from bayesmort.compiler.target import Target


class Country(NamedTuple):
    """The years of its men that are fitted, and those in which a turn is expected."""

    years: tuple[int, int]
    windows: tuple[tuple[int, int], ...] = ()


COUNTRIES = {
    "POL": Country((1958, 2000), ((1964, 1968), (1990, 1992))),
    "CZE": Country((1965, 2010), ((1988, 1992),)),
    "SVK": Country((1965, 2010)),
    "DEUTE": Country((1965, 2010)),
    "AUS": Country((1950, 1995)),
    "NLD": Country((1950, 1995)),
    "LTU": Country((1965, 2010)),
}
SIMULATED = [f"{kind}-{seed}" for kind in ("turn", "calm") for seed in range(5)]
TURN = 1988
VOLATILITY = 0.03


def men_of(hmd: Path, code: str) -> bm.MortalityData:
    men = bm.read_hmd(hmd / code, sex="male")
    return men.select(ages=(0, 99), years=COUNTRIES[code].years).abridge()


def simulated(real: bm.MortalityData, has_turn: bool, seed: int) -> bm.MortalityData:
    """Random walks from the real first rates, with steps that are correlated over age.

    Children's rates fall by 3% a year and the others by 1%. With a turn, those of ages 25 to 64
    rise by 2% a year up to TURN, and then fall by 3%.
    """
    rng = np.random.default_rng(seed)
    trend = np.tile(np.where(real.ages < 15, -0.03, -0.01), (len(real.years) - 1, 1))
    if has_turn:
        is_of_working_age = (real.ages >= 25) & (real.ages < 65)
        trend[:, is_of_working_age] = np.where(real.years[1:] <= TURN, 0.02, -0.03)[:, None]
    middles = real.age_groups.middles
    places = middles / 25 + np.log(middles) / 2
    correlation = 0.4 + 0.6 * np.exp(-np.abs(places[:, None] - places))
    noise = rng.multivariate_normal(0 * places, VOLATILITY**2 * correlation, len(trend))
    log_rates = np.vstack([np.log(real.rates[:, 0]), trend + noise]).cumsum(axis=0).T
    deaths = rng.poisson(real.exposure.values * np.exp(log_rates))
    labels = real.age_groups.labels
    return bm.MortalityData.from_arrays(deaths, real.exposure.values, labels, real.years)


def search(hmd: Path, case: str, method: str) -> None:
    if case in COUNTRIES:
        data = men_of(hmd, case)
        windows = COUNTRIES[case].windows
    else:
        kind, seed = case.split("-")
        data = simulated(men_of(hmd, "CZE"), kind == "turn", int(seed))
        windows = ((TURN - 2, TURN + 2),) if kind == "turn" else ()
    fit = bm.model("hybrid-lc").fit(data, method=method, seed=1, progress=False)
    by_year = fit.switch_probability.to_series()
    print(fit)
    for first, last in windows:
        print(f"{case}: {first}-{last} has {by_year.loc[first:last].sum():.2f}")
    by_three_years = by_year.rolling(3, center=True).sum()
    peaks = by_three_years[by_three_years == by_three_years.rolling(7, 1, center=True).max()]
    print(f"{case}: three years about", peaks[peaks > 0.25].round(2).to_dict(), flush=True)


def cost(hmd: Path) -> None:
    france = bm.read_hmd(hmd / "FRATNP", sex="female").select(ages=(0, 99)).abridge()
    for years in (35, 70):
        target = Target(bm.model("hybrid-lc").build(france.select(years=(2020 - years, 2019))))
        names = {"density": target.density, "start": target.start}
        seconds = min(timeit.repeat("density(start)", number=1, repeat=20, globals=names))
        print(f"{years} years: {1000 * seconds:.1f} ms a gradient")


def main(hmd: Path, *arguments: str) -> None:
    method = "laplace" if "--laplace" in arguments else "nuts"
    cases = [argument for argument in arguments if argument != "--laplace"]
    for case in cases or ["cost", *COUNTRIES, *SIMULATED]:
        if case == "cost":
            cost(hmd)
        else:
            search(hmd, case, method)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:]) if len(sys.argv) > 1 else sys.exit(__doc__)
