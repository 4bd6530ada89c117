"""Poland, Norway and Czechia in Table 1 of Szymański and Rossa (2021)."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bayesmort as bm
from bayesmort.data.log_rates import raw_log_rates
from bayesmort.maths.fuzzy.exponential import Exponential
from bayesmort.maths.fuzzy.legendre import expansion
from bayesmort.maths.fuzzy.pairs import Complex
from published_studies.beside import printed, show
from published_studies.table_rates import table_rates

LAST_YEARS = {"POL": 2019, "NOR": 2018, "CZE": 2017}
COUNTRIES = tuple(LAST_YEARS)
MODELS = {
    "LC": bm.model("classical-lc"),
    "CNMM": bm.model("classical-cnmm"),
    "(73)": bm.model("classical-lc", method="sums"),
}
_MOST_ROUNDS = 200
Reader = Callable[[Path, str, tuple[int, int]], bm.MortalityData]


def run(hmd: Path) -> None:
    theirs = printed("cnmm-2021", "country", "year")
    errors = partial(_errors, hmd)
    cases = {
        "raw to 100": errors(_raw_rates, 100),
        "table to 100": errors(table_rates, 100),
        "table to 110": errors(table_rates, 110),
    }
    show("Table 1: RMSE of the log rates, on raw rates to age 100", cases["raw to 100"], theirs)
    cases["printed"] = theirs
    means = pd.concat(cases, names=["rates"]).groupby(["country", "rates"], sort=False).mean()
    show("Means over the years", means.loc[list(COUNTRIES)], None)


def _raw_rates(folder: Path, sex: str, years: tuple[int, int]) -> bm.MortalityData:
    return bm.read_hmd(folder, sex=sex).select(years=years)


def _errors(hmd: Path, read: Reader, oldest: int) -> pd.DataFrame:
    countries = {}
    for code, last in LAST_YEARS.items():
        columns = {}
        for sex in ("male", "female"):
            data = read(hmd / code, sex, (1965, last)).select(ages=(0, oldest))
            past, future = data.select(years=(1965, 2013)), data.select(years=(2014, last))
            estimates = {name: model.fit(past).parameters for name, model in MODELS.items()}
            for name, rounds in {"one round": 1, "converged": _MOST_ROUNDS}.items():
                estimates[name] = _iterated(estimates["(73)"], estimates["CNMM"], past, rounds)
            for name, parameters in estimates.items():
                columns[f"{sex} {name}"] = _rmse(parameters, future)
        countries[code] = pd.DataFrame(columns)
    return pd.concat(countries, names=["country"])


def _rmse(p: xr.Dataset, future: bm.MortalityData) -> pd.Series:
    """Of the paper's forecast (79), in which k follows its drift."""
    k = p["k"][-1].item() + p["drift"] * (future.rates["year"] - p["year"][-1].item())
    gaps = p["a"] + p["b"] * k - raw_log_rates(future).values
    return np.sqrt((gaps**2).mean("age")).to_series()


def _iterated(
    sums: xr.Dataset, cnmm: xr.Dataset, past: bm.MortalityData, rounds: int
) -> xr.Dataset:
    """So many rounds of the paper's (63), (64) and (62), from the b of its special case (73).

    The indices of the spreads are centred, so that its (57) need not be repeated. The equations
    need every cell, so data with gaps give no result.
    """
    if not past.observed.all():
        return sums.assign(b=np.nan * sums["b"])
    # The paper's c₀ to c₃, which are the Legendre coefficients of √(-ln u).
    c = expansion(Complex.of(Exponential(0, 0, 1)), 3)[4:]
    centred_rates = past.rates.copy(data=raw_log_rates(past).values) - sums["a"]
    k = sums["k"]
    b = sums["b"]
    for _ in range(rounds):
        residuals = centred_rates - b * k
        imbalance = 0  # the left spreads' errors less the right spreads'
        for side, sign in {"left": 1, "right": -1}.items():
            index = cnmm[f"k_{side}"] - cnmm[f"k_{side}"].mean()
            spreads = cnmm[f"fuzzified_{side}"]
            loading = (spreads - sign * c[0] / (c @ c) * residuals) @ index / (index @ index)
            imbalance = imbalance + sign * (spreads - loading * index)
        b = (centred_rates - c[0] / 2 * imbalance) @ k / (k @ k)
    return sums.assign(b=b)
