"""Choosing the rows of one sex, and never giving one sex the name of another."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.reading.cells.margins import TOTALS_NOTE
from bayesmort.data.reading.options import Options, advice_on_sex, option
from bayesmort.data.reading.rows import Rows, cell_texts, mapped
from bayesmort.data.reading.sheet import Place
from bayesmort.data.reading.tables import Table
from bayesmort.data.reading.titles import REFERENCE, sex_named, sex_of_name
from bayesmort.data.reading.vocabulary import is_total, is_unknown, sex_of

_CODES = {"1": "male", "2": "female", "3": "total", "9": "unknown"}  # ISO 5218, and 3 for both
_QUERY = re.compile(r"\b(sex|gender)(:| is| =) ", re.IGNORECASE)  # as CDC WONDER repeats it
_ZERO_DECIMALS = re.compile(r"(?<=\d)[.,]0+$")  # the code 1.0 is 1
_WHOM = {"male": "men", "female": "women", "total": "both sexes"}


class SexChoice(NamedTuple):
    """The sex that a table is read for, and which of its rows make that up."""

    rows: Rows  # all of them, with any column of sexes in plain words
    sex: str | None
    summands: list[str]  # the one or two values in that column whose rows are read

    def split(self, rows: Rows) -> list[Rows]:
        """The rows of each summand, or all the rows if there is no column of sexes."""
        if not self.summands:
            return [rows]
        return [rows.keep(rows.has_label("sex", sex)) for sex in self.summands]


def choose_sex(table: Table, options: Options) -> SexChoice:
    """The sex that was asked for, or else the table's only one.

    `total` is men and women added up, if it has no rows of its own.
    """
    rows = table.rows
    if "sex" not in rows.frame:
        return SexChoice(rows, _of_the_whole_table(table, options), summands=[])
    is_a_total = rows.passes("age", is_total) | rows.passes("year", is_total)
    rows = _in_plain_words(rows, options)
    present = sorted(set(rows.keep(~is_a_total).distinct("sex")) - {"unknown"})
    if is_a_total.any():
        rows = rows.noting(TOTALS_NOTE)
    sex = options.sex
    if sex is None and len(present) == 1:
        sex = present[0]
    if sex == "total" and present == ["female", "male"]:
        return SexChoice(rows, sex, summands=present)
    if sex is None or sex not in present:
        listed = " and ".join(present) or "no sex"
        raise rows.place.error(f"it has rows for {listed}: {advice_on_sex(sex)}")
    return SexChoice(rows, sex, summands=[sex])


def _of_the_whole_table(table: Table, options: Options) -> str | None:
    """What was asked for, unless a title, a caption or a name contradicts it."""
    place = table.rows.place
    stated = _stated_sexes(table, options)
    if not stated:
        # A letter in a name, or a text file's name, is enough to refuse a sex but not to give one.
        hinted = sex_of_name(place.sheet) or sex_of_name(place.file_name)
        if hinted is not None:
            _check_asked_sex(hinted, "its name", place, options)
    for source, sex in stated.items():
        _check_asked_sex(sex, source, place, options)
    single_sexes = set(stated.values()) - {"total"}
    only_sex = single_sexes.pop() if len(single_sexes) == 1 else None
    return options.sex or table.caption.sex or only_sex


def _check_asked_sex(sex: str, source: str, place: Place, options: Options) -> None:
    if options.sex is not None and sex != options.sex:
        raise place.error(
            f"{source} says that it is for {_WHOM[sex]}, not for {_WHOM[options.sex]}"
        )


def _stated_sexes(table: Table, options: Options) -> dict[str, str]:
    """Each statement of the table's sex, by how a message names its source."""
    place = table.rows.place
    sheet = options.labels.replaced(place.sheet)
    statements = {
        "its caption": table.caption.sex,
        "its name": options.sex_codes.get(sheet.lower()) or sex_named(sheet),
        **_in_the_notes(table, options),
    }
    if not any(statements.values()) and not place.is_text:
        statements = {"the file's name": sex_named(place.file_name)}
    stated = {source: sex for source, sex in statements.items() if sex}
    # `Females` may stand under `Tables for both sexes`.
    return {source: sex for source, sex in stated.items() if sex != "total"} or stated


def _in_the_notes(table: Table, options: Options) -> dict[str, str | None]:
    """The sex that each line of the title names, and that of a query below the table.

    Lines that are nothing but a sex overrule the others.
    """
    title_lines = [line for line in table.title.splitlines() if not REFERENCE.search(line)]
    query_lines = [line for line in table.footer.splitlines() if _QUERY.search(line)]
    outright_lines = [line for line in title_lines if sex_of(line) in ("male", "female")]
    lines = outright_lines or [*title_lines, *query_lines]
    return {f"its text '{line[:80]}'": sex_named(options.labels.replaced(line)) for line in lines}


def _in_plain_words(rows: Rows, options: Options) -> Rows:
    """The rows with each sex as `male`, `female`, `total` or `unknown`."""
    row_counts = Counter(cell_texts(rows.frame["sex"]).tolist())
    assumed = {}
    if not options.sex_codes:
        assumed = {code: _CODES[code] for code in map(_code_in, row_counts) if code in _CODES}
    sex_by_label = {label: sex_meant(label, options) for label in row_counts}
    unread = [label for label, sex in sex_by_label.items() if sex is None]
    # Beside men and women, a word with just as many rows is a total or a third group, not a slip.
    count_by_sex = {sex_by_label[label]: count for label, count in row_counts.items()}
    for label in unread:
        count = row_counts[label]
        is_a_group = count > 1 and count == count_by_sex.get("male") == count_by_sex.get("female")
        if not (is_a_group and label[:1].isalpha() and options.sex in ("male", "female")):
            raise rows.error(
                int(rows.has_label("sex", label).argmax()),
                f"the sex '{label}' is not male, female or total. Say what each of "
                f"{listing(row_counts)} means with {option('sex_codes')}, as code=male,code=female",
            )
    notes = []
    if unread:
        notes.append(f"Rows of other sexes were left out: {listing(unread)}.")
    if assumed:
        readings = ", ".join(f"{code} as {sex}" for code, sex in sorted(assumed.items()))
        notes.append(f"The codes of sex were read so: {readings}.")
    if "unknown" in sex_by_label.values():
        notes.append("Rows of unknown sex were left out.")
    sexes = mapped(rows.frame["sex"], lambda label: sex_by_label[label] or "unknown")
    return rows.with_columns(sex=sexes).noting(*notes)


def sex_meant(label: str, options: Options) -> str | None:
    """`male`, `female`, `total` or `unknown` for a word or a code in a column of sexes."""
    codes: Mapping[Any, str] = options.sex_codes or _CODES
    sex_of_word = "unknown" if is_unknown(label) else sex_of(label)
    return codes.get(_code_in(label)) or sex_of_word


def _code_in(label: str) -> str:
    return _ZERO_DECIMALS.sub("", label.lower())
