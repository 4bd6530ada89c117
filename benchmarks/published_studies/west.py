"""The 16 populations in section 6 of Andrés-Sánchez and Puchades (2019)."""

from itertools import product
from pathlib import Path

import pandas as pd

import bayesmort as bm
from bayesmort.evaluation.backtesting.scores import SCORES
from published_studies import within_populations
from published_studies.beside import printed, show, with_mean
from published_studies.table_rates import abridged_table_rates

COUNTRIES = ("AUT", "BEL", "FRATNP", "ITA", "NLD", "PRT", "ESP", "GBR_NP")
# With each interval's level. The paper's Koissi-Shapiro interval has no randomness of k in it.
MODELS = {
    "LC": (bm.model("classical-lc", method="sums"), 0.9),
    "FRLC": (bm.model("classical-fuzzy-random-lc"), 0.9),
    "KS": (bm.model("classical-fuzzy-lc"), 1e-9),
}


def run(hmd: Path) -> None:
    table = pd.concat(
        _scores(abridged_table_rates(hmd / code, sex, (1970, 2012)), f"{code} {sex}")
        for code, sex in product(COUNTRIES, ("male", "female"))
    )
    spain = table[table["population"] == "ESP male"]
    ours = spain.pivot_table("coverage", ["quantity", "year"], "model", sort=False)
    theirs = printed("spain-coverage", "quantity", "year")
    show("Tables 8c and 8d: coverage for Spanish men", ours, theirs)
    show("Their means", *(each.groupby("quantity").mean() for each in (ours, theirs)))

    means = table.groupby(["quantity", "model", "population"], sort=False)[list(SCORES)].mean()
    theirs = printed("west-errors", "population")
    ours = pd.DataFrame({name: _column(means, *name.split()) for name in theirs})
    show("Tables 10a and 10b: errors", with_mean(ours), with_mean(theirs), 4)
    wins = (_wins(each) for each in (ours, theirs))
    show("Populations in which LC has a smaller error than KS", *wins, 0)

    theirs = printed("west-coverage", "population")
    ours = pd.DataFrame({name: _column(means, "rates", "coverage", name) for name in theirs})
    show("Table 10c: coverage of the rates", with_mean(ours), with_mean(theirs))
    print("", bm.rank_tests(table, "coverage"), sep="\n")
    within_populations.run(table)


def _scores(data: bm.MortalityData, population: str) -> pd.DataFrame:
    """A backtest's table, but with the paper's errors of the rates themselves, without logs."""
    past, future = data.select(years=(1970, 2000)), data.select(years=(2001, 2012))
    observed = {"rates": future.rates, "life_expectancy": bm.life_table(future)["e"]}
    tables = []
    for name, (model, level) in MODELS.items():
        forecast = model.fit(past).forecast(12, seed=1)
        quantities = {"rates": forecast.rates, "life_expectancy": forecast.life_expectancy()}
        for kind, quantity in quantities.items():
            gaps = quantity.interval(level) - observed[kind]
            scores = {
                "rmse": (gaps["estimate"] ** 2).mean("age") ** 0.5,
                "nmse": (gaps["estimate"] ** 2).mean("age") / (observed[kind] ** 2).mean("age"),
                "mae": abs(gaps["estimate"]).mean("age"),
                "coverage": ((gaps["lower"] <= 0) & (gaps["upper"] >= 0)).mean("age"),
            }
            rows = pd.DataFrame(scores).reindex(columns=SCORES)
            tables.append(rows.assign(model=name, quantity=kind, year=future.years))
    table = pd.concat(tables).assign(population=population, origin=2000, status="ok")
    return table.assign(horizon=table["year"] - 2000, cells=len(data.ages))


def _column(means: pd.DataFrame, quantity: str, score: str, model: str) -> pd.Series:
    return means[score].xs((quantity, model), level=("quantity", "model"))


def _wins(errors: pd.DataFrame) -> pd.DataFrame:
    scores = [name.removesuffix(" LC") for name in errors if name.endswith(" LC")]
    wins = {score: (errors[f"{score} LC"] < errors[f"{score} KS"]).sum() for score in scores}
    return pd.DataFrame({"wins": wins}).rename_axis("score")
