"""The spellings of ages, years and sexes."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

OLDEST_AGE = 150
LATEST_YEAR = 2999

_SPAN = re.compile(r"(\d+)(?:\.0*)?(?:\s*(\+)|\s*[-–]\s*(\d+))?")
_SEXES = {
    "male": ("male", "males", "m", "men"),
    "female": ("female", "females", "f", "women"),
    "total": ("total", "t", "both", "all"),
}


class Span(NamedTuple):
    """Whole years from `start`. `length` is None where the label gives the start alone."""

    start: int
    length: float | None


def _parse_span(label: object) -> Span | None:
    match = _SPAN.fullmatch(str(label).strip())
    if match is None:
        return None
    start, plus, last = int(match[1]), match[2], match[3]
    if last is None:
        return Span(start, math.inf if plus else None)
    return Span(start, int(last) - start + 1) if int(last) >= start else None


def parse_age(label: object) -> Span:
    """Read `65`, `1-4` or `110+`."""
    span = _parse_span(label)
    if span is None:
        raise ValueError(f"the age '{label}' is not like 65, 1-4 or 110+")
    if span.start > OLDEST_AGE:
        raise ValueError(f"the age '{label}' is above {OLDEST_AGE}")
    return span


def parse_year(label: object) -> Span:
    """Read `1970` or `1970-1974`."""
    span = _parse_span(label)
    if span is None or span.length == math.inf:
        raise ValueError(f"the year '{label}' is not like 1970 or 1970-1974")
    if span.start > LATEST_YEAR:
        raise ValueError(f"the year '{label}' is after {LATEST_YEAR}")
    return span


def parse_sex(label: object) -> str:
    """Read a sex as `male`, `female` or `total`."""
    for sex, spellings in _SEXES.items():
        if str(label).strip().lower() in spellings:
            return sex
    raise ValueError(f"the sex '{label}' is not male, female or total")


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
