"""From the words of a command line to one of the grammar's records."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from cyclopts import App, CycloptsError, MissingArgumentError, Parameter, UnusedCliTokensError

from ...engine.errors import InputError
from .flags import CommandFlags
from .grammar import COMMANDS

# cyclopts takes a lone hyphen for an unknown option, so it travels as text that no shell can pass.
_HYPHEN = "\0"


def parse(tokens: Sequence[str]) -> CommandFlags | None:
    """The command that these words spell, or None if they asked for help or the version."""
    try:
        build, bound, _ = _app().parse_args([_HYPHEN if word == "-" else word for word in tokens])
    except CycloptsError as error:
        name = f" {tokens[0]}" if tokens and tokens[0] in COMMANDS else ""
        cause = _cause(error).replace(_HYPHEN, "-")
        raise InputError(f"{cause} See walkbound{name} --help.") from None
    return build(
        **{name: "-" if value == _HYPHEN else value for name, value in bound.arguments.items()}
    )


def _app() -> App:
    app = App(
        name="walkbound",
        help="Katz scores, commute times and PageRank in bulk, each with bounds that hold.",
        help_format="plaintext",
        version=_version,
        default_parameter=Parameter(negative=(), show_default=False),
        print_error=False,
        exit_on_error=False,
    )
    for order, (name, command) in enumerate(COMMANDS.items()):
        app.command(_builder(command), name=name, sort_key=order)
    return app


def _builder(command: type[CommandFlags]) -> Callable[..., CommandFlags]:
    """The record's constructor, with its arguments by position only, so that none is a flag too."""

    def build(**values: Any) -> CommandFlags:
        return command(**values)

    parameters = [
        each.replace(kind=each.POSITIONAL_ONLY) if each.kind is each.POSITIONAL_OR_KEYWORD else each
        for each in inspect.signature(command).parameters.values()
    ]
    build.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    build.__annotations__ = {each.name: each.annotation for each in parameters}
    build.__doc__ = command.__doc__
    return build


def _cause(error: CycloptsError) -> str:
    if isinstance(error, UnusedCliTokensError):
        extra = " ".join(error.unused_tokens or ())
        return f"Too many arguments: {extra}. Put a glob in quotes, and commas in a list."
    if isinstance(error, MissingArgumentError) and error.argument is not None:
        name = error.argument.name
        return f"{name} needs a value." if name.startswith("-") else f"{name} is missing."
    return str(error)


def _version() -> str:
    from importlib.metadata import version

    return f"walkbound {version('walkbound')}"
