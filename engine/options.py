"""How an option is declared: once, as a field of the record that its consumer reads.

The flags, the job file's keys, the checks, a job's identity and `verify` all follow from those
fields. The records are `Request`, `GraphOptions`, `RunOptions` and `InputOptions`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any, Literal, TypeVar

JobKind = Literal["pairs", "columns", "recommend"]
JOBS: tuple[JobKind, ...] = ("pairs", "columns", "recommend")
LISTS: tuple[JobKind, ...] = ("columns", "recommend")

Check = Callable[[Any, str], Any]
"""From a user's value and the flag's name to the field's value, or an InputError."""

Record = TypeVar("Record")


class Identity(Enum):
    """Whether a job that differs in this option is another job, which may not resume it."""

    ALWAYS = "always"  # only for options of format version 1
    WHEN_USED = "when used"  # left out at its default, so that older results still resume
    BY_EFFECT = "by effect"  # through what it shapes: the graph's fingerprint, say
    NEVER = "never"


@dataclass(frozen=True, kw_only=True)
class Option:
    help: str
    group: str  # its heading in --help
    identity: Identity
    takes: Any = bool  # the type that a flag or a job file gives
    metavar: str | None = None  # None for a switch
    check: Check | None = None
    jobs: tuple[JobKind, ...] = JOBS
    alias: str | None = None
    is_path: bool = False  # a job file gives it relative to its own folder
    is_flag: bool = True  # False if only Python can give it
    name: str = ""  # its keyword, which is the field's name unless given
    field: str = ""
    default: Any = None

    @property
    def flag(self) -> str:
        return flag_name(self.name)


def option(default: Any, **facts: Any) -> Any:
    """A dataclass field that is an option. `facts` are the fields of `Option`."""
    return field(default=default, metadata={"option": Option(**facts)})


def options_of(*records: Any, job: JobKind | None = None) -> dict[str, Option]:
    """By keyword: the options of these records, or those of them that one kind of job takes."""
    found = [
        replace(declared, name=declared.name or item.name, field=item.name, default=item.default)
        for record in records
        for item in fields(record)
        if (declared := item.metadata.get("option")) and (job is None or job in declared.jobs)
    ]
    return {each.name: each for each in found}


def checked(record: Callable[..., Record], given: Mapping[str, Any], **others: Any) -> Record:
    """The record with those of its options that `given` holds. None counts as left out."""
    values = {
        each.field: each.check(given[name], each.flag) if each.check else given[name]
        for name, each in options_of(record).items()
        if given.get(name) is not None
    }
    return record(**values, **others)


def check_fields(record: Any) -> None:
    """For the __post_init__ of a frozen record that is also built directly."""
    for each in options_of(record).values():
        if each.check and (value := getattr(record, each.field)) is not None:
            object.__setattr__(record, each.field, each.check(value, each.flag))


def in_use(record: Any) -> dict[str, Any]:
    """By keyword: the options that are not at their defaults."""
    values = {each: getattr(record, each.field) for each in options_of(record).values()}
    return {each.name: value for each, value in values.items() if value != each.default}


def flag_name(keyword: str) -> str:
    return "--" + keyword.replace("_", "-").strip("-")
