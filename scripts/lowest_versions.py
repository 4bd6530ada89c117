"""Print pip constraints that hold each dependency at the lowest version that we allow."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    for requirement in [*project["dependencies"], *project["optional-dependencies"]["dask"]]:
        bound = re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)
        if bound is None:
            raise SystemExit(f"{requirement} has no lower bound.")
        print(f"{bound[1]}=={bound[2]}")


if __name__ == "__main__":
    main()
