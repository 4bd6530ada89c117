"""How the members' departures from the shared surface are tied together.

The data cannot tell what all members do from what the surface does. So P members have P - 1
independent *contrasts*, and a member's departure is a fixed blend of them:

    departure[p] = Σ loading[p, c] contrast[c]

That is as if each member drew a departure of its own, and their mean, weighted by deaths, were then
moved into the surface. So the surface is that of the whole, or else that of the reference.

With two keys, like area and sex, the contrasts fall into three *groupings*, as in an analysis of
variance: between areas, between sexes, and what is left. Each grouping has its own sizes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import helmert

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.populations import Populations, members_of

_OWN = "own"  # the grouping of what a member shares with no other
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Those of a `basis` that holds the arrays of `contrast_arrays`."""

    basis: xr.Dataset

    @cached_property
    def loading(self) -> np.ndarray:
        """Over (population, contrast)."""
        return self.basis["loading"].values

    @cached_property
    def reader(self) -> np.ndarray:
        """Over (contrast, population): it gives the contrasts of departures, or of log rates.

        Whatever all the members have in common cancels.
        """
        with_common_part = np.c_[np.ones(len(self.loading)), self.loading]
        reader = np.linalg.inv(with_common_part)[1:]
        return np.where(np.abs(reader) < _ROUNDING, 0, reader)

    @property
    def count(self) -> int:
        return self.loading.shape[1]

    @property
    def groupings(self) -> np.ndarray:
        """Their names."""
        return self.basis["grouping"].values

    def by_contrast(self, size: Any) -> Any:
        """Each contrast's size, from a graph or from draws of one size, or of each grouping's."""
        by_grouping = size if len(self.groupings) > 1 else size[None]
        return by_grouping[self.basis["grouping_index"].values]


def along_first_axis(matrix: np.ndarray, values: Any) -> Any:
    """The matrix times a graph or an array that may have further axes."""
    library = np if isinstance(values, np.ndarray) else pt
    product: Tensor = library.tensordot(matrix, values, 1)
    return product


def contrast_arrays(populations: Populations, reference: str | None) -> dict[str, Any]:
    """The part of a fit's basis that ties its members together."""
    members = members_of(populations)
    deaths = populations.deaths.where(populations.observed).sum(("age", "year")).values
    sizes = pd.DataFrame({"cells": [data.rates.size for data in populations.values()]})
    sizes["deaths"] = deaths + 1
    weights = deaths / deaths.sum()
    if reference is not None:
        weights = np.eye(len(deaths))[members.position(reference)]

    if len(members.by) == 2:
        keys = pd.DataFrame(members.keys, columns=list(members.by))
        by_grouping = _of_two_keys(keys, sizes)
    elif reference is None:
        by_grouping = {_OWN: _between(np.arange(len(deaths)), sizes)}
    else:
        by_grouping = {_OWN: np.eye(len(deaths))[:, weights == 0]}
    columns = np.hstack(list(by_grouping.values()))
    counts = [of_grouping.shape[1] for of_grouping in by_grouping.values()]
    return {
        "population": ("population", populations.labels),
        "loading": (("population", "contrast"), columns - weights @ columns),
        "grouping": ("grouping", list(by_grouping)),
        "grouping_index": ("contrast", np.arange(len(counts)).repeat(counts)),
    }


def _between(labels: np.ndarray, sizes: pd.DataFrame) -> np.ndarray:
    """Over (population, contrast): orthonormal contrasts of the members' distinct labels.

    Any such give the same prior. These are chosen so that the data speak of each separately, which
    suits the sampler. `sizes` has each member's `cells` and `deaths`.
    """
    by_label = sizes.groupby(labels, sort=False).sum()
    by_label = by_label.sort_values(["cells", "deaths"], ascending=False, kind="stable")
    # Each against the mean of those before it, which have at least as many cells.
    columns = helmert(len(by_label)).T

    # Among those that have the most cells, the principal axes of the noise of their deaths.
    fullest = by_label[by_label["cells"] == by_label["cells"].max()]
    of_fullest = columns[: len(fullest), : len(fullest) - 1]
    _, rotation = np.linalg.eigh(of_fullest.T / fullest["deaths"].to_numpy() @ of_fullest)
    of_fullest[...] = of_fullest @ rotation
    return columns[by_label.index.get_indexer(pd.Index(labels))]


def _of_two_keys(keys: pd.DataFrame, sizes: pd.DataFrame) -> dict[str, np.ndarray]:
    """By grouping, its contrasts over (population, contrast).

    Where some pairs of keys have no member, each contrast is cleared of the earlier ones, and is
    dropped if nothing is left. The key with fewer values goes first, as regions before their towns.
    """
    first, second = sorted(keys, key=lambda heading: keys[heading].nunique())
    candidates = {f"by {key}": _between(keys[key].to_numpy(), sizes) for key in (first, second)}
    of_first, of_second = candidates.values()
    candidates[_OWN] = (of_first[:, :, None] * of_second[:, None]).reshape(len(keys), -1)

    earlier = np.full((len(keys), 1), len(keys) ** -0.5)  # orthonormal columns
    by_grouping = {}
    for grouping, columns in candidates.items():
        kept = []
        for column in columns.T:
            cleared = column - earlier @ (column @ earlier)
            length = np.linalg.norm(cleared)
            if length > _ROUNDING:
                earlier = np.c_[earlier, cleared / length]
                kept.append(cleared * np.linalg.norm(column) / length)
        if kept:
            by_grouping[grouping] = np.transpose(kept)
    return by_grouping
