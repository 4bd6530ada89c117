"""The members of a sample of several populations, and the cells that each of them has."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayesmort.data.members import Members
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import LABELS, POPULATION


def check_no_keys(sample: FuzzySample, headings: Iterable[str]) -> None:
    """Refuse a selection by a key like `sex`, since a sample knows only its members' labels."""
    for heading in headings:
        if heading not in (*sample.centres.dims, *sample.centres.coords):
            raise KeyError(
                f"The {sample.name} has no {heading!r}. Name its members with population=, or "
                "choose them by a key with the forecast's select()."
            )


def population_labels(sample: FuzzySample, names: Any) -> Any:
    """The label of the member that a user names, or a list of them for a list.

    A name may be a pair like `("Uppsala", "male")`. Slices and arrays are left to xarray.
    """
    if isinstance(names, list):
        return [population_labels(sample, name) for name in names]
    if not isinstance(names, str | int | tuple) or isinstance(names, bool):
        return names
    labels = sample.centres[POPULATION].values.tolist()
    members = Members(tuple((label,) for label in labels), (POPULATION,))
    return labels[members.position(names)]


def member_names(sample: FuzzySample) -> list[str]:
    """Each member's label with any single labels that are its own, like `male (age 65)`."""
    populations = sample.centres[POPULATION]
    own_labels = [name for name in LABELS[1:] if name in populations.coords]
    differing = [name for name in own_labels if populations[name].ndim]
    names = []
    for member in populations:
        details = ", ".join(f"{name} {member[name].item()}" for name in differing)
        names.append(f"{member.item()} ({details})" if details else member.item())
    return names


def without_absent_labels(sample: FuzzySample) -> FuzzySample:
    """The sample without the ages and years that only other members than its own have."""
    centres = sample.centres
    if POPULATION not in centres.coords:
        return sample
    has_cell = centres.notnull().any("draw")
    if has_cell.all() or not has_cell.any():
        return sample
    present_labels = {
        str(dim): has_cell[dim].values[has_cell.any(set(has_cell.dims) - {dim}).values]
        for dim in has_cell.dims
        if dim != POPULATION
    }
    return sample.sel(**present_labels)


def without_absent_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """A tidy table without the rows in which a member has no values."""
    if POPULATION not in frame:
        return frame
    values = [column for column in frame if column not in LABELS]
    return frame.dropna(how="all", subset=values, ignore_index=True)
