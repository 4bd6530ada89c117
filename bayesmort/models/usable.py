"""Whether a model can be fitted to some data."""

from typing import Any, TypeVar

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations, each_changed, members_of
from bayesmort.errors import DataError
from bayesmort.models.exclusion import without_years
from bayesmort.models.model import Model

MIN_YEARS = 5
AnyData = TypeVar("AnyData", bound=MortalityData | Populations)


def usable_data(
    model: Model, data: AnyData, years_needed: int, count_likelihood: str | None = None
) -> AnyData:
    """The data, with the model's excluded years missing. Data that it cannot fit are refused.

    `count_likelihood` is the name of the model's likelihood, if that needs real counts of deaths.
    """
    _check_kind(model, data)

    def usable(population: MortalityData) -> MortalityData:
        _check_counts(population, count_likelihood)
        return without_years(population, model.exclude_years)

    cells: Any
    if isinstance(data, MortalityData):
        cells = usable(data)
    else:
        cells = each_changed(data, usable)
        _check_members(cells)
    years_observed = int(cells.observed.values.reshape(-1, len(cells.years)).any(axis=0).sum())
    if years_observed < years_needed:
        unit = "years" if data.periods.step == 1 else "periods"
        raise DataError(
            f"{data.title}: too few {unit}. {model.name} needs data in at least {years_needed}, "
            f"and {data.years[0]}-{data.periods.end - 1} has data in {years_observed}."
        )
    if not cells.deaths.where(cells.observed).sum() > 0:
        raise DataError(f"{data.title}: there are no deaths in any cell with exposure.")
    return cells


def notes_on_one_population(model: Model, data: MortalityData | Populations) -> tuple[str, ...]:
    """A note, if a joint model is fitted to one population."""
    if model.is_joint and isinstance(data, MortalityData):
        return ("There is one population, so it has the shared surface, and no departure.",)
    return ()


def _check_kind(model: Model, data: object) -> None:
    if not isinstance(data, MortalityData | Populations):
        readers = "read_table, read_hmd and MortalityData.from_frame"
        kind = "Populations" if model.is_joint else "MortalityData"
        raise TypeError(
            f"A model takes {kind}, not a {type(data).__name__}. "
            f"See {'Populations and read_populations' if model.is_joint else readers}."
        )
    if isinstance(data, Populations) and not model.is_joint:
        raise TypeError(
            f"{model.name} takes one population's MortalityData, not Populations. Fit each member "
            "by itself, or take a joint model, like joint-adaptive-lc or li-lee."
        )
    reference = vars(model).get("reference") if model.is_joint else None
    if reference is None:
        return
    if not isinstance(data, Populations):
        raise DataError(f"The reference {reference} needs Populations, and {data.title} is one.")
    try:
        members_of(data).position(reference)
    except KeyError as cause:
        raise DataError(f"The reference is not among the data. {cause}") from None


def _check_counts(data: MortalityData, count_likelihood: str | None) -> None:
    if count_likelihood and not data.has_counts:
        raise DataError(
            f"{data.title}: the {count_likelihood} likelihood needs counts of deaths, and these "
            "data are rates alone. Use likelihood='normal', or read the exposures too."
        )
    if data.has_counts and data.exposure.isnull().all():
        raise DataError(
            f"{data.title}: there are no exposures. Give them with exposure= or --exposure."
        )


def _check_members(populations: Populations) -> None:
    """A member may have few years, or no deaths, since it borrows from the others."""
    if len(populations) == 1:
        raise DataError(
            f"{populations.title} has one member. Fit it as MortalityData, or add another."
        )
    for label, data in zip(populations.labels, populations.values(), strict=True):
        if not data.observed.any():
            raise DataError(f"The population {label} has no cell with deaths and exposure to fit.")
