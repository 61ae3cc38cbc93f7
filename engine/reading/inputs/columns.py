"""Finding columns by name or position."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations

from ...errors import InputError

_USUAL = """
    source/target src/dst src/dest src/tgt src/trg source/destination source/dest from/to u/v
    node1/node2 nodea/nodeb
"""
_RARER = """
    id1/id2 vertex1/vertex2 user1/user2 item1/item2 protein1/protein2 gene1/gene2
    parent/child origin/destination origin/dest head/tail subject/object bait/prey ego/alter
    init/term fbus/tbus bus0/bus1 hvbus/lvbus
"""
_ONE_WAY = "sender/receiver sender/recipient follower/followee follower/followed citing/cited"
_ONE_WAY += " caller/callee"
# These often name something else, such as times. They count only as the first two columns.
_WEAK = [pair.split("/") for pair in ("start/end", "left/right", "v1/v2", "n1/n2", "s/t", "i/j")]
_TWO_KINDS = """
    user/item user/movie user/product user/book user/artist user/track user/song customer/product
    customer/item user/business user/venue user/isbn user/anime user/game
    visitor/item reviewer/asin user/asin user/parentasin
"""
_PAIRS = [pair.split("/") for pair in (_USUAL + _TWO_KINDS + _RARER + _ONE_WAY).split()]
_SINGLES = ("source", "src", "node", "seed", "from", "user", "item", "id")
_OTHERS = (
    "target",
    "name",
    "weight",
    "rating",
    "score",
    "label",
    "time",
    "timestamp",
    "count",
    "value",
    "type",
)
_KNOWN_NAMES = frozenset(
    [*(name for pair in (*_PAIRS, *_WEAK) for name in pair), *_SINGLES, *_OTHERS]
)
_ROW_NAMES = "id idx index no nr row rownumber x key suid edge link line interaction pair"
_INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|\.\.\.1")
# RecBole and Neo4j write a type after the name, and Neo4j an id's space after that.
_TYPE = re.compile(r"(?i)(?<=.):(token|float|double|int|long|short|string)(_seq)?$|(?<=_id)\(.*\)$")
_ROLE = re.compile(r"(?i).*:(start|end)_id$|_(start|end)$")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_SIDES = """
    from/to source/target src/dst src/dest src/tgt source/destination origin/destination
    origin/dest start/end head/tail sending/receiving 1/2 a/b i/j
"""
_NODE_WORDS = """
    node vertex bus junction station stop airport gene protein interactor participant entity drug
    user item account id name index idx symbol
"""
_OTHER_WORDS = """
    date time timestamp year month day at type kind class category label score weight count value
    lat lon lng latitude longitude x y pos position port organism taxid degree
"""


def folded(name: str) -> str:
    """A name without padding, letter case, or a choice of how to store its accents."""
    return unicodedata.normalize("NFC", name.strip().casefold())


def stem(name: str) -> str:
    """A column's name without case, punctuation or a closing "id": FromNodeId gives from."""
    name = _TYPE.sub("", name.strip())
    if role := _ROLE.fullmatch(name):
        return "from" if (role[1] or role[2]).lower() == "start" else "to"
    plain = re.sub(r"^[#%~]+|[\s_.:-]+", "", name.casefold())
    return re.sub(r"(?<=.)(nodeid|node|id)$", "", plain) if plain != "nodeid" else "node"


def is_weight_name(name: str) -> bool:
    """Whether a column is called `weight`, in any case and perhaps with a type."""
    return folded(_TYPE.sub("", name.strip())) == "weight"


def are_twins(first: str, second: str) -> bool:
    """Whether two names differ only as from_bus and to_bus do, and name no attribute."""
    shared = _shared_words(first, second)
    return shared is not None and not shared.intersection(_OTHER_WORDS.split())


def start_a_series(pair: Sequence[str], names: Sequence[str]) -> bool:
    """Whether two names are among others of their kind, as V1 and V2 are if there is a V3."""
    following = pair[1][:-1] + {"2": "3", "b": "c", "B": "C"}.get(pair[1][-1:], "\n")
    return following in names or (len(names) > 4 and all(len(name) == 1 for name in names))


def has_directed_twins(names: Sequence[str]) -> bool:
    """Whether two names are like from_town and to_town, as no two ids are."""
    starts = [name for name in names[:100] if {"from", "source", "src"}.intersection(_words(name))]
    return any(are_twins(first, second) for first in starts for second in names[:100])


def _shared_words(first: str, second: str) -> set[str] | None:
    """The words of two names, but for the one that gives each its side."""
    ours, theirs = _words(first), _words(second)
    if len(ours) != len(theirs):
        return None
    differing = [f"{a}/{b}" for a, b in zip(ours, theirs, strict=True) if a != b]
    sided = len(differing) == 1 and differing[0] in _SIDES.split()
    return set(ours) & set(theirs) if sided else None


