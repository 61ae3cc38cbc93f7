"""Which cluster a job runs on. Dask is imported only if it is chosen."""

import os

from ..errors import InputError
from ..machine import usable_cores
from ..observer import Observer
from ..work import RunOptions
from .cluster import Cluster, Threads


def local_threads(options: RunOptions) -> int:
    return options.workers or usable_cores()


def connect(options: RunOptions, observer: Observer, *, is_small: bool) -> Cluster | None:
    """The cluster that the caller named, if any. A small call needs it named in so many words."""
    scheduler = options.scheduler
    if options.client is not None and scheduler is not None:
        raise InputError("Both a client and a scheduler were given. Drop one.")
    if options.client is None and scheduler is None and not is_small:
        scheduler = os.environ.get("DASK_SCHEDULER_ADDRESS") or None
    if options.client is None and scheduler is None:
        return None
    if options.workers is not None:
        observer.notice("--workers counts threads on this machine, so a cluster ignores it.")
    from .dask_cluster import Remote

    return Remote(options.client or os.fspath(scheduler or ""), observer)


def start_local(threads: int, *, is_small: bool) -> Cluster:
    """Returns at once. Dask is imported and started while the caller does its set-up."""
    if is_small:
        return Threads(threads)
    from .dask_embedded import Embedded

    return Embedded(threads)
