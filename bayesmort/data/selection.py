"""Which of a source's populations a user keeps."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.reading.division import Key
from bayesmort.data.reading.sheet import text_of
from bayesmort.errors import DataError


class Selection(NamedTuple):
    """The options `keep` and `drop`, each a name, several or None. A text stands for its pairs."""

    keep: object
    drop: object

    def chosen(self, keys: Sequence[Key]) -> list[Key]:
        """The keys that are kept, in their order."""
        kept = set(keys) if self.keep is None else _named("keep", self.keep, keys)
        if self.drop is not None:
            kept -= _named("drop", self.drop, keys)
        if not kept:
            raise DataError("No population is left to read. Keep more, or drop or skip fewer.")
        return [key for key in keys if key in kept]


def key_of(name: object) -> Key:
    """The one or two texts in a population's name."""
    return tuple(map(text_of, name if isinstance(name, tuple | list) else [name]))


def _named(option: str, given: object, keys: Sequence[Key]) -> set[Key]:
    """The keys that an option names. A name that matches none is refused, as a likely slip."""
    is_one_pair = isinstance(given, tuple) and bool(_matching(given, keys))
    names: Iterable[object] = [given]
    if isinstance(given, Iterable) and not isinstance(given, str) and not is_one_pair:
        names = given
    named_keys = set()
    for name in names:
        matching = _matching(name, keys)
        if not matching:
            labels = dict.fromkeys(label for key in keys for label in key)
            raise DataError(
                f"There is no population {name!r}, which {option}= names. "
                f"The names are: {listing(labels, 30)}."
            )
        named_keys |= matching
    return named_keys


def _matching(name: object, keys: Sequence[Key]) -> set[Key]:
    """The keys of which a name is the whole, the label or one part, in any case."""
    label = ", ".join(key_of(name)).lower()
    return {key for key in keys if label in map(str.lower, [", ".join(key), *key])}
