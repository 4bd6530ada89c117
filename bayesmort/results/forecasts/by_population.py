"""The quantities of several members' forecasts, side by side along the dimension `population`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.data.summaries import by_member
from bayesmort.results.actuarial.table import Table
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.quantity import Quantity, sample_of
from bayesmort.results.quantity.stacking import stacked
from bayesmort.support.caveats import caveat_attrs


class ByPopulation(ABC):
    """Methods of `JointForecast`, each of which asks every member's `Forecast` for the same."""

    @abstractmethod
    def _each(self, function: Callable[[str, Forecast], Any]) -> dict[str, Any]:
        """By label, a function of each member's label and forecast. An error names its member."""

    @property
    def rates(self) -> Quantity:
        """The death rates over (population, age, year). A cell that a member lacks is NaN."""
        return self._side_by_side(lambda _, forecast: forecast.rates)

    @property
    def improvement(self) -> Quantity:
        """Each member's `Forecast.improvement`."""
        return self._side_by_side(lambda _, forecast: forecast.improvement)

    def life_expectancy(self, *arguments: Any, **options: Any) -> Quantity:
        """Each member's period or cohort life expectancy.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.life_expectancy`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.life_expectancy(65).draws.dims
        ('population', 'year', 'draw')
        """
        return self._side_by_side(lambda _, ahead: ahead.life_expectancy(*arguments, **options))

    def death_probability(self, *arguments: Any, **options: Any) -> Quantity:
        """Each member's probability of dying.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.death_probability`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.death_probability(65, 10).draws.dims
        ('population', 'year', 'draw')
        """
        return self._side_by_side(lambda _, ahead: ahead.death_probability(*arguments, **options))

    def survival_probability(self, *arguments: Any, **options: Any) -> Quantity:
        """Each member's probability of surviving.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.survival_probability`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.survival_probability(65, 10).draws.dims
        ('population', 'year', 'draw')
        """
        return self._side_by_side(
            lambda _, ahead: ahead.survival_probability(*arguments, **options)
        )

    def annuity(self, *arguments: Any, **options: Any) -> Quantity:
        """Each member's expected present value of 1 a year.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.annuity`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(40, seed=1)
        >>> ahead.annuity(70, 0.03).draws.dims
        ('population', 'draw')
        """
        return self._side_by_side(lambda _, ahead: ahead.annuity(*arguments, **options))

    def insurance(self, *arguments: Any, **options: Any) -> Quantity:
        """Each member's expected present value of 1 at death.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.insurance`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(40, seed=1)
        >>> ahead.insurance(70, 0.03).draws.dims
        ('population', 'draw')
        """
        return self._side_by_side(lambda _, ahead: ahead.insurance(*arguments, **options))

    def observed_rates(self, *arguments: Any, **options: Any) -> Quantity:
        """The rates that would be counted in each member.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.observed_rates`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.observed_rates().draws.dims
        ('population', 'age', 'year', 'draw')
        """
        return self._side_by_side(lambda _, ahead: ahead.observed_rates(*arguments, **options))

    def apply(self, *arguments: Any, **options: Any) -> Quantity:
        """Any function of each member's rates.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.apply`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.apply(lambda rates: rates.mean("age")).draws.dims
        ('population', 'year', 'draw')
        """
        return self._side_by_side(lambda _, ahead: ahead.apply(*arguments, **options))

    def excess_deaths(self, data: Mapping[Any, MortalityData], **options: Any) -> Quantity:
        """Each member's observed deaths, less those that its forecast expects.

        Parameters
        ----------
        data : Populations
            They have every member, in some of the forecast's years.
        **options
            Those of `Forecast.excess_deaths`.

        Returns
        -------
        Quantity
            With the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> baseline = bm.model("classical-li-lee").fit(both.select(years=(1974, 2009)))
        >>> baseline.forecast(3, seed=1).excess_deaths(both).draws.dims
        ('population', 'year', 'draw')
        """
        members = Populations(data)
        return self._side_by_side(
            lambda label, ahead: ahead.excess_deaths(members[label], **options)
        )

    def life_table(self, *arguments: Any, **options: Any) -> Table:
        """The members' period or cohort life tables.

        Parameters
        ----------
        *arguments, **options
            Those of `Forecast.life_table`.

        Returns
        -------
        Table
            Each of its columns has the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.life_table(65, year=2015)["q"].draws.dims
        ('population', 'age', 'draw')
        """
        return _stacked_tables(self._each(lambda _, ahead: ahead.life_table(*arguments, **options)))

    def fit_law(self, law: str, **options: Any) -> Table:
        """Fit a law of mortality to each member's rates in one year.

        Parameters
        ----------
        law : str
            Like `gompertz`.
        **options
            Those of `Forecast.fit_law`.

        Returns
        -------
        Table
            Each of its quantities has the dimension `population`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.fit_law("gompertz", ages=(50, 89))["c"].draws.dims
        ('population', 'draw')
        """
        return _stacked_tables(self._each(lambda _, ahead: ahead.fit_law(law, **options)))

    def improvement_scale(self) -> pd.DataFrame:
        """The members' `Forecast.improvement_scale`, one below another.

        Returns
        -------
        pandas.DataFrame
            With the population and the age as its index, and the years as its columns.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> ahead = bm.model("classical-li-lee").fit(both).forecast(3, seed=1)
        >>> ahead.improvement_scale().shape
        (42, 3)
        """
        scales = self._each(lambda _, ahead: ahead.improvement_scale())
        table = pd.concat(scales, names=["population"])
        notes = by_member(self._each(lambda _, ahead: ahead.rates.notes))
        table.attrs = {**next(iter(scales.values())).attrs, **caveat_attrs(notes, None)}
        return table

    def _side_by_side(self, function: Callable[[str, Forecast], Quantity]) -> Quantity:
        return _stacked(self._each(function))


def _stacked_tables(tables: Mapping[str, Table]) -> Table:
    first = next(iter(tables.values()))
    columns = {name: partial(_column, tables, name) for name in first}
    name = "; ".join(dict.fromkeys(table.name for table in tables.values()))
    notes = by_member({label: table.notes for label, table in tables.items()})
    return Table(columns, name, first.warning, tuple(notes))


def _column(tables: Mapping[str, Table], name: str) -> Quantity:
    return _stacked({label: table[name] for label, table in tables.items()})


def _stacked(quantities: Mapping[str, Quantity]) -> Quantity:
    return Quantity(stacked({label: sample_of(each) for label, each in quantities.items()}))
