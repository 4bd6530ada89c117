"""Other ways to forecast Poland's rates in 2001-2014, which may be how the printed errors arose."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import bayesmort as bm
from published_studies.beside import printed, show

_ORIGIN = 2000
_SHOWN_YEARS = [2001, 2007, 2014]
# The printed model, how it is read, and its log rates over (age, year).
Reading = tuple[str, str, xr.DataArray]


def run(poland: dict[str, bm.MortalityData]) -> None:
    printed_errors = printed("poland-2000", "score", "model", "sex").rename(columns=int)
    ours = {}
    theirs = {}
    for sex, data in poland.items():
        log_rates = np.log(data.rates)
        tested = log_rates.sel(year=slice(_ORIGIN + 1, None))
        past = data.select(years=(data.years[0], _ORIGIN))
        for model, reading, forecast in _readings(past, log_rates, tested):
            errors = np.sqrt(((forecast - tested) ** 2).mean("age")).to_series()
            target = printed_errors.loc["rmse", model, sex]
            gap = (errors - target).abs().mean()
            ours[model, reading, sex] = _summary(errors) | {"mean gap": gap}
            theirs[model, reading, sex] = _summary(target)
    tables = (
        pd.DataFrame(rows).T.rename_axis(["model", "reading", "sex"]).sort_index()
        for rows in (ours, theirs)
    )
    show("RMSE under other readings", *tables)

    shifts = {sex: _shift_in_print(printed_errors.xs(sex, level="sex")) for sex in poland}
    title = "The constant fall that best turns the printed SLC errors into CNMM's"
    show(title, pd.DataFrame(shifts).T.rename_axis("sex"), None)


def _summary(errors: pd.Series) -> dict[object, float]:
    return {**errors[_SHOWN_YEARS], "mean": errors.mean()}


def _readings(
    past: bm.MortalityData, log_rates: xr.DataArray, tested: xr.DataArray
) -> Iterator[Reading]:
    """Each model's expected log rates, from its equation."""
    years_ahead = tested["year"] - _ORIGIN

    def estimates(name: str, **options: object) -> xr.Dataset:
        return bm.model(f"classical-{name}", **options).fit(past).parameters

    def product(parameters: xr.Dataset) -> xr.DataArray:
        k = parameters["k"][-1].item() + parameters["drift"] * years_ahead
        return parameters["b"] * k

    trend = estimates("dynamic-lc")["trend"]
    for start in (_ORIGIN, _ORIGIN + 1):
        level = log_rates.sel(year=start, drop=True)
        yield "DDLC", f"from the rates of {start}", level + trend * years_ahead

    trend = estimates("hybrid-lc", switches=[1966, 1991])["trend"].isel(regime=-1, drop=True)
    yield "DLCH", "one step ahead", log_rates.shift(year=1) + trend

    for model, name in {"DMMP": "modified-mp", "DGOB": "gob"}.items():
        parameters = estimates(name)
        time = log_rates["year"] - past.years[0]
        line = parameters["level"] + parameters.get("shift", 0) + parameters["trend"] * time
        last_departure = (log_rates - line).shift(year=1)
        yield model, "one step ahead", line + np.exp(-parameters["reversion"]) * last_departure

    parameters = estimates("qvlc")
    yield "QVLC", "a + 2bk", parameters["a"] + 2 * product(parameters)
    yield "QVLC", "a + bk", parameters["a"] + product(parameters)

    parameters = estimates("cnmm", form=2017)
    centre = parameters["a"] + product(parameters)
    yield "CNMM 2017", "the best constant shift", centre + (tested - centre).mean()
    for reading, fitted in {"": parameters, ", b by sums": estimates("lc", method="sums")}.items():
        a = fitted["a"]
        b = fitted["b"]
        yield "CNMM 2017", f"the best k in hindsight{reading}", a + b * ((tested - a) @ b / (b @ b))


def _shift_in_print(errors: pd.DataFrame) -> dict[str, float]:
    """The fall s in all forecasts, and the mean gap that it leaves from CNMM's printed RMSE.

    If all of SLC's forecasts are too high, their mean error is their MAD. The fall then turns a
    mean square of RMSE² into RMSE² - 2 s MAD + s².
    """
    rmse = errors.loc["rmse", "SLC"]
    mad = errors.loc["mae", "SLC"]
    target = errors.loc["rmse", "CNMM 2017"]

    def mean_gap(fall: float) -> float:
        return (np.sqrt(rmse**2 - 2 * fall * mad + fall**2) - target).abs().mean()

    fall = min(np.linspace(0, 0.5, 501), key=mean_gap)
    return {"fall": fall, "mean gap": mean_gap(fall), "mean gap without it": mean_gap(0)}
