"""The user's own explanations of labels, from `labels=`."""

from collections.abc import Mapping
from typing import Any

from bayesmort.data.labels import parts_of, span_label, tidied
from bayesmort.data.reading.vocabulary import is_total, is_unknown, sex_of
from bayesmort.errors import DataError

SKIP = "skip"  # what a label becomes if its rows are to be left out


class Relabelling:
    """Replaces labels, and remembers which were met, so that a mistyped one can be reported."""

    def __init__(self, labels: Mapping[Any, object] | None = None) -> None:
        if not isinstance(labels or {}, Mapping):
            raise DataError(f"Cannot read the table: labels must be a dict, not {labels!r}.")
        self._replacements = {
            tidied(label): SKIP if meaning is None else str(meaning)
            for label, meaning in (labels or {}).items()
        }
        self._met: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._replacements)

    def __contains__(self, label: str) -> bool:
        return bool(self) and tidied(label) in self._replacements

    def replaced(self, label: str, axis: str | None = None) -> str:
        """The label's meaning. `{1: "1-4"}` is about an age, so it leaves the sex 1 as it is."""
        if not self:
            return label
        key = tidied(label)
        if axis == "age" and key not in self._replacements:
            parts = parts_of("age", label)  # 100 stands for `100 years` too
            key = span_label(*parts.span) if parts else key
        if key not in self._replacements:
            return label
        meaning = self._replacements[key]
        suited = _axes_of(meaning)
        if axis is not None and suited and axis not in suited:
            return label
        self._met.add(key)
        return meaning

    def never_met(self) -> list[str]:
        return [label for label in self._replacements if label not in self._met]


def _axes_of(label: str) -> set[str]:
    """The axes that it could be a label of. None are given for one that suits them all."""
    if is_total(label) or is_unknown(label):
        return set()
    axes = {axis for axis in ("age", "year") if parts_of(axis, label)}
    return axes | ({"sex"} if sex_of(label) else set())
