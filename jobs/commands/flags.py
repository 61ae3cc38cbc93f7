"""Flags, made from the options' own declarations. A field is a flag and a job file's key at once.

None means "left out". Defaults and ranges belong to the options, which every command checks.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args, get_origin

from cyclopts import Group, Parameter, Token
from cyclopts.validators import Number

from ...engine.options import Option, options_of
from ..building.graphs import GRAPH_RECORDS
from ..building.jobs import JOB_RECORDS

_HEADINGS = ("What to test", "Scores", "Output", "Queries", "Graph", "Machines")
_GROUPS = {name: Group(name, sort_key=place) for place, name in enumerate(_HEADINGS)}
CHECK, SCORES, OUTPUT, QUERIES, GRAPH, MACHINES = _GROUPS.values()

PATH = "path"
"""Marks a value that a job file gives relative to its own folder."""

Class = TypeVar("Class", bound=type)


def split_commas(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def flag(metavar: str, group: Group, text: str, **more: Any) -> Parameter:
    return Parameter(metavar=metavar, group=group, help=text, **{"converter": _exactly, **more})


def _exactly(hint: Any, tokens: Sequence[Token]) -> Any:
    """Text where text will do, else a number. Left alone, cyclopts would round 2.7 to 3."""
    text, kinds = tokens[0].value, get_args(hint) or [hint]
    if str in kinds:
        return text
    with suppress(ValueError):
        if float in kinds:
            return float(text)
        if float(text).is_integer():
            return int(text) if text.isdecimal() else int(float(text))
    raise ValueError(f"{text!r} is not a {'number' if float in kinds else 'whole number'}.")


def switch(group: Group, text: str, **more: Any) -> Parameter:
    return Parameter(group=group, help=text, **more)


def listing(metavar: str, group: Group, text: str) -> Parameter:
    """A flag that takes a comma-separated list, and may also be repeated."""

    def convert(_: type, tokens: Sequence[Token]) -> list[str]:
        return [item for token in tokens for item in split_commas(token.value)]

    return flag(metavar, group, text, converter=convert)


def argument(text: str) -> Parameter:
    return Parameter(help=text)


def with_flags(options: Iterable[Option]) -> Callable[[Class], Class]:
    """Give a class a field for each option. It goes beneath @dataclass; all are by keyword."""

    def add(command: Class) -> Class:
        for each in options:
            if each.is_flag:
                command.__annotations__[each.name] = _annotation(each)
                setattr(command, each.name, False if each.default is False else None)
        return command

    return add


def named(*names: str) -> list[Option]:
    """Some of the options of a job."""
    return [options_of(*JOB_RECORDS)[name] for name in names]


def _annotation(option: Option) -> Any:
    group, hint = _GROUPS[option.group], option.takes | None
    if option.metavar is None and option.default is False:
        return Annotated[bool, switch(group, option.help)]
    if option.metavar is None:
        return Annotated[hint, switch(group, option.help, negative=f"--no-{option.flag[2:]}")]
    if get_origin(option.takes) is list:
        return Annotated[hint, listing(option.metavar, group, option.help)]
    parameter = flag(option.metavar, group, option.help, alias=option.alias)
    return Annotated[hint, parameter, PATH] if option.is_path else Annotated[hint, parameter]


GraphSource = Annotated[
    str, argument("An edge list or graph file, a prepared folder, or - for standard input."), PATH
]
Json = Annotated[bool, switch(OUTPUT, "Print JSON, not a table.")]
Plot = Annotated[str | None, flag("FILE", OUTPUT, "Also draw it, as .png, .svg or .pdf.")]
Seed = Annotated[
    int, flag("N", CHECK, "Seeds the random choices.", show_default=True, validator=Number(gte=0))
]


@dataclass(frozen=True, kw_only=True)
class CommandFlags:
    quiet: Annotated[bool, switch(OUTPUT, "No progress, notices or summary. Errors stay.")] = False

    if TYPE_CHECKING:  # the fields that `with_flags` adds

        def __getattr__(self, name: str) -> Any: ...


@dataclass(frozen=True, kw_only=True)
@with_flags(options_of(*GRAPH_RECORDS).values())
class GraphFlags(CommandFlags):
    pass


@dataclass(frozen=True, kw_only=True)
@with_flags(named("rtol", "atol", "max_iterations"))
class AccuracyFlags(CommandFlags):
    pass


@dataclass(frozen=True, kw_only=True)
@with_flags(named("workers", "scheduler", "partition_rows", "memory"))
class MachineFlags(CommandFlags):
    pass


def keywords(
    flags: CommandFlags, *groups: type[CommandFlags], without: Sequence[str] = ()
) -> dict[str, Any]:
    """The flags of these groups that were given, as keyword arguments for the Python API."""
    return {
        field.name: value
        for group in groups
        for field in fields(group)
        if field.name not in ("quiet", *without)
        and (value := getattr(flags, field.name)) is not field.default
    }
