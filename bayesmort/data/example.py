"""The example data that ship with the package."""

from pathlib import Path
from typing import Literal, overload

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.data.splitting import read_populations
from bayesmort.data.table import read_table
from bayesmort.errors import DataError

_EXAMPLES = {"denmark": "Denmark"}


class _Default(str):
    """A default that can be told from the same text given by the caller."""


_DEFAULT_SEX = _Default("total")


@overload
def load_example(name: str = ..., *, sex: str = ..., by: None = None) -> MortalityData: ...


@overload
def load_example(name: str = ..., *, by: Literal["sex"]) -> Populations: ...


def load_example(
    name: str = "denmark", *, sex: str = _DEFAULT_SEX, by: str | None = None
) -> MortalityData | Populations:
    """Load the example data that ship with the package.

    They are the deaths and person-years of Denmark in 1974-2012, at the single ages 0 to 99+.
    The source is Statistics Denmark, by way of the R package Epi.

    Parameters
    ----------
    name : str, default "denmark"
        The example, in upper or lower case. Denmark is the only one.
    sex : {"male", "female", "total"}, default "total"
        Whose deaths and exposures to load. `total` adds up men and women.
    by : {"sex"} or None, default None
        `"sex"` loads men and women as two populations, in place of one `sex`.

    Returns
    -------
    MortalityData or Populations
        Deaths and exposures by single age and year. With `by`, the members `male` and `female`.

    Raises
    ------
    DataError
        If there is no such example or sex, or if both `sex` and `by` are given.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male")
    >>> data.title
    'Denmark, male'
    >>> dict(data.deaths.sizes)
    {'age': 100, 'year': 39}
    >>> round(float(data.rates.sel(age=65, year=2012)), 4)
    0.0145
    >>> list(bm.load_example(by="sex"))
    ['male', 'female']
    """
    key = name.lower()
    if key not in _EXAMPLES:
        raise DataError(f"There is no example '{name}'. The examples are: {', '.join(_EXAMPLES)}.")
    path = _examples_folder() / f"{key}.csv"
    if by is None:
        return read_table(path, sex=sex, name=_EXAMPLES[key])
    if by != "sex":
        raise DataError(f"The example can be split only with by='sex', not by={by!r}.")
    if sex is not _DEFAULT_SEX:
        raise DataError(f"sex={sex!r} loads one sex, and by='sex' loads each. Give one of the two.")
    return read_populations(path, by=by, name=_EXAMPLES[key])


def _examples_folder() -> Path:
    """A wheel has the files beside this module, and a checkout has them in its top `data/`."""
    this_folder = Path(__file__).parent
    in_a_wheel = this_folder / "examples"
    return in_a_wheel if in_a_wheel.is_dir() else this_folder.parents[1] / "data"
