"""The road from queries to a sealed result. It can be cut at any point, and taken again."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

from ..errors import InputError, JobError
from ..observer import SILENT, Observer
from ..results.manifest import Manifest, RequestedJob, file_kind
from ..results.parts import part_name, plain_schema
from ..results.result_file import ResultFile
from ..results.result_folder import ResultFolder, real_path
from ..storage import places
from ..storage.listing import expand
from ..storage.stores import StorageError
from ..wording import rough_size
from ..work import RunOptions, Summary, Work
from .dispatch import Dispatcher
from .pipeline import Pipeline, as_stored

_ROUNDS = 3


def run_job(work: Work, queries: Any, options: RunOptions, observer: Observer = SILENT) -> Summary:
    """Solve whatever `options.out` lacks, and seal it. An InputError has changed nothing."""
    with ExitStack() as held:
        job = Pipeline(work, queries, options, observer, held)
        target = held.enter_context(closing(_target(job)))
        facts = {"rows": job.queries.rows, "fingerprint": job.queries.fingerprint()}
        wanted = RequestedJob(
            as_stored(work.identity()), facts, options.overwrite, options.partition_rows
        )
        with _refusing(target):
            earlier = target.inspect(wanted)
            missing = target.missing(earlier, observer) if earlier else None
            if earlier and not missing and target.is_finished(earlier):
                observer.notice(f"{target.shown} already holds this job's result: it is done.")
                return job.summary(earlier, earlier.partitions)
            if earlier is None and target.check_replaceable(_input_files(queries)):
                job.queries.read_through()
        job.connect()
        manifest = earlier or job.plan(wanted)
        pending = range(manifest.partitions) if missing is None else missing
        _check_room(target, manifest)
        if earlier:
            _announce_resume(job, earlier, len(pending))
        dispatcher = job.set_up(manifest, target.writer(manifest), len(pending))
        with _refusing(target):
            target.claim(manifest, wanted, fresh=earlier is None)
        try:
            manifest = _solve_and_seal(job, dispatcher, target, manifest, pending)
        except InputError:
            if earlier is None and target.writer(manifest).is_open():
                target.discard()
            raise
        except OSError as error:
            raise JobError(_write_failure(target, manifest, error)) from None
        dispatcher.finish()
        return job.summary(manifest, manifest.partitions - len(pending))


def _target(job: Pipeline) -> ResultFolder:
    out = job.options.out
    if not out:
        raise InputError("The output's name is empty. Give a folder, or a .parquet or .csv file.")
    location, shown = places.absolute(out), places.redact(out)
    schema = plain_schema(job.schema)
    if file_kind(out) is None:
        return ResultFolder(location, shown, schema)
    return ResultFile(location, shown, schema, job.options.raw_text, job.observer)


def _input_files(source: Any) -> list[str]:
    return [real_path(file) for file in expand(source)] if places.is_named(source) else []


@contextmanager
def _refusing(target: ResultFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if _is_full(error):
            raise JobError(f"Cannot write {target.shown}: the disk is full. Free some.") from None
        raise InputError(
            f"{target.shown} cannot be used for the result: {error}. "
            "Check its path and your rights to it, or choose another output."
        ) from None


def _check_room(target: ResultFolder, manifest: Manifest) -> None:
    needed, free = manifest.plan["result_bytes"], target.free_bytes()
    if free is not None and needed > free:
        raise InputError(
            f"{target.shown}: the result would take about {rough_size(needed)}, and that disk "
            f"has room for {rough_size(free)} of it. Ask for less (fewer queries or measures, "
            "or a smaller --top-k), or write somewhere with more room."
        )


def _announce_resume(job: Pipeline, manifest: Manifest, pending: int) -> None:
    done = manifest.partitions - pending
    text = f"Resuming: {done:,} of {manifest.partitions:,} partitions are done."
    if job.options.partition_rows not in (None, manifest.partition_rows):
        text += f" The job keeps its {manifest.partition_rows:,} rows a partition."
    job.observer.notice(text)


def _solve_and_seal(
    job: Pipeline,
    dispatcher: Dispatcher,
    target: ResultFolder,
    manifest: Manifest,
    pending: Sequence[int],
) -> Manifest:
    """What is sealed is what the folder holds, not what workers said that they wrote."""
    for _ in range(_ROUNDS):
        left = sum(len(dispatcher.rows_of(partition)) for partition in pending)
        job.observer.stage("Scoring", job.queries.rows, job.queries.rows - left)
        for _solved in dispatcher.run(pending):
            pass
        survey = target.survey(manifest, thorough=False)
        if not survey.faults:
            finished = replace(manifest, complete=True, rows=survey.rows, counts=survey.counts)
            return target.seal(finished)
        pending = list(survey.faults)
    raise JobError(
        f"{target.shown}: {part_name(pending[0], manifest.partitions)} "
        f"{survey.faults[pending[0]]}, though it was written {_ROUNDS} times. "
        "Check that nothing else changes this folder, then run the same command."
    )


def _is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def _write_failure(target: ResultFolder, manifest: Manifest, error: OSError) -> str:
    with suppress(OSError, StorageError):
        if not target.writer(manifest).is_open() and not _is_full(error):
            return (
                f"{target.shown} was finished, replaced or removed by someone else while this job "
                "ran. Run the same command to see what it holds now."
            )
    cause = "the disk is full" if _is_full(error) else str(error)
    return (
        f"Cannot write to {target.shown}: {cause}. "
        "Finished partitions are kept: once that is mended, the same command resumes."
    )
