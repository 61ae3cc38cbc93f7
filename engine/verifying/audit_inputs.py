"""A finished job's filters, seed sets and CSV rows, read again from where its manifest says."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ..arrow_arrays import from_numpy
from ..errors import InputError
from ..graph.graph import Graph
from ..graph.sides import resolve_sides
from ..observer import SILENT, Observer
from ..reading.inputs.options import TableOptions
from ..results.manifest import Manifest
from ..scoring.context import JobContext
from ..scoring.filters import read_filters
from ..scoring.grouping import read_seed_sets
from ..scoring.results import score_names
from ..set_up.set_up import SetUp
from ..solving.targets import epsilon_widths
from ..storage import places
from .audit import AuditedJob, Report


def rebuild_inputs(
    job: AuditedJob, manifest: Manifest, graph: Graph, report: Report, observer: Observer
) -> AuditedJob:
    """The job with its graph, and with each other input that is still as the job saw it."""
    sides = resolve_sides(graph, manifest.identity["sides"])
    table = TableOptions(**manifest.sources["table"])
    context = JobContext(graph, job.request, sides, table, False, SILENT)
    widths = epsilon_widths(SetUp.of(graph), job.request)
    job = replace(job, context=replace(context, observer=observer), widths=widths)
    if job.request.kind == "columns":
        job = _with_filters(job, manifest, context, report)
    return _with_sets(job, manifest, context, report) if job.grouped else job


def _with_filters(
    job: AuditedJob, manifest: Manifest, context: JobContext, report: Report
) -> AuditedJob:
    kind, identity = manifest.identity["kind"], manifest.identity
    places = manifest.sources.get("allow"), manifest.sources.get("deny")
    try:
        filters = read_filters(context, kind, *places)
        if "allowed_nodes" not in identity or filters.fingerprints().items() <= identity.items():
            return replace(job, filters=filters)
        cause = "they have changed, or were not read from files"
    except InputError as error:
        cause = str(error).rstrip(".")
    report.unchecked.append(
        f"that the lists obey --allow and --deny, and leave out no better node: {cause}"
    )
    return replace(job, filters=read_filters(context, kind, None, None), filters_are_whole=False)


def _with_sets(
    job: AuditedJob, manifest: Manifest, context: JobContext, report: Report
) -> AuditedJob:
    place, identity = manifest.sources["seeds"], manifest.identity
    cause = "they were not read from a file"
    if place is not None:
        context = replace(context, table=replace(context.table, id_columns=(identity["seed_col"],)))
        try:
            sets, grouping = read_seed_sets(context, place, identity["group_by"], place)
            if grouping.items() <= identity.items():
                return replace(job, sets=sets)
            cause = f"{place} has changed since the job"
        except InputError as error:
            cause = str(error).rstrip(".")
    report.unchecked.append(f"the scores, which need the seed sets: {cause}")
    return job


def csv_tables(out: places.Location, manifest: Manifest, job: AuditedJob) -> Iterator[pa.Table]:
    """A CSV result's rows, with ids as text."""
    types = dict.fromkeys(manifest.columns, pa.string())
    for measure in job.request.measures:
        types |= dict.fromkeys(score_names(measure)[:3], pa.float64())
    if job.request.kind == "columns":
        types |= {"rank": pa.int32(), "certain": pa.bool_()}
    converting = csv.ConvertOptions(
        column_types=types,
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    reading = csv.ReadOptions(
        column_names=manifest.columns, skip_rows_after_names=1, block_size=1 << 24
    )
    with places.open_file(out) as file:
        for batch in csv.open_csv(
            file, reading, csv.ParseOptions(newlines_in_values=True), converting
        ):
            yield _unguarded(pa.Table.from_batches([batch]), job)


def _unguarded(table: pa.Table, job: AuditedJob) -> pa.Table:
    """Ids without the apostrophe that keeps a spreadsheet from running them."""
    if job.context is None:
        return table
    for name in job.columns if job.request.kind == "pairs" else ["source", "target"]:
        ids = table[name]
        unknown = from_numpy(np.logical_not(job.context.known(ids)))
        plain = pc.replace_substring_regex(ids, r"^'(\s*[=+\-@]|[\t\r\n])", r"\1")
        table = table.set_column(
            table.schema.get_field_index(name), name, pc.if_else(unknown, plain, ids)
        )
    return table
