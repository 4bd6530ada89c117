"""Whether the chains can be trusted, and what to do if not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.inference.mixing import rhat_and_ess

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
_HOPELESS_RHAT = 1.1  # more draws seldom help above it


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """Rank-normalised R-hat, bulk ESS and divergences.

    Attributes
    ----------
    table : pandas.DataFrame
        `rhat` and `ess` of every reported parameter, with rows like `b[65]`.
    divergences, draws, chains : int
        `draws` counts those of all chains.
    """

    table: pd.DataFrame
    divergences: int
    draws: int
    chains: int

    @property
    def max_rhat(self) -> float:
        return float(self.table["rhat"].max(skipna=False))

    @property
    def min_ess(self) -> float:
        return float(self.table["ess"].min(skipna=False))

    @property
    def ok(self) -> bool:
        """R-hat ≤ 1.01 and ESS ≥ 400 for all parameters, and under 0.1% of the draws diverged."""
        return not self._faults

    @property
    def warning(self) -> str | None:
        return None if self.ok else f"The fit did not converge: {'; '.join(self._faults)}."

    @property
    def advice(self) -> list[str]:
        return list(dict.fromkeys(self._faults.values()))

    @property
    def _second_try(self) -> dict[str, Any]:
        """Settings that are likely to mend a narrow failure."""
        if self.ok or self.chains == 1 or not self.max_rhat < _HOPELESS_RHAT:
            return {}
        short = self.max_rhat > MAX_RHAT or self.min_ess < MIN_ESS
        wanted = {
            "draws": (short, 5 * self.draws // self.chains // 2),
            "target_accept": (self._diverged, 0.98),
        }
        return {name: value for name, (needed, value) in wanted.items() if needed}

    @property
    def _diverged(self) -> bool:
        return self.divergences >= MAX_DIVERGENT_SHARE * self.draws

    @property
    def _faults(self) -> dict[str, str]:
        """Each failed check, and its remedy."""
        faults = {}
        longer = f"Sample for longer, such as draws={3 * self.draws // self.chains:d}."
        if self.chains == 1:
            faults["R-hat needs more than one chain"] = "Run four chains."
        elif not self.max_rhat <= MAX_RHAT:
            worst = self.table["rhat"].fillna(np.inf).idxmax()
            faults[f"R-hat is {self.max_rhat:.3f} for {worst}"] = (
                longer
                if self.max_rhat < _HOPELESS_RHAT or self.draws < MIN_ESS
                else "The chains disagree. Raise tune, and if that fails, fit fewer years or "
                "ages: the model may not suit them all."
            )
        if not self.min_ess >= MIN_ESS:
            worst = self.table["ess"].fillna(0).idxmin()
            faults[f"ESS is {self.min_ess:.0f} for {worst}"] = longer
        if self._diverged:
            faults[f"{self.divergences:,} of {self.draws:,} draws diverged"] = (
                "Take smaller steps, such as target_accept=0.995, or group sparse ages."
            )
        return faults

    def _repr_html_(self) -> str:
        from bayesmort.reporting.summaries import of_diagnostics

        return of_diagnostics(self).html()

    @property
    def _figures(self) -> str:
        return (
            f"largest R-hat {self.max_rhat:.3f}, smallest ESS {self.min_ess:,.0f}, "
            f"{self.divergences:,} divergences in {self.draws:,} draws"
        )

    def __repr__(self) -> str:
        if self.warning is None:
            return f"Converged: {self._figures}."
        return "\n".join([self.warning, f"In all: {self._figures}.", *self.advice])


def diagnose(posterior: xr.Dataset, statistics: xr.Dataset | None) -> Diagnostics:
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    series = {}
    for name, variable in posterior.data_vars.items():
        dims = [dim for dim in variable.dims if dim not in ("chain", "draw")]
        values = variable.transpose(*dims, "chain", "draw").values
        for at, label in labelled_places(str(name), variable, dims):
            if not np.ptp(values[at]) <= 1e-12 * abs(values[at].flat[0]):  # unless it is fixed
                series[label] = values[at]
    table = pd.DataFrame({"rhat": np.nan, "ess": np.nan}, index=list(series) or ["all"])
    if series:
        table["rhat"], table["ess"] = rhat_and_ess(np.stack(list(series.values())))
    diverged = 0 if statistics is None else int(np.sum(statistics.get("diverging", 0)))
    return Diagnostics(table, diverged, chains * draws, chains)


def labelled_places(
    name: str, variable: xr.DataArray, dims: Sequence[Any]
) -> Iterator[tuple[tuple[int, ...], str]]:
    """Each position along `dims`, with a label like `b[65]`."""
    axes = [variable[dim].values for dim in dims]
    for at in np.ndindex(*map(len, axes)):
        place = ", ".join(str(axis[i]) for axis, i in zip(axes, at, strict=True))
        yield at, f"{name}[{place}]" if dims else name
