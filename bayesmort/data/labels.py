"""What one label of an age or a year says by itself.

A label is its numbers, and the words around them. Few words are understood here. The others are
kept, since the column that a label stands in often shows what they mean: see `reading.ages`.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

OLDEST_AGE = 150
LATEST_YEAR = 2999

# Full-width digits and letters as plain ones. Unicode's own folding would turn 12¹ into 121.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_MOST_WORDS = 8  # in a label. A longer text is a note.
_LONGEST_SHORTHAND = 50  # years in a period written like 1995-99

_FOOTNOTE = re.compile(r"(?<=.)(?: ?(?:[*†¹²³]+|\[[^\]]*\]|\((?:[^\d()+]+|\d)\))| \d\))$")
_CODE = re.compile(r"^[\w-]+: ?(?=\D*\d)")  # as in SDMX's Y_LT1: Less than 1 year
_WORD = re.compile(r"[\u3040-\u9fff\uac00-\ud7af>]|[^\W\d_\u3040-\u9fff\uac00-\ud7af]+")
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d+[-./ ]+{_MONTH}([-./ ]\d+)?|{_MONTH}[-./ ]+\d+|\d+[-./]\d+[-./]\d+( [\d:]+)?|[34]\d{{4}}"
)

_AGE = re.compile(
    r"(?P<before>\D*)(?P<first>\d{1,9})(?:[.,]0*)?"
    r"(?:(?P<between>\D*(?:[^\W\d]|[-~<]|\.\.)\D*)(?P<last>\d{1,9}))?(?P<after>\D*)"
)
_CUT = re.compile(r"\[(\d{1,9}), ?(\d{1,9}|inf)\)")  # R's and pandas's intervals
_AGE_WORDS = {"x", "y", "age", "aged", "ages", "year", "years", "yr", "yrs", "old", "of", "to"}
_UNDER = re.compile(r"<(?!=)|(?<![a-z])(under|less than|lt|unter|moins d[e']|menos de)(?![a-z])")
_UP_TO = re.compile(r"<=|≤|\bup to\b|\b(and|or|&) (under|younger|less)\b")
_AND_OVER = re.compile(
    r"\+|>=|≥|(?<![a-z])(plus(?! d)|ge)(?![a-z])|(\band|\bor|&) (over|older|above|more|up)\b"
    r"|\b(und (älter|mehr)|y más|i więcej)\b"
)
_SHORT_UNITS = re.compile(
    r"(?<![a-z])(months?|weeks?|days?|hours?|monate?|tage?|mois|jours?|mes(es)?|días?)\b"
)

# The day that starts, halves or ends a year, which a year's label may name.
_DAY = re.compile(
    r"(?<=\d{4})[-./](?:01[-./]01|06[-./]30|07[-./]01|12[-./]31)(?:[ t]00:00:00)?$"
    r"|^(?:0?1[-./]0?[17]|30[-./]0?6|31[-./]12|0?6/30|0?7/0?1|12/31)[-./] ?"
    r"|(?<!\d)(?:0?1|30|31)(?:st|th|er|\.)? ?(?:de )?[^\W\d]{3,}\.?(?: de)?(?=,? \d{4})"
    r"|[^\W\d]{3,}\.? (?:0?1|30|31)(?:st|th)?(?=,? \d{4})"
)
YEARS = re.compile(
    r"(?<![\d.,])(?P<first>[12]\d{3})"
    r"(?:(?:[-/_](?P<short>\d\d)|[^\d(,;]{1,12}(?P<last>[12]\d{3})))?(?!\d|[.,]\d)"
)
_BARE_YEARS = re.compile(r"(\d{1,9})(?:[.,]0*)?(?: ?(?:-|to|_) ?(\d{1,9}))?")
WITHIN_A_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?:[-_ ]?(?:[wmq]|week ?)\d\d?|-(?:0\d|1[0-2]))\b")

Bound = Literal["under", "up to", "and over"]


class Span(NamedTuple):
    """Whole years from `start`. `length` is None where the label gives the start alone."""

    start: int
    length: float | None

    @property
    def end(self) -> float:
        """Where the span ends, if a start alone stands for one year."""
        return self.start + (self.length or 1)


class Label(NamedTuple):
    """The parts of a label such as `65`, `1 to 4 years`, `under 1` or `100 vuotta täyttäneet`."""

    first: int
    last: int | None = None  # of a range
    bound: Bound | None = None  # In a range, `under` leaves out the last number.
    words: tuple[str, ...] = ()  # those that were not understood

    @property
    def span(self) -> Span:
        if self.last is not None:
            return Span(self.first, self.last - self.first + (self.bound != "under"))
        if self.bound == "and over":
            return Span(self.first, math.inf)
        if self.bound is not None:
            return Span(0, self.first + (self.bound == "up to"))
        return Span(self.first, None)


def tidied(label: object) -> str:
    """In lower case, with plain spaces and dashes."""
    plain = unicodedata.normalize("NFC", str(label)).translate(NARROW).replace("\u200b", "")
    text = " ".join(plain.lower().split()).lstrip("'")
    return re.sub("[‐‑‒–—−~〜\u00ad]", "-", text)


def without_footnote(label: object) -> str:
    return _FOOTNOTE.sub("", tidied(label))


def split_age(label: object) -> Label:
    """The parts of an age's label. Raises ValueError if it cannot be one."""
    text = _CODE.sub("", without_footnote(label))
    if not text:
        raise ValueError("the age is empty. If the row is a total, label it 'Total'")
    if _DATE.fullmatch(text):
        raise ValueError(
            f"the age '{label}' is a date. Excel turns ages like 1-4 and 10-14 into dates: "
            "format these cells as text, and type the ages again"
        )
    if _SHORT_UNITS.search(text):
        raise ValueError(f"the age '{label}' is not in years. Add up the first year of life")
    parts = _cut_interval(text) or _age_parts(text, tidied(label).rstrip("¹²³"))
    if parts is None or (parts.span.length is not None and parts.span.length < 1):
        raise ValueError(f"the age '{str(label)[:60]}' is not like 65, 1-4 or 110+")
    if parts.first > OLDEST_AGE or math.inf > parts.span.end > OLDEST_AGE + 1:
        raise ValueError(f"the age '{label}' is above {OLDEST_AGE}, which is the limit")
    return parts


