"""The spellings of ages, years and sexes."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

OLDEST_AGE = 150
LATEST_YEAR = 2999

# Full-width digits and letters as plain ones. Unicode's own folding would turn 12¹ into 121.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_SPELLINGS = {
    "male": "male, males, men, boys, m, man, mle, hommes, hombres, männlich, männer, mężczyźni",
    "female": "female, females, women, girls, f, w, woman, fmle, femmes, mujeres, weiblich, "
    "frauen, kobiety",
    "total": "total, both, t, b, all, both sexes, persons, all persons, btsx, ensemble, "
    "ambos sexos, insgesamt, ogółem",
}
_SEXES = {sex: spellings.split(", ") for sex, spellings in _SPELLINGS.items()}
# Those that are safe to look for within a heading or a title.
SEX_WORDS = {word: sex for sex in ("male", "female") for word in _SEXES[sex][:4]}
SEX_WORDS |= {"total": "total", "both": "total"}

_WHOLE = r"(\d{1,9})(?:[.,]0*)?"
_RANGE = re.compile(rf"{_WHOLE}(?: ?(?:-|to|_|bis|à|a) ?(\d{{1,9}}))?")
_OPEN = re.compile(
    rf"{_WHOLE} ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)"
    r"|und (?:älter|mehr)|(?:et|ou) plus|y más|i więcej)|(?:>=|≥|ge) ?(\d{1,9})"
)
_UNDER = re.compile(r"(?:<|under|less than|lt|unter|moins d[e']|menos de) ?(\d{1,9})")
_CUT = re.compile(r"\[(\d{1,9}), ?(\d{1,9}|inf)\)")  # R's and pandas's intervals
_AGE_WORDS = re.compile(
    r"^(?:y_?|x|age[ds]?[ _]?)(?=\d|[<>≥]|lt|ge|under)"
    r"|(?<![a-z])(?:years?|yrs?|y(?! más)|jahre?|ans?|años?|lata?)\b\.?( old| of age)?"
)
_FOOTNOTE = re.compile(r" ?(?:[*†¹²³]+|\[[^\]]*\]|\((?:[a-z ]+|\d)\))$")
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d+[-./ ]+{_MONTH}([-./ ]\d+)?|{_MONTH}[-./ ]+\d+|\d+[-./]\d+[-./]\d+( [\d:]+)?|[34]\d{{4}}"
)
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?( \D*)?|sum|all( ages| years)?|_t|insgesamt|ogółem|ensemble"
)
_UNKNOWN = re.compile(r"(age )?(unk|unknown|not stated|ns|not specified|unspecified)")


class Span(NamedTuple):
    """Whole years from `start`. `length` is None where the label gives the start alone."""

    start: int
    length: float | None


def _tidied(label: object) -> str:
    plain = unicodedata.normalize("NFC", str(label)).translate(NARROW).replace("\u200b", "")
    text = " ".join(plain.lower().split()).lstrip("'")
    return _FOOTNOTE.sub("", re.sub("[‐‑‒–—−]", "-", text))


def _range(text: str) -> Span | None:
    match = _RANGE.fullmatch(text)
    if match is None:
        return None
    start = int(match[1])
    if match[2] is None:
        return Span(start, None)
    last = int(match[2])
    if start >= 1000 and len(match[2]) == 2:  # 1995-99, 1998-02
        last = start + (last - start) % 100
    return Span(start, last - start + 1) if last >= start else None


def parse_age(label: object) -> Span:
    """Read `65`, `1-4`, `110+`, `0 to 4 years`, `< 1 year`, `Y_GE85` and the like."""
    if _DATE.fullmatch(_tidied(label)):
        raise ValueError(
            f"the age '{label}' is a date. Excel turns ages like 1-4 and 10-14 into dates: "
            "format these cells as text, and type the ages again"
        )
    text = " ".join(_AGE_WORDS.sub("", _tidied(label)).split())
    span = _range(text)
    if match := _OPEN.fullmatch(text):
        span = Span(int(match[1] or match[2]), math.inf)
    elif (match := _UNDER.fullmatch(text)) and int(match[1]):
        span = Span(0, int(match[1]))
    elif (match := _CUT.fullmatch(text)) and float(match[2]) > int(match[1]):
        span = Span(int(match[1]), float(match[2]) - int(match[1]))
    if not _tidied(label):
        raise ValueError("the age is empty. If the row is a total, label it 'Total'")
    if span is None:
        raise ValueError(f"the age '{str(label)[:60]}' is not like 65, 1-4 or 110+")
    if span.start > OLDEST_AGE or math.inf > (span.length or 1) > OLDEST_AGE + 1 - span.start:
        raise ValueError(f"the age '{label}' is above {OLDEST_AGE}")
    return span


def parse_year(label: object) -> Span:
    """Read `1970`, `1970-1974`, R's `X1970`, or the date of a year's start or middle."""
    text = re.sub(r"^(?:x|y|yr|year)[ _]?(?=\d)|(?<=\d{4}) ?[pr]$", "", _tidied(label))
    text = re.sub(r"^([12])[,.' ](\d{3})\b", r"\1\2", text)  # a thousands separator
    span = _range(re.sub(r"(?<=^\d{4})-(?:01-01|06-30|07-01)(?: 00:00:00)?$", "", text))
    if span is None:
        raise ValueError(f"the year '{str(label)[:60]}' is not like 1970 or 1970-1974")
    if span.start + (span.length or 1) - 1 > LATEST_YEAR:
        raise ValueError(f"the year '{label}' is after {LATEST_YEAR}")
    return span


def parse_sex(label: object) -> str:
    """Read a sex as `male`, `female` or `total`."""
    for sex, spellings in _SEXES.items():
        if _tidied(label).rstrip(".") in spellings:
            return sex
    raise ValueError(f"the sex '{label}' is not male, female or total")


def is_label(axis: str, label: object) -> bool:
    """Whether this reads as an `age`, or as a `year`."""
    return _is_label(axis, str(label))


@lru_cache(maxsize=4096)
def _is_label(axis: str, label: str) -> bool:
    try:
        (parse_age if axis == "age" else parse_year)(label)
    except ValueError:
        return False
    return True


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(_tidied(label).rstrip(":")))


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.fullmatch(_tidied(label)))


def span_label(start: int, length: float | None) -> str:
    """The inverse of `parse_age` and `parse_year`."""
    if length == math.inf:
        return f"{start}+"
    return str(start) if length in (None, 1) else f"{start}-{start + int(length or 1) - 1}"


def listing(labels: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short where it is long."""
    words = [str(label) for label in labels]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
