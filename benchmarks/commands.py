"""Wall time and peak memory of whole `bayesmort forecast` runs.

    python benchmarks/commands.py HMD_FOLDER [NAME ...]

HMD_FOLDER holds a folder for each country, named by HMD's code. Each run is made twice: with an
empty cache of compiled code, and again with that cache. NAME picks the runs that contain it.
"""

import os
import subprocess
import sys
import tempfile
import time

RUNS = {
    "example": "",
    "spain": "{hmd}/ESP --sex male --years 1970:2019",
    "poland-lc": "{hmd}/POL --sex male --years 1958:2019 --model lc",
}
for model in ("adaptive-lc", "hybrid-lc"):
    _POLAND = f"{{hmd}}/POL --sex male --years 1958:2000 --model {model}"
    RUNS[f"{model}/groups"] = f"{_POLAND} --ages 0:99 --abridge"
    RUNS[f"{model}/single"] = f"{_POLAND} --ages 0:100"
for model in ("dynamic-lc", "vasicek", "cir", "mp", "gob", "modified-mp"):
    RUNS[f"{model}/iceland"] = f"{{hmd}}/ISL --sex male --years 1970:2019 --abridge --model {model}"
    RUNS[f"{model}/poland"] = (
        f"{{hmd}}/POL --sex male --years 1958:2000 --ages 0:100 --model {model}"
    )


def measure(arguments: list[str], folder: str) -> str:
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={folder}", "NUMBA_CACHE_DIR": f"{folder}/numba"}
    command = [sys.executable, "-m", "bayesmort", "forecast", "--no-progress", "--out", folder]
    started = time.perf_counter()
    with subprocess.Popen(
        command + arguments, env=os.environ | caches, stdout=subprocess.PIPE, text=True
    ) as process:
        lines = [line.strip() for line in process.stdout if "onverge" in line]
        usage = os.wait4(process.pid, 0)[2]
    seconds, gigabytes = time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9
    return f"{seconds:4.0f} s  {gigabytes:.1f} GB  {lines[0] if lines else 'Failed.'}"


def main(hmd: str, *names: str) -> None:
    for name, arguments in RUNS.items():
        if not names or any(part in name for part in names):
            with tempfile.TemporaryDirectory() as folder:
                for cache in ("first", "again"):
                    result = measure([word.format(hmd=hmd) for word in arguments.split()], folder)
                    print(f"{name:28} {cache}  {result}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
