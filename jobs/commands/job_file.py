"""run: a TOML file, read into the same record that the command line would give."""

import difflib
import glob
import os
import re
import tomllib
from collections.abc import Collection
from dataclasses import MISSING, Field, fields, replace
from types import UnionType
from typing import Any, cast, get_args, get_origin

from ...engine.errors import InputError
from ...engine.reading.inputs.options import TableOptions
from ...engine.reading.text.decoding import read_text
from .flags import PATH, keywords, split_commas
from .grammar import Columns, JobCommand, Pairs, Recommend, Run
from .scoring import score
from .status import Status

VERSION = 1
JOBS: dict[str, type[JobCommand]] = {"pairs": Pairs, "columns": Columns, "recommend": Recommend}

_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
}
_LIKELY = {"o": "out", "output": "out", "k": "top-k", "edges": "graph", "no-header": "header"}
_SYNTAX_ADVICE = (
    "Each line is key = value, with text in straight quotes, and a path with backslashes in "
    "single ones."
)
_NO_BREAK_ADVICE = "It has a no-break space, as text pasted from a page can. Retype the spaces."
_HOST_AND_PORT = re.compile(r"[^/]+:\d+")


def run(command: Run) -> Status:
    job = read_job(command.job, command.encoding)
    overrides = keywords(command, Run, without=("job", "encoding"))
    try:
        return score(replace(job, quiet=job.quiet or command.quiet, **overrides))
    except InputError as error:
        # The API names a bad value by its flag, which the user will look for in the file.
        flag = re.match(r"--([a-z-]+) ", str(error))
        if flag and flag[1].replace("-", "_") not in overrides:
            raise InputError(f"{command.job}: {error}") from None
        raise


def read_job(path: str, encoding: str | None = None) -> JobCommand:
    settings = _read_settings(path, encoding)
    version = settings.pop("version", VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: version must be a whole number from 1 up, not {version!r}.")
    if version > VERSION:
        raise InputError(
            f"{path} is a job file of version {version}, and this walkbound reads up to version "
            f"{VERSION}. Upgrade walkbound."
        )
    name = _command_name(path, settings)
    keys = _keys(JOBS[name])
    values = {}
    for key, value in settings.items():
        if key not in keys:
            raise InputError(f"{path}: {_unknown_key(key, value, name)}")
        values[keys[key].name] = _value(path, key, value, keys[key])
    for key, field in keys.items():
        if field.default is MISSING and key not in settings:
            raise InputError(f'{path}: a {name} job needs its {key}. Add {key} = "FILE".')
    return JOBS[name](**values)


def _read_settings(path: str, encoding: str | None) -> dict[str, Any]:
    """The file's keys, spelt as flags are. Underscores do as well as hyphens."""
    text = read_text(path, TableOptions(encoding=encoding).encoding)  # which checks the name
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = _NO_BREAK_ADVICE if "\N{NO-BREAK SPACE}" in text else _SYNTAX_ADVICE
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None
    settings: dict[str, Any] = {}
    for spelling, value in document.items():
        key = spelling.lower().replace("_", "-").strip("-")
        if key in settings:
            raise InputError(f"{path}: {key} is given twice, once as {spelling}. Keep one.")
        settings[key] = value
    return settings


def _command_name(path: str, settings: dict[str, Any]) -> str:
    choices = '"pairs", "columns" or "recommend"'
    if "command" not in settings:
        close = difflib.get_close_matches("command", settings, n=1)
        hint = f" Is {close[0]} a misspelling of it?" if close else ""
        raise InputError(f"{path} needs command = {choices}, above any [section].{hint}")
    name = settings.pop("command")
    if not isinstance(name, str) or name.lower() not in JOBS:
        raise InputError(f"{path}: command must be {choices}, not {name!r}.")
    return name.lower()


def _keys(job: type[JobCommand]) -> dict[str, Field[Any]]:
    return {field.name.replace("_", "-").strip("-"): field for field in fields(job)}


def _unknown_key(key: str, value: Any, name: str) -> str:
    if isinstance(value, dict):
        return f"a job file has no sections. Remove the line [{key}], and keep its keys."
    if owners := [other for other, job in JOBS.items() if key in _keys(job)]:
        return f"{key} is a key of {' and '.join(owners)}, not of {name}."
    if close := _closest(key, [*_keys(JOBS[name]), "version"]):
        return f"unknown key {key}. Did you mean {close}?"
    return f"unknown key {key}. The keys are the flags that walkbound {name} --help lists."


def _closest(key: str, keys: Collection[str]) -> str | None:
    if _LIKELY.get(key) in keys:
        return _LIKELY[key]
    return next(iter(difflib.get_close_matches(key, keys, n=1)), None)


def _value(path: str, key: str, value: Any, field: Field[Any]) -> Any:
    hint, *marks = get_args(field.type)
    lists = [choice for choice in _choices(hint) if get_origin(choice) is list]
    if lists and isinstance(value, str):
        return split_commas(value)
    if not _fits(value, hint):
        wanted = " or ".join(
            _TYPE_NAMES.get(choice, "a list of names") for choice in _choices(hint)
        )
        given = repr(value) if isinstance(value, str) else str(value).lower()
        raise InputError(f"{path}: {key} must be {wanted}, not {given}.")
    return _beside(path, key, cast(str, value)) if PATH in marks else value


def _choices(hint: Any) -> list[Any]:
    choices = get_args(hint) if isinstance(hint, UnionType) else [hint]
    return [choice for choice in choices if choice is not type(None)]


def _fits(value: Any, hint: Any) -> bool:
    return any(
        isinstance(value, list) and all(_fits(item, get_args(choice)[0]) for item in value)
        if get_origin(choice) is list
        else type(value) is choice or (type(value), choice) == (int, float)
        for choice in _choices(hint)
    )


def _beside(path: str, key: str, value: str) -> str:
    """A path in a job file, as seen from here. Addresses and standard streams stay as they are."""
    if not value.isprintable() or not value.strip():
        raise InputError(
            f"{path}: {key} = {value!r} is no path. Put one with backslashes in single quotes."
        )
    if value == "-" or "://" in value or (key == "scheduler" and _HOST_AND_PORT.fullmatch(value)):
        return value
    folder = os.path.dirname(path)
    if "://" in folder:
        return value if os.path.isabs(value) else f"{folder}/{value}"
    joined = os.path.join(folder, os.path.expanduser(value))
    if key != "out" and glob.has_magic(value) and not os.path.exists(joined):
        return os.path.join(glob.escape(folder), os.path.expanduser(value))
    return joined
