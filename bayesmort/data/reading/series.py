"""The columns of numbers in a table, and what is known when choosing among them."""

from collections import defaultdict
from typing import NamedTuple

from bayesmort.data.reading.captions import Part
from bayesmort.data.reading.headings import Form, Heading
from bayesmort.data.reading.layout import Layout
from bayesmort.data.reading.options import MEASURES, Options
from bayesmort.data.reading.sheet import Block
from bayesmort.data.reading.titles import names_another_quantity


class Series(NamedTuple):
    """One column of a long table, or the columns of a wide one that differ only in their labels."""

    heading: Heading
    columns: list[int]

    @property
    def role(self) -> str:
        return self.heading.role or "value"

    @property
    def is_named(self) -> bool:
        return self.heading.form is Form.BY_THE_USER


class Choice(NamedTuple):
    block: Block
    keys: dict[str, int]
    options: Options
    part: Part
    stated: str | None  # the measure that the table's numbers are said to be, if any


def wide_series(layout: Layout) -> list[Series]:
    """Columns of one measure and sex are one series, unless their labels repeat."""
    groups = defaultdict(list)
    for at in layout.spread:
        heading = layout.headings[at]
        role = heading.role if heading.role in MEASURES else "value"
        form = Form.OTHER_QUANTITY if names_another_quantity(heading.name) else Form.PLAIN
        if heading.form is Form.BY_THE_USER:
            form = heading.form
        groups[Heading("", role, heading.sex, form)].append(at)
    series = []
    for heading, columns in groups.items():
        labels_repeat = len({layout.spread[at] for at in columns}) < len(columns)
        by_name = defaultdict(list)
        for at in columns:
            by_name[layout.headings[at if labels_repeat else columns[0]].name].append(at)
        series += [Series(heading._replace(name=name), own) for name, own in by_name.items()]
    return series
