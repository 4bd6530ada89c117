"""What users have of every hybrid model: the options for its switching years."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TypeVar

from bayesmort.data.mortality import MortalityData
from bayesmort.models.dynamic.model import DYNAMIC_SAMPLER, DynamicModel, RevertingModel
from bayesmort.models.dynamic.process import Process
from bayesmort.models.hybrid.design import HybridDesign
from bayesmort.models.hybrid.slopes import FixedPattern, LearntPattern
from bayesmort.models.switching.candidates import Switches, SwitchOptions, check_switch_options
from bayesmort.results.fits.hybrid import HybridFit
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_flag

AnyHybridFit = TypeVar("AnyHybridFit", bound=HybridFit, covariant=True)
_MANY_AGES = 25  # with more R-hats, more fail by chance
_EXTRA_DRAWS = 400  # for so many ages


@dataclass(frozen=True, kw_only=True)
class HybridModel(DynamicModel[AnyHybridFit]):
    """A dynamic model whose trend and volatility change at switching years."""

    knots: int = 12
    switches: Switches = None
    max_switches: int | None = None
    shortest_regime: int = 5
    new_regimes: bool = True

    def __post_init__(self) -> None:
        check_switch_options(self)
        check_flag("new_regimes", self.new_regimes)
        super().__post_init__()

    def _sampler(self, data: MortalityData) -> Sampler:
        return hybrid_sampler(self, data)

    def _design_of_saved_fit(self, default_names: Collection[str]) -> HybridDesign:
        """A saved fit may be from before the data chose the age pattern of a regime's change."""
        design = self._design()
        assert isinstance(design, HybridDesign)
        return design if "local_spread" in default_names else replace(design, slopes=FixedPattern())


@dataclass(frozen=True, kw_only=True)
class RevertingHybridModel(HybridModel[AnyHybridFit], RevertingModel[AnyHybridFit]):
    """A hybrid model whose equation has a speed of reversion."""

    knots: int = 12
    reversion_by_regime: bool = False

    def __post_init__(self) -> None:
        check_flag("reversion_by_regime", self.reversion_by_regime)
        super().__post_init__()


def hybrid_design(
    model: HybridModel, process: Process, kind: type[HybridDesign] = HybridDesign
) -> HybridDesign:
    """The process with regimes, under the model's options."""
    return kind(
        process=process,
        noise=model.noise,
        knots=model.knots,
        switching=SwitchOptions.of(model),
        new_regimes=model.new_regimes,
        slopes=LearntPattern(),
        reverts_by_regime=isinstance(model, RevertingHybridModel) and model.reversion_by_regime,
    )


def hybrid_sampler(
    model: HybridModel, data: MortalityData, *, draws: int = 700, max_depth: int = 3
) -> Sampler:
    """The sum over unknown years is dear, and seven steps cross most whitened posteriors."""
    has_known_years = isinstance(model.switches, tuple) or model.switches == 0
    if has_known_years:
        return DYNAMIC_SAMPLER
    if len(data.ages) > _MANY_AGES:
        draws += _EXTRA_DRAWS
    return replace(DYNAMIC_SAMPLER, draws=draws, tune=50, target_accept=0.75, max_depth=max_depth)
