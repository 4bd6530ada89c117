"""Poland in chapter 6 of Rossa, Socha and Szymański (2018), and in Szymański and Rossa (2017)."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import rankdata

import bayesmort as bm
from published_studies import poland_causes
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
    "CFLC": bm.model("classical-cflc"),
    "QVLC": bm.model("classical-qvlc"),
    "CNMM 2017": bm.model("classical-cnmm", form=2017, defuzzify=True),
}
_CUT_OFFS = (1.5, 1.645, 1.9, 1.96, 3.84)  # of M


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
    poland_causes.run(poland)
    _switches({sex: data.select(years=(1958, 2000)) for sex, data in poland.items()})


def _switches(poland: dict[str, bm.MortalityData]) -> None:
    tests = {sex: bm.jl_test(data, seed=1) for sex, data in poland.items()}
    years = printed("poland-switches", "sex", "age")["year"]
    ours = {}
    theirs = {}
    for sex, found in tests.items():
        listed = years.xs(sex)
        same = (found["year"][listed.index] == listed).sum()
        ours[sex] = {"significant": (found["p_value"] <= 0.05).sum(), "listed, same year": same}
        theirs[sex] = {"significant": len(listed)}
    tables = (pd.DataFrame(each).T.rename_axis("sex") for each in (ours, theirs))
    show("Table 6.1: ages with a switch at the 5% level", *tables, 0)
    _first_polynomial(poland, years)
    example = tests["female"].loc[[40], ["statistic", "year", "p_value"]].astype(float)
    show("Section 3.2: women", example, pd.DataFrame({"statistic": 1.905, "year": 1991}, [40]))


def _first_polynomial(poland: dict[str, bm.MortalityData], listed_years: pd.Series) -> None:
    """Table 6.1 against M of the first Legendre polynomial alone, which is Wilcoxon's z squared."""
    columns = {}
    for sex, data in poland.items():
        steps = np.diff(np.log(data.rates.values))
        count = steps.shape[1]
        splits = np.arange(5, 38)  # as in the book's example
        scores = np.sqrt(3) * (2 * (rankdata(steps, axis=1) - 0.5) / count - 1)
        by_split = scores.cumsum(axis=1)[:, splits - 1] ** 2 * count / (splits * (count - splits))
        statistic = pd.Series(by_split.max(axis=1), data.ages)
        year = pd.Series(data.years[splits[by_split.argmax(axis=1)]], data.ages)

        listed = listed_years.xs(sex)
        counts = {"listed, same year": (year[listed.index] == listed).sum()}
        for cut_off in _CUT_OFFS:
            counts[f"M ≥ {cut_off}"] = (statistic >= cut_off).sum()
            counts[f"M ≥ {cut_off}, and listed"] = (statistic[listed.index] >= cut_off).sum()
        columns[sex] = counts
    show("With the first polynomial alone", pd.DataFrame(columns).rename_axis("ages"), None, 0)
