from ..running.conftest import cluster, job, processes
from ..storage.conftest import bucket, server, store

__all__ = ["bucket", "cluster", "job", "processes", "server", "store"]
