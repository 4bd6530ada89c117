"""What headings and titles say: the usual names of columns, of sexes and of units."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from bayesmort.data.labels import SEX_WORDS
from bayesmort.data.reading.options import MEASURES, Options
from bayesmort.data.reading.sheet import text_of

# A name in an earlier group wins over one in a later group.
_NAMES = {
    "year": (
        "year, period",
        "years, calendar year, time, time period, yr, year of death, year id, ref date, "
        "jahr, annee, ano, anno, rok, jaar",
        "year code, t, date",
    ),
    "age": (
        "age, age group",
        "ages, age groups, agegrp, age grp, age band, age class, age interval, age name, "
        "age at death, age years, age in years, single year ages, five year age groups, "
        "ten year age groups, alter, edad, eta, wiek, leeftijd",
        "age code, age start, single year ages code, x",
    ),
    "sex": (
        "sex, gender",
        "sex name, geschlecht, sexe, sexo, plec",
        "sex code, gender code, sex id",
    ),
    "deaths": (
        "deaths",
        "death, number of deaths, no of deaths, death count, death counts, n deaths, dth, dths, "
        "total deaths, observed deaths, sterbefalle, deces, defunciones, zgony",
        "d, dx, dxt, ndx",
    ),
    "exposure": (
        "exposure, exposures, person years",
        "exposure to risk, exposed to risk, central exposure, pyears, pyrs, py, expo, expos",
        "e, ex, ext, etr",
    ),
    "population": (
        "population",
        "pop, popn, populations, population size, mid year population, bevolkerung, ludnosc",
    ),
    "rates": (
        "rate, rates, mx, nmx, mxt, death rate, death rates, mortality rate, mortality rates, "
        "central death rate, asdr",
        "crude rate, mortality, m",
    ),
    "probabilities": (
        "qx, nqx, qxt, probability, probabilities, death probability, death probabilities, "
        "probability of death, probability of dying",
        "q",
    ),
    "value": ("value, obs value, val", "count, number"),
}
_RANKS = {
    name.replace(" ", ""): (role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split(", ")
}
_PER = re.compile(
    r"(?:\bper|/)[ _]?(10{2,6}(?![,. ]?\d|k)|10{0,2}(?:[,.' ]000)+|100k|thousand|mille|million"
    r"|hundred thousand|cent\b)|(‰|%)"
)
_SIZES = {"thousand": 1e3, "mille": 1e3, "‰": 1e3, "100k": 1e5, "hundred thousand": 1e5}
_SIZES |= {"million": 1e6, "cent": 100, "%": 100}
_JANUARY = re.compile(r"\b(?:on |at )?(?:0?1(?:st)? ?jan(?:uary)?|jan(?:uary)? ?0?1(?:st)?)\b")
_MULTIPLE = re.compile(
    r"(?:\bin |[(\[]|, (?!\w+ of\b))(thousands|millions)\b"
    r"|[(\[](?:in |x ?)?(?:'?000s?|1[,. ]?000s?)[)\]]"
)
_MEASURE_WORDS = {
    "probabilities": r"probabilit(y|ies)|n?qxt?",
    "rates": r"rates?|n?mxt?",
    "exposure": r"exposures?|exposed|person years|ext",
    "population": r"populations?|pop",
    "deaths": r"deaths?|dxt?",
}


def words(cell: object) -> str:
    """Lower-case words without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text_of(cell).lower().replace("ł", "l"))
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


@lru_cache(maxsize=4096)
def _meaning(heading: str) -> tuple[str, str | None, int] | None:
    """A heading's role, its sex if it names one, and its rank. Units and footnotes rank lower."""
    whole = words(heading)
    if found := _RANKS.get(whole.replace(" ", "")):
        return found[0], None, 2 * found[1]
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", _PER.split(heading.lower().replace("_", " "))[0])
    parts = re.sub(r" ?\d$", "", _JANUARY.sub("", words(bare))).split()
    sexes = [SEX_WORDS[part] for part in parts if part in SEX_WORDS]
    rest = "".join(part for part in parts if part not in SEX_WORDS)
    role, rank = _RANKS.get(rest, ("value" if sexes and rest in ("", "sexes") else "", 0))
    if role in ("deaths", "value") and _PER.search(heading.lower().replace("_", " ")):
        role = "rates"
    if not role or len(sexes) > 1 or (sexes and role not in (*MEASURES, "value")):
        return None
    return role, sexes[0] if sexes else None, 2 * rank + 1


def find_columns(header: Sequence[object], options: Options) -> dict[tuple[str, str], list[int]]:
    """The best positions for each role and sex. The sex is empty where the heading has none."""
    names = [words(cell) for cell in header]
    named = {text_of(name).lower(): role for role, name in options.columns.items()}
    # In a life table, d and e are not the population's deaths and exposures.
    misleading = {"d", "dx", "ndx", "e", "ex"} if {"lx", "l x", "tx"} & set(names) else set()
    if not {"d", "dx", "dxt", "deaths"} & set(names):
        misleading |= {"e", "ex"}
    ranked: dict[tuple[str, str], dict[int, list[int]]] = {}
    for position, cell in enumerate(header):
        heading = text_of(cell)
        meaning = None if names[position].replace(" ", "") in misleading else _meaning(heading)
        if heading.lower() in named:
            meaning = named[heading.lower()], None, -1
        if meaning is not None:
            role, sex, rank = meaning
            ranked.setdefault((role, sex or ""), {}).setdefault(rank, []).append(position)
    return {key: ranks[min(ranks)] for key, ranks in ranked.items()}


def measure_named(text: str) -> str | None:
    """What a title or a name says that its table holds, if it says one thing."""
    plain = words(re.sub(r"(?<=[a-zA-Z])(?=\d)|(?<=[a-z])(?=[A-Z][a-z])", " ", text))
    found = [kind for kind, word in _MEASURE_WORDS.items() if re.search(rf"\b({word})\b", plain)]
    if found and found[0] in ("probabilities", "rates"):
        return found[0]
    if "deaths" in found and stated_size(text):
        return "rates"
    return found[0] if len(found) == 1 else None


def sex_named(text: str) -> str | None:
    """The one sex that a title names."""
    found = {SEX_WORDS.get(word) for word in words(text).split()} - {None, "total"}
    return found.pop() if len(found) == 1 else None


def stated_size(text: str) -> set[float]:
    """The numbers in phrases like `per 1,000`."""
    found = (size or sign for size, sign in _PER.findall(text_of(text).lower().replace("_", " ")))
    return {_SIZES.get(size) or float(re.sub(r"\D", "", size)) for size in found}


def says_january(text: str) -> bool:
    return bool(_JANUARY.search(words(text)) or re.search("Population size.*Last modified", text))


def stated_multiple(text: str) -> float | None:
    """1000 for counts that are `in thousands`, and so on."""
    found = _MULTIPLE.search(text.lower())
    return None if found is None else 1e6 if found[1] == "millions" else 1e3
