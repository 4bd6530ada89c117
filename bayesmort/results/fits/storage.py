"""The netCDF file of a fit. Its layout is in docs/files.md."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.history import History
from bayesmort.data.measurements import Measurements
from bayesmort.data.mortality import MortalityData, history_of
from bayesmort.data.populations import Populations
from bayesmort.errors import DataError
from bayesmort.results.fits.provenance import Provenance
from bayesmort.support.atomic import write_netcdf
from bayesmort.version import __version__

FORMAT_VERSION = 6
# How the notes on omissions begin, in files that do not list them under `omissions`.
_EARLIER_OMISSIONS = ("Left out", "Excluded")


class Saved(NamedTuple):
    """What a fit's file holds. `groups` are all its groups but `data`."""

    specification: dict[str, Any]
    data: MortalityData | Populations
    groups: dict[str, xr.Dataset]
    notes: tuple[str, ...]
    provenance: Provenance
    format_version: int = FORMAT_VERSION


def write(path: str | Path, saved: Saved, warning: str | None) -> None:
    """Write the file. The `warning` is for those who open it with other software."""
    attrs = {
        "format": "bayesmort fit",
        "format_version": FORMAT_VERSION,
        "bayesmort_version": __version__,
        "specification": json.dumps(saved.specification),
        "notes": json.dumps(saved.notes),
        "provenance": json.dumps(saved.provenance._asdict()),
        "warning": warning,
    }
    groups = {"/": xr.Dataset(attrs=attrs), **_data_groups(saved.data), **saved.groups}
    tree = xr.DataTree.from_dict({name: _storable(group) for name, group in groups.items()})
    write_netcdf(tree, path)


def read(path: str | Path) -> Saved:
    """Read the file, or raise a `DataError` that says why it is no whole fit that we can read."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"{path}: there is no such file.")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as cause:
        raise DataError(f"{path}: this is not a whole netCDF file ({cause}).") from None
    if tree.attrs.get("format") != "bayesmort fit":
        raise DataError(f"{path}: this netCDF file is not a fit saved by bayesmort.")
    try:
        version = int(tree.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise DataError(
                f"{path} has format version {version}, and bayesmort {__version__} reads up to "
                f"{FORMAT_VERSION}. Upgrade bayesmort to open it."
            )
        groups = {name: node.to_dataset() for name, node in tree.children.items()}
        specification = json.loads(tree.attrs["specification"])
        notes = json.loads(tree.attrs["notes"])
        del groups["data"]
        data = _data_or_populations_from(tree["data"])
        provenance = _provenance_from(tree.attrs)
        return Saved(specification, data, groups, tuple(notes), provenance, version)
    except (KeyError, json.JSONDecodeError) as cause:
        raise DataError(f"{path}: a part of the fit is missing or damaged ({cause}).") from None


def _provenance_from(attrs: dict[Any, Any]) -> Provenance:
    """The file's provenance. The first files recorded only the version that saved them."""
    if "provenance" not in attrs:
        return Provenance({}, {"bayesmort": str(attrs["bayesmort_version"])})
    recorded = json.loads(attrs["provenance"])
    return Provenance(recorded["settings"], recorded["versions"])


def _data_groups(data: MortalityData | Populations) -> dict[str, xr.Dataset]:
    """The group `data`. Members are numbered groups in it, since a name may be any text."""
    if isinstance(data, MortalityData):
        return {"data": _data_group(data)}
    labels = {"name": data.name, "by": data.by, "members": list(data)}
    members = {f"data/{number}": _data_group(each) for number, each in enumerate(data.values())}
    return {"data": xr.Dataset(attrs={"populations": json.dumps(labels)}), **members}


def _data_or_populations_from(node: Any) -> MortalityData | Populations:
    if "populations" not in node.attrs:
        return _data_from(node.to_dataset())
    labels = json.loads(node.attrs["populations"])
    members = {
        name if isinstance(name, str) else tuple(name): _data_from(node[str(number)].to_dataset())
        for number, name in enumerate(labels["members"])
    }
    return Populations(members, by=labels["by"], name=labels["name"])


def _data_group(data: MortalityData) -> xr.Dataset:
    history = history_of(data)
    labels = {
        "name": data.name,
        "sex": data.sex,
        "notes": data.notes,
        "columns": history.columns,
        "omissions": history.omissions,
    }
    attrs = {
        "age_end": data.age_groups.end,
        "year_end": data.periods.end,
        "year_step": data.periods.step,
        "labels": json.dumps(labels),
    }
    arrays = [data.deaths, data.exposure]
    if not data.has_counts:
        arrays.append(data.rates)
    return xr.Dataset({array.name: array for array in arrays}, attrs=attrs)


def _data_from(group: xr.Dataset) -> MortalityData:
    attrs = group.attrs
    labels = json.loads(attrs["labels"])
    is_rates_alone = "nominal_deaths" in group
    if is_rates_alone:
        names = ["nominal_deaths", "nominal_exposure", "rates"]
    else:
        names = ["deaths", "exposure"]
    ages = tuple(group["age"].values.tolist())
    years = tuple(group["year"].values.tolist())
    return MortalityData(
        Measurements(*(group[name].values for name in names)),
        AgeGroups(ages, float(attrs["age_end"])),
        Periods(years, int(attrs["year_end"]), int(attrs["year_step"])),
        labels["name"],
        labels["sex"],
        tuple(labels["notes"]),
        History(columns=tuple(labels.get("columns", ())), omissions=_omissions_from(labels)),
    )


def _omissions_from(labels: dict[str, Any]) -> tuple[str, ...]:
    if "omissions" in labels:
        return tuple(labels["omissions"])
    return tuple(note for note in labels["notes"] if note.startswith(_EARLIER_OMISSIONS))


def _storable(group: xr.Dataset) -> xr.Dataset:
    """The group with attributes that netCDF can hold. Those that are None are dropped."""
    attrs = {name: _plain(value) for name, value in group.attrs.items() if value is not None}
    return group.drop_encoding().drop_attrs(deep=False).assign_attrs(attrs)


def _plain(value: Any) -> Any:
    """Text and numbers as they are, and anything else as JSON."""
    is_plain = isinstance(value, str | int | float | np.number | np.ndarray)
    return value if is_plain and not isinstance(value, bool) else json.dumps(value, default=str)
