"""The options that a saved fit lacks, and the values that it was in effect made with.

A file lists every option that its model had when it was saved. An option that came later opens at
its default, unless it is listed here. So list each new option whose default changes a result.
"""

from typing import Any

# By the model's name and then the option's. A function gives the value from the file's options.
_EARLIER_VALUES: dict[str, dict[str, Any]] = {
    "classical-fuzzy-random-lc": {"alpha_by_age": lambda options: options.get("alpha") is None},
    "classical-cflc": {"centre": "a+bk"},
    "classical-qvlc": {"centre": "a+bk"},
}


def with_earlier_options(specification: dict[str, Any]) -> dict[str, Any]:
    """A saved fit's specification, with those options that it lacks. Not for a user's TOML file."""
    name = specification.get("model")
    options = specification.get("options", {})
    if not isinstance(name, str) or not isinstance(options, dict):
        return specification  # it is damaged, and is refused when its model is made
    earlier = {
        option: value(options) if callable(value) else value
        for option, value in _EARLIER_VALUES.get(name, {}).items()
    }
    return specification | {"options": earlier | options}
