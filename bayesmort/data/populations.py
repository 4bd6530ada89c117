"""Several populations, each with its own `MortalityData`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.alignment import Place, common_age_groups, common_periods, place_of
from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.labels import listing
from bayesmort.data.members import Members, Name
from bayesmort.data.mortality import MortalityData
from bayesmort.data.summaries import populations_summary, populations_text


class Populations(Mapping[Name, MortalityData]):
    """Several populations by name, for the models that fit them together. It is immutable.

    It is a mapping: `both["men"]` is that member's `MortalityData`. Members may cover different
    ages and years, but must group alike those that they share. Its arrays are over (population,
    age, year), in all the ages and years that any member has, with NaN where one lacks a cell.

    Parameters
    ----------
    members : mapping of name to MortalityData
        A name is a text, like `"men"`, or for all members a pair, like `("Uppsala", "male")`.
    by : str or pair of str, optional
        What the names are, like `("area", "sex")`.
    name : str, optional
        That of them all, for titles. By default it is any that all the members have.

    Raises
    ------
    DataError
        If the members' age groups or periods cannot be aligned.

    See Also
    --------
    read_populations : Split a table by its columns, or read several of HMD's folders.

    Examples
    --------
    >>> import bayesmort as bm
    >>> men, women = (bm.load_example(sex=sex) for sex in ("male", "female"))
    >>> both = bm.Populations({"men": men, "women": women.select(years=(1990, 2012))})
    >>> both.abridge()
    Populations: Denmark (men, women)
      men: ages 0 to 95+, years 1974 to 2012, 1,130,179 deaths
      women: ages 0 to 95+, years 1990 to 2012, 673,317 deaths
    >>> both.deaths.shape
    (2, 100, 39)
    """

    def __init__(
        self,
        members: Mapping[Any, MortalityData],
        *,
        by: str | Sequence[str] | None = None,
        name: str | None = None,
    ) -> None:
        _check_members(members)
        if isinstance(members, Populations):
            by = members.by if by is None else by
            name = members.name if name is None else name
        self._members = Members.of(members, by)
        self._data = tuple(members.values())
        by_label = dict(zip(self._members.labels, self._data, strict=True))
        self._age_groups = common_age_groups(by_label)
        self._periods = common_periods(by_label)
        names_of_members = {data.name for data in self._data}
        is_shared = name is None and len(names_of_members) == 1
        self._name = names_of_members.pop() if is_shared else name

    @property
    def name(self) -> str | None:
        """The name of them all."""
        return self._name

    @property
    def by(self) -> tuple[str, ...]:
        """What the one or two parts of a member's name are."""
        return self._members.by

    @property
    def labels(self) -> list[str]:
        """Each member as one text, like `Uppsala, male`. They label the dimension `population`."""
        return list(self._members.labels)

    @property
    def title(self) -> str:
        """The name and the members, for messages and pictures."""
        is_short = len(self) <= 3 and len(self.by) == 1
        members = listing(self.labels) if is_short else f"{len(self)} populations"
        return f"{self.name} ({members})" if self.name else members

    @property
    def age_groups(self) -> AgeGroups:
        """Every age group that any member has."""
        return self._age_groups

    @property
    def periods(self) -> Periods:
        """Every period from the earliest member's first to the latest member's last."""
        return self._periods

    @property
    def ages(self) -> np.ndarray:
        """The first age of each group."""
        return np.array(self.age_groups.starts)

    @property
    def years(self) -> np.ndarray:
        """The first year of each period."""
        return np.array(self.periods.starts)

    @property
    def has_counts(self) -> bool:
        """Whether all the members have real deaths and exposures."""
        return all(data.has_counts for data in self._data)

    @property
    def deaths(self) -> xr.DataArray:
        """The deaths in each cell."""
        return on_common_grid(self, [data.deaths for data in self._data])

    @property
    def exposure(self) -> xr.DataArray:
        """The person-years lived in each cell."""
        return on_common_grid(self, [data.exposure for data in self._data])

    @property
    def rates(self) -> xr.DataArray:
        """The central death rates."""
        return on_common_grid(self, [data.rates for data in self._data])

    @property
    def observed(self) -> xr.DataArray:
        """True for the cells that models use."""
        return on_common_grid(self, [data.observed for data in self._data]) == 1

    def select(
        self, ages: tuple[int, int] | None = None, years: tuple[int, int] | None = None
    ) -> Self:
        """Keep each member's groups and periods that start in these ranges.

        Parameters
        ----------
        ages, years : pair of int, optional
            The first and the last to keep, both included. By default all are kept.

        Returns
        -------
        Populations

        Raises
        ------
        DataError
            If a range keeps nothing of some member.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex")
        >>> both.select(ages=(60, 89), years=(2000, 2012)).deaths.shape
        (2, 30, 13)
        """
        return each_changed(self, lambda data: data.select(ages, years))

    def abridge(self) -> Self:
        """Sum each member's ages into the groups 0, 1-4, 5-9 and so on.

        Returns
        -------
        Populations

        Raises
        ------
        DataError
            If a member's ages begin or end inside a group that another has whole.

        Examples
        --------
        >>> import bayesmort as bm
        >>> bm.load_example(by="sex").abridge().age_groups.labels[:3]
        ['0', '1-4', '5-9']
        """
        return each_changed(self, MortalityData.abridge)

    def close_at(self, age: int) -> Self:
        """Sum each member's ages from `age` into one open group.

        Parameters
        ----------
        age : int
            The start of one of the age groups. A member whose ages end before it stays as it is.

        Returns
        -------
        Populations

        Raises
        ------
        DataError
            If a member reaches that age, and has no group that starts there, or none reaches it.

        Examples
        --------
        >>> import bayesmort as bm
        >>> bm.load_example(by="sex").close_at(90).age_groups.labels[-2:]
        ['89', '90+']
        """

        def closed(data: MortalityData) -> MortalityData:
            ends_before = data.age_groups.end <= age < self.age_groups.end
            return data if ends_before else data.close_at(age)

        return each_changed(self, closed)

    def to_frame(self) -> pd.DataFrame:
        """The long table that `read_populations` reads back.

        Returns
        -------
        pandas.DataFrame
            A column for each of `by`, and then those of `MortalityData.to_frame`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> bm.load_example(by="sex").to_frame().columns.tolist()
        ['sex', 'year', 'age', 'deaths', 'exposure']
        """
        taken = {"year", "age", "deaths", "exposure", "rates"}.intersection(self.by)
        if taken:
            raise ValueError(
                f"The table needs the column {taken.pop()!r} for itself. Call the names something "
                "else first, like Populations(populations, by='group')."
            )
        frames = [
            data.to_frame().assign(**dict(zip(self.by, key, strict=True)))
            for key, data in zip(self._members.keys, self._data, strict=True)
        ]
        frame = pd.concat(frames, ignore_index=True)
        return frame[[*self.by, *frame.columns.drop(list(self.by))]]

    def __getitem__(self, name: Any) -> MortalityData:
        return self._data[self._members.position(name)]

    def __iter__(self) -> Iterator[Name]:
        return iter(self._members.names)

    def __len__(self) -> int:
        return len(self._data)

    def _repr_html_(self) -> str:
        return populations_summary(self).html()

    def __repr__(self) -> str:
        return populations_text(self)


