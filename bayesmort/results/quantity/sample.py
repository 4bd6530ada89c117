"""What a `Quantity` holds: a fuzzy number for each draw in each cell."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from bayesmort.maths.fuzzy.exponential import Exponential
from bayesmort.maths.fuzzy.number import LEFT, FuzzyNumber
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.maths.quantiles import quantiles
from bayesmort.results.quantity.grid import SelectableEnds
from bayesmort.results.quantity.units import NO_UNIT, POPULATION, Scale
from bayesmort.support.caveats import caveat_attrs

CRISP = "crisp"  # the shape of a sample without spreads
MIXED = "mixed"  # and that of a pool of triangular and exponential ones

# Takes α and a side (LEFT or RIGHT), and gives the draws of that end of the α-cut.
Ends = Callable[[float, int], xr.DataArray]
# Takes any number, and gives the centres again with the same parameters and another future.
Branches = Callable[[int], xr.DataArray]
# Takes a branch of one sample, as a crisp sample, and its number, and gives that branch of another.
BranchRule = Callable[["FuzzySample", int], xr.DataArray]
Transform = Callable[[xr.DataArray], xr.DataArray]
# Takes α and a side, and gives some quantiles of that end of the α-cut, over (probability, *cells).
EndQuantiles = Callable[[float, int], np.ndarray]


class JointPaths(NamedTuple):
    """The digest of a joint fit, and a number that tells its forecasts' paths apart."""

    fit_digest: str
    number: int

    def are_apart_from(self, other: "JointPaths | None") -> bool:
        """Whether the others are of the same fit, but of another forecast."""
        return other is not None and other.fit_digest == self.fit_digest and other != self


@dataclass(frozen=True, eq=False)
class FuzzySample:
    """Draws of a fuzzy number in labelled cells. Users hold it wrapped in a `Quantity`.

    Only the centres are kept. An α-cut is as large as they are, so it is computed when it is asked
    for. `ends` and `branches` must pickle, so they are never lambdas or local functions.

    Attributes
    ----------
    centres
        Over the cells' dimensions, and then `draw`.
    ends
        Gives the α-cuts, or is None if the numbers are crisp.
    name
        What the numbers are, like `life expectancy`.
    warning
        Why the fit behind them should not be trusted, if there is a reason.
    shape
        The membership of the log rates behind them. It becomes `crisp` if there are no `ends`.
    scale
        Their unit, and the kind of their axis.
    branches
        Gives other futures for the same draws of the parameters, or is None if there is no future.
    has_known_parameters
        Whether all draws share their parameters, as those of a classical estimator do.
    notes
        What the user assumed, and what else a reader of the numbers must know. They pass to all
        that follows from the sample.
    joint_paths
        Which forecast of a joint fit it follows from, if any.
    resampling
        If its draws were chosen from a forecast's to meet a condition, a digest of that choice.
        Draws are aligned only between samples that have the same.
    """

    centres: xr.DataArray
    ends: Ends | None
    name: str
    warning: str | None = None
    shape: str = Triangular.shape
    scale: Scale = NO_UNIT
    branches: Branches | None = None
    has_known_parameters: bool = False
    notes: tuple[str, ...] = ()
    resampling: str | None = None
    joint_paths: JointPaths | None = None

    def __post_init__(self) -> None:
        if self.ends is None:
            object.__setattr__(self, "shape", CRISP)

    @property
    def is_fuzzy(self) -> bool:
        """Whether it has spreads."""
        return self.ends is not None

    @property
    def is_resampled(self) -> bool:
        """Whether its draws were chosen to meet a condition, so that some repeat."""
        return self.resampling is not None

    @property
    def caveats(self) -> dict[str, str]:
        """Any notes and any warning, as the attributes or last columns of what follows from it."""
        return caveat_attrs(self.notes, self.warning)

    @property
    def number_class(self) -> type[FuzzyNumber]:
        """The kind of fuzzy number whose rules turn α into a distance from the centre."""
        return Triangular if self.shape in (Triangular.shape, CRISP) else Exponential

    @property
    def spread_grade(self) -> float:
        """The α whose cut lies one spread from the centre."""
        return float(self.number_class.grade(1))

    @property
    def interval_weights(self) -> dict[float, float]:
        """By α, the weights that give the mean of the α-cuts."""
        return self.number_class.mean_rule if self.is_fuzzy else {1.0: 1.0}

    @property
    def single_labels(self) -> dict[Hashable, Any]:
        """The labels that all its cells share, like `{"age": 65}` after a selection."""
        coords = self.centres.coords
        return {name: label.item() for name, label in coords.items() if label.ndim == 0}

    @property
    def title(self) -> str:
        """The name with any single labels, like `Life expectancy, age 65`."""
        labels = [f"{name} {label}" for name, label in self.single_labels.items()]
        return ", ".join([self.name[:1].upper() + self.name[1:], *labels])

    def end(self, alpha: float, side: int) -> xr.DataArray:
        """The draws of the LEFT or the RIGHT end of the α-cut."""
        if self.ends is None or alpha == 1:
            return self.centres
        return self.ends(alpha, side)

    def quantiles_of_ends(self, probabilities: Sequence[float]) -> EndQuantiles:
        """A function that gives these quantiles of any end of any α-cut.

        Each end is computed and sorted once, however often the function is asked for it.
        """

        @cache
        def of_end(alpha: float, side: int) -> np.ndarray:
            return quantiles(self.end(alpha, side).values, probabilities)

        def of_any_end(alpha: float, side: int) -> np.ndarray:
            is_centre = alpha == 1 or not self.is_fuzzy
            return (of_end(1, LEFT) if is_centre else of_end(alpha, side)).copy()

        return of_any_end

    def at_single_labels(self, values: xr.DataArray) -> xr.DataArray:
        """Other values, such as observed rates, at its `single_labels`. Absent ones are NaN.

        Where each member has a single label of its own, its values are taken at that.
        """
        for name, label in self.single_labels.items():
            if name not in values.coords:
                continue
            if name not in values.dims and values[name].ndim:
                values = values.where(values[name] == label).drop_vars([name])
            else:
                over_label = values if name in values.dims else values.expand_dims([name])
                values = over_label.reindex({name: [label]}).squeeze([name])
        for name, labels in self.centres.coords.items():
            if name != POPULATION and labels.dims == (POPULATION,) and name in values.dims:
                if POPULATION in values.dims:
                    values = values.reindex({POPULATION: labels[POPULATION].values})
                at_all_labels = values.reindex({name: np.unique(labels)})
                values = at_all_labels.sel({name: labels.reset_coords(drop=True)})
        return values

    def with_notes(self, *notes: str) -> Self:
        """The same, with these notes after its own."""
        return replace(self, notes=(*self.notes, *notes))

    def with_warning(self, warning: str | None) -> Self:
        """The same, with any such warning after its own."""
        return replace(self, warning=" ".join(filter(None, [self.warning, warning])) or None)

    def without_spreads(self) -> Self:
        """The centres alone, with a note that says so if there were any spreads."""
        if not self.is_fuzzy:
            return self
        return replace(self, ends=None).with_notes("This is of the centres, without their spreads.")

    def sel(self, **labels: Any) -> Self:
        """The cells with these labels. If it can, it computes the α-cuts of no others."""
        select = partial(xr.DataArray.sel, indexers=labels)
        selection = self.transformed(select, self.name, self.scale)
        fewer_ends = self.ends.selected(labels) if isinstance(self.ends, SelectableEnds) else None
        return selection if fewer_ends is None else replace(selection, ends=fewer_ends)

    def transformed(
        self, function: Transform, name: str, scale: Scale, *, rising: bool = True
    ) -> Self:
        """A function of the draws that rises, or else falls, in every cell.

        The ends of its α-cuts are then that function of the ends here.
        """
        ends = None if self.ends is None else partial(_transformed_end, self.ends, function, rising)
        branch_rule = partial(_transformed_branch, function)
        return self.derived(function(self.centres), ends, branch_rule, name, scale)

    def derived(
        self,
        centres: xr.DataArray,
        ends: Ends | None,
        branch_rule: BranchRule,
        name: str,
        scale: Scale,
    ) -> Self:
        """Any other sample that follows from this one, and so keeps its warning and its shape."""
        branches = None
        if self.branches is not None:
            branches = partial(_derived_branch, self.branches, branch_rule)
        return replace(self, centres=centres, ends=ends, name=name, scale=scale, branches=branches)


