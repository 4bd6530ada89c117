"""Spanish men in sections 4.3 and 5.2 of Andrés-Sánchez and Puchades (2019)."""

from pathlib import Path

import pandas as pd

import bayesmort as bm
from published_studies.beside import printed, show, with_mean
from published_studies.table_rates import abridged_table_rates

COUNTRIES = ("ESP",)
_STEP = 1e-4  # of α


def run(hmd: Path) -> None:
    data = abridged_table_rates(hmd / "ESP", "male", (1970, 2012))
    fit = bm.model("classical-fuzzy-random-lc").fit(data.select(years=(1970, 2000)))
    theirs = printed("spain-parameters", "age")
    show("Table 1: parameters", fit.parameters[list(theirs)].to_dataframe(), theirs, 4)
    walk = pd.DataFrame({"value": {n: fit.parameters[n].item() for n in ("drift", "volatility")}})
    show("The walk of k", walk, pd.DataFrame({"value": {"drift": -0.375, "volatility": 0.68}}))

    forecast = fit.forecast(12, seed=1)
    rates = _triangles(forecast.rates).xs(2010, level="year")
    show("Table 3: rates per 1,000 in 2010", 1000 * rates, 1000 * printed("spain-rates", "age"), 2)
    expectancy = _triangles(forecast.life_expectancy().sel(age=[0, 65]))
    theirs = printed("spain-life-expectancy", "age", "year")
    show("Tables 5 and 6: life expectancy", expectancy, theirs, 2)

    grades = {
        "rates": forecast.rates.membership(data.rates),
        "life_expectancy": forecast.life_expectancy().membership(bm.life_table(data)["e"]),
    }
    ours = pd.DataFrame({name: each.mean("age").to_series() for name, each in grades.items()})
    tables = map(with_mean, (ours, printed("spain-grades", "year")))
    show("Tables 4 and 7: mean membership of what was observed", *tables)


def _triangles(quantity: bm.Quantity) -> pd.DataFrame:
    """The paper's first-order spreads, which are the slopes at α = 1, and the 90% bounds."""
    cut, centres = quantity.alpha_cut(1 - _STEP), quantity.fuzzy_interval()["centre"]
    lower, centre, upper = (centres.isel(bound=at, drop=True) for at in range(3))
    left, right = (centre - cut["lower"]) / _STEP, (cut["upper"] - centre) / _STEP
    columns = {"centre": centre, "left": left, "right": right, "lower": lower, "upper": upper}
    return pd.DataFrame({name: each.to_series() for name, each in columns.items()})