def members_of(populations: Populations) -> Members:
    """Their names, without their data."""
    return populations._members


def places_of(populations: Populations) -> list[Place]:
    """Where each member's cells lie among all the ages and years."""
    grid = populations.age_groups, populations.periods
    return [place_of(data, *grid) for data in populations.values()]


def each_changed(populations: Any, change: Callable[[MortalityData], MortalityData]) -> Any:
    """The same members with other data. An error says which member it is of."""
    changed = {}
    for label, (name, data) in zip(populations.labels, populations.items(), strict=True):
        try:
            changed[name] = change(data)
        except ValueError as cause:
            raise type(cause)(f"In the population {label}: {cause}") from None
    return type(populations)(changed, by=populations.by, name=populations.name)


def on_common_grid(populations: Populations, by_member: Sequence[xr.DataArray]) -> xr.DataArray:
    """Over (population, age, year), from each member's array over its own ages and years."""
    labels = {"population": populations.labels, "age": populations.ages, "year": populations.years}
    cells = np.full((len(populations), len(populations.ages), len(populations.years)), np.nan)
    for of_member, place, values in zip(cells, places_of(populations), by_member, strict=True):
        of_member[place] = values
    nominal = next((values for values in by_member if values.attrs), by_member[0])
    return xr.DataArray(cells, labels, name=nominal.name, attrs=nominal.attrs)


def _check_members(members: object) -> None:
    if not isinstance(members, Mapping):
        raise TypeError(
            "Populations takes a dict of data by name, like {'men': men, 'women': women}, not a "
            f"{type(members).__name__}."
        )
    if not members:
        raise ValueError("There are no populations.")
    for name, data in members.items():
        if not isinstance(data, MortalityData):
            raise TypeError(f"{name!r} must be MortalityData, not a {type(data).__name__}.")