@lru_cache(maxsize=256)
def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(_TYPE.sub("", name[:100].strip()))]


def _twin_nodes(names: Sequence[str]) -> list[str] | None:
    """The leftmost twins that are named after a kind of node, as Gene A and Gene B are."""
    if len(names) > 1 and are_twins(*names[:2]):
        return list(names[:2]) if _has_node_word(names[0]) else None
    named = [name for name in names[:100] if _has_node_word(name)]
    twins = (pair for pair in permutations(named, 2) if are_twins(*pair))
    return next(map(list, twins), None)


def _has_node_word(name: str) -> bool:
    return not set(_NODE_WORDS.split()).isdisjoint(_words(name))


def is_known_name(name: str) -> bool:
    """Whether headers of edge lists and query files often hold this name."""
    return stem(name) in _KNOWN_NAMES


def is_plain_heading(name: str) -> bool:
    """Whether this name, even alone, is far likelier to head a column than to be a node."""
    labelled = re.search(r"[_ ](?i:id|name)$|[a-z](Id|ID)$", name) is not None
    return labelled or stem(name) in (*_SINGLES, *_OTHERS)


def is_row_name(name: str) -> bool:
    """Whether a column of this name often numbers the rows."""
    return stem(name) in _ROW_NAMES.split()


def is_index_name(name: str) -> bool:
    """Whether this is what pandas calls an index that has no name."""
    return _INDEX_NAME.fullmatch(name) is not None


def named_pair(names: Sequence[str]) -> list[str] | None:
    """The two columns whose names say that they are endpoints, if there are such."""
    pairs = []
    for key in (str.casefold, stem):  # `source` and `target` win over `source_id` and `target_id`
        places = {key(name): place for place, name in reversed(list(enumerate(names)))}
        found = [[places[a], places[b]] for a, b in _PAIRS if a in places and b in places]
        if found and stem(names[found[0][0]]) in ("source", "src"):
            return [names[place] for place in found[0]]
        pairs += found
    if pairs:  # of userId, movieId, from, to, the leftmost pair
        return [names[place] for place in min(pairs, key=max)]
    leading = [name for name in names if not is_index_name(name)][:2]
    for pair in (leading, leading[::-1]):
        if list(map(stem, pair)) in _WEAK:
            return pair
    return _twin_nodes([name for name in names if not is_index_name(name)])


def are_two_kinds(names: Sequence[str]) -> bool:
    """Whether two columns are named like users and items."""
    return "/".join(map(stem, names)) in _TWO_KINDS.split()


def imply_direction(names: Sequence[str]) -> bool:
    """Whether two columns are named like the ends of something that goes one way."""
    neo4j = all(_ROLE.fullmatch(_TYPE.sub("", name)) for name in names)
    return neo4j or "/".join(map(stem, names)) in _ONE_WAY.split()


def find_column(names: Sequence[str], name_or_position: str | int, where: str) -> str:
    """A column by its name, whatever its case and type, or else by its position counted from 1."""
    wanted = str(name_or_position)
    if isinstance(name_or_position, str):
        if wanted in names:
            return wanted
        alike = [name for name in names if folded(name) == folded(wanted)]
        alike = alike or [name for name in names if folded(_TYPE.sub("", name)) == folded(wanted)]
        if len(alike) == 1:
            return alike[0]
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", wanted) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"{where} has no column {wanted!r}. Its columns are {listed(names)}. "
        "Give one of these names, or a position counted from 1."
    )


def find_endpoints(
    names: Sequence[str], chosen: Sequence[str] | None, count: int, where: str
) -> list[str]:
    """The one or two columns of node ids: those chosen, those so named, or else the first."""
    if chosen:
        if len(chosen) != count:
            raise InputError(
                f"--query-cols names {len(chosen)} of the columns of {where}, "
                f"but this job takes {count}."
            )
        return [find_column(names, name, where) for name in chosen]
    usable = [name for name in names if not is_index_name(name)]
    usable = usable if len(usable) >= count else list(names)
    if len(usable) < count:
        raise InputError(
            f"{where} needs {'two columns' if count == 2 else 'a column'} of node ids, but has "
            f"{f'only {listed(names)}' if names else 'none'}. Separate columns with commas, "
            "semicolons, tabs, pipes or spaces."
        )
    if pair := named_pair(usable):
        return pair[:count]
    by_stem = {stem(name): name for name in reversed(usable)}
    if count == 1 and (named := [by_stem[name] for name in _SINGLES if name in by_stem]):
        return named[:1]
    return sorted(usable, key=is_weight_name)[:count]


def listed(names: Sequence[str]) -> str:
    """Names for a message: quoted, escaped and not too many."""
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    return ", ".join(shown(name) for name in names[:12]) + more


def shown(value: object) -> str:
    """A value from a file, short and with control characters escaped."""
    if isinstance(value, str) and len(value) > 60:
        return repr(value[:60]) + "…"
    return repr(value)[:200]
