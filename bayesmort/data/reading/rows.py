"""Long rows with the standard names."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from bayesmort.data.reading.sheet import Place, text_of
from bayesmort.errors import DataError

T = TypeVar("T")
_NUMERAL = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.I)


class Rows(NamedTuple):
    """`table` has year, age, perhaps sex, and measures. Its index is the file's lines."""

    table: pd.DataFrame
    place: Place
    others: pd.DataFrame  # the unused columns by line, which may explain duplicates
    notes: tuple[str, ...] = ()

    def error(self, position: int, cause: str) -> DataError:
        return self.place.error(cause, self.table.index[position])

    def cell(self, position: int) -> str:
        age, year = (text_of(self.table[axis].iloc[position]) for axis in ("age", "year"))
        return f"age {age} in {year}"

    def keep(self, kept: np.ndarray) -> Self:
        return self if kept.all() else self._replace(table=self.table[kept])

    def noting(self, *notes: str) -> Self:
        return self._replace(notes=self.notes + notes)

    def labels(self, column: str, parse: Callable[[Any], T]) -> tuple[np.ndarray, list[T]]:
        """Each row's position among a column's distinct values, and those values, parsed."""
        codes, distinct = pd.factorize(self.table[column], use_na_sentinel=False)
        parsed = []
        for code, label in enumerate(distinct):
            try:
                parsed.append(parse(label))
            except ValueError as cause:
                raise self.error(int(np.argmax(codes == code)), str(cause)) from None
        return codes, parsed


def each(cells: pd.Series, test: Callable[[str], bool]) -> np.ndarray:
    """A test of each cell's text, made once for each distinct cell."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([test(text_of(cell)) for cell in distinct.tolist()], dtype=bool)[codes]


def is_numeral(cell: object) -> bool:
    return bool(_NUMERAL.fullmatch(text_of(cell)))
