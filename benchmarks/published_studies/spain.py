"""Spanish men in sections 4.3 and 5.2 of Andrés-Sánchez and Puchades (2019)."""

from pathlib import Path

import pandas as pd
import xarray as xr

import bayesmort as bm
from bayesmort.maths.fuzzy.triangular import Triangular
from published_studies.beside import printed, show
from published_studies.table_rates import abridged_table_rates

COUNTRIES = ("ESP",)
_STEP = 1e-4  # of α


def run(hmd: Path) -> None:
    data = abridged_table_rates(hmd / "ESP", "male", (1970, 2012))
    past = data.select(years=(1970, 2000))
    fit = bm.model("classical-fuzzy-random-lc").fit(past)
    theirs = printed("spain-parameters", "age")
    show("Table 1: parameters", fit.parameters[list(theirs)].to_dataframe(), theirs, 4)
    _gaps_from_table_1(past, theirs)
    walk = pd.DataFrame({"value": {n: fit.parameters[n].item() for n in ("drift", "volatility")}})
    show("The walk of k", walk, pd.DataFrame({"value": {"drift": -0.375, "volatility": 0.68}}))
    _tests_of_k(fit)

    forecast = fit.forecast(12, seed=1)
    rates = _triangles(forecast.rates).xs(2010, level="year")
    show("Table 3: rates per 1,000 in 2010", 1000 * rates, 1000 * printed("spain-rates", "age"), 2)
    expectancy = _triangles(forecast.life_expectancy().sel(age=[0, 65]))
    theirs = printed("spain-life-expectancy", "age", "year")
    show("Tables 5 and 6: life expectancy", expectancy, theirs, 2)

    grades = {
        "rates": _grades(forecast.rates, data.rates),
        "life_expectancy": _grades(forecast.life_expectancy(), bm.life_table(data)["e"]),
    }
    _tests_of_grades(grades)


def _gaps_from_table_1(past: bm.MortalityData, theirs: pd.DataFrame) -> None:
    """Under each reading of α′, and with the spreads of b cut off at |b| afterwards."""
    readings = {}
    for name, alpha_by_age in {"one α′": False, "α′ by age": True}.items():
        fit = bm.model("classical-fuzzy-random-lc", alpha_by_age=alpha_by_age).fit(past)
        readings[name] = fit.parameters[[*theirs, "alpha"]].to_dataframe()
    pooled = readings["one α′"]
    cut_off = pooled[["b_left", "b_right"]].clip(upper=pooled["b"].abs(), axis=0)
    readings["one α′, cut off at the size of b"] = pooled.assign(**cut_off)

    rows = {}
    for name, ours in readings.items():
        towards_zero = ours["b_left"].where(ours["b"] >= 0, ours["b_right"])
        rows[name] = {
            **(ours[list(theirs)] - theirs).abs().mean(),
            "largest α′": ours["alpha"].max(),
            "ages where b changes sign": (towards_zero > ours["b"].abs()).sum(),
        }
    show("Mean gaps from Table 1", pd.DataFrame(rows).T.rename_axis("reading"), None, 4)


def _tests_of_k(fit: bm.Fit) -> None:
    tests = bm.index_tests(fit)
    theirs = pd.DataFrame({"statistic": {"level": -0.202, "steps": -7.563}})
    show("Section 4.3: unit roots", tests.unit_root.rename_axis("series"), theirs)
    theirs = printed("spain-steps", "lag")
    theirs.loc[:8, "Q"] /= 10  # the first eight are printed ten times too large for their p-values
    show("Table 2: the steps of k", tests.steps, theirs)


def _grades(quantity: bm.Quantity, observed: xr.DataArray) -> xr.DataArray:
    """In the paper's first-order triangles. `Quantity.membership` takes the exact α-cuts."""
    triangles = _triangles(quantity).to_xarray()
    estimate = Triangular(*(triangles[part].values for part in ("centre", "left", "right")))
    observed = observed.reindex_like(triangles)
    return observed.copy(data=estimate.membership(observed.values))


def _tests_of_grades(grades: dict[str, xr.DataArray]) -> None:
    tests = {name: bm.membership_tests(by_cell) for name, by_cell in grades.items()}
    ours = pd.concat(tests, names=["quantity"]).drop(columns="cells")
    theirs = printed("spain-grades", "quantity", "year")
    show("Tables 4 and 7: grades of what was observed, by year", ours, theirs)
    means = (table[["median", "mean"]].groupby("quantity").mean() for table in (ours, theirs))
    show("Their means", *means)
    gaps = (ours - theirs)[list(theirs)].abs().groupby("quantity").mean()
    show("Their mean gaps", gaps, None)
    # Both tables print the same medians and W, which can belong to one of them at most.
    correlations = {
        name: by_year[list(theirs)].corrwith(theirs.xs(name)) for name, by_year in tests.items()
    }
    show("Their correlations", pd.DataFrame(correlations).T.rename_axis("quantity"), None, 2)

    ours = bm.membership_tests(grades["life_expectancy"].sel(age=[0, 65]), by="age")
    columns = {"median": [0.628, 0.655], "mean": [0.567, 0.609], "W": [37, 19]}
    show("Table 7: by age", ours.drop(columns="cells"), pd.DataFrame(columns, [0, 65]))


def _triangles(quantity: bm.Quantity) -> pd.DataFrame:
    """The paper's first-order spreads, which are the slopes at α = 1, and the 90% bounds."""
    cut, centres = quantity.alpha_cut(1 - _STEP), quantity.fuzzy_interval()["centre"]
    lower, centre, upper = (centres.isel(bound=at, drop=True) for at in range(3))
    left, right = (centre - cut["lower"]) / _STEP, (cut["upper"] - centre) / _STEP
    columns = {"centre": centre, "left": left, "right": right, "lower": lower, "upper": upper}
    return pd.DataFrame({name: each.to_series() for name, each in columns.items()})
