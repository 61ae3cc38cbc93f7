from ..running.conftest import bucket, cluster, endpoint, job, processes

__all__ = ["bucket", "cluster", "endpoint", "job", "processes"]
