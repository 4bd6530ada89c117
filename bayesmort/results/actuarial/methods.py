"""The life tables and prices that users ask of a forecast."""

from abc import ABC, abstractmethod
from functools import partial

from bayesmort.results.actuarial import columns, survival
from bayesmort.results.actuarial.basis import Basis
from bayesmort.results.actuarial.book import Book, BookTable
from bayesmort.results.actuarial.contracts import Annuity, Insurance
from bayesmort.results.actuarial.fitted_law import fitted_law
from bayesmort.results.actuarial.interest import Interest, YieldCurve
from bayesmort.results.actuarial.lives import Labels, Lives
from bayesmort.results.actuarial.measures import Monotone, SelfBounding
from bayesmort.results.actuarial.table import Table
from bayesmort.results.quantity import Quantity, units


class ActuarialMethods(ABC):
    """The methods of `Forecast` that follow people through its rates."""

    @property
    @abstractmethod
    def _basis(self) -> Basis:
        """The rates, with all that a life table of them needs."""

    def death_probability(
        self,
        age: Labels = None,
        term: float | None = None,
        *,
        year: Labels = None,
        cohort: bool = False,
    ) -> Quantity:
        """q: the probability of dying within a term, or else within the age group.

        Parameters
        ----------
        age : int or list of int, optional
            The starts of age groups. By default all.
        term : float, optional
            A number of years. By default it is the width of each age group.
        year : int or list of int, optional
            By default every year, or for cohorts the first.
        cohort : bool, default False
            Whether people meet later years' rates as they grow older.

        Returns
        -------
        Quantity
            Over those of `age` and `year` that were not given as one label.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> q = forecast.death_probability(65, term=10, year=2015)
        >>> round(float(q.interval()["estimate"]), 2)
        0.2
        """
        lives = Lives.from_labels(self._basis, age, year, cohort, survival.reach_of(term))
        measure = Monotone(partial(survival.dying, term), rising=True)
        return lives.quantity(measure, survival.name_of("dying", term), units.DEATH_PROBABILITY)

    def survival_probability(
        self,
        age: Labels = None,
        term: float | None = None,
        *,
        year: Labels = None,
        cohort: bool = False,
    ) -> Quantity:
        """p = 1 - q: the probability of living through a term, or else through the age group.

        Parameters
        ----------
        age : int or list of int, optional
            The starts of age groups. By default all.
        term : float, optional
            A number of years. By default it is the width of each age group.
        year : int or list of int, optional
            By default every year, or for cohorts the first.
        cohort : bool, default False
            Whether people meet later years' rates as they grow older.

        Returns
        -------
        Quantity
            Over those of `age` and `year` that were not given as one label.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> p = forecast.survival_probability(65, term=20, cohort=True)
        >>> round(float(p.interval()["estimate"]), 2)
        0.45
        """
        lives = Lives.from_labels(self._basis, age, year, cohort, survival.reach_of(term))
        measure = Monotone(partial(survival.surviving, term), rising=False)
        return lives.quantity(measure, survival.name_of("surviving", term), units.NO_UNIT)

    def life_expectancy(
        self, age: Labels = None, *, year: Labels = None, cohort: bool = False
    ) -> Quantity:
        """Period or cohort life expectancy.

        Parameters
        ----------
        age : int or list of int, optional
            The starts of age groups. By default all.
        year : int or list of int, optional
            By default every year, or for cohorts the first.
        cohort : bool, default False
            Whether people meet later years' rates as they grow older.

        Returns
        -------
        Quantity
            In years, over those of `age` and `year` that were not given as one label.

        Raises
        ------
        ValueError
            If a cohort needs later years than the forecast has. The message gives the horizon.

        Warns
        -----
        ExtrapolationWarning
            If the result rests mostly on ages that the data do not hold.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> period = forecast.life_expectancy(65, year=2013)
        >>> cohort = forecast.life_expectancy(65, year=2013, cohort=True)
        >>> [round(float(e.interval()["estimate"]), 1) for e in (period, cohort)]
        [17.3, 18.2]
        """
        return columns.column(Lives.from_labels(self._basis, age, year, cohort), "e")

    def life_table(
        self, age: int | None = None, *, year: Labels = None, cohort: bool = False
    ) -> Table:
        """A period or cohort life table, with an interval for every entry.

        Parameters
        ----------
        age : int, optional
            The first age, at which l = 100,000. By default it is the youngest.
        year : int or list of int, optional
            By default every year. A cohort's table has one, by default the first.
        cohort : bool, default False
            Whether people meet later years' rates as they grow older.

        Returns
        -------
        Table
            The quantities `m`, `q`, `l`, `d`, `L`, `T` and `e`. A cohort's are labelled by
            `cohort`, the year of birth.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> table = forecast.life_table(85, cohort=True)
        >>> table.to_frame()[["cohort", "age", "q", "e"]].round(2)
           cohort  age     q     e
        0    1928   85  0.53  5.41
        1    1928   90  0.71  3.77
        2    1928   95  1.00  2.72
        """
        first_age = self._basis.data.ages[0] if age is None else age
        return columns.life_table(Lives.from_labels(self._basis, first_age, year, cohort))

    def annuity(
        self,
        age: Labels,
        interest: Interest,
        *,
        term: int | None = None,
        deferral: int = 0,
        timing: str = "due",
        frequency: int = 1,
        year: Labels = None,
        cohort: bool = True,
    ) -> Quantity:
        """The expected present value of 1 a year, paid while alive.

        Parameters
        ----------
        age : int, list of int or None
            The starts of age groups, or None for all.
        interest : float, dict, list, pandas.Series or pandas.DataFrame
            The effective yearly rate, like 0.03, or a yield curve as in `value`.
        term : int, optional
            The years for which it runs. By default it is for life.
        deferral : int, default 0
            The years before it begins.
        timing : {"due", "immediate"}, default "due"
            Whether it is paid in advance or in arrears.
        frequency : int, default 1
            The number of equal parts in which each year's 1 is paid.
        year : int or list of int, optional
            By default every year, or for cohorts the first.
        cohort : bool, default True
            Whether people meet later years' rates as they grow older.

        Returns
        -------
        Quantity
            Over those of `age` and `year` that were not given as one label.

        Raises
        ------
        ValueError
            If a cohort needs later years than the forecast has, or the value is infinite.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> price = forecast.annuity(65, 0.03, frequency=12)
        >>> price.name
        'cohort life annuity-due (12 a year) at 3%'
        >>> round(float(price.interval()["estimate"]), 1)
        13.5
        """
        contract = Annuity(YieldCurve.of(interest), term, deferral, frequency, timing)
        lives = Lives.from_labels(self._basis, age, year, cohort, contract.reach)
        measure = Monotone(contract.value, rising=False)
        return lives.quantity(measure, contract.name, units.ANNUITY_VALUE)

    def insurance(
        self,
        age: Labels,
        interest: Interest,
        *,
        term: int | None = None,
        deferral: int = 0,
        endowment: bool = False,
        frequency: int = 1,
        year: Labels = None,
        cohort: bool = True,
    ) -> Quantity:
        """The expected present value of 1, paid at the end of the year of death.

        Parameters
        ----------
        age : int, list of int or None
            The starts of age groups, or None for all.
        interest : float, dict, list, pandas.Series or pandas.DataFrame
            The effective yearly rate, like 0.03, or a yield curve as in `value`.
        term : int, optional
            The years of cover. By default it is for life.
        deferral : int, default 0
            The years before the cover begins.
        endowment : bool, default False
            Whether it also pays those who outlive the term.
        frequency : int, default 1
            The steps in a year. With 12 it is paid at the end of the month of death.
        year : int or list of int, optional
            By default every year, or for cohorts the first.
        cohort : bool, default True
            Whether people meet later years' rates as they grow older.

        Returns
        -------
        Quantity
            Over those of `age` and `year` that were not given as one label.

        Raises
        ------
        ValueError
            If a cohort needs later years than the forecast has, or an endowment has no term.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> price = forecast.insurance(45, 0.03, term=20, endowment=True)
        >>> round(float(price.interval()["estimate"]), 2)
        0.57
        """
        contract = Insurance(YieldCurve.of(interest), term, deferral, frequency, endowment)
        lives = Lives.from_labels(self._basis, age, year, cohort, contract.reach)
        return lives.quantity(SelfBounding(contract.bound), contract.name, units.INSURANCE_VALUE)

    def value(
        self,
        book: BookTable,
        interest: Interest,
        *,
        timing: str = "due",
        frequency: int = 1,
        year: int | None = None,
    ) -> Quantity:
        """The expected present value of a book of annuitants.

        All of them meet the same path of rates, so the interval is of the risk that no size of
        book removes. It leaves out the luck of who dies when.

        Parameters
        ----------
        book : pandas.DataFrame or dict
            A row for each annuitant or group, with the columns `age` and `amount`, which is what
            is paid in a year. An age may lie inside an age group, or have a fraction. The columns
            `deferral` and `term` are optional, and are as in `annuity`, with a blank for none.
        interest : float, dict, list, pandas.Series or pandas.DataFrame
            The effective yearly rate, like 0.03. Or a yield curve of such spot rates: by their
            terms in years, like `{1: 0.02, 30: 0.035}`; in a table with the columns `term` and
            `rate`; or in a list for the terms 1, 2, 3 and so on. The forward rate is level
            between two terms, and after the last term its spot rate holds.
        timing : {"due", "immediate"}, default "due"
            Whether the amounts are paid in advance or in arrears.
        frequency : int, default 1
            The number of equal parts in which each year's amount is paid.
        year : int, optional
            That at whose start they have their ages, and the book is valued. By default the first.

        Returns
        -------
        Quantity
            One cell, in the unit of the amounts. A note lists any columns that were not used.

        Raises
        ------
        DataError
            If a row lacks a valid age or amount, or a column `sex` is not of the forecast's sex.
        ValueError
            If the youngest need later years than the forecast has. The message gives the horizon.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> book = {"age": [65, 72.5, 81], "amount": [12_000, 9_000, 15_000]}
        >>> value = forecast.value(book, interest={1: 0.02, 10: 0.03, 30: 0.035})
        >>> value.name
        'value of 3 annuities on a yield curve from 2% to 3.5%'
        >>> round(float(value.interval()["estimate"]), -4)
        360000.0
        """
        contract = Annuity(YieldCurve.of(interest), None, 0, frequency, timing)
        basis = self._basis
        return Quantity(Book.of(book, contract, basis.data).value(basis, year))

    def fit_law(
        self, law: str, *, year: int | None = None, ages: tuple[int, int] | None = None
    ) -> Table:
        """Fit a law of mortality to each draw of one year's rates.

        Parameters
        ----------
        law : str
            One of those of `bayesmort.fit_law`, like `gompertz` or `makeham`.
        year : int, optional
            By default the first.
        ages : pair of int, optional
            The first and the last age to fit it to, as in `bayesmort.fit_law`.

        Returns
        -------
        Table
            A quantity for each of the law's parameters, and the law's `rates`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> law = forecast.fit_law("gompertz", ages=(50, 89))
        >>> law
        Table: gompertz in 2013 (B, c, rates)
        >>> round(float(law["c"].interval()["estimate"]), 2)
        1.11
        """
        return fitted_law(self._basis, law, year, ages)
