"""Print a pip constraints file: the `lowest` versions that we allow, or the `newest`."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
USERS_EXTRAS = ["plot", "networkx", "excel", "dataframe", "delta", "slurm"]
CI_EXTRAS = ["test", "check", "site", "cholmod"]


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (line for name in USERS_EXTRAS for line in project["optional-dependencies"][name])
    floors = (
        re.match(r"([\w.-]+).*>=([\w.]+)", line) for line in project["dependencies"] + [*extras]
    )
    return [f"{floor[1]}=={floor[2]}" for floor in floors if floor]


def newest() -> list[str]:
    plan = ["install", "--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
    wanted = f"{ROOT}[{','.join(CI_EXTRAS)}]"
    report = json.loads(subprocess.check_output([sys.executable, "-m", "pip", *plan, wanted]))
    chosen = (item["metadata"] for item in report["install"] if not item["is_direct"])
    return [
        "# The versions that CI installs, on Python 3.11. `make constraints` writes this file.",
        *sorted(f"{package['name'].lower()}=={package['version']}" for package in chosen),
    ]


if __name__ == "__main__":
    print(*{"lowest": lowest, "newest": newest}[sys.argv[1]](), sep="\n")
