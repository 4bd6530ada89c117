"""Choosing the rows of one sex."""

import re

import numpy as np

from bayesmort.data.labels import is_total, is_unknown, parse_sex
from bayesmort.data.reading.columns import sex_named
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.rows import Rows, each
from bayesmort.data.reading.sheet import text_of

_CODES = {"1": "male", "2": "female", "3": "total", "9": "unknown"}  # ISO 5218, and 3 for both


def rows_of_sex(rows: Rows, titled: str | None, options: Options) -> tuple[list[Rows], str | None]:
    """The rows to add up, and their sex. `total` is men and women if it has no rows of its own."""
    sex = options.sex
    if "sex" not in rows.table:
        if sex and titled and sex != titled:
            raise rows.place.error(f"its title says that it is for {titled}s, not for {sex}")
        if sex and (named := sex_named(rows.place.name)) not in (None, sex):
            rows = rows.noting(f"'{rows.place.name}' was read as {sex}, but its name says {named}.")
        return [rows], sex or titled
    assumed: dict[str, str] = {}

    def parse(label: object) -> str:
        text = re.sub(r"(?<=\d)[.,]0+$", "", text_of(label).lower())
        if text in options.sex_codes:
            return options.sex_codes[text]
        if text in _CODES and not options.sex_codes:
            return assumed.setdefault(text, _CODES[text])
        try:
            return "unknown" if is_unknown(text) else parse_sex(text_of(label))
        except ValueError as cause:
            raise ValueError(
                f"{cause}. Say what the codes mean with {option('sex_codes')}, like 0=female,1=male"
            ) from None

    codes, parsed = rows.labels("sex", parse)
    if assumed:
        meanings = ", ".join(f"{code} as {name}" for code, name in sorted(assumed.items()))
        rows = rows.noting(f"The codes of sex were read so: {meanings}.")
    if "unknown" in parsed:
        rows = rows.noting("Rows of unknown sex were left out.")
    inner = ~(each(rows.table["age"], is_total) | each(rows.table["year"], is_total))
    present = sorted({parsed[code] for code in np.unique(codes[inner])} - {"unknown"})
    if not inner.all():
        rows = rows.noting("Totals were left out.")
    if sex is None and len(present) == 1:
        sex = present[0]
    wanted = present if sex == "total" and present == ["female", "male"] else [str(sex)]
    if not set(wanted) <= set(present):
        wish = f"choose one with {option('sex')}" if sex is None else f"there are none for {sex}"
        raise rows.place.error(f"it has rows for {' and '.join(present) or 'no sex'}: {wish}")
    return [rows.keep((np.array(parsed) == one)[codes]) for one in wanted], sex
