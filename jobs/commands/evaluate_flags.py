"""The arguments of evaluate. Its lists and its hold-out are no options of a job."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from ...engine.measures import COMMUTE, HITTING, KATZ, PPR
from .flags import (
    CHECK,
    PATH,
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

# Resistance is left out, since it ranks a source's targets exactly as commute time does.
DEFAULT_MEASURES = (KATZ.name, PPR.name, COMMUTE.name, HITTING.name)


@dataclass(frozen=True)
class Evaluate(GraphFlags, AccuracyFlags, MachineFlags):
    """Hold out edges, and report how well each measure and baseline finds them."""

    graph: GraphSource
    _: KW_ONLY
    holdout: Annotated[
        float | None, flag("SHARE", CHECK, "The share of edges to hold out. Default 0.1.")
    ] = None
    test: Annotated[
        str | None,
        flag("FILE", CHECK, "The edges to find. The whole graph is then the rest."),
        PATH,
    ] = None
    time_col: Annotated[
        str | None, flag("COL", CHECK, "Hold out the latest edges by this column, not random ones.")
    ] = None
    sample: Annotated[
        int | str, flag("N|all", CHECK, "The most sources to test.", show_default=True)
    ] = 2000
    seed: Seed = 0
    top_k: Annotated[int, flag("N", SCORES, "The length of each list.", show_default=True)] = 10
    measure: Annotated[
        list[str] | None, listing("NAME,...", SCORES, f"Default {','.join(DEFAULT_MEASURES)}.")
    ] = None
    alpha: Annotated[
        list[str] | None,
        listing("NUMBER,...", SCORES, "Values of α. Default 0.1/ρ, 0.5/ρ, 0.9/ρ and hard."),
    ] = None
    damping: Annotated[
        list[str] | None, listing("NUMBER,...", SCORES, "Values of β. Default 0.85.")
    ] = None
    max_length: Annotated[
        list[str] | None, listing("L,...", SCORES, "The most steps in a walk; all for no limit.")
    ] = None
    discount: Annotated[
        list[str] | None, listing("NUMBER,...", SCORES, "Powers of the target's degree, 0 to 1.")
    ] = None
    hub_weight: Annotated[
        list[str] | None, listing("NUMBER,...", SCORES, "Powers of a neighbour's degree, 0 to 1.")
    ] = None
    json: Json = False
    plot: Plot = None
