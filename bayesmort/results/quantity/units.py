"""The units of quantities, and the labels of their cells."""

from typing import NamedTuple

from bayesmort.display.labels import RATE_UNIT

POPULATION = "population"  # its labels are text, and stay in the members' own order
LABELS = (POPULATION, "cohort", "year", "age")  # of cells, in the order of a table's columns
CELL_DIMS = (POPULATION, "age", "year", "cohort")  # the same, in the order of an array's dimensions


class Scale(NamedTuple):
    """How a quantity is shown: its unit, if it has one, and whether a fan's axis is logarithmic."""

    unit: str = ""
    log_axis: bool = False


NO_UNIT = Scale()
DEATH_RATE = Scale(RATE_UNIT, log_axis=True)
DEATH_PROBABILITY = Scale(log_axis=True)
YEARS = Scale("years")
PER_RADIX = Scale("per 100,000 lives")
ANNUITY_VALUE = Scale("value of 1 a year")
INSURANCE_VALUE = Scale("value of a benefit of 1")
PER_YEAR = Scale("fall in the rate, as a share per year")
SHARE_OF_EXPECTED = Scale("share of the expected deaths")
SHARE_OF_CALM = Scale("share of the rate without them")
