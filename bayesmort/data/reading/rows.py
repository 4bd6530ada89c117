"""Long rows with the standard names."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayesmort.data.labels import Span
from bayesmort.data.reading.sheet import Place, text_of
from bayesmort.errors import DataError


class LabelError(ValueError):
    """A label that cannot be read. Whoever has the rows can say where it stands."""

    def __init__(self, label: str, cause: str) -> None:
        super().__init__(cause)
        self.label = label


class Rows(NamedTuple):
    """`table` has year, age, perhaps sex, and measures. Its index is the file's lines."""

    table: pd.DataFrame
    place: Place
    others: pd.DataFrame  # the unused columns by line, which may explain duplicates
    notes: tuple[str, ...] = ()
    ages: Mapping[str, Span] = MappingProxyType({})  # what each label means, once that is known

    def error(self, position: int, cause: str) -> DataError:
        return self.place.error(cause, self.table.index[position])

    def located(self, column: str, cause: LabelError) -> DataError:
        return self.error(int(self.where(column, cause.label.__eq__).argmax()), str(cause))

    def distinct(self, column: str) -> list[str]:
        """A column's labels, in the order in which they first appear."""
        return distinct(self.table[column])

    def where(self, column: str, test: Callable[[str], object]) -> np.ndarray:
        return each(self.table[column], test)

    def cell(self, position: int) -> str:
        age, year = (text_of(self.table[axis].iloc[position]) for axis in ("age", "year"))
        return f"age {age} in {year}"

    def keep(self, kept: np.ndarray) -> Self:
        return self if kept.all() else self._replace(table=self.table[kept])

    def noting(self, *notes: str) -> Self:
        return self._replace(notes=self.notes + notes)

    def spans(self, column: str, meanings: Mapping[str, Span]) -> tuple[np.ndarray, list[Span]]:
        """Each row's first age or year, and the spans of the column's distinct labels."""
        codes, labels = _factorized(self.table[column])
        spans = [meanings[label] for label in labels]
        return np.array([span.start for span in spans])[codes], spans


def distinct(cells: pd.Series) -> list[str]:
    return list(dict.fromkeys(_factorized(cells)[1]))


def _factorized(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each cell's position among the distinct cells, and the text of those."""
    try:
        codes, values = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:  # a DataFrame's cells may be lists
        codes, values = pd.factorize(cells.map(str))
    return codes, list(map(text_of, values.tolist()))


def mapped(cells: pd.Series, function: Callable[[str], object], kind: type = object) -> np.ndarray:
    """A function of each cell's text, called once for each distinct cell."""
    codes, texts = _factorized(cells)
    return np.array(list(map(function, texts)), dtype=kind)[codes]


def filled_down(texts: np.ndarray) -> np.ndarray:
    """With each blank as the text above it, as under a merged cell."""
    last_filled = np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))
    return texts[last_filled]


def each(cells: pd.Series, test: Callable[[str], object]) -> np.ndarray:
    """Whether each cell's text passes a test."""
    return mapped(cells, lambda text: bool(test(text)), bool)
