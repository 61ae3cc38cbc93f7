"""How the public functions hand their keywords on. A test holds these to the options' records."""

from typing import Any, TypedDict


class GraphFlags(TypedDict, total=False):
    """The keywords of `load_graph`, which every job takes too."""

    format: str | None
    encoding: str | None
    header: bool | None
    source_col: str | int | None
    target_col: str | int | None
    weight_col: str | int | None
    unweighted: bool
    weights_are: str | None
    duplicates: str | None
    largest_component: bool
    bipartite: bool
    directed: bool
    keep_loops: bool
    sides: str | None


class DefaultName(str):
    """A default that can be told from the same value given, which `tune` would have to keep."""


class DefaultNumber(float):
    """The same, for a number."""


def given(arguments: dict[str, Any], *apart: str) -> dict[str, Any]:
    """A function's arguments as keywords, with those it gathered among them."""
    named = {
        name: value
        for name, value in arguments.items()
        if name not in apart and not isinstance(value, DefaultName | DefaultNumber)
    }
    return {**named.pop("graph_flags", {}), **named}
