"""The options by which `bayesmort forecast` takes a user's assumptions."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from bayesmort.cli.flags import bounds, listed, option
from bayesmort.cli.selection import members_in

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData
    from bayesmort.models.model import Model

_Text = str | None
_LONG_RUN = "0.015, or by age like 85=0.015,110=0"
_GIVEN = "YEAR=MEAN or YEAR=MEAN:DEVIATION, like 2050=85:0.5"


def _assumption(text: str) -> Any:
    return option(text, "Assumptions")


@dataclass(frozen=True)
class Assumptions:
    """Each field is a flag. A condition is met first, and a stress comes on top of it."""

    long_run: Annotated[
        _Text, _assumption(f"The yearly fall that an adaptive model tends to: {_LONG_RUN}.")
    ] = None
    long_run_sd: Annotated[_Text, _assumption("Its standard deviation, in the same form.")] = None
    new_crises: Annotated[bool, _assumption("Whether an adaptive model has new crises.")] = True
    given: Annotated[list[str] | None, _assumption(f"Life expectancy, as {_GIVEN}.")] = None
    given_age: Annotated[int | None, _assumption("Its age; by default the youngest.")] = None
    stress: Annotated[
        _Text, _assumption("A factor for the rates, or a CSV file of factor by age, year or both.")
    ] = None
    stress_ages: Annotated[_Text, _assumption("The ages to stress, as FIRST:LAST.")] = None
    stress_years: Annotated[_Text, _assumption("The years to stress, as FIRST:LAST.")] = None

    def checked(self, model: "Model", data: Any, horizon: int, rules: dict[str, Any]) -> "Assumed":
        """The flags as the library's keywords. Mistakes are refused before the fit, not after.

        The `data` are one population's, or `Populations`.
        """
        if self.given and len(members_in(data)) > 1:
            raise ValueError("--given is for one population, and not for --by. Try --long-run.")
        return Assumed(
            self._of_forecast(model, data),
            self._of_given(data, horizon, rules),
            self._of_stressed(data, horizon),
        )

    def _of_forecast(self, model: "Model", data: "MortalityData") -> dict[str, Any]:
        from bayesmort.models.registry import NameOfAdaptiveModel, NameOfJointAdaptiveModel
        from bayesmort.results.fits.long_run import checked_long_run

        keywords: dict[str, Any] = {} if self.new_crises else {"new_crises": False}
        if self.long_run is not None:
            deviation = _by_age("--long-run-sd", self.long_run_sd or "0")
            mean = checked_long_run(_by_age("--long-run", self.long_run), data.ages).mean
            keywords["long_run"] = checked_long_run((mean, deviation), data.ages).argument
        elif self.long_run_sd is not None:
            raise ValueError("--long-run-sd needs --long-run.")
        adaptive_names = get_args(NameOfAdaptiveModel)
        if keywords and model.name not in (*adaptive_names, *get_args(NameOfJointAdaptiveModel)):
            raise ValueError(
                f"--long-run and --no-new-crises are for {' and '.join(adaptive_names)}, and not "
                f"for {model.name}. Any model takes --given and --stress."
            )
        return keywords

    def _of_given(
        self, data: "MortalityData", horizon: int, rules: dict[str, Any]
    ) -> dict[str, Any]:
        from bayesmort.results.forecasts.conditioning import checked_conditions
        from bayesmort.results.lifetable.closing import Closing
        from bayesmort.results.lifetable.law_fit import year_position
        from bayesmort.results.lifetable.rules import Rules

        if not self.given:
            if self.given_age is not None:
                raise ValueError("--given-age needs --given.")
            return {}
        conditions = {}
        for year, text in _pairs("--given", self.given, _GIVEN).items():
            numbers = tuple(_number("--given", part, _GIVEN) for part in text.split(":"))
            conditions[year] = numbers[0] if len(numbers) == 1 else numbers
            year_position(year, data.periods.following(horizon))
        checked_conditions(conditions)
        if self.given_age is not None:
            Closing(data.age_groups, Rules(**rules)).position(self.given_age)
        return {"life_expectancy": conditions, "age": self.given_age}

    def _of_stressed(self, data: "MortalityData", horizon: int) -> dict[str, Any]:
        from bayesmort.results.actuarial.cohorts import future_periods
        from bayesmort.results.forecasts.stress import checked_stress

        if self.stress is None:
            if self.stress_ages or self.stress_years:
                raise ValueError("--stress-ages and --stress-years need --stress.")
            return {}
        periods = future_periods(data.periods, horizon)
        oldest = data.ages[-1] if data.age_groups.is_open else data.age_groups.end - 1
        ages = bounds("--stress-ages", self.stress_ages, data.ages[0], oldest)
        years = bounds("--stress-years", self.stress_years, periods.starts[0], periods.end - 1)
        factor = _factor(self.stress)
        for member in members_in(data).values():
            checked_stress(factor, ages, years, member.age_groups, periods)
        return {"factor": factor, "ages": ages, "years": years}


NONE = Assumptions()


@dataclass(frozen=True)
class Assumed:
    """The keywords of `Fit.forecast`, `Forecast.given` and `Forecast.stressed`, or none."""

    of_forecast: dict[str, Any]
    of_given: dict[str, Any]
    of_stressed: dict[str, Any]

    def applied_to(self, forecast: Any) -> Any:
        """The `Forecast` or `JointForecast` with any condition and any stress."""
        if self.of_given:
            forecast = forecast.given(**self.of_given)
        return forecast.stressed(**self.of_stressed) if self.of_stressed else forecast


def _by_age(flag: str, text: str) -> float | dict[int, float]:
    if "=" not in text:
        return _number(flag, text, _LONG_RUN)
    pairs = _pairs(flag, [text], _LONG_RUN)
    return {age: _number(flag, value, _LONG_RUN) for age, value in pairs.items()}


def _pairs(flag: str, texts: list[str], form: str) -> dict[int, str]:
    """Texts like `2050=85`, by the whole number before the sign."""
    pairs: dict[int, str] = {}
    for text in listed(texts):
        label, sign, value = text.partition("=")
        if not (sign and label.strip().isdecimal()):
            raise ValueError(f"{flag} takes {form}, not '{text}'.")
        if int(label) in pairs:
            raise ValueError(f"{flag} has two values for {label}.")
        pairs[int(label)] = value
    return pairs


def _number(flag: str, text: str, form: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag} takes {form}, not '{text}'.") from None


def _factor(text: str) -> Any:
    """A number, or the table in the file of this name."""
    import pandas as pd

    try:
        return float(text)
    except ValueError:
        path = Path(text).expanduser()
    if not path.is_file():
        raise ValueError(f"--stress takes a factor like 0.8, or a CSV file. There is no '{text}'.")
    return pd.read_csv(path)