def common_shape(samples: Iterable[FuzzySample]) -> str:
    """The shape of what is made from these samples: that of the fuzzy ones, if they have one."""
    shapes = {sample.shape for sample in samples if sample.is_fuzzy} or {CRISP}
    return shapes.pop() if len(shapes) == 1 else MIXED


class Share(NamedTuple):
    """The draws that one sample gives to a pool, by their positions."""

    sample: FuzzySample
    positions: np.ndarray


def pooled(shares: Sequence[Share], order: np.ndarray, warning: str | None) -> FuzzySample:
    """The draws of samples of the same cells, put end to end and then in `order`."""
    ends = partial(_pooled_end, shares, order)
    shape = common_shape(share.sample for share in shares)
    first = shares[0].sample
    return FuzzySample(
        centres=ends(1, LEFT),
        ends=None if shape == CRISP else ends,
        name=first.name,
        warning=warning,
        shape=shape,
        scale=first.scale,
        branches=partial(_pooled_branch, shares, order),
        has_known_parameters=len(shares) == 1 and first.has_known_parameters,
    )


def _transformed_end(
    ends: Ends, function: Transform, rising: bool, alpha: float, side: int
) -> xr.DataArray:
    return function(ends(alpha, side if rising else 1 - side))


def _transformed_branch(function: Transform, branch: FuzzySample, _number: int) -> xr.DataArray:
    return function(branch.centres)


def _derived_branch(branches: Branches, branch_rule: BranchRule, number: int) -> xr.DataArray:
    return branch_rule(FuzzySample(branches(number), None, "branch"), number)


def _pooled_end(
    shares: Sequence[Share], order: np.ndarray, alpha: float, side: int
) -> xr.DataArray:
    ends = [sample.end(alpha, side).isel(draw=positions) for sample, positions in shares]
    return xr.concat(ends, "draw").isel(draw=order)


def _pooled_branch(shares: Sequence[Share], order: np.ndarray, number: int) -> xr.DataArray:
    branches = [
        sample.branches(number).isel(draw=positions)
        for sample, positions in shares
        if sample.branches is not None
    ]
    return xr.concat(branches, "draw").isel(draw=order)
