"""The two axes of a mortality table: age groups and calendar periods."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from bayesmort.data.labels import Span, span_label


def _ordered(spans: Iterable[Span], kind: str) -> list[Span]:
    """The distinct spans in order, none overlapping."""
    ordered = sorted(set(spans), key=lambda span: (span.start, span.length or 0))
    for first, second in pairwise(ordered):
        if first.start + (first.length or 1) > second.start:
            raise ValueError(f"the {kind} {span_label(*first)} and {span_label(*second)} overlap")
    return ordered


@dataclass(frozen=True)
class AgeGroups:
    """Adjoining age groups. `end` is the exact age at which the last one ends, or infinity."""

    starts: tuple[int, ...]
    end: float

    @classmethod
    def from_spans(cls, spans: Iterable[Span]) -> Self:
        """A bare age lasts until the next one, and a bare last age as long as the one before."""
        ordered = _ordered(spans, "ages")
        for first, second in pairwise(ordered):
            if first.length is not None and first.start + first.length < second.start:
                raise ValueError(
                    f"there are no ages between {span_label(*first)} and {span_label(*second)}; "
                    "add their rows, with empty cells if the numbers are unknown"
                )
        last = ordered[-1]
        inferred = last.length is None and len(ordered) > 1 and ordered[-2].length is None
        width = last.start - ordered[-2].start if inferred else last.length or 1
        return cls(tuple(span.start for span in ordered), float(last.start + width))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def is_open(self) -> bool:
        return self.end == math.inf

    @property
    def widths(self) -> np.ndarray:
        return np.diff([*self.starts, self.end])

    @property
    def middles(self) -> np.ndarray:
        """A typical age in each group. For an open group it is 2.5 years above the start."""
        return np.array(self.starts) + np.nan_to_num(self.widths, posinf=5) / 2

    @property
    def labels(self) -> list[str]:
        return [span_label(*span) for span in zip(self.starts, self.widths, strict=True)]

    def take(self, first: int, stop: int) -> "AgeGroups":
        """The groups at positions `first` to `stop - 1`."""
        return AgeGroups(self.starts[first:stop], float([*self.starts, self.end][stop]))

    def position(self, age: int) -> int:
        """The position of the group that starts at `age`."""
        if age not in self.starts:
            nearest = min(self.starts, key=lambda start: abs(start - age))
            raise ValueError(
                f"No age group starts at {age}. The groups run from {self.labels[0]} to "
                f"{self.labels[-1]}, and the nearest start is {nearest}."
            )
        return self.starts.index(age)


@dataclass(frozen=True)
class Periods:
    """Calendar periods, `step` years apart. The first and the last may be shorter than that."""

    starts: tuple[int, ...]
    end: int  # the first year after the last period
    step: int

    @classmethod
    def from_spans(cls, spans: Iterable[Span]) -> Self:
        """The even grid that holds the spans. It has a place for each period that they skip."""
        ordered = _ordered(spans, "years")
        first, last = ordered[0], ordered[-1]
        if all(span.length is None for span in ordered):
            step = math.gcd(*(span.start - first.start for span in ordered)) or 1
            return cls(tuple(range(first.start, last.start + 1, step)), last.start + step, step)

        step = int(max(span.length or 1 for span in ordered))
        second = first.start + int(first.length or 1)
        for span in ordered[1:]:
            if (span.start - second) % step or (span != last and (span.length or 1) != step):
                raise ValueError(
                    f"the period {span_label(*span)} does not fit steps of {step} years; "
                    "only the first and the last period may be shorter than the others"
                )
        starts = (first.start, *range(second, last.start + 1, step))
        return cls(starts, last.start + int(last.length or 1), step)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff([*self.starts, self.end])

    @property
    def labels(self) -> list[str]:
        return [span_label(*span) for span in zip(self.starts, self.lengths, strict=True)]

    def take(self, first: int, stop: int) -> "Periods":
        """The periods at positions `first` to `stop - 1`."""
        return Periods(self.starts[first:stop], [*self.starts, self.end][stop], self.step)

    def following(self, count: int) -> np.ndarray:
        """The first years of the next `count` periods."""
        return self.starts[-1] + self.step * np.arange(1, count + 1)
