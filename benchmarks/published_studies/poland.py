"""Poland in chapter 6 of Rossa, Socha and Szymański (2018), and in Szymański and Rossa (2017)."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesmort as bm
from published_studies.beside import printed, show

COUNTRIES = ("POL",)
MODELS = {
    "SLC": bm.model("classical-lc"),
    "DDLC": bm.model("classical-dynamic-lc"),
    "DGOB": bm.model("classical-gob"),
    "DMMP": bm.model("classical-modified-mp"),
    "DLCH": bm.model("classical-hybrid-lc", switches=[1966, 1991]),
    "DGOBHM": bm.model("classical-hybrid-gob", switches=[1966, 1991]),
    "MFLC": bm.model("classical-mflc", fuzzification="switches"),
    "QVLC": bm.model("classical-qvlc"),
    "CNMM 2017": bm.model("classical-cnmm", form=2017, defuzzify=True),
}


def run(hmd: Path) -> None:
    poland = {
        sex: bm.read_hmd(hmd / "POL", sex=sex).select((0, 100), (1958, 2014))
        for sex in ("male", "female")
    }
    table = bm.backtest(MODELS, poland, 2000, 14, workers=1, cache=False, progress=False)
    rates = table.query("quantity == 'rates'").rename(columns={"population": "sex"})
    for score in ("rmse", "mae"):
        ours = rates.pivot_table(score, ["model", "sex"], "year", sort=False)
        theirs = printed("poland-2000", "score", "model", "sex").xs(score).rename(columns=int)
        tables = (each.assign(mean=each.mean(axis=1)) for each in (ours, theirs))
        show(f"{score.upper()} of the log rates", *tables)

    noise = {
        sex: np.sqrt((1 / data.deaths).mean("age")).to_series() for sex, data in poland.items()
    }
    show("The RMSE of Poisson noise alone", pd.DataFrame(noise).loc[2001:], None)
    _switches({sex: data.select(years=(1958, 2000)) for sex, data in poland.items()})


def _switches(poland: dict[str, bm.MortalityData]) -> None:
    tests = {sex: bm.jl_test(data, seed=1) for sex, data in poland.items()}
    years, ours, theirs = printed("poland-switches", "sex", "age")["year"], {}, {}
    for sex, found in tests.items():
        listed = years.xs(sex)
        same = (found["year"][listed.index] == listed).sum()
        ours[sex] = {"significant": (found["p_value"] <= 0.05).sum(), "listed, same year": same}
        theirs[sex] = {"significant": len(listed)}
    tables = (pd.DataFrame(each).T.rename_axis("sex") for each in (ours, theirs))
    show("Table 6.1: ages with a switch at the 5% level", *tables, 0)
    example = tests["female"].loc[[40], ["statistic", "year", "p_value"]].astype(float)
    show("Section 3.2: women", example, pd.DataFrame({"statistic": 1.905, "year": 1991}, [40]))
