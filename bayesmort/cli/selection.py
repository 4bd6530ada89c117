"""The options that choose data, which several commands take."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData

_PANEL = "Data"
Source = Annotated[
    Path | None,
    typer.Argument(
        metavar="[DATA]",
        help="A long CSV table, or an HMD folder or file. Without it, the Danish example.",
        show_default=False,
    ),
]
Sex = Annotated[
    str | None,
    typer.Option(help="male, female or total (HMD's default).", rich_help_panel=_PANEL),
]
Ages = Annotated[
    str | None, typer.Option(help="Ages to keep, like 0:99 or 55:.", rich_help_panel=_PANEL)
]
Years = Annotated[
    str | None, typer.Option(help="Years to keep, like 1970:2000 or 1970:.", rich_help_panel=_PANEL)
]
Abridge = Annotated[
    bool,
    typer.Option("--abridge", help="Group the ages as 0, 1-4, 5-9, ...", rich_help_panel=_PANEL),
]
CloseAt = Annotated[
    int | None,
    typer.Option(help="Sum the ages from here into an open group.", rich_help_panel=_PANEL),
]


def read_selection(
    source: Path | None,
    sex: str | None,
    ages: str | None,
    years: str | None,
    abridge: bool,
    close_at: int | None,
) -> "MortalityData":
    from bayesmort.data.example import load_example
    from bayesmort.data.hmd import is_hmd, read_hmd
    from bayesmort.data.table import read_table

    if source is None:
        data = load_example(sex=sex or "total")
    elif is_hmd(source):
        data = read_hmd(source, sex=sex or "total")
    else:
        data = read_table(source, sex=sex)
    oldest = data.ages[-1] if data.age_groups.is_open else data.age_groups.end - 1
    data = data.select(
        ages=_range("--ages", ages, data.ages[0], oldest),
        years=_range("--years", years, data.years[0], data.periods.end - 1),
    )
    if close_at is not None:
        data = data.close_at(close_at)
    return data.abridge() if abridge else data


def _range(flag: str, text: str | None, first: float, last: float) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d*)[:-](\d*)\+?", text.strip())
    if match is None:
        raise ValueError(f"{flag} takes FIRST:LAST, like {first:.0f}:{last:.0f}, not '{text}'.")
    return int(match[1] or first), int(match[2] or last)
