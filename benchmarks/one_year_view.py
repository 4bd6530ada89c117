"""The one-year view of an annuity: its time, and how the regression agrees with real refits.

python benchmarks/one_year_view.py HMD_FOLDER [times] [refits]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesmort as bm

TIMED = ("adaptive-lc", "adaptive-fuzzy-lc", "lc", "dynamic-lc", "classical-lc")
REFITTED = ("adaptive-lc", "lc")
REFITS = 60


def annuity(forecast: bm.Forecast) -> bm.Quantity:
    return forecast.annuity(65, 0.03)


def dutch_men(hmd: Path) -> bm.MortalityData:
    return bm.read_hmd(hmd / "NLD", sex="male").select((60, 99), (1985, 2019))


def times(hmd: Path) -> None:
    """1,000 scenarios at 40 single ages. All but the seconds are in % of today's mean."""
    rows = {}
    for name in TIMED:
        fit = bm.model(name).fit(dutch_men(hmd), seed=1, progress=False)
        run_off = annuity(fit.forecast(50, seed=1)).draws.values
        started = time.perf_counter()
        view = fit.one_year_view(annuity, scenarios=1000, seed=1).draws.values
        seconds = time.perf_counter() - started
        view, run_off = (100 * (draws / run_off.mean() - 1) for draws in (view, run_off))
        rows[name] = {
            "seconds": seconds,
            "mean": view.mean(),
            "deviation": view.std(),
            "run-off's deviation": run_off.std(),
            "99.5%": np.quantile(view, 0.995),
            "run-off's 99.5%": np.quantile(run_off, 0.995),
        }
    print(pd.DataFrame(rows).T.round(2).to_string())


def refits(hmd: Path) -> None:
    """Both methods on the same scenarios, in age groups. Gaps are in the refits' deviations."""
    rows = {}
    for name in REFITTED:
        fit = bm.model(name).fit(dutch_men(hmd).abridge(), seed=1, progress=False)
        quick, real = (
            fit.one_year_view(annuity, scenarios=REFITS, method=method, seed=1).draws.values
            for method in ("regression", "refit")
        )
        rows[name] = {
            "correlation": np.corrcoef(quick, real)[0, 1],
            "ratio of deviations": quick.std() / real.std(),
            "mean gap": (quick - real).mean() / real.std(),
            "root mean square gap": np.sqrt(np.mean((quick - real) ** 2)) / real.std(),
        }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("always", bm.ConvergenceWarning)
    studies = {"times": times, "refits": refits}
    for study in sys.argv[2:] or studies:
        studies[study](Path(sys.argv[1]))
