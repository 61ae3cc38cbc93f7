"""What a job asks for: its numerical options, each checked before any file is read."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, Literal

from . import checks
from .errors import InputError
from .measures import ESTIMATES, KATZ, MEASURES, METHODS, Matrix, Measure, measures_with
from .options import JOBS, LISTS, Identity, checked, flag_name, in_use, option, options_of
from .wording import listed

Kind = Literal["pairs", "columns"]

_SCORES = {"group": "Scores", "identity": Identity.WHEN_USED}
_SCORES_OF_VERSION_1 = {"group": "Scores", "identity": Identity.ALWAYS}
_NUMBER = {"takes": float, "metavar": "NUMBER"}


def parse_measures(value: Any, flag: str = "--measure") -> tuple[str, ...]:
    """Distinct measure names, from a name, a comma-separated list, or a sequence of either."""
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if isinstance(given, Set):  # its order changes between runs, and would make each another job
        given = sorted(given, key=str)
    names = [name for item in given for name in str(item).split(",") if name.strip()]
    if not names:
        raise InputError(f"{flag} is empty. Choose from {listed(list(MEASURES))}.")
    return tuple(dict.fromkeys(checks.one_of(MEASURES)(name, flag) for name in names))


def parse_alpha(value: Any, flag: str = "--alpha") -> float | Literal["hard"] | None:
    """A positive number, "hard", or None for the default. Its upper limit is the graph's."""
    if value is None:
        return None
    if isinstance(value, str) and value.strip().lower() == "hard":
        return "hard"
    if not 0 < checks.number(value) < math.inf:
        raise InputError(f"{flag} must be a positive number or 'hard', not {value!r}.")
    return checks.number(value)


@dataclass(frozen=True)
class Request:
    """The numerical side of a job. Build one with `make_request`, which checks it."""

    kind: Kind
    measures: tuple[str, ...] = option(
        (KATZ.name,),
        name="measure",
        takes=list[str],
        metavar="NAME,...",
        check=parse_measures,
        help=f"{listed(list(MEASURES))}. Default {KATZ.name}. Pairs take several.",
        **_SCORES_OF_VERSION_1,
    )
    alpha: float | str | None = option(  # a number, once it is resolved against the graph
        None,
        takes=float | str,
        metavar="NUMBER|hard",
        check=parse_alpha,
        help="Katz's α. Default 0.5/ρ; hard is 1/(ρ + 1).",
        **_SCORES_OF_VERSION_1,
    )
    damping: float = option(
        0.85, check=checks.chance, help="PPR's β. Default 0.85.", **_NUMBER, **_SCORES_OF_VERSION_1
    )
    max_length: int | None = option(
        None,
        takes=int,
        metavar="L",
        check=checks.count,
        help="Count only walks of at most L steps.",
        **_SCORES,
    )
    discount: float = option(
        0.0,
        check=checks.from_zero_to_one,
        help="Divide each score by its target's degree to this power, from 0 to 1.",
        **_NUMBER,
        **_SCORES,
    )
    hub_weight: float = option(
        0.0,
        check=checks.from_zero_to_one,
        jobs=("recommend",),
        help="Weigh each of a source's neighbours by its degree to this power, from 0 to 1.",
        **_NUMBER,
        **_SCORES,
    )
    rtol: float = option(
        1e-4,
        check=checks.not_negative,
        help="An interval's relative width. Default 1e-4.",
        **_NUMBER,
        **_SCORES_OF_VERSION_1,
    )
    atol: float | None = option(
        None,
        check=checks.not_negative,
        help="An absolute width. Default 1e-12 for Katz and PPR, else 0.",
        **_NUMBER,
        **_SCORES_OF_VERSION_1,
    )
    epsilon: float | None = option(
        None,
        check=checks.positive,
        help="Also accept a width of this times the target's degree: local PPR push.",
        **_NUMBER,
        **_SCORES,
    )
    max_iterations: int | None = option(
        None,
        takes=int,
        metavar="N",
        check=checks.count,
        help="Stop a query here, and call it unconverged.",
        **_SCORES_OF_VERSION_1,
    )
    method: str = option(
        "auto",
        takes=str,
        metavar="NAME",
        check=checks.one_of(METHODS),
        help="auto (the default) or index; mmq for pairs; push, cg, lanczos or degree for lists.",
        **_SCORES_OF_VERSION_1,
    )
    top_k: int | None = option(  # None: the whole column
        10,
        takes=int | str,
        metavar="N|all",
        check=checks.count_or_all,
        jobs=LISTS,
        help="The length of each list. Default 10.",
        **_SCORES_OF_VERSION_1,
    )
    min_score: float = option(
        0.0,
        check=checks.not_negative,
        jobs=LISTS,
        help="Leave out nodes that score less.",
        **_NUMBER,
        **_SCORES,
    )
    include_source: bool = option(
        False, check=checks.switch, jobs=LISTS, help="The source may be listed too.", **_SCORES
    )
    exclude_edge: bool = option(
        False,
        check=checks.switch,
        jobs=("pairs",),
        help="Score each pair as if its own edge were absent.",
        **_SCORES_OF_VERSION_1,
    )
    memory: int | None = option(
        None,
        takes=int | str,
        metavar="SIZE",
        check=checks.size,
        help="The most that set-up may use, such as 4GB.",
        group="Machines",
        identity=Identity.NEVER,
    )

    @property
    def measure(self) -> Measure:
        """The first measure, which for lists is the only one."""
        return MEASURES[self.measures[0]]

    @property
    def is_estimate(self) -> bool:
        return self.method in ESTIMATES

    @property
    def has_sparse_lists(self) -> bool:
        """Whether most nodes are expected to be left out, even of a whole column."""
        return bool(self.min_score or self.epsilon or self.max_length)

    def from_seeds(self) -> "Request":
        """As solvers get it. Under --hub-weight the seeds have taken the first step already."""
        if self.hub_weight and self.max_length:
            return replace(self, max_length=self.max_length - 1)
        return self

    def uses(self, parameter: str) -> bool:
        """Whether some measure's matrix takes its coupling from this option."""
        return any(MEASURES[name].matrix.parameter == parameter for name in self.measures)

    def atol_for(self, measure: str) -> float:
        """The absolute tolerance in force for one measure."""
        return MEASURES[measure].atol if self.atol is None else self.atol

    def matrix_of(self, measure: str) -> Matrix:
        kind = MEASURES[measure].matrix
        coupling = getattr(self, kind.parameter) if kind.parameter else 1.0
        if coupling is None or isinstance(coupling, str):
            raise ValueError(f"{kind.parameter} must be resolved before {measure} is planned")
        return Matrix(kind.name, float(coupling))

    def matrices(self) -> dict[Matrix, list[str]]:
        """The measures, by matrix."""
        grouped: dict[Matrix, list[str]] = {}
        for measure in self.measures:
            grouped.setdefault(self.matrix_of(measure), []).append(measure)
        return grouped

    def identity(self) -> dict[str, Any]:
        """The request's share of a job's identity, as JSON."""
        used = in_use(self)
        stored = {
            name: getattr(self, each.field)
            for name, each in options_of(Request).items()
            if (each.identity is Identity.ALWAYS and self.kind in each.jobs)
            or (each.identity is Identity.WHEN_USED and name in used)
        }
        # These are stored as they take effect, so that two spellings of one job are equal.
        stored["measure"] = list(self.measures)
        stored["damping"] = self.damping if self.uses("damping") else None
        stored["atol"] = {name: self.atol_for(name) for name in self.measures}
        return stored | ({"top_k": "all"} if stored.get("top_k", 0) is None else {})

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> "Request":
        """The request that a manifest's identity describes."""
        kind: Kind = "pairs" if identity["kind"] == "pairs" else "columns"
        atols = set(identity["atol"].values())  # if they differ, each measure has its default
        request = checked(cls, {**identity, "atol": None}, kind=kind)
        return replace(request, atol=atols.pop() if len(atols) == 1 else None)


