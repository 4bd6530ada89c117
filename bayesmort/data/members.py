"""The names of several populations: one text each, or a pair like an area and a sex."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from typing import Any, Self, TypeAlias

from bayesmort.data.labels import listing

Name: TypeAlias = str | tuple[str, ...]
_UNNAMED_KEYS = {1: ("population",), 2: ("first key", "second key")}


class UnknownPopulationError(KeyError, ValueError):
    """No member has this name. It is a KeyError for mappings, but prints as a sentence."""

    __str__ = ValueError.__str__


@dataclass(frozen=True)
class Members:
    """Who the members are, in their order.

    Attributes
    ----------
    keys
        For each member, its one or two texts.
    by
        What those texts are, like `("area", "sex")`.
    """

    keys: tuple[tuple[str, ...], ...]
    by: tuple[str, ...]

    @classmethod
    def of(cls, names: Iterable[object], by: str | Sequence[str] | None) -> Self:
        """From a user's names, which are refused unless they are distinct and of one length."""
        keys = tuple(map(_texts_of, names))
        lengths = {len(key) for key in keys}
        if lengths not in ({1}, {2}):
            raise ValueError(
                "Name every population by one text, like 'men', or every one by two, like "
                f"('Uppsala', 'male'). These are {listing(map(repr, keys))}."
            )
        (length,) = lengths
        headings = _UNNAMED_KEYS[length] if by is None else _texts_of(by)
        if len(set(headings)) != length or len(headings) != length:
            raise ValueError(f"by must name each of the {length} parts of a name, not {by!r}.")
        members = cls(keys, headings)
        repeated = [label for label in members.labels if members.labels.count(label) > 1]
        if repeated:
            raise ValueError(f"Two populations are called {repeated[0]}.")
        return members

    @cached_property
    def labels(self) -> list[str]:
        """Each member as one text, like `Uppsala, male`. They label the dimension `population`."""
        return [", ".join(key) for key in self.keys]

    @property
    def names(self) -> list[Name]:
        """Each member as users name it: by a text, or by a pair."""
        return [key if len(key) > 1 else key[0] for key in self.keys]

    def listed(self, names: Any) -> list[Any]:
        """One member's name, which may be a pair, or several names, as a list."""
        is_one = isinstance(names, str | int) or (isinstance(names, tuple) and names in self.names)
        return [names] if is_one else list(names)

    def position(self, name: object) -> int:
        """That of the member with this name or label."""
        label = ", ".join(map(str, name)) if isinstance(name, tuple | list) else str(name)
        if label in self.labels:
            return self.labels.index(label)
        nearest = get_close_matches(label, self.labels, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise UnknownPopulationError(
            f"There is no population {name!r}.{hint} There are: {listing(map(repr, self.names))}."
        )


def _texts_of(name: object) -> tuple[str, ...]:
    """A name's parts. A whole number, like an area's code, becomes text."""
    parts = name if isinstance(name, tuple | list) else (name,)
    for part in parts:
        if not isinstance(part, str | Integral) or not str(part).strip():
            raise ValueError(f"A population's name must be text, like 'men', not {name!r}.")
    return tuple(map(str, parts))
