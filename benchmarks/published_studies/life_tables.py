"""Life expectancy at birth against HMD's own life tables for one country, in 1970-2016."""

from pathlib import Path

import pandas as pd

import bayesmort as bm


def run(folder: Path) -> None:
    for sex in ("male", "female"):
        table = pd.read_csv(next(folder.glob(f"*{sex[0]}ltper_1x1.txt")), sep=r"\s+", skiprows=2)
        published = table[table["Age"] == "0"].set_index("Year")["ex"]
        data = bm.read_hmd(folder, sex=sex).select(years=(1970, 2016))
        cases = {"single ages": data, "abridged": data.abridge()}
        cases |= {f"ages to {last}": data.select(ages=(0, last)) for last in (99, 89, 79)}
        for name, case in cases.items():
            ours = bm.life_table(case)["e"].sel(age=0).to_series()
            print(f"{sex:6}  {name:12}  largest gap {(ours - published).abs().max():.3f} years")
