"""Simulation-based calibration of each family, with many deaths and with few.

    python benchmarks/calibration.py [CASE ...] [--deaths N ...] [--datasets N] [--out FOLDER]

docs/results.md describes the cases. `--deaths` is the mean in a cell. The folder gets each check's
table, ranks and picture.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import matplotlib.pyplot as plt
from simulators import adaptive, dynamic, lee_carter
from simulators.cells import HORIZON, Simulated

import bayesmort as bm
from bayesmort.compiler.graphs import Tensor
from bayesmort.models.lee_carter.design import LeeCarterDesign
from bayesmort.models.likelihoods.cells import Cells
from bayesmort.models.likelihoods.crisp import Poisson

MANY_AND_FEW = (3000, 3)


class CountedTwice(Poisson):
    """A wrong likelihood, which makes posteriors 1/√2 of their right width."""

    def log_probability(self, cells: Cells, deaths: Tensor, *inputs: Tensor) -> Tensor:
        return 2 * super().log_probability(cells, deaths, *inputs)


@dataclass(frozen=True, kw_only=True)
class WrongLeeCarter(bm.LeeCarter):
    """Lee-Carter's model with that likelihood."""

    name: ClassVar[str] = "wrong-lc"

    def _design(self) -> LeeCarterDesign:
        return replace(super()._design(), likelihood=CountedTwice())


class Case(NamedTuple):
    """A model, its simulator, and the cells of Denmark that it is checked on."""

    model: Any
    simulator: Callable[..., Simulated]
    ages: tuple[int, int] = (60, 89)
    first_year: int = 2001
    is_abridged: bool = True
    sexes: tuple[str, ...] = ("male",)


CASES = {
    "lc": Case(bm.model("lc"), lee_carter.normal),
    "lc-poisson": Case(bm.model("lc", likelihood="poisson"), lee_carter.poisson),
    "lc-negative-binomial": Case(
        bm.model("lc", likelihood="negative-binomial"), lee_carter.negative_binomial
    ),
    "fuzzy-random-lc": Case(bm.model("fuzzy-random-lc"), lee_carter.fuzzy_random),
    "eflc": Case(bm.model("eflc"), lee_carter.fuzzy_index),
    "dynamic-lc": Case(bm.model("dynamic-lc"), dynamic.walks),
    "cir": Case(bm.model("cir"), dynamic.square_root),
    "hybrid-lc": Case(bm.model("hybrid-lc"), dynamic.regimes, ages=(60, 79), first_year=1995),
    "adaptive-lc": Case(bm.model("adaptive-lc"), adaptive.single),
    "apc": Case(bm.model("apc"), lee_carter.age_period_cohort, ages=(70, 75), is_abridged=False),
    "joint-adaptive-lc": Case(
        bm.model("joint-adaptive-lc"), adaptive.pair, ages=(60, 79), sexes=("male", "female")
    ),
    "wrong-lc": Case(WrongLeeCarter(likelihood="poisson"), lee_carter.poisson),
}


def data_of(case: Case, mean_deaths: float) -> Any:
    """Denmark's rates, with exposures that are scaled to give so many deaths in a mean cell."""
    members = {}
    for sex in case.sexes:
        data = bm.load_example(sex=sex).select(case.ages, (case.first_year, 2012))
        data = data.abridge() if case.is_abridged else data
        scale = mean_deaths / data.deaths.mean().item()
        members[sex] = bm.MortalityData.from_arrays(
            scale * data.deaths.values,
            scale * data.exposure.values,
            data.age_groups.labels,
            data.years,
            sex=sex,
            name=f"{mean_deaths:g} deaths a cell",
        )
    return bm.Populations(members) if len(members) > 1 else members[case.sexes[0]]


def run(name: str, mean_deaths: float, datasets: int, folder: Path | None) -> None:
    case = CASES[name]
    data = data_of(case, mean_deaths)
    check = bm.check_by_simulation(
        case.model,
        data,
        datasets=datasets,
        simulate=partial(case.simulator, data.exposure.values),
        horizon=HORIZON,
        seed=1,
        chains=2,
        cores=1,
        progress=False,
    )
    table = check.table
    least_p = min(table["p_value"].min() * len(table), 1)
    bias = table.loc["mean_log_rate", "bias"]
    print(f"{name}, {mean_deaths:g} deaths: corrected p {least_p:.2g}, bias {bias:.2f}")
    print(check, flush=True)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{name}-{mean_deaths:g}"
        table.to_csv(folder / f"{stem}.csv")
        check.ranks.to_csv(folder / f"{stem}-ranks.csv")
        check.plot()
        plt.savefig(folder / f"{stem}.png")
        plt.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--deaths", nargs="+", type=float, default=MANY_AND_FEW)
    parser.add_argument("--datasets", type=int, default=100)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        for mean_deaths in arguments.deaths:
            run(name, mean_deaths, arguments.datasets, arguments.out)


if __name__ == "__main__":
    main()
