"""What a fit with switching years holds."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from bayesmort.results.fits.contents.base import Switches
from bayesmort.results.fits.contents.dynamic import DynamicPosterior, SquareRootPosterior
from bayesmort.results.fits.contents.posterior import chains_joined
from bayesmort.results.fits.protocol import BoundHybridModel
from bayesmort.results.quantity import BOUNDS
from bayesmort.results.streams import stream
from bayesmort.support.arguments import check_count, check_share

_FEWEST_DRAWS = 20  # from which regimes are summarised
_PILED_UP = 0.5  # the most probability that the highest allowed number of switches may have


@dataclass(frozen=True, eq=False)
class HybridPosterior(DynamicPosterior):
    """Draws of what the regimes share, and for each of them one draw of the regimes."""

    bound: BoundHybridModel

    @cached_property
    def all_groups(self) -> dict[str, xr.Dataset]:
        """The `groups` with `regimes`, which are drawn here unless a file has brought them."""
        if "regimes" in self.groups:
            return self.groups
        posterior = self.groups["posterior"]
        regimes = self.bound.regimes(chains_joined(self.by_chain), stream(0, self.data, "regimes"))
        windows = regimes.coarsen(draw=posterior.sizes["draw"])
        by_chain = windows.construct(draw=("chain", "within_chain")).rename(within_chain="draw")
        labelled = by_chain.assign_coords(posterior[["chain", "draw"]].coords)
        return self.groups | {"regimes": labelled.transpose("chain", "draw", "regime", ...)}

    @cached_property
    def regime_draws(self) -> xr.Dataset:
        """Each regime's `last_year` and parameters, which are NaN after a draw's last regime."""
        return chains_joined(self.all_groups["regimes"])

    @cached_property
    def draws(self) -> xr.Dataset:
        """The shared parameters, and the `last_year` of each regime."""
        return chains_joined(self.by_chain).assign(last_year=self.regime_draws["last_year"])

    @property
    def parameters(self) -> xr.Dataset:
        """The means of what the regimes share."""
        return super().parameters.drop_dims("regime")

    @property
    def point_estimates(self) -> xr.Dataset:
        """The means of the draws that have just the `switching_years`, with the regimes' slopes."""
        years = self.switching_years
        last_years = self.regime_draws["last_year"].transpose("draw", "regime").values
        has_those_years = (last_years[:, : len(years)] == np.array(years)).all(axis=1)
        has_no_others = self._switch_counts.values == len(years)
        draws = self.draws.assign(slope=self.regime_draws["slope"])
        return _means_with_slopes(draws.isel(draw=has_those_years & has_no_others))

    @property
    def switch_probability(self) -> xr.DataArray:
        """By year, the probability that a regime ends in it. The data's end is no switch."""
        years = xr.DataArray(self.data.years, {"year": self.data.years})
        is_last_year = (self.regime_draws["last_year"] == years).any("regime")
        return self._share(is_last_year & (years < years[-1]), "switch_probability")

    @property
    def switch_count_probability(self) -> xr.DataArray:
        """The probability of each number of switches."""
        counts = np.arange(self.regime_draws.sizes["regime"])
        has_count = self._switch_counts == xr.DataArray(counts, {"switches": counts})
        return self._share(has_count, "switch_count_probability")

    @property
    def switches(self) -> Switches:
        return Switches(self.switch_probability, self.switch_count_probability)

    @property
    def switching_years(self) -> tuple[int, ...]:
        """The likeliest set of years, among those of the likeliest number."""
        last_years = self.regime_draws_with(None)["last_year"].transpose("draw", "regime").values
        sets_of_years = map(tuple, last_years[:, :-1].astype(int).tolist())
        ((likeliest, _),) = Counter(sets_of_years).most_common(1)
        return likeliest

    @property
    def cautions(self) -> tuple[str, ...]:
        limit = self.bound.limit_on_switches
        at_limit = 0 if limit is None else self.switch_count_probability.values[limit]
        if at_limit <= _PILED_UP:
            return super().cautions
        caution = (
            f"The number of switches is at its limit, {limit}, with a probability of "
            f"{at_limit:.2f}. There may be more: try a higher max_switches."
        )
        return (*super().cautions, caution)

    @property
    def findings(self) -> list[str]:
        by_count = self.switch_count_probability.values
        shares = ", ".join(f"{count}: {share:.2f}" for count, share in enumerate(by_count))
        finding = f"Probability by number of switches, {shares}."
        years = self.switching_years
        if years:
            finding += f" The likeliest years are {', '.join(map(str, years))}."
        return [*super().findings, finding]

    def regime_draws_with(self, switches: int | None) -> xr.Dataset:
        """The `regime_draws` that have this many switches, by default the likeliest number."""
        if switches is None:
            switches = int(self.switch_count_probability.to_series().idxmax())
        else:
            check_count("switches", switches, least=0)
            draw_count = int((self._switch_counts == switches).sum())
            if draw_count < _FEWEST_DRAWS:
                raise ValueError(
                    f"Only {draw_count} draws have {switches} switches. "
                    f"Fit with switches={switches}."
                )
        has_count = (self._switch_counts == switches).values
        return self.regime_draws.isel(draw=has_count, regime=slice(switches + 1))

    def regime_intervals(self, switches: int | None, level: float) -> xr.Dataset:
        """The medians and intervals of `regime_draws_with`, over (regime, ..., bound)."""
        check_share("level", level)
        draws = self.regime_draws_with(switches).drop_dims("mode")
        probabilities = [0.5 - level / 2, 0.5, 0.5 + level / 2]
        bounds = draws.quantile(probabilities, "draw", method="nearest").rename(quantile="bound")
        bounds["last_year"] = bounds["last_year"].astype(int)
        labelled = bounds.assign_coords(bound=list(BOUNDS)).transpose("regime", ..., "bound")
        return labelled.assign_attrs(self.caveat_attrs)

    def with_new_regimes(self, are_allowed: bool) -> Self:
        """The same draws, in whose forecasts a regime may begin, or may not."""
        return replace(self, bound=self.bound.with_new_regimes(are_allowed), groups=self.all_groups)

    @property
    def _switch_counts(self) -> xr.DataArray:
        return self.regime_draws["last_year"].notnull().sum("regime") - 1

    def _share(self, has_happened: xr.DataArray, name: str) -> xr.DataArray:
        return has_happened.mean("draw").rename(name).assign_attrs(self.caveat_attrs)


