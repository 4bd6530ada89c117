"""Data in words, for `repr`, notebooks and the report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesmort.data.labels import listing
from bayesmort.data.measurements import real_values
from bayesmort.display.html.summary import Summary
from bayesmort.display.html.tables import TextTable
from bayesmort.display.labels import count_of

if TYPE_CHECKING:
    from bayesmort.data.mortality import MortalityData
    from bayesmort.data.populations import Populations

_MOST_MEMBERS = 12  # that are listed without a click
_RATES_ALONE = "rates alone, without deaths or exposures: models weigh all cells equally"


def data_text(data: "MortalityData", columns: Sequence[str]) -> str:
    """What `repr` shows. `columns` are the sentences on which columns were read."""
    ages = data.age_groups.labels
    years = data.periods.labels
    step = "years" if data.periods.step == 1 else f"periods of {data.periods.step} years"
    lines = [
        f"MortalityData: {data.title}",
        f"ages {ages[0]} to {ages[-1]} ({len(ages)} groups)",
        f"years {years[0]} to {years[-1]} ({len(years)} {step})",
        _totals(data),
        *columns,
        *_gaps(data),
        *data.notes,
    ]
    return "\n  ".join(lines)


def data_summary(data: "MortalityData", columns: Sequence[str]) -> Summary:
    """What a notebook shows. `columns` are the sentences on which columns were read."""
    facts = extent(data)
    notes = [*columns, *_gaps(data), *data.notes]
    if data.has_counts:
        for heading, counts in {"Deaths": data.deaths, "Person-years": data.exposure}.items():
            if counts.count():
                facts[heading] = f"{counts.sum().item():,.0f}"
    else:
        notes.insert(0, f"{_RATES_ALONE.capitalize()}.")
    return Summary(f"MortalityData: {data.title}", facts, notes=notes)


def populations_text(populations: "Populations") -> str:
    """What `repr` shows."""
    rows = _member_table(populations).rows
    lines = [
        f"{label}: ages {ages}, years {years}, {deaths}" for label, ages, years, deaths in rows
    ]
    if len(lines) > _MOST_MEMBERS:
        lines[_MOST_MEMBERS - 1 :] = [f"and {len(lines) - _MOST_MEMBERS + 1} more"]
    return "\n  ".join([f"Populations: {populations.title}", *lines, *_notes_on(populations)])


def populations_summary(populations: "Populations") -> Summary:
    """What a notebook shows."""
    return Summary(
        f"Populations: {populations.title}",
        extent(populations),
        _member_table(populations),
        _notes_on(populations),
        is_folded=len(populations) > _MOST_MEMBERS,
    )


def by_member(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """Each distinct sentence once, after the members that have it unless they all do."""
    holders: dict[str, list[str]] = {}
    for label, of_member in sentences.items():
        for sentence in dict.fromkeys(of_member):
            holders.setdefault(sentence, []).append(label)
    return [
        sentence if len(labels) == len(sentences) else f"{listing(map(repr, labels))}: {sentence}"
        for sentence, labels in holders.items()
    ]


def warning_of(warnings: Mapping[str, str | None]) -> str | None:
    """The members' warnings as one, or None if none has any."""
    sentences = {label: [warning] if warning else [] for label, warning in warnings.items()}
    return " ".join(by_member(sentences)) or None


def extent(data: "MortalityData | Populations") -> dict[str, str]:
    """The facts `Ages` and `Years` of a summary."""
    ages = data.age_groups.labels
    years = data.periods.labels
    step = "year" if data.periods.step == 1 else "period"
    return {
        "Ages": f"{ages[0]} to {ages[-1]} ({count_of(len(ages), 'group')})",
        "Years": f"{years[0]} to {years[-1]} ({count_of(len(years), step)})",
    }


def _member_table(populations: "Populations") -> TextTable:
    rows = []
    for label, data in zip(populations.labels, populations.values(), strict=True):
        ages = data.age_groups.labels
        years = data.periods.labels
        size = f"{np.nansum(data.deaths.values):,.0f} deaths" if data.has_counts else "rates alone"
        rows.append([label, f"{ages[0]} to {ages[-1]}", f"{years[0]} to {years[-1]}", size])
    return TextTable("Members", ["Population", "Ages", "Years", "Size"], rows, label_count=3)


def _notes_on(populations: "Populations") -> list[str]:
    """The members' own notes, and their gaps. Each member's `repr` has all of its own."""
    members = dict(zip(populations.labels, populations.values(), strict=True))
    notes = by_member({label: data.notes for label, data in members.items()})
    gaps = by_member({label: _gaps(data) for label, data in members.items()})
    if len(gaps) > _MOST_MEMBERS:
        count = sum(bool(_gaps(data)) for data in members.values())
        gaps = [f"{count} members have cells that are missing or have no deaths. Print one to see."]
    return gaps + notes


def _totals(data: "MortalityData") -> str:
    if not data.has_counts:
        return _RATES_ALONE
    deaths = f"{np.nansum(data.deaths.values):,.0f} deaths"
    exposure = data.exposure.values
    if np.isnan(exposure).all():
        return deaths
    return f"{deaths} in {np.nansum(exposure):,.0f} person-years"


def _gaps(data: "MortalityData") -> list[str]:
    """Sentences on the cells and periods that are out of the ordinary."""
    deaths = data.deaths.values
    # A measure that is absent altogether, as exposures may be, makes no cell missing.
    measures = [cells for cells in real_values(data).values() if not np.isnan(cells).all()]
    is_missing = np.isnan(sum(measures) if measures else deaths)
    is_unexposed = ~is_missing & (data.exposure.values == 0)
    odd_cells = {
        "with no deaths": data.observed.values & (deaths == 0),
        "missing, which models leave out": is_missing,
        "with no exposure, which models leave out": is_unexposed,
        "with deaths but no exposure": is_unexposed & (deaths > 0),
        "with a rate of 0, which models leave out": ~is_missing & np.isnan(deaths),
    }
    is_short = data.periods.lengths < data.periods.step
    odd_years = {
        "Missing years": is_missing.all(axis=0),
        "Short periods, which models treat as a full step": is_short,
    }
    labels = np.array(data.periods.labels)
    sentences = []
    for kind, is_odd in odd_cells.items():
        if is_odd.any():
            sentences.append(f"Cells {kind}: {is_odd.sum():,}.")
    for kind, is_odd in odd_years.items():
        if is_odd.any():
            sentences.append(f"{kind}: {listing(labels[is_odd])}.")
    return sentences
