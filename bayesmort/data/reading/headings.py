"""What each heading says of its column: its role, and the sex that it is for."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.reading.options import KEYS, MEASURES, Options, option
from bayesmort.data.reading.sheet import Header, Place, column_names, column_number, text_of
from bayesmort.data.reading.titles import (
    CENSUS_DAYS,
    MULTIPLE,
    PER,
    measure_named,
    names_another_quantity,
)
from bayesmort.data.reading.vocabulary import (
    CODES,
    COLUMN_NAMES,
    FILLERS,
    OTHER_QUANTITIES,
    SEX_WORDS,
    SYMBOLS,
    TOTAL_WORDS,
    squeezed,
    words,
)
from bayesmort.errors import DataError

UNCLEAR = "unclear"  # the sex of a letter that languages use for either
EXPLAIN_THE_LETTERS = f"Say what the letters mean with {option('sex_codes')}, like h=male,m=female"

_BRACKETS = re.compile(r"\((?!x(?:, ?t)?\))(.*?)\)|\[(.*?)\]")  # but q(x) is one symbol
_FOOTNOTE_MARK = re.compile(r"[ ._]?[\d¹²³]$")
_SHORT_UNITS = re.compile(r"\b(months|weeks|days)\b", re.IGNORECASE)
_LETTER_PAIRS = (("m", "f"), ("m", "w"), ("m", "k"), ("h", "f"))  # for male and female
_UNCLEAR_BESIDE_M = frozenset("hvnz")  # M is for mujeres beside H, but for miehet beside N
_SEX_LETTERS = frozenset("mfwktb") | _UNCLEAR_BESIDE_M


class Form(Enum):
    """How a heading names its role."""

    BY_THE_USER = auto()
    PLAIN = auto()  # Deaths, Number of deaths, Female deaths
    QUALIFIED = auto()  # Deaths (all causes)
    SYMBOL = auto()  # Dx
    CODE = auto()  # Year code
    OTHER_QUANTITY = auto()  # Deaths (expected)


class Heading(NamedTuple):
    name: str
    role: str | None = None  # a key, a measure, `open`, `width`, or `value` for unnamed numbers
    sex: str | None = None
    form: Form = Form.PLAIN


class _Meaning(NamedTuple):
    """What one cell of a heading says."""

    role: str | None = None
    form: Form = Form.PLAIN
    sex: str | None = None
    letter: str | None = None  # that may stand for a sex


# M is a rate and T a time, unless they stand beside F.
_LONE_SYMBOLS = (
    _Meaning("rates", Form.SYMBOL, None, "m"),
    _Meaning("year", Form.SYMBOL, None, "t"),
)


def read_headings(header: Header, options: Options) -> list[Heading]:
    """One heading for each column. A column that the user named has the role that was given."""
    stacks = [[_meaning(options.labels.replaced(cell, "sex")) for cell in each] for each in header]
    letters = _sex_letters(header, stacks, options)
    named = {text_of(name).lower(): role for role, name in options.columns.items()}
    headings = []
    for position, (name, stack) in enumerate(zip(column_names(header), stacks, strict=True)):
        heading = _merged(name, stack, letters)
        ways_to_name_it = (name, column_number(position), *header[position][::-1])
        role = next((named[way.lower()] for way in ways_to_name_it if way.lower() in named), None)
        if role is not None:
            heading = heading._replace(role=role, form=Form.BY_THE_USER)
        coded_sex = options.sex_codes.get(name.lower())
        if coded_sex is not None and role is None:
            heading = Heading(name, "value", coded_sex)
        headings.append(heading)
    return headings


def rivals(role: str, names: Sequence[str], place: Place) -> DataError:
    """The error for several columns that could fill one role."""
    quoted = listing((f"'{name}'" for name in names), 12)
    offers = ", or ".join(option("columns", {role: name}) for name in names[:3])
    return place.error(
        f"more than one column could be '{role}': {quoted}. Name the one to read: {offers}"
    )


@lru_cache(maxsize=65_536)
def _meaning(cell: str) -> _Meaning:
    if re.match(r"[A-Z_]+: ?\w", cell):  # SDMX's TIME_PERIOD: Time period
        return _meaning(cell.partition(":")[0])
    if whole := _named(squeezed(cell)):
        return whole._replace(letter=cell.lower()) if cell in ("m", "M", "T") else whole
    spaced = re.sub(r"(?i)\bmid[ -]year\b", "midyear", cell.replace("_", " "))
    without_unit = MULTIPLE.sub(" ", _without_census_day(PER.split(spaced)[0]))
    outside = words(_FOOTNOTE_MARK.sub("", _BRACKETS.sub(" ", without_unit).strip()))
    inside = words(" ".join(map("".join, _BRACKETS.findall(without_unit))))

    sexes = {SEX_WORDS[word] for word in words(spaced) if word in SEX_WORDS}
    for_both = len(sexes) > 1 or any(_is_both(word) for word in outside + inside)
    sex = sexes.pop() if len(sexes) == 1 else "total" if for_both else None
    rest = [word for word in outside if word not in SEX_WORDS and not _is_both(word)]
    remarks = [word for word in inside if word not in SEX_WORDS and not _is_both(word)]

    meaning = _named("".join(rest)) or _measure_among(rest)
    letter = None
    if meaning is not None and len(remarks) == 1 and remarks[0] in _SEX_LETTERS:
        letter = remarks[0]
    elif meaning is None and rest and rest[-1] in _SEX_LETTERS:
        letter, meaning = rest[-1], _measure_among(rest[:-1])
    if meaning is None and rest and rest[0] in _SEX_LETTERS:
        letter, meaning = rest[0], _measure_among(rest[1:])
    if meaning is None or (meaning.role == "value" and not (rest or sex)):
        return _Meaning(sex=sex if sex != "total" else None)
    if meaning.role in KEYS and len(rest) < len(outside):
        return _Meaning(sex=sex if meaning.role == "sex" else None)  # `Sexe féminin`, `Male age`

    role, form = meaning.role, meaning.form
    if role in ("deaths", "value") and PER.search(spaced):
        role = "rates"
    has_a_mark = _FOOTNOTE_MARK.search(without_unit.strip())
    if form is Form.PLAIN and (has_a_mark or not FILLERS.issuperset(remarks)):
        form = Form.QUALIFIED
    return _Meaning(role, form, sex, letter)


def _without_census_day(text: str) -> str:
    for day in CENSUS_DAYS.values():
        text = re.sub(rf"(?:\b(?:on|at|as of|am|au|per) )?(?:{day.pattern})", " ", text, flags=re.I)
    return text


def _is_both(word: str) -> bool:
    return word == "both" or (word in TOTAL_WORDS and word != "all")  # not `all causes`


def _named(name: str) -> _Meaning | None:
    for known, form in ((COLUMN_NAMES, Form.PLAIN), (SYMBOLS, Form.SYMBOL), (CODES, Form.CODE)):
        if name in known:
            return _Meaning(known[name], form)
    return None


def _measure_among(heading: list[str]) -> _Meaning | None:
    """The measure that these words name once fillers are left out, or `value` if none is left."""
    telling = [word for word in heading if word not in FILLERS and word not in OTHER_QUANTITIES]
    if not telling:
        return _Meaning("value") if set(heading) <= {"sexes", "number", "of"} else None
    meaning = _named("".join(telling))
    return meaning if meaning is not None and meaning.role in (*MEASURES, "value") else None


def _sex_letters(header: Header, stacks: list[list[_Meaning]], options: Options) -> dict[str, str]:
    """What the letters in headings like `M` and `Deaths_F` mean, going by which stand together."""
    letters = {meaning.letter for stack in stacks for meaning in stack if meaning.letter}
    given = {str(code): sex for code, sex in options.sex_codes.items() if code in letters}
    if given:
        return given
    for male, female in _LETTER_PAIRS:
        if {male, female} <= letters:
            return {male: "male", female: "female", "t": "total", "b": "total"}
    cells = {cell for stack in header for cell in stack}
    beside_m = letters & _UNCLEAR_BESIDE_M - ({"n"} if "m" in cells else set())  # as in x, n, m, q
    if "m" in letters and beside_m:
        return dict.fromkeys(letters, UNCLEAR)
    women = {"f": "female", "w": "female"}
    return women if cells & {"m", "M"} else women | {"m": "male"}


def _merged(name: str, stack: list[_Meaning], letters: Mapping[str, str]) -> Heading:
    """The heading of a column, from its cells in each row of the header."""
    meanings = [_with_letter_read(meaning, letters) for meaning in stack]
    sexes = {meaning.sex for meaning in meanings if meaning.sex}
    sex = next(iter(sexes - {"total"} or sexes), None)
    with_role = [meaning for meaning in meanings if meaning.role]
    if not with_role:
        return Heading(name, sex=sex)
    # Under `Deaths`, a `Rate` is a rate and a `Number` is deaths.
    order = ["age", "year", "sex", "open", "width", "probabilities", "rates", *MEASURES, "value"]
    role, form, *_ = min(with_role, key=lambda meaning: order.index(str(meaning.role)))
    if role in KEYS:
        return Heading(name, role, None, form)
    if role == "value" and len(stack) > 1:  # under a caption like `Deaths by age`
        role = measure_named(name) or role
    if names_another_quantity(name) or (role == "exposure" and _SHORT_UNITS.search(name)):
        form = Form.OTHER_QUANTITY
    elif form is Form.PLAIN and len(with_role) < len(meanings):
        form = Form.QUALIFIED
    return Heading(name, role, sex, form)


def _with_letter_read(meaning: _Meaning, letters: Mapping[str, str]) -> _Meaning:
    if meaning.letter is None:
        return meaning
    if meaning in _LONE_SYMBOLS:
        is_a_sex = meaning.letter in letters
        return _Meaning("value", sex=letters[meaning.letter]) if is_a_sex else meaning
    if meaning.letter in letters:
        return meaning._replace(sex=letters[meaning.letter])
    return meaning if meaning.form is Form.QUALIFIED else _Meaning()  # `Deaths (b)` has a footnote
