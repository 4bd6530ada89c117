"""The options that ask `bayesmort forecast` for life tables, prices and further files."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesmort.cli.flags import bounds, option
from bayesmort.support.arguments import check_choice, check_count

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations
    from bayesmort.results.actuarial.table import Table
    from bayesmort.results.forecasts.forecast import Forecast
    from bayesmort.results.forecasts.joint import JointForecast
    from bayesmort.results.quantity import Quantity

_TABLES = "Life tables"
_PRICES = "Annuities and insurance"

Export = Annotated[
    list[str] | None, option("Also write all tables to one file: xlsx, nc or both.", "Forecast")
]
LifeTable = Annotated[
    bool,
    typer.Option("--life-table", help="Write each year's period table.", rich_help_panel=_TABLES),
]
Improvement = Annotated[
    bool, option("Write the rates' yearly fall, and its scale.", _TABLES, "--improvement")
]
Cohort = Annotated[
    list[str] | None, option("Follow those of these ages in the first year, like 60,65.", _TABLES)
]
Interpolation = Annotated[str, option("standard, linear or exponential.", _TABLES)]
Closing = Annotated[str | None, option("A law for the oldest ages, like gompertz.", _TABLES)]
ClosingAges = Annotated[str | None, option("The ages to fit it to, as FIRST:LAST.", _TABLES)]
Law = Annotated[str | None, option("A law to fit to the first year, like makeham.", _TABLES)]
LawAges = Annotated[str | None, option("The ages to fit it to, as FIRST:LAST.", _TABLES)]
Interest = Annotated[
    float | None, option("Price for each --cohort at this rate, like 0.03.", _PRICES)
]
Term = Annotated[int | None, option("Years of cover and of survival; by default life.", _PRICES)]
Deferral = Annotated[int, option("Years before the cover begins.", _PRICES)]
Frequency = Annotated[int, option("Payments a year.", _PRICES)]


def age_range(
    flag: str, text: str | None, data: "MortalityData | Populations"
) -> tuple[int, int] | None:
    """A flag's range of ages. An end that is left out is the data's."""
    return bounds(flag, text, data.ages[0], data.ages[-1])


@dataclass(frozen=True)
class Extras:
    """Those options' values. `contract` and `rules` are keywords of the library's methods."""

    formats: list[str]
    report: bool
    life_table: bool
    improvement: bool
    cohorts: list[int]
    interest: float | None
    contract: dict[str, Any]
    rules: dict[str, Any]
    law: str | None
    law_ages: tuple[int, int] | None

    def check(self, data: "MortalityData", horizon: int) -> None:
        """Refuse what these data and this horizon cannot give, before the fit and not after it."""
        from bayesmort.results.actuarial import cohorts
        from bayesmort.results.actuarial.contracts import Contract
        from bayesmort.results.actuarial.interest import YieldCurve
        from bayesmort.results.lifetable.closing import Closing
        from bayesmort.results.lifetable.law_fit import fitted_groups
        from bayesmort.results.lifetable.rules import Rules

        for suffix in self.formats:
            check_choice("--export", suffix, ("xlsx", "nc"))
        contract = Contract(YieldCurve.of(self.interest or 0.0), **self.contract)
        self._check_companions()
        closing = Closing(data.age_groups, Rules(**self.rules))
        closing.check()
        if self.law is not None:
            fitted_groups(self.law, data.age_groups, self.law_ages)
        for age in self.cohorts:
            check_count("--cohort", age, least=0)
            closing.position(age)
        if self.cohorts:
            periods = cohorts.future_periods(data.periods, horizon)
            youngest = min(self.cohorts)
            needed = cohorts.years_needed(closing, youngest, contract.reach)
            cohorts.check_horizon(periods, youngest, periods.starts[0], needed, fitted=False)

    def results(self, forecast: "Forecast | JointForecast") -> dict[str, "Quantity | Table"]:
        """All that was asked for, by the names of their files.

        The quantities among them are those of the cohorts. With a term, cohorts are followed for
        that alone.
        """
        results: dict[str, Quantity | Table] = {}
        ages = self.cohorts
        term = self.contract["term"]
        if self.life_table:
            results["life_table"] = forecast.life_table()
        if ages and term is None:
            results["cohort_life_expectancy"] = forecast.life_expectancy(ages, cohort=True)
            for age in ages:
                results[f"cohort_life_table_{age}"] = forecast.life_table(age, cohort=True)
        elif ages:
            years = self.contract["deferral"] + term
            results["survival"] = forecast.survival_probability(ages, years, cohort=True)
        if self.interest is not None:
            for timing in ("due", "immediate"):
                price = forecast.annuity(ages, self.interest, timing=timing, **self.contract)
                results[f"annuity_{timing}"] = price
            results["insurance"] = forecast.insurance(ages, self.interest, **self.contract)
        if self.law is not None:
            results["law"] = forecast.fit_law(self.law, ages=self.law_ages)
        return results

    def _check_companions(self) -> None:
        """Refuse a flag that would do nothing without another."""
        has_interest = self.interest is not None
        if has_interest and not self.cohorts:
            raise ValueError("--interest needs --cohort, the ages to price.")
        if self.contract["term"] and not self.cohorts:
            raise ValueError("--term needs --cohort.")
        if self.contract["deferral"] and not has_interest:
            raise ValueError("--deferral needs --interest.")
        if self.contract["frequency"] > 1 and not has_interest:
            raise ValueError("--frequency needs --interest.")
        if self.law_ages and not self.law:
            raise ValueError("--law-ages needs --law.")
