"""Deaths and exposures of one population, by age group and period."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.history import History, Omission
from bayesmort.data.improvement import DEFAULT_WINDOW
from bayesmort.data.labels import OLDEST_AGE
from bayesmort.data.measurements import Measurements, real_values
from bayesmort.data.rates_alone import CAUTION
from bayesmort.data.reading.arrays import long_table
from bayesmort.data.reading.assembly import Assembled, assemble
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.sheet import Block, Place
from bayesmort.data.reshaping import regrouped, selected
from bayesmort.data.summaries import data_summary, data_text
from bayesmort.errors import DataError, DataWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class MortalityData:
    """Deaths and person-years of one population. It is immutable: methods return new data.

    Make one with `read_hmd`, `read_table`, `load_example`, `from_frame` or `from_arrays`. Its
    arrays are over (age, year), each labelled by its group's or period's start. Missing cells are
    NaN.

    Attributes
    ----------
    age_groups : AgeGroups
        The groups' `starts`, `widths` and `labels`, and whether the last one `is_open`.
    periods : Periods
        The periods' `starts`, `lengths` and `labels`, and the `step` between them in years.
    name : str or None
        The population's name.
    sex : str or None
        `male`, `female` or `total`.
    notes : tuple of str
        What was assumed in reading or reshaping the data.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male")
    >>> data.title, data.deaths.shape
    ('Denmark, male', (100, 39))
    >>> round(float(data.rates.sel(age=65, year=2012)), 4)
    0.0145
    """

    _measurements: Measurements
    age_groups: AgeGroups
    periods: Periods
    name: str | None = None
    sex: str | None = None
    notes: tuple[str, ...] = ()
    _history: History = field(default_factory=History)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, sex: str | None = None, name: str | None = None, **options: Any
    ) -> Self:
        """Read a table with the columns year, age, deaths, exposure and perhaps sex.

        Parameters
        ----------
        frame : pandas.DataFrame
            Ages are like 65, "1-4" or "110+", and years like 1970 or "1970-1974". Rates and wide
            tables are read as in `read_table`.
        sex : str, optional
            `male`, `female` or `total`. It chooses among the table's sexes, or names the only one.
        name : str, optional
            The population's name.
        **options
            Those of `read_table` that concern a table's contents, like `holds` or `columns`.

        Returns
        -------
        MortalityData
            The table's deaths and exposures, or its rates.

        Raises
        ------
        DataError
            If the table cannot be read, or could be read in more than one way.

        Warns
        -----
        DataWarning
            If the result is like no human population. The message names the likely cause.

        Examples
        --------
        >>> import bayesmort as bm
        >>> import pandas as pd
        >>> frame = pd.DataFrame(
        ...     {
        ...         "year": [2000, 2000, 2001, 2001],
        ...         "age": ["60-79", "80+", "60-79", "80+"],
        ...         "deaths": [250, 300, 240, 310],
        ...         "exposure": [10_000, 2_500, 10_000, 2_500],
        ...     }
        ... )
        >>> bm.MortalityData.from_frame(frame).rates.values.tolist()
        [[0.025, 0.024], [0.12, 0.124]]
        """
        block = Block.of_frame(frame, Place(name or "The table", "row"))
        return cast(Self, from_blocks([block], [], Options(sex=sex, **options), name, cls))

    @classmethod
    def from_arrays(
        cls,
        deaths: ArrayLike,
        exposure: ArrayLike,
        ages: Iterable[int | str] | None = None,
        years: Iterable[int | str] | None = None,
        *,
        sex: str | None = None,
        name: str | None = None,
    ) -> Self:
        """Read two arrays of shape (age, year).

        Parameters
        ----------
        deaths, exposure : array, xarray.DataArray or pandas.DataFrame
            The deaths and the person-years, with NaN for what is unknown.
        ages, years : list of int or str, optional
            Labels as in `from_frame`. End the ages with one like "90+" if the last group is open.
            DataArrays and DataFrames may bring their own labels instead.
        sex : str, optional
            `male`, `female` or `total`.
        name : str, optional
            The population's name.

        Returns
        -------
        MortalityData
            The same numbers, checked and labelled.

        Raises
        ------
        DataError
            If the shapes or the labels do not agree, or a number cannot be a count.

        Warns
        -----
        DataWarning
            If the result is like no human population. The message names the likely cause.

        Examples
        --------
        >>> import bayesmort as bm
        >>> deaths = [[250, 240], [300, 310]]
        >>> exposure = [[10_000, 10_000], [2_500, 2_500]]
        >>> bm.MortalityData.from_arrays(deaths, exposure, ["60-79", "80+"], [2000, 2001])
        MortalityData: The data
          ages 60-79 to 80+ (2 groups)
          years 2000 to 2001 (2 years)
          1,100 deaths in 25,000 person-years
        """
        frame = long_table(deaths, exposure, ages, years)
        block = Block.of_frame(frame, Place(name or "The arrays", "cell"))
        data = cast(Self, from_blocks([block], [], Options(sex=sex), name, cls))
        # The columns are of our own making, so there is nothing to tell of them.
        return replace(data, _history=data._history._replace(columns=()))

    @property
    def has_counts(self) -> bool:
        """Whether the deaths and exposures are real.

        They are not if rates alone were read. `deaths` and `exposure` are then only the weights
        that models give the cells, and are named `nominal_deaths` and `nominal_exposure`.
        """
        return self._measurements.rates is None

    @property
    def ages(self) -> np.ndarray:
        """The first age of each group."""
        return np.array(self.age_groups.starts)

    @property
    def years(self) -> np.ndarray:
        """The first year of each period."""
        return np.array(self.periods.starts)

    @property
    def deaths(self) -> xr.DataArray:
        """The deaths in each cell."""
        return self._labelled_counts(self._measurements.deaths, "deaths")

    @property
    def exposure(self) -> xr.DataArray:
        """The person-years lived in each cell."""
        return self._labelled_counts(self._measurements.exposure, "exposure")

    @property
    def observed(self) -> xr.DataArray:
        """True for the cells that models use: known deaths and a positive exposure."""
        cells = self._measurements
        return self._labelled(~np.isnan(cells.deaths) & (cells.exposure > 0), "observed")

    @property
    def rates(self) -> xr.DataArray:
        """Central death rates. They are NaN where a cell is not `observed`, or was not given."""
        if self._measurements.rates is not None:
            return self._labelled(self._measurements.rates.copy(), "rates")
        return (self.deaths / self.exposure.where(self.observed)).rename("rates")

    @property
    def title(self) -> str:
        """The population's name and sex, for messages and pictures."""
        return ", ".join(filter(None, [self.name, self.sex])) or "The data"

    def select(
        self, ages: tuple[int, int] | None = None, years: tuple[int, int] | None = None
    ) -> Self:
        """Keep the groups and periods that start in these ranges.

        Parameters
        ----------
        ages, years : pair of int, optional
            The first and the last to keep, both included. By default all are kept.

        Returns
        -------
        MortalityData
            With a note if what is kept covers another range than the one that was asked for.

        Raises
        ------
        DataError
            If a range keeps nothing.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male")
        >>> data.select(ages=(60, 89), years=(2000, 2012)).deaths.shape
        (30, 13)
        """
        rows, age_notes = selected(self.title, "ages", ages, self.ages, self.age_groups.end)
        columns, year_notes = selected(self.title, "years", years, self.years, self.periods.end)
        return replace(
            self,
            _measurements=self._measurements.take(rows, columns),
            age_groups=self.age_groups.take(rows.start, rows.stop),
            periods=self.periods.take(columns.start, columns.stop),
            notes=self.notes + age_notes + year_notes,
        )

    def abridge(self) -> Self:
        """Sum the ages into the groups 0, 1-4, 5-9 and so on.

        Returns
        -------
        MortalityData
            An open 99+ becomes part of an open 95+. A sum over a missing cell is missing.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male")
        >>> labels = data.abridge().age_groups.labels
        >>> labels[:3], labels[-1]
        (['0', '1-4', '5-9'], '95+')
        """
        abridged_starts = {self.age_groups.starts[0], 1, *range(0, OLDEST_AGE + 1, 5)}
        starts = tuple(start for start in self.age_groups.starts if start in abridged_starts)
        return self._regroup(AgeGroups(starts, self.age_groups.end))

    def close_at(self, age: int) -> Self:
        """Sum all ages from `age` into one open group.

        Parameters
        ----------
        age : int
            The start of one of the age groups.

        Returns
        -------
        MortalityData
            With a note if the last group was closed, since the open one then lacks the oldest.

        Raises
        ------
        DataError
            If no group starts at that age.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male")
        >>> data.close_at(90).age_groups.labels[-2:]
        ['89', '90+']
        """
        try:
            stop = self.age_groups.position(age) + 1
        except ValueError as cause:
            raise DataError(f"{self.title}: cannot close at {age}. {cause}") from None
        closed = self._regroup(AgeGroups(self.age_groups.starts[:stop], math.inf))
        if self.age_groups.is_open:
            return closed
        note = f"The open group {age}+ holds nobody aged {self.age_groups.end:.0f} or more."
        return replace(closed, notes=(*closed.notes, note))

    def to_frame(self) -> pd.DataFrame:
        """The long table that `from_frame` reads back.

        Returns
        -------
        pandas.DataFrame
            The labels `year` and `age` as text, then `deaths` and `exposure`, or else `rates`, and
            the `sex` if it is known.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> data.to_frame().head(2).round()
           year  age  deaths  exposure   sex
        0  1974    0   459.0   35963.0  male
        1  1974  1-4    95.0  149182.0  male
        """
        cells = pd.MultiIndex.from_product(
            [self.periods.labels, self.age_groups.labels], names=["year", "age"]
        )
        frame = cells.to_frame(index=False)
        for measure, values in real_values(self).items():
            frame[measure] = values.T.ravel()
        return frame if self.sex is None else frame.assign(sex=self.sex)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the death rates by age and year. Grey cells are unknown or have no deaths.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If there are no deaths.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male")
        >>> data.plot().get_title()
        'Denmark, male'
        """
        from bayesmort.data.pictures import plot_rates

        return plot_rates(self, ax)

    def plot_improvement(self, window: int = DEFAULT_WINDOW, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the rates' yearly fall by age and year.

        Parameters
        ----------
        window : int, default 5
            The odd number of years of age, and of time, over which the fall is pooled. 1 is raw.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If there is only one year.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male")
        >>> data.plot_improvement(window=9).get_title()
        'Denmark, male'
        """
        from bayesmort.data.pictures import plot_improvement

        return plot_improvement(self, window, ax)

    def __eq__(self, other: object) -> bool:
        """Whether the cells, their labels and the sex are the same."""
        if not isinstance(other, MortalityData):
            return NotImplemented
        return (
            self.age_groups == other.age_groups
            and self.periods == other.periods
            and self.sex == other.sex
            and self.has_counts == other.has_counts
            and self.rates.equals(other.rates)
            and self.deaths.equals(other.deaths)
            and self.exposure.equals(other.exposure)
        )

    def __hash__(self) -> int:
        return hash((*self.age_groups.labels, *self.periods.labels, self.sex))

    def _repr_html_(self) -> str:
        return data_summary(self, self._history.columns).html()

    def __repr__(self) -> str:
        return data_text(self, self._history.columns)

    def _labelled_counts(self, values: np.ndarray, name: str) -> xr.DataArray:
        if self.has_counts:
            return self._labelled(values, name)
        return self._labelled(values, f"nominal_{name}").assign_attrs(caution=CAUTION)

    def _labelled(self, values: np.ndarray, name: str) -> xr.DataArray:
        return xr.DataArray(values, coords={"age": self.ages, "year": self.years}, name=name)

    def _regroup(self, groups: AgeGroups) -> Self:
        measurements, notes = regrouped(self._measurements, self.age_groups, groups, self.notes)
        return replace(self, _measurements=measurements, age_groups=groups, notes=notes)


