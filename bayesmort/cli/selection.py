"""The options that choose and read data, which every command that reads data takes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesmort.cli.flags import bounds, flag, listed, option

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations


def _data(text: str, *flags: str) -> Any:
    return option(text, "Data", *flags)


def _file(text: str, *flags: str) -> Any:
    return option(text, "Reading a file (seldom needed)", *flags)


Source = Annotated[
    Path | None,
    typer.Argument(
        metavar="[DATA]",
        help="A table as text, Excel or Parquet, or an HMD folder. Without it, the Danish example.",
        show_default=False,
    ),
]
Sex = Annotated[str | None, _data("male, female or total (HMD's default).")]
_Text = str | None
_Texts = list[str] | None
_SHAPING = ("ages", "years", "abridge", "close_at", "by", "drop")
# The flags that take pairs, each with an example.
_PAIRS = {
    "columns": "deaths=Dth",
    "where": "country=Spain",
    "sex_codes": "0=female,1=male",
    "labels": "doyens=100+",
}


@dataclass(frozen=True)
class Selection:
    """Each field is a flag. Those that do not reshape the data are `read_table`'s options."""

    ages: Annotated[_Text, _data("Ages to keep, like 0:99 or 55:.")] = None
    years: Annotated[_Text, _data("Years to keep, like 1970:2000 or 1970:.")] = None
    abridge: Annotated[bool, _data("Group the ages as 0, 1-4, 5-9, ...", "--abridge")] = False
    close_at: Annotated[int | None, _data("Sum the ages from here into an open group.")] = None
    by: Annotated[_Texts, _data("Split into populations by columns, like sex or area,sex.")] = None
    drop: Annotated[_Texts, _data("A population of --by to leave out. Repeat it.")] = None
    sheet: Annotated[_Text, _data("A workbook's sheet.")] = None
    exposure: Annotated[Path | None, _data("A second file, of exposures or populations.")] = None
    exposure_sheet: Annotated[_Text, _data("The sheet of exposures or populations.")] = None
    where: Annotated[_Texts, _data("Rows to keep, like country=Spain. Repeat it.")] = None
    holds: Annotated[_Text, _file("The numbers are deaths, rates or probabilities.")] = None
    columns: Annotated[_Texts, _file("Headings, like deaths=Dth,age=Alter.")] = None
    labels: Annotated[
        _Texts, _file("What a label means, like doyens=100+ or Median=skip. Repeat it.", "--label")
    ] = None
    sex_codes: Annotated[_Texts, _file("Like 0=female,1=male.")] = None
    population: Annotated[
        _Text, _file("Counted in january, december or mid-year, or in person-years.")
    ] = None
    period_length: Annotated[int | None, _file("The years of deaths under each year's label.")] = (
        None
    )
    per: Annotated[float | None, _file("1000 for rates per 1,000, and so on.")] = None
    thousands: Annotated[_Text, _file("Counts in thousands: deaths, exposure or both.")] = None
    encoding: Annotated[_Text, _file("Like cp1250.")] = None
    separator: Annotated[_Text, _file("A character, or tab or space.")] = None
    decimal: Annotated[_Text, _file("The decimal mark: point or comma.")] = None
    missing: Annotated[_Texts, _file("A mark for an unknown number. Repeat it.")] = None
    zero: Annotated[_Texts, _file("A mark for 0, like a dash. Repeat it.")] = None

    def read(self, source: Path | None, sex: str | None) -> "MortalityData | Populations":
        """Read the file, or without one the Danish example, and reshape it as the flags say."""
        from bayesmort.data.example import load_example
        from bayesmort.data.splitting import read_populations
        from bayesmort.data.table import read_table

        options: dict[str, Any] = {
            name: _pairs(name, value) if name in _PAIRS else value
            for name, value in vars(self).items()
            if value is not None and name not in _SHAPING
        }
        keys = listed(self.by)
        if self.drop and not (keys and source):
            raise ValueError("--drop needs a file, and --by.")
        data: MortalityData | Populations
        if source is not None and keys:
            data = read_populations(source, keys, sex=sex, drop=self.drop, **options)
        elif source is not None:
            data = read_table(source, sex=sex, **options)
        elif options:
            first_flag = _flag(next(iter(options)))
            raise ValueError(f"{first_flag} is about a file, but none was given.")
        elif keys and (keys != ["sex"] or sex):
            raise ValueError(
                "The example can be split only with --by sex, and then takes no --sex."
            )
        elif keys:
            data = load_example(by="sex")
        else:
            data = load_example(sex=sex or "total")
        return self._reshaped(data)

    def _reshaped(self, data: "MortalityData | Populations") -> "MortalityData | Populations":
        oldest = data.ages[-1] if data.age_groups.is_open else data.age_groups.end - 1
        data = data.select(
            ages=bounds("--ages", self.ages, data.ages[0], oldest),
            years=bounds("--years", self.years, data.years[0], data.periods.end - 1),
        )
        if self.close_at is not None:
            data = data.close_at(self.close_at)
        return data.abridge() if self.abridge else data


EVERYTHING = Selection()


def members_in(data: "MortalityData | Populations") -> dict[str, "MortalityData"]:
    """Each population by its label. One that is alone has an empty label."""
    from bayesmort.data.populations import Populations

    if isinstance(data, Populations):
        return dict(zip(data.labels, data.values(), strict=True))
    return {"": data}


def _pairs(name: str, texts: list[str]) -> dict[str, str]:
    """The pairs like `key=value` in a flag's values.

    A comma starts a new pair only between two equals signs, so both sides may have commas.
    """
    pairs = {}
    for text in texts:
        pieces = re.split(r",(?=[^,]*=)", text)
        if "=" not in pieces[0]:  # the first comma is within the key
            pieces = [text]
        for piece in pieces:
            # A label may have an equals sign of its own, as >=85 does.
            key, sign, value = piece.rpartition("=") if name == "labels" else piece.partition("=")
            if not sign:
                raise ValueError(f"{_flag(name)} takes pairs like {_PAIRS[name]}, not '{piece}'.")
            pairs[key.strip()] = value.strip()
    return pairs


def _flag(name: str) -> str:
    return "--label" if name == "labels" else flag(name)
