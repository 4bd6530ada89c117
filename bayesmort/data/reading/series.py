"""Which columns have the numbers to read.

Every column that could fill a role is a rival of the others for it. One is read only if the user
named it, if the file's words rule the others out, or if they all have the same numbers.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from bayesmort.data.labels import OLDEST_AGE, listing, parts_of
from bayesmort.data.reading.captions import Part, best_reading
from bayesmort.data.reading.headings import UNCLEAR, Form, Heading, rivals
from bayesmort.data.reading.keys import distinct_names
from bayesmort.data.reading.layout import Layout
from bayesmort.data.reading.numerals import rough_numbers
from bayesmort.data.reading.options import BASES, MEASURES, Options, option
from bayesmort.data.reading.sheet import Block, text_of
from bayesmort.data.reading.titles import names_another_quantity, stated_size
from bayesmort.data.reading.vocabulary import words

_COMPARED = 2000  # rows in which two columns are compared
_NEARLY = 0.1  # a mid-year population is this near to its exposure
_GROUP_WIDTHS = (0.4, 50)  # q / m is about the width of its age group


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


def chosen_series(layout: Layout, choice: Choice) -> list[Series]:
    """One series for each measure and sex to be read."""
    everything = _wide_series(layout) if layout.across else _long_series(layout, choice)
    named = {each.role for each in everything if each.is_named}
    available = [
        each
        for each in everything
        if each.is_named
        or (each.role not in named and each.heading.form is not Form.OTHER_QUANTITY)
    ]
    reading = best_reading({each.role for each in available}, choice.options, choice.part)
    reading = reading or ("value",)
    _check_other_quantities(everything, available, reading, choice)
    candidates = [each for each in available if each.role in reading]
    if not candidates:
        absent = "'exposure' or 'population'" if choice.part == "base" else "'deaths' or 'rates'"
        raise choice.block.place.error(
            f"there is no column {absent}. It has: {listing(choice.block.names, 12)}. "
            f"Name one with {option('columns')}"
        )
    by_role = defaultdict(list)
    for each in _of_the_sex(candidates, reading, choice):
        by_role[each.role, each.heading.sex].append(each)
    chosen = [_the_one(group, layout, choice) for group in by_role.values()]
    _check_passed_over(chosen, [each for each in available if each.role not in reading], choice)
    return chosen


def _wide_series(layout: Layout) -> list[Series]:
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


def _long_series(layout: Layout, choice: Choice) -> list[Series]:
    series = [Series(layout.headings[at], [at]) for at in layout.values]
    series = [each for each in series if each.columns[0] not in choice.keys.values()]
    functions = _life_table_functions(series, choice)
    return [each for each in series if each.columns[0] not in functions]


def _life_table_functions(series: list[Series], choice: Choice) -> set[int]:
    """The columns whose symbols do not mean the population's counts or rates.

    A life table's d is its own deaths, and its e is an expectation. Beside them D and E are counts,
    but only as a pair, since D and M without E are an actuary's commutation columns.
    """
    header = " ".join(choice.block.names).replace("_", " ")
    is_life_table = re.search(r"\b(n?l|[tn])\W?x\b", header, re.IGNORECASE) is not None
    has_two_cases = re.search(r"\bn?[lqm]\W?x\b", header) is not None

    def is_a_count(each: Series) -> bool:
        if each.heading.form is not Form.SYMBOL or not is_life_table:
            return True
        if each.role == "exposure":
            return bool((_numbers(each, choice) > OLDEST_AGE).any())
        return has_two_cases and re.search(r"\bD(\W?x|\b)", each.heading.name) is not None

    roles = {each.role for each in series if each.role in ("deaths", *BASES) and is_a_count(each)}
    probabilities = [each for each in series if each.role == "probabilities"]

    def is_a_function(each: Series) -> bool:
        if each.heading.form is not Form.SYMBOL:
            return False
        if each.role == "rates":
            is_capital = re.search(r"\bM(\W?x|\b)", each.heading.name) is not None
            return is_capital and _differs_from_q(each, probabilities, choice)
        if each.role == "exposure":
            return not is_a_count(each) or ("deaths" not in roles and choice.part != "base")
        if each.role == "deaths":
            return not is_a_count(each) or (is_life_table and roles.isdisjoint(BASES))
        return False

    return {each.columns[0] for each in series if is_a_function(each)}


def _differs_from_q(rates: Series, series: Sequence[Series], choice: Choice) -> bool:
    """Whether the table has probabilities of dying, which these cannot be the rates of."""
    for other in series:
        is_its_partner = other.role == "probabilities" and other.heading.sex == rates.heading.sex
        has_a_unit = stated_size(f"{rates.heading.name} {other.heading.name}")
        if is_its_partner and not has_a_unit:
            widths = _ratios(other, rates, choice)
            is_a_width = (_GROUP_WIDTHS[0] < widths) & (widths < _GROUP_WIDTHS[1])
            return bool(2 * is_a_width.sum() < (_numbers(other, choice) > 0).sum())
    return False


def _check_other_quantities(
    everything: list[Series], available: list[Series], reading: Sequence[str], choice: Choice
) -> None:
    """Expected deaths or an initial exposure, where the table lacks the real thing."""
    if len(reading) > 1 or (choice.part != "all" and reading != ("value",)):
        return
    if "rates" in reading or "probabilities" in reading:
        return
    roles = {each.role for each in available}
    for each in everything:
        if each.role in roles:
            continue
        name = each.heading.name
        needed = f"the observed {each.role}"
        if "initial" in words(name):
            needed = "the central exposure, which is the initial one less half the deaths"
        raise choice.block.place.error(
            f"it has '{name}', but the models need {needed}. Add that column, or name it with "
            f"{option('columns')}"
        )


def _of_the_sex(candidates: list[Series], reading: Sequence[str], choice: Choice) -> list[Series]:
    """Beside columns for men or women, those that name no sex are for both."""
    place, asked = choice.block.place, choice.options.sex
    sexes = {each.heading.sex for each in candidates}
    names = listing((f"'{each.heading.name}'" for each in candidates), 12)
    if UNCLEAR in sexes:
        raise place.error(
            f"it is not clear which sex these columns are for: {names}. Say what the letters mean "
            f"with {option('sex_codes')}, like h=male,m=female"
        )
    are_the_sexes_named = all(each.is_named for each in candidates if each.heading.sex)

    def suits_any_sex(each: Series) -> bool:
        """A plain column does if the user named it, or named its partner that has a sex."""
        return each.heading.sex is None and (each.is_named or are_the_sexes_named)

    def for_sex(sex: str | None, *also: str | None) -> list[Series]:
        """Its series, or none unless there is one for each measure."""
        found = [
            each._replace(heading=each.heading._replace(sex=sex))
            for each in candidates
            if suits_any_sex(each) or each.heading.sex in (sex, *also)
        ]
        return found if {each.role for each in found} == set(reading) else []

    present = [sex for sex in ("female", "male") if sex in sexes and for_sex(sex)]
    is_for_all = sexes == {None} or (sexes <= {None, "total"} and reading != ("value",))
    if "sex" in choice.keys or is_for_all:
        found = for_sex(None, "total")
    elif asked == "total":
        by_sex = for_sex("female") + for_sex("male") if len(present) == 2 else []
        found = for_sex("total", None) or by_sex
    elif asked is not None:
        found = for_sex(asked) if asked in sexes else []
    else:
        only = sexes - {None}
        found = for_sex(None) or (for_sex(*only) if len(only) == 1 else [])
    if found:
        return found
    stated = sorted(sex for sex in sexes if sex and for_sex(sex))
    if stated and "sex" not in choice.keys:
        wish = (
            f"choose one with {option('sex')}" if asked is None else f"there are none for {asked}"
        )
        raise place.error(f"it has columns for {' and '.join(stated)} ({names}): {wish}")
    raise place.error(
        f"it is not clear which sex these columns are for: {names}. "
        f"Name those to read with {option('columns')}"
    )


def _the_one(group: list[Series], layout: Layout, choice: Choice) -> Series:
    """The only series for a role, or the first of several that have the same cells."""
    first, body = group[0], choice.block.body

    def cells(series: Series) -> list[str]:
        return list(map(text_of, body[series.columns].to_numpy(object).ravel()))

    if all(cells(other) == cells(first) for other in group[1:]):
        return first
    role = first.role
    if role == "value":
        role = choice.stated or ("exposure" if choice.part == "base" else "deaths")
    if layout.across:
        raise rivals(role, [each.heading.name for each in group], choice.block.place)
    names = distinct_names([each.columns[0] for each in group], choice.block)
    raise rivals(role, names, choice.block.place)


def _check_passed_over(chosen: list[Series], others: list[Series], choice: Choice) -> None:
    """A column of another kind is a rival too, if it could stand in and says something else."""
    is_one_measure = len({each.role for each in chosen}) == 1
    for series, other in product(chosen, others):
        if series.is_named or (other.role == "value" and not is_one_measure):
            continue
        if _contradicts(series, other, choice):
            name, other_name = series.heading.name, other.heading.name
            role = choice.stated or series.role if other.role == "value" else other.role
            raise choice.block.place.error(
                f"either '{name}' or '{other_name}' could be read, and they do not agree. Give "
                f"{option('columns', {series.role: name})}, or else "
                f"{option('columns', {role: other_name})}"
            )


def _contradicts(series: Series, other: Series, choice: Choice) -> bool:
    sex, other_sex = series.heading.sex, other.heading.sex
    if (series.role, other.role) == ("exposure", "population"):
        is_its_sex = (sex or "total") == (other_sex or "total")
        return is_its_sex and not _is_its_exposure(series, other, choice)
    if (series.role, other.role) == ("rates", "probabilities"):
        return choice.options.holds is None and _differs_from_q(series, [other], choice)
    could_be_read = other.role == "value" and (choice.stated is not None or choice.part != "all")
    is_their_total = sex is not None and other_sex == "total"
    if not could_be_read or is_their_total:
        return False
    return bool(np.isfinite(_numbers(other, choice)).any())


def _is_its_exposure(exposure: Series, population: Series, choice: Choice) -> bool:
    """Whether the exposure is about the population, times the length of a period."""
    lengths = {1.0}
    if "year" in choice.keys:
        label = parts_of("year", text_of(choice.block.body[choice.keys["year"]].iloc[0]))
        if label is not None and label.last is not None:
            lengths = {label.span.end - label.first, label.span.end - label.first - 1}
    lengths.add(choice.options.period_length or 1)
    ratios = _ratios(exposure, population, choice)
    return not ratios.size or any(abs(np.median(ratios) - n) < _NEARLY * n for n in lengths)


def _numbers(series: Series, choice: Choice) -> np.ndarray:
    return rough_numbers(choice.block.body[series.columns[0]].iloc[:_COMPARED], choice.options)


def _ratios(one: Series, other: Series, choice: Choice) -> np.ndarray:
    """One over the other, in the rows where both are positive."""
    top, bottom = _numbers(one, choice), _numbers(other, choice)
    known = (top > 0) & (bottom > 0) & np.isfinite(top) & np.isfinite(bottom)
    return top[known] / bottom[known]
