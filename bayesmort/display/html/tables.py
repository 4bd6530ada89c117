"""Short tables, whose numbers have been turned into text."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_MOST_DECIMALS = 7  # smaller numbers are written with an exponent
_SIMILAR_SIZES = 30  # the greatest ratio between rows that share their decimals


class TextTable(NamedTuple):
    """A table of text. Its first `label_count` columns are words, and the rest are numbers."""

    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    label_count: int = 1


def evenly_spaced(labels: np.ndarray, most: int) -> np.ndarray:
    """At most this many labels: the first, the last, and others at even steps from the last.

    Numbers come in rising order, and names stay in their own.
    """
    step = max(math.ceil((len(labels) - 1) / (most - 1)), 1)
    positions = np.unique([0, *range(len(labels) - 1, 0, -step)])
    chosen = np.asarray(labels)[positions]
    return np.unique(chosen) if np.issubdtype(chosen.dtype, np.number) else chosen


def format_number(value: float, style: str) -> str:
    """The value in a style of Python's `format`, or a dash if it is not finite."""
    return format(value, style) if np.isfinite(value) else "–"


def format_alike(values: ArrayLike, digits: int = 4) -> list[str]:
    """The values with the same decimals, which give the largest this many digits."""
    values = np.asarray(values, dtype=float)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    magnitude = math.floor(math.log10(largest)) if largest else 0
    decimals = max(digits - 1 - magnitude, 0)
    style = f",.{decimals}f" if decimals <= _MOST_DECIMALS else f".{digits - 1}e"
    return [format_number(value, style) for value in values]


def number_table(
    caption: str, labels: pd.DataFrame, numbers: pd.DataFrame, digits: int
) -> TextTable:
    """A table of `labels` and `numbers` side by side, each under its column's name.

    If the rows are of one order of magnitude, they all share their decimals.
    """
    values = numbers.to_numpy()
    row_sizes = np.abs(values).max(axis=1)
    if row_sizes.max(initial=0) <= _SIMILAR_SIZES * row_sizes.min(initial=np.inf):
        texts = np.reshape(format_alike(values.ravel(), digits), values.shape).tolist()
    else:
        texts = [format_alike(row, digits) for row in values]
    rows = [
        [*map(str, row_labels), *row_texts]
        for row_labels, row_texts in zip(labels.values, texts, strict=True)
    ]
    head = [*map(str.capitalize, labels.columns), *numbers.columns]
    return TextTable(caption, head, rows, len(labels.columns))
