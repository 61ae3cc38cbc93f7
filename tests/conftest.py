"""What every test runs under: repeatable examples, scratch caches, and no way off this machine.

The settings are environment variables, so processes that a test starts inherit them.
"""

import os
import socket
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# An example that is the first to call a kernel also compiles it, so no deadline can hold.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    for name in list(os.environ):
        if name.startswith(("AWS_", "DASK_")) or name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
            patch.delenv(name)
    for name, value in {**cache_settings(config), **s3_settings(config)}.items():
        patch.setenv(name, str(value))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Tracing slows numba's compiler, the exact oracles and the peers severalfold. So it is kept to
    the engine and the jobs, which are what coverage measures, less their `slow` tests."""
    folders = [config.rootpath / "tests" / name for name in ("engine", "jobs")]
    for item in items:
        if any(map(item.path.is_relative_to, folders)) and not item.get_closest_marker("slow"):
            item.add_marker("traced")


def cache_settings(config):
    """Data caches last for one run. Kernels are filed by their source, so they can stay."""
    scratch = tempfile.TemporaryDirectory(prefix="walkbound-tests-", ignore_cleanup_errors=True)
    config.add_cleanup(scratch.cleanup)
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return {
        "NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR") or usual / "walkbound" / "kernels",
        "MPLCONFIGDIR": config.rootpath / ".matplotlib_cache",
        "XDG_CACHE_HOME": scratch.name,
        "DASK_TEMPORARY_DIRECTORY": scratch.name,
    }


def s3_settings(config):
    """Until a test names its own server, S3 is a port that this run holds and never answers on."""
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    config.add_cleanup(held.close)
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{held.getsockname()[1]}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_REGION": "us-east-1",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
