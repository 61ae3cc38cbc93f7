"""Whether a result is whole and right: its files, every row's rules, and a sample solved again."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from ...engine.errors import InputError
from ...engine.graph.graph import Graph
from ...engine.observer import SILENT, Observer
from ...engine.request import Request
from ...engine.results.integrity import check_result, read_result
from ...engine.results.manifest import Manifest, read_manifest
from ...engine.results.parts import count_statuses
from ...engine.verifying.audit import AuditedJob, FaultCounter, Report
from ...engine.verifying.audit_inputs import csv_tables, rebuild_inputs
from ...engine.verifying.audit_lists import audit_lists
from ...engine.verifying.audit_pairs import audit_pairs
from ..building.graphs import open_graph


def verify(
    out: str | os.PathLike[str],
    *,
    graph: Any = None,
    sample: int = 100,
    seed: int = 0,
    observer: Observer = SILENT,
    **flags: Any,
) -> Report:
    """Check the result at `out`, and solve about `sample` of its rows again by another method.

    The graph is read from where the manifest says, unless `graph` gives it.
    """
    for flag, value in (("--sample", sample), ("--seed", seed)):
        if not isinstance(value, int) or value < 0:
            raise InputError(f"{flag} must be a whole number from 0 up, not {value!r}.")
    observer.stage("Checking the files")
    report = Report(faults=check_result(out))
    if report.faults:
        report.unchecked.append("the rows, since the files that hold them are at fault")
        return report
    manifest = read_manifest(out)
    report.checked.append(f"the files are whole, and hold {manifest.rows:,} rows")
    job = _audited(manifest)
    opened = _find_graph(manifest, graph, flags, report, observer)
    if opened is not None:
        job = rebuild_inputs(job, manifest, opened, report, observer)

    observer.stage("Checking the rows", manifest.rows)
    tables = csv_tables(out, manifest, job) if manifest.csv else read_result(out)
    audit = audit_pairs if job.request.kind == "pairs" else audit_lists
    audit(_counted(tables, manifest, report, observer), job, FaultCounter(report), sample, seed)
    return report


def _audited(manifest: Manifest) -> AuditedJob:
    identity = manifest.identity
    request = Request.from_identity(identity)
    steps = manifest.plan["steps"]
    return AuditedJob(
        request,
        used={name: steps[request.matrix_of(name).kind]["method"] for name in request.measures},
        columns=identity["query_cols"],
        queries=manifest.queries["rows"],
        rows=manifest.rows,
        grouped=identity.get("group_by") is not None,
    )


def _find_graph(
    manifest: Manifest, given: Any, flags: dict[str, Any], report: Report, observer: Observer
) -> Graph | None:
    """The job's graph. One that the user names must be it; one that has gone is reported."""
    origin, wanted = manifest.sources["graph"], manifest.identity["graph"]
    flags = {name: value for name, value in flags.items() if value is not None}
    flags = flags or ({} if isinstance(given, Graph) else origin["options"])
    if given is not None:
        graph = open_graph(given, observer, **flags)
        if graph.fingerprint != wanted:
            raise InputError(
                "--graph is not the graph that this result came from. "
                "Give that one, with the graph options that it was read with."
            )
        return graph
    cause = "it was not read from a file"
    if origin["place"] is not None:
        try:
            graph = open_graph(origin["place"], observer, **flags)
            if graph.fingerprint == wanted:
                return graph
            cause = f"{origin['place']} has changed since the job"
        except InputError as error:
            cause = str(error).rstrip(".")
    report.unchecked.append(f"the scores, which need the graph: {cause}. Give it with --graph")
    return None


def _counted(
    tables: Iterable[pa.Table], manifest: Manifest, report: Report, observer: Observer
) -> Iterator[pa.Table]:
    """The tables, passed on. At their end, their statuses are held against the manifest's."""
    counts: dict[str, Counter[str]] = {column: Counter() for column in manifest.counts}
    for table in tables:
        if table.schema.names != manifest.columns:
            report.faults.append("a part's columns are not those that the manifest names")
            return
        for column, found in count_statuses(table, counts).items():
            counts[column].update(found)
        yield table
        observer.advance(table.num_rows)
    if counts != {column: Counter(found) for column, found in manifest.counts.items()}:
        report.faults.append("the rows by status differ from the counts in the manifest")
