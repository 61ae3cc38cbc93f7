"""A job with no output folder: its result comes back in query order, a partition at a time."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ..observer import SILENT, Observer
from ..results.manifest import RequestedJob
from ..results.parts import Counts, add_counts, plain_schema
from ..work import RunOptions, Summary, Work
from .pipeline import Pipeline


class ResultStream:
    """Iterate it once. `summary` is there when it is exhausted. `close` it to stop early.

    Creating one checks the queries and does the set-up, so bad input is refused before any row.
    """

    summary: Summary

    def __init__(
        self, work: Work, queries: Any, options: RunOptions, observer: Observer = SILENT
    ) -> None:
        with ExitStack() as held:
            job = self._job = Pipeline(work, queries, options, observer, held)
            job.connect()
            wanted = RequestedJob(
                {}, {"rows": job.queries.rows}, partition_rows=options.partition_rows
            )
            self._manifest = job.plan(wanted)
            self._dispatcher = job.set_up(self._manifest, None, self._manifest.partitions)
            self.schema = plain_schema(job.schema)
            self._release = weakref.finalize(self, held.pop_all().close)

    def __iter__(self) -> Iterator[pa.Table]:
        if not self._release.alive:
            return
        rows = 0
        counts: Counts = {}
        try:
            self._job.observer.stage("Scoring", self._job.queries.rows)
            for solved in self._dispatcher.run(range(self._manifest.partitions)):
                rows += solved.rows
                add_counts(counts, solved.counts)
                yield solved.table
            self._dispatcher.finish()
        finally:
            self.close()
        self.summary = self._job.summary(replace(self._manifest, rows=rows, counts=counts), 0)

    def close(self) -> None:
        self._release()

    def __enter__(self) -> "ResultStream":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
