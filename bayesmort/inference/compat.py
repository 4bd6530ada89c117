"""The differences between PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

from typing import Any

import xarray as xr


def to_idata(groups: dict[str, xr.Dataset]) -> Any:
    """The container that the installed ArviZ takes: an InferenceData or a DataTree."""
    import arviz as az

    copies = {name: group.copy() for name, group in groups.items()}
    if az.__version__.startswith("0."):
        return az.InferenceData(**copies)
    return xr.DataTree.from_dict(copies)


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    if not hasattr(idata, "groups") or isinstance(idata, xr.Dataset):
        raise TypeError(f"Expected what pm.sample returns, not a {type(idata).__name__}.")
    return {name: idata[name] for name in idata.groups()}