def _cut_interval(text: str) -> Label | None:
    match = _CUT.fullmatch(text)
    if match is None:
        return None
    if match[2] == "inf":
        return Label(int(match[1]), bound="and over")
    return Label(int(match[1]), int(match[2]), "under")


def _age_parts(text: str, with_footnote: str) -> Label | None:
    match = _AGE.fullmatch(text)
    if match is None or match["before"].endswith((".", ",")) or match["before"] == "(":
        return None
    wording = " ".join(filter(None, match.group("before", "between", "after")))
    unknown = _AND_OVER.sub(" ", _UNDER.sub(" ", _UP_TO.sub(" ", wording)))
    words = [word for word in _WORD.findall(unknown) if word not in _AGE_WORDS]
    if len(words) > _MOST_WORDS:
        return None
    first = int(match["first"])
    if match["last"] is not None:
        excluded = _UNDER.search(match["between"])
        return Label(first, int(match["last"]), "under" if excluded else None, tuple(words))
    # A loose dash is a word too: 100- is from 100, and -14 is up to 14.
    if match["before"].strip() == "-":
        words.append("-#")
    if re.search(r"^ ?(-|\.\.+|…)[wxω]?( |$)|-$", match["after"]):
        words.append("#-")
    is_open = _AND_OVER.search(with_footnote)  # as in 85 (and over)
    return Label(first, None, _bound(text) or ("and over" if is_open else None), tuple(words))


def _bound(text: str) -> Bound | None:
    if _UP_TO.search(text):
        return "up to"
    if _UNDER.search(text):
        return "under"
    return None


def split_year(label: object) -> Label:
    """The parts of a year's label. Raises ValueError if it cannot be one."""
    text = re.sub(
        r"^(?:x|y|yr|year)[ _]?(?=\d)|(?<=\d{4})( ?[pr]|jj00)$", "", without_footnote(label)
    )
    text = _CODE.sub("", text) if re.match(r"(\d{4}): ?\1", text) else text
    text = re.sub(r"^([12])[,.' ](\d{3})\b", r"\1\2", text)  # a thousands separator
    parts = _year_parts(_DAY.sub("", text).strip())
    if parts is None and WITHIN_A_YEAR.search(text):
        raise ValueError(
            f"'{label}' is a week, a month or a quarter. Download the yearly table, or add up "
            "the deaths of each whole year"
        )
    if parts is None or parts.span.end <= parts.first:
        raise ValueError(f"the year '{str(label)[:60]}' is not like 1970 or 1970-1974")
    if parts.span.end - 1 > LATEST_YEAR:
        raise ValueError(f"the year '{label}' is after {LATEST_YEAR}, which is the limit")
    return parts


def _year_parts(text: str) -> Label | None:
    match = YEARS.search(text)
    if match is None:
        bare = _BARE_YEARS.fullmatch(text)
        return bare and Label(int(bare[1]), int(bare[2]) if bare[2] else None)
    rest = f"{text[: match.start()]} {text[match.end() :]}"
    words = tuple(_WORD.findall(rest))
    if re.search(r"[\d+<]|-$", rest) or len(words) > _MOST_WORDS:
        return None
    first = int(match["first"])
    if match["short"] is None:
        return Label(first, int(match["last"]) if match["last"] else None, words=words)
    later = (int(match["short"]) - first) % 100
    return Label(first, first + later, words=words) if later < _LONGEST_SHORTHAND else None


def parse_age(label: object) -> Span:
    """Read `65`, `1-4`, `110+`, `0 to 4 years`, `< 1 year`, `Y_GE85` and the like."""
    return split_age(label).span


@lru_cache(maxsize=65_536)
def parts_of(axis: str, label: str) -> Label | None:
    """The parts of a label of an `age` or a `year`, or None if it is no such label."""
    try:
        return split_age(label) if axis == "age" else split_year(label)
    except ValueError:
        return None


def start_of(axis: str, label: str) -> int:
    """The age or the year at which a label starts, or -1 if it is no such label."""
    parts = parts_of(axis, label)
    return -1 if parts is None else parts.span.start


def is_plain(axis: str, label: str) -> bool:
    """Whether this is a label of the axis, with no word that is not understood."""
    parts = parts_of(axis, label)
    return parts is not None and not parts.words


def span_label(start: int, length: float | None) -> str:
    """The plain label of a span of ages or years."""
    if length == math.inf:
        return f"{start}+"
    return str(start) if length in (None, 1) else f"{start}-{start + int(length or 1) - 1}"


def listing(labels: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short where it is long."""
    words = [str(label) for label in labels]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
