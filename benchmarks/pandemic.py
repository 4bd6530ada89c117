"""Life expectancy in 2030, as adaptive-lc forecasts it from before and from within the pandemic.

python benchmarks/pandemic.py HMD_FOLDER
"""

import sys
import time
from pathlib import Path

import bayesmort as bm


def main(hmd: Path) -> None:
    for code in ("ITA", "ESP"):
        for last in (2019, 2021):
            data = bm.read_hmd(hmd / code, sex="male").select((0, 99), (1970, last)).abridge()
            started = time.perf_counter()
            fit = bm.model("adaptive-lc").fit(data, seed=1, progress=False)
            seconds = time.perf_counter() - started
            e0 = fit.forecast(2030 - last, seed=1).life_expectancy(0).interval()["estimate"][-1]
            print(f"{code} men to {last}: {e0.item():.2f}, in {seconds:.0f} s. {fit.diagnostics}")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
