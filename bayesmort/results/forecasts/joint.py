"""The forecasts of several populations, whose draws are aligned."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from bayesmort.data.members import Name
from bayesmort.data.populations import Populations, members_of
from bayesmort.data.summaries import by_member, warning_of
from bayesmort.results.actuarial.book import BookTable, book_name
from bayesmort.results.actuarial.interest import Interest, YieldCurve
from bayesmort.results.actuarial.split_book import rows_by_member
from bayesmort.results.forecasts.by_population import ByPopulation
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.setup import Call
from bayesmort.results.forecasts.summaries import joint_forecast_summary
from bayesmort.results.forecasts.total import total_of
from bayesmort.results.quantity import Quantity, sample_of
from bayesmort.results.quantity.arithmetic import added
from bayesmort.support.arguments import check_choice


class JointSetup(NamedTuple):
    """What a joint forecast holds.

    Attributes
    ----------
    model_name
        For titles.
    make
        Takes a member's position, and gives its forecast. It must pickle.
    calls
        Those that made it from its fit, as in a `ForecastSetup`.
    """

    model_name: str
    make: Callable[[int], Forecast]
    calls: tuple[Call, ...] = ()

    def after(self, make: Callable[[int], Forecast], *calls: Call) -> "JointSetup":
        """That of the forecast which these further calls make."""
        return JointSetup(self.model_name, make, (*self.calls, *calls))


@dataclass(frozen=True, eq=False, repr=False)
class JointForecast(ByPopulation, Mapping[Name, Forecast]):
    """An ordinary `Forecast` for each of several populations, as a joint fit returns them.

    It is read like a dict, and makes each member's forecast when that is first asked for. The n-th
    draw of every member is of the same future, so their quantities can be added, subtracted and
    divided. Its own quantities have all the members, along the dimension `population`.

    Attributes
    ----------
    data : Populations
        The data that were fitted.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").abridge()
    >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
    >>> ahead
    JointForecast: classical-li-lee on Denmark (male, female)
      years 2013 to 2015, 4,000 draws
    >>> gap = ahead["female"].life_expectancy(0) - ahead["male"].life_expectancy(0)
    >>> round(float(gap.interval()["estimate"][-1]))
    4
    """

    data: Populations
    _setup: JointSetup
    _made: dict[int, Forecast] = field(default_factory=dict, init=False)

    @property
    def years(self) -> np.ndarray:
        """The first year of each period that any member has."""
        return max((forecast.years for forecast in self.values()), key=len)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed. A note that only some members have names them."""
        return tuple(by_member(self._each(lambda _, forecast: forecast.notes)))

    @property
    def warning(self) -> str | None:
        """The fit's convergence warning, if it has one, and whether it is approximate."""
        return warning_of(self._each(lambda _, forecast: forecast.warning))

    def select(self, populations: Any = None, **keys: Any) -> "JointForecast":
        """Keep some of the members.

        Parameters
        ----------
        populations : list, optional
            Their names.
        **keys
            For any of the data's `by`, one value or a list, like `sex="female"`.

        Returns
        -------
        JointForecast
            With the same draws.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> list(ahead.select(sex="female"))
        ['female']
        """
        members = members_of(self.data)
        names = members.names if populations is None else members.listed(populations)
        positions = list(dict.fromkeys(map(members.position, names)))
        for heading, given in keys.items():
            check_choice("key", heading, members.by)
            values = [key[members.by.index(heading)] for key in members.keys]
            chosen = list(map(str, _as_list(given)))
            for value in chosen:
                check_choice(heading, value, dict.fromkeys(values))
            positions = [position for position in positions if values[position] in chosen]
        kept = {members.names[p]: self.data[members.names[p]] for p in positions}
        data = Populations(kept, by=self.data.by, name=self.data.name)
        call = Call("select", {"populations": data.labels})
        return JointForecast(data, self._setup.after(partial(_among, self, list(kept)), call))

    def total(self) -> Forecast:
        """Pool the members, each weighted by its exposure. `select` first, to pool only some.

        A future year has each member's latest exposure at each age.

        Returns
        -------
        Forecast
            At the ages that all the members have, with a note if some have more.

        Raises
        ------
        DataError
            If a member has rates alone, or they have no age in common.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> bm.model("classical-li-lee").fit(both).forecast(3, seed=1).total()
        Forecast: classical-li-lee on Denmark (male, female), total
          years 2013 to 2015, 4,000 draws
        """
        return total_of(self._each(lambda _, forecast: forecast), self.data.title)

    def value(self, book: BookTable, interest: Interest, **options: Any) -> Quantity:
        """The expected present value of a book of annuitants who belong to several members.

        Parameters
        ----------
        book : pandas.DataFrame or dict
            As in `Forecast.value`. Each row names its member: in a column `population`, in a column
            for each of the data's `by`, or in `sex` if that tells the members apart.
        interest : float, dict, list, pandas.Series or pandas.DataFrame
            As in `Forecast.value`.
        **options
            Those of `Forecast.value`.

        Returns
        -------
        Quantity
            One cell. Its interval allows for the members' moving together.

        Raises
        ------
        DataError
            If a row names no member.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(40, seed=1)
        >>> book = {"sex": ["M", "F"], "age": [70, 81], "amount": [12_000, 9_000]}
        >>> ahead.value(book, 0.03).name
        'value of 2 annuities at 3%'
        """
        tables = rows_by_member(book, self.data)
        if options.get("year") is None:  # the members' fitted years may begin apart
            options["year"] = max(int(self[label].years[0]) for label in tables)
        values = [
            sample_of(self[label].value(rows, interest, **options))
            for label, rows in tables.items()
        ]
        name = book_name(sum(map(len, tables.values())), YieldCurve.of(interest))
        return Quantity(replace(reduce(added, values), name=name))

    def stressed(self, factor: Any, **span: Any) -> "JointForecast":
        """The same paths, with the members' rates multiplied by a factor.

        Parameters
        ----------
        factor : float, array, labelled array or dict
            As in `Forecast.stressed`. A dict gives factors by member, and leaves the others alone.
        **span
            `ages` and `years`, as in `Forecast.stressed`.

        Returns
        -------
        JointForecast

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.stressed({"male": 0.8}).notes
        ("'male': Stress: the death rates are multiplied by 0.8.",)
        """
        labels = self.data.labels
        factors = dict.fromkeys(labels, factor)
        if isinstance(factor, Mapping):
            position = members_of(self.data).position
            factors = {labels[position(name)]: value for name, value in factor.items()}

        def stressed(label: str, forecast: Forecast) -> Forecast:
            return forecast.stressed(factors[label], **span) if label in factors else forecast

        forecasts = self._each(stressed)
        calls = []
        for label in factors:
            keywords = setup_of(forecasts[label]).calls[-1].keywords
            calls.append(Call("stressed", {**keywords, "factor": {label: keywords["factor"]}}))
        return self._with_members(forecasts, *calls)

    def with_rules(self, **rules: Any) -> "JointForecast":
        """The same rates, with other rules for all the members' life tables.

        Parameters
        ----------
        **rules
            Those of `Forecast.with_rules`.

        Returns
        -------
        JointForecast

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.with_rules(closing="gompertz", closing_ages=(70, 94)).notes
        ('Life tables are closed by the law gompertz, fitted to ages 70 to 94.',)
        """
        forecasts = self._each(lambda _, forecast: forecast.with_rules(**rules))
        if all(forecast is self[label] for label, forecast in forecasts.items()):
            return self
        return self._with_members(forecasts, setup_of(forecasts[self.data.labels[0]]).calls[-1])

    def __getitem__(self, name: Any) -> Forecast:
        position = members_of(self.data).position(name)
        if position not in self._made:
            self._made[position] = self._setup.make(position)
        return self._made[position]

    def __contains__(self, name: object) -> bool:
        return name in self.data

    def __iter__(self) -> Iterator[Name]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def _repr_html_(self) -> str:
        return joint_forecast_summary(self, self._title).html()

    def __repr__(self) -> str:
        years = self.years
        draw_count = next(iter(self.values())).rates.draws.sizes["draw"]
        span = f"years {years[0]} to {years[-1]}, {draw_count:,} draws"
        lines = [f"JointForecast: {self._title}", span, *self.notes, self.warning]
        return "\n  ".join(filter(None, lines))

    @property
    def _title(self) -> str:
        return f"{self._setup.model_name} on {self.data.title}"

    def _each(self, function: Callable[[str, Forecast], Any]) -> dict[str, Any]:
        results = {}
        for label in self.data.labels:
            forecast = self[label]
            try:
                results[label] = function(label, forecast)
            except ValueError as cause:
                cause.args = (f"In the population {label}: {cause}",)
                raise
        return results

    def _with_members(self, forecasts: Mapping[str, Forecast], *calls: Call) -> "JointForecast":
        make = list(forecasts.values()).__getitem__
        return JointForecast(self.data, self._setup.after(make, *calls))


def calls_of(forecast: JointForecast) -> tuple[Call, ...]:
    """Those that made it from its fit."""
    return forecast._setup.calls


def _among(whole: JointForecast, names: list[Name], position: int) -> Forecast:
    return whole[names[position]]


def _as_list(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | int) else list(given)
