from ..running.conftest import cluster, job, processes

__all__ = ["cluster", "job", "processes"]