class SquareRootHybridPosterior(HybridPosterior, SquareRootPosterior):
    """Draws of a square-root equation with regimes."""

    @property
    def feller_ratios(self) -> xr.DataArray:
        """The lowest of the regimes' ratios, each of which is the shared one, rescaled."""
        regimes = self.regime_draws
        shared = self.draws
        level_factor = regimes["long_run"] / shared["long_run"]
        variance_factor = (shared["volatility"] / regimes["volatility"]) ** 2
        speed_factor = regimes.get("reversion", shared["reversion"]) / shared["reversion"]
        factor = level_factor * variance_factor * speed_factor
        return shared["feller_ratio"] * factor.min("regime")


def _means_with_slopes(draws: xr.Dataset) -> xr.Dataset:
    """The means, in which each score of a `slope` is weighted by the size that multiplies it.

    The data fix their product, so the product of their plain means would be too large.
    """
    means = draws.mean("draw")
    if "change_pattern" not in draws:  # as in formats 1 to 5
        return means
    is_first_mode = xr.DataArray(np.arange(draws.sizes["mode"]) == 0, dims="mode")
    size = xr.where(is_first_mode, draws["change_pattern"].mean("age"), draws["local_spread"])
    return means.assign(slope=(draws["slope"] * size).mean("draw") / size.mean("draw"))
