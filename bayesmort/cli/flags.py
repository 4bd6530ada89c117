"""Groups of flags that several commands share. Each is a dataclass with a field for each flag."""

import inspect
import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

import typer


def option(text: str, panel: str = "Model", *flags: str) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a group's fields in place of each parameter that is a group."""
    own = inspect.signature(command)
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.parameters.items() if is_dataclass(p.annotation)
    }
    parameters = [
        each
        for name, parameter in own.parameters.items()
        for each in (_parameters(groups[name]) if name in groups else [parameter])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    run.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def listed(values: list[str] | None) -> list[str]:
    """The values of a flag that may be repeated, or hold several with commas between."""
    return list(dict.fromkeys(word.strip() for value in values or [] for word in value.split(",")))


def whole_numbers(values: list[str] | None) -> list[Any]:
    """As `listed`. Other text is passed on, to be refused by name."""
    return [int(word) if word.isdecimal() else word for word in listed(values)]


def bounds(name: str, text: str | None, first: float, last: float) -> tuple[int, int] | None:
    """A range like 0:99. An end that is left out is `first` or `last`."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d*)[:-](\d*)\+?", text.strip())
    if match is None:
        raise ValueError(f"{name} takes FIRST:LAST, like {first:.0f}:{last:.0f}, not '{text}'.")
    return int(match[1] or first), int(match[2] or last)


def _parameters(group: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(group).parameters.values())
