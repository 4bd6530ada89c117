"""`bayesmort inspect`."""

from bayesmort.cli import selection
from bayesmort.cli.reporting import plain_messages


def inspect(
    source: selection.Source = None,
    sex: selection.Sex = None,
    ages: selection.Ages = None,
    years: selection.Years = None,
    abridge: selection.Abridge = False,
    close_at: selection.CloseAt = None,
) -> None:
    """Show what is read from a file: its ages, years, totals and gaps."""
    with plain_messages():
        from bayesmort.lifetable.period import life_table

        data = selection.read_selection(source, sex, ages, years, abridge, close_at)
        print(data)
        expectancy = life_table(data)["e"].isel(age=0).dropna("year")
        if expectancy.size:
            ends = (f"{e.item():.2f} in {e['year'].item()}" for e in expectancy[[0, -1]])
            print(f"  life expectancy at {data.ages[0]}: {', '.join(dict.fromkeys(ends))}")
