"""The arguments of evaluate. Its lists and its hold-out are no options of a job."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from .flags import (
    CHECK,
    SCORES,
    AccuracyFlags,
    GraphFlags,
    GraphSource,
    Json,
    MachineFlags,
    Plot,
    Seed,
    flag,
    listing,
)


@dataclass(frozen=True)
class Evaluate(GraphFlags, AccuracyFlags, MachineFlags):
    """Hold out edges, and report how well each measure and baseline finds them."""

    graph: GraphSource
    _: KW_ONLY
    holdout: Annotated[
        float, flag("SHARE", CHECK, "The share of edges to hold out.", show_default=True)
    ] = 0.1
    time_col: Annotated[
        str | None, flag("COL", CHECK, "Hold out the latest edges by this column, not random ones.")
    ] = None
    sample: Annotated[
        int | str, flag("N|all", CHECK, "The most sources to test.", show_default=True)
    ] = 2000
    seed: Seed = 0
    top_k: Annotated[int, flag("N", SCORES, "The length of each list.", show_default=True)] = 10
    measure: Annotated[
        list[str] | None, listing("NAME,...", SCORES, "Default katz,ppr,commute,hitting.")
    ] = None
    alpha: Annotated[
        list[str] | None,
        listing("NUMBER,...", SCORES, "Values of α. Default 0.1/ρ, 0.5/ρ, 0.9/ρ and hard."),
    ] = None
    damping: Annotated[
        list[str] | None, listing("NUMBER,...", SCORES, "Values of β. Default 0.85.")
    ] = None
    json: Json = False
    plot: Plot = None
