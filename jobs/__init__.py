"""The public API: bounded scores for pairs of nodes, ranked lists, and recommendations.

Everything else in walkbound is internal. Each name is imported on first use, because the command
line shares this package and must start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..engine.errors import AssumptionWarning, InputError, JobError
    from ..engine.graph.graph import Graph
    from ..engine.work import Forecast, Summary
    from .api.functions import load_graph, recommend, score_columns, score_pairs

__all__ = [
    "AssumptionWarning",
    "Forecast",
    "Graph",
    "InputError",
    "JobError",
    "Summary",
    "load_graph",
    "recommend",
    "score_columns",
    "score_pairs",
]

_ENGINE_HOMES = {
    "AssumptionWarning": "..engine.errors",
    "Forecast": "..engine.work",
    "Graph": "..engine.graph.graph",
    "InputError": "..engine.errors",
    "JobError": "..engine.errors",
    "Summary": "..engine.work",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ENGINE_HOMES.get(name, ".api.functions"), __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
