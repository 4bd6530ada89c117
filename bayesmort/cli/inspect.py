"""`bayesmort inspect`."""

from typing import TYPE_CHECKING

from bayesmort.cli import selection
from bayesmort.cli.flags import with_groups
from bayesmort.cli.messages import plain_messages

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData


@with_groups
def inspect(
    source: selection.Source = None,
    sex: selection.Sex = None,
    selected: selection.Selection = selection.EVERYTHING,
) -> None:
    """Show what is read from a file: its layout, ages, years, totals and gaps."""
    with plain_messages():
        from bayesmort.data.mortality import history_of

        data = selected.read(source, sex)
        members = selection.members_in(data)
        if source is not None:
            accounts = (text for member in members.values() for text in history_of(member).accounts)
            print(*(f"Read {account}" for account in dict.fromkeys(accounts)), sep="\n")
        if selected.by:
            print(data)
        for member in members.values():
            print(member)
            for column in dict.fromkeys([0, len(member.years) - 1]):
                print(_period_line(member, column))
            _print_life_expectancy(member)


def _period_line(data: "MortalityData", column: int) -> str:
    """A period's deaths and its youngest age's numbers, to check against the file."""
    from bayesmort.data.measurements import real_values

    youngest = {measure: values[0, column] for measure, values in real_values(data).items()}
    numbers = [f"{measure} {value:,.10g}" for measure, value in youngest.items() if value >= 0]
    total = f"{data.deaths[:, column].sum().item():,.0f} deaths; " if data.has_counts else ""
    return (
        f"  {data.periods.labels[column]}: {total}"
        f"at age {data.age_groups.labels[0]}, {', '.join(numbers) or 'missing'}"
    )


def _print_life_expectancy(data: "MortalityData") -> None:
    """Print it at the youngest age, in the first and the last year that have one."""
    from bayesmort.results.lifetable.period import life_table

    expectancy = life_table(data)["e"].isel(age=0).dropna("year")
    if expectancy.size:
        ends = (f"{e.item():.2f} in {e['year'].item()}" for e in expectancy[[0, -1]])
        print(f"  life expectancy at {data.ages[0]}: {', '.join(dict.fromkeys(ends))}")
