"""What a title, a name or a heading says of its numbers: their measure, sex, unit and date."""

import re

from bayesmort.data.reading.sheet import text_of
from bayesmort.data.reading.vocabulary import MEASURE_WORDS, OTHER_QUANTITIES, SEX_WORDS, words

PER = re.compile(
    r"(?:\bper|/)[ _]?(10{2,6}(?![,. ]?\d|k)|10{0,2}(?:[,.' ]000)+|100k|thousand|mille|million"
    r"|hundred thousand|cent\b)|(‰|%)",
    re.IGNORECASE,
)
_SIZES = {"thousand": 1e3, "mille": 1e3, "‰": 1e3, "100k": 1e5, "hundred thousand": 1e5}
_SIZES |= {"million": 1e6, "cent": 100, "%": 100}
_THOUSANDS = r"(?:thousands?|millions?|tausend|tsd|milliers|migliaia|tusen|tys|тыс)\b"
_ZEROS = r"(?:'?000s?|1[,. ]?000s?)"
MULTIPLE = re.compile(
    rf"(?:\b(?:in|en|i|w|в) |[(\[]|, (?!\w+ of\b)){_THOUSANDS}"
    rf"|^(?:units?:? )?{_THOUSANDS}(?:(?: of)? pe\w+)?$|千人"
    rf"|(?<=[a-z] )thousands$|\ben miles\b|\(miles\b|[(\[](?:in |x ?)?{_ZEROS}[)\]]"
    rf"|(?:\bin |\bx ?|^units?:? ){_ZEROS}(?: persons)?$",
    re.IGNORECASE,
)
_JANUARY = r"(?:jan|enero|gennaio|stycz|tammi|ledn|январ)[^\W\d]*"
_DECEMBER = r"(?:d[eéi][csz]|grud|joulu|prosin|декабр|xii\b)[^\W\d]*"
CENSUS_DAYS = {
    "january": re.compile(
        rf"(?<![\d.])0?1(?:st|er|[.°º])?[ _-]?(?:de |of )?{_JANUARY}"
        rf"|(?<![a-z]){_JANUARY}\.?[ _]?0?1(?:st)?(?!\d)"
        r"|(?:\b(?:am|per|den|k) 0?1\. ?0?1\.|\b01\.01\.|(?<=population )1\.1\.)"
        r"|^0?1[./]0?1[./](?=\d{4})"
        r"|(?:beginning|start) of (?:the )?(?:year|period)|jahres(?:anfang|beginn)|年初|pjan",
        re.IGNORECASE,
    ),
    "december": re.compile(
        rf"(?<!\d)31(?:st|\.)?[ _-]?(?:de |of )?{_DECEMBER}"
        rf"|(?<![a-z]){_DECEMBER}\.?[ _]?31(?:st)?(?!\d)"
        r"|(?<![\d.])(?:31[./] ?12|12/31)(?!\d)|(?<=\d{4})-12-31"
        r"|end of (?:the )?(?:year|period)|year[ _-]?end|jahresende|年末",
        re.IGNORECASE,
    ),
}
_AN_AVERAGE = re.compile(
    r"\b(mid[ _-]?(year|\d{4})|mean|average|1(st)? ?july|july ?1|30(th)? june|june 30)(?![a-z\d])"
    r"|durchschnitt|medelfolk|moyenne",
    re.IGNORECASE,
)
# From these words on, a line's dates are not those of its counts.
_OTHER_DATES = re.compile(
    r"modified|updated?|extracted|exported|created|published|released|retrieved|stand:|census of"
    r"|\bage (on|at) ",
    re.IGNORECASE,
)
_BY_LETTER = {"m": "male", "f": "female"}
_SEX_LETTER = re.compile(r"(?:(?<=[_ -])|(?<=[a-z]{2}))[MF](?=$|[_ .-])|(?<=[a-z]{2}_)[mf]$|^[MF]$")
_NUMBERED_BY_LETTER = re.compile(
    r"\b(table|tab|sheet|part|appendix|annex|figure)[ _-]?[A-Z]\b", re.IGNORECASE
)
REFERENCE = re.compile(r"\bsee\b|\b(is|are) (\w+ )?in (table|sheet)", re.IGNORECASE)  # to another


def measure_named(text: str) -> str | None:
    """What a title or a name says that its table holds, if it says one thing."""
    plain = " ".join(words(re.sub(r"(?<=[a-zA-Z])(?=\d)", " ", text)))
    measures = [kind for kind, word in MEASURE_WORDS.items() if re.search(rf"\b({word})\b", plain)]
    if measures and measures[0] in ("probabilities", "rates"):
        return measures[0]
    if "deaths" in measures and stated_size(text):
        return "rates"
    return measures[0] if len(measures) == 1 else None


def names_another_quantity(text: str) -> bool:
    """Whether it has a word like `expected` or `initial`."""
    return not OTHER_QUANTITIES.isdisjoint(words(text))


def sex_named(text: str) -> str | None:
    """The sex that a line names. It is `total` if it names both."""
    sexes = {SEX_WORDS[word] for word in words(text) if word in SEX_WORDS}
    if letter := re.fullmatch(r"(?:sex|gender) ([mf])", " ".join(words(text))):
        return _BY_LETTER[letter[1]]
    if len(sexes) > 1 or re.search(r"\b(both|all) sexes\b", " ".join(words(text))):
        return "total"
    return sexes.pop() if sexes else None


def sex_of_name(name: str) -> str | None:
    """The sex that a name gives by a word, or by a letter as in `mxF` and `Tables_M`."""
    letters = set(map(str.lower, _SEX_LETTER.findall(_NUMBERED_BY_LETTER.sub("", name))))
    by_letter = _BY_LETTER[letters.pop()] if len(letters) == 1 else None
    return sex_named(name) or by_letter


def stated_size(text: str) -> set[float]:
    """The numbers in phrases like `per 1,000`."""
    sizes = (size or sign for size, sign in PER.findall(text_of(text).lower().replace("_", " ")))
    return {_SIZES.get(size) or float(re.sub(r"\D", "", size)) for size in sizes}


def stated_multiple(text: str) -> float | None:
    """1000 for counts that are `in thousands`, and so on."""
    phrase = MULTIPLE.search(text)
    if phrase is None:
        return None
    return 1e6 if "million" in phrase[0].lower() else 1e3


def census_day(text: str) -> str | None:
    """When a line says that people were counted: `january`, `december` or `mid-year`."""
    about_the_counts = _OTHER_DATES.split(text)[0]
    if _AN_AVERAGE.search(about_the_counts):
        return "mid-year"
    days = [day for day, said in CENSUS_DAYS.items() if said.search(about_the_counts)]
    return days[0] if len(days) == 1 else None
