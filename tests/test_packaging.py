"""What a user installs is what the repository holds."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PACKAGES = ["solvers", "engine", "jobs"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_wheel_holds_every_module_and_nothing_else(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    files = [file for name in PACKAGES for file in (tmp_path / name).rglob("*") if file.is_file()]
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {f"walkbound/{file.relative_to(tmp_path).as_posix()}" for file in files}


def test_the_known_good_versions_cover_what_ci_installs():
    pins = re.findall(r"^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    known = {canonicalize_name(name): version for name, version in pins}
    extras = [lines for name, lines in PROJECT["optional-dependencies"].items() if name != "bench"]
    for wanted in map(Requirement, sum(extras, PROJECT["dependencies"])):
        if wanted.name != "walkbound":
            assert known[canonicalize_name(wanted.name)] in wanted.specifier, wanted
