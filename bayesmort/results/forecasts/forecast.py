"""Rates of fitted or future years, and what follows from them."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.data.mortality import MortalityData
from bayesmort.results.actuarial.basis import Basis
from bayesmort.results.actuarial.methods import ActuarialMethods
from bayesmort.results.forecasts import counting
from bayesmort.results.forecasts.branches import without_kept_branches
from bayesmort.results.forecasts.calibration import calibration
from bayesmort.results.forecasts.cell_values import positive_in_cells
from bayesmort.results.forecasts.conditioning import checked_conditions, resampling
from bayesmort.results.forecasts.excess import Excess
from bayesmort.results.forecasts.improvement import improvement, improvement_scale
from bayesmort.results.forecasts.setup import Call, ForecastSetup
from bayesmort.results.forecasts.stress import Span, checked_stress
from bayesmort.results.forecasts.summaries import forecast_summary
from bayesmort.results.lifetable.closing import Closing
from bayesmort.results.lifetable.rules import Rules
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.quantity.applying import applied
from bayesmort.results.quantity.units import Scale
from bayesmort.support.arguments import check_count, check_flag

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bayesmort.display.plots.canvas import AxesOrFigure, Panels


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(ActuarialMethods):
    """Death rates with their uncertainty, as `Fit.forecast`, `Fit.fitted` and `stack` return them.

    Its methods give what follows from the rates. With `cohort=False` people meet the rates of one
    year at every age. With `cohort=True` they are `age` at the start of `year`, and meet later
    years' rates as they grow older, so the forecast must reach far enough for them.

    Attributes
    ----------
    rates : Quantity
        The underlying death rates over (age, year), without the noise of counting deaths.
    negative_share : xarray.DataArray
        The share of paths at or below zero in each cell, which is 0 unless the model allows them.
        It is of all the model's paths, whatever the condition of `given`.
    data : MortalityData
        The data that were fitted.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
    >>> forecast
    Forecast: classical-lc on Denmark, male
      years 2013 to 2015, 4,000 draws
    >>> forecast.rates.draws.dims
    ('age', 'year', 'draw')
    """

    rates: Quantity
    negative_share: xr.DataArray
    data: MortalityData
    _setup: ForecastSetup

    @property
    def years(self) -> np.ndarray:
        """The first year of each period."""
        return self.rates.draws["year"].values

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in making the forecast."""
        return self._setup.notes + self.rates.notes + self._setup.rules.notes

    @property
    def warning(self) -> str | None:
        """The fit's convergence warning, if it has one, and whether it is approximate."""
        return self.rates.warning

    @property
    def improvement(self) -> Quantity:
        """The share by which each path's rates fall in a year: 1 - m[t] / m[t-1].

        It is over (age, year). The first year's is from the last fitted year. It is that of the
        centres, and so is crisp. `improvement_scale` gives a table to project rates with.
        """
        rates = sample_of(self.rates)
        return Quantity(improvement(rates, self._setup.jump_off_rates, self.data.periods.step))

    def improvement_scale(self) -> pd.DataFrame:
        """The yearly fall of the central rates, as a table of ages by years.

        Those are the paths' geometric means, which are close to the medians. Multiplying one year's
        by 1 - scale, for each year that follows, gives the later ones exactly.

        Returns
        -------
        pandas.DataFrame
            With the ages as its index and the years as its columns. Its `attrs` hold any notes and
            any warning, which `bayesmort.export` writes with it.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> forecast.improvement_scale().loc[[0, 65]].round(2)
        year  2013  2014  2015
        age
        0     0.03  0.03  0.04
        65    0.02  0.02  0.02
        """
        rates = sample_of(self.rates)
        return improvement_scale(rates, self._setup.jump_off_rates, self.data.periods.step)

    def observed_rates(self, exposure: ArrayLike | None = None) -> Quantity:
        """The rates that would be counted: `rates` with the Poisson noise of an exposure.

        Parameters
        ----------
        exposure : float or array, optional
            Person-years: one number, one for each age, or an (age, year) array. By default it is
            each cell's own where the data have one, and otherwise the age's latest.

        Returns
        -------
        Quantity
            Over (age, year). The same exposure always gives the same draws.

        Raises
        ------
        DataError
            If the exposure has another shape, or is missing or not positive in a cell.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> counted = forecast.observed_rates(exposure=1000).sel(age=65, year=2015).interval()
        >>> round(float(counted["lower"]), 3), round(float(counted["upper"]), 3)
        (0.01, 0.024)
        """
        if exposure is None:
            person_years = counting.default_exposure(self.data, self.years)
        else:
            person_years = positive_in_cells("exposure", exposure, self.rates.draws.isel(draw=0))
        rates = sample_of(self.rates)
        return Quantity(counting.counted(rates, person_years[..., None], self._setup.noise_seed))

    def excess_deaths(
        self,
        data: MortalityData,
        *,
        by_age: bool = False,
        cumulative: bool = False,
        relative: bool = False,
    ) -> Quantity:
        """The deaths that were observed, less those that this forecast expects.

        Each path gives deaths at the data's own exposures, with the noise of counting them. They
        are summed within the path, so an interval allows for the ages and years moving together.

        Parameters
        ----------
        data : MortalityData
            Deaths and exposures at the same ages, in some of the forecast's years.
        by_age : bool, default False
            Whether to give each age's excess, in place of their sum.
        cumulative : bool, default False
            Whether to sum each year's excess with that of the years before it.
        relative : bool, default False
            Whether to give it as a share of the median expected deaths: the P-score.

        Returns
        -------
        Quantity
            Over the years that both have, and with `by_age` over the ages.

        Raises
        ------
        DataError
            If the data have other age groups or another sex, rates alone, or none of these years,
            or if one of these periods is short in them.

        Warns
        -----
        DataWarning
            If some cells of those years are unknown. A note lists them, and the sums omit them.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> baseline = bm.model("classical-lc").fit(data.select(years=(1974, 1992)))
        >>> excess = baseline.forecast(3, seed=1).excess_deaths(data, by_age=True)
        >>> excess
        Quantity: excess deaths (crisp, 21 ages, 3 years, 4,000 draws)
        """
        options = {"by_age": by_age, "cumulative": cumulative, "relative": relative}
        for name, is_chosen in options.items():
            check_flag(name, is_chosen)
        return Quantity(excess_of(self, data).sample(**options))

    def plot_excess_deaths(
        self, data: MortalityData, level: float = 0.9, *, axes: "Panels" = None
    ) -> "AxesOrFigure":
        """Draw `excess_deaths`: each year's total, and for up to four years the share by age.

        Parameters
        ----------
        data : MortalityData
            As in `excess_deaths`.
        level : float, default 0.9
            The intervals' probability.
        axes : sequence of matplotlib.axes.Axes, optional
            Two axes. By default they are those of a new figure.

        Returns
        -------
        matplotlib.figure.Figure or sequence of matplotlib.axes.Axes
            The new figure, or the `axes` that were given.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> baseline = bm.model("classical-lc").fit(data.select(years=(1974, 1992)))
        >>> baseline.forecast(3, seed=1).plot_excess_deaths(data).axes[0].get_ylabel()
        'Deaths observed less expected'
        """
        from bayesmort.results.forecasts.excess_picture import plot_excess

        return plot_excess(excess_of(self, data), level, self._title, axes)

    def apply(
        self,
        function: Callable[[xr.DataArray], Any],
        name: str | None = None,
        *,
        rising: bool | None = None,
        unit: str = "",
    ) -> Quantity:
        """Any function of the rates, as a quantity with intervals, pictures and exports.

        A fuzzy forecast's spreads can be carried exactly only through a function that moves one
        way in every rate. By default they are left out, and the quantity has a note that says so.

        Parameters
        ----------
        function : callable
            It takes the rates, as a DataArray over (age, year, draw). It returns one that keeps
            `draw`, and may lie over `age`, `year` and `cohort`. Each draw must stand alone.
        name : str, optional
            What the numbers are. By default it is the function's name.
        rising : bool, optional
            True if the function never falls when any rate rises, and False if it never rises. The
            quantity then has the exact α-cuts.
        unit : str, default ""
            For pictures and summaries.

        Returns
        -------
        Quantity
            The function's value on each path, with the forecast's notes and warning.

        Raises
        ------
        ValueError
            If the function loses the draws, or is seen to move against `rising`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.apply(lambda rates: rates.sel(age=80) / rates.sel(age=60), "old to young")
        Quantity: old to young (crisp, 3 years, 4,000 draws)
          This is of the centres, without their spreads.
        >>> forecast.apply(lambda rates: rates.mean("age"), "mean rate", rising=True)
        Quantity: mean rate (triangular fuzzy, 3 years, 4,000 draws)
        """
        return Quantity(applied(function, sample_of(self.rates), name, Scale(unit), rising))

    def stressed(self, factor: Any, *, ages: Span = None, years: Span = None) -> Self:
        """The same paths, with their rates multiplied by a factor.

        Parameters
        ----------
        factor : float, array, xarray.DataArray, pandas.Series or pandas.DataFrame
            One number, like 0.8 for 20% lower rates; a list with one for each stressed age; or an
            (age, year) array. Labelled factors may lie over `age`, `year` or both, and a table has
            those columns and `factor`. Every stressed cell needs a factor.
        ages, years : pair of int, optional
            The first and the last to stress. By default all are. In a life table, the ages beyond
            the data take the factor of their last group.

        Returns
        -------
        Forecast
            With a note on the stress, which passes to all its quantities and their exports.

        Raises
        ------
        ValueError
            If a factor is missing, not positive or over 20, or if `ages` or `years` cut through a
            group.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> forecast.stressed(0.8, ages=(65, 110)).life_expectancy(65)
        Quantity: life expectancy (crisp, age 65, 3 years, 4,000 draws)
          Stress: the death rates are multiplied by 0.8, for the ages 65 to 110.
        """
        stress = checked_stress(factor, ages, years, self.data.age_groups, self._basis.periods)
        call = Call("stressed", stress.keywords)
        earlier = self._setup.stress
        factors = stress.factors if earlier is None else earlier * stress.factors
        return self._after(call, stress.applied_to(sample_of(self.rates)), stress=factors)

    def given(self, *, life_expectancy: Mapping[int, Any], age: int | None = None) -> Self:
        """The forecast in which period life expectancy is as stated in some years.

        The paths are drawn again, with the weights nearest to equal that give each stated mean and
        deviation. Other ages and years follow as far as the model ties them to those. A fuzzy
        forecast's centres meet the condition, and keep their spreads.

        Parameters
        ----------
        life_expectancy : dict
            By year, its mean and standard deviation, like `{2050: (85, 0.5)}`. A mean alone takes
            a tenth of the forecast's own deviation.
        age : int, optional
            The age of that life expectancy. By default it is the youngest.

        Returns
        -------
        Forecast
            With as many draws, of which some repeat. A note gives the condition, and the number of
            paths that they are worth.

        Raises
        ------
        ValueError
            If no weights can meet the condition, or the forecast has one already.

        Warns
        -----
        FewPathsWarning
            If the draws are worth fewer than 200 paths. Every result then carries the warning.

        References
        ----------
        Robertson, Tallman and Whiteman (2005), for the weights.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
        >>> longer_lives = forecast.given(life_expectancy={2050: (83, 0.3)})
        >>> draws = longer_lives.life_expectancy(0, year=2050).draws
        >>> round(float(draws.mean()), 1), round(float(draws.std()), 1)
        (83.0, 0.3)
        """
        rates = sample_of(self.rates)
        if rates.is_resampled:
            raise ValueError("A second condition would undo the first. Give both in one call.")
        conditions = checked_conditions(life_expectancy)
        age = int(self.data.ages[0]) if age is None else age
        check_count("age", age, least=0)
        expectancy = self.life_expectancy(age, year=[condition.year for condition in conditions])
        chosen = resampling(expectancy.draws, conditions, self._setup.noise_seed)

        stated = {year: (mean, sd) if sd else mean for year, mean, sd in conditions}
        call = Call("given", {"life_expectancy": stated, "age": int(age)})
        jump_off_rates = self._setup.jump_off_rates
        if jump_off_rates is not None:
            jump_off_rates = chosen.applied_to(jump_off_rates)
        return self._after(call, chosen.applied_to(rates), jump_off_rates=jump_off_rates)

    def with_rules(
        self,
        *,
        interpolation: str = "standard",
        closing: str | None = None,
        closing_ages: tuple[int, int] | None = None,
    ) -> Self:
        """The same rates, with these options of `bayesmort.life_table` in all that follows.

        Parameters
        ----------
        interpolation : {"standard", "linear", "exponential"}, default "standard"
            How deaths are spread within an age group.
        closing : str, optional
            A law for the oldest ages, like `gompertz`.
        closing_ages : pair of int, optional
            The first and the last age to fit that law to.

        Returns
        -------
        Forecast
            With a note on each rule that is not the default. Any earlier rules are dropped.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> forecast.with_rules(closing="gompertz", closing_ages=(70, 94)).notes
        ('Life tables are closed by the law gompertz, fitted to ages 70 to 94.',)
        """
        rules = Rules(interpolation, closing, closing_ages)
        if rules == self._setup.rules:
            return self
        Closing(self.data.age_groups, rules).check()
        return self._after(Call("with_rules", asdict(rules)), sample_of(self.rates), rules=rules)

    def calibration(self, data: MortalityData | None = None) -> pd.DataFrame:
        """How often the intervals of `observed_rates` hold the rates that were observed.

        Parameters
        ----------
        data : MortalityData, optional
            They hold some of these years, at the same ages. Without them `fit.fitted` takes its
            own data, which flatters it.

        Returns
        -------
        pandas.DataFrame
            Indexed by `level`: the count of `cells`, and the share of them in `interval`, as
            `coverage`. A fuzzy model adds that of the `centres` alone, and that of the `support`,
            with the whole spreads.

        Raises
        ------
        DataError
            If the data have other age groups or periods, or none of the forecast's years.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data.select(years=(1974, 2002)))
        >>> fit.forecast(10, seed=1).calibration(data).loc[[0.5, 0.9]].round(1)
               cells  coverage
        level
        0.5      210       0.3
        0.9      210       0.5
        """
        return calibration(self, self.data if data is None else data)

    def plot_calibration(
        self, data: MortalityData | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the shares of `calibration` against the levels.

        Parameters
        ----------
        data : MortalityData, optional
            As in `calibration`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data.select(years=(1974, 2002)))
        >>> fit.forecast(10, seed=1).plot_calibration(data).get_title()
        'classical-lc on Denmark, male'
        """
        from bayesmort.display.plots.calibration import plot_calibration

        return plot_calibration(self.calibration(data), self._title, self.warning, ax)

    def _repr_html_(self) -> str:
        return forecast_summary(self, self._title).html()

    def __repr__(self) -> str:
        draw_count = self.rates.draws.sizes["draw"]
        span = f"years {self.years[0]} to {self.years[-1]}, {draw_count:,} draws"
        lines = [f"Forecast: {self._title}", span, *self.notes, self.warning]
        return "\n  ".join(filter(None, lines))

    def _after(self, call: Call, rates: FuzzySample, **changes: Any) -> Self:
        """The forecast that a call makes of this one: these rates, and `changes` to its setup."""
        setup = replace(self._setup, calls=(*self._setup.calls, call), **changes)
        return replace(self, rates=Quantity(rates), _setup=setup)

    @property
    def _title(self) -> str:
        return f"{self._setup.model_name} on {self.data.title}"

    @property
    def _basis(self) -> Basis:
        exposure = partial(counting.default_exposure, self.data, self.years)
        setup = self._setup
        return Basis(sample_of(self.rates), self.data, setup.rules, exposure, setup.stress)


def setup_of(forecast: Forecast) -> ForecastSetup:
    """What a forecast holds besides its rates, which users do not see."""
    return forecast._setup


def excess_of(forecast: Forecast, data: MortalityData) -> Excess:
    """The forecast's rates beside the deaths of these data."""
    return Excess.of(sample_of(forecast.rates), data, forecast.data, setup_of(forecast).noise_seed)


def for_single_use(forecast: Forecast) -> Forecast:
    """The same forecast, but keeping no branches, for a caller that asks for each of them once."""
    return replace(forecast, rates=Quantity(without_kept_branches(sample_of(forecast.rates))))
