from ..engine.running.conftest import job, processes
from ..engine.storage.conftest import bucket, server, store

__all__ = ["bucket", "job", "processes", "server", "store"]