def make_request(kind: Kind, **given: Any) -> Request:
    """A checked request from the options among `given`. Only the graph can settle its α."""
    request = checked(Request, given, kind=kind)
    if kind == "columns" and len(request.measures) > 1:
        raise InputError(
            f"A list is ranked by one measure, but --measure names "
            f"{listed(request.measures, 'and')}. Run one job for each."
        )
    used = in_use(request)
    for name, each in options_of(Request).items():
        if name in used and (kind == "pairs") != ("pairs" in each.jobs) and each.jobs != JOBS:
            raise InputError(f"{each.flag} applies to {listed(each.jobs, 'and')} only.")
    if request.hub_weight and (request.include_source or request.max_length == 1):
        raise InputError(
            "--hub-weight scores the nodes beyond a source's neighbours, so it cannot go with "
            "--include-source or --max-length 1."
        )
    for measure in request.measures:
        _check_method(request, MEASURES[measure])
    # Short walks are summed on the graph without the edge, which serves any measure of walks.
    limited = used.keys() - {"alpha", "damping", *(["exclude_edge"] if request.max_length else [])}
    for name in sorted(limited):
        require_support(request, name)
    return request


def require_support(request: Request, option: str) -> None:
    """Refuse an option that only other measures take."""
    able = measures_with(option)
    for measure in request.measures:
        if able and measure not in able:
            short = option == "exclude_edge" and measure in measures_with("max_length")
            raise InputError(
                f"{flag_name(option)} does not work for {measure}"
                f"{' without --max-length' if short else ''}. It works for {listed(able, 'and')}."
            )


def _check_method(request: Request, measure: Measure) -> None:
    working = measure.methods(request.kind)
    if request.epsilon and "push" not in working:
        working += ("push",)
    if request.method not in working:
        raise InputError(
            f"--method {request.method} does not compute {measure.name} {request.kind}. "
            f"Use {listed(working)}."
        )
    if request.max_length and request.method != "auto" and "max_length" in measure.options:
        raise InputError(
            f"--method {request.method} counts walks of every length, so it cannot go with "
            "--max-length. Leave --method out."
        )
