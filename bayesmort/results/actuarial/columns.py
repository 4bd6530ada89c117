"""The columns of a period or cohort life table, as quantities."""

from functools import partial

import numpy as np

from bayesmort.results.actuarial.lives import Lives
from bayesmort.results.actuarial.measures import Measure, Monotone, SelfBounding
from bayesmort.results.actuarial.table import Table
from bayesmort.results.lifetable.schedule import COLUMNS, Schedule
from bayesmort.results.quantity import Quantity, units

_SCALES = {
    "m": units.DEATH_RATE,
    "q": units.DEATH_PROBABILITY,
    "l": units.PER_RADIX,
    "d": units.PER_RADIX,
    "L": units.PER_RADIX,
    "T": units.PER_RADIX,
    "e": units.YEARS,
}


def column(lives: Lives, letter: str) -> Quantity:
    """The column with this letter, like `e`, at the ages and in the years of `lives`."""
    return lives.quantity(_measure(letter), COLUMNS[letter], _SCALES[letter])


def life_table(lives: Lives) -> Table:
    """All the columns, from the one age of `lives` upwards."""
    followed = lives.followed()
    basis = lives.basis
    age = basis.closing.shown[lives.rows[0]]
    first, last = (basis.periods.starts[position] for position in lives.columns[[0, -1]])
    years = f"{first}" if first == last else f"{first} to {last}"
    name = f"{'cohort' if lives.cohort else 'period'} life table from age {age} in {years}"
    columns = {letter: partial(column, followed, letter) for letter in COLUMNS}
    return Table(columns, name, basis.rates.warning, basis.rates.notes)


def _measure(letter: str) -> Measure:
    """m and q rise in every rate, l, L, T and e fall, and d does neither."""
    if letter == "d":
        return SelfBounding(_deaths)
    return Monotone(partial(_entry, letter), rising=letter in ("m", "q"))


def _entry(letter: str, schedule: Schedule, row: int) -> np.ndarray:
    return getattr(schedule, letter)[row]


def _deaths(same_side: Schedule, opposite_side: Schedule, row: int, side: int) -> np.ndarray:
    """d = l q rises in the group's own rate and falls in all earlier ones."""
    return opposite_side.l[row] * same_side.q[row]