def from_blocks(
    blocks: Sequence[Block],
    exposures: Sequence[Block],
    options: Options,
    name: str | None,
    data_class: type[MortalityData] = MortalityData,
) -> MortalityData:
    """The data in a file's blocks, with `exposures` from any second file or sheet.

    Each doubt about them becomes a `DataWarning`, at the line that called the caller.
    """
    assembled = assemble(blocks, exposures, options)
    data = from_assembled(assembled, name, options.labels.notes(), data_class)
    for doubt in assembled.doubts:
        warnings.warn(f"{data.title}: {doubt}", DataWarning, stacklevel=3)
    return data


def from_assembled(
    assembled: Assembled,
    name: str | None,
    further_notes: Sequence[str] = (),
    data_class: type[MortalityData] = MortalityData,
) -> MortalityData:
    """The data that the readers assembled. It is for the caller to warn of their doubts."""
    grid = assembled.grid.noting(*further_notes)
    if "rates" in grid.values:
        measurements = Measurements.of_rates(grid.values["rates"])
    else:
        measurements = Measurements(grid.values["deaths"], grid.values["exposure"])
    history = History(
        columns=tuple(table.columns for table in assembled.tables),
        accounts=tuple(dict.fromkeys(table.account for table in assembled.tables)),
        omissions=tuple(str(note) for note in grid.notes if isinstance(note, Omission)),
    )
    notes = tuple(map(str, grid.notes))
    return data_class(measurements, grid.ages, grid.periods, name, assembled.sex, notes, history)


