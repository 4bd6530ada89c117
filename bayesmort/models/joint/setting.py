"""What a joint model works from in one fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayesmort.data.populations import Populations, on_common_grid
from bayesmort.models.graph import Graph, setting_of
from bayesmort.models.joint.contrasts import Contrasts
from bayesmort.models.likelihoods import working
from bayesmort.models.likelihoods.cells import Cells
from bayesmort.models.setting import Setting

CELL_DIMS = ("population", "age", "year")


@dataclass(frozen=True, eq=False)
class JointSetting(Setting):
    """Its `data` are the members' pooled data, over all their ages and years. See `pooling`.

    Its `cells` and `expected_deaths` are those of the `populations`, member by member.
    """

    populations: Populations

    @cached_property
    def contrasts(self) -> Contrasts:
        return Contrasts(self.basis)

    @cached_property
    def expected_deaths(self) -> np.ndarray:
        expected = self.basis["expected_deaths"].values
        covers_the_data = (expected[self.populations.observed.values] > 0).all()
        return expected if covers_the_data else expected_deaths_of(self.populations)

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.populations, self.expected_deaths)


def joint_setting_of(graph: Graph) -> JointSetting:
    """That of the fit which a term of a departure is building."""
    setting = setting_of(graph)
    assert isinstance(setting, JointSetting)
    return setting


def expected_deaths_of(populations: Populations) -> np.ndarray:
    """Over (population, age, year): what each member has in a fit of its own, and otherwise 0."""
    by_member = [xr.DataArray(working.expected_deaths(data)) for data in populations.values()]
    return on_common_grid(populations, by_member).fillna(0).values
