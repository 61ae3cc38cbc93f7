"""MkDocs hooks. The site mirrors the repository, so that a page's links work in both.

Its home is the README. Its menu lists the pages in the order in which they are first linked.
"""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = """# Python reference

Taken from the docstrings. [The Python API](docs/api.md) is the guide.

::: walkbound.jobs
"""
_LINK = re.compile(r"\]\(([^)#:\s]+)[)#]")

# Docstrings are read from files, and the reader finds a package by its folder's name.
_sources = tempfile.TemporaryDirectory()
for _package in ("solvers", "engine", "jobs"):
    shutil.copytree(ROOT / _package, Path(_sources.name, "walkbound", _package))
Path(_sources.name, "walkbound", "__init__.py").touch()


@event_priority(100)  # before the reader is made
def on_config(config: Any) -> None:
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_sources.name]


def on_files(files: Files, config: Any) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    names = [path.relative_to(ROOT).as_posix() for path in _pages_and_what_they_link()]
    ours = [File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names]
    reference = File.generated(config, "reference.md", content=REFERENCE)
    config.nav = [file.src_uri for file in [*ours, reference] if file.is_documentation_page()]
    return Files([*theme, *ours, reference])


def _pages_and_what_they_link() -> list[Path]:
    readme = ROOT / "README.md"
    manual = readme.read_text().partition("## Manual")[2]
    found = list(dict.fromkeys([readme, *_linked(readme, manual), *sorted(ROOT.glob("docs/*.md"))]))
    for page in found:  # which grows
        if page.suffix == ".md":
            found += [file for file in _linked(page, page.read_text()) if file not in found]
    return found


def _linked(page: Path, text: str) -> list[Path]:
    targets = dict.fromkeys((page.parent / link).resolve() for link in _LINK.findall(text))
    return [target for target in targets if target.is_file() and target.is_relative_to(ROOT)]
