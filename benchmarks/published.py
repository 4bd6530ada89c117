"""The papers' studies, with each printed figure in brackets after ours.

    python benchmarks/published.py HMD_FOLDER [STUDY ...]
    python benchmarks/published.py COUNTRY_FOLDER

HMD_FOLDER has a folder of 1x1 deaths and exposures for each country code. The studies are spain,
west, finland, poland and cnmm, and by default all run. One country's folder that also holds HMD's
period life tables is checked against those. docs/published.md discusses the results.
"""

import sys
from pathlib import Path

from published_studies import cnmm, finland, life_tables, poland, spain, west

STUDIES = {"spain": spain, "west": west, "finland": finland, "poland": poland, "cnmm": cnmm}


def main(hmd: Path, *names: str) -> None:
    if not names and any(hmd.glob("*ltper_1x1.txt")):
        return life_tables.run(hmd)
    if unknown := [name for name in names if name not in STUDIES]:
        sys.exit(f"There is no study {unknown[0]}. The choices are: {', '.join(STUDIES)}.")
    studies = {name: STUDIES[name] for name in names or STUDIES}
    needed = {code for study in studies.values() for code in study.COUNTRIES}
    if missing := sorted(code for code in needed if not (hmd / code).is_dir()):
        sys.exit(f"{hmd} has no folder for {', '.join(missing)}.")
    for name, study in studies.items():
        print(f"\n## {name}: {study.__doc__}")
        study.run(hmd)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:]) if len(sys.argv) > 1 else sys.exit(__doc__)
