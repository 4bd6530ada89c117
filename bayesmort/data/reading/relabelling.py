"""The user's own explanations of labels, from `labels=`."""

from collections.abc import Mapping
from typing import Any

from bayesmort.data.labels import listing, parts_of, tidied
from bayesmort.data.reading.vocabulary import is_total, is_unknown, sex_of
from bayesmort.errors import DataError

SKIP = "skip"  # what a label becomes if its rows are to be left out


class Relabelling:
    """Replaces labels, and remembers which were met, so that a mistyped one can be reported.

    It is false if the user explained no label, and a label is `in` it if the user explained that.
    """

    def __init__(self, labels: Mapping[Any, object] | None = None) -> None:
        if not isinstance(labels or {}, Mapping):
            raise DataError(f"Cannot read the table: labels must be a dict, not {labels!r}.")
        self._meanings = {
            tidied(label): SKIP if meaning is None else str(meaning)
            for label, meaning in (labels or {}).items()
        }
        self._met: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._meanings)

    def __contains__(self, label: str) -> bool:
        return bool(self) and tidied(label) in self._meanings

    def replaced(self, label: str, key: str | None = None) -> str:
        """What the user said that a label means, or else the label itself.

        `key` is `age`, `year` or `sex`, if it is known which the label is. `{1: "1-4"}` is about an
        age, so it leaves the sex 1 as it is.
        """
        if not self:
            return label
        spelling = tidied(label)
        if key == "age" and spelling not in self._meanings:
            parts = parts_of("age", label)
            if parts is not None:  # 100 stands for `100 years` too
                spelling = parts.span.label
        if spelling not in self._meanings:
            return label
        meaning = self._meanings[spelling]
        if key is not None and not _suits(meaning, key):
            return label
        self._met.add(spelling)
        return meaning

    def notes(self) -> list[str]:
        """A note on any explained labels that have not been replaced anywhere."""
        never_met = listing(label for label in self._meanings if label not in self._met)
        note = f"These labels were explained, but were not found: {never_met}."
        return [note] if self._met != self._meanings.keys() else []


def _suits(meaning: str, key: str) -> bool:
    """Whether it could be a label of this key. A total, or a word like `skip`, suits them all."""
    if is_total(meaning) or is_unknown(meaning):
        return True
    suited_keys = {axis for axis in ("age", "year") if parts_of(axis, meaning)}
    if sex_of(meaning):
        suited_keys.add("sex")
    return not suited_keys or key in suited_keys
