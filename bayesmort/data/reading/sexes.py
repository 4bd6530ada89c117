"""Choosing the rows of one sex, and never giving one sex the name of another."""

import re
from collections import Counter
from typing import NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.rows import Rows, mapped
from bayesmort.data.reading.tables import Table
from bayesmort.data.reading.titles import sex_named, sex_of_file
from bayesmort.data.reading.vocabulary import is_total, is_unknown, sex_of

_CODES = {"1": "male", "2": "female", "3": "total", "9": "unknown"}  # ISO 5218, and 3 for both
_WHOM = {"male": "men", "female": "women", "total": "both sexes"}


class Sexes(NamedTuple):
    rows: Rows  # with any column of sexes in plain words
    sex: str | None
    added: list[str]  # the values in that column whose rows make up the sex

    def split(self, rows: Rows) -> list[Rows]:
        return [rows.keep(rows.where("sex", sex.__eq__)) for sex in self.added] or [rows]


def sexes_of(table: Table, options: Options) -> Sexes:
    """`total` is men and women added up, if it has no rows of its own."""
    rows, sex = table.rows, options.sex
    if "sex" not in rows.table:
        return Sexes(rows, _of_the_whole_table(table, options), [])
    is_cell = ~(rows.where("age", is_total) | rows.where("year", is_total))
    rows = _in_plain_words(rows, options)
    present = sorted(set(rows.keep(is_cell).distinct("sex")) - {"unknown"})
    if not is_cell.all():
        rows = rows.noting("Totals were left out.")
    if sex is None and len(present) == 1:
        sex = present[0]
    added = present if sex == "total" and present == ["female", "male"] else [str(sex)]
    if not set(added) <= set(present):
        wish = f"choose one with {option('sex')}" if sex is None else f"there are none for {sex}"
        raise rows.place.error(f"it has rows for {' and '.join(present) or 'no sex'}: {wish}")
    return Sexes(rows, sex, added)


def _of_the_whole_table(table: Table, options: Options) -> str | None:
    """What was asked for, unless the title, the sheet's name or the file's name contradicts it."""
    place, asked = table.rows.place, options.sex
    lines = [(line, sex_named(options.labels.replaced(line))) for line in table.title.splitlines()]
    titles = [(line, sex) for line, sex in lines if sex]
    titles.sort(key=lambda said: said[1] == "total")  # `Females`, under `Tables for both sexes`
    statements = [(f"its title ('{line[:80]}')", sex) for line, sex in titles[:1]]
    if sheet_sex := sex_named(options.labels.replaced(place.sheet)):
        statements.append(("its name", sheet_sex))
    if table.sex is not None:
        statements = [said for said in statements if said[1] != "total"]
        statements.append(("its caption", table.sex))
    elif sheet_sex:
        statements = [said for said in statements if said[1] != "total"] or statements
    stated = table.sex or next((sex for _, sex in statements if sex != "total"), None)
    if not statements and (file_sex := sex_of_file(place.name)):
        statements.append(("the file's name", file_sex))
    for source, sex in statements:
        if sex != (asked or stated or sex):
            raise place.error(
                f"{source} says that it is for {_WHOM[sex]}, not for {_WHOM[asked or str(stated)]}"
            )
    return asked or stated


def _in_plain_words(rows: Rows, options: Options) -> Rows:
    counts = Counter(mapped(rows.table["sex"], str).tolist())
    texts = {label: re.sub(r"(?<=\d)[.,]0+$", "", label.lower()) for label in counts}
    assumed = {} if options.sex_codes else {t: _CODES[t] for t in texts.values() if t in _CODES}
    meanings = {
        label: options.sex_codes.get(text) or assumed.get(text) or _word_for(label)
        for label, text in texts.items()
    }
    unread = [label for label, meaning in meanings.items() if meaning is None]
    # Beside men and women, a category with as many rows is a total or another group, not a slip.
    both = [counts[label] for label in counts if meanings[label] in ("male", "female")]
    has_both = {"male", "female"} <= set(meanings.values()) and not assumed
    for label in unread:
        if not (has_both and options.sex in ("male", "female") and counts[label] >= min(both)):
            raise rows.error(
                int(rows.where("sex", label.__eq__).argmax()),
                f"the sex '{label}' is not male, female or total. Say what the codes mean with "
                f"{option('sex_codes')}, like 0=female,1=male",
            )
    notes = [f"Rows of other sexes were left out: {listing(unread)}."] * bool(unread)
    if assumed:
        codes = ", ".join(f"{code} as {sex}" for code, sex in sorted(assumed.items()))
        notes.append(f"The codes of sex were read so: {codes}.")
    if "unknown" in meanings.values():
        notes.append("Rows of unknown sex were left out.")
    plain = mapped(rows.table["sex"], lambda label: meanings[label] or "unknown")
    return rows._replace(table=rows.table.assign(sex=plain)).noting(*notes)


def _word_for(label: str) -> str | None:
    return "unknown" if is_unknown(label) else sex_of(label)