def history_of(data: MortalityData) -> History:
    """How the data were read, and which of their notes tell of omissions."""
    return data._history


def without_cells(
    data: MortalityData, is_left_out: np.ndarray, notes: Sequence[str] = ()
) -> MortalityData:
    """The data with the deaths of some cells unknown, and with any `notes` that say so.

    `is_left_out` broadcasts to (age, year). A note that the data have already is not repeated.
    """
    data = replace(data, _measurements=data._measurements.without(is_left_out))
    if not notes:
        return data
    omissions = tuple(dict.fromkeys([*data._history.omissions, *notes]))
    history = data._history._replace(omissions=omissions)
    return replace(data, notes=tuple(dict.fromkeys([*data.notes, *notes])), _history=history)


def with_deaths(data: MortalityData, deaths: np.ndarray) -> MortalityData:
    """Counts with other deaths over (age, year). A cell that was not observed stays as it was."""
    all_deaths = np.where(data.observed.values, deaths, data.deaths.values)
    return replace(data, _measurements=Measurements(all_deaths, data.exposure.values))


def with_next_period(
    data: MortalityData, deaths: np.ndarray, exposure: np.ndarray
) -> MortalityData:
    """Counts whose last period is whole, followed by one more with these numbers by age."""
    periods = data.periods
    longer = Periods((*periods.starts, periods.end), periods.end + periods.step, periods.step)
    all_deaths = np.column_stack([data.deaths.values, deaths])
    all_exposure = np.column_stack([data.exposure.values, exposure])
    return replace(data, _measurements=Measurements(all_deaths, all_exposure), periods=longer)
