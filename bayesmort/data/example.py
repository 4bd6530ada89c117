"""The example data that ship with the package."""

from pathlib import Path

from bayesmort.data.mortality import MortalityData
from bayesmort.data.table import read_table
from bayesmort.errors import DataError

_EXAMPLES = {"denmark": "Denmark"}


def load_example(name: str = "denmark", *, sex: str = "total") -> MortalityData:
    """Denmark in 1974-2012, at ages 0 to 99+. Source: Statistics Denmark, by way of R's Epi.

    `sex` is `male`, `female` or `total`.
    """
    key = name.lower()
    if key not in _EXAMPLES:
        raise DataError(f"There is no example '{name}'. The examples are: {', '.join(_EXAMPLES)}.")
    here = Path(__file__).parent
    installed, checkout = here / "examples", here.parents[1] / "data"
    folder = installed if installed.is_dir() else checkout
    return read_table(folder / f"{key}.csv", sex=sex, name=_EXAMPLES[key])
